"""The timing of a leg's last few strides, and what it lets us expect."""

from collections import deque
from statistics import median, median_low

from gaitlive.online.stride_rules import LONGEST_STANCE_S
from gaitlive.stream.messages import Event, EventName

_STRIDES = 3
_STEADY_S = 0.12  # intervals that differ by more than this predict nothing
_MAX_CYCLE_S, _ASSUMED_CYCLE_S, _MAX_WAIT_CYCLES = LONGEST_STANCE_S + 1.5, 2.0, 1.2
_STANCES, _MIN_REST_S, _REST_STANCES = 5, 2.0, 2.0


class RestTimer:
    """Tells a stance from a rest, by the leg's own last stances.

    Those that were taken for rests count too, so the slowest walker's rhythm is learned from one stride.
    """

    def __init__(self) -> None:
        self._stances_s: deque[float] = deque(maxlen=_STANCES)
        self.limit_s = _MIN_REST_S
        """How long after its contact a foot that has not left the ground is at rest."""

    @property
    def max_stance_s(self) -> float:
        """The swing after a longer stance is the first of a new walk, even if the leg never came to rest."""
        return min(1.5 * self.limit_s, LONGEST_STANCE_S)

    def add(self, stance_s: float) -> None:
        """Take the time from a contact to the next toe-off."""
        if stance_s < LONGEST_STANCE_S:
            self._stances_s.append(stance_s)
            self.limit_s = min(
                max(_REST_STANCES * median_low(self._stances_s), _MIN_REST_S), LONGEST_STANCE_S
            )


class Rhythm:
    """Takes the events of one unbroken walk."""

    def __init__(self, cycle: tuple[EventName, ...]) -> None:
        self.next_event = dict(zip(cycle, (*cycle[1:], cycle[0]), strict=True))
        self.cycle_s: float | None = None
        self._last: Event | None = None
        self._contact_s: float | None = None
        self._cycles_s: deque[float] = deque(maxlen=_STRIDES)
        self._intervals_s = {name: deque[float](maxlen=_STRIDES) for name in cycle}

    def add(self, event: Event) -> None:
        if self._last and self.next_event[self._last.event] == event.event:
            self._intervals_s[self._last.event].append(event.time_s - self._last.time_s)
        if event.event == "initial_contact":
            if self._contact_s is not None and event.time_s - self._contact_s < _MAX_CYCLE_S:
                self._cycles_s.append(event.time_s - self._contact_s)
                self.cycle_s = median(self._cycles_s)
            self._contact_s = event.time_s
        self._last = event

    def is_walking(self, now_s: float) -> bool:
        """Whether the foot landed recently enough for its next step to be due."""
        longest_s = _MAX_WAIT_CYCLES * (self.cycle_s or _ASSUMED_CYCLE_S)
        return self._contact_s is not None and now_s - self._contact_s < longest_s

    def has_just_landed(self, now_s: float) -> bool:
        last = self._last
        return last is not None and last.event == "initial_contact" and last.detected_at_s == now_s

    def predict(self, event: Event) -> float | None:
        """When the event after this one will happen, if the last strides agree."""
        intervals_s = self._intervals_s[event.event]
        if len(intervals_s) < _STRIDES or max(intervals_s) - min(intervals_s) > _STEADY_S:
            return None
        return event.time_s + median(intervals_s)
