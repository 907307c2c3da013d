"""One foot's stages in a row, and the messages that its changes of phase call for."""

import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import msgspec
import numpy as np

from gaitlive.online import hmm
from gaitlive.online.foot.activity import PEDALLING, RUNNING, ActivityMonitor
from gaitlive.online.foot.contact import ContactTimer
from gaitlive.online.foot.gates import FLAT, LOAD, PUSH, REST, SWING, Gates
from gaitlive.online.foot.motion import WIDTH as MOTION_WIDTH
from gaitlive.online.foot.motion import MotionTracker
from gaitlive.online.foot.observations import Observer
from gaitlive.online.foot.steps import StepCheck
from gaitlive.online.foot.strides import Landmarks, StrideMeter
from gaitlive.online.frames import FRAME_S, KNOWN_AT, TIME
from gaitlive.online.frames import WIDTH as FRAME_WIDTH
from gaitlive.online.history import History
from gaitlive.online.kernel import Array
from gaitlive.online.rhythm import RestTimer
from gaitlive.online.stride_rules import LONGEST_STANCE_S
from gaitlive.stream.messages import Activity, Event, EventName, Message, Participant, Phase, PhaseName
from gaitlive.stream.messages.gait import ActivityName
from gaitlive.stream.sites import FEET

CERTAINTY = {FLAT: 0.9, PUSH: 0.65, SWING: 0.9, LOAD: 0.55, REST: 0.9}
"""The probability at which each phase is announced. More is surer, and later."""

_HISTORY_FRAMES = 1200  # holds the longest stance, swing and landing
_LANDING_S, _MAX_LOOKBACK_S = 0.4, 3.0  # what StepCheck sees before foot-flat, and before toe-off
_SITE_CHECK_S = 1.0
_COASTING_S = 20.0  # a longer pause in pedalling ends the cycling
_RECOGNITION_S = 1.3  # about how long pedalling or running has lasted when it is recognised


@cache
def shipped_model() -> hmm.HmmParameters:
    """The parameters that ``python -m fitting.foot_phases`` writes."""
    return msgspec.json.decode((files(__package__) / "phases.json").read_bytes(), type=hmm.HmmParameters)


class _Now(NamedTuple):
    """The frame that decides something: its time, when it was known, and how many newer ones have come."""

    time_s: float
    known_at_s: float
    newer: int

    @classmethod
    def at(cls, frames: Array, index: int) -> "_Now":
        return cls(frames.item(index, TIME), frames.item(index, KNOWN_AT), len(frames) - 1 - index)


class FootProcessor:
    """Turns a foot's frames into its phases, events and strides.

    Movements that are no steps give no events, and so no triggers: those of a foot that is running or on a
    pedal, and those that `StepCheck` refuses.
    """

    def __init__(self, site: str, participant: Participant, model: hmm.HmmParameters | None = None) -> None:
        self._site, self._side = site, FEET[site]
        self._tracker, self._observer, self._gates = MotionTracker(), Observer(), Gates()
        self._decoder, self._monitor = hmm.Decoder(model or shipped_model(), CERTAINTY), ActivityMonitor()
        self._timer, self._meter = ContactTimer(), StrideMeter(site, participant)
        self._steps, self._rest = StepCheck(), RestTimer()
        self._frames = History(_HISTORY_FRAMES, FRAME_WIDTH)
        self._motion = History(_HISTORY_FRAMES, MOTION_WIDTH)
        self._phase = hmm.UNKNOWN
        self._announced: PhaseName | None = None
        self._activity: ActivityName = "other"
        self._is_step = self._has_landed = False  # of the movement under way
        self._is_pedalling = self._is_on_pedal = False
        self._pedalled_s = self._contact_s = -math.inf
        self._flat_s = self._heel_off_s = self._toe_off_s = 0.0
        self._start_s: float | None = None  # the contact that began this stance, within an unbroken walk
        self._landed: Landmarks | None = None  # the stride that is waiting for its foot-flat
        self._due_s = dict.fromkeys(("site check", "rest", "end of cycling"), math.inf)
        self._out: list[Message] = []

    def process(self, frames: Array) -> list[Message]:
        self._out = []
        if not len(frames):
            return self._out
        if self._announced is None:
            self._announce("unknown", frames.item(0, TIME) - FRAME_S / 2, frames.item(0, KNOWN_AT))
            self._due_s["site check"] = frames.item(0, TIME) + _SITE_CHECK_S
        motion = self._tracker.process(frames)
        changes = self._decoder.process(self._observer.process(motion), self._gates.process(motion)).tolist()
        if modes := self._monitor.process(frames).tolist():
            changes = sorted(modes + changes, key=lambda change: change[0])
        self._frames.extend(frames)
        self._motion.extend(motion)
        for frame, state, *age in changes:  # Only a change of phase has an age.
            now = _Now.at(frames, int(frame))
            self._keep_time(frames, now.time_s)
            if age:
                self._enter(int(state), now.time_s + (0.5 - age[0]) * FRAME_S, now)
            else:
                self._change_mode(int(state), now)
        self._keep_time(frames, frames.item(-1, TIME))
        return self._out

    @staticmethod
    def warm_up() -> None:
        """Run the kernels that otherwise first run when a stride ends."""
        frames, motion = np.zeros((100, FRAME_WIDTH)), np.zeros((100, MOTION_WIDTH))
        ContactTimer().time(motion, 0.0, -0.5, -0.1)
        StepCheck().begin(frames, motion, False)
        StepCheck().end(motion)
        marks = Landmarks(-0.9, -0.8, -0.6, -0.5, -0.1)
        StrideMeter("left_foot", Participant()).measure(marks, frames, motion, 0.0, "")

    def finish(self, time_s: float) -> list[Message]:
        """The stride that has landed but not yet come flat, if there is one."""
        self._out = []
        self._publish_stride(time_s, 0, "the recording ends before foot-flat")
        return self._out

    def _keep_time(self, frames: Array, until_s: float) -> None:
        """Do what falls due by the frame at ``until_s``, each at the first frame that reaches its time."""
        while (due_s := min(self._due_s.values())) <= until_s:
            task = min(self._due_s, key=self._due_s.__getitem__)
            now = _Now.at(frames, int(frames[:, TIME].searchsorted(due_s)))
            self._due_s[task] = math.inf
            if task == "site check":
                self._due_s[task] = now.time_s + _SITE_CHECK_S
                if not self._is_muted:
                    recent = self._frames.recent(now.newer), self._motion.recent(now.newer)
                    self._out += self._meter.check_site(*recent, now.known_at_s)
            elif task == "rest":
                self._come_to_rest(now.time_s, now)
            else:
                self._report("other", self._pedalled_s, now)

    def _enter(self, phase: int, time_s: float, now: _Now) -> None:
        """Act on a change of phase that happened at ``time_s``."""
        self._phase = phase
        if phase == PUSH:
            self._heel_off_s = time_s
            if not self._is_muted:
                self._emit("heel_off", time_s, now)
        elif phase == SWING:
            self._take_off(time_s, now)
        elif phase == LOAD:
            self._land(time_s, now)
        elif phase == FLAT:
            self._lie_flat(time_s, now)
        elif phase == REST:
            self._due_s["rest"] = self._contact_s + self._rest.limit_s
            if self._due_s["rest"] <= now.time_s:
                self._due_s["rest"] = math.inf
                self._come_to_rest(time_s, now)
        else:
            self._steps.forget()
            lost_s = self._frames.recent(now.newer + 1).item(-1, TIME) + FRAME_S / 2
            self._interrupt("signal lost before foot-flat", lost_s, now._replace(newer=now.newer + 1))

    @property
    def _is_muted(self) -> bool:
        return self._is_on_pedal or self._activity == "running"

    def _since(self, time_s: float, now: _Now) -> Array:
        """The motion from then until now."""
        return self._motion.recent(now.newer)[-1 - round((now.time_s - time_s) / FRAME_S) :]

    def _take_off(self, time_s: float, now: _Now) -> None:
        self._toe_off_s = time_s
        is_walking = self._announced != "rest" and time_s - self._contact_s <= self._rest.max_stance_s
        if not is_walking:
            self._start_s = None
        stance = self._since(max(self._flat_s - _LANDING_S, time_s - _MAX_LOOKBACK_S), now)
        is_step = self._steps.begin(self._frames.recent(now.newer), stance, is_walking)
        self._is_step = is_step and not self._is_muted
        if self._is_step:
            self._emit("toe_off", time_s, now)
            self._announce("swing", time_s, now.known_at_s)
        elif self._announced == "stance":
            self._announce("stance", time_s, now.known_at_s)  # ends what its heel-off switched on

    def _land(self, time_s: float, now: _Now) -> None:
        contact_s = self._timer.time(self._motion.recent(now.newer), now.time_s, self._toe_off_s, time_s)
        start_s, self._start_s, self._has_landed = self._start_s, None, contact_s is not None
        if not self._is_step:
            return
        if contact_s is not None:
            self._rest.add(self._toe_off_s - self._contact_s)
            self._start_s = self._contact_s = contact_s
            heel_off_s = max(self._heel_off_s, self._toe_off_s - LONGEST_STANCE_S)
            self._landed = Landmarks(start_s, self._flat_s, heel_off_s, self._toe_off_s, contact_s)
            self._emit("initial_contact", contact_s, now)
        self._announce("stance", time_s if contact_s is None else contact_s, now.known_at_s)

    def _lie_flat(self, time_s: float, now: _Now) -> None:
        self._flat_s = time_s
        if self._has_landed:
            self._has_landed = False
            walks = self._steps.end(self._since(self._toe_off_s, now))
            if walks and self._is_on_pedal and not self._is_pedalling and self._pedalled_s < self._toe_off_s:
                self._is_on_pedal = False
                self._report("other", self._pedalled_s, now)
        if self._landed:
            self._publish_stride(now.known_at_s, now.newer, "")
            self._emit("foot_flat", time_s, now)
        elif self._announced != "rest" and not self._is_muted:
            self._announce("stance", time_s, now.known_at_s)  # tracking has begun, or a heel has come down

    def _come_to_rest(self, time_s: float, now: _Now) -> None:
        if self._phase == REST and self._announced != "rest":
            self._start_s = None
            self._steps.rest()
            self._announce("rest", time_s, now.known_at_s)

    def _change_mode(self, mode: int, now: _Now) -> None:
        if self._is_pedalling:
            self._pedalled_s, self._due_s["end of cycling"] = now.time_s, now.time_s + _COASTING_S
        self._is_pedalling = mode == PEDALLING
        if mode in (PEDALLING, RUNNING):
            self._is_on_pedal, self._due_s["end of cycling"] = self._is_pedalling, math.inf
            self._report("cycling" if self._is_pedalling else "running", now.time_s - _RECOGNITION_S, now)
            self._steps.forget()
            self._interrupt("no foot-flat followed", now.time_s, now)
        elif self._activity == "running":
            self._report("other", now.time_s, now)

    def _interrupt(self, cause: str, time_s: float, now: _Now) -> None:
        """End the walk, and with it any stimulation."""
        self._start_s, self._contact_s, self._is_step, self._has_landed = None, -math.inf, False, False
        self._publish_stride(now.known_at_s, now.newer, cause)
        if self._announced != "unknown":
            self._announce("unknown", time_s, now.known_at_s)

    def _emit(self, event: EventName, time_s: float, now: _Now) -> None:
        self._out.append(Event(self._site, self._side, now.known_at_s, event, time_s))

    def _announce(self, phase: PhaseName, time_s: float, known_at_s: float) -> None:
        self._announced = phase
        self._out.append(Phase(self._site, self._side, known_at_s, phase, time_s))

    def _report(self, activity: ActivityName, since_s: float, now: _Now) -> None:
        if activity != self._activity:
            self._activity = activity
            self._out.append(Activity(now.known_at_s, self._site, activity, since_s))

    def _publish_stride(self, known_at_s: float, newer: int, cut: str) -> None:
        if self._landed:
            frames, motion = self._frames.recent(newer), self._motion.recent(newer)
            self._out += self._meter.measure(self._landed, frames, motion, known_at_s, cut)
            self._landed = None
