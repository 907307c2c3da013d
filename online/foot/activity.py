"""Telling stairs, running and cycling from level walking, by physical signs.

A cycling or running foot never lies still, so it cannot be tracked from stance to stance. `ActivityMonitor`
therefore works on the frames themselves. Stairs, and a run slow enough to be tracked, show in a stride.
"""

import math

import numpy as np

from gaitlive.online.foot.motion import PITCH_RATE
from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    Array,
    Record,
    Records,
    Vector,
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

NEITHER, PEDALLING, RUNNING = range(3)

_HIGH_PASS, _LOW_PASS, _AVERAGING = 0.012, 0.15, 0.0125  # shares for each frame: 0.2 Hz, 2.6 Hz and 0.8 s
_MIN_CIRCULARITY = 0.65
_MIN_PEDAL_M_S2, _MIN_CRANK_M = 0.7, 0.05
_MIN_PEDALLING_FRAMES = 130  # without a stance: longer than a swing on stairs
_STATIC_SHARE, _STANCE_FRAMES = 0.35, 6  # in stance, acceleration changes at under this share of its RMS rate

_GROUNDED_RAD_S, _GROUNDED_M_S2 = 2.5, 3.0
_MAX_WALKING_RAD, _MIN_RUNNING_RAD_S = 7.0, 4.0  # a walking foot turns through 5 rad between stances
_WALKING_STANCE_FRAMES = 12

_MIN_RISER_M, _MAX_STAIR_STRIDE_M, _MIN_STAIR_SLOPE = 0.11, 1.15, 0.15
_RISE_PER_LOSS_M = 1.0  # each percent of samples lost can feign a centimetre
_CLIPPED_RISE_M, _MIN_CLIPPED_SLOPE = 0.07, 0.3  # clipping adds to a stride's rise, and takes from its length
_MAX_RUNNING_STANCE_S, _MIN_RUNNING_M_S, _MAX_WALKING_M_S = 0.4, 1.4, 2.5
_SWING_RAD = math.radians(45)

_STATE = np.dtype(
    [
        *((name, "f8", 3) for name in ("gravity", "drift", "once", "twice", "sweep")),
        *((name, "f8") for name in ("size", "rate", "turned_rad")),
        *((name, "i8") for name in ("frames", "static", "moving", "grounded", "airborne", "mode")),
    ],
    align=True,
)


@kernel
def _filtered(state: Array, value: Vector, back: Vector, share: float) -> Vector:
    """Advance a first-order low-pass filter whose state keeps its direction in space."""
    value = towards(rotated(load(state), back), value, share)
    store(state, value)
    return value


@kernel
def _is_pedalling(state: Record, acc: Vector, gyr: Vector) -> bool:
    """A pedal's acceleration turns steadily in an upright plane, and no stance interrupts it."""
    back = scaled(gyr, -FRAME_S)
    gravity = _filtered(state.gravity, acc, back, max(_HIGH_PASS, 1.0 / state.frames))
    linear = plus(acc, gravity, -1.0)
    linear = plus(linear, _filtered(state.drift, linear, back, _HIGH_PASS), -1.0)  # from gyroscope bias
    once = _filtered(state.once, linear, back, _LOW_PASS)
    twice = _filtered(state.twice, once, back, _LOW_PASS)
    rate = scaled(plus(once, twice, -1.0), _LOW_PASS / (1.0 - _LOW_PASS) / FRAME_S)
    sweep = _filtered(state.sweep, cross(twice, rate), back, _AVERAGING)
    state.size += _AVERAGING * (dot(twice, twice) - state.size)
    state.rate += _AVERAGING * (dot(rate, rate) - state.rate)

    is_static = dot(rate, rate) < _STATIC_SHARE**2 * state.rate or state.size < _MIN_PEDAL_M_S2**2
    state.static = state.static + 1 if is_static else 0
    state.moving = 0 if state.static >= _STANCE_FRAMES else state.moving + 1
    if state.moving < _MIN_PEDALLING_FRAMES:
        return False
    frequency_squared = state.rate / state.size
    gain = 1.0 + frequency_squared * (FRAME_S / _LOW_PASS) ** 2  # undoes the low-pass filters
    circularity = norm(across(sweep, unit(gravity))) / math.sqrt(state.size * state.rate)
    radius_m = gain * math.sqrt(state.size) / frequency_squared
    return bool(circularity > _MIN_CIRCULARITY and radius_m > _MIN_CRANK_M)


@kernel
def _never_lands(state: Record, acc: Vector, gyr: Vector) -> bool:
    """The foot has turned briskly, through more than one swing, without settling on the ground."""
    is_grounded = norm(gyr) < _GROUNDED_RAD_S and abs(norm(acc) - GRAVITY_M_S2) < _GROUNDED_M_S2
    state.grounded = state.grounded + 1 if is_grounded else 0
    state.airborne, state.turned_rad = state.airborne + 1, state.turned_rad + norm(gyr) * FRAME_S
    if state.grounded >= _STANCE_FRAMES:
        state.airborne, state.turned_rad = 0, 0.0
    if state.mode == RUNNING:
        return bool(state.grounded < _WALKING_STANCE_FRAMES)
    return bool(state.turned_rad > max(_MAX_WALKING_RAD, _MIN_RUNNING_RAD_S * state.airborne * FRAME_S))


@kernel
def _monitor(states: Records, frames: Array) -> Array:
    state: Record = states[0]
    changes, count = np.empty((len(frames), 2)), 0
    for k in range(len(frames)):
        acc, gyr = load(frames[k], ACC), load(frames[k], GYR)
        if frames[k, RESTART]:
            state.frames = state.moving = state.airborne = 0
            state.turned_rad = 0.0
        state.frames += 1
        is_pedalling, never_lands = _is_pedalling(state, acc, gyr), _never_lands(state, acc, gyr)
        mode = PEDALLING if is_pedalling else RUNNING if never_lands else NEITHER
        if mode != state.mode:
            state.mode, changes[count, 0], changes[count, 1] = mode, k, mode
            count += 1
    return changes[:count]


class ActivityMonitor:
    """Finds where pedalling and running begin and end."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, frames: Array) -> Array:
        """Return a row for each change: the frame that decided it, and NEITHER, PEDALLING or RUNNING."""
        return _monitor(self._state, frames)


def is_on_stairs(
    rise_m: float, length_m: float, quality: float, is_clipped: bool, was_on_stairs: bool
) -> bool:
    """Return whether a stride gained or lost a stair's height, more steeply than on a ramp.

    ``is_clipped`` is whether its accelerometer was. The last stride of a flight may be long and shallow.
    """
    height_m = abs(rise_m - (_CLIPPED_RISE_M if is_clipped else 0.0))
    min_slope = _MIN_CLIPPED_SLOPE if is_clipped else _MIN_STAIR_SLOPE
    is_steep = height_m > min_slope * length_m * (0.5 if was_on_stairs else 1.0)
    min_height_m = _MIN_RISER_M + min(_RISE_PER_LOSS_M * (1.0 - quality), _MIN_RISER_M)
    return height_m > min_height_m and length_m < _MAX_STAIR_STRIDE_M and is_steep


def is_running(stance_s: float, stride_s: float, speed_m_s: float | None) -> bool:
    """Return whether a stride is too fast for a walk, or has a flight phase: a duty factor under a half."""
    has_flight = stance_s < min(_MAX_RUNNING_STANCE_S, 0.5 * stride_s)
    if speed_m_s is None:
        return has_flight
    return speed_m_s > (_MIN_RUNNING_M_S if has_flight else _MAX_WALKING_M_S)


@kernel
def count_swings(motion: Array) -> int:
    """Return how often the foot pitched far up after pitching far down. A stride does so once at most."""
    count, pitch, extreme, is_rising = 0, 0.0, 0.0, False
    for k in range(len(motion)):
        pitch += motion[k, PITCH_RATE] * FRAME_S
        extreme = max(extreme, pitch) if is_rising else min(extreme, pitch)
        if abs(pitch - extreme) > _SWING_RAD:
            extreme, is_rising = pitch, not is_rising
            count += is_rising
    return count
