"""Whether a gyroscope's axes are those of its accelerometer, from turning the sensor by hand.

While it is turned slowly, the accelerometer reads little but gravity, which seems to turn the other way:
``da/dt = a × (M ω)``. That is linear in the matrix ``M`` that takes the gyroscope's ``ω`` to the true rate in
the accelerometer's axes, so ``M`` is fitted by least squares. It is the identity for a sound sensor.

A trial's own checks (`gaitlive.online.checks`) bear rougher movement, and have the word where the fit has
none. They cannot pass a sensor here: they try a list of miswirings, and do not ask that every axis be turned.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from gaitlive.check.findings import DeviceFinding
from gaitlive.online.checks.dead_axes import DeadAxisCheck
from gaitlive.online.checks.wiring import WiringCheck, WiringStatus, described
from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART
from gaitlive.online.imu import BATCH_FRAMES
from gaitlive.online.kernel import Array

MAX_SCALE_ERROR, _MAX_CROSSTALK = 0.15, 0.25
"""Beyond what the hand's own acceleration may explain."""

_BLOCK_FRAMES, _SPAN_BLOCKS = 10, 4
"""Accelerations are averaged over a block, and compared across a span."""
_MAX_JOLT = 0.15
"""In a slow turn, the size of the acceleration stays within this share of gravity."""
_MIN_TIP_RAD, _MIN_SPANS, _MIN_SLOW_SHARE = 0.1, 15, 0.5
_MAX_UNEXPLAINED, _MAX_STANDARD_ERROR = 0.25, 0.15
_MIN_TURN_RAD_S = 0.1
_REWIRE = (
    "Correct that in the device's program, or in the block's columns. If the driver is at fault, send the "
    "capture with your report."
)
_AGAIN = "Check again, and turn it slowly and smoothly, right over about each of its three axes."


class _Spans(NamedTuple):
    """The stretches in which the sensor was slowly tipped."""

    change: Array
    """Of the direction of gravity, three rows for each span."""
    design: Array
    """What each of the nine entries of ``M`` adds to that."""


def axes_finding(frames: Array, bias_rad_s: Array) -> DeviceFinding:
    """Return how well the angular rate accounts for the turning of gravity in these frames."""
    unbiased = frames.copy()
    unbiased[:, GYR : GYR + 3] -= bias_rad_s
    fitted = _fitted(unbiased)
    return (
        (_doubled_axis(frames) or _as_in_a_trial(unbiased) or fitted) if fitted.level == "unknown" else fitted
    )


def _fitted(frames: Array) -> DeviceFinding:
    spans = _slow_turns(frames)
    if spans is None:
        return DeviceFinding("axes", "unknown", "It was not turned slowly for long enough.", _AGAIN)
    entries = np.linalg.lstsq(spans.design, spans.change, rcond=1e-6)[0]
    residual = spans.change - spans.design @ entries
    if (unexplained := float(residual @ residual / (spans.change @ spans.change))) > _MAX_UNEXPLAINED:
        text = f"In any order, the gyroscope's axes account for only {1 - unexplained:.0%} of the turning."
        return DeviceFinding("axes", "unknown", text, f"{_AGAIN} If this stays, one of its axes is broken.")
    # Spans overlap, so only one in so many tells something new.
    information = spans.design.T @ spans.design / (_SPAN_BLOCKS * max(float(residual.var()), 1e-5))
    matrix = entries.reshape(3, 3).astype(np.float64)
    scale = float(np.median(np.abs(matrix).max(axis=1)))
    error = 1 / max(scale * max(float(np.linalg.eigvalsh(information)[0]), 0.0) ** 0.5, 1e-9)
    if error > _MAX_STANDARD_ERROR:
        return DeviceFinding("axes", "unknown", "It was not turned about every axis.", _AGAIN)
    return _named(matrix, 3 * error)


def _slow_turns(frames: Array) -> _Spans | None:
    count = len(frames) // _BLOCK_FRAMES
    if count <= _SPAN_BLOCKS:
        return None
    blocks = frames[: count * _BLOCK_FRAMES].reshape(count, _BLOCK_FRAMES, -1)
    acc = blocks[:, :, ACC : ACC + 3]
    sizes = np.linalg.norm(acc, axis=2)
    gravity = float(np.median(sizes))
    is_slow = (np.abs(sizes.mean(axis=1) - gravity) + sizes.std(axis=1) < _MAX_JOLT * gravity) & (
        ~blocks[:, :, RESTART].any(axis=1)
    )
    up = acc / max(gravity, 1e-9)
    turns = blocks[:, :, GYR : GYR + 3] * FRAME_S
    crossed = np.cross(up[:, :, None, :], np.eye(3))  # up × each axis
    steps = np.einsum("bfik,bfj->bfkij", crossed, turns).reshape(-1, 3, 9)
    integral = (steps.cumsum(axis=0) - steps / 2).reshape(count, _BLOCK_FRAMES, 3, 9).mean(axis=1)
    change = up.mean(axis=1)[_SPAN_BLOCKS:] - up.mean(axis=1)[:-_SPAN_BLOCKS]
    tipped = np.linalg.norm(change, axis=1) > _MIN_TIP_RAD
    kept = tipped & np.lib.stride_tricks.sliding_window_view(is_slow, _SPAN_BLOCKS + 1).all(axis=1)
    if kept.sum() < max(_MIN_SPANS, _MIN_SLOW_SHARE * tipped.sum()):
        return None
    design = (integral[_SPAN_BLOCKS:] - integral[:-_SPAN_BLOCKS])[kept]
    return _Spans(change[kept].ravel(), design.reshape(-1, 9))


def _doubled_axis(frames: Array) -> DeviceFinding | None:
    """No hand keeps two axes so alike that not even their noise differs."""
    rates = np.abs(frames[:, GYR : GYR + 3])
    for one, other in combinations(range(3), 2):
        if (
            len(rates)
            and np.ptp(rates[:, one]) > _MIN_TURN_RAD_S
            and np.allclose(rates[:, one], rates[:, other])
        ):
            text = f"Its gyroscope sends one axis twice, as {'xyz'[one]} and {'xyz'[other]}."
            return DeviceFinding("axes", "fault", text, _REWIRE)
    return None


def _as_in_a_trial(frames: Array) -> DeviceFinding | None:
    """A sensor in the hand is judged as one on the head is: by its tilting, with no need of steps."""
    dead_axes, wiring = DeadAxisCheck("head"), WiringCheck("head")
    for end in range(BATCH_FRAMES, len(frames) + 1, BATCH_FRAMES):
        second = frames[end - BATCH_FRAMES : end]
        if dead := dead_axes.judge(second):
            text = f"It reads a constant in {' and '.join(dead)} while it moves."
            return DeviceFinding("axes", "fault", text, f"Check that each axis is switched on. {_REWIRE}")
        if wiring.judge(second) in (WiringStatus.IDENTIFIED, WiringStatus.MISWIRED):
            text = f"Its gyroscope disagrees with its accelerometer. Most likely it {described(wiring.best)}."
            return DeviceFinding("axes", "fault", text, _REWIRE)
    return None


def _named(matrix: Array, margin: float) -> DeviceFinding:
    """``margin`` is how far each entry may be out, as a share of the largest."""
    sources = np.abs(matrix).argmax(axis=1)
    gains = matrix[range(3), sources]
    crosstalk = np.sort(np.abs(matrix / gains[:, None]))[:, 1].max()
    if len(set(sources)) < 3 or crosstalk > _MAX_CROSSTALK + margin:
        text = "The gyroscope's axes lie askew to the accelerometer's."
        return DeviceFinding("axes", "fault", text, "Calibrate it with its maker's program, or replace it.")
    scales = 1 / np.abs(gains)
    scale = float(scales[np.abs(np.log(scales)).argmax()])
    if not np.array_equal(wiring := np.eye(3)[sources] * np.sign(gains)[:, None], np.eye(3)):
        return DeviceFinding("axes", "fault", f"Its gyroscope {described(wiring)}.", _REWIRE, scale)
    if abs(np.log(scale)) > MAX_SCALE_ERROR + margin:
        text = f"The axes agree, but the gyroscope reads {scale:.2g} times the true rate."
        remedy = "Check the units in its block, and the range that the device is set to."
        in_rad_s = abs(np.log(np.degrees(scale))) < MAX_SCALE_ERROR + margin
        return DeviceFinding(
            "axes", "fault", text, f"It probably sends rad/s. {remedy}" if in_rad_s else remedy, scale
        )
    text = f"The gyroscope agrees with the accelerometer, to within {MAX_SCALE_ERROR + margin:.0%}."
    return DeviceFinding("axes", "ok", text, value=scale)
