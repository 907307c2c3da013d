"""What users enter about a trial, checked the same way wherever they enter it."""

import re

from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Entry

CONDITION = "condition"
TAKE_BACK = "take_back"
"""The entry that withdraws the last grade of the side that it names."""
FALL_DISMISSED = "fall_dismissed"
"""The entry that says that the fall at the time that it gives was none."""
MAX_NAMES = 100
"""How many different things may be entered in one trial."""

_MAX_NAME_LENGTH, _MAX_TEXT_LENGTH = 40, 80
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)([.,][0-9]+)?")


def checked_entry(name: str, value: object, time_s: float = 0.0) -> Entry:
    """Tidy up a name and its value, or raise `InputError`.

    Empty text withdraws the entry. Text that is a number becomes one, unless it names a condition.

    Examples
    --------
    >>> checked_entry(" Berg ", "45,5")
    Entry(time_s=0.0, name='berg', value=45.5)
    """
    key = re.sub(r"[\s-]+", "_", name.strip().lower())
    if not re.fullmatch(rf"[^\W\d_]\w{{0,{_MAX_NAME_LENGTH - 1}}}", key):
        remedy = f"Use up to {_MAX_NAME_LENGTH} letters, digits and underscores, beginning with a letter."
        raise InputError(repr(name[:_MAX_NAME_LENGTH]), "this is no name for an entry", remedy)
    if isinstance(value, int | float) and abs(value) < 1e15:
        value = f"{value:g}" if key == CONDITION else float(value)
    elif isinstance(value, str):
        value = " ".join(value.split()) or None
        if value and (len(value) > _MAX_TEXT_LENGTH or not value.isprintable()):
            raise InputError(
                key, "its text is too long, or not plain", f"Use up to {_MAX_TEXT_LENGTH} letters."
            )
        if value and key != CONDITION and _NUMBER.fullmatch(value):
            value = float(value.replace(",", "."))
    elif value is not None:
        raise InputError(
            key, "its value is neither text nor a usual number", 'Write it like 45 or "talking".'
        )
    return Entry(time_s, key, value)
