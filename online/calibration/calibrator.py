"""The stage that corrects an IMU's frames by what it has learned of the sensor so far."""

import math
from typing import Any

import numpy as np

from gaitlive.online.calibration import heading, kalman
from gaitlive.online.calibration.kalman import (
    BIAS,
    BLOCK_FRAMES,
    BLOCK_S,
    GAIN,
    OFFSET,
    STATES,
    TILT,
    VELOCITY,
)
from gaitlive.online.frames import ACC, ACC_CLIPPED, FRAME_S, GYR, GYR_CLIPPED, KNOWN_AT, LOST, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
    Array,
    Record,
    Records,
    Vector,
    across,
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
from gaitlive.stream.messages import Message, Notice
from gaitlive.stream.sensor_faults import ACC_CALIBRATION, GYR_CALIBRATION
from gaitlive.stream.sites import FEET

MAX_GRAVITY_ERROR = 0.2
"""A sensor that misreads gravity by a larger share is not calibrated: its unit is wrong."""
ATTENTION_GRAVITY_ERROR, ATTENTION_BIAS_DEG_S = 0.04, 4.0
"""A sensor that is surely further off than this is corrected all the same, and the user is told."""

_ATTENTION_BLOCKS = 30  # for which it has to stay so
_ALIGNING_FRAMES = 150  # over which the acceleration of a part that is never quiet averages to gravity
_MAX_STILL, _MAX_FOOT_FLAT, _MAX_INTENSITY = 0.25, 1.2, 2.5  # motion intensities
_MAX_STRAIGHT_RAD_S = math.radians(15)
_MAX_SPEED_M_S = 10.0
_MAX_REJECTED_BLOCKS = 4
_NEW_POSTURE, _HELD_POSTURE = math.cos(math.radians(15)), math.cos(math.radians(5))
_NEGLIGIBLE_GRAVITY_M_S2, _NEGLIGIBLE_OFFSET_M_S2, _NEGLIGIBLE_BIAS_RAD_S = 0.03, 0.2, math.radians(0.1)
_EASING = 0.1  # of two smoothing filters in a row, so that a new correction adds no jerk

_STATE = np.dtype(
    [
        *kalman.FIELDS,
        *heading.FIELDS,
        *((name, "?") for name in ("aligned", "clipped")),
        *((name, "i8") for name in ("frames", "aligning_frames", "rejected_blocks")),
        *((name, "f8", 3) for name in ("acc_sum", "gyr_sum", "yaw_axis_sum", "last_acc", "mean_acc")),
        *((name, "f8", 3) for name in ("recent_up", "mean_up", "posture")),
        *((name, "f8") for name in ("rate_squares", "jerk_squares", "yaw_sum", "lost")),
        *((name, "f8") for name in ("intensity", "recent_intensity", "block_intensity", "block_gravity")),
        *((name, "f8") for name in ("stance_weight", "stance_intensity", "turn_rate")),
        *((name, "f8", 3) for name in ("smooth_acc", "block_velocity")),
        ("blocks_off", "i8", 2),  # this and the next are for the accelerometer and the gyroscope
        ("noticed", "f8", (2, 2)),  # when, and how far off
        ("target", "f8", STATES),
        ("eased", "f8", STATES),
        ("applied", "f8", STATES),
    ],
    align=True,
)


@kernel
def _motion_intensity(state: Record, acc: Vector, gyr: Vector) -> float:
    """How much the sensor turns and shakes, about as an angular rate. Gain and offset hardly change it."""
    smooth = towards(load(state.smooth_acc), acc, 0.5)
    shaking = plus(smooth, load(state.smooth_acc), -1.0)
    store(state.smooth_acc, smooth)
    excess = max(abs(norm(smooth) - GRAVITY_M_S2) - 1.0, 0.0)
    intensity = math.sqrt(dot(gyr, gyr) + dot(shaking, shaking) + excess**2)
    state.intensity += (intensity - state.intensity) * (0.7 if intensity > state.intensity else 0.4)
    rise = min(intensity, _MAX_INTENSITY) - state.recent_intensity
    state.recent_intensity += rise * (0.1 if rise > 0 else 0.01)
    return float(state.intensity)


@kernel
def _add_frame(state: Record, frame: Array) -> None:
    raw_gyr = load(frame, GYR)
    acc, gyr = kalman.corrected(state.x, load(frame, ACC), raw_gyr)
    if frame[RESTART]:
        store(state.last_acc, acc)
        store(state.smooth_acc, acc)
    jerk = plus(acc, load(state.last_acc), -1.0)
    store(state.last_acc, acc)
    intensity = _motion_intensity(state, acc, gyr)
    is_quietest = state.frames == 0 or intensity < state.block_intensity
    state.frames += 1
    state.clipped |= frame[ACC_CLIPPED] + frame[GYR_CLIPPED] > 0
    share = 1 / BLOCK_FRAMES
    state.lost += share * frame[LOST]
    state.rate_squares += share * dot(gyr, gyr)
    state.jerk_squares += dot(jerk, jerk)
    store(state.acc_sum, plus(load(state.acc_sum), acc, share))
    store(state.gyr_sum, plus(load(state.gyr_sum), raw_gyr, share))
    if state.aligned:
        before = load(state.axes, 6)
        kalman.integrate(state, acc, gyr)
        axis = heading.yaw_axis(towards(before, load(state.axes, 6), 0.5), load(state.posture))
        state.yaw_sum += share * dot(axis, raw_gyr)
        store(state.yaw_axis_sum, plus(load(state.yaw_axis_sum), axis, share))
    else:
        state.aligning_frames += 1
        gravity = rotated(load(state.mean_acc), scaled(gyr, -FRAME_S))
        if not state.is_foot:
            gravity = towards(gravity, acc, 1 / state.aligning_frames)
        store(state.mean_acc, load(state.smooth_acc) if state.is_foot and is_quietest else gravity)
    if is_quietest or not state.is_foot:
        state.block_intensity, state.block_gravity = intensity, norm(load(state.smooth_acc))
        store(state.block_velocity, load(state.x, VELOCITY))


@kernel
def _try_to_align(state: Record) -> None:
    """Take gravity from a quiet moment, or else from the mean acceleration of a part other than a foot."""
    if state.is_foot:
        if state.block_intensity > _MAX_FOOT_FLAT:
            return
    elif state.recent_intensity > _MAX_STILL and state.aligning_frames < _ALIGNING_FRAMES:
        return
    gravity, state.aligning_frames = load(state.mean_acc), 0
    if abs(norm(gravity) / GRAVITY_M_S2 - 1) < MAX_GRAVITY_ERROR:
        state.aligned, state.rejected_blocks, state.blocks = True, 0, 0
        kalman.align(state, unit(gravity), 0.1, _velocity_sd(state, state.intensity))
        for each in (state.recent_up, state.mean_up, state.posture):
            store(each, unit(gravity))


@kernel
def _velocity_sd(state: Record, intensity: float) -> float:
    """How far the true velocity may be from zero, or for a part other than a foot, from its mean."""
    if state.is_foot:
        return 0.01 + 0.05 * intensity + 0.3 * intensity**2
    return 0.02 + 0.45 * float(state.recent_intensity)


@kernel
def _aid(state: Record, intensity: float) -> None:
    """Predict over the block, and measure its velocity as zero."""
    spoilt = state.clipped + state.lost
    tilt_noise = BLOCK_S * (0.001**2 + 0.004**2 * state.rate_squares) + spoilt * 0.03**2 * state.rate_squares
    if state.is_foot:
        noise = 0.002**2 + 0.01**2 * state.jerk_squares + spoilt * 0.3**2 * state.recent_intensity
        kalman.predict(state, load(state.posture), (noise, noise + 0.01**2 * state.rate_squares, tilt_noise))
    else:
        # In a steady turn, the pull towards its centre would pass for a tilt that a bias keeps up.
        state.turn_rate += (state.yaw_sum - state.turn_rate) * BLOCK_S
        tilt_noise += BLOCK_S * (0.4 * max(abs(state.turn_rate) - _MAX_STRAIGHT_RAD_S, 0.0)) ** 2
        wander = BLOCK_S * (0.02 + 0.4 * min(state.recent_intensity, 1.0)) ** 2
        noise = 0.002**2 + 0.003**2 * state.jerk_squares + state.clipped * 3.0**2
        leak = (
            BLOCK_S * state.covariance[TILT, TILT] * (2 * state.recent_intensity) ** 2
        )  # of level acceleration
        kalman.predict(state, load(state.posture), (noise + wander, noise + 0.05 * wander + leak, tilt_noise))
    if state.is_foot and intensity > _MAX_FOOT_FLAT:
        return
    measurement_variance = _velocity_sd(state, intensity) ** 2
    vertical_share = 1.0 if state.is_foot else 0.2
    forward, sideways, upward = load(state.block_velocity)
    level_variance = (state.covariance[0, 0] + state.covariance[1, 1]) / 2
    normalised_innovation = (forward**2 + sideways**2) / (level_variance + measurement_variance)
    normalised_innovation += upward**2 / (state.covariance[2, 2] + vertical_share * measurement_variance)
    is_outlier = normalised_innovation > 25
    state.rejected_blocks = state.rejected_blocks + 1 if is_outlier else 0
    if is_outlier:
        return
    measurement_variance *= 1 + normalised_innovation / 4
    since = plus(load(state.x, VELOCITY), load(state.block_velocity), -1.0)
    for direction in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        velocity, variance = kalman.observe(state, VELOCITY, direction)
        variance += measurement_variance * (vertical_share if direction[2] else 1.0)
        kalman.update(state, dot(since, direction) - velocity, variance)
    if state.is_foot:
        innovation, sd = state.block_gravity - GRAVITY_M_S2, 0.05 + 0.5 * intensity + intensity**2
        kalman.update(state, innovation, _gravity_error(state)[1] + sd**2 + innovation**2 / 4)
        state.stance_weight += 1 / sd**2
        state.stance_intensity += (intensity - state.stance_intensity) / sd**2 / state.stance_weight


@kernel
def _follow_posture(state: Record) -> None:
    """Take a new posture once it is held. On the way there, vertical velocity says nothing of the sensor."""
    at_first = 1 / state.blocks  # Alignment may have caught a shank at either end of its swing.
    recent = unit(towards(load(state.recent_up), load(state.axes, 6), max(at_first, BLOCK_S)))
    mean = unit(towards(load(state.mean_up), recent, 1.0 if at_first > BLOCK_S else BLOCK_S / 2))
    store(state.recent_up, recent)
    store(state.mean_up, mean)
    is_new = dot(mean, load(state.posture)) < _NEW_POSTURE
    if at_first > BLOCK_S / 2 or (is_new and dot(recent, mean) > _HELD_POSTURE):
        store(state.posture, mean)
    elif is_new or dot(recent, mean) < _NEW_POSTURE:
        state.covariance[VELOCITY + 2, VELOCITY + 2] += 0.1**2


@kernel
def _significance(size: float, variance: float, negligible: float) -> float:
    """From 0 to 1: how much of an estimate to apply. One that may be chance would only add noise."""
    ratio = (size**2 / (2.0 * variance + negligible**2)) ** 2
    return ratio / (1.0 + ratio)


@kernel
def _gravity_error(state: Record) -> tuple[float, float]:
    """How much more than gravity the sensor reads in its usual posture, and the variance of that."""
    kalman.observe(state, OFFSET, load(state.posture))
    state.row[GAIN] = -GRAVITY_M_S2
    return kalman.predicted(state)


@kernel
def _choose_correction(state: Record) -> None:
    """Shrink each part of the estimate by its significance, so that a good sensor is left as it is."""
    up, target = load(state.posture), state.target
    error, variance = _gravity_error(state)
    # A foot that rolls through its stance misreads gravity there, and always in the same way.
    of_gravity = _significance(error, variance, _NEGLIGIBLE_GRAVITY_M_S2 + 0.5 * state.stance_intensity)
    if state.was_still and not state.is_foot:
        of_gravity = 1.0
    target[GAIN] = of_gravity * state.x[GAIN]
    for at in (BIAS, OFFSET):
        negligible = _NEGLIGIBLE_BIAS_RAD_S if at == BIAS else _NEGLIGIBLE_OFFSET_M_S2
        level = across(load(state.x, at), up)
        size, variance = kalman.observe(state, at, unit(level))
        level = scaled(level, _significance(size, variance, negligible + 1e-9))
        size, variance = kalman.observe(state, at, up)
        share = _significance(size, variance, negligible) if at == BIAS else of_gravity
        store(target, plus(level, up, share * size), at)
    if state.was_still:
        store(target, load(state.x, BIAS), BIAS)


@kernel
def _needs_attention(state: Record, known_at_s: float) -> bool:
    """Whether the accelerometer or the gyroscope has just been found far off. Each is so only once."""
    found = False
    for sensor in range(2):
        if sensor == 0:
            error, variance = _gravity_error(state)
            limit = ATTENTION_GRAVITY_ERROR * GRAVITY_M_S2
        else:
            error, variance = kalman.observe(state, BIAS, unit(load(state.target, BIAS)))
            limit = math.radians(ATTENTION_BIAS_DEG_S)
        if state.blocks_off[sensor] < _ATTENTION_BLOCKS:
            is_off = abs(error) - 2 * math.sqrt(variance) > limit
            state.blocks_off[sensor] = state.blocks_off[sensor] + 1 if is_off else 0
            if state.blocks_off[sensor] == _ATTENTION_BLOCKS:
                state.noticed[sensor, 0], state.noticed[sensor, 1], found = known_at_s, error, True
    return found


@kernel
def _end_block(state: Record) -> None:
    intensity = state.block_intensity
    if state.aligned:
        _aid(state, intensity)
        yaw_axis = load(state.yaw_axis_sum)
        heading.learn_bias(state, load(state.acc_sum), load(state.gyr_sum), state.yaw_sum, yaw_axis)
        kalman.close_block(state)
        if not state.is_foot or intensity < _MAX_FOOT_FLAT / 2:
            _follow_posture(state)
        _choose_correction(state)
        is_lost = state.rejected_blocks > _MAX_REJECTED_BLOCKS or norm(load(state.x)) > _MAX_SPEED_M_S
        state.aligned = not is_lost
    else:
        _try_to_align(state)
    _clear_block(state)


@kernel
def _clear_block(state: Record) -> None:
    state.frames, state.clipped = 0, False
    state.rate_squares = state.jerk_squares = state.yaw_sum = state.lost = 0.0
    store(state.acc_sum, ZERO)
    store(state.gyr_sum, ZERO)
    store(state.yaw_axis_sum, ZERO)


@kernel
def _calibrate(states: Records, frames: Array) -> tuple[Array, bool]:
    state: Record = states[0]
    out, noticed = frames.copy(), False
    for frame in out:
        if frame[RESTART]:
            state.aligned, state.aligning_frames = False, 0
            state.axes_sum[:] = 0.0
            _clear_block(state)
        _add_frame(state, frame)
        if state.frames == BLOCK_FRAMES:
            _end_block(state)
            noticed |= _needs_attention(state, frame[KNOWN_AT])
        for i in range(BIAS, STATES):
            state.eased[i] += _EASING * (state.target[i] - state.eased[i])
            state.applied[i] += _EASING * (state.eased[i] - state.applied[i])
        acc, gyr = kalman.corrected(state.applied, load(frame, ACC), load(frame, GYR))
        store(frame, acc, ACC)
        store(frame, gyr, GYR)
    return out, noticed


class Calibrator:
    """Learns an IMU's accelerometer gain and offset and its gyroscope bias, and corrects its frames."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._state = np.zeros(1, _STATE)
        self._state["is_foot"], self._state["noticed"] = site in FEET, math.nan
        variances = [0.0] * BIAS + [sd**2 for sd in kalman.PRIOR_SD for _ in range(3)]
        self._state["covariance"] = np.diag(variances[:STATES])

    def process(self, frames: Array) -> tuple[Array, list[Message]]:
        """Return a corrected copy of the frames, and a warning when the sensor is first found far off."""
        corrected, noticed = _calibrate(self._state, frames)
        return corrected, self._warnings() if noticed else []

    def summary(self) -> dict[str, Any] | None:
        """The errors that are being corrected, as those of the readings. None if nothing has been learned."""
        state = self._state[0]
        if not state["posture"].any():
            return None
        target = state["target"]
        gain = 1 / (1 + target[GAIN])
        offset = gain * target[OFFSET:GAIN]
        return {
            "acc_gain": float(gain),
            "acc_offset_m_s2": offset.tolist(),
            "gravity_m_s2": float(np.linalg.norm(gain * GRAVITY_M_S2 * state["posture"] + offset)),
            "gyr_bias_deg_s": np.degrees(target[BIAS:OFFSET]).tolist(),
            "needs_attention": bool((state["blocks_off"] == _ATTENTION_BLOCKS).any()),
        }

    def _warnings(self) -> list[Message]:
        (acc_s, error), (gyr_s, bias) = self._state["noticed"][0].tolist()
        self._state["noticed"] = math.nan
        found = (
            (acc_s, ACC_CALIBRATION, f"reads gravity as {GRAVITY_M_S2 + error:.1f} m/s²", "accelerometer"),
            (gyr_s, GYR_CALIBRATION, f"reads {math.degrees(bias):.0f} deg/s at rest", "gyroscope"),
        )
        text = "{} {}. That is being corrected, but the first strides are less exact. Calibrate its {}."
        return [
            Notice(time_s, self._site, "warning", code, text.format(self._site, fault, part))
            for time_s, code, fault, part in sorted(each for each in found if not math.isnan(each[0]))
        ]
