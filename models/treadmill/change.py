"""A warning when someone's gait leaves its own baseline."""

from collections import deque
from statistics import median
from typing import NamedTuple

from gaitlive.domain.measures import MEASURES
from gaitlive.models.baseline import Baseline
from gaitlive.stream.messages import Message, Notice, Stride
from gaitlive.stream.sites import SIDES

_BASELINE_STRIDES = 20
_RECENT_STRIDES = 11
"""Both are of each side."""
_SPEED_STRIDES = 5
_NEW_SPEED_SHARE = 0.05
_CODE = "gait_change"


class _Threshold(NamedTuple):
    field: str
    least: float
    """The least change worth a warning."""
    least_share: float = 0.0


_THRESHOLDS = (
    _Threshold("stride_time_s", 0, 0.08),
    _Threshold("stance_time_s", 0, 0.1),
    _Threshold("step_length_m", 0.04, 0.1),
    _Threshold("stride_width_m", 0.035),
)


class _Watch:
    """One measure of one side. A rise is a fall of its negative."""

    def __init__(self, measure: _Threshold) -> None:
        self.recent: deque[float] = deque(maxlen=_RECENT_STRIDES)
        self.down, self.up = (
            Baseline(_BASELINE_STRIDES, min_drop=measure.least, min_drop_share=measure.least_share)
            for _ in range(2)
        )

    def add(self, value: float) -> None:
        self.recent.append(value)
        level = median(self.recent)
        self.down.update(value, level)
        self.up.update(-value, -level)


class GaitChange:
    """Follows the valid strides of one kind of site. A new belt speed starts a new baseline."""

    def __init__(self) -> None:
        self._watches: dict[tuple[str, _Threshold], _Watch] = {}
        self._speeds_m_s: deque[float] = deque(maxlen=_SPEED_STRIDES)
        self._speed_m_s: float | None = None
        self._changed = False

    def restart(self, time_s: float, why: str) -> list[Message]:
        """Forget the baseline, and withdraw the warning if there is one."""
        self._watches.clear()
        return self._withdraw(time_s, f"{why}, so gait is compared with a new baseline.")

    def add(self, stride: Stride) -> list[Message]:
        time_s = stride.detected_at_s
        if self._has_new_speed(stride):
            return self.restart(time_s, "The belt's speed has changed")
        if not self._watches:
            self._watches = {(side, measure): _Watch(measure) for measure in _THRESHOLDS for side in SIDES}
        for measure in _THRESHOLDS:
            if (value := getattr(stride, measure.field)) is not None:
                self._watches[stride.side, measure].add(value)
        changes = [
            f"{side} {MEASURES[measure.field].phrase(median(watch.recent))} "
            f"(was {MEASURES[measure.field].text(watch.down.mean)})"
            for (side, measure), watch in self._watches.items()
            if watch.down.fallen or watch.up.fallen
        ]
        if not changes:
            return self._withdraw(time_s, "Gait is back at its baseline.")
        if self._changed:
            return []
        self._changed = True
        text = (
            f"Gait has changed: {', '.join(changes)}. "
            "Ask about tiredness or pain, or mark a new condition if the change is meant."
        )
        return [Notice(time_s, None, "warning", _CODE, text)]

    def _has_new_speed(self, stride: Stride) -> bool:
        if stride.belt_speed_m_s is None:
            return False
        self._speeds_m_s.append(stride.belt_speed_m_s)
        speed_m_s, before_m_s = median(self._speeds_m_s), self._speed_m_s
        if before_m_s is not None and abs(speed_m_s - before_m_s) <= _NEW_SPEED_SHARE * before_m_s:
            return False
        self._speed_m_s = speed_m_s
        return before_m_s is not None

    def _withdraw(self, time_s: float, text: str) -> list[Message]:
        was_changed, self._changed = self._changed, False
        return [Notice(time_s, None, "info", _CODE, text)] if was_changed else []
