"""One test under way: how far it has got, and what it comes to."""

import math

import numpy as np

from gaitlive.online.tug.features import features_of
from gaitlive.online.tug.phases import (
    LEAST_STEPS,
    LONGEST_STANDSTILL_S,
    STOOD_STILL,
    Phases,
    contacts_after,
    split,
)
from gaitlive.online.tug.shifts import Shift
from gaitlive.online.tug.steps import is_on_stairs
from gaitlive.online.tug.track import LONGEST_TEST_S, Span
from gaitlive.online.tug.transfers import (
    CLEAR_SHIFT_M,
    LEAST_DROP_M,
    LEAST_RISE_M,
    Rise,
    is_clear,
    may_sit,
    seated_at_s,
    trace_rise,
)
from gaitlive.online.tug.watch import Awaited, Sight
from gaitlive.stream.messages import TugTest

STAGES = ("rising", "walking out", "turning", "walking back", "sitting down")
PHASES = ("sit_to_walk", "walk_out", "turn", "walk_back", "turn_to_sit")

TURNED_ROUND_DEG = 135

_HEADINGS_DEG = (
    (-35, 35),
    (-35, 35),
    (-TURNED_ROUND_DEG, TURNED_ROUND_DEG),
    (120, 240),
    (-math.inf, math.inf),
)
"""From the heading at the rise: those that each stage ends on leaving."""
_STEPPING_M_S2, _SETTING_OFF_S = 0.25, 5.0
_LONGEST_AT_CHAIR_S = 30.0
_REPEAT = "Repeat the test: sit still, rise, walk to the mark, turn, walk back and sit down."
_MOST_LOST, _MOST_CLIPPED = 0.3, 0.02


class Attempt:
    """Begins with a rise. Whether it was a test is known only when the person has sat down again."""

    def __init__(self, rise: Rise, heading_deg: float, seated_from_s: float) -> None:
        self.rise, self.stage = rise, 0
        self._seated_from_s, self._heading_deg, self._side = seated_from_s, heading_deg, 1.0
        self._sinks_after_s, self._sit_by_s = rise.shift.to_s, math.inf
        self._descent: Shift | None = None
        self._bow: Shift | None = None

    @property
    def is_told(self) -> bool:
        """One that began with only a bow is mostly a stoop, so nothing is said of it unless it is scored."""
        return self.rise.shift.size_m > 0

    @property
    def saw_height(self) -> bool:
        """Whether both the rise and the descent showed as changes of height."""
        return self.is_told and self._descent is not None and self._descent.size_m > 0

    @property
    def at_chair(self) -> bool:
        return self.stage == len(STAGES) - 1

    def awaited(self, sight: Sight, rises_after_s: float) -> Awaited:
        low, high = sorted(self._heading_deg + self._side * deg for deg in _HEADINGS_DEG[self.stage])
        wait_s = 0.0 if self.stage == 0 or self._descent else LONGEST_STANDSTILL_S - sight.calm_for_s
        least_m = (LEAST_RISE_M, LEAST_DROP_M if self.at_chair else CLEAR_SHIFT_M)
        bows_after_s = self._bow.to_s if self._bow else self._sinks_after_s
        if self.is_told and not self.at_chair:
            bows_after_s = math.inf
        after_s, due_s = (rises_after_s, self._sinks_after_s), min(sight.now_s + wait_s, self._sit_by_s)
        return Awaited(after_s, least_m, (low, high), due_s, bows_after_s, self.at_chair)

    def advance(self, sight: Sight) -> tuple[str, ...]:
        """Move on as far as this sight shows, and return the stages that have begun."""
        turned_deg, first = sight.heading_deg - self._heading_deg, self.stage + 1
        if (
            self.stage == 0
            and sight.now_s > self.rise.shift.to_s + 0.4
            and sight.unrest_m_s2 > _STEPPING_M_S2
        ):
            self.stage = 1
        while not self.at_chair and not self._is_on_course(turned_deg):
            self.stage, self._side = self.stage + 1, math.copysign(1.0, turned_deg)
            if self.at_chair:
                self._sinks_after_s = sight.now_s - 1
                self._sit_by_s = sight.now_s + _LONGEST_AT_CHAIR_S
        return STAGES[first : self.stage + 1]

    def _is_on_course(self, turned_deg: float) -> bool:
        low, high = _HEADINGS_DEG[self.stage]
        return low < self._side * turned_deg < high

    def overdue(self, sight: Sight) -> tuple[str, float] | None:
        """Why the attempt has taken too long, if it has, and when it ended."""
        if sight.calm_for_s >= LONGEST_STANDSTILL_S:
            return STOOD_STILL, sight.now_s - sight.calm_for_s
        if sight.now_s >= self._sit_by_s:
            return f"The person had not sat down {_LONGEST_AT_CHAIR_S:g} s after turning again", sight.now_s
        if sight.now_s > self.rise.start_s + LONGEST_TEST_S:
            return f"The person had not sat down again after {LONGEST_TEST_S:g} s", sight.now_s
        return None

    def is_sinking(self, sight: Sight) -> bool:
        """Keep up with the descent. One that has come to nothing in some seconds is forgotten.

        Someone who clearly rose should clearly sink, so their bow at the chair is kept as a last resort.
        """
        self._descent = sight.down or self._descent
        if self.at_chair and sight.bow:
            self._bow = sight.bow
            if self.rise.shift.size_m < CLEAR_SHIFT_M:
                self._descent = self._descent or sight.bow
        if self._descent and sight.now_s > self._descent.to_s + 4:
            self._sinks_after_s, self._descent = self._descent.to_s, None
        return self._descent is not None

    def may_sit(self, sight: Sight) -> bool:
        return self._descent is not None and may_sit(sight, self._descent, at_chair=self.at_chair)

    def seated_at_s(self, span: Span, last_chance: bool) -> float | None:
        if last_chance:
            self._descent = self._descent or self._bow
        if (descent := self._descent) is None:
            return None
        return seated_at_s(span, self.rise, descent, at_chair=self.at_chair, last_chance=last_chance)

    def has_walked(self, span: Span, until_s: float) -> bool:
        if self.at_chair:
            return True
        until_s = min(until_s, self.rise.shift.to_s + LONGEST_STANDSTILL_S + _SETTING_OFF_S)
        return len(contacts_after(span, self.rise, until_s)) >= LEAST_STEPS

    def unscored(self, time_s: float, end_s: float, cause: str, remedy: str = _REPEAT) -> TugTest:
        return TugTest(time_s, self.rise.start_s, end_s, None, None, {}, {}, f"{cause}. {remedy}")

    def scored(
        self, span: Span, end_s: float, time_s: float, walk_m: float, height_m: float
    ) -> TugTest | None:
        """The result, now that the person sits. If they only stood up and sat down, there is none."""
        self.rise = trace_rise(span, self.rise.shift, self._seated_from_s)  # It was found before it was over.
        span = span.between(self.rise.start_s, end_s)
        contacts = contacts_after(span, self.rise, self._descent.from_s + 0.2 if self._descent else end_s)
        if len(contacts) < LEAST_STEPS:
            return None
        if not is_clear(span, self.rise.shift) and is_on_stairs(span, contacts):
            return self.unscored(time_s, end_s, "The person seems to have taken stairs")
        if (lost := float(span.lost.mean())) > _MOST_LOST:
            cause = f"{lost:.0%} of the test's samples were lost"
            return self.unscored(time_s, end_s, cause, "Bring the receiver closer, and repeat the test.")
        if np.maximum(span.acc_clipped, span.gyr_clipped).mean() > _MOST_CLIPPED:
            remedy = "Set it to at least 4 g and 500 deg/s, and repeat the test."
            return self.unscored(time_s, end_s, "The sensor went past its range", remedy)
        phases = split(span, contacts)
        if not isinstance(phases, Phases):
            return self.unscored(time_s, end_s, phases)
        edges_s = span.time_s[[0, phases.walk, phases.turn, phases.back, phases.last_turn, -1]].tolist()
        phases_s = {name: (edges_s[k], edges_s[k + 1]) for k, name in enumerate(PHASES)}
        features = features_of(span, self.rise, phases, walk_m, height_m)
        return TugTest(time_s, edges_s[0], edges_s[-1], *phases_s["turn"], phases_s, features, "", walk_m)
