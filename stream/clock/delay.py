"""How old a device's samples can be, judged by its own clock and by what a crystal can do."""

import math
from collections import deque
from statistics import median
from typing import Literal, NamedTuple

from gaitlive.stream.clock.arrivals import BUCKET_S, BUCKETS, supporting_edge

MAX_DRIFT_PPM = 500
"""A clock that keeps within this of the host's is believed."""
MAX_BACKLOG_S = 0.06
"""A link is late if for a whole second every sample may have waited this much longer than it need."""

_MAX_DRIFT = 1.02e-6 * MAX_DRIFT_PPM  # with a margin, so that a clock at the limit passes
_JITTER_S = 0.005  # of the quickest arrival in a second
_MAX_STEP_S = 0.03  # bursts that keep step with the samples turn drift into steps of one sample period
_SETTLE_S = 2.0
_MIN_FIT_S = 5.0


class _Delay(NamedTuple):
    device_s: float
    delay_s: float
    """The time of arrival less ``device_s``: the clocks' offset plus the link's latency."""


class DelayMonitor:
    """Bounds the age of samples without taking a backlog for drift.

    A one-way delay grows both when the clock is slow and when the link falls behind. Here, an arrival is
    *on time* only if a clock within `MAX_DRIFT_PPM` explains its delay, given the last one that was on time.
    From that arrival on, the clock is taken to run as fast as it may, which makes samples as old as they may
    be, unless the latest delays lie on a line that such a clock would give. The least latency of the link
    cannot be known, and is not part of the bound.

    Examples
    --------
    >>> monitor = DelayMonitor()
    >>> for n in range(1000):  # 10 s through a link that is 1.5% too slow
    ...     monitor.observe(n / 100, arrival_s=1.015 * n / 100)
    >>> monitor.fault, round(monitor.backlog_s, 1)
    ('late', 0.1)
    """

    def __init__(self) -> None:
        self._bucket_end_s = self._fast_until_s = -math.inf
        self._first = self._on_time = self._peak = self._floor = self._quickest = _Delay(0.0, math.inf)
        self._settled_s = 0.0
        self._floors: deque[_Delay] = deque(maxlen=BUCKETS)
        """The quickest arrival of each second, since the last that was on time."""
        self._fitted_drift: float | None = None
        self.backlog_s = 0.0
        """How late even the quickest arrival of the last whole second may have been."""
        self.fault: Literal["", "late", "fast"] = ""
        """``late``: a backlog, or a slow clock. ``fast``: a fast clock, or a backlog that is draining."""

    @property
    def drift_ppm(self) -> float | None:
        """How much faster than the host's the clock seems to run. A growing backlog lowers it."""
        if (span_s := self._floor.device_s - self._first.device_s) < _MIN_FIT_S:
            return None
        return 1e6 * (span_s / max(sum(self._floor) - sum(self._first), BUCKET_S) - 1)

    def earliest_s(self, device_s: float) -> float:
        """The earliest host time at which the sample stamped ``device_s`` can have been taken."""
        drift = -_MAX_DRIFT if self._fitted_drift is None else self._fitted_drift
        return device_s + self._on_time.delay_s + drift * (device_s - self._on_time.device_s)

    def observe(self, device_s: float, arrival_s: float) -> None:
        """Take the unwrapped stamp of the newest sample in a delivery, and when that arrived."""
        point = _Delay(device_s, arrival_s - device_s)
        if math.isinf(self._on_time.delay_s):
            self._first = self._on_time = self._peak = self._floor = self._quickest = point
            self._settled_s, self._bucket_end_s = device_s + _SETTLE_S, arrival_s + BUCKET_S
        since_s = device_s - self._on_time.device_s
        allowed_s = min(_MAX_DRIFT * since_s, (self._fitted_drift or 0.0) * since_s + _MAX_STEP_S)
        if point.delay_s <= self._on_time.delay_s + allowed_s:
            self._note_on_time(point)
        if point.delay_s < self._quickest.delay_s:
            self._quickest = point
        if arrival_s >= self._bucket_end_s:
            self._bucket_end_s = arrival_s + BUCKET_S
            self._floor, self._quickest = self._quickest, point
            self._fit()
            self.backlog_s = sum(self._floor) - self.earliest_s(self._floor.device_s)
        fast = device_s < self._fast_until_s
        self.fault = "late" if self.backlog_s > MAX_BACKLOG_S else "fast" if fast else ""

    def _note_on_time(self, point: _Delay) -> None:
        self._on_time, self._fitted_drift = point, None
        self._floors.clear()
        if point.device_s <= self._settled_s:  # The first arrivals have often waited in a buffer.
            self._first = self._peak = point
        since_s = point.device_s - self._peak.device_s
        gained_s = self._peak.delay_s - _MAX_DRIFT * since_s - point.delay_s
        if gained_s > MAX_BACKLOG_S:  # A clock that is truly fast gains as much again before this runs out.
            self._fast_until_s = point.device_s + 1.5 * since_s + BUCKET_S
        if not 0 < gained_s <= MAX_BACKLOG_S:
            self._peak = point

    def _fit(self) -> None:
        """A link may settle at a longer latency. Its delays then drift as before, on a line of their own."""
        if self._floor.device_s > (self._floors[-1] if self._floors else self._on_time).device_s:
            self._floors.append(self._floor)
        floors = list(self._floors)[len(self._floors) // 2 :]
        if floors and (span_s := floors[-1].device_s - floors[0].device_s) >= _MIN_FIT_S:
            (x0, y0), (x1, y1) = supporting_edge(floors)
            drift = (y1 - y0) / (x1 - x0)
            straight = median(y - y0 - drift * (x - x0) for x, y in floors) <= _MAX_STEP_S / 2
            plausible = abs(drift) <= _MAX_DRIFT + _JITTER_S / span_s
            self._fitted_drift = min(drift, _MAX_DRIFT) if straight and plausible else None
