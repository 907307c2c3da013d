"""Samples that a script holds in arrays or DataFrames: checked, and given their times."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gaitlive.drivers.files.ordering import MAX_FILE_RATE_HZ
from gaitlive.drivers.files.recording import FileSource
from gaitlive.drivers.files.streams import Rows, Stream, kind_of
from gaitlive.setup.blocks import suggestion
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Message, Participant
from gaitlive.stream.sites import COLUMNS, IMU_COLUMNS, MAX_RATE_HZ, MIN_RATE_HZ, PLATE_COLUMNS

Rates = float | Mapping[str, float] | None
"""One sample rate in Hz for every site, or one for each that needs it."""

_OPTIONAL_COLUMNS = PLATE_COLUMNS[2:]
_MIN_JUDGED_ROWS, _JUDGED_ROWS = 10, 50
"""A site's rate and scale are judged on its first samples."""
_NO_SENSOR_HZ = 2.5
_MAX_TYPICAL_ACC_M_S2 = 200.0
_RATE_TOLERANCE = 0.2
_BLOCK_ROWS = 8192


class ArrayReader:
    """Turns one site's chunks into rows of its columns. A chunk that it refuses changes nothing."""

    def __init__(self, site: str, rate_hz: float | None) -> None:
        self._site, self._columns, self._rate_hz = site, COLUMNS[site], rate_hz
        self._max_rate_hz = MAX_RATE_HZ if self._columns == IMU_COLUMNS else MAX_FILE_RATE_HZ
        self._limits = f"{MIN_RATE_HZ:g} to {self._max_rate_hz:,g} Hz"
        self._count = 0
        self._first_rows: Rows = np.empty((0, len(self._columns)))
        self.newest_s = -math.inf
        if rate_hz is not None and not (
            isinstance(rate_hz, Real) and MIN_RATE_HZ <= rate_hz <= self._max_rate_hz
        ):
            cause = f"{repr(rate_hz)[:40]} is no rate that {site} can be analysed at"
            raise InputError("rate_hz", cause, f"Give the samples a second, a number from {self._limits}.")

    def read(self, chunk: Any, *, ordered: bool = True) -> Rows:
        """Return a copy of the chunk, with times. If ``ordered``, they must be finite and never go back."""
        rows = self._shaped(self._by_name(chunk) if _names_of(chunk) is not None else self._numbers(chunk))
        if not len(rows):
            return rows
        times_s = rows[:, 0]
        if ordered and not (
            times_s[0] >= self.newest_s
            and np.isfinite(times_s[[0, -1]]).all()
            and (times_s[1:] >= times_s[:-1]).all()
        ):
            remedy = "Give time in the first column, and push each sample once, in order of time."
            raise InputError(self._site, "a time is missing, or earlier than the one before it", remedy)
        if len(self._first_rows) < _JUDGED_ROWS:
            sampled = rows[np.isfinite(rows[:, 1])]  # A treadmill may tell only its speed, and seldom.
            first = np.concatenate([self._first_rows, sampled[: 20 * _JUDGED_ROWS]])
            if len(first) >= _MIN_JUDGED_ROWS:
                self._check_rate(first[np.isfinite(first[:, 0]), 0])
                self._check_scale(first)
            self._first_rows = first
        self._count, self.newest_s = self._count + len(rows), float(times_s[-1])
        return rows

    def _numbers(self, values: Any, what: str = "the samples") -> Rows:
        try:
            array = np.asanyarray(values)
            if array.dtype.kind in "fiu":
                return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
            if array.dtype == object and array.ndim:
                cells = [math.nan if _is_unknown(cell) else cell for cell in array.flat]
                if all(isinstance(cell, Real) for cell in cells):
                    return np.array(cells, np.float64).reshape(array.shape)
        except (TypeError, ValueError):
            cause = f"the rows of {what} differ in length"
        else:
            cause = f"{what} must be real numbers, not {array.dtype if array.ndim else type(values).__name__}"
        raise InputError(self._site, cause, "Give numbers, with NaN for the unknown, and time in seconds.")

    def _by_name(self, table: Any) -> Rows:
        names = _names_of(table) or []
        found = {str(name).strip().lower(): table[name] for name in names}
        index = getattr(table, "index", None)
        if str(getattr(index, "name", None)).lower() == "time":
            found.setdefault("time", index)
        wanted = self._columns[1:] if self._rate_hz and "time" not in found else self._columns
        if missing := [name for name in wanted if name not in (*found, *_OPTIONAL_COLUMNS)]:
            if not names:
                return np.empty(0)
            cause = f"there is no column {missing[0]} among {', '.join(map(str, names))[:200]}"
            raise InputError(self._site, cause, f"Name the columns {self._wanted()}.")
        known = {name: self._numbers(found[name], f"the column {name}") for name in wanted if name in found}
        shapes = {column.shape for column in known.values()}
        if len(shapes) > 1 or len(shape := shapes.pop()) > 1:
            remedy = "Give each column once, with one value for each sample."
            raise InputError(self._site, "the columns differ in shape", remedy)
        return np.column_stack([known.get(name, np.full(shape, np.nan)) for name in wanted])

    def _shaped(self, values: Rows) -> Rows:
        width, shape = len(self._columns), values.shape
        widths = (width, width - 1) if self._rate_hz else (width,)
        if not values.size:
            return np.empty((0, width))
        if values.ndim == 1:  # One sample, or the only column of an insole.
            values = values[:, None] if 1 in widths else values[None]
        if values.ndim != 2 or values.shape[1] not in widths:
            remedy = f"Give one row for each sample, with the columns {self._wanted()}."
            if len(shape) == 2 and shape[0] in (width, width - 1):
                remedy = f"Transpose it. {remedy}"
            raise InputError(self._site, f"the samples have the shape {shape}", remedy)
        if self._rate_hz and values.shape[1] < width:
            return np.column_stack([(self._count + np.arange(len(values))) / self._rate_hz, values])
        return values

    def _wanted(self) -> str:
        if self._rate_hz:
            return ", ".join(self._columns[1:])
        return f"{', '.join(self._columns)}, or give rate_hz and leave out time"

    def _check_rate(self, times_s: Rows) -> None:
        """Gaps lengthen the mean interval and bursts shorten the median, so a rate is wrong if both agree."""
        if len(times_s) < 2 or np.median(np.diff(times_s)) < 0:
            remedy = f"Give the samples in order of time, with the columns {self._wanted()}."
            raise InputError(self._site, "its times are missing or run backwards", remedy)
        steps_s = np.diff(np.sort(times_s))
        with np.errstate(divide="ignore"):
            slower_hz, faster_hz = sorted([1 / steps_s.mean(), 1 / np.median(steps_s)])
        if len(times_s) < _JUDGED_ROWS and faster_hz > _NO_SENSOR_HZ:
            return  # So few may be one burst.
        cause = f"its times give {slower_hz:.4g} samples a second"
        if faster_hz < MIN_RATE_HZ or slower_hz > self._max_rate_hz:
            remedy = f"Give time in seconds, not milliseconds or frames. The rate must be {self._limits}."
            raise InputError(self._site, cause, remedy)
        if (given_hz := self._rate_hz) and not (
            slower_hz * (1 - _RATE_TOLERANCE) <= given_hz <= faster_hz * (1 + _RATE_TOLERANCE)
        ):
            remedy = "Leave out either rate_hz or the time column."
            raise InputError(self._site, f"{cause}, but rate_hz is {given_hz:g}", remedy)

    def _check_scale(self, rows: Rows) -> None:
        """The engine names other wrong units, but drops samples this large as impossible."""
        if self._columns == IMU_COLUMNS:
            size = np.median(np.nanmax(np.abs(rows[:, 1:4]), axis=1))
            if size > _MAX_TYPICAL_ACC_M_S2:
                cause = f"its acceleration is about {size:.4g}, which looks like raw counts or milli-g"
                raise InputError(self._site, cause, "Convert it to m/s², and the angular rate to deg/s.")


def _names_of(table: Any) -> list[Any] | None:
    """Return the columns of a DataFrame, a mapping or a structured array, and None for anything else."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    names = getattr(table, "columns", table if isinstance(table, Mapping) else None)
    return None if names is None else list(names)


def _is_unknown(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType"  # That of pandas, which may not be installed.


def readers_for(sites: Iterable[str], rate_hz: Rates) -> dict[str, ArrayReader]:
    """Return a reader for each site, in the order that a folder's files are read in."""
    given = list(sites) if isinstance(sites, Iterable) and not isinstance(sites, str) else [sites]
    if not given:
        raise InputError("sites", "there are none", suggestion("", COLUMNS))
    for site in [*given, *(rate_hz if isinstance(rate_hz, Mapping) else ())]:
        if not isinstance(site, str) or site not in COLUMNS:
            raise InputError(repr(site)[:40], "there is no such site", suggestion(str(site), COLUMNS))
        if given.count(site) > 1:
            raise InputError(site, "this site is given twice", "Give each site once.")
    return {
        site: ArrayReader(site, rate_hz.get(site) if isinstance(rate_hz, Mapping) else rate_hz)
        for site in sorted(given)
    }


@dataclass(frozen=True)
class Arrays:
    """The `Source` over each site's rows. Their times are mended as those of files are."""

    rows: Mapping[str, Rows]
    name = "arrays"
    participant = Participant()

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(self.rows)

    def messages(self, step_s: float) -> Iterator[Message]:
        return FileSource(self.name, self.participant, {s: self._stream(s) for s in self.rows}).messages(
            step_s
        )

    def _stream(self, site: str) -> Stream:
        rows = self.rows[site]
        starts = range(0, len(rows), _BLOCK_ROWS)
        return Stream(
            Path(site),
            "array",
            kind_of(site),
            lambda _: (rows[n : n + _BLOCK_ROWS] for n in starts),
            site=site,
        )
