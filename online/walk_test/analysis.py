"""Follows a walk test from its first step to the end of its six minutes."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from gaitlive.domain.clinical_tests import DISTANCE
from gaitlive.online.frames import FRAME_S, KNOWN_AT, TIME, WIDTH
from gaitlive.online.history import History
from gaitlive.online.stages import Stretch
from gaitlive.online.walk_test import quality
from gaitlive.online.walk_test.distance import STOPPED_S, TEST_S, Course
from gaitlive.online.walk_test.passes import Pass, Straight, Trunk
from gaitlive.online.walk_test.result import result
from gaitlive.online.walk_test.settings import WalkTestSettings
from gaitlive.stream.messages import Entry, Health, Message, Notice, Participant, Stage, Stride, Summary, Turn
from gaitlive.stream.sites import CLOCK_FAULTS, KINDS, kind_of

_SITE = "lower_back"
_LEAST_RATE_HZ = 72.0  # a nominal 75 Hz on a slow clock
_USUAL_SWING_S = 0.4
_KEPT_PASSES = 100
_LAST_STRIDE_S = 0.9  # how long the end waits for it
_OVERDUE = 1.1  # times the longer of the last two steps, after which the result is updated
_LONGEST_DISTANCE_M = 1500.0


class WalkTest:
    """The summary ``walk_test``. A trial holds one test, which begins with its first walk."""

    def __init__(self, participant: Participant, sites: Collection[str], settings: WalkTestSettings) -> None:
        self._participant, self._corridor_m, self._worn = participant, settings.corridor_m, _SITE in sites
        self._frames = History(round((TEST_S + 10) / FRAME_S), WIDTH)
        self._newest = np.empty((0, WIDTH))
        self._rates_hz: dict[str, float] = {}
        self._too_slow: dict[str, float] = {}
        self._common_clock = True
        self._entered: float | str | None = None
        self._course: Course | None = None
        self._straight: Straight | None = None
        self._earlier: deque[Pass] = deque(maxlen=_KEPT_PASSES)
        self._shown: list[Pass] = []
        self._pause_at_s = self._due_s = math.inf  # Before the second, there is nothing to wait for.
        self._shortfall: str | None = None
        """Of the distance, once the test is over."""

    @staticmethod
    def warm_up() -> None:
        quality.warm_up()

    def follow(self, stretch: Stretch) -> list[Message]:
        self._worn = self._worn or _SITE in stretch.rows
        out: list[Message] = []
        if self._shortfall is None:
            self._newest = stretch.rows.get(_SITE, self._newest[:0])
            if len(self._newest):
                self._frames.extend(self._newest)
        for message in stretch.messages:
            if self._shortfall is None and (now_s := message.known_at_s) > self._due_s:
                out += self._wait(math.nextafter(now_s, -math.inf))
            if isinstance(message, Stride):
                out += self._step(message)
            elif isinstance(message, (Health, Turn, Entry, Notice)):
                out += self._take(message)
        out += self._wait(stretch.until_s)
        if stretch.ended and not self._worn:
            reason = "The walk test needs a sensor on the lower back. Add one, and one on each shank."
            out.append(
                Summary(stretch.until_s, "walk_test", {"features": {}, "reason": reason, "passes": []})
            )
        elif stretch.ended and self._shortfall is None:
            out += self._finish(stretch.until_s)
        return out

    def _take(self, message: Turn | Health | Entry | Notice) -> list[Message]:
        now_s = message.known_at_s
        if isinstance(message, Entry) and message.name == DISTANCE:
            self._entered = message.value
            return [self._summary(now_s)] if self._shown or self._shortfall is not None else []
        if self._shortfall is not None:
            return []
        if isinstance(message, Health) and message.rate_hz and kind_of(message.site) in KINDS:
            self._rates_hz[message.site] = message.rate_hz
            self._too_slow.pop(message.site, None)
            if message.rate_hz < _LEAST_RATE_HZ:
                self._too_slow[message.site] = message.rate_hz
        elif isinstance(message, Notice) and message.code in CLOCK_FAULTS:
            self._common_clock = False
        elif isinstance(message, Turn) and self._course and self._straight:
            self._course.turn(message)
            self._straight.measure(self._trunk(now_s), message.start_s, at_turn=True)
            self._earlier += self._straight.passes
            self._straight = self._straight.after_turn(message.end_s)
            return self._news(now_s)
        return []

    def _step(self, stride: Stride) -> list[Message]:
        heard = _SITE in self._rates_hz and (self._common_clock or stride.site == _SITE)
        if not heard or self._shortfall is not None:
            return []
        out: list[Message] = []
        now_s, contact_s, course = stride.detected_at_s, stride.initial_contact_s, self._course
        if not (course and self._straight) or contact_s - course.last_contact_s > STOPPED_S:
            start_s = contact_s - _USUAL_SWING_S if stride.toe_off_s is None else stride.toe_off_s
            if not (course and course.begun):
                course = self._course = Course(start_s)
            if self._straight:
                self._straight.measure(self._trunk(now_s))
                self._earlier += self._straight.passes
            self._straight = Straight(start_s, after_turn=False)
            out += self._news(now_s)
        if course.add(stride):
            self._pause_at_s = now_s + _OVERDUE * course.longer_step_s
            self._due_s = min(self._pause_at_s, course.end_s)
        too_slow = _SITE in self._too_slow or stride.site in self._too_slow
        if contact_s <= course.end_s and not too_slow and self._straight.add(stride):
            self._straight.measure(self._trunk(now_s))
            out += self._news(now_s)
        return out

    def _wait(self, until_s: float) -> list[Message]:
        """What follows from nothing more being known by then."""
        if not (self._course and self._straight) or self._shortfall is not None:
            return []
        out: list[Message] = []
        over_at_s = self._course.end_s + _LAST_STRIDE_S
        if (now_s := self._pause_at_s) <= min(until_s, over_at_s):
            self._pause_at_s = math.inf
            self._straight.measure(self._trunk(now_s))
            out += self._news(now_s)
        return out + (self._finish(over_at_s) if self._course.begun and over_at_s <= until_s else [])

    def _finish(self, now_s: float) -> list[Message]:
        self._shortfall = "there was no walk"
        if self._course and self._straight:
            trunk = self._trunk(now_s)
            self._straight.measure(trunk)
            first, last = trunk.frames[:, TIME].searchsorted([self._course.start_s, self._course.end_s])
            self._shortfall = self._course.shortfall(now_s, TEST_S - (last - first) * FRAME_S)
        stages: list[Message] = [Stage(now_s, "walk_test", "", now_s)] if self._shown else []
        self._shown = self._passes()
        return [*stages, self._summary(now_s)]

    def _trunk(self, now_s: float) -> Trunk:
        later = len(self._newest) - int(self._newest[:, KNOWN_AT].searchsorted(now_s, "right"))
        return Trunk(self._frames.recent(later), self._rates_hz[_SITE])

    def _passes(self) -> list[Pass]:
        return [*self._earlier, *self._straight.passes] if self._straight else []

    def _news(self, now_s: float) -> list[Message]:
        passes = self._passes()
        if passes == self._shown or not self._course:
            return []
        self._shown = passes
        stage = f"{len(passes)} {'pass' if len(passes) == 1 else 'passes'}"
        return [Stage(now_s, "walk_test", stage, self._course.start_s), self._summary(now_s)]

    def _summary(self, now_s: float) -> Summary:
        course = self._course
        walked_m, source = course.distance(self._corridor_m) if course else (None, None)
        faults = [
            f"{site} delivers {hz:.0f} samples a second, too few for the walk test. Set it to 75 Hz or more."
            for site, hz in sorted(self._too_slow.items())
            if not any("swing_time_s" in done.features for done in self._shown)
        ]
        if not self._common_clock:
            faults.append("The sensors share no clock, so only the lower back counts. Record them together.")
        distance_m, cause = None, self._shortfall
        if isinstance(self._entered, int | float) and 0 < self._entered <= _LONGEST_DISTANCE_M:
            distance_m, source = float(self._entered), "entry"
        elif self._entered is not None:
            faults.append(f"Enter the distance as a number of metres, up to {_LONGEST_DISTANCE_M:.0f}.")
        elif cause is None:
            faults.append("The distance is known once the six minutes are over.")
        elif cause or walked_m is None:
            cause = cause or "no sensor measured the length of nearly every stride"
            faults.append(
                f"The distance is unknown: {cause}. Walk for six minutes, or enter the measured distance."
            )
        else:
            distance_m = walked_m
        content = result(self._participant, self._shown, distance_m, faults) | {
            "start_s": course.start_s if course else None,
            "walking_s": course.walking_s if course else 0.0,
            "walked_m": walked_m,
            "turns": course.turns if course else 0,
            "distance_from": source,
            "finished": self._shortfall is not None,
        }
        return Summary(now_s, "walk_test", content)
