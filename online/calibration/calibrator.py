"""The stage that corrects an IMU's frames by what it has learned of the sensor so far."""

import math
from typing import Any

import numpy as np

from gaitlive.online.calibration import estimator, kalman
from gaitlive.online.calibration.kalman import (
    BIAS,
    GAIN,
    OFFSET,
    STATES,
)
from gaitlive.online.frames import ACC, GYR, KNOWN_AT
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    Array,
    Record,
    Records,
    across,
    kernel,
    load,
    plus,
    scaled,
    store,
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
_NEGLIGIBLE_GRAVITY_M_S2, _NEGLIGIBLE_OFFSET_M_S2, _NEGLIGIBLE_BIAS_RAD_S = 0.03, 0.2, math.radians(0.1)
_EASING = 0.1  # of two smoothing filters in a row, so that a new correction adds no jerk

_STATE = np.dtype(
    [
        *estimator.FIELDS,
        ("blocks_off", "i8", 2),  # this and the next are for the accelerometer and the gyroscope
        ("noticed", "f8", (2, 2)),  # when, and how far off
        ("target", "f8", STATES),
        ("eased", "f8", STATES),
        ("applied", "f8", STATES),
    ],
    align=True,
)


@kernel
def _significance(size: float, variance: float, negligible: float) -> float:
    """From 0 to 1: how much of an estimate to apply. One that may be chance would only add noise."""
    ratio = (size**2 / (2.0 * variance + negligible**2)) ** 2
    return ratio / (1.0 + ratio)


@kernel
def _choose_correction(state: Record) -> None:
    """Shrink each part of the estimate by its significance, so that a good sensor is left as it is."""
    up, target = load(state.posture), state.target
    error, variance = estimator.gravity_error(state)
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
            error, variance = estimator.gravity_error(state)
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
def _calibrate(states: Records, frames: Array) -> tuple[Array, bool]:
    state: Record = states[0]
    out, noticed = frames.copy(), False
    for frame in out:
        if estimator.learn(state, frame):
            _choose_correction(state)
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
        self._state["max_gravity_error"] = MAX_GRAVITY_ERROR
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
