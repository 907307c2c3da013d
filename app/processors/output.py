"""What a user's processor may emit: flags, notices that are no errors, and summaries."""

import math
import re
from typing import get_args

import msgspec

from gaitlive.stream.codec import plain
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Flag, FlagName, Notice, Summary

Output = Flag | Notice | Summary

MAX_MESSAGES = 100
MAX_BYTES = 64 << 10
"""Both hold for the answer to one message."""

_ALLOWED = "Return a list of Flag, Notice or Summary messages, which may be empty."


def checked_output(name: str, answer: object) -> list[Output]:
    """Return a copy of a processor's answer in plain types, or raise `InputError` if it is not allowed."""
    if not isinstance(answer, list):
        raise InputError(name, f"process returned {type(answer).__name__}, not a list", _ALLOWED)
    if not answer:
        return []
    for message in answer:
        if type(message) not in get_args(Output):
            raise InputError(name, f"a processor may not emit a {type(message).__name__}", _ALLOWED)
    try:
        encoded = msgspec.msgpack.encode(answer, enc_hook=plain)
        messages = msgspec.msgpack.decode(encoded, type=list[Output])
        msgspec.json.encode(messages)  # As summary.json will.
    except (msgspec.MsgspecError, NotImplementedError, TypeError, ValueError, OverflowError) as error:
        cause = f"it emitted a message with a wrong field ({error})"
        raise InputError(name, cause, "A flag is Flag(time_s, flag, side, level, reason).") from None
    if len(messages) > MAX_MESSAGES or len(encoded) > MAX_BYTES:
        cause = f"it answered one message with over {MAX_MESSAGES} messages or {MAX_BYTES >> 10} kB"
        raise InputError(name, cause, "Emit a flag only when it changes.")
    for message in messages:
        _check_message(name, message)
    return messages


def _check_message(name: str, message: Output) -> None:
    if not math.isfinite(message.time_s):
        raise InputError(name, f"it emitted a message at {message.time_s} s", "Use message.known_at_s.")
    if isinstance(message, Notice) and message.level == "error":
        raise InputError(name, "only gaitlive may give a notice of an error", 'Use the level "warning".')
    if isinstance(message, Flag) and message.flag in get_args(FlagName):
        raise InputError(name, f"{message.flag} is one of gaitlive's own flags", "Give yours another name.")
    if isinstance(message, Flag) and not (re.fullmatch(r"\w.{0,59}", message.flag) and message.level.strip()):
        cause = f"{message.flag[:60]!r} with the level {message.level[:60]!r} is no flag"
        raise InputError(name, cause, 'Give it a short name, such as "long_stance", and a level.')
