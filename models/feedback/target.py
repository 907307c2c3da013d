"""A baseline, and the target that starts from it and moves within safe bounds."""

from collections.abc import Sequence
from statistics import median
from typing import Any, Literal, NamedTuple, Self

from gaitlive.domain.targets import TargetSpec

ADAPT_STRIDES = 5
"""How many strides an adapting target stays put."""
MOST_STEPS = 6
"""How many steps beyond the baseline it may go by itself."""

_SD_PER_MAD = 1.4826
_CHANGES_KEPT = 60

Result = Literal["hit", "under", "over"]


class TargetBaseline(NamedTuple):
    """Medians, so that the odd stride of a walk's start does no harm."""

    value: float
    spread: float
    cadence_steps_min: float | None

    @classmethod
    def of(cls, values: Sequence[float], stride_times_s: Sequence[float]) -> Self:
        middle = median(values)
        spread = _SD_PER_MAD * median([abs(value - middle) for value in values])
        return cls(middle, spread, 120 / median(stride_times_s) if stride_times_s else None)


class Target:
    """Values and the band are rounded as they are shown, so that no result contradicts its number."""

    def __init__(
        self, measure: TargetSpec, baseline: TargetBaseline, time_s: float, typed: float | None
    ) -> None:
        self._measure = measure
        self._harder = -measure.step if measure.is_symmetry else measure.step
        usual = abs(baseline.value) if measure.is_symmetry else baseline.value
        easiest = usual + baseline.spread if measure.is_symmetry else usual - baseline.spread
        self._reach = sorted(map(self._safe, (easiest, usual + MOST_STEPS * self._harder)))
        self._block: list[bool] = []
        self.held_at: Literal["easiest", "hardest"] | None = None
        """The bound that has just kept it from adapting."""
        self.changes: list[dict[str, Any]] = []
        self._level = self._safe(usual + self._harder) if typed is None else typed
        self._place(self._level, time_s, "baseline" if typed is None else "typed")

    @property
    def value(self) -> float:
        return self.rounded(self._level)

    def rounded(self, value: float) -> float:
        return round(value, self._measure.digits) + 0.0  # The sum has no negative zero.

    def judge(self, value: float) -> Result:
        low, high = self._measure.band(self.value)
        return "under" if self.rounded(value) < low else "over" if self.rounded(value) > high else "hit"

    def type_in(self, value: float, time_s: float) -> None:
        self._place(value, time_s, "typed")

    def nudge(self, time_s: float, *, harder: bool) -> None:
        self._place(self._safe(self.value + (self._harder if harder else -self._harder)), time_s, "nudged")

    def adapt(self, result: Result, success_percent: float, time_s: float) -> None:
        """After each block, move by a step times the share of hits in excess of the aim.

        An overshoot is passed over: it must neither lower the band nor draw it up.
        """
        if result != "over" or self._measure.is_symmetry:
            self._block.append(result == "hit")
        if len(self._block) == ADAPT_STRIDES:
            excess = sum(self._block) / ADAPT_STRIDES - success_percent / 100
            wanted = self._level + excess * self._harder
            self._place(min(max(wanted, self._reach[0]), self._reach[1]), time_s, "adapted")
            if self._level != wanted:
                self.held_at = "hardest" if excess > 0 else "easiest"

    def _place(self, level: float, time_s: float, why: str) -> None:
        """Wherever the therapist puts the target, it may adapt to from then on."""
        self._level, self._block, self.held_at = level, [], None
        self._reach = [min(self._reach[0], level), max(self._reach[1], level)]
        if not self.changes or self.changes[-1]["target"] != self.value:
            if len(self.changes) == _CHANGES_KEPT:
                self._thin()
            low, high = self._measure.band(self.value)
            self.changes.append(
                {"time_s": time_s, "target": self.value, "low": low, "high": high, "why": why}
            )

    def _thin(self) -> None:
        """Forget the change that held for the shortest time, but never the first."""
        times_s = [change["time_s"] for change in self.changes]
        del self.changes[min(range(1, len(times_s) - 1), key=lambda k: times_s[k + 1] - times_s[k])]

    def _safe(self, level: float) -> float:
        return float(min(max(level, self._measure.least), self._measure.most))
