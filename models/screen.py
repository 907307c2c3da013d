"""Feeds the gait screen for fall risk from one kind of site at a time."""

from collections import Counter, deque
from collections.abc import Collection

from msgspec.structs import replace

from gaitlive.models.fall_risk import FallRisk
from gaitlive.models.flag import known
from gaitlive.stream.messages import Message, Stride
from gaitlive.stream.sites import best_kind, kind_of

MEASURED_BY = {
    "foot": "the feet",
    "belt": "the belts",
    "treadmill": "the force plate",
    "lower_back": "the lower back",
}
"""The kinds of site that give speed and length."""

_STRAIGHT_STEPS = 8
"""A belt is worn all day, and the cut-offs are for a straight walk, not for a few steps about a room."""
_TOO_SHORT = f"it takes {_STRAIGHT_STEPS} straight steps in a row"


class Screen:
    """Takes the best kind that has lately given usable strides, and starts a new window when that changes."""

    def __init__(self, flag: FallRisk, lately_s: float, sites: Collection[str]) -> None:
        self._flag, self._lately_s = flag, lately_s
        self._kinds = {kind_of(site) for site in sites} & MEASURED_BY.keys()
        self._kind = best_kind(dict.fromkeys(self._kinds, 1))
        self._usable: deque[tuple[float, str, str]] = deque()
        self._stretch: list[Stride] = []
        if not self._kinds:
            flag.lacking = "It needs a sensor on a foot or the lower back, or a force plate."

    def add(self, stride: Stride, excluded: str, tripping: bool) -> list[Message]:
        if (kind := kind_of(stride.site)) not in MEASURED_BY:
            return []
        self._kinds.add(kind)
        usable = not excluded and known(stride.speed_m_s, stride.stride_length_m, stride.stride_time_s)
        if usable:
            self._choose(stride.detected_at_s, kind, stride.side)
        due = self._of_straight_walk(stride, usable=bool(usable)) if kind == "lower_back" else [stride]
        if kind != self._kind:
            return []
        self._flag.basis = "" if self._kinds == {"foot"} else f" Measured by {MEASURED_BY[kind]}."
        if not due:
            return self._flag.skip(stride.detected_at_s, _TOO_SHORT)
        return [message for each in due for message in self._flag.add(each, excluded, tripping)]

    def _of_straight_walk(self, stride: Stride, *, usable: bool) -> list[Stride]:
        """Hold the lower back's usable strides until enough have come in a row."""
        if not usable:
            self._stretch = []
            return [] if stride.turning or stride.start_s is None else [stride]
        if len(self._stretch) < _STRAIGHT_STEPS:
            self._stretch.append(stride)
            whole = len(self._stretch) == _STRAIGHT_STEPS
            return [replace(each, detected_at_s=stride.detected_at_s) for each in self._stretch if whole]
        return [stride]

    def _choose(self, time_s: float, kind: str, side: str) -> None:
        """Strides are counted by side, so that one foot's sensor is a match for the lower back."""
        self._usable.append((time_s, kind, side))
        while self._usable[0][0] < time_s - self._lately_s:
            self._usable.popleft()
        by_side = Counter(usable[1:] for usable in self._usable).most_common()
        best = best_kind({kind: count for (kind, _), count in reversed(by_side)})
        if best != self._kind:
            self._kind = best
            self._flag.forget()
