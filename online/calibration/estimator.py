"""Estimating an IMU's errors frame by frame: when to align, and what each block of frames measures."""

import math

from gaitlive.online.calibration import heading, kalman
from gaitlive.online.calibration.kalman import (
    BLOCK_FRAMES,
    BLOCK_S,
    GAIN,
    OFFSET,
    TILT,
    VELOCITY,
)
from gaitlive.online.frames import ACC, ACC_CLIPPED, FRAME_S, GYR, GYR_CLIPPED, LOST, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
    Array,
    Record,
    Vector,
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

_ALIGNING_FRAMES = 150  # over which the acceleration of a part that is never quiet averages to gravity
_MAX_STILL, _MAX_FOOT_FLAT, _MAX_INTENSITY = 0.25, 1.2, 2.5  # motion intensities
_MAX_STRAIGHT_RAD_S = math.radians(15)
_MAX_SPEED_M_S = 10.0
_MAX_NORMALISED_INNOVATION, _MAX_REJECTED_BLOCKS = 25.0, 4
_NEW_POSTURE, _HELD_POSTURE = math.cos(math.radians(15)), math.cos(math.radians(5))

FIELDS = [
    *kalman.FIELDS,
    *heading.FIELDS,
    *((name, "?") for name in ("aligned", "clipped")),
    *((name, "i8") for name in ("frames", "aligning_frames", "rejected_blocks")),
    *((name, "f8", 3) for name in ("acc_sum", "gyr_sum", "yaw_axis_sum", "last_acc", "mean_acc")),
    *((name, "f8", 3) for name in ("recent_up", "mean_up", "posture")),
    *((name, "f8") for name in ("rate_squares", "jerk_squares", "yaw_sum", "lost")),
    *((name, "f8") for name in ("intensity", "recent_intensity", "block_intensity", "block_gravity")),
    *((name, "f8") for name in ("stance_weight", "stance_intensity", "turn_rate", "max_gravity_error")),
    *((name, "f8", 3) for name in ("smooth_acc", "block_velocity")),
]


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
    if abs(norm(gravity) / GRAVITY_M_S2 - 1) < state.max_gravity_error:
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
def gravity_error(state: Record) -> tuple[float, float]:
    """How much more than gravity the sensor reads in its usual posture, and the variance of that."""
    kalman.observe(state, OFFSET, load(state.posture))
    state.row[GAIN] = -GRAVITY_M_S2
    return kalman.predicted(state)


@kernel
def _predict(state: Record) -> None:
    """Carry the covariance over the block, with more noise for impacts, lost samples and clipping."""
    spoilt = state.clipped + state.lost
    tilt_noise = BLOCK_S * (0.001**2 + 0.004**2 * state.rate_squares) + spoilt * 0.03**2 * state.rate_squares
    if state.is_foot:
        level_noise = 0.002**2 + 0.01**2 * state.jerk_squares + spoilt * 0.3**2 * state.recent_intensity
        vertical_noise = level_noise + 0.01**2 * state.rate_squares
    else:
        # In a steady turn, the pull towards its centre would pass for a tilt that a bias keeps up.
        state.turn_rate += (state.yaw_sum - state.turn_rate) * BLOCK_S
        tilt_noise += BLOCK_S * (0.4 * max(abs(state.turn_rate) - _MAX_STRAIGHT_RAD_S, 0.0)) ** 2
        noise = 0.002**2 + 0.003**2 * state.jerk_squares + state.clipped * 3.0**2
        change_of_speed = BLOCK_S * (0.02 + 0.4 * min(state.recent_intensity, 1.0)) ** 2
        tilted_level_acc = BLOCK_S * state.covariance[TILT, TILT] * (2 * state.recent_intensity) ** 2
        level_noise = noise + change_of_speed
        vertical_noise = noise + 0.05 * change_of_speed + tilted_level_acc
    kalman.predict(state, load(state.posture), (level_noise, vertical_noise, tilt_noise))


@kernel
def _zero_velocity_update(state: Record, intensity: float) -> None:
    """Measure the velocity at the block's quietest moment as zero, and for a foot its gravity too."""
    measurement_variance = _velocity_sd(state, intensity) ** 2
    vertical_share = 1.0 if state.is_foot else 0.2
    forward, sideways, upward = load(state.block_velocity)
    level_variance = (state.covariance[0, 0] + state.covariance[1, 1]) / 2
    normalised_innovation = (forward**2 + sideways**2) / (level_variance + measurement_variance)
    normalised_innovation += upward**2 / (state.covariance[2, 2] + vertical_share * measurement_variance)
    is_outlier = normalised_innovation > _MAX_NORMALISED_INNOVATION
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
        kalman.update(state, innovation, gravity_error(state)[1] + sd**2 + innovation**2 / 4)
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
def _end_block(state: Record) -> None:
    intensity = state.block_intensity
    if state.aligned:
        _predict(state)
        if not state.is_foot or intensity <= _MAX_FOOT_FLAT:
            _zero_velocity_update(state, intensity)
        yaw_axis = load(state.yaw_axis_sum)
        heading.learn_bias(state, load(state.acc_sum), load(state.gyr_sum), state.yaw_sum, yaw_axis)
        kalman.close_block(state)
        if not state.is_foot or intensity < _MAX_FOOT_FLAT / 2:
            _follow_posture(state)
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
def learn(state: Record, frame: Array) -> bool:
    """Take a frame as read. Return whether the estimate has changed."""
    if frame[RESTART]:
        state.aligned, state.aligning_frames = False, 0
        state.axes_sum[:] = 0.0
        _clear_block(state)
    _add_frame(state, frame)
    if state.frames < BLOCK_FRAMES:
        return False
    was_aligned = bool(state.aligned)
    _end_block(state)
    return was_aligned
