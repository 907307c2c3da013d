"""The gyroscope's bias about the vertical, which gravity cannot show.

It is the slope of the heading while the person stands or walks straight. A steady curve has a slope too, so
a slope is only taken if a bias could be that large, and if it agrees with what has been learned. One that
keeps disagreeing takes over if it is nearer to zero, or comes from a stillness that the other lacked. So
walking in circles never spoils a sensor that has once stood still or gone straight.
"""

import math

from gaitlive.online.calibration import kalman
from gaitlive.online.calibration.kalman import BIAS, BLOCK_S
from gaitlive.online.kernel import (
    ZERO,
    Record,
    Vector,
    across,
    dot,
    kernel,
    load,
    norm,
    plus,
    scaled,
    store,
    unit,
)

_MAX_WALKING_RAD_S, _MAX_RESTING_RAD_S, _MAX_PLANTED_RAD_S = map(math.radians, (8.0, 11.0, 20.0))
"""The largest slope that is taken for a bias: in walking, at rest, and for a foot on the floor.

The bias about the level axes is added, since a sensor that is far off there may be so about the vertical.
"""

_KEPT_BLOCKS = 80
_STANCE_BLOCKS, _STILL_BLOCKS = 3, 10
_SPANS = (_STANCE_BLOCKS, _STILL_BLOCKS, 30, 50, _KEPT_BLOCKS)
_MAX_STILL_RAD_S = math.radians(2.0)  # the SD of the angular rate, from block to block
_STANCE_SD, _STILL_SD, _WALK_SD = math.radians(1.0), math.radians(0.1), math.radians(0.4)
_MAX_SD = math.radians(4.0)
_GATE = 3.0  # standard deviations
_RIVAL_S = 2.0

FIELDS = [
    ("rates", "f8", (_KEPT_BLOCKS, 3)),  # each block's mean angular rate, as read
    ("accelerations", "f8", (_KEPT_BLOCKS, 3)),
    ("yaw_rates", "f8", _KEPT_BLOCKS),
    ("yaw_axes", "f8", (_KEPT_BLOCKS, 3)),  # how a bias on each axis shows in the yaw rate
    ("blocks", "i8"),
    ("rival", "f8"),
    ("rival_s", "f8"),
    ("was_still", "?"),
]


@kernel
def yaw_axis(up: Vector, posture: Vector) -> Vector:
    """The vector whose product with the angular rate is the rate of twist about the vertical.

    ``up`` alone would count the cone that a swinging leg describes as a turn.
    """
    return scaled(plus(up, posture, 1.0), 1.0 / max(1.0 + dot(up, posture), 0.5))


@kernel
def _recent_rate(state: Record, count: int) -> tuple[Vector, float]:
    """The mean and the standard deviation of the angular rate over the last blocks."""
    total, squares = ZERO, 0.0
    for age in range(count):
        rate = load(state.rates[(state.blocks - 1 - age) % _KEPT_BLOCKS])
        total, squares = plus(total, rate, 1.0), squares + dot(rate, rate)
    return scaled(total, 1 / count), math.sqrt(max(squares - dot(total, total) / count, 0.0) / count)


@kernel
def _fit_line(state: Record, count: int) -> tuple[float, float, Vector]:
    """The heading's slope over the last blocks, the RMS of what that leaves, and the axis it is about."""
    heading = total = moment = squares = weights = 0.0
    axis = ZERO
    for age in range(count):
        k = (state.blocks - 1 - age) % _KEPT_BLOCKS
        heading += state.yaw_rates[k] * BLOCK_S
        total, squares = total + heading, squares + heading**2
        moment += heading * (age - (count - 1) / 2)
        weight = age * (count - age)  # that a least-squares slope gives to this block's rate
        axis, weights = plus(axis, load(state.yaw_axes[k]), weight), weights + weight
    leverage = count * (count**2 - 1) / 12
    residual = squares - total**2 / count - moment**2 / leverage
    return moment / leverage / BLOCK_S, math.sqrt(max(residual, 0.0) / count), scaled(axis, 1 / weights)


@kernel
def _steadiest(state: Record) -> tuple[float, float, Vector, int]:
    """The recent slope with the least standard error, that error, its axis, and how many blocks it spans."""
    best = 0.0, math.inf, ZERO, 0
    for count in _SPANS:
        if count > state.blocks or (count == _STANCE_BLOCKS and not state.is_foot):
            continue
        spread = _recent_rate(state, count)[1] if count <= _STILL_BLOCKS else 0.0
        if spread > _MAX_STILL_RAD_S:
            continue
        slope, residual, axis = _fit_line(state, count)
        if count == _STANCE_BLOCKS:
            error = _STANCE_SD + spread
        elif count == _STILL_BLOCKS:
            error = _STILL_SD + spread
        else:
            error = _WALK_SD + 2.0 * residual / (count * BLOCK_S)
        if error < best[1]:
            best = slope, error, axis, count
    return best


@kernel
def _zero_rate_update(state: Record, error: float) -> None:
    """A still sensor's level rates are its bias, as surely as gravity has kept its direction."""
    newest, oldest = (state.blocks - 1) % _KEPT_BLOCKS, (state.blocks - _STILL_BLOCKS) % _KEPT_BLOCKS
    tipped = norm(
        plus(unit(load(state.accelerations[newest])), unit(load(state.accelerations[oldest])), -1.0)
    )
    error += 2 * tipped / (_STILL_BLOCKS * BLOCK_S)
    rate = _recent_rate(state, _STILL_BLOCKS)[0]
    for at in (0, 3):
        level = load(state.axes, at)
        estimate, variance = kalman.observe(state, BIAS, level)
        kalman.update(state, dot(rate, level) - estimate, variance + error**2 * _STILL_BLOCKS / 2)


@kernel
def learn_bias(state: Record, acc: Vector, rate: Vector, yaw_rate: float, axis: Vector) -> None:
    """Take a block's means of the acceleration, the angular rate as read, its yaw rate and `yaw_axis`."""
    k = state.blocks % _KEPT_BLOCKS
    store(state.accelerations[k], acc)
    store(state.rates[k], rate)
    store(state.yaw_axes[k], axis)
    state.yaw_rates[k] = yaw_rate
    state.blocks += 1
    slope, error, axis, count = _steadiest(state)
    level_bias = norm(across(load(state.x, BIAS), unit(axis)))
    at_rest = _MAX_PLANTED_RAD_S if state.is_foot else _MAX_RESTING_RAD_S
    limit = level_bias + (_MAX_WALKING_RAD_S if count > _STILL_BLOCKS else at_rest)
    if error > _MAX_SD or abs(slope) > limit:
        return
    is_still = count == _STILL_BLOCKS
    estimate, variance = kalman.observe(state, BIAS, axis)
    if (slope - estimate) ** 2 < _GATE**2 * (variance + error**2):
        kalman.update(state, slope - estimate, variance + error**2 * count / 2)  # Spans overlap.
        if is_still:
            state.was_still = True
            _zero_rate_update(state, error)
        state.rival_s = max(state.rival_s - BLOCK_S, 0.0)
    elif is_still > state.was_still or (abs(slope) < abs(estimate) and is_still >= state.was_still):
        if abs(slope - state.rival) > _GATE * error:
            state.rival, state.rival_s = slope, 0.0
        state.rival_s += BLOCK_S
        if state.rival_s >= _RIVAL_S:
            state.rival_s = 0.0
            for i in range(3):
                for j in range(3):
                    state.covariance[BIAS + i, BIAS + j] += (slope - estimate) ** 2 * axis[i] * axis[j]
