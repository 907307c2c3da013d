"""Times that hold while a trial is paused."""

from collections.abc import Callable

from gaitlive.domain.pauses import Pauses
from gaitlive.domain.presentation.controls import Hold


class Stopwatch(Pauses):
    def running_s(self, from_s: float, until_s: float) -> float:
        """Return how much of this stretch was not paused."""
        paused_s = sum(max(min(until_s, end_s) - max(from_s, start_s), 0) for start_s, end_s in self._spans_s)
        return max(until_s - from_s - paused_s, 0.0)


class HeldClock:
    """Wall time that stands still with a replay, so that its data do not go stale. Read it often."""

    def __init__(self, clock: Callable[[], float], hold: Hold) -> None:
        self._clock, self._hold = clock, hold
        self._read_at_s, self._passed_s = clock(), 0.0

    def __call__(self) -> float:
        before_s, self._read_at_s = self._read_at_s, self._clock()
        if not self._hold.paused:
            self._passed_s += self._read_at_s - before_s
        return self._passed_s
