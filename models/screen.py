"""Feeds the gait screen for fall risk from one kind of site at a time."""

from collections import Counter, deque
from collections.abc import Collection

from msgspec.structs import replace

from gaitlive.models.fall_risk import FallRisk
from gaitlive.models.flag import known
from gaitlive.models.settings import FlagSettings
from gaitlive.stream.messages import Message, Stride
from gaitlive.stream.sites import best_kind, kind_of

MEASURED_BY = {
    "foot": "the feet",
    "belt": "the belts",
    "treadmill": "the force plate",
    "lower_back": "the lower back",
}
"""The kinds of site that give speed and length."""

STRAIGHT_STEPS, STRAIGHT_S = 8, 8.0
"""The cut-offs are for a straight walk, not for a few steps about a room or across a landing.

It takes that many steps or, from the slowest walkers, that long.
"""
MIN_OFF_LEVEL_STEPS = 2
"""A poor sensor takes an odd level stride for one on stairs."""
_TOO_SHORT = f"it takes {STRAIGHT_STEPS} straight, level steps in a row"


class Screen:
    """Takes the best kind that has lately given usable strides, and starts a new window when that changes.

    Strides wait until enough have come in a row: after stairs or running, and from the lower back, which is
    worn all day, in every walk and after every turn.
    """

    def __init__(self, flag: FallRisk, settings: FlagSettings, sites: Collection[str]) -> None:
        self._flag, self._settings = flag, settings
        self._kinds = {kind_of(site) for site in sites} & MEASURED_BY.keys()
        self._kind = best_kind(dict.fromkeys(self._kinds, 1))
        self._usable: deque[Stride] = deque()
        self._held: dict[str, list[Stride]] = {"lower_back": []}
        """The strides that are waiting, of each kind that has to wait."""
        self._off_level: Counter[str] = Counter()
        """For each kind, the latest strides in a row that were not level walking."""
        self._used: set[str] = set()
        """The sites that the flag has rested on."""
        if not self._kinds:
            flag.lacking = "It needs a sensor on a foot or the lower back, or a force plate."

    def add(self, stride: Stride, excluded: str, tripping: bool) -> list[Message]:
        if (kind := kind_of(stride.site)) not in MEASURED_BY:
            return []
        self._kinds.add(kind)
        usable = not excluded and known(stride.speed_m_s, stride.stride_length_m, stride.stride_time_s)
        if usable:
            self._choose(stride)
        restarts = kind == "lower_back" and (stride.start_s is None or stride.turning)
        self._off_level[kind] = 0 if stride.activity == "walking" else self._off_level[kind] + 1
        if restarts or self._off_level[kind] >= MIN_OFF_LEVEL_STEPS:
            self._held[kind] = []
        due = self._release(kind, stride) if usable else [stride]
        if kind != self._kind:
            return []
        self._flag.basis = "" if self._kinds == {"foot"} else f" Measured by {MEASURED_BY[kind]}."
        if not due:
            self._flag.prolong(stride)
        if not due or (restarts and stride.activity == "walking"):
            return self._flag.skip(stride.detected_at_s, _TOO_SHORT)
        self._used.update(each.site for each in due if usable)
        return [message for each in due for message in self._flag.add(each, excluded, tripping)]

    def withdraw(self, site: str, time_s: float) -> list[Message]:
        """Withdraw the flag if it has rested on this faulty sensor."""
        self._usable = deque(stride for stride in self._usable if stride.site != site)
        self._held = {kind: [s for s in held if s.site != site] for kind, held in self._held.items()}
        if site not in self._used:
            return []
        self._used.clear()
        return self._flag.withdraw(time_s)

    def _release(self, kind: str, stride: Stride) -> list[Stride]:
        """Return the usable strides that have waited long enough."""
        if kind not in self._held:
            return [stride]
        held = self._held[kind]
        held.append(stride)
        if len(held) < STRAIGHT_STEPS and sum(each.stride_time_s or 0.0 for each in held) / 2 < STRAIGHT_S:
            return []
        return [replace(each, detected_at_s=stride.detected_at_s) for each in self._held.pop(kind)]

    def _choose(self, stride: Stride) -> None:
        """Strides are counted by side, so that one foot's sensor is a match for the lower back."""
        self._usable.append(stride)
        since_s = stride.detected_at_s - self._settings.lifetime_s(stride.stride_time_s)
        while self._usable[0].detected_at_s < since_s:
            self._usable.popleft()
        by_side = Counter((kind_of(each.site), each.side) for each in self._usable).most_common()
        best = best_kind({kind: count for (kind, _), count in reversed(by_side)})
        if best != self._kind:
            self._kind = best
            self._flag.forget()
