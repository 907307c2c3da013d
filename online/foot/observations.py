"""What the foot's HMM sees of each frame.

Most of it is on a logarithmic scale, or relative to the present movement's own peaks, so that one model
serves a shuffle and a brisk walk.
"""

import math

import numpy as np

from gaitlive.online.foot.gates import CALM_M_S
from gaitlive.online.foot.motion import ACTIVITY, JERK, PITCH, PITCH_RATE, RISE_SPEED, SPEED, TRACKING
from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, Record, Records, kernel

_WIDTH = 12
_STATE = np.dtype(
    [(name, "f8") for name in ("speed", "rate", "jerk", "top_speed", "lowest_rate", "travel")], align=True
)


@kernel
def _squashed(value: float) -> float:
    """Linear near zero, and a signed square root far from it."""
    return value / math.sqrt(math.sqrt(1.0 + value * value))


@kernel
def _observe(states: Records, motion: Array) -> Array:
    past: Record = states[0]
    observations = np.empty((len(motion), _WIDTH))
    for k in range(len(motion)):
        now, out = motion[k], observations[k]
        speed, rate, jerk = now[SPEED], now[PITCH_RATE], math.log(now[JERK] + 0.3)
        keep = 0.7 if speed < CALM_M_S and now[ACTIVITY] < 2.0 else 1.0  # a still foot forgets its movement
        past.top_speed = max(keep * past.top_speed, speed)
        past.lowest_rate = min(keep * past.lowest_rate, rate)
        past.travel = keep * past.travel + speed * FRAME_S
        out[0] = math.log(speed + 0.1) if now[TRACKING] else math.nan
        out[1] = (past.top_speed - speed) / max(past.top_speed, 0.4)
        out[2] = _squashed((speed - past.speed) / 0.03)
        out[3] = math.log(past.travel + 0.03)
        out[4] = _squashed(now[RISE_SPEED] / 0.3)
        out[5] = now[PITCH]
        out[6] = _squashed(rate)
        out[7] = min((rate - past.lowest_rate) / max(-past.lowest_rate, 1.0), 1.5)
        out[8] = _squashed((rate - past.rate) / 0.3)
        out[9] = jerk
        out[10] = jerk - past.jerk
        out[11] = now[ACTIVITY]
        past.speed, past.rate = speed, rate
        past.jerk += 0.3 * (jerk - past.jerk)
    return observations


class Observer:
    """Turns a foot's motion into observations, one row for each frame."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, motion: Array) -> Array:
        return _observe(self._state, motion)
