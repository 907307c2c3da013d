"""Which phases physically cannot begin at each frame, whatever the HMM's emissions say."""

import math

import numpy as np

from gaitlive.online.foot.motion import ACTIVITY, CLIPPED, JERK, PITCH_RATE, SPEED, SPIN, TRACKING
from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, Record, Records, kernel

FLAT, PUSH, SWING, LOAD, REST = range(5)
"""The phases. The first four begin at foot-flat, heel-off, toe-off and initial contact."""

SWING_SPEED_M_S = 0.25
"""A foot that moves more slowly than this has not begun a swing: it is pivoting, or lifting its heel."""
CALM_M_S = 0.15
REST_FRAMES = 150
"""A foot that has been calm for fewer frames than this may yet be in a slow stance."""

_MIN_SPIN = math.radians(15)  # a foot that moves without turning is being carried, as by a belt
_LANDING_SPEED = 0.3  # share of the peak. A jolt to a faster foot is a scuff, or a loose strap
_FALSE_START_M = 0.1  # a dragging toe may catch this early, and the swing then goes on
_SLOW_SWING_M_S = 0.6  # a slower foot that is still moving has not come flat, however smoothly it moves
_MIN_SHOCK = 0.25  # share of this foot's usual landing jolt, for its speed
_SHOCK_FADES = 0.85  # from frame to frame
_SWUNG_RAD, _SLAPPED_RAD = math.radians(40), math.radians(15)  # up, then down: it has landed, at any speed
_SETTLED_FRAMES = 10  # of calm, which end a movement

_STATE = np.dtype(
    [
        (name, "f8")
        for name in (
            "calm",
            "top_spin",
            "top_speed",
            "travel",
            "clipped",
            "jerk",
            "shock",
            "top_shock",
            "usual_shock",
            "swung",
            "slapped",
        )
    ],
    align=True,
)


@kernel
def _follow(past: Record, now: Array) -> None:
    speed = now[SPEED]
    past.calm = past.calm + 1 if speed < CALM_M_S and now[TRACKING] else 0
    past.top_spin = max(past.top_spin * (0.7 if past.calm else 1.0), now[SPIN])
    if past.calm == _SETTLED_FRAMES and past.travel > _FALSE_START_M:
        past.usual_shock += (0.3 if past.usual_shock else 1.0) * (past.top_shock - past.usual_shock)
    if past.calm >= _SETTLED_FRAMES:
        past.top_speed = past.travel = past.clipped = past.swung = past.slapped = 0.0
    pitched = now[PITCH_RATE] * FRAME_S
    past.swung += max(pitched, 0.0)
    past.slapped = max(past.slapped - pitched, 0.0) if past.swung > _SWUNG_RAD else 0.0
    past.clipped = max(past.clipped, now[CLIPPED])
    past.top_speed = max(past.top_speed, speed)
    past.travel += speed * FRAME_S
    braking = speed < 0.6 * past.top_speed
    shock = (now[JERK] - past.jerk) / max(past.top_speed, 0.5)  # braking is smooth: only a sudden rise counts
    past.jerk += 0.5 * (now[JERK] - past.jerk)
    past.shock = max(_SHOCK_FADES * past.shock, shock)
    past.top_shock = max(past.top_shock, shock) if braking else 0.0


@kernel
def _is_flying(past: Record, now: Array) -> bool:
    if now[ACTIVITY] <= 0.7:
        return False
    if past.calm:
        return bool(past.travel < _FALSE_START_M and past.calm < _SETTLED_FRAMES)
    if past.clipped or past.slapped > _SLAPPED_RAD:
        return False
    fast = now[SPEED] > _LANDING_SPEED * past.top_speed and now[ACTIVITY] > 1.5
    return bool(fast or past.shock < _MIN_SHOCK * past.usual_shock or past.travel < _FALSE_START_M)


@kernel
def _close(states: Records, motion: Array) -> Array:
    past: Record = states[0]
    closed = np.empty(len(motion))
    for k in range(len(motion)):
        now = motion[k]
        _follow(past, now)
        carried = bool(past.top_spin < _MIN_SPIN)
        is_setting_off = bool(not past.calm and past.top_speed < _SLOW_SWING_M_S and now[ACTIVITY] > 0.4)
        closed[k] = (
            is_setting_off << FLAT
            | carried << PUSH
            | (carried or bool(now[SPEED] < SWING_SPEED_M_S)) << SWING
            | _is_flying(past, now) << LOAD
            | bool(past.calm < REST_FRAMES) << REST
        )
    return closed


class Gates:
    """Turns a foot's motion into a bit, for each frame, for every phase that is closed to it."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, motion: Array) -> Array:
        return _close(self._state, motion)
