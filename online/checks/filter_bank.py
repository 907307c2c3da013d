"""How well the gyroscope explains the accelerometer, under each of several hypotheses about its wiring.

This is multiple-model estimation. Each hypothesis has a Kalman filter of velocity, gravity and gravity's
drift, which absorbs a bias. All measure the velocity of a pivot as zero, as firmly as the sensor is quiet,
and share one covariance. A wrong hypothesis turns gravity the wrong way, and pays in its innovations.
A shank is never quiet, so a hypothesis also earns for each moment in which it finds the ankle not to
accelerate while the shank turns: the right one does so in every stance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitlive.online.frames import ACC, ACC_CLIPPED, FRAME_S, GYR, GYR_CLIPPED, LOST, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
    Array,
    Record,
    Records,
    Vector,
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

_STEP_FRAMES = 4
_STEP_S = _STEP_FRAMES * FRAME_S
_MAX_LOST = 0.5
_SMOOTHING = 0.4  # of accelerations, from step to step
_MIN_TURNING_RAD_S = 0.3

_MATRIX, _VELOCITY, _GRAVITY, _DRIFT, _ROLLING, _RESIDUAL = 0, 9, 12, 15, 18, 21
_COST, _PLANTED_S, _ACTIVE, _WIDTH = range(24, 28)


class MotionModel(NamedTuple):
    """How one part of the body moves. ``python -m fitting.wiring`` fits these."""

    lever_m: float
    """How far the sensor is above the point whose velocity is measured as zero."""
    still_sd_m_s: float
    """This and the next two give the SD of the pivot's velocity, as a parabola in the motion intensity."""
    linear_sd: float
    square_sd: float
    shaking_weight: float
    """How much 1 m/s² of shaking adds to the intensity, in rad/s."""
    intensity_decay: float
    velocity_noise: float
    """This and the next four are process noises."""
    impact_noise: float
    gravity_noise: float
    rotation_noise: float
    drift_noise: float
    cost_floor: float
    """Added to each cost, so that a second with little movement favours no hypothesis."""
    cost_weight: float
    planted_weight: float
    """What a second with a planted ankle is worth, in the unit of the misfits."""
    ankle_m: float
    """How far the sensor is above the ankle."""
    planted_m_s2: float
    """The acceleration of a planted ankle, to which ``planted_share`` of the sensor's own is added."""
    planted_share: float
    max_acc_m_s2: float
    """Any more is the impact of a fall, after which the filters start afresh."""


_STATE = np.dtype(
    [
        *((name, "f8") for name in (*MotionModel._fields, "intensity", "acc_variance")),
        *((name, "f8", 3) for name in ("acc", "gyr", "last_acc", "mean_acc", "smooth_acc")),
        *((name, "i8") for name in ("frames", "steps")),
        *((name, "?") for name in ("acc_clipped", "gyr_clipped")),
        ("covariance", "f8", 6),
    ],
    align=True,
)


@kernel
def _gains(state: Record, acc: Vector, gyr: Vector) -> tuple[Vector, float]:
    """Advance the shared covariance. Return the Kalman gains and the variance of an innovation."""
    jerk = norm(plus(acc, load(state.last_acc), -1.0))
    excess = max(abs(norm(acc) - GRAVITY_M_S2) - 1.0, 0.0)
    intensity = math.sqrt(dot(gyr, gyr) + state.shaking_weight**2 * (jerk**2 + 2 * excess**2))
    state.intensity = intensity = max(
        intensity, intensity + (state.intensity - intensity) * state.intensity_decay
    )
    sd = state.still_sd_m_s + intensity * (state.linear_sd + intensity * state.square_sd)

    dt = _STEP_S
    (vv, vg, vd), (gg, gd, dd) = load(state.covariance), load(state.covariance, 3)
    vv, vg, vd = vv + dt * (dt * gg - 2 * vg), vg - dt * gg, vd - dt * gd
    vg, gg, gd = vg + dt * vd, gg + dt * (2 * gd + dt * dd), gd + dt * dd
    vv += dt * state.velocity_noise**2 + (state.impact_noise * jerk) ** 2 + state.acc_clipped * 0.5**2
    gg += dt * (state.gravity_noise**2 + state.rotation_noise**2 * dot(gyr, gyr)) + state.gyr_clipped
    dd += dt * state.drift_noise**2
    variance = vv + sd**2
    gains = scaled((vv, vg, vd), 1 / variance)
    store(state.covariance, scaled((vv, vg, vd), 1 - gains[0]))
    store(state.covariance, (gg - gains[1] * vg, gd - gains[1] * vd, dd - gains[2] * vd), 3)
    return gains, variance


@kernel
def _step(state: Record, filters: Array, acc: Vector, gyr: Vector) -> None:
    if not state.steps:
        store(state.last_acc, acc)
        store(state.smooth_acc, acc)
        store(state.covariance, (2.0**2, 0.0, 0.0))
        store(state.covariance, (GRAVITY_M_S2**2, 0.0, 1.0), 3)
        for each in filters:
            each[_VELOCITY:_ACTIVE] = 0.0
            store(each, acc, _GRAVITY)
    state.steps += 1
    gains, variance = _gains(state, acc, gyr)
    store(state.last_acc, acc)
    share = max(1 / state.steps, 0.02)
    store(state.mean_acc, towards(load(state.mean_acc), acc, share))
    store(state.smooth_acc, towards(load(state.smooth_acc), acc, _SMOOTHING))
    deviation, up = plus(load(state.smooth_acc), load(state.mean_acc), -1.0), unit(load(state.mean_acc))
    state.acc_variance += share * (dot(deviation, deviation) - state.acc_variance)
    planted_m_s2 = state.planted_m_s2 + state.planted_share * math.sqrt(state.acc_variance)
    turning_s = _STEP_S * dot(gyr, gyr) / (dot(gyr, gyr) + _MIN_TURNING_RAD_S**2)
    for each in filters:
        if not each[_ACTIVE]:
            continue
        rate = (
            dot(load(each, _MATRIX), gyr),
            dot(load(each, _MATRIX + 3), gyr),
            dot(load(each, _MATRIX + 6), gyr),
        )
        half_turn = scaled(rate, -_STEP_S / 2)
        gravity = rotated(load(each, _GRAVITY), half_turn)
        linear_acc, rolling = plus(acc, gravity, -1.0), cross(rate, up)
        velocity = rotated(plus(rotated(load(each, _VELOCITY), half_turn), linear_acc, _STEP_S), half_turn)
        gravity = plus(rotated(gravity, half_turn), load(each, _DRIFT), _STEP_S)
        innovation = plus(velocity, rolling, -state.lever_m)
        store(each, plus(velocity, innovation, -gains[0]), _VELOCITY)
        store(each, plus(gravity, innovation, -gains[1]), _GRAVITY)
        store(each, plus(load(each, _DRIFT), innovation, -gains[2]), _DRIFT)
        each[_COST] += dot(innovation, innovation) / variance * _STEP_S

        change = plus(rolling, rotated(load(each, _ROLLING), scaled(rate, -_STEP_S)), -1.0)
        ankle_acc = towards(
            load(each, _RESIDUAL), plus(linear_acc, change, -state.ankle_m / _STEP_S), _SMOOTHING
        )
        store(each, rolling, _ROLLING)
        store(each, ankle_acc, _RESIDUAL)
        each[_PLANTED_S] += turning_s / (1 + (dot(ankle_acc, ankle_acc) / planted_m_s2**2) ** 2)


@kernel
def _misfits(states: Records, filters: Array, frames: Array) -> Array:
    state: Record = states[0]
    for frame in frames:
        if frame[RESTART] or norm(load(frame, ACC)) > state.max_acc_m_s2:
            state.frames = state.steps = 0
        if not state.frames:
            state.acc_clipped = state.gyr_clipped = False
            store(state.acc, ZERO)
            store(state.gyr, ZERO)
        store(state.acc, plus(load(state.acc), load(frame, ACC), 1 / _STEP_FRAMES))
        store(state.gyr, plus(load(state.gyr), load(frame, GYR), 1 / _STEP_FRAMES))
        state.acc_clipped |= frame[ACC_CLIPPED] > 0 or frame[LOST] > _MAX_LOST
        state.gyr_clipped |= frame[GYR_CLIPPED] > 0
        state.frames = (state.frames + 1) % _STEP_FRAMES
        if not state.frames:
            _step(state, filters, load(state.acc), load(state.gyr))
    misfits = np.empty(len(filters))
    for k, each in enumerate(filters):
        misfit = state.cost_weight * math.log(each[_COST] + state.cost_floor)
        misfits[k] = misfit - state.planted_weight * each[_PLANTED_S] if each[_ACTIVE] else math.inf
        each[_COST] = each[_PLANTED_S] = 0.0
    return misfits


class FilterBank:
    """One filter for each of ``matrices``, which turn the gyroscope's reading into the angular rate."""

    def __init__(self, model: MotionModel, matrices: Array) -> None:
        self._state = np.zeros(1, _STATE)
        self._state[list(model._fields)] = tuple(model)
        self._filters = np.zeros((len(matrices), _WIDTH))
        self._filters[:, :_VELOCITY], self._filters[:, _ACTIVE] = matrices.reshape(-1, 9), 1.0

    def misfits(self, second: Array) -> Array:
        """Return how badly each hypothesis fits the next second's frames, on a logarithmic scale.

        It is infinite for one that has been dropped.
        """
        return _misfits(self._state, self._filters, second)

    def drop(self, which: NDArray[np.bool_]) -> None:
        """Stop spending time on these hypotheses."""
        self._filters[which, _ACTIVE] = 0.0
