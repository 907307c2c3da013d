"""Any exception as one line, for people who should never see a traceback."""

import logging
import re
import traceback
from pathlib import Path

from gaitlive.stream.errors import InputError

_FLAG = re.compile(r"(?<!\S)--[a-z]+")
_WITHOUT_FLAG = {
    "--rate": "Export it again with a column of times.",
    "--site": "Put the site in the file's name, such as left_foot.csv.",
    "--out": "Choose another folder for the results.",
}

_log = logging.getLogger(__name__)


def explain(error: BaseException, about: Path | None = None) -> str:
    """Say what went wrong and what to do about it, naming ``about`` if the error names nothing."""
    if isinstance(error, InputError):
        return str(error)
    _log.error("Unexpected error", exc_info=error)
    subject = getattr(error, "filename", None) or about
    where = f"{subject}: " if subject else ""
    if isinstance(error, OSError) and error.strerror:
        return f"{where}{error.strerror}. Check the path, its permissions and the free space on its disk."
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{where}Unexpected {type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: "
        f"{str(error).strip().partition(chr(10))[0]}. This is a fault in gaitlive; please report it."
    )


def for_a_window(error: InputError) -> InputError:
    """The error with only those remedies that need no command line.

    Examples
    --------
    >>> print(for_a_window(InputError("a.csv", "it has no site", "Give --site head, or rename it.")))
    a.csv: it has no site. Rename it.
    """
    sentences = map(_without_flags, re.split(r"(?<=\.) (?=[A-Z])", error.remedy))
    return InputError(error.where, error.cause, " ".join(sentences))


def _without_flags(sentence: str) -> str:
    if not (flag := _FLAG.search(sentence)):
        return sentence
    ways = [way for way in sentence.removesuffix(".").split(", or ") if not _FLAG.search(way)]
    if text := ", or ".join(ways):
        return f"{text[0].upper()}{text[1:]}."
    return _WITHOUT_FLAG.get(flag[0], f"That needs the command line. {sentence}")
