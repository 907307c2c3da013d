"""The step network's input: the trunk's movement in a level frame, free of the sensor's offsets and gain."""

import math

import numpy as np

from gaitlive.online.frames import ACC, FRAME_S
from gaitlive.online.kernel import Array, Record, Records, kernel, load, norm, plus, store
from gaitlive.online.trunk.attitude import LEVEL_ACC, TILT_RATE, VERTICAL_ACC, YAW_RATE

FRAMES_PER_ROW = 2
SCALARS, WIDTH = 4, 14
"""The columns of a row. Those before SCALARS are vectors, which turn with the mounting about the vertical.

The vectors are the level acceleration and the tilt rate, as x and y. The scalars are the vertical
acceleration, the yaw rate, the jerk, the two vectors' lengths, four logarithmic levels, and a constant 1 that
tells a row from the zeros on either side of a recording.
"""

_MEAN_S, _LEVEL_S = 2.0, 3.0  # time constants of the high-pass filter, and of the gain control
_FLOORS = (0.15, 0.04, 0.15, 0.04, 0.08)
"""The RMS below which a signal is not amplified further. By group: the two vectors, then three scalars."""
_GROUPS = (0, 0, 1, 1, 2, 3, 4)
_SIGNALS, _JERK = len(_GROUPS), 6
_MAX_VALUE = 6.0

_STATE = np.dtype(
    [
        ("frames", "i8"),
        ("last_acc", "f8", 3),
        ("sums", "f8", _SIGNALS),
        ("means", "f8", _SIGNALS),
        ("powers", "f8", len(_FLOORS)),
    ],
    align=True,
)


@kernel
def _normalise(state: Record, row: Array) -> None:
    """Fill a row from the sums of its frames, and clear those."""
    sums, means, powers = state.sums, state.means, state.powers
    at_first = FRAMES_PER_ROW / state.frames  # both filters start as plain means
    mean_share = max(at_first, FRAMES_PER_ROW * FRAME_S / _MEAN_S)
    power_share = max(at_first, FRAMES_PER_ROW * FRAME_S / _LEVEL_S)
    for group in range(len(_FLOORS)):
        powers[group] *= 1.0 - power_share
    for k in range(_SIGNALS):
        value, sums[k] = sums[k] / FRAMES_PER_ROW, 0.0
        if k != _JERK:
            means[k] += mean_share * (value - means[k])
        row[k] = value - means[k]
        powers[_GROUPS[k]] += power_share * row[k] ** 2
    for k in range(_SIGNALS):
        row[k] /= math.sqrt(powers[_GROUPS[k]] + _FLOORS[_GROUPS[k]] ** 2)
    row[7], row[8] = math.sqrt(row[0] ** 2 + row[1] ** 2), math.sqrt(row[2] ** 2 + row[3] ** 2)
    for k in range(_SIGNALS + 2):
        size = row[7 + k // 2] if k < SCALARS else abs(row[k])
        row[k] *= _MAX_VALUE / max(size, _MAX_VALUE)
    for group in range(4):
        row[9 + group] = 0.25 * math.log(1.0 + powers[group] / _FLOORS[group] ** 2)
    row[13] = 1.0


@kernel
def _observe(states: Records, frames: Array, attitudes: Array) -> Array:
    state: Record = states[0]
    sums = state.sums
    rows = np.empty(((state.frames % FRAMES_PER_ROW + len(frames)) // FRAMES_PER_ROW, WIDTH))
    count = 0
    for n in range(len(frames)):
        acc = load(frames[n], ACC)
        for axis in range(2):
            sums[axis] += attitudes[n, LEVEL_ACC + axis]
            sums[2 + axis] += attitudes[n, TILT_RATE + axis]
        sums[4] += attitudes[n, VERTICAL_ACC]
        sums[5] += attitudes[n, YAW_RATE]
        if state.frames:
            sums[_JERK] += norm(plus(acc, load(state.last_acc), -1.0))
        store(state.last_acc, acc)
        state.frames += 1
        if state.frames % FRAMES_PER_ROW == 0:
            _normalise(state, rows[count])
            count += 1
    return rows


class TrunkObserver:
    """Turns one unbroken run of frames, and their attitudes, into a row for every two frames."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, frames: Array, attitudes: Array) -> Array:
        return _observe(self._state, frames, attitudes)
