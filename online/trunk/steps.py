"""Candidate steps: the peaks of the step network's contact probability."""

import math
from typing import NamedTuple

import numpy as np

from gaitlive.online.frames import FRAME_S, KNOWN_AT
from gaitlive.online.frames import TIME as FRAME_TIME
from gaitlive.online.kernel import Array, Record, Records, kernel
from gaitlive.online.trunk.network import CONTACT, LAG_TICKS, LEFT, ROWS_PER_TICK, TICK_S, StepNetwork
from gaitlive.online.trunk.observations import WIDTH, TrunkObserver
from gaitlive.online.trunk.smoothing import bell

_MIN_PEAK = 0.25  # A clear step has about 0.6.
_TICK_FRAMES = round(TICK_S / FRAME_S)
_SMOOTHING = bell(1.5, 3)
_NEIGHBOURS = 2  # ticks on either side that a peak is higher than
_REACH = len(_SMOOTHING) // 2 + _NEIGHBOURS
_ALTERNATION = 0.95  # the probability that a step is on the other side than the one found before it

MIN_STEP_S, MAX_STEP_S = 0.2, 4.0
"""Peaks that are closer together are one step, and steps that are further apart belong to different walks."""

DELAY_S = (LAG_TICKS + _REACH + 2) * TICK_S
"""No step is found later than this after its contact."""

_STATE = np.dtype(
    [("ticks", "i8"), ("last_s", "f8"), ("left", "f8"), ("recent", "f8", (2 * _REACH + 1, 2))], align=True
)


class Step(NamedTuple):
    contact_s: float
    known_at_s: float
    probability: float
    left_probability: float


@kernel
def _smoothed(recent: Array, at: int) -> float:
    total = 0.0
    for k in range(len(_SMOOTHING)):
        total += _SMOOTHING[k] * recent[at + k - len(_SMOOTHING) // 2, CONTACT]
    return total


@kernel
def _pick_peaks(states: Records, outputs: Array) -> Array:
    """Rows of: the contact's time since the run began, the tick that showed it, and the two probabilities."""
    state: Record = states[0]
    recent, peaks, count = state.recent, np.empty((len(outputs), 4)), 0
    for n in range(len(outputs)):
        state.ticks += 1
        if state.ticks <= LAG_TICKS:  # These are about the time before the run.
            continue
        for k in range(len(recent)):
            for column in range(2):
                recent[k, column] = recent[k + 1, column] if k + 1 < len(recent) else outputs[n, column]
        height = _smoothed(recent, _REACH)
        is_peak = height >= _MIN_PEAK
        for k in range(1, _NEIGHBOURS + 1):
            is_peak = is_peak and _smoothed(recent, _REACH - k) < height >= _smoothed(recent, _REACH + k)
        if not is_peak:
            continue
        total = moment = 0.0
        for k in range(-3, 4):
            weight = recent[_REACH + k, CONTACT] ** 2
            total, moment = total + weight, moment + weight * k
        contact_s = (state.ticks - LAG_TICKS - _REACH + moment / total) * TICK_S
        if state.last_s and contact_s - state.last_s < MIN_STEP_S:
            continue
        # The forward algorithm on two states: the legs take turns, unless the person has paused.
        turns = _ALTERNATION if state.last_s and contact_s - state.last_s < MAX_STEP_S else 0.5
        prior = turns * (1.0 - state.left) + (1.0 - turns) * state.left
        state.left = prior / (prior + (1.0 - prior) * math.exp(-recent[_REACH, LEFT]))
        state.last_s, peak = contact_s, peaks[count]
        peak[0], peak[1], peak[2], peak[3] = contact_s, state.ticks, height, state.left
        count += 1
    return peaks[:count]


class StepDetector:
    """Finds the candidate steps in one unbroken run of frames."""

    def __init__(self, parameters: Records) -> None:
        self._observer, self._network = TrunkObserver(), StepNetwork(parameters)
        self._state = np.zeros(1, _STATE)
        self._start_s, self._frames = 0.0, 0

    def process(self, frames: Array, attitudes: Array) -> list[Step]:
        if not self._frames and len(frames):
            self._start_s = frames.item(0, FRAME_TIME) - FRAME_S / 2
        before, self._frames = self._frames, self._frames + len(frames)
        return [
            Step(
                self._start_s + contact_s, frames.item(int(tick) * _TICK_FRAMES - 1 - before, KNOWN_AT), *rest
            )
            for contact_s, tick, *rest in self._peaks(self._observer.process(frames, attitudes))
        ]

    def flush(self, known_at_s: float) -> list[Step]:
        """Return the steps of the run's last moments, judged without the frames that would have followed."""
        if not self._frames:
            return []
        peaks = self._peaks(np.zeros((ROWS_PER_TICK * LAG_TICKS, WIDTH)))
        peaks += _pick_peaks(self._state, np.zeros((_REACH, 2))).tolist()
        return [Step(self._start_s + contact_s, known_at_s, *rest) for contact_s, _, *rest in peaks]

    def _peaks(self, rows: Array) -> list[list[float]]:
        peaks: list[list[float]] = _pick_peaks(self._state, self._network.process(rows)).tolist()
        return peaks
