"""File names that are not UTF-8. Python holds their bytes as lone surrogates, which msgspec cannot encode."""

import json
import re
from typing import Any

import msgspec

_SURROGATE = re.compile("[\ud800-\udfff]")


def valid_unicode(text: str) -> str:
    r"""Return the text with each undecodable byte spelled out, for names and messages.

    Examples
    --------
    >>> valid_unicode("caf\udce9")
    'caf%E9'
    """
    return _SURROGATE.sub(lambda match: f"%{ord(match[0]) & 0xFF:02X}", text)


def encode_with_paths(value: object) -> bytes:
    """Return one line of JSON, from which `decode_with_paths` restores any path exactly."""
    try:
        return msgspec.json.encode(value)
    except UnicodeEncodeError:
        return json.dumps(msgspec.to_builtins(value)).encode()


def decode_with_paths(line: bytes, decoder: msgspec.json.Decoder[Any]) -> Any:
    """Return the value that `encode_with_paths` was given."""
    try:
        return decoder.decode(line)
    except msgspec.DecodeError:
        return msgspec.convert(json.loads(line), decoder.type)
