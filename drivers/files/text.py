"""Text files, however they were saved."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gaitlive.drivers.files.streams import NoSensors
from gaitlive.stream.errors import InputError

MAX_TEXT_BYTES = 1 << 20
MAX_LINE_CHARS = 100_000
_BLOCK_CHARS = 1 << 16  # below MAX_LINE_CHARS, so only a line that spans blocks can pass that limit
_SNIFF_BYTES = 1 << 16

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = (
    (b"PK\x03\x04", "a zip archive or a workbook", "Unpack it, or save the sheet as CSV."),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "Save the sheet as CSV."),
    (b"\x1f\x8b", "compressed with gzip", "Unpack it first."),
)


@contextmanager
def open_binary(path: Path) -> Iterator[BinaryIO]:
    """Open a regular file, turning the system's errors into messages."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(path, "this is not an ordinary file", "Give the path of a file.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(path, "there is no such file", "Check the path.") from None
    except OSError as error:
        remedy = "Check its permissions, and close any program that holds it."
        raise InputError(path, f"the file cannot be read ({error.strerror})", remedy) from None


def read_text(path: str | Path) -> str:
    """Decode a small text file: UTF-8, UTF-16 or UTF-32, marked or not, or else Windows-1252.

    Every line of the result ends in a plain line feed.
    """
    path = Path(path)
    with open_binary(path) as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        cause = f"the file is larger than the limit of {MAX_TEXT_BYTES >> 20} MB"
        raise InputError(path, cause, "Check that it is the file you meant.")
    text = data.decode(_encoding(path, data), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\0\x1a")


def read_blocks(path: Path) -> Iterator[str]:
    """Yield a file of any size as runs of whole lines. Only an unfinished last line lacks its line feed."""
    with open_binary(path) as file:
        encoding = _encoding(path, file.read(_SNIFF_BYTES))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as decoded:
            rest = ""
            while block := decoded.read(_BLOCK_CHARS):
                # A logger that lost power leaves NULs, and DOS tools end a file with Ctrl-Z.
                text = rest + block.replace("\0", "").replace("\x1a", "")
                end = text.rfind("\n") + 1
                if (text.find("\n") if end else len(text)) > MAX_LINE_CHARS:
                    cause = f"a line is longer than the limit of {MAX_LINE_CHARS:,} characters"
                    raise InputError(path, cause, "Give a table with one sample on each line.")
                rest = text[end:]
                if end:
                    yield text[:end]
            if rest:
                yield rest


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for magic, what, remedy in _CONTAINERS:
        if head.startswith(magic):
            raise NoSensors(path, f"this is {what}, not text", remedy)
    start = head.rstrip(b"\0")[:512]
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 32:
            return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 8 for byte in start) > len(start) / 16:
        remedy = "Export it as CSV or text from the software that wrote it."
        raise NoSensors(path, "this is a binary file, not text", remedy)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
