"""Any exception as one line, for people who should never see a traceback."""

import traceback
from pathlib import Path

from gaitlive.stream.errors import InputError


def explain(error: BaseException, about: Path | None = None) -> str:
    """Say what went wrong and what to do about it, naming ``about`` if the error names nothing."""
    if isinstance(error, InputError):
        return str(error)
    subject = getattr(error, "filename", None) or about
    where = f"{subject}: " if subject else ""
    if isinstance(error, OSError) and error.strerror:
        return f"{where}{error.strerror}. Check the path, its permissions and the free space on its disk."
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{where}Unexpected {type(error).__name__} in {Path(place.filename).name}, line {place.lineno}: "
        f"{str(error).strip().partition(chr(10))[0]}. This is a fault in gaitlive; please report it."
    )
