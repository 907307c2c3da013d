"""One foot's stages in a row, and the messages that its changes of phase call for."""

from functools import cache
from importlib.resources import files

import msgspec
import numpy as np

from gaitlive.online import hmm
from gaitlive.online.foot import motion as motion_columns
from gaitlive.online.foot.motion import MotionTracker
from gaitlive.online.foot.observations import FLAT, LOAD, PUSH, REST, SWING, Observer
from gaitlive.online.foot.strides import Landmarks, StrideMeter
from gaitlive.online.frames import FRAME_S, KNOWN_AT, TIME, WIDTH
from gaitlive.online.history import History
from gaitlive.online.kernel import Array
from gaitlive.stream.messages import Event, EventName, Message, Participant, Phase, PhaseName
from gaitlive.stream.sites import FEET

CERTAINTY = (0.9, 0.9, 0.9, 0.9, 0.9)
"""The probability at which each phase is announced. More is surer, and later."""

_LONGEST_STANCE_S, _LONGEST_SWING_S = 4.0, 2.5
_HISTORY_FRAMES = 1200


@cache
def shipped_model() -> hmm.Model:
    """The parameters that ``python -m fitting.foot_phases`` writes."""
    return msgspec.json.decode((files(__package__) / "phases.json").read_bytes(), type=hmm.Model)


class FootProcessor:
    """Turns a foot's frames into its phases, events and strides."""

    def __init__(self, site: str, participant: Participant) -> None:
        self._site, self._side = site, FEET[site]
        self._tracker, self._observer = MotionTracker(), Observer()
        self._decoder = hmm.Decoder(shipped_model(), CERTAINTY)
        self._meter = StrideMeter(site, participant)
        self._frames = History(_HISTORY_FRAMES, WIDTH)
        self._motion = History(_HISTORY_FRAMES, motion_columns.WIDTH)
        self._phase = hmm.UNKNOWN
        self._announced: PhaseName | None = None
        self._began_s: dict[int, float] = {}
        self._last_contact_s: float | None = None

    def process(self, frames: Array) -> list[Message]:
        messages: list[Message] = []
        if not len(frames):
            return messages
        if self._announced is None:
            self._announce("unknown", float(frames[0, TIME]), float(frames[0, KNOWN_AT]), messages)
        motion = self._tracker.process(frames)
        changes = self._decoder.process(*self._observer.process(motion))
        self._frames.extend(frames)
        self._motion.extend(motion)
        for frame, phase, age in changes.tolist():
            middle_s, known_at_s = frames[int(frame), TIME : KNOWN_AT + 1].tolist()
            time_s = middle_s + (0.5 - age) * FRAME_S
            self._enter(int(phase), time_s, known_at_s, len(frames) - 1 - int(frame), messages)
        return messages

    def finish(self) -> list[Message]:
        """The stride that has landed but not yet come flat, if there is one."""
        messages: list[Message] = []
        if self._phase == LOAD:
            known_at_s = float(self._frames.recent(0)[-1, KNOWN_AT])
            self._add_stride(known_at_s, 0, "the recording ends before foot-flat", messages)
        return messages

    def _enter(
        self, phase: int, time_s: float, known_at_s: float, newer: int, messages: list[Message]
    ) -> None:
        """Act on a change of phase that was decided ``newer`` frames before the newest."""
        before, self._phase = self._phase, phase
        event: EventName | None = None
        if phase == PUSH:
            event = "heel_off"
        elif phase == SWING:
            event = "toe_off"
        elif phase == LOAD:
            event = "initial_contact"
        elif phase == FLAT and before == LOAD:
            event = "foot_flat"
            self._add_stride(known_at_s, newer, "", messages)
            self._last_contact_s = self._began_s[LOAD]
        elif phase == REST:
            self._announce("rest", time_s, known_at_s, messages)
            self._last_contact_s = None
        elif phase == hmm.UNKNOWN:
            time_s = float(self._frames.recent(newer + 1)[-1, TIME]) + FRAME_S / 2
            if before == LOAD:
                self._add_stride(known_at_s, newer + 1, "signal lost before foot-flat", messages)
            self._announce("unknown", time_s, known_at_s, messages)
            self._last_contact_s = None
        if event:
            messages.append(Event(self._site, self._side, known_at_s, event, time_s))
        if phase in (SWING, LOAD) or before == hmm.UNKNOWN:
            self._announce("swing" if phase == SWING else "stance", time_s, known_at_s, messages)
        self._began_s[phase] = time_s

    def _announce(self, phase: PhaseName, time_s: float, known_at_s: float, messages: list[Message]) -> None:
        if phase != self._announced:
            self._announced = phase
            messages.append(Phase(self._site, self._side, known_at_s, phase, time_s))

    def _add_stride(self, known_at_s: float, newer: int, cut: str, messages: list[Message]) -> None:
        flat_s, heel_off_s, toe_off_s, contact_s = (
            self._began_s[phase] for phase in (FLAT, PUSH, SWING, LOAD)
        )
        start_s = self._last_contact_s
        if start_s is not None and toe_off_s - start_s > _LONGEST_STANCE_S:
            start_s = None
        if contact_s - toe_off_s <= _LONGEST_SWING_S:
            marks = Landmarks(
                start_s, flat_s, max(heel_off_s, toe_off_s - _LONGEST_STANCE_S), toe_off_s, contact_s
            )
            frames, motion = self._frames.recent(newer), self._motion.recent(newer)
            messages.append(self._meter.measure(marks, frames, motion, known_at_s, cut))
