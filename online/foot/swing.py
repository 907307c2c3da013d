"""What a swing's path says: length, angles, the heights of toe and heel, and scuffs.

The toe is found from the walk itself (after Mariani et al. 2012 and Kanzler et al. 2015): it is the point
of the foot that has not yet moved at the end of push-off. Only stance goes into that estimate, so it cannot
absorb a change in how high the foot swings. The heel lies one shoe length behind the toe.
"""

import math

import numpy as np

from gaitlive.online.foot.motion import PITCH_RATE
from gaitlive.online.foot.trajectory import (
    ATTITUDE,
    FORWARD,
    LEFT,
    POSITION,
    SENSOR_HEIGHT_M,
    UP,
    VELOCITY,
    displacement,
    heading_deg,
    integrate,
    pitch_deg,
    pose_at,
)
from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, Vector, cross, dot, kernel, load, plus, scaled, store
from gaitlive.stream.messages import CURVE_PERCENT

FIELDS = (
    "stride_length_m",
    "max_swing_speed_m_s",
    "turn_deg",
    "foot_strike_angle_deg",
    "toe_off_angle_deg",
    "mid_swing_angle_deg",
    "min_toe_clearance_m",
    "max_toe_height_m",
    "max_heel_height_m",
    "toe_dip",
    "scuffs",
)

_CURVE_POINTS = len(CURVE_PERCENT)
_TOE_GUESS_M = (0.11, 0.0, -SENSOR_HEIGHT_M)
_GUESS_WEIGHTS = (0.1, 1.0, 0.1)  # a push-off of 60° weighs 1, but says little about the sideways position
_FORGETTING = 0.95
_TOE_STAYS_FRAMES = 4  # after the fastest turning of push-off, at most
_IMPACT_FRAMES = 0.7  # an impact has been tipping the foot for about this long when it shows
_MID_SWING_SPEED = 0.75  # share of the peak
_DIP_REACH = 0.22  # share of the swing within which the toe's dip lies of the peak speed
_SCUFF_M_S2, _SCUFF_HEIGHT_M = 4.0, 0.015


def new_toe_evidence() -> Array:
    """The normal equations for the toe's position: three rows of a matrix, then their right-hand side."""
    return np.zeros((4, 3))


@kernel
def _locate_toe(evidence: Array, pose: Array, weight: float) -> Vector:
    """Add one end of push-off to the evidence, and solve for the toe as seen from the sensor."""
    for row in range(4):
        store(evidence[row], scaled(load(evidence[row]), _FORGETTING**weight))
    for axis in range(3):
        change = load(pose, ATTITUDE + 3 * axis)
        change = plus(change, (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), -1.0)
        for row in range(4):
            factor = change[row] if row < 3 else -pose[POSITION + axis]
            store(evidence[row], plus(load(evidence[row]), change, weight * factor))
    wx, wy, wz = _GUESS_WEIGHTS
    a = plus(load(evidence[0]), (wx, 0.0, 0.0), 1.0)
    b = plus(load(evidence[1]), (0.0, wy, 0.0), 1.0)
    c = plus(load(evidence[2]), (0.0, 0.0, wz), 1.0)
    right = plus(load(evidence[3]), (wx * _TOE_GUESS_M[0], 0.0, wz * _TOE_GUESS_M[2]), 1.0)
    solution = dot(right, cross(b, c)), dot(right, cross(c, a)), dot(right, cross(a, b))
    return scaled(solution, 1.0 / dot(a, cross(b, c)))


@kernel
def _scuffs(speed: Array, toe_m: Array, first: int, last: int) -> int:
    """Count the jolts that brake a fast foot for some 20 ms while its toe is at the floor."""
    count, quiet_from = 0, 0
    for k in range(max(first, 4), min(last, len(speed) - 4)):
        around = 0.25 * (speed[k - 2] - speed[k - 4] + speed[k + 4] - speed[k + 2])
        braking = min(around, 0.0) - 0.5 * (speed[k + 1] - speed[k - 1])
        if braking > _SCUFF_M_S2 * FRAME_S and toe_m[k] < _SCUFF_HEIGHT_M and k >= quiet_from:
            count, quiet_from = count + 1, k + 8
    return count


@kernel
def measure(
    frames: Array,
    motion: Array,
    toe_off: float,
    contact: float,
    shoe_m: float,
    evidence: Array,
    weight: float,
) -> tuple[Array, Array, float, float]:
    """Measure the swing in frames that run from one foot-flat to the next.

    ``toe_off`` and ``contact`` are in frames from the end of the first. ``weight`` is how much this
    push-off may say about the toe. Returns the FIELDS, the toe and heel curves, the foot's net rise,
    and the sensor's height above the toe.
    """
    path, rise_m = integrate(frames, motion)
    push = 0
    for k in range(int(toe_off) + 2):
        push = k if motion[k, PITCH_RATE] < motion[push, PITCH_RATE] else push
    toe = _locate_toe(evidence, pose_at(path, min(toe_off, push + _TOE_STAYS_FRAMES)), weight)
    heel = plus(toe, (shoe_m, 0.0, 0.0), -1.0)

    speed, toe_m = np.empty(len(path)), np.empty(len(path))
    first, last = int(toe_off) + 1, min(int(contact) + 1, len(path) - 1)
    top, highest_toe_m, highest_heel_m = first, -math.inf, -math.inf
    for k in range(len(path)):
        speed[k] = math.hypot(path[k, VELOCITY + FORWARD], path[k, VELOCITY + LEFT])
        toe_m[k] = displacement(path[k], toe, UP)
        if first <= k <= last:
            top = k if speed[k] > speed[top] else top
            highest_toe_m = max(highest_toe_m, toe_m[k])
            highest_heel_m = max(highest_heel_m, displacement(path[k], heel, UP))
    dip_m, fast_from, fast_to = math.inf, last, first
    for k in range(first + 2, last):
        if speed[k] > _MID_SWING_SPEED * speed[top]:
            fast_from, fast_to = min(fast_from, k), k
            if abs(k - top) < _DIP_REACH * (last - first) and toe_m[k - 1] > toe_m[k] <= toe_m[k + 1]:
                dip_m = min(dip_m, toe_m[k])

    curves = np.empty((2, _CURVE_POINTS))
    for point in range(_CURVE_POINTS):
        pose = pose_at(path, toe_off + (contact - toe_off) * point / (_CURVE_POINTS - 1))
        curves[0, point], curves[1, point] = displacement(pose, toe, UP), displacement(pose, heel, UP)
    values = (
        math.hypot(displacement(path[-1], heel, FORWARD), displacement(path[-1], heel, LEFT)),
        speed[top],
        heading_deg(path[-1]),
        pitch_deg(pose_at(path, contact - _IMPACT_FRAMES)),
        pitch_deg(pose_at(path, toe_off)),
        pitch_deg(path[top]),
        dip_m if dip_m < math.inf else toe_m[top],
        highest_toe_m,
        highest_heel_m,
        1.0 * (dip_m < math.inf),
        1.0 * _scuffs(speed, toe_m, max(fast_from, first + 6), min(fast_to, last - 7)),
    )
    return np.array(values), curves, rise_m, -toe[UP]
