"""Which way is up for a sensor on the trunk or head, and its movement in a level frame.

The level frame turns with the wearer. Its x and y are horizontal and its z is up, right-handed. x keeps a
steady but arbitrary angle to the wearer's forward direction, which the user of this stage has to learn.
"""

import numpy as np

from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    Array,
    Record,
    Records,
    across,
    cross,
    dot,
    kernel,
    load,
    norm,
    plus,
    rotated,
    scaled,
    store,
    towards,
    unit,
)

UP, LEVEL_X, VERTICAL_ACC, LEVEL_ACC, YAW_RATE, TILT_RATE, HEADING, WIDTH = 0, 3, 6, 7, 9, 10, 12, 13
"""The columns of the result, which has one row for each frame.

UP and LEVEL_X are unit vectors in the sensor's frame, and take three each. VERTICAL_ACC is in m/s², upward,
without gravity. LEVEL_ACC (m/s²) and TILT_RATE (rad/s) take two each: along, and about, the level x and y.
YAW_RATE (rad/s) is about the vertical and positive to the left. HEADING (rad) is its integral.
"""

_SMOOTHING_S = 1.0  # of each of the two filters that leave gravity alone in the acceleration
_ANCHOR_S = 10.0  # over which the level frame's anchor follows a change of posture

_STATE = np.dtype(
    [
        *((name, "f8", 3) for name in ("once", "twice", "anchor_up", "anchor_x", "last_gyr")),
        *((name, "f8") for name in ("frames", "heading")),
    ],
    align=True,
)


@kernel
def _track(states: Records, frames: Array, out: Array) -> None:
    state: Record = states[0]
    for n in range(len(frames)):
        frame, row = frames[n], out[n]
        acc, gyr = load(frame, ACC), load(frame, GYR)
        state.frames = 1.0 if frame[RESTART] else state.frames + 1.0
        at_first = 1.0 / state.frames  # every filter starts as a plain mean

        back = scaled(plus(gyr, load(state.last_gyr), 1.0), -0.5 * FRAME_S)
        store(state.last_gyr, gyr)
        once = towards(rotated(load(state.once), back), acc, max(at_first, FRAME_S / _SMOOTHING_S))
        share = min(max(4.0 * at_first, FRAME_S / _SMOOTHING_S), 1.0)
        twice = towards(rotated(load(state.twice), back), once, share)
        store(state.once, once)
        store(state.twice, twice)
        up = unit(twice)

        # Tilting an anchor that is fixed in the sensor keeps x from creeping round as the trunk wobbles.
        anchor_up = unit(towards(load(state.anchor_up), up, max(at_first, FRAME_S / _ANCHOR_S)))
        x = across(load(state.anchor_x), anchor_up)
        if norm(x) < 0.1:
            x = across((1.0, 0.0, 0.0) if abs(anchor_up[0]) < 0.7 else (0.0, 1.0, 0.0), anchor_up)
        x = unit(x)
        store(state.anchor_up, anchor_up)
        store(state.anchor_x, x)
        x = unit(plus(x, plus(anchor_up, up, 1.0), -dot(x, up) / max(1.0 + dot(anchor_up, up), 1e-9)))
        y = cross(up, x)

        state.heading += dot(gyr, up) * FRAME_S
        store(row, up, UP)
        store(row, x, LEVEL_X)
        row[VERTICAL_ACC] = dot(acc, up) - GRAVITY_M_S2
        row[LEVEL_ACC], row[LEVEL_ACC + 1] = dot(acc, x), dot(acc, y)
        row[TILT_RATE], row[TILT_RATE + 1] = dot(gyr, x), dot(gyr, y)
        row[YAW_RATE], row[HEADING] = dot(gyr, up), state.heading


class Attitude:
    """Follows the vertical causally, in any mounting. It starts afresh after a gap, and settles in 2 s.

    Acceleration is smoothed in a frame that the gyroscope holds still, where all but gravity averages out.
    """

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, frames: Array) -> Array:
        out = np.empty((len(frames), WIDTH))
        _track(self._state, frames, out)
        return out
