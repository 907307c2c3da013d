"""The sensor's path from one foot-flat to the next, by strapdown integration.

The foot starts and ends at rest, on level ground. What the integration misses of that is taken back out
where it most probably arose: a little everywhere, and most at the impacts, which are too brief to be
sampled well.
"""

import math

import numpy as np

from gaitlive.online.foot.motion import AXIS, GRAVITY, JERK
from gaitlive.online.frames import ACC, FRAME_S, GYR
from gaitlive.online.kernel import (
    Array,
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

POSITION, VELOCITY, ATTITUDE, WIDTH = 0, 3, 6, 15
"""A path's columns, at the end of each frame, along the axes of the foot at its start: forward, left, up.

ATTITUDE is those three directions in turn, each as the moving foot's own axes see it.
"""
FORWARD, LEFT, UP = range(3)

SENSOR_HEIGHT_M = 0.07
"""About how far above the sole a shoe sensor sits."""

# Standard deviations of what the integration gets wrong.
_NOISE_M_S2, _NOISE_PER_JERK, _STEADY_M_S2, _END_SPEED_M_S, _END_HEIGHT_M = 0.3, 0.3, 0.1, 0.01, 0.003


@kernel
def _rolling(turn_rad_s: Vector) -> Vector:
    """The sensor's velocity while the foot rocks on its sole, as it does a little even at foot-flat."""
    return cross(turn_rad_s, (0.0, 0.0, SENSOR_HEIGHT_M))


@kernel
def _errors(path: Array, motion: Array, axis: int, end_speed: float) -> tuple[Array, float]:
    """Each frame's expected acceleration error, given that the foot ends at rest and, for UP, level.

    Also returns how far the foot would have ended from its starting height, had it only come to rest.
    """
    count = len(path)
    variance = np.empty(count)
    vv = vz = zz = 0.0
    for k in range(count):
        variance[k] = _NOISE_M_S2**2 + (_NOISE_PER_JERK * motion[k, JERK]) ** 2
        left_s = (count - k - 0.5) * FRAME_S
        vv, vz, zz = vv + variance[k], vz + variance[k] * left_s, zz + variance[k] * left_s**2
    half_s = 0.5 * count * FRAME_S
    steady = _STEADY_M_S2**2 * count  # an error that lasts the whole stride, such as a wrong tilt
    vv += steady * count + (_END_SPEED_M_S / FRAME_S) ** 2
    vz += steady * count * half_s
    zz += steady * count * half_s**2 + (_END_HEIGHT_M / FRAME_S) ** 2
    speed, height = (path[-1, VELOCITY + axis] - end_speed) / FRAME_S, path[-1, POSITION + axis] / FRAME_S
    rise = height - vz / vv * speed
    by_height = rise / (zz - vz * vz / vv) if axis == UP else 0.0
    by_speed = (speed - vz * by_height) / vv
    for k in range(count):
        left_s = (count - k - 0.5) * FRAME_S
        variance[k] = variance[k] * (by_speed + by_height * left_s) + steady * (by_speed + by_height * half_s)
    return variance, rise * FRAME_S


@kernel
def integrate(frames: Array, motion: Array) -> tuple[Array, float]:
    """The path over frames that begin and end in foot-flat, and the rise that was taken out of it."""
    gravity = load(motion[0], GRAVITY)
    up = unit(gravity)
    left = unit(across(scaled(load(motion[-1], AXIS), -1.0), up))
    forward = cross(left, up)
    x, y, z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    position = velocity = (0.0, 0.0, 0.0)
    path = np.empty((len(frames), WIDTH))
    for k in range(len(frames)):
        acc, gyr = load(frames[k], ACC), load(frames[k], GYR)
        gyr = dot(gyr, forward), dot(gyr, left), dot(gyr, up)
        if not k:
            velocity = _rolling(gyr)
        else:
            acc = dot(acc, forward), dot(acc, left), dot(acc, up)
            back = scaled(gyr, -FRAME_S)
            acc = rotated(acc, scaled(back, -0.5))  # the attitude in the middle of the frame applies
            acc = dot(acc, x), dot(acc, y), dot(acc, z) - norm(gravity)
            x, y, z = rotated(x, back), rotated(y, back), rotated(z, back)
            position = plus(position, plus(velocity, acc, 0.5 * FRAME_S), FRAME_S)
            velocity = plus(velocity, acc, FRAME_S)
        store(path[k], position, POSITION)
        store(path[k], velocity, VELOCITY)
        store(path[k], x, ATTITUDE)
        store(path[k], y, ATTITUDE + 3)
        store(path[k], z, ATTITUDE + 6)

    rise, rolling = 0.0, _rolling(gyr)
    for axis in range(3):
        end_speed = dot(rolling, load(path[-1], ATTITUDE + 3 * axis))
        errors, rise = _errors(path, motion, axis, end_speed)
        speed = shift = 0.0
        for k in range(len(path)):
            shift += (speed + 0.5 * errors[k] * FRAME_S) * FRAME_S
            speed += errors[k] * FRAME_S
            path[k, POSITION + axis] -= shift
            path[k, VELOCITY + axis] -= speed
    return path, rise


@kernel
def displacement(pose: Array, point: Vector, axis: int) -> float:
    """How far a point of the foot, given from the sensor, has moved along ``axis`` at this row of a path."""
    return float(pose[POSITION + axis]) + dot(load(pose, ATTITUDE + 3 * axis), point) - point[axis]


@kernel
def pose_at(path: Array, row: float) -> Array:
    """The path between two of its rows."""
    before = min(max(int(row), 0), len(path) - 2)
    pose = np.empty(WIDTH)
    for i in range(WIDTH):
        pose[i] = path[before, i] + (row - before) * (path[before + 1, i] - path[before, i])
    return pose


@kernel
def pitch_deg(pose: Array) -> float:
    return math.degrees(math.atan2(pose[ATTITUDE + 3 * UP + FORWARD], pose[ATTITUDE + 3 * UP + UP]))


@kernel
def heading_deg(pose: Array) -> float:
    return math.degrees(math.atan2(pose[ATTITUDE + 3 * LEFT + FORWARD], pose[ATTITUDE + FORWARD]))
