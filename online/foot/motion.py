"""How a foot is moving, frame by frame, in terms that do not depend on how its sensor is mounted.

Gravity and velocity are carried along in the sensor's own axes. A Kalman filter pulls the velocity to
zero, and with it corrects gravity, as firmly as the foot is still. The foot's pitch axis is learned from
the walk: it is the level axis that the foot turns about most, pointing to the right.
"""

import math

import numpy as np

from gaitlive.online.frames import ACC, ACC_CLIPPED, FRAME_S, GYR, GYR_CLIPPED, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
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
    unit,
)

TRACKING, CLIPPED, ACTIVITY, JERK, SPIN, PITCH, PITCH_RATE, SPEED, RISE_SPEED, LEAN = range(10)
WIDTH, AXIS, GRAVITY, VELOCITY = 19, 10, 13, 16
"""The columns of a frame's motion, in SI units and radians. The last three take three each.

TRACKING is 0, and the rest unknown, until the foot has once been still. SPIN is the angular rate's
magnitude, and ACTIVITY that raised by any shaking. JERK is the change of acceleration since the frame before.
PITCH is relative to foot-flat, positive with the toes up, and SPEED and VELOCITY are horizontal.
LEAN is the foot's tilt toward where it is going, which is positive as it rolls over its leading edge.
After a frame that is CLIPPED, pitch and speeds are wrong until the foot is still again.
"""

_MAX_ACTIVITY = 3.0
# Tracking starts on a quiet foot. A weak swing is nearly as quiet as the stance of a foot that never quite
# rests, so the limit starts low, and is relaxed for a foot that swings briskly or if it is not met.
_QUIET, _MAX_QUIET, _QUIET_FRAMES, _PATIENCE_FRAMES = 0.7, 1.5, 6, 100
_QUIET_PER_SPIN, _SPIN_FADES = 0.25, 0.999  # of the recent peak angular rate, which outlasts a gap
_STILL, _STILL_FRAMES = 0.4, 10  # no foot in the air is as still as this
_TRUSTED_FRAMES = 150  # how long integrated velocity means something
_LOST_FRAMES, _LOST_M_S = 300, 8.0
_CLIPPED_M_S2 = 1.0  # how far one frame of a clipped gyroscope may lead gravity astray
_CLIPPED_M_S = 0.12  # and one of a clipped accelerometer, velocity
_REST_FRAMES, _RESTED_EVIDENCE = 300, 2.0
_RINGING_FRAMES = 4

_STATE = np.dtype(
    [
        ("tracking", "?"),
        ("quiet_frames", "i8"),
        ("still_frames", "i8"),
        ("moving_frames", "i8"),
        ("acc", "f8", 3),
        ("activity", "f8"),
        ("recent", "f8", (_RINGING_FRAMES, 6)),
        ("waited_frames", "i8"),
        ("top_spin", "f8"),
        ("gravity", "f8", 3),
        ("velocity", "f8", 3),
        ("covariance", "f8", 3),
        ("flat_up", "f8", 3),
        ("rightward", "f8", 3),
        ("scatter", "f8", 9),
    ],
    align=True,
)


@kernel
def _activity(acc: Vector, gyr: Vector, jerk: float) -> float:
    shaking = (abs(norm(acc) - GRAVITY_M_S2) - 0.2) ** 2 + jerk**2
    return min(math.sqrt(dot(gyr, gyr) + shaking / 1.5**2), _MAX_ACTIVITY)


@kernel
def _unrest(state: Record, acc: Vector, gyr: Vector) -> float:
    """The activity of the last 40 ms taken together, in which the ringing of a loose strap cancels."""
    recent, jerk = state.recent, norm(plus(acc, load(state.recent[0]), -1.0))
    acc_sum, gyr_sum = acc, gyr
    for k in range(1, _RINGING_FRAMES):
        older_acc, older_gyr = load(recent[k]), load(recent[k], 3)
        acc_sum, gyr_sum = plus(acc_sum, older_acc, 1.0), plus(gyr_sum, older_gyr, 1.0)
        store(recent[k - 1], older_acc)
        store(recent[k - 1], older_gyr, 3)
    store(recent[-1], acc)
    store(recent[-1], gyr, 3)
    share = 1 / _RINGING_FRAMES
    return _activity(scaled(acc_sum, share), scaled(gyr_sum, share), 2 * share * jerk)


@kernel
def _navigate(state: Record, acc: Vector, gyr: Vector, jerk: float, unrest: float) -> tuple[Vector, Vector]:
    """Advance gravity and velocity by one frame. All three axes share one covariance of the two."""
    back = scaled(gyr, -0.5 * FRAME_S)
    gravity = rotated(load(state.gravity), back)
    velocity = plus(rotated(load(state.velocity), back), plus(acc, gravity, -1.0), FRAME_S)
    gravity, velocity = rotated(gravity, back), rotated(velocity, back)

    vv, vg, gg = load(state.covariance)
    vv += FRAME_S * (FRAME_S * gg - 2 * vg) + (0.001 + 0.004 * jerk) ** 2
    vg -= FRAME_S * gg
    gg += 0.004**2 + 0.008**2 * dot(gyr, gyr)
    # "Velocity is zero" is a measurement whose error grows with unrest, and with disagreement.
    doubt = (0.02 + 0.1 * unrest + 0.5 * unrest**2) ** 2
    surprise = dot(velocity, velocity) / (vv + 0.03**2)
    total = vv + doubt * (1.0 + (surprise / 9) ** 2)
    gravity = plus(gravity, velocity, -vg / total)
    velocity = scaled(velocity, 1.0 - vv / total)
    store(state.covariance, (vv - vv * vv / total, vg - vv * vg / total, gg - vg * vg / total))
    store(state.gravity, gravity)
    store(state.velocity, velocity)
    return gravity, velocity


@kernel
def _scatter_times(state: Record, v: Vector) -> Vector:
    return dot(load(state.scatter), v), dot(load(state.scatter, 3), v), dot(load(state.scatter, 6), v)


@kernel
def _learn_axis(state: Record, gyr: Vector, velocity: Vector, up: Vector) -> Vector:
    """Two things tell right from left: the foot travels forward, and leaves the floor heel first."""
    flat_up = load(state.flat_up)
    spin = across(gyr, flat_up)
    travel = across(cross(velocity, up), flat_up) if state.moving_frames < _TRUSTED_FRAMES else ZERO
    travel = scaled(travel, 1.0 / max(norm(travel), 1.0))
    keep = 1.0 - 0.001 * dot(travel, travel)  # forgets over some twenty strides, and not while standing
    rightward = plus(scaled(load(state.rightward), keep), travel, norm(travel))
    if state.moving_frames < 20:
        tilt = cross(up, flat_up)
        rightward = plus(rightward, spin, -4.0 * norm(tilt) * (dot(tilt, spin) > 0))
    if state.still_frames > _REST_FRAMES:  # what a seated leg has taught must yield to the next push-off
        rightward = scaled(unit(rightward), min(norm(rightward), _RESTED_EVIDENCE))
    store(state.rightward, rightward)
    for i in range(3):
        row = plus(scaled(load(state.scatter, 3 * i), keep), spin, spin[i])
        store(state.scatter, plus(row, travel, travel[i]), 3 * i)
    return unit(across(_scatter_times(state, _scatter_times(state, rightward)), flat_up))


@kernel
def _track(states: Records, frames: Array) -> Array:
    state: Record = states[0]
    motion = np.zeros((len(frames), WIDTH))
    for k in range(len(frames)):
        frame, out = frames[k], motion[k]
        acc, gyr = load(frame, ACC), load(frame, GYR)
        if frame[RESTART]:
            state.tracking, state.quiet_frames, state.still_frames, state.activity = False, 0, 0, 0.0
            store(state.acc, acc)
        jerk = norm(plus(acc, load(state.acc), -1.0))
        store(state.acc, acc)
        activity, unrest = _activity(acc, gyr, jerk), _unrest(state, acc, gyr)
        state.activity = max(activity, 0.5 * (state.activity + activity))
        state.waited_frames = 0 if state.tracking else state.waited_frames + 1
        state.top_spin = max(_SPIN_FADES * state.top_spin, norm(gyr))
        quiet = min(max(_QUIET, _QUIET_PER_SPIN * state.top_spin), _MAX_QUIET)
        quiet = quiet if state.waited_frames < _PATIENCE_FRAMES else _MAX_QUIET
        state.quiet_frames = state.quiet_frames + 1 if state.activity < quiet else 0
        state.still_frames = state.still_frames + 1 if state.activity < _STILL else 0

        speed = norm(load(state.velocity))
        if state.tracking and (speed > _LOST_M_S or state.moving_frames > _LOST_FRAMES):
            state.tracking, state.quiet_frames = False, 0
        drifted = speed > 0.15 and state.still_frames >= _STILL_FRAMES
        if drifted if state.tracking else state.quiet_frames >= _QUIET_FRAMES:
            state.tracking = True
            store(state.gravity, acc)
            store(state.velocity, ZERO)
            store(state.covariance, (0.05**2, 0.0, 0.5**2))
            store(state.flat_up, unit(acc))
        if not state.tracking:
            continue

        if frame[GYR_CLIPPED]:
            out[CLIPPED] = 1.0
            state.covariance[2] += _CLIPPED_M_S2**2
        if frame[ACC_CLIPPED]:
            state.covariance[0] += _CLIPPED_M_S**2
        gravity, velocity = _navigate(state, acc, gyr, jerk, unrest)
        up, speed = unit(gravity), norm(velocity)
        state.moving_frames = state.moving_frames + 1 if speed > 0.15 else 0
        stillness = 1.0 / (1.0 + (state.activity / 0.5) ** 4 + (speed / 0.1) ** 4)
        flat_up = unit(plus(load(state.flat_up), plus(up, load(state.flat_up), -1.0), 0.1 * stillness))
        store(state.flat_up, flat_up)
        axis = _learn_axis(state, gyr, velocity, up)
        out[TRACKING], out[ACTIVITY], out[JERK] = 1.0, state.activity, jerk
        out[SPIN] = norm(gyr)
        out[PITCH] = math.atan2(dot(up, cross(flat_up, axis)), dot(up, flat_up))
        out[PITCH_RATE] = dot(gyr, axis)
        out[SPEED] = norm(across(velocity, up))
        out[RISE_SPEED] = dot(velocity, up)
        out[LEAN] = dot(flat_up, unit(across(velocity, up)))
        store(out, axis, AXIS)
        store(out, gravity, GRAVITY)
        store(out, across(velocity, up), VELOCITY)
    return motion


class MotionTracker:
    """Turns one foot's frames into its motion, one row for each."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, frames: Array) -> Array:
        return _track(self._state, frames)
