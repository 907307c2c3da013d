"""Whether a movement was a trial on the platform, and that trial's features."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaitlive.domain.posturography_features import FREQUENCIES_HZ, PAIRS, SEGMENTS, TRIAL_FEATURES
from gaitlive.online.frames import ACC, RESTART, TIME
from gaitlive.online.kernel import Array
from gaitlive.online.posturography.movement import MovementEvent
from gaitlive.online.posturography.sway import Sway, Wave

_AMPLITUDE_RAD = (math.radians(15), math.radians(80))
_FREQUENCY_HZ = (0.12, 0.8)
_FREQUENCY_TOLERANCE = 0.15
_LOPSIDED = 0.15
_ASTRAY_RAD = math.radians(15)
_FULL_SWING = 0.9  # of the swings' upper quartile
_LEAST_SINE_SHARE = 0.95
_STEPPING_M_S2 = 0.3  # RMS along the vertical
_LEANING_M_S2 = 1.7  # RMS across it, which a tilt of 10 degrees gives
_LEAST_YAW_RAD = math.radians(1)  # below which a segment has no phase, and cannot be divided by
_SLACK_S = 0.16  # by which another sensor's frames may fall short of the trial


def is_swinging(reversals: Sequence[MovementEvent]) -> bool:
    """Whether the last swing could be a platform's: even about the start, or like the one before."""
    if len(reversals) < 2:
        return False
    first, second = reversals[-2:]
    size_rad, time_s = abs(first.angle_rad - second.angle_rad), second.time_s - first.time_s
    even = abs(first.angle_rad + second.angle_rad) < _LOPSIDED * size_rad
    repeated = len(reversals) > 2 and abs(reversals[-3].angle_rad - second.angle_rad) < _LOPSIDED * size_rad
    return (
        (even or repeated)
        and _AMPLITUDE_RAD[0] <= size_rad / 2 <= _AMPLITUDE_RAD[1]
        and _FREQUENCY_HZ[0] <= 0.5 / time_s <= _FREQUENCY_HZ[1]
    )


def has_returned(reversals: Sequence[MovementEvent], wave: Wave, began_s: float, end: MovementEvent) -> bool:
    """Whether a movement ended where it began, as measured or less the drift that its cycles show."""
    first, last = (next(r for r in reversals if r.time_s == time_s) for time_s in (wave.start_s, wave.end_s))
    drift_rad = (last.angle_rad - first.angle_rad) * (end.time_s - began_s) / (last.time_s - first.time_s)
    return min(abs(end.angle_rad), abs(end.angle_rad - drift_rad)) < _ASTRAY_RAD


def is_standing(frames: Array) -> bool:
    """Whether these frames are free of steps, rising and bending."""
    tenths = len(frames) // 10
    acc = frames[: 10 * tenths, ACC : ACC + 3].reshape(tenths, 10, 3).mean(axis=1)
    gravity = acc.mean(axis=0)
    vertical = (acc @ gravity).var() / max(gravity @ gravity, 1e-30)
    return bool(vertical < _STEPPING_M_S2**2 and acc.var(axis=0).sum() < _LEANING_M_S2**2)


def whole_cycles(reversals: Sequence[MovementEvent]) -> Wave | None:
    """The span between the extremes of full size, if it holds a cycle. That leaves out the ramps."""
    sizes = np.abs(np.diff([reversal.angle_rad for reversal in reversals]))
    full = np.flatnonzero(sizes >= _FULL_SWING * np.quantile(sizes, 0.75))
    first, cycles = int(full[0]), int(full[-1] + 1 - full[0]) // 2
    if not cycles:
        return None
    start_s, end_s = reversals[first].time_s, reversals[first + 2 * cycles].time_s
    return Wave(start_s, end_s, cycles / (end_s - start_s))


def measure(
    frames: Mapping[str, Array], lead: str, wave: Wave, side: str, span_s: tuple[float, float], timed: bool
) -> dict[str, Any] | None:
    """A trial as the summary lists it, or None if the movement was none.

    Parameters
    ----------
    frames
        Each site's, over ``span_s`` and a little of the rest either side.
    timed
        Whether the sensors share a clock.
    """
    start_s, end_s = span_s
    unbroken = {site: _unbroken(rows, *span_s) for site, rows in frames.items()}
    sways = {SEGMENTS[site]: Sway(rows) for site, rows in unbroken.items() if rows is not None}
    if SEGMENTS[lead] not in sways or not is_standing(frames[lead]):
        return None
    turned, share = sways[SEGMENTS[lead]].yaw(wave)
    if share < _LEAST_SINE_SHARE:
        return None
    yaws = {segment: sway.yaw(wave)[0] for segment, sway in sways.items()}
    features: dict[str, float | None] = dict.fromkeys(TRIAL_FEATURES)
    reasons = []
    for site, segment in SEGMENTS.items():
        if segment not in sways:
            reasons.append(f"{site} did not deliver throughout. Check that sensor, and repeat the trial.")
        elif ranges_m := sways[segment].ranges_m(wave, start_s, end_s):
            for axis, range_m in zip(("ap", "ml"), ranges_m, strict=True):
                features[f"{segment}_rom_{axis}_mm"] = 1000 * range_m
        else:
            reasons.append(
                f"The movement of {site} does not show which way is forward. Wear it on the body's midline, "
                "and centre the feet on the platform."
            )
    for upper, lower in PAIRS:
        if upper in yaws and abs(yaws.get(lower, 0)) > _LEAST_YAW_RAD:
            features[f"{upper}_{lower}_gain"] = abs(yaws[upper] / yaws[lower])
            if timed and abs(yaws[upper]) > _LEAST_YAW_RAD:
                features[f"{upper}_{lower}_phase_deg"] = math.degrees(cmath.phase(yaws[lower] / yaws[upper]))
    reasons += [f"The {s} hardly turned, so it has no phase." for s in yaws if abs(yaws[s]) <= _LEAST_YAW_RAD]
    if not timed:
        reasons.append("Phases need sensors on one clock. Record them together, and repeat the trial.")
    level = next(
        (
            name
            for name, hz in FREQUENCIES_HZ.items()
            if abs(wave.frequency_hz / hz - 1) < _FREQUENCY_TOLERANCE
        ),
        None,
    )
    if level is None:
        reasons.append(f"{wave.frequency_hz:.2f} Hz is none of the conditions. Use 0.2, 0.3 or 0.5 Hz.")
    return {
        "start_s": start_s,
        "end_s": end_s,
        "condition": level and f"{level}_{side}",
        "side": side,
        "frequency_hz": wave.frequency_hz,
        "amplitude_deg": math.degrees(abs(turned)),
        "features": features,
        "reason": " ".join(reasons),
    }


def _unbroken(frames: Array, start_s: float, end_s: float) -> Array | None:
    """The frames between two gaps that cover this span, if any do."""
    for piece in np.split(frames, np.flatnonzero(frames[:, RESTART])):
        if len(piece) and piece[0, TIME] <= start_s + _SLACK_S and piece[-1, TIME] >= end_s - _SLACK_S:
            return piece
    return None
