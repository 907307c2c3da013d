"""How a shank is moving, frame by frame, in terms that do not depend on how its sensor is mounted.

Gravity and velocity are carried along in the sensor's own axes. A shank never rests in walking, but in
stance it rolls over an ankle that does. So a Kalman filter applies a zero-velocity update (ZUPT) to the
ankle, as firmly as the shank is quiet. The pitch axis is the level one that it turns about most, pointing to
the right.
"""

import math

import numpy as np

from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
    Array,
    Record,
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

INTENSITY, YAW_RATE, TRACKING, TEMPO, RATE, FORWARD, SPEED, CLIMB, LIFT, IMPACT, DANGLING = range(11)
AXIS, GRAVITY, WIDTH = 11, 14, 17
"""The columns of a frame's motion, in SI units and radians. AXIS and GRAVITY take three each.

TRACKING is 0, and the rest unknown, until the shank has once been quiet. INTENSITY joins rotation and
shaking, and TEMPO, up to 1, says how brisk the last seconds were. RATE is that of pitch, positive in a
forward swing, and YAW_RATE is positive to the left. FORWARD is the sensor's velocity. SPEED and CLIMB are
the ankle's, along the floor and up. LIFT is the upward acceleration. IMPACT, up to 1, fades after a jolt.
DANGLING, from -1 to 1, is how much the shank has lately moved like one that hangs.
"""

LEVER_M = 0.2
"""How far above the ankle the sensor is taken to be."""

# Tracking starts on a quiet shank. That of a fast walker never is, so the limit rises while it is not met.
_QUIET, _MAX_QUIET, _QUIET_FRAMES, _PATIENCE_FRAMES = 1.1, 4.0, 4, 50
_STILL, _STILL_FRAMES = 0.4, 25  # no swing is this still for this long
_LOST_FRAMES, _LOST_M_S = 250, 8.0
_TEMPO_KEPT = 0.9975  # from frame to frame, which is some 4 s
_WALKING_FRAMES = 400  # after a contact, in which a slow walker's next step may come
_LOADED_FROM, _LOADED_UNTIL = 6, 16  # frames after a contact, in which even a runner's ankle stands
_SLOW = 0.02  # the share of each frame in the means that _dangling takes out
_EVIDENCE_KEPT = 0.992  # of the axis's sign, from frame to frame, until a step confirms it
_STEP_EVIDENCE = 20.0
_TRUSTED_FRAMES = 80  # for which the velocity holds without a standing ankle
_SWING_ONLY_RAD_S = 4.0  # a shank turns faster than this mainly in a forward swing

STATE = np.dtype(
    [
        ("tracking", "?"),
        *((name, "i8") for name in ("waited", "quiet", "still", "moving")),
        *(
            (name, "f8")
            for name in (
                "shaking",
                "intensity",
                "peak_intensity",
                "tempo",
                "rate",
                "swinging",
                "impact",
                "dangling",
            )
        ),
        *((name, "f8", 3) for name in ("acc", "mean_acc", "mean_gyr", "gravity", "velocity", "covariance")),
        *(
            (name, "f8", 3)
            for name in ("shaft", "axis", "evidence", "confirmed", "recent_spin", "recent_travel", "tilt")
        ),
        *((name, "f8", 3) for name in ("slow_acc", "slow_gyr", "felt", "hanging")),
        ("scatter", "f8", (3, 3)),
    ],
    align=True,
)


@kernel
def _approach(values: Array, target: Vector, share: float) -> Vector:
    moved = towards(load(values), target, share)
    store(values, moved)
    return moved


@kernel
def _intensity(state: Record, acc: Vector, gyr: Vector) -> float:
    """Rotation and shaking, smoothed so that the ringing of a loose strap cancels."""
    before = load(state.mean_acc)
    mean_acc, mean_gyr = _approach(state.mean_acc, acc, 0.3), _approach(state.mean_gyr, gyr, 0.3)
    change = plus(mean_acc, before, -1.0)
    state.shaking += 0.4 * (
        (norm(mean_acc) - GRAVITY_M_S2) ** 2 / 3 + 3 * dot(change, change) - state.shaking
    )
    spin = across(mean_gyr, unit(mean_acc))
    return math.sqrt(dot(spin, spin) + state.shaking)


@kernel
def _is_loaded(state: Record, since_contact: int) -> bool:
    return bool(_LOADED_FROM <= since_contact < _LOADED_UNTIL and state.impact > 0.2)


@kernel
def _zupt_variance(
    state: Record, limits: Record, ankle: Vector, variance: float, in_swing: bool, since_contact: int
) -> float:
    """How far the ankle may be from standing still, in (m/s)². ``variance`` is that of its velocity."""
    intensity = state.intensity / state.tempo
    # A forward swing is no stance, however quiet.
    sd = (
        0.03
        + limits.zupt_linear * intensity
        + limits.zupt_square * intensity**2
        + 3 * max(state.swinging, in_swing)
    )
    innovation = dot(ankle, ankle) / (
        variance + limits.zupt_gate_m_s**2 + (0.08 * state.intensity) ** 2 + (0.5 * state.impact) ** 2
    )
    gated: float = sd**2 * (1.0 + (innovation / 6) ** 2)
    if _is_loaded(state, since_contact):
        gated = min(gated, (0.3 + 0.15 * abs(state.rate)) ** 2)
    return gated


@kernel
def _navigate(
    state: Record, limits: Record, acc: Vector, gyr: Vector, jolt: float, in_swing: bool, since_contact: int
) -> Vector:
    """Advance gravity and velocity by one frame, and return the ankle's velocity."""
    half_turn = scaled(gyr, -FRAME_S / 2)
    gravity = rotated(load(state.gravity), half_turn)
    velocity = plus(rotated(load(state.velocity), half_turn), plus(acc, gravity, -1.0), FRAME_S)
    gravity, velocity = rotated(gravity, half_turn), rotated(velocity, half_turn)
    ankle = plus(velocity, cross(load(state.mean_gyr), load(state.shaft)), -LEVER_M)

    vv, vg, gg = load(state.covariance)
    vv += FRAME_S * (FRAME_S * gg - 2 * vg) + (0.002 + 0.004 * jolt) ** 2
    vg -= FRAME_S * gg
    gg += (limits.gravity_noise_m_s2 * state.tempo) ** 2 + 0.006**2 * dot(gyr, gyr)
    state.swinging = max(
        min(state.rate / state.tempo - 0.2, 1.0), (0.94 - 0.1 * state.impact) * state.swinging, 0.0
    )
    state.impact = max(min(0.2 * jolt - 0.5, 1.0), 0.95 * state.impact, 0.0)
    vv += (0.01 * state.swinging) ** 2 + (0.02 * state.impact) ** 2
    total = vv + _zupt_variance(state, limits, ankle, vv, in_swing, since_contact)
    store(state.covariance, (vv - vv * vv / total, vg - vv * vg / total, gg - vg * vg / total))
    store(state.gravity, plus(gravity, ankle, -vg / total))
    store(state.velocity, plus(velocity, ankle, -vv / total))
    return scaled(ankle, 1.0 - vv / total)


@kernel
def _weigh_sign(
    state: Record, spin: Vector, travel: Vector, jolt: float, keep: float, stepped: bool
) -> Vector:
    """Sum what tells right from left: a leg travels forward, swings forward fastest, and lands after that.

    What no step follows is soon forgotten, since a seated leg may move any way.
    """
    evidence, pace = scaled(load(state.evidence), _EVIDENCE_KEPT), norm(travel)
    yaw_rate = dot(load(state.mean_gyr), load(state.shaft))  # In a turn, a leg may go any way.
    evidence = plus(evidence, travel, pace**2 * (pace > 0.5) / (1 + yaw_rate**2))
    evidence = plus(evidence, unit(spin), min(max(norm(spin) - _SWING_ONLY_RAD_S, 0.0), 2.0))
    swung = _approach(state.recent_spin, spin, 0.04)
    landing = min(max(jolt - 3 - 8 * dot(swung, swung), 0.0), 10.0)
    evidence = plus(evidence, swung, 2 * landing / max(norm(swung), 0.3))
    confirmed = scaled(load(state.confirmed), keep)
    if stepped:
        confirmed, evidence = plus(confirmed, evidence, 1.0), ZERO
        if norm(confirmed) < _STEP_EVIDENCE:  # The slowest steps leave little else.
            confirmed = plus(confirmed, load(state.axis), _STEP_EVIDENCE)
    store(state.evidence, evidence)
    store(state.confirmed, confirmed)
    return plus(confirmed, evidence, 1.0)


@kernel
def _learn_axis(
    state: Record, limits: Record, travel: Vector, jolt: float, in_swing: bool, since_contact: int
) -> Vector:
    """Return the pitch axis. ``travel`` is the level velocity, turned to the right.

    Until strides have shown its sign, the present push does: a shank tilts forward before it steps.
    """
    shaft = load(state.shaft)
    spin, travel = across(load(state.mean_gyr), shaft), across(travel, shaft)
    pace = min(norm(travel) / state.tempo, 1.0) * (state.moving < _TRUSTED_FRAMES / state.tempo)
    travel = scaled(unit(travel), pace)
    keep = 1.0 - 0.004 * pace**2  # forgets over some five strides, and not while standing
    evidence, axis = (
        _weigh_sign(state, spin, travel, jolt, keep, since_contact == _LOADED_FROM),
        load(state.axis),
    )
    if not in_swing:
        store(state.tilt, plus(scaled(load(state.tilt), 0.98), spin, -FRAME_S / state.tempo))
        axis = plus(evidence, _approach(state.recent_travel, travel, 0.1), 10.0)
        axis = plus(axis, load(state.tilt), limits.tilt_evidence)
    for i in range(3):
        row = plus(scaled(load(state.scatter[i]), keep), spin, spin[i])
        store(state.scatter[i], plus(row, travel, 0.3 * travel[i]))
    for _ in range(2):  # power iteration
        axis = (
            dot(load(state.scatter[0]), axis),
            dot(load(state.scatter[1]), axis),
            dot(load(state.scatter[2]), axis),
        )
    store(state.axis, unit(across(axis, shaft)))
    return load(state.axis)


@kernel
def _dangling(state: Record, limits: Record, acc: Vector, gyr: Vector) -> float:
    """Whether the shank has lately gathered speed about a joint above the sensor (1), or below it (-1).

    A push does so about the ankle, and a hanging leg about the knee or hip. Acceleration and rate pass the
    same band, which takes gravity out. The velocity is no help: it assumes a foot on the floor.
    """
    shaft = load(state.shaft)
    slow_acc = rotated(load(state.slow_acc), scaled(gyr, -FRAME_S))
    quick_acc, quick_gyr = plus(acc, slow_acc, -1.0), plus(gyr, load(state.slow_gyr), -1.0)
    store(state.slow_acc, plus(slow_acc, quick_acc, _SLOW))
    store(state.slow_gyr, plus(gyr, quick_gyr, _SLOW - 1.0))
    felt = across(_approach(state.felt, quick_acc, 0.15), shaft)
    spin_up = plus(quick_gyr, load(state.hanging), -1.0)
    _approach(state.hanging, quick_gyr, 0.15)
    expected = cross(shaft, spin_up)
    dangling: float = (1.0 - limits.dangling_fade) * state.dangling
    if dot(spin_up, quick_gyr) > 0:
        share = limits.dangling_gain * min(10 * norm(expected), 1.0)
        dangling += share * (dot(unit(felt), unit(expected)) - dangling)
    state.dangling = dangling
    return dangling


@kernel
def _restart(state: Record, acc: Vector, gyr: Vector) -> None:
    state.tracking, state.waited, state.quiet, state.still, state.shaking = False, 0, 0, 0, 0.0
    store(state.acc, acc)
    store(state.mean_acc, acc)
    store(state.mean_gyr, gyr)
    store(state.slow_acc, acc)


@kernel
def _keep_track(state: Record, intensity: float) -> None:
    """Start the filter on a quiet shank, and give it up once its velocity has run away."""
    state.waited = 0 if state.tracking else state.waited + 1
    quiet = min(_QUIET * max(state.waited / _PATIENCE_FRAMES, 1.0), _MAX_QUIET)
    state.quiet = state.quiet + 1 if intensity < quiet else 0
    settling, state.intensity = intensity < max(state.intensity, _STILL), intensity  # which a push is not
    state.still = state.still + 1 if intensity < _STILL * state.tempo else 0
    max_m_s = min(0.6 + 1.5 * state.peak_intensity, _LOST_M_S)  # A gentle movement is never a fast one.
    if state.tracking and (norm(load(state.velocity)) > max_m_s or state.moving > _LOST_FRAMES / state.tempo):
        state.tracking, state.quiet = False, 0
    drifted = min(state.still, state.moving) >= _STILL_FRAMES / state.tempo
    if drifted if state.tracking else settling and state.quiet >= _QUIET_FRAMES:
        state.tracking, state.moving, state.rate, state.swinging = True, 0, 0.0, 0.0
        store(state.shaft, unit(load(state.mean_acc)))
        store(state.gravity, scaled(load(state.shaft), GRAVITY_M_S2))
        store(state.velocity, scaled(cross(load(state.mean_gyr), load(state.shaft)), LEVER_M))
        store(state.covariance, ((0.03 + 0.2 * intensity) ** 2, 0.0, (0.2 + intensity) ** 2))


@kernel
def advance(
    state: Record, limits: Record, frame: Array, in_swing: bool, since_contact: int, out: Array
) -> None:
    """Take one frame, with the phase that the frames before it showed, and write its motion to ``out``."""
    acc, gyr = load(frame, ACC), load(frame, GYR)
    if frame[RESTART]:
        _restart(state, acc, gyr)
    jolt = norm(plus(acc, load(state.acc), -1.0))
    store(state.acc, acc)
    out[INTENSITY], out[DANGLING] = _intensity(state, acc, gyr), _dangling(state, limits, acc, gyr)
    state.peak_intensity = max(out[INTENSITY], _TEMPO_KEPT * state.peak_intensity)
    walking = in_swing or since_contact < _WALKING_FRAMES
    min_tempo = limits.min_walking_tempo if walking else limits.min_standing_tempo
    state.tempo = min(max(state.peak_intensity / limits.full_tempo_intensity, min_tempo), 1.0)
    _keep_track(state, out[INTENSITY])
    if not state.tracking:
        return

    ankle = _navigate(state, limits, acc, gyr, jolt, in_swing, since_contact)
    up = unit(load(state.gravity))
    speed = norm(across(ankle, up))
    state.moving = state.moving + 1 if speed > 0.25 and not _is_loaded(state, since_contact) else 0
    planted = 1.0 / (1.0 + state.intensity**4 + (speed / 0.15) ** 4)
    store(state.shaft, unit(_approach(state.shaft, up, 0.02 * planted)))
    travel = cross(load(state.velocity), up)
    axis = _learn_axis(state, limits, travel, jolt, in_swing, since_contact)
    state.rate = dot(load(state.mean_gyr), axis)
    out[TRACKING], out[TEMPO], out[IMPACT] = 1.0, state.tempo, state.impact
    out[RATE], out[YAW_RATE], out[LIFT] = dot(gyr, axis), dot(gyr, up), dot(acc, up) - GRAVITY_M_S2
    out[FORWARD], out[SPEED], out[CLIMB] = dot(travel, axis), speed, dot(ankle, up)
    store(out, axis, AXIS)
    store(out, load(state.gravity), GRAVITY)
