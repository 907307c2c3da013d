"""What the foot's HMM sees of each frame.

Most of it is on a logarithmic scale, or relative to the present movement's own peaks, so that one model
serves a shuffle and a brisk walk.
"""

import math

import numpy as np

from gaitlive.online.foot.motion import ACTIVITY, JERK, PITCH, PITCH_RATE, RISE_SPEED, SPEED, SPIN, TRACKING
from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, Record, kernel

FLAT, PUSH, SWING, LOAD, REST = range(5)
"""The phases. The first four begin at foot-flat, heel-off, toe-off and initial contact."""

SWING_SPEED_M_S = 0.25
"""A foot that moves more slowly than this has not begun a swing: it is pivoting, or lifting its heel."""
REST_FRAMES = 150
"""A foot that has been calm for fewer frames than this may yet be in a slow stance."""

_WIDTH = 12
_CALM_M_S = 0.15
_LANDING_SPEED = 0.45  # share of the peak. A jolt to a faster foot is a scuff, or a loose strap
_FALSE_START_M = 0.1  # a dragging toe may catch this early, and the swing then goes on
_LEAST_SHOCK = 0.2  # share of this foot's usual landing jolt
_LEAST_SPIN = math.radians(15)  # a foot that moves without turning is being carried, as by a belt

_STATE = np.dtype(
    [
        (name, "f8")
        for name in (
            "speed",
            "rate",
            "jerk",
            "top_speed",
            "top_spin",
            "lowest_rate",
            "travel",
            "reach",
            "shock",
            "usual_shock",
            "calm",
        )
    ],
    align=True,
)


@kernel
def _squashed(value: float) -> float:
    """Linear near zero, and a signed square root far from it."""
    return value / math.sqrt(math.sqrt(1.0 + value * value))


@kernel
def _closed_phases(past: Record, now: Array) -> int:
    """A bit for each phase that physically cannot begin now, whatever the emissions say."""
    carried = bool(past.top_spin < _LEAST_SPIN)
    slow = bool(now[SPEED] < SWING_SPEED_M_S)
    flying = bool(now[SPEED] > _LANDING_SPEED * past.top_speed and now[ACTIVITY] > 1.5)
    flying |= bool(past.shock < _LEAST_SHOCK * past.usual_shock and now[ACTIVITY] > 0.7 and past.calm < 4)
    flying |= bool(past.reach < _FALSE_START_M and now[ACTIVITY] > 0.7)
    return (
        carried << PUSH | (carried or slow) << SWING | flying << LOAD | bool(past.calm < REST_FRAMES) << REST
    )


@kernel
def _observe(states: Array, motion: Array) -> tuple[Array, Array]:
    past: Record = states[0]
    observations, closed = np.empty((len(motion), _WIDTH)), np.empty(len(motion))
    for k in range(len(motion)):
        now, out = motion[k], observations[k]
        speed, rate, jerk = now[SPEED], now[PITCH_RATE], math.log(now[JERK] + 0.3)
        keep = 0.7 if speed < _CALM_M_S and now[ACTIVITY] < 2.0 else 1.0  # a still foot forgets its movement
        past.top_speed = max(keep * past.top_speed, speed)
        past.top_spin = max(keep * past.top_spin, now[SPIN])
        past.lowest_rate = min(keep * past.lowest_rate, rate)
        past.travel = keep * past.travel + speed * FRAME_S
        past.calm = past.calm + 1 if speed < _CALM_M_S and now[TRACKING] else 0
        if past.calm == 10 and past.reach > _FALSE_START_M:
            past.usual_shock += (0.3 if past.usual_shock else 1.0) * (past.shock - past.usual_shock)
        past.shock = max(past.shock, now[JERK]) if speed < 0.6 * past.top_speed or past.calm else 0.0
        past.reach = past.reach + speed * FRAME_S if past.calm < 10 else 0.0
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
        closed[k] = _closed_phases(past, now)
        past.speed, past.rate = speed, rate
        past.jerk += 0.3 * (jerk - past.jerk)
    return observations, closed


class Observer:
    """Turns a foot's motion into observations, and the phases that are closed to each frame."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, motion: Array) -> tuple[Array, Array]:
        return _observe(self._state, motion)
