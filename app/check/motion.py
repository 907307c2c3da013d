"""Judging what an IMU reads: gravity and bias while it lies still, and its axes while it is turned."""

from collections.abc import Iterator

import numpy as np

from gaitlive.check.axes import axes_finding
from gaitlive.check.findings import DeviceFinding
from gaitlive.online.calibration.calibrator import (
    ATTENTION_BIAS_DEG_S,
    ATTENTION_GRAVITY_ERROR,
    MAX_GRAVITY_ERROR,
)
from gaitlive.online.frames import ACC, FRAME_S, GYR, Resampler
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import GRAVITY_M_S2, Array

STILL_S = 2.0
MAX_BIAS_DEG_S = 15.0

_MAX_STILL_ACC, _MAX_STILL_DEG_S = 0.03, 2.0
"""The standard deviations of a still sensor. That of the acceleration is a share of its size."""
_CONVERT = "Check the units in its block, and the range that the device is set to."


def motion_findings(site: str, rows: Array) -> Iterator[DeviceFinding]:
    """Yield the findings on an IMU's samples, whenever in them it lay still and was turned."""
    frames = Resampler().process(Intake(site).process(rows)[0])
    still = _stillest(frames)
    bias_rad_s = np.zeros(3) if still is None else still[:, GYR : GYR + 3].mean(axis=0)
    if still is None:
        remedy = "Check again. When asked to, lay it on a table that nothing shakes, and let go."
        yield DeviceFinding("gravity", "unknown", f"It never lay still for {STILL_S:g} s.", remedy)
        yield DeviceFinding("bias", "unknown", f"It never lay still for {STILL_S:g} s.")
    else:
        yield _gravity(float(np.linalg.norm(still[:, ACC : ACC + 3].mean(axis=0))))
        yield _bias(np.degrees(bias_rad_s))
    yield axes_finding(frames, bias_rad_s)


def _stillest(frames: Array) -> Array | None:
    """Return the frames in which the sensor moved least, if that is still."""
    count = round(STILL_S / FRAME_S)

    def motion(span: Array) -> float:
        acc, gyr = span[:, ACC : ACC + 3], np.degrees(span[:, GYR : GYR + 3])
        size = max(float(np.linalg.norm(acc.mean(axis=0))), GRAVITY_M_S2)
        shaking, turning = float(acc.std(axis=0).max()) / size, float(gyr.std(axis=0).max())
        return max(shaking / _MAX_STILL_ACC, turning / _MAX_STILL_DEG_S)

    spans = (frames[start : start + count] for start in range(0, len(frames) - count + 1, count // 4))
    best = min(spans, key=motion, default=None)
    return best if best is not None and motion(best) <= 1 else None


def _gravity(gravity_m_s2: float) -> DeviceFinding:
    error = gravity_m_s2 / GRAVITY_M_S2 - 1
    text = f"At rest it reads {gravity_m_s2:.2f} m/s², where {GRAVITY_M_S2:.2f} is right."
    if abs(error) > MAX_GRAVITY_ERROR:
        remedy = _CONVERT
        if abs(gravity_m_s2 - 1) < MAX_GRAVITY_ERROR:
            remedy = f"It probably sends g. {_CONVERT}"
        elif gravity_m_s2 < 0.5:
            remedy = "It probably sends acceleration with gravity removed. Set it to send the raw one."
        return DeviceFinding("gravity", "fault", text, remedy, gravity_m_s2)
    if abs(error) > ATTENTION_GRAVITY_ERROR:
        remedy = "A trial corrects that within its first strides. Calibrate the accelerometer if you can."
        return DeviceFinding("gravity", "warning", text, remedy, gravity_m_s2)
    return DeviceFinding("gravity", "ok", text, value=gravity_m_s2)


def _bias(bias_deg_s: Array) -> DeviceFinding:
    size = float(np.linalg.norm(bias_deg_s))
    text = f"At rest the gyroscope reads {size:.1f} deg/s."
    if size > MAX_BIAS_DEG_S:
        remedy = f"Calibrate the gyroscope with its maker's program. {_CONVERT}"
        return DeviceFinding("bias", "fault", text, remedy, size)
    if size > ATTENTION_BIAS_DEG_S:
        remedy = "A trial corrects that within its first strides. Calibrate the gyroscope if you can."
        return DeviceFinding("bias", "warning", text, remedy, size)
    return DeviceFinding("bias", "ok", text, value=size)
