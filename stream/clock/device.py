"""Times for the samples of a device that stamps or numbers them."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from gaitlive.stream.clock.arrivals import BUCKET_S, BUCKETS, SLACK_S, Row, supporting_edge
from gaitlive.stream.clock.delay import DelayMonitor
from gaitlive.stream.sites import GAP_S

_MAX_SKEW = 0.05
_SLEW = 0.01
_REORDER_S = 0.5
_BEHIND_S = 0.25
_WITNESSES = 3
_LAG_STEP_S = 0.003


class _Stamp(NamedTuple):
    ticks: float
    arrival_s: float


class DeviceClock:
    """Unwraps a device's time stamps or counter, and maps them to the host's clock with offset and drift.

    A stamp that jumps is believed only once the next ones follow it. Then a new segment begins.

    Parameters
    ----------
    tick_hz
        Ticks in a second, nominally.
    wrap
        The count at which the ticks start again from zero.

    Examples
    --------
    >>> clock = DeviceClock(tick_hz=100, wrap=256)
    >>> [round(row[0], 3) for row in clock.stamp([254, 255, 0, 1], [()] * 4, arrival_s=5.0)]
    [4.97, 4.98, 4.99, 5.0]
    """

    def __init__(self, tick_hz: float, wrap: float | None = None) -> None:
        self._tick_hz, self._wrap_s = tick_hz, wrap / tick_hz if wrap else None
        self.duplicates = 0
        """Samples left out because they came again, or after a later one."""
        self.misstamped = 0
        """Samples left out because their stamp fitted neither those before nor those after."""
        self.steps = 0
        self.delay = DelayMonitor()
        self.lag_s = 0.0
        """How much older the newest sample may be than its time says. It moves in steps of a few ms."""
        self._skipped_s = 0.0
        self._last: _Stamp | None = None
        self._doubted: list[tuple[_Stamp, Row]] = []
        self._interrupted = False
        self._device_s = self._mapped_device_s = self._period_s = 0.0
        self._time_s = -math.inf
        self._delays: deque[tuple[float, float]] = deque(maxlen=BUCKETS)
        """Device time, and how much later by the host's clock that arrived."""
        self._bucket_end_s = self._offset_s = self._skew = 0.0

    def stamp(self, ticks: Sequence[float], rows: Sequence[Row], arrival_s: float) -> list[Row]:
        """Return the rows that are new and believable, each led by its time."""
        timed: list[Row] = []
        run: list[tuple[float, Row]] = []
        for count, row in zip(ticks, rows, strict=True):
            stamp = _Stamp(count, arrival_s)
            step_s = self._step_s(self._last, stamp) if self._last else math.inf
            if self._continues(step_s, arrival_s):
                self.misstamped += len(self._doubted)
                self._doubted.clear()
                self._last, self._interrupted = stamp, False
                self._device_s += step_s
                self._period_s = step_s
                run.append((self._device_s, row))
            elif -_REORDER_S <= step_s <= 0:
                self.duplicates += 1
            elif self._is_confirmed(stamp, row):
                timed += self._map(run, arrival_s)
                run = self._begin_segment()
        return timed + self._map(run, arrival_s)

    def interrupt(self) -> list[Row]:
        """Note that the link has closed, after which the device's clock may start afresh."""
        self._interrupted = True
        return []

    def _step_s(self, before: _Stamp, after: _Stamp) -> float:
        step_s = (after.ticks - before.ticks) / self._tick_hz
        if not math.isfinite(step_s):
            return math.inf
        if self._wrap_s:
            step_s = math.remainder(step_s, self._wrap_s)
            if not 0 <= step_s <= GAP_S:  # After an outage, only the host knows how often it has wrapped.
                wraps = round((after.arrival_s - before.arrival_s - step_s) / self._wrap_s)
                step_s += self._wrap_s * max(wraps, 0)
        return step_s

    def _continues(self, step_s: float, arrival_s: float) -> bool:
        if self._last is None or step_s < 1e-7:
            return False
        if step_s <= GAP_S and not self._interrupted:
            return True
        early_s = self._host_s(self._device_s + step_s) - arrival_s
        if self._interrupted:
            return step_s > GAP_S and abs(early_s) <= _BEHIND_S
        return early_s <= SLACK_S or step_s <= arrival_s - self._last.arrival_s + SLACK_S

    def _is_confirmed(self, stamp: _Stamp, row: Row) -> bool:
        if self._doubted:
            before = self._doubted[-1][0]
            step_s = self._step_s(before, stamp)
            if -_REORDER_S <= step_s < 1e-7:
                self.duplicates += 1
                return False
            if not 0 < step_s <= stamp.arrival_s - before.arrival_s + GAP_S:
                self.misstamped += len(self._doubted)
                self._doubted.clear()
        self._doubted.append((stamp, row))
        return len(self._doubted) == _WITNESSES

    def _begin_segment(self) -> list[tuple[float, Row]]:
        if self._interrupted:
            self._time_s += GAP_S  # However the arrivals fall, no stride may bridge a reconnection.
            self.delay = DelayMonitor()
        elif self._last:
            self.steps += 1
            # A link that catches up by dropping its backlog looks like a clock that jumps ahead.
            first = self._doubted[0][0]
            behind_s = first.arrival_s - self.delay.earliest_s(self._device_s + self._skipped_s)
            self._skipped_s += max(min(self._step_s(self._last, first), behind_s), self._period_s)
        run = [(self._device_s, self._doubted[0][1])]
        for (before, _), (after, row) in pairwise(self._doubted):
            self._period_s = self._step_s(before, after)
            self._device_s += self._period_s
            run.append((self._device_s, row))
        self._last, self._interrupted = self._doubted[-1][0], False
        self._doubted.clear()
        self._delays.clear()
        return run

    def _host_s(self, device_s: float) -> float:
        return device_s * (1 + self._skew) + self._offset_s

    def _map(self, run: list[tuple[float, Row]], arrival_s: float) -> list[Row]:
        if not run:
            return []
        if self._observe(run[-1][0], arrival_s):
            # A new segment joins the last one, unless arrivals show that samples were lost in between.
            first_s, joined_s = self._host_s(run[0][0]), self._time_s + self._period_s
            self._time_s = first_s if first_s > joined_s + SLACK_S else joined_s
            self._mapped_device_s = run[0][0]
        timed = []
        for device_s, row in run:
            step_s = (device_s - self._mapped_device_s) * (1 + self._skew)
            error_s = self._host_s(device_s) - self._time_s - step_s
            self._time_s += step_s + max(-_SLEW * step_s, min(error_s, _SLEW * step_s))
            self._mapped_device_s = device_s
            timed.append((self._time_s, *row))
        self._bound_age(run[-1][0] + self._skipped_s, arrival_s)
        return timed

    def _bound_age(self, device_s: float, arrival_s: float) -> None:
        """The fitted line follows a growing backlog as it does drift. Note by how much it may have."""
        was_late = self.delay.fault == "late"
        self.delay.observe(device_s, arrival_s)
        if was_late and not self.delay.fault:  # It was a backlog, and its draining would now pass for drift.
            self._delays = deque([self._delays[-1]], maxlen=BUCKETS)
            self._skew, self._offset_s = 0.0, self._delays[-1][1]
        lag_s = max(self._time_s - self.delay.earliest_s(device_s), 0.0)
        if not lag_s <= self.lag_s <= lag_s + 2 * _LAG_STEP_S:
            self.lag_s = lag_s + _LAG_STEP_S

    def _observe(self, device_s: float, arrival_s: float) -> bool:
        """Fit the line to one more arrival. Return whether a new line has begun."""
        delays, point = self._delays, (device_s, arrival_s - device_s)
        new_bucket = arrival_s >= self._bucket_end_s
        if delays and new_bucket:
            recent = [*list(delays)[-2:], point]
            if all(x + delay_s - self._host_s(x) > _BEHIND_S for x, delay_s in recent):
                self.steps += 1  # It has paused, or stepped back too little to be told from duplicates.
                delays.clear()
            else:
                self._fit()
        begun = not delays
        if begun or new_bucket:
            self._bucket_end_s = arrival_s + BUCKET_S
            delays.append(point)
        elif point[1] - delays[-1][1] < self._skew * (device_s - delays[-1][0]):
            delays[-1] = point
        offset_s = point[1] - self._skew * device_s
        self._offset_s = offset_s if begun else min(self._offset_s, offset_s)
        return begun

    def _fit(self) -> None:
        delays = self._delays
        if len(delays) >= 4:
            span_s = delays[-1][0] - delays[0][0]
            (x0, y0), (x1, y1) = supporting_edge(delays)
            skew = (y1 - y0) / (x1 - x0)
            # Over a short span, a crystal's drift is less than the scatter of the arrivals.
            if abs(skew) <= _MAX_SKEW and (span_s > 20 or abs(y1 - y0) > 0.03):
                self._skew = skew
        self._offset_s = min(delay_s - self._skew * x for x, delay_s in delays)
