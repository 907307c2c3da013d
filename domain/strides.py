"""Which strides count: one rule for a stride, and one choice among the sensors that saw it."""

import math
from collections import Counter, deque
from collections.abc import Collection

from msgspec.structs import replace

from gaitlive.domain.pauses import Pauses
from gaitlive.stream.messages import Activity, Message, Notice, Stride
from gaitlive.stream.messages.stride import StrideActivity
from gaitlive.stream.sensor_faults import REWIRED
from gaitlive.stream.sites import KINDS, SIDES, Side, kind_of

MIN_QUALITY = 0.4
"""The least share of a stride's samples that are neither lost nor clipped."""
HANDOVER_STRIDES = 3
"""How many strides in a row a sensor may miss before the next best takes over."""

MIN_PAUSE_S, PAUSE_STRIDES = 3.0, 1.5

FIRST_STRIDE = "first stride of a walk"
TURNING = "turning"
LOW_QUALITY = "too many samples lost or clipped"
SENSOR_FAULT = "sensor fault"
NOT_LEVEL_WALKING: dict[StrideActivity, str] = {
    "stairs": "on stairs",
    "running": "running",
    "other": "not walking",
}

UNCOUNTED_ACTIVITIES = ("stairs", "running", "cycling", "other")
"""The person's activities that move the legs, but do not count."""

_STRIDE_ACTIVITIES: dict[str, StrideActivity] = {"stairs": "stairs", "running": "running", "cycling": "other"}


def exclusion_reason(stride: Stride, min_quality: float = MIN_QUALITY) -> str:
    """Return why a stride does not count, or "" for a valid, whole, straight stride of level walking.

    Examples
    --------
    >>> exclusion_reason(Stride("left_foot", "left", 2.1, 1.6, 2.0, start_s=1.0, activity="stairs"))
    'on stairs'
    """
    if stride.invalid:
        return stride.invalid
    if stride.activity != "walking":
        return NOT_LEVEL_WALKING[stride.activity]
    if stride.start_s is None:
        return FIRST_STRIDE
    if stride.turning:
        return TURNING
    return "" if stride.quality >= min_quality else LOW_QUALITY


def counts(stride: Stride) -> bool:
    """Return whether `exclusion_reason` has nothing against a stride."""
    return not exclusion_reason(stride)


def longest_pause_s(stride: Stride) -> float:
    """Return how long after this stride the next may come in an unbroken walk, however slow that is."""
    return max(MIN_PAUSE_S, PAUSE_STRIDES * (stride.stride_time_s or 0.0))


def faulty_site(message: Message) -> str | None:
    """Return the site that an error notice names, which is not to be trusted."""
    return message.site if isinstance(message, Notice) and message.level == "error" else None


def withdrawn_site(message: Message) -> str | None:
    """Return the site whose strides so far may not stand: one that is faulty, or has just been put right."""
    return message.site if isinstance(message, Notice) and message.code == REWIRED else faulty_site(message)


def sees(site: str, side: Side) -> bool:
    """Return whether a sensor at this site can give strides of this leg."""
    return site in (kind_of(site), f"{side}_{kind_of(site)}")


def needs_stand_in(counted: int, with_measure: int) -> bool:
    """Return whether most counted strides lack a measure, so that another sensor's valid strides may give it.

    Shanks give no length, for example, so the lower back's stands in.
    """
    return 2 * with_measure < counted


class StrideContext:
    """Marks strides with what their own sensor cannot know: pauses, and the activity that all sensors show.

    Give it every message, in the order known.
    """

    def __init__(self) -> None:
        self._pauses = Pauses()
        self._activities: deque[Activity] = deque(maxlen=8)

    def mark(self, message: Message) -> Message:
        """Return the message, with ``invalid`` or ``activity`` set if it is a stride that calls for it."""
        message = self._pauses.mark(message)
        if isinstance(message, Activity) and message.site is None:
            self._activities.appendleft(message)
        elif isinstance(message, Stride) and message.activity == "walking":
            then = next((each for each in self._activities if each.since_s < message.initial_contact_s), None)
            if then and then.activity in _STRIDE_ACTIVITIES:
                return replace(message, activity=_STRIDE_ACTIVITIES[then.activity])
        return message


class StrideSelector:
    """Counts each stride of each leg once, from the best sensor that is measuring that leg.

    A sensor that is silent, faulty or losing too many samples yields to the next in ``KINDS``, until it
    measures again. One that finds the person turning or on stairs does not yield.

    Parameters
    ----------
    sites
        Those of the trial, so that a sensor waits for a better one whose first stride is still to come.
    """

    def __init__(self, sites: Collection[str] = ()) -> None:
        self._worn = {side: {kind_of(site) for site in sites if sees(site, side)} for side in SIDES}
        self._unmatched: Counter[tuple[Side, str]] = Counter()
        """For each kind, its strides since a better kind last measured one."""
        self._last: dict[Side, tuple[str, float]] = dict.fromkeys(SIDES, ("", -math.inf))
        """The site and the contact of the last counted stride."""
        self._common_clock = True

    def select(self, message: Message) -> bool:
        """Take any message that `StrideContext` has marked, and return whether it is a counted stride."""
        if isinstance(message, Notice):
            self._note(message)
        if not isinstance(message, Stride) or message.invalid or not message.quality >= MIN_QUALITY:
            return False
        side, kind = message.side, kind_of(message.site)
        rank = KINDS.index(kind)
        self._worn[side].add(kind)
        self._unmatched[side, kind] += self._common_clock
        for lesser in KINDS[rank + 1 :]:
            self._unmatched[side, lesser] = 0
        outranked = not self._worn[side].isdisjoint(KINDS[:rank])
        if (outranked and self._unmatched[side, kind] <= HANDOVER_STRIDES) or not counts(message):
            return False
        assert message.start_s is not None
        last_site, last_contact_s = self._last[side]
        if last_site != message.site and (message.start_s + message.initial_contact_s) / 2 < last_contact_s:
            return False
        self._last[side] = message.site, message.initial_contact_s
        return True

    def _note(self, notice: Notice) -> None:
        if notice.code == "no_common_clock":  # Then no sensor can be seen to have missed a stride.
            self._common_clock = False
        if site := faulty_site(notice):
            for side in SIDES:
                if sees(site, side):
                    self._worn[side].discard(kind_of(site))
