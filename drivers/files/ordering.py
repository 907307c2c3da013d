"""Make a file's times run forwards, without losing samples."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gaitlive.drivers.files.cells import DAY_S
from gaitlive.drivers.files.streams import Problems, Rows, warning
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice
from gaitlive.stream.sites import GAP_S

MAX_FILE_RATE_HZ = 20_000
_MAX_TIME_S = 1e11
_JUMP_S = 1.0
_MAX_STEP_NOTICES = 10
_CONTEXT = 2048
"""How many rows on either side of a fault in the times are looked at."""
_STRAY_ROWS = 3
"""Up to this many rows far from both their neighbours have wrong stamps. More are a clock step."""


def in_order(path: Path, blocks: Iterable[Rows], problems: Problems) -> Iterator[Rows | Notice]:
    """Yield the rows with times that never decrease, and a notice ahead of each step of the clock."""
    mender = _Mender(problems)
    since_s, crowd = -math.inf, 0
    for block in blocks:
        usable = np.abs(block[:, 0]) < _MAX_TIME_S
        if not usable.all():
            problems.add("no_time", rows=int((~usable).sum()))
            block = block[usable]
        if not len(block):
            continue
        since_s, crowd = (
            (since_s, crowd + len(block)) if abs(block[-1, 0] - since_s) < 1 else (block[-1, 0], 0)
        )
        if crowd > 2 * MAX_FILE_RATE_HZ:
            cause = (
                f"near {since_s:.0f} s there are more samples a second than the limit of {MAX_FILE_RATE_HZ:,}"
            )
            raise InputError(path, cause, "Check the time column there.")
        yield from mender.add(block)
    yield from mender.finish()


class _Mender:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._waiting: list[Rows] = []
        self._rows = np.empty((0, 0))  # with the file's times
        self._checked = 1  # rows before this one are in order
        self._shift_s = 0.0
        self._steps = 0
        self._started = False

    def add(self, block: Rows) -> Iterator[Rows | Notice]:
        self._waiting.append(block)
        if sum(map(len, self._waiting)) >= 4 * _CONTEXT:
            yield from self._mend(_CONTEXT)

    def finish(self) -> Iterator[Rows | Notice]:
        if self._waiting or len(self._rows):
            yield from self._mend(0)

    def _mend(self, context: int) -> Iterator[Rows | Notice]:
        self._rows = np.concatenate([self._rows, *self._waiting] if len(self._rows) else self._waiting)
        self._waiting = []
        while self._checked < (end := len(self._rows) - context):
            end = min(end, self._checked + 4 * _CONTEXT)
            steps_s = np.diff(self._rows[self._checked - 1 : end, 0])
            faults = np.flatnonzero((steps_s < 0) | (steps_s > _JUMP_S))
            if not len(faults):
                self._checked = end
                continue
            at = self._checked = self._checked + int(faults[0])
            if not self._drop_strays(at) and (steps_s[faults[0]] > 0 or not self._place_late(at)):
                yield from self._step(at)
        if self._checked > context:
            yield self._release(self._checked - context)

    def _release(self, count: int) -> Rows:
        done, self._rows = self._rows[:count], self._rows[count:]
        self._checked -= count
        self._started = True
        if self._shift_s:
            done[:, 0] += self._shift_s
        return done

    def _remove(self, start: int, stop: int, code: str) -> None:
        self._rows = np.delete(self._rows, slice(start, stop), axis=0)
        self._checked = max(start, 1)
        self._problems.add(code, rows=stop - start)

    def _drop_strays(self, at: int) -> bool:
        """Remove a few rows whose stamps are far off, where the clock then carries on."""
        times = self._rows[:, 0]
        if at == 1 and not self._started and len(times) > 2 and abs(times[1] - times[0]) > DAY_S:
            self._remove(0, 1, "no_time")
            return True
        for stop in range(at + 1, min(at + _STRAY_ROWS + 1, len(times))):
            if 0 <= times[stop] - times[at - 1] <= GAP_S < np.abs(times[at:stop] - times[at - 1]).min():
                self._remove(at, stop, "no_time")
                return True
        return False

    def _place_late(self, at: int) -> bool:
        """Deal with rows that go back in time because they came twice or late. False if the clock stepped."""
        rows, times = self._rows, self._rows[:, 0]
        start = int(np.searchsorted(times[:at], times[at]))
        count = min(at - start, len(rows) - at)
        again, before = rows[at : at + count], rows[start : start + count]
        same = ((again == before) | (np.isnan(again) & np.isnan(before))).all(axis=1)
        if same[0]:
            self._remove(at, at + (count if same.all() else int(same.argmin())), "sent_again")
            return True
        ahead = times[at : at + _CONTEXT]
        late = (ahead < times[at - 1]) & (ahead >= times[at])
        stop = at + (len(late) if late.all() else int(late.argmin()))
        around = np.diff(times[max(at - 50, 0) : at + 50])
        around = np.sort(around[around > 0])
        span_s = times[at - 1] - max(times[at], times[0])
        # Late rows fit into holes. After a step, the same stretch of time is covered twice over.
        fits = len(around) and stop - start <= 1.5 * span_s / around[len(around) // 2] + 2
        if not fits or (start == 0 and (self._started or times[at - 1] - times[at] > GAP_S)):
            return False
        if span_s > GAP_S and np.diff(times[start - 1 : at]).max() < 0.9 * (times[stop - 1] - times[at]):
            return False
        rows[start:stop] = rows[start:stop][np.argsort(times[start:stop], kind="stable")]
        self._checked = stop
        self._problems.add("out_of_order", rows=stop - at)
        return True

    def _step(self, at: int) -> Iterator[Rows | Notice]:
        before_s = float(self._rows[at - 1, 0])
        step_s = float(self._rows[at, 0]) - before_s
        time_s = before_s + self._shift_s
        if 0 < step_s <= DAY_S:
            text = f"Time jumps ahead by {step_s:.1f} s at {time_s:.2f} s: data were lost or the clock set."
            notice = warning("time_jump", f"{text} It is treated as a gap.", time_s)
        else:
            yield self._release(at)
            # Whole seconds, so that sensors whose clocks stepped together stay together.
            move_s = math.ceil(2 * GAP_S - step_s)
            self._shift_s += move_s
            notice = warning(
                "clock_step",
                f"The clock steps by {step_s:+.2f} s at {time_s:.2f} s. Later samples are moved by "
                f"{move_s:+} s, to follow after a short gap. Unless every sensor's clock stepped alike, "
                "do not rely on timing between sensors from here on.",
                time_s,
            )
        self._checked += 1
        self._steps += 1
        if self._steps <= _MAX_STEP_NOTICES:
            yield notice
        else:
            self._problems.add("clock_steps")
