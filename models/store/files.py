"""Models on disk: JSON with a format, a version and a checksum, replaced whole or not at all."""

import codecs
import hashlib
from pathlib import Path
from typing import TypeVar

import msgspec

from gaitlive.models.store.model import Model
from gaitlive.stream.atomic import atomic_write
from gaitlive.stream.errors import InputError

MODEL_FILE = "model.json"
VERSION = 1
MAX_BYTES = 256 * 2**20

_T = TypeVar("_T")
_TRAIN = "Give the folder that gaitlive train wrote, or train the model again."


class _Envelope(msgspec.Struct):
    format: str
    version: int
    sha256: str = ""
    content: msgspec.Raw = msgspec.Raw()


def save_model(model: Model, path: Path) -> None:
    """Write ``path``, or the ``model.json`` in it if it is a folder."""
    write(_file(path), "model", model)


def load_model(path: Path) -> Model:
    """Read what `save_model` wrote. The file holds only numbers and text, so nothing in it is run."""
    return read(_file(path), "model", Model, _TRAIN)


def write(path: Path, what: str, content: object) -> None:
    body = msgspec.json.encode(content, enc_hook=lambda number: number.tolist())
    data = msgspec.json.encode(_Envelope(f"gaitlive {what}", VERSION, _digest(body), msgspec.Raw(body)))
    if len(data) > MAX_BYTES:
        raise InputError(path, f"the {what} would take over {MAX_BYTES >> 20} MB", "Train on fewer rows.")
    atomic_write(path, data + b"\n")


def read(path: Path, what: str, kind: type[_T], remedy: str) -> _T:
    try:
        if not path.is_file():
            raise InputError(path, f"there is no such {what}", remedy)
        if path.stat().st_size > MAX_BYTES + 1:
            raise InputError(path, f"at over {MAX_BYTES >> 20} MB it is too large for a {what}", remedy)
        data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check its permissions.") from None
    title = f"gaitlive {what}"
    if f'"{title}"'.encode() not in data[:200]:
        raise InputError(path, f"it is not a {title}", remedy)
    try:
        envelope = msgspec.json.decode(data, type=_Envelope)
        if envelope.version > VERSION:
            cause = f"a newer gaitlive wrote it, in version {envelope.version} of the format"
            raise InputError(path, cause, "Upgrade gaitlive.")
        if envelope.sha256 == _digest(bytes(envelope.content)):
            return msgspec.json.decode(envelope.content, type=kind)
    except (msgspec.DecodeError, ValueError, LookupError, ArithmeticError, RecursionError):
        pass
    raise InputError(path, f"the {what} is damaged or has been edited", remedy)


def _file(path: Path) -> Path:
    return path / MODEL_FILE if path.is_dir() else path


def _digest(body: bytes) -> str:
    """Blind to white space, which editors and version control change."""
    return hashlib.sha256(body.translate(None, b" \t\r\n")).hexdigest()
