"""Each row's time in seconds, from whatever a table has: stamps, dates, or a counter and a rate."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitlive.drivers.files.cells import DAY_S, is_iso_date, parse_iso_date, parse_number, parse_time_of_day
from gaitlive.drivers.files.headers import SensorColumn
from gaitlive.drivers.files.ordering import MAX_FILE_RATE_HZ
from gaitlive.drivers.files.streams import Clock, ClockKind, Problems, Rows, warning
from gaitlive.drivers.files.table import Table
from gaitlive.drivers.files.units import known_unit, unit_size
from gaitlive.drivers.files.vendors import Vendor
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice

_RATE_NAME = r"(?:sampl\w*|update|output|frame|data)[ _]?(?:rate|freq\w*)|^\W*(?:rate|frequency|fs)"
_RATE_TITLE = re.compile(
    rf"(?:{_RATE_NAME})[\s:=,;\"]*(?:[(\[]hz[)\]][\s:=,;\"]*)?(\d+(?:[.,]\d+|[ \xa0']\d{{3}}(?!\d))?) ?(k?)",
    re.I,
)
_RATE_IN_NAME = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _]?(k?)hz", re.I)
_GIVE_RATE = "Give the rate that it was recorded at, such as --rate 100."
_UNIX_S = (1e9, 4.2e9)  # the years 2001 to 2103
_SLOWEST_STEP_S = 2.0
_PER_SECOND = {"s": 1.0, "ms": 1e3, "µs": 1e6, "ns": 1e9}


_WRAP_MARGIN_S = 10.0
_KNOT_S = 5.0
_PAUSE_S = 0.3
_MAX_HELD_ROWS = 200_000


@dataclass(frozen=True)
class Timebase:
    """How to turn one column of a table into seconds. With no column, rows are counted."""

    table: Table
    column: SensorColumn | None
    per_second: float
    origin: str
    kind: ClockKind
    parser: Callable[[str], float] | None = None
    wraps: tuple[float, ...] = ()
    """The periods at which the column may start again from zero."""
    bursts: bool = False
    notices: tuple[Notice, ...] = ()

    def read(self, columns: Sequence[int], problems: Problems) -> Iterator[Rows]:
        """Yield blocks of the time and ``columns``."""
        if self.column is None:
            return self._in_seconds(_counted(self.table.read(columns, problems, timed=False)))
        parsers = {self.column.index: self.parser} if self.parser else None
        blocks = self._in_seconds(self.table.read([self.column.index, *columns], problems, parsers))
        return spread(blocks) if self.bursts else blocks

    @property
    def clock(self) -> Clock:
        stamps = (
            _stamps(self.table, self.column, self.parser) if self.column else np.zeros(len(self.table.sample))
        )
        if not len(stamps):
            return Clock(self.kind)
        times = next(self._in_seconds([stamps[:, None]]))[:, 0]
        if self.bursts:
            spaced = (block[:, 0] for block in self.read([], Problems()) if len(block))
            times = next((block for block in spaced if np.abs(block[0]) < 1e20), times)
        start_s = float(times[np.argmax(np.abs(times - np.sort(times)[len(times) // 2]) < DAY_S)])
        return Clock(self.kind, start_s, self.wraps[0] / self.per_second if len(self.wraps) == 1 else None)

    def _in_seconds(self, blocks: Iterable[Rows]) -> Iterator[Rows]:
        for block in unwrap(blocks, self.wraps, self.per_second) if self.wraps else blocks:
            if self.per_second != 1:
                block[:, 0] /= self.per_second
            yield block


def find_timebase(table: Table, columns: list[SensorColumn], vendor: Vendor) -> Timebase:
    """Choose the best source of time that the table has."""
    stamped = sorted(
        (c for c in columns if c.quantity == "time"), key=lambda c: (c.key != "chiptime", bool(c.sensor))
    )
    found, refusals = [], []
    for column in stamped:
        try:
            found.append(_from_stamps(table, column, vendor))
        except InputError as refusal:
            refusals.append(refusal)
    usable = [timebase for timebase in found if timebase]
    if exact := [timebase for timebase in usable if not timebase.bursts]:
        return exact[0]
    rate_hz = _stated_rate_hz(table)
    counters = [c for c in columns if c.quantity == "counter" and len(_stamps(table, c, None))]
    if usable and not (rate_hz and counters):
        return usable[0]
    if rate_hz and counters:
        return _from_counter(table, counters[0], rate_hz, vendor)
    if refusals:
        raise refusals[0]
    if rate_hz or not table.sample:
        return Timebase(table, None, rate_hz or 1.0, f"the row's number, at {rate_hz or 1:g} Hz", "own")
    has = f"{counters[0].name} only counts samples" if counters else "no column holds a time"
    raise InputError(table.path, f"{has}, and the file states no sample rate", _GIVE_RATE)


def _stated_rate_hz(table: Table) -> float | None:
    if table.given_rate_hz:
        return table.given_rate_hz
    matches = [
        *(_RATE_TITLE.search(line[:200]) for line in table.titles),
        _RATE_IN_NAME.search(table.path.stem),
    ]
    match = next(filter(None, matches), None)
    if not match:
        return None
    number, kilo = match.groups()
    # Nothing is recorded at 1.000 Hz, so that is a thousand.
    rate_hz = parse_number(number) * (1000 if kilo or re.fullmatch(r"\d[.,]\d{3}", number) else 1)
    if not 1 <= rate_hz <= MAX_FILE_RATE_HZ:
        cause = f"the stated rate of {rate_hz:g} Hz is outside the limits of 1 to {MAX_FILE_RATE_HZ:,} Hz"
        raise InputError(table.path, cause, "Correct it.")
    return rate_hz


def _from_counter(table: Table, column: SensorColumn, rate_hz: float, vendor: Vendor) -> Timebase:
    wraps = (vendor.counter_wrap,) if vendor.counter_wrap else (2**8, 2**16, 2**24, 2**32)
    return Timebase(table, column, rate_hz, f"{column.name}, at {rate_hz:g} Hz", "device", wraps=wraps)


def _from_stamps(table: Table, column: SensorColumn, vendor: Vendor) -> Timebase | None:
    cells = [row[column.index] for row in table.sample]
    parser = None
    if sum(":" in cell for cell in cells) > len(cells) / 2:
        parser = parse_iso_date if sum(map(is_iso_date, cells)) > len(cells) / 2 else parse_time_of_day
    stamps = _stamps(table, column, parser)
    if cells and not len(stamps):
        return None
    steps = np.diff(stamps)
    if len(steps) > 2 and (steps < 0).sum() > 0.8 * len(steps):
        raise InputError(table.path, f"{column.name} runs backwards", "Sort the rows with the oldest first.")
    if len(steps) > 1 and not steps.any() and len(set(table.sample)) > 1:
        remedy = "Export the file again with all the time's digits: a spreadsheet may have rounded them."
        raise InputError(table.path, f"{column.name} stays at {cells[0][:40]!r}", remedy)
    step = float(np.sort(steps[steps > 0])[(steps > 0).sum() // 2]) if (steps > 0).any() else math.nan
    # Rows that differ but share a stamp were stamped too coarsely, or on arrival. Repeated rows were not.
    crowded = steps < 0.3 * steps.mean() if vendor.arrival_times and len(steps) else steps == 0
    bursts = len(steps) > 4 and crowded.sum() - (len(cells) - len(set(table.sample))) > 0.2 * len(steps)
    own = vendor.clock if column.key == "chiptime" else "calendar"
    if parser:
        wraps = (DAY_S,) if parser is parse_time_of_day else ()
        timebase = Timebase(table, column, 1.0, f"{column.name}, a date or time of day", own, parser, wraps)
    elif column.key == "sampletimefine" and vendor.ticks_hz:
        timebase = _from_ticks(table, column, vendor.ticks_hz, vendor.clock, step)
    else:
        timebase = _from_numbers(table, column, vendor, stamps, step)
    if step / timebase.per_second < 0.99 / MAX_FILE_RATE_HZ and not bursts:
        rate = f"{timebase.per_second / step:,.0f} Hz, above the limit of {MAX_FILE_RATE_HZ:,} Hz"
        raise InputError(table.path, f"{column.name} gives a rate of {rate}", "Check the unit of time.")
    if not bursts:
        return timebase
    text = f"Samples share nearly the same {column.name}, so they were spaced evenly. Short losses go unseen."
    return replace(timebase, bursts=True, notices=(*timebase.notices, warning("times_spread", text)))


def _from_ticks(
    table: Table, column: SensorColumn, ticks_hz: float, kind: ClockKind, step: float
) -> Timebase:
    """A vendor's 32-bit clock, which some tools take for seconds and turn into milliseconds."""
    scale = 1000 if step / ticks_hz > _SLOWEST_STEP_S else 1
    per_second = scale * ticks_hz
    notices: tuple[Notice, ...] = ()
    if scale > 1:
        text = f"{column.name} seems to have been multiplied by {scale}, and was read so"
        text += f", which gives {per_second / step:.4g} Hz. If that is wrong, export the file again."
        notices = (warning("unit_assumed", text),)
    origin = f"{column.name}, in ticks of {per_second:,.0f} Hz"
    return Timebase(table, column, per_second, origin, kind, wraps=(scale * 2**32,), notices=notices)


def _from_numbers(table: Table, column: SensorColumn, vendor: Vendor, stamps: Rows, step: float) -> Timebase:
    typical = float(np.sort(stamps)[len(stamps) // 2]) if len(stamps) else 0.0
    unix = next(
        (unit for unit, size in _PER_SECOND.items() if _UNIX_S[0] < typical / size < _UNIX_S[1]), None
    )
    unit = known_unit("time", column.unit) or vendor.units.get("time")
    notices: tuple[Notice, ...] = ()
    if not unit:
        # Steps of 1 are frames or milliseconds. Others fit one unit only, at any rate from 2.5 to 2,500 Hz.
        if step == 1 and unix not in ("s", "ms"):
            if rate_hz := _stated_rate_hz(table):
                return _from_counter(table, column, rate_hz, vendor)
            cause = f"{column.name} counts frames or milliseconds, and the file states no sample rate"
            raise InputError(table.path, cause, _GIVE_RATE)
        fitting = next((unit for unit, size in _PER_SECOND.items() if not step / size >= 0.4), "ns")
        unit = unix if unix and (step == 1 or not step / _PER_SECOND[unix] > 2) else fitting
        if unit != "s" and unit != unix:
            rate_hz = _PER_SECOND[unit] / step
            text = f"{column.name} states no unit and was read as {unit}, which gives {rate_hz:.4g} Hz."
            notices = (warning("unit_assumed", f"{text} If that is wrong, name it like 'time (s)'."),)
    kind = "calendar" if unit == unix != "s" else vendor.clock
    per_second = _PER_SECOND.get(unit) or 1 / unit_size("time", unit)
    wraps = (2**16, 2**24, 2**32) if per_second > 1 else ()
    return Timebase(
        table, column, per_second, f"{column.name}, in {unit}", kind, wraps=wraps, notices=notices
    )


def _stamps(table: Table, column: SensorColumn, parser: Callable[[str], float] | None) -> Rows:
    stamps = table.first([column.index], parser)[:, 0]
    return stamps[np.abs(stamps) < 1e20]


def _counted(blocks: Iterable[Rows]) -> Iterator[Rows]:
    count = 0
    for block in blocks:
        yield np.column_stack([np.arange(count, count + len(block)), block])
        count += len(block)


def unwrap(blocks: Iterable[Rows], periods: tuple[float, ...], per_second: float) -> Iterator[Rows]:
    """Add a period to the first column wherever it falls from just under that period to just over zero.

    The reverse takes the period off again, so a stray or swapped stamp near the wrap adds nothing.
    """
    last, offset = math.nan, 0.0
    for block in blocks:
        valid = np.abs(block[:, 0]) < 1e20
        stamps = block[valid, 0]
        if len(stamps):
            before = np.concatenate([[last], stamps[:-1]])
            steps, added = stamps - before, np.zeros(len(stamps))
            for period in periods:
                margin = min(period / 8, _WRAP_MARGIN_S * per_second)
                wrapped = (np.abs(steps) > period - margin) & (np.maximum(stamps, before) <= period)
                added[wrapped] = -np.sign(steps[wrapped]) * period
            offsets = offset + np.cumsum(added)
            last, offset = stamps[-1], offsets[-1]
            block[valid, 0] = stamps + offsets
        yield block


def spread(blocks: Iterable[Rows]) -> Iterator[Rows]:
    """Space rows evenly between stamps some seconds apart. Pauses and steps of the clock are kept."""
    held, pause_s, anchored = np.empty((0, 0)), None, False
    for block in blocks:
        unusable = ~(np.abs(block[:, 0]) < 1e20)
        if unusable.any():
            yield block[unusable]  # to be counted and dropped with all such rows
        held = np.concatenate([held, block[~unusable]]) if len(held) else block[~unusable]
        steps_s = np.diff(held[:, 0])
        if pause_s is None and (steps_s > 0).any():
            pause_s = max(_PAUSE_S, 1.5 * float(np.median(steps_s[steps_s > 0])))
        *runs, held = np.split(held, np.flatnonzero(np.abs(steps_s) > (pause_s or _PAUSE_S)) + 1)
        for run in runs:
            yield _evenly(run, anchored)[0]
            anchored = False
        if len(held) and (held[-1, 0] - held[0, 0] > 4 * _KNOT_S or len(held) > _MAX_HELD_ROWS):
            spaced, knot = _evenly(held, anchored)
            yield spaced[:knot]
            held, anchored = held[knot:], True
    if len(held):
        yield _evenly(held, anchored)[0]


def _evenly(rows: Rows, anchored: bool) -> tuple[Rows, int]:
    """The rows with even times, and the last but one knot, up to which later rows cannot change them."""
    times = rows[:, 0]
    steps_s = np.diff(times)
    if len(rows) < 3 or times[-1] <= times[0]:
        return rows, len(rows)
    # Knots are rows that begin a burst. The very first row may lie in the middle of one.
    starts = np.flatnonzero(steps_s >= 0.999 * steps_s.mean()) + 1
    if anchored or len(starts) < 2:
        starts = np.insert(starts, 0, 0)
    wanted = np.linspace(0, len(starts) - 1, max(2, round((times[-1] - times[0]) / _KNOT_S) + 1))
    knots = np.unique(starts[wanted.round().astype(int)])
    period_s = (times[knots[-1]] - times[knots[0]]) / (knots[-1] - knots[0])
    numbers = np.arange(len(rows))
    spaced = rows.copy()
    spaced[:, 0] = np.interp(numbers, knots, times[knots]) + period_s * (
        numbers - numbers.clip(knots[0], knots[-1])
    )
    return spaced, int(knots[-2] or knots[-1])
