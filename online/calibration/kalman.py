"""An error-state Kalman filter that estimates an IMU's errors from how its integrated velocity drifts.

A foot is aided by zero-velocity updates (ZUPT), as firmly as it is still. Any other part is aided by the
weaker fact that its velocity only oscillates about a slowly changing mean. The model of the sensor is::

    acceleration = gain * reading - offset
    angular rate = reading - bias

Frames are integrated one by one, and the covariance once for each block of them.
"""

import math

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    Array,
    Record,
    Vector,
    across,
    cross,
    dot,
    kernel,
    load,
    plus,
    rotated,
    scaled,
    store,
    unit,
)

BLOCK_FRAMES = 10
BLOCK_S = BLOCK_FRAMES * FRAME_S

VELOCITY, TILT, BIAS, OFFSET, GAIN, STATES = 0, 3, 5, 8, 11, 12
"""The filter's states. VELOCITY and TILT are in a level frame; GAIN is the difference from one."""

PRIOR_SD = (math.radians(6.0), 0.2, 0.035)
"""Of a cheap sensor's bias (rad/s) and offset (m/s²) on each axis, and of its gain."""

_GRAVITY_M_S = GRAVITY_M_S2 * BLOCK_S
_BIAS_DRIFT = math.radians(0.02) ** 2  # variance a second
_ACC_MEMORY_S = 36000.0  # after which gain and offset may be quite different

FIELDS = [
    ("is_foot", "?"),
    ("axes", "f8", 9),  # the level frame's x, y and up, in the sensor's axes
    ("x", "f8", STATES),
    ("covariance", "f8", (STATES, STATES)),
    ("jacobian", "f8", (BIAS, STATES)),
    ("row", "f8", STATES),  # of the next measurement
    ("work", "f8", (BIAS, STATES)),
    ("axes_sum", "f8", 9),  # their integral over the block
]


@kernel
def prior_variance(index: int) -> float:
    """The variance of one of the sensor's errors, before anything is known."""
    return PRIOR_SD[(index - BIAS) // 3] ** 2


@kernel
def corrected(x: Array, acc: Vector, gyr: Vector) -> tuple[Vector, Vector]:
    """A reading, less the errors in the state vector ``x``."""
    return plus(scaled(acc, 1.0 + x[GAIN]), load(x, OFFSET), -1.0), plus(gyr, load(x, BIAS), -1.0)


@kernel
def align(state: Record, up: Vector, tilt_sd: float, velocity_sd: float) -> None:
    """Start navigating afresh, and keep what is known of the sensor."""
    level = unit(across((1.0, 0.0, 0.0) if abs(up[0]) < 0.7 else (0.0, 1.0, 0.0), up))
    store(state.axes, level)
    store(state.axes, cross(up, level), 3)
    store(state.axes, up, 6)
    for i in range(BIAS):
        state.x[i] = 0.0
        for j in range(STATES):
            state.covariance[i, j] = state.covariance[j, i] = 0.0
        state.covariance[i, i] = (velocity_sd if i < TILT else tilt_sd) ** 2


@kernel
def integrate(state: Record, acc: Vector, gyr: Vector) -> None:
    """Advance attitude and velocity by one corrected frame."""
    turn = scaled(gyr, -FRAME_S)
    for i in range(3):
        before = load(state.axes, 3 * i)
        after = rotated(before, turn)
        store(state.axes, after, 3 * i)
        middle = scaled(plus(before, after, 1.0), FRAME_S / 2)
        store(state.axes_sum, plus(load(state.axes_sum, 3 * i), middle, 1.0), 3 * i)
        state.x[VELOCITY + i] += dot(middle, acc)
    state.x[VELOCITY + 2] -= GRAVITY_M_S2 * FRAME_S


@kernel
def predict(state: Record, posture: Vector, noise: Vector) -> None:
    """Carry the covariance over a block.

    Parameters
    ----------
    posture
        The usual vertical in the sensor's axes, about which the errors are linearised. The swing around it
        is in step with the real velocity and with the errors of impacts, which would pass for an offset or
        a bias. So only a lasting change of posture tells offset from gain; until then, the prior does.
    noise
        The variances that the block adds to horizontal velocity, vertical velocity and tilt.
    """
    change, covariance, work = state.jacobian, state.covariance, state.work
    change[VELOCITY, TILT + 1], change[VELOCITY + 1, TILT] = _GRAVITY_M_S, -_GRAVITY_M_S
    change[VELOCITY + 2, GAIN] = _GRAVITY_M_S
    store(change[VELOCITY + 2], scaled(posture, -BLOCK_S), OFFSET)
    for i in range(2):
        store(change[TILT + i], scaled(across(load(state.axes_sum, 3 * i), posture), -1.0), BIAS)

    for _ in range(2):  # P = F P F', with F = I + change, as twice P = (F P)'
        work[:] = 0.0
        for i in range(BIAS):
            for k in range(TILT, STATES):
                for j in range(STATES):
                    work[i, j] += change[i, k] * covariance[k, j]
        for i in range(STATES):
            for j in range(STATES if i < BIAS else 0):
                covariance[i, j] += work[i, j]
        for i in range(STATES):
            for j in range(i):
                covariance[i, j], covariance[j, i] = covariance[j, i], covariance[i, j]
    for i in range(BIAS):
        covariance[i, i] += noise[0 if i < 2 else 1 if i < TILT else 2]
    for i in range(BIAS, STATES):
        drift = _BIAS_DRIFT if i < OFFSET else prior_variance(i) / _ACC_MEMORY_S
        covariance[i, i] += drift * BLOCK_S * (covariance[i, i] < prior_variance(i))


@kernel
def observe(state: Record, at: int, direction: Vector) -> tuple[float, float]:
    """Choose to measure three states along ``direction``. Return the estimate of that, and its variance."""
    state.row[:] = 0.0
    store(state.row, direction, at)
    return predicted(state)


@kernel
def predicted(state: Record) -> tuple[float, float]:
    """The estimate of the combination of states in ``row``, and its variance."""
    value = variance = 0.0
    for i in range(STATES):
        shared = 0.0
        for j in range(STATES):
            shared += state.covariance[i, j] * state.row[j]
        state.work[0, i] = shared
        value, variance = value + state.row[i] * state.x[i], variance + state.row[i] * shared
    return value, variance


@kernel
def update(state: Record, innovation: float, innovation_variance: float) -> None:
    """Take the measurement that `observe` has chosen."""
    shared = state.work[0]
    for i in range(STATES):
        gain = shared[i] / innovation_variance
        state.x[i] += gain * innovation
        for j in range(STATES):
            state.covariance[i, j] -= gain * shared[j]


@kernel
def close_block(state: Record) -> None:
    """Move the estimated tilt error into the attitude."""
    x, y, up = load(state.axes), load(state.axes, 3), load(state.axes, 6)
    turn = plus(scaled(x, -state.x[TILT]), y, -state.x[TILT + 1])
    up = unit(rotated(up, turn))
    x = unit(across(rotated(x, turn), up))
    store(state.axes, x)
    store(state.axes, cross(up, x), 3)
    store(state.axes, up, 6)
    state.x[TILT] = state.x[TILT + 1] = 0.0
    state.axes_sum[:] = 0.0
