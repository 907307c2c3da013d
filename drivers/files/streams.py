"""One sensor's samples in a file, whatever the format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice
from gaitlive.stream.sites import COLUMNS, IMU_COLUMNS, INSOLE_COLUMNS, PLATE_COLUMNS
from gaitlive.stream.text import valid_unicode

Rows = NDArray[np.float64]
Kind = Literal["imu", "force", "acc", "free_acc", "gravity", "gyr"]
"""The last four are parts of an IMU, which are joined before anything is played."""
ClockKind = Literal["file", "calendar", "synchronised", "device", "own"]

_PROBLEMS = {
    "no_time": "{count} without a usable time left out{where}.",
    "cut_line": "The last line is cut short and was left out{where}.",
    "cut_file": "The file is cut short: it lacks its last {count}.",
    "long_row": "{count} with more cells than the header left out{where}.",
    "not_a_number": "Text in place of a number was read as unknown in {count}{where}.",
    "out_of_order": "{count} out of order put in order of time.",
    "sent_again": "{count} that repeat earlier ones left out.",
    "clock_step": "The clock steps at {count}. Later samples were moved to follow after a short gap.",
    "clock_steps": "The clock steps or jumps again at {count}, treated like the earlier ones.",
}


class NoSensors(InputError):
    """The file holds something else than sensor data, so it does no harm in a folder."""


def kind_of(site: str) -> Kind:
    return "imu" if COLUMNS[site] == IMU_COLUMNS else "force"


def fit_columns(rows: Rows, site: str) -> Rows:
    """Force is read in a plate's columns, of which an insole keeps the first two."""
    return rows[:, :2] if COLUMNS[site] == INSOLE_COLUMNS else rows


def warning(code: str, text: str, time_s: float = 0.0) -> Notice:
    return Notice(time_s, None, "warning", code, valid_unicode(text))


class Problems:
    """Counts the rows that could not be taken as they stand, so that each kind is reported once."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._last: dict[str, int] = {}
        self._first: dict[str, int] = {}

    def add(self, code: str, line: int | None = None, rows: int = 1) -> None:
        if line is not None:
            if self._last.get(code) == line:
                return
            self._last[code] = line
            self._first.setdefault(code, line)
        self._counts[code] = self._counts.get(code, 0) + rows

    def notices(self, time_s: float) -> Iterator[Notice]:
        for code, rows in self._counts.items():
            count = f"{rows:,} row{'s' * (rows > 1)}"
            where = f" (see line {self._first[code]})" if code in self._first else ""
            yield warning(code, _PROBLEMS[code].format(count=count, where=where), time_s)


@dataclass(frozen=True)
class Clock:
    """What a stream's times count from."""

    kind: ClockKind = "file"
    """``file`` times are kept as they are. The others are moved to start at zero: ``calendar`` and
    ``synchronised`` ones together, ``device`` ones together if they nearly agree, ``own`` ones each alone."""
    start_s: float | None = None
    """None if there are no samples."""
    wrap_s: float | None = None


@dataclass(frozen=True)
class Stream:
    """What was understood of one sensor, and how to read it."""

    path: Path
    format: str
    kind: Kind
    read: Callable[[Problems], Iterator[Rows]]
    """Yields blocks in our columns and units, with the times as the file has them."""
    clock: Clock = Clock()
    origin_s: float | None = None
    """The time in the file that becomes zero. None keeps the times as they are."""
    label: str = ""
    """What the file calls the sensor."""
    site: str | None = None
    origins: dict[str, str] = field(default_factory=dict)
    """For each of our columns, the file's column and its unit."""
    notices: tuple[Notice, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        if self.site:
            return COLUMNS[self.site]
        return IMU_COLUMNS if self.kind == "imu" else PLATE_COLUMNS
