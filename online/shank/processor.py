"""One shank's stages in a row, and the messages that its changes of phase call for."""

import math

import numpy as np

from gaitlive.online.frames import FRAME_S, KNOWN_AT, TIME
from gaitlive.online.history import History
from gaitlive.online.kernel import Array
from gaitlive.online.rhythm import RestTimer
from gaitlive.online.shank.motion import INTENSITY, YAW_RATE
from gaitlive.online.shank.phases import CONTACT, STANCE, SWING, UNKNOWN
from gaitlive.online.shank.strides import WIDTH, StrideBuilder, SwingTimes
from gaitlive.online.shank.tracker import CHANGED, PHASE, SINCE, ShankTracker
from gaitlive.online.stride_rules import LONGEST_STANCE_S
from gaitlive.stream.messages import Activity, Event, Message, Phase, PhaseName
from gaitlive.stream.sites import SHANKS

_NAMES: dict[int, PhaseName] = {UNKNOWN: "unknown", STANCE: "stance", SWING: "swing", CONTACT: "stance"}
_MID_STANCE_SHARE, _MIN_WAIT_S, _MAX_WAIT_S = 0.5, 0.3, 0.9  # from a contact until its stride goes out
_HISTORY_FRAMES = round((LONGEST_STANCE_S + 3) / FRAME_S)  # holds the longest stance, swing and wait


class ShankProcessor:
    """Turns a shank's frames into its phases, events, strides and news of cycling.

    A stride has no length. It goes out in the next mid-stance, when the height that it gained is known.
    """

    def __init__(self, site: str) -> None:
        self._site, self._side = site, SHANKS[site]
        self._tracker, self._builder, self._rest = ShankTracker(), StrideBuilder(site), RestTimer()
        self._history = History(_HISTORY_FRAMES, WIDTH)
        self._started, self._phase = False, UNKNOWN
        self._contact_s: float | None = None
        self._toe_off_s = 0.0
        self._step: SwingTimes | None = None  # whose stride is still to go out
        self._stride_due_s = self._rest_due_s = math.inf

    def process(self, frames: Array) -> list[Message]:
        if not len(frames):
            return []
        out: list[Message] = []
        if not self._started:
            self._started = True
            out.append(
                self._announce("unknown", frames.item(0, TIME) - FRAME_S / 2, frames.item(0, KNOWN_AT))
            )
        motion = self._tracker.process(frames)
        self._history.extend(np.concatenate((frames, motion[:, INTENSITY : YAW_RATE + 1]), axis=1))
        for k in motion[:, CHANGED].nonzero()[0].tolist():
            out += self._catch_up(frames, k)
            phase, cycling, _, since_s = motion[k, PHASE : SINCE + 1].tolist()
            known_at_s = frames.item(k, KNOWN_AT)
            if phase == self._phase:
                out.append(Activity(known_at_s, self._site, "cycling" if cycling else "other", since_s))
            else:
                out += self._release(len(frames) - k, known_at_s, since_s)
                out += self._change(int(phase), since_s, known_at_s)
        return out + self._catch_up(frames, len(frames))

    def finish(self, time_s: float) -> list[Message]:
        """Return the stride that was waiting for its next mid-stance."""
        return self._release(0, time_s)

    def _catch_up(self, frames: Array, count: int) -> list[Message]:
        """Return what fell due within the first ``count`` frames."""
        out: list[Message] = []
        now_s = frames.item(count - 1, TIME) if count else -math.inf
        if self._stride_due_s <= now_s:
            k = int(frames[:, TIME].searchsorted(self._stride_due_s))
            out += self._release(len(frames) - 1 - k, frames.item(k, KNOWN_AT))
        if self._rest_due_s <= now_s:
            k = int(frames[:, TIME].searchsorted(self._rest_due_s))
            out.append(self._announce("rest", self._rest_due_s, frames.item(k, KNOWN_AT)))
            self._rest_due_s = math.inf
        return out

    def _release(self, newer: int, known_at_s: float, until_s: float = math.inf) -> list[Message]:
        """Return the waiting stride, if any, by the frames before ``until_s`` and the ``newer`` newest."""
        step, self._step, self._stride_due_s = self._step, None, math.inf
        if step is None:
            return []
        rows = self._history.recent(newer)
        return [self._builder.build(step, rows[: rows[:, TIME].searchsorted(until_s)], known_at_s)]

    def _change(self, phase: int, time_s: float, known_at_s: float) -> list[Message]:
        out: list[Message] = []
        if phase == SWING:
            self._toe_off_s = time_s
            out.append(Event(self._site, self._side, known_at_s, "toe_off", time_s))
        else:
            if phase == CONTACT:
                self._land(time_s)
                out.append(Event(self._site, self._side, known_at_s, "initial_contact", time_s))
            self._contact_s = time_s if phase == CONTACT else None
        self._phase = phase
        self._rest_due_s = time_s + self._rest.limit_s if phase in (STANCE, CONTACT) else math.inf
        return [*out, self._announce(_NAMES[phase], time_s, known_at_s)]

    def _land(self, contact_s: float) -> None:
        stance_s = math.inf if self._contact_s is None else self._toe_off_s - self._contact_s
        walks_on = stance_s <= self._rest.max_stance_s
        self._rest.add(stance_s)
        self._step = SwingTimes(self._contact_s if walks_on else None, self._toe_off_s, contact_s)
        expected_s = stance_s if walks_on else 2 * (contact_s - self._toe_off_s)
        self._stride_due_s = contact_s + min(max(_MID_STANCE_SHARE * expected_s, _MIN_WAIT_S), _MAX_WAIT_S)

    def _announce(self, phase: PhaseName, time_s: float, known_at_s: float) -> Phase:
        return Phase(self._site, self._side, known_at_s, phase, time_s)
