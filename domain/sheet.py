"""A table of people's features and labels as it was read, before any column has a role."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from gaitlive.stream.errors import InputError

Array = NDArray[np.float64]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]

LABEL_PREFIX = "label_"


def key(name: str) -> str:
    """A name without what people spell in different ways.

    Examples
    --------
    >>> key(" Gait Speed [m/s]")
    'gait_speed_m_s'
    """
    return re.sub(r"[\W_]+", "_", normalize("NFKC", name).casefold()).strip("_") or name


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    text: NDArray[np.object_]
    """Each cell, empty where it is missing. Cells that mean the same are spelled the same."""
    numbers: Array
    """NaN where a cell is no number."""

    @property
    def is_numeric(self) -> bool:
        return bool(np.isfinite(self.numbers).sum() > (self.text != "").sum() / 2)

    @property
    def levels(self) -> list[str]:
        """The different cells, in the order in which they first appear."""
        return [level for level in dict.fromkeys(self.text) if level]

    def codes(self, levels: Iterable[str]) -> Codes:
        """The place of each cell among ``levels``, or -1."""
        places = {level: place for place, level in enumerate(levels)}
        return np.array([places.get(cell, -1) for cell in self.text], np.intp)

    def take(self, rows: Codes | Mask) -> "Column":
        return Column(self.name, self.text[rows], self.numbers[rows])


@dataclass(frozen=True, eq=False)
class Sheet:
    source: str
    """The file, for messages."""
    columns: tuple[Column, ...]
    lines: Codes
    """Where each row stands in the file, counted from 1."""

    @property
    def simulated(self) -> bool:
        """Whether a column of that name marks any row."""
        mark = self.find("simulated")
        return mark is not None and any(key(c) not in ("0", "0_0", "false", "no", "n") for c in mark.levels)

    def find(self, *names: str) -> Column | None:
        """The first column with one of these names, in any spelling, with or without ``label_``."""
        for name in names:
            exact = (column for column in self.columns if column.name == name)
            alike = (
                c for k in (key(name), LABEL_PREFIX + key(name)) for c in self.columns if key(c.name) == k
            )
            if found := next(exact, None) or next(alike, None):
                return found
        return None

    def require(self, name: str, option: str) -> Column:
        if found := self.find(name):
            return found
        names = [column.name for column in self.columns]
        close = get_close_matches(name, names, 1)
        some = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        remedy = f"Did you mean {close[0]!r}?" if close else f"Choose among {some}"
        raise InputError(self.source, f"there is no column {name!r} for {option}", remedy)

    def take(self, rows: Codes | Mask) -> "Sheet":
        return Sheet(self.source, tuple(column.take(rows) for column in self.columns), self.lines[rows])
