"""Bouts, contacts, strides and turns from the lower back."""

from itertools import pairwise

import numpy as np

from gaitlive.online.frames import ACC_CLIPPED, FRAME_S, GYR_CLIPPED, KNOWN_AT, LOST, RESTART, TIME
from gaitlive.online.history import History
from gaitlive.online.kernel import Array, Records, kernel
from gaitlive.online.trunk.activity import stride_signs
from gaitlive.online.trunk.attitude import Attitude
from gaitlive.online.trunk.bouts import DAMAGE, Bouts, Contact
from gaitlive.online.trunk.lengths import lift_m
from gaitlive.online.trunk.network import shipped_parameters
from gaitlive.online.trunk.steps import DELAY_S, MAX_STEP_S, Step, StepDetector
from gaitlive.online.trunk.turns import TurnFinder
from gaitlive.stream.messages import Message, Participant

_HISTORY_FRAMES = round(2 * MAX_STEP_S / FRAME_S) + 2


@kernel
def _movement(frames: Array, attitudes: Array) -> Array:
    rows = np.empty((len(frames), DAMAGE + 1))
    for n in range(len(frames)):
        for column in range(DAMAGE):
            rows[n, column] = attitudes[n, column]
        rows[n, DAMAGE] = max(frames[n, ACC_CLIPPED], frames[n, GYR_CLIPPED], frames[n, LOST])
    return rows


class TrunkProcessor:
    """Turns the lower back's frames into messages, in the order known. No bout or turn spans a gap.

    Parameters
    ----------
    parameters
        Of the step network, if not the shipped ones.
    """

    def __init__(self, site: str, participant: Participant, parameters: Records | None = None) -> None:
        self._parameters = shipped_parameters() if parameters is None else parameters
        self._attitude, self._bouts = Attitude(), Bouts(site, participant)
        self._last_s = 0.0
        self._restart()

    @staticmethod
    def warm_up() -> None:
        """Run the kernels that otherwise first run when a stride ends."""
        stride_signs(np.zeros((1, DAMAGE + 1)))
        lift_m(np.zeros(1), 1)

    def process(self, frames: Array) -> list[Message]:
        out: list[Message] = []
        for start, end in pairwise(sorted({0, *frames[:, RESTART].nonzero()[0].tolist(), len(frames)})):
            if frames[start, RESTART]:
                known_at_s = frames.item(start, KNOWN_AT)
                out += [message for step in self._steps.flush(known_at_s) for message in self._add(step)]
                out += self.finish(known_at_s)
            out += self._follow(frames[start:end])
        return out

    def finish(self, time_s: float) -> list[Message]:
        """The bout and the turn that were under way."""
        out = self._bouts.close(time_s) + self._turns.finish(self._last_s, time_s)
        self._restart()
        return out

    def _restart(self) -> None:
        self._steps, self._turns = StepDetector(self._parameters), TurnFinder()
        self._history = History(_HISTORY_FRAMES + round(DELAY_S / FRAME_S), DAMAGE + 1)

    def _follow(self, frames: Array) -> list[Message]:
        attitudes, out = self._attitude.process(frames), []
        self._history.extend(_movement(frames, attitudes))
        self._last_s = frames.item(-1, TIME)
        for step in self._steps.process(frames, attitudes):
            out += self._expire(frames, step.known_at_s) + self._add(step)
        out += self._expire(frames, frames.item(-1, KNOWN_AT)) + self._turns.follow(frames, attitudes)
        return sorted(out, key=lambda message: message.known_at_s)

    def _add(self, step: Step) -> list[Message]:
        newer = max(round((self._last_s - step.contact_s) / FRAME_S), 0)
        return self._bouts.add(Contact(step, self._history.recent(newer)[-_HISTORY_FRAMES:].copy()))

    def _expire(self, frames: Array, now_s: float) -> list[Message]:
        """The bout that was known to be over by ``now_s``, dated by the frame that showed it."""
        if now_s < self._bouts.over_at_s:
            return []
        known_at_s = frames[:, KNOWN_AT]
        return self._bouts.close(float(known_at_s[known_at_s.searchsorted(self._bouts.over_at_s)]))
