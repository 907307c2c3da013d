"""Finds each Timed Up and Go in a trunk sensor's frames."""

import math
from collections.abc import Collection

import numpy as np

from gaitlive.online.frames import KNOWN_AT, TIME, WIDTH
from gaitlive.online.history import History
from gaitlive.online.kernel import Array
from gaitlive.online.stages import Stretch
from gaitlive.online.trunk.lengths import stride_length_m
from gaitlive.online.tug.attempt import STAGES, TURNED_ROUND_DEG, Attempt
from gaitlive.online.tug.doubts import check_length, no_height
from gaitlive.online.tug.phases import STOOD_STILL
from gaitlive.online.tug.settings import TugSettings
from gaitlive.online.tug.shifts import Shift
from gaitlive.online.tug.steps import is_on_stairs, is_walking
from gaitlive.online.tug.track import KEPT_FRAMES, LONGEST_TEST_S, Span, Track
from gaitlive.online.tug.transfers import CLEAR_SHIFT_M, LEAST_RISE_M, confirm_rise
from gaitlive.online.tug.watch import LOOK, RESTARTED, Awaited, Sight, Watch
from gaitlive.stream.messages import Message, Participant, Stage, TugTest

_LEAD_S = 25.0  # of frames before a rise, for earlier tries and for the gyroscope's bias
_REVIEW_S = 1.5  # after a movement, when it can be measured in full
_LEAST_SECOND_RISE = 0.6  # of the first; less is the bounce of setting off
_SILENCE_S = 0.5  # after which a sensor is given up, without waiting for the other end of the gap
_USUAL_HEIGHT_M = 1.7
_GAP = (
    "The sensor's samples broke off during the test",
    "Check its battery and bring the receiver closer, then repeat the test.",
)
_BEGAN_AGAIN = "The person began again without finishing"
_ENDED = ("The recording ended before the person sat down again", "Record until they have sat for a second.")


class TimedUpAndGo:
    """An ``Analysis`` that gives a ``Stage`` as each test goes on, and a ``TugTest`` when it is over.

    It follows the lower back, or the sternum if there is none. Frames are only kept, until the watch sees
    the trunk move up or down, or turn round after a bow.
    """

    def __init__(self, participant: Participant, sites: Collection[str], settings: TugSettings) -> None:
        self._site = "sternum" if "sternum" in sites and "lower_back" not in sites else "lower_back"
        self._walk_m, self._height_m = settings.walk_m, participant.height_m or _USUAL_HEIGHT_M
        self._backlog, self._newer = History(KEPT_FRAMES, WIDTH), 0
        self._track: Track | None = None
        self._attempt: Attempt | None = None
        self._heard_s = self._unbroken_from_s = self._seated_from_s = -math.inf
        self._rises_after_s = self._doubted_s = self._bows_after_s = -math.inf
        self._bowed: tuple[Shift, float] | None = None
        """The last bow that no change of height came with, and the heading then."""
        self._watch = Watch(self._idle())

    @staticmethod
    def warm_up() -> None:
        frames = np.zeros((2, WIDTH))
        Watch(Awaited((0, 0), (1, 1))).scan(frames, 0)
        span = Track(0.0).extend(frames)
        is_walking(span, 0.0, 0.0)  # With only a sternum, nothing else has loaded the step network.
        is_on_stairs(span, np.arange(3))
        stride_length_m(np.zeros(2), _USUAL_HEIGHT_M)

    def follow(self, stretch: Stretch) -> list[Message]:
        out: list[Message] = []
        if (frames := stretch.rows.get(self._site)) is not None:
            out += self._take(frames)
        if self._attempt and stretch.until_s >= self._heard_s + _SILENCE_S:
            out += self._break_off(self._heard_s + _SILENCE_S, _GAP)
        elif stretch.ended:
            out += self._break_off(float(stretch.until_s), _ENDED)
        return out

    def _take(self, frames: Array) -> list[Message]:
        out: list[Message] = []
        self._backlog.extend(frames)
        done = 0
        while done < len(frames):
            done, why = self._watch.scan(frames, done)
            self._newer = len(frames) - done
            if done:
                self._heard_s = float(frames[done - 1, KNOWN_AT])
            if why == LOOK:
                out += self._look(self._watch.sight())
            elif why == RESTARTED:
                out += self._break_off(min(float(frames[done, KNOWN_AT]), self._heard_s + _SILENCE_S), _GAP)
                self._unbroken_from_s = float(frames[done, TIME])
        return out

    def _span(self) -> Span:
        """The movement up to the frame last scanned."""
        frames = self._backlog.recent(self._newer)
        self._track = self._track or self._track_for(frames[-1, TIME])
        return self._track.extend(frames)

    def _track_for(self, rise_s: float) -> Track:
        return Track(max(self._unbroken_from_s, rise_s - _LEAD_S))

    def _idle(self) -> Awaited:
        heading_deg, within_deg = (self._bowed[1], TURNED_ROUND_DEG) if self._bowed else (0.0, math.inf)
        return Awaited(
            (self._rises_after_s, self._seated_from_s),
            (LEAST_RISE_M, CLEAR_SHIFT_M),
            (heading_deg - within_deg, heading_deg + within_deg),
            bows_after_s=max(self._bows_after_s, self._seated_from_s),
        )

    def _look(self, sight: Sight) -> list[Message]:
        out: list[Message] = []
        if sight.bow and not (self._attempt and (self._attempt.is_told or self._attempt.at_chair)):
            self._attempt, self._bowed, self._bows_after_s = None, (sight.bow, sight.heading_deg), sight.now_s
        sinking = self._attempt is not None and self._attempt.is_sinking(sight)
        if self._attempt:
            out += self._follow_attempt(self._attempt, sight)
        elif sight.down and not sight.up and 0 < sight.now_s - sight.down.to_s - _REVIEW_S < 0.5:
            # Not later: as a rise begins, the drift's fit makes a descent of whatever came before it.
            self._seated_from_s = sight.down.to_s
        if sight.up and not sinking:
            out += self._consider_rise(sight.up, sight)
        if self._bowed and abs(sight.heading_deg - self._bowed[1]) >= TURNED_ROUND_DEG:
            self._consider_bow(*self._bowed, sight)
        if self._attempt:
            self._watch.expect(self._attempt.awaited(sight, self._rises_after_s))
        else:
            self._track = None
            self._watch.expect(self._idle())
        return out

    def _consider_rise(self, shift: Shift, sight: Sight) -> list[Message]:
        """A movement upward is judged when it is first seen, and again when it can be measured in full."""
        before, time_s = self._attempt, self._heard_s
        if complete := sight.now_s > shift.to_s + _REVIEW_S:
            self._rises_after_s = shift.to_s
        if before and shift.from_s < before.rise.shift.to_s:
            before.rise = before.rise._replace(shift=shift)
            return []
        if shift.from_s < self._doubted_s and not complete:
            return []
        self._doubted_s, span = shift.to_s, self._span()
        if (rise := confirm_rise(span, shift, self._seated_from_s)) is None:
            return []
        out: list[Message] = []
        if before and before.has_walked(span, rise.start_s):
            if shift.size_m < CLEAR_SHIFT_M or not rise.bowed:
                return []
            out += self._give_up(before, time_s, before.unscored(time_s, rise.start_s, _BEGAN_AGAIN))
        elif before and shift.size_m < _LEAST_SECOND_RISE * before.rise.shift.size_m:
            return []
        if not self._attempt or self._attempt.stage:
            out.append(Stage(time_s, "tug", STAGES[0], rise.start_s))
        turned_deg = float(span.heading_deg[-1] - span.heading_deg[span.at(shift.to_s)])
        self._attempt, self._bowed = Attempt(rise, sight.heading_deg - turned_deg, self._seated_from_s), None
        return out

    def _consider_bow(self, bow: Shift, heading_deg: float, sight: Sight) -> None:
        """Bows are common, so one is judged only when the person has since turned round."""
        self._bowed = None
        if sight.now_s < bow.from_s + LONGEST_TEST_S / 2:
            self._track = self._track_for(bow.from_s)
            if rise := confirm_rise(self._span(), bow, self._seated_from_s):
                self._attempt = Attempt(rise, heading_deg, self._seated_from_s)
                self._attempt.advance(sight)

    def _follow_attempt(self, attempt: Attempt, sight: Sight) -> list[Message]:
        time_s = self._heard_s
        if stages := attempt.advance(sight):
            return [Stage(time_s, "tug", stage, time_s) for stage in stages if attempt.is_told]
        seated_s = attempt.seated_at_s(self._span(), last_chance=False) if attempt.may_sit(sight) else None
        if seated_s is not None:
            return self._sit(attempt, time_s, seated_s)
        if (overdue := attempt.overdue(sight)) is None:
            return []
        cause, end_s = overdue
        walked = attempt.is_told and attempt.has_walked(self._span(), end_s)
        close = self._give_up if cause == STOOD_STILL else self._close  # Whoever still moves has not sat.
        return close(attempt, time_s, attempt.unscored(time_s, end_s, cause) if walked else None)

    def _give_up(self, attempt: Attempt, time_s: float, unscored: TugTest | None) -> list[Message]:
        """Close the attempt as failed, unless there is a sign that the person did sit down."""
        end_s = attempt.seated_at_s(self._span(), last_chance=True)
        return self._close(attempt, time_s, unscored) if end_s is None else self._sit(attempt, time_s, end_s)

    def _sit(self, attempt: Attempt, time_s: float, end_s: float) -> list[Message]:
        test = attempt.scored(self._span(), end_s, time_s, self._walk_m, self._height_m)
        self._rises_after_s = end_s
        self._watch.note_seated()
        if test is None or (test.reason and not attempt.is_told):
            return self._close(attempt, time_s, None)
        self._seated_from_s = end_s
        test, doubts = check_length(test, self._site)
        doubts += [] if attempt.saw_height or test.reason else [no_height(test, self._site)]
        return [*doubts, *self._close(attempt, time_s, test)]

    def _break_off(self, time_s: float, why: tuple[str, str]) -> list[Message]:
        """No more frames follow on from those scanned."""
        out: list[Message] = []
        if attempt := self._attempt:
            attempt.is_sinking(self._watch.last_sight())
            out = self._give_up(attempt, time_s, attempt.unscored(time_s, self._heard_s, *why))
        self._track = self._bowed = None
        self._watch.expect(self._idle())
        return out

    def _close(self, attempt: Attempt, time_s: float, test: TugTest | None) -> list[Message]:
        self._attempt, self._bows_after_s = None, time_s
        if not attempt.is_told:
            return [test] if test and not test.reason else []
        return [*([test] if test else []), Stage(time_s, "tug", "", time_s)]
