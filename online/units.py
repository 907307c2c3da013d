"""Recognising an IMU whose samples are not in m/s² with gravity and in deg/s."""

import math
from typing import NamedTuple

import numpy as np

from gaitlive.online.frames import ACC, GYR, KNOWN_AT, RESTART
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
    Array,
    Record,
    Records,
    dot,
    kernel,
    load,
    norm,
    plus,
    store,
    towards,
    unit,
)
from gaitlive.stream.messages import Message, Notice
from gaitlive.stream.sites import FEET, SHANKS

_QUIET_RAD_S = 0.5
_QUIET_FRAMES = 50  # that a verdict on the accelerometer rests on
_REVERSAL_FRAMES = 8  # for which a dangling or pedalling foot stops turning, without being still
_JOLT_M_S2, _JOLTS = 3.0, 30  # frames of vigorous movement that a verdict on the gyroscope rests on
_MIN_LEG_RATE = math.radians(1.0)  # what 57 deg/s comes to, if it is given in rad/s
_SPAN_FRAMES = 150  # above the foot, two spans in a row must show the same fault
_TIPPED = math.cos(math.radians(12))  # from one span to the next


class _Part(NamedTuple):
    """What a gyroscope reads on one part of the body."""

    movement: str
    min_deg_s: float
    """Walking in rad/s never reads as much, and in deg/s always does."""
    max_deg_s: float
    max_frames: float
    """How long it may read more than that."""


_FOOT = _Part("a walking foot", 20.0, 2200.0, 30.0)
_SHANK = _Part("a walking leg", 12.0, 2200.0, 30.0)
_TRUNK = _Part("someone walking or bending", 6.0, 1000.0, 100.0)

_FAULTS = (
    (
        "acc_in_g",
        "{site} reads an acceleration of about 1 when still, so it is probably in g. "
        "Multiply it by 9.81 to get m/s².",
    ),
    (
        "no_gravity",
        "{site} reads almost no acceleration when still, so gravity has probably been removed (free or "
        "linear acceleration). Strides, lengths and heights need it: record the raw acceleration in m/s².",
    ),
    (
        "acc_scale",
        "{site} does not read 9.81 m/s² when still, so its acceleration is in another unit, such as "
        "milli-g or raw counts. Convert it to m/s².",
    ),
    (
        "gyr_in_rad_s",
        "{site} moves like {part.movement} but never turns at {part.min_deg_s:.0f} deg/s, so its angular "
        "rate is probably in rad/s. Multiply it by 57.3 to get deg/s.",
    ),
    (
        "gyr_scale",
        "{site} keeps reading over {part.max_deg_s:,.0f} deg/s, so its angular rate is probably in raw "
        "counts. Convert it to deg/s.",
    ),
)
_IN_G, _NO_GRAVITY, _ACC_SCALE, _IN_RAD_S, _GYR_SCALE = range(len(_FAULTS))
_SOUND, _UNCLEAR = -1, -2

_STATE = np.dtype(
    [
        *((name, "f8") for name in ("quiet", "near_gravity", "near_one", "small", "jolts", "too_fast")),
        *((name, "f8") for name in ("gravity", "frames", "magnitudes")),
        *((name, "f8", 3) for name in ("sums", "up", "mean_gyr")),
        *((name, "f8") for name in ("min_deg_s", "max_deg_s", "max_frames")),
        ("found_s", "f8", len(_FAULTS)),  # when each fault was revealed, until it has been named
        ("suspected", "i8"),
        ("is_foot", "?"),
        ("is_leg", "?"),
        ("acc_judged", "?"),
        ("gyr_judged", "?"),
    ],
    align=True,
)


@kernel
def _judge_when_quiet(seen: Record, acc: float, gyr: float) -> int:
    """A foot is still in every stance, and shows the accelerometer's fault then."""
    seen.frames = seen.frames + 1 if gyr < _QUIET_RAD_S else 0
    if not seen.frames or seen.acc_judged:
        return _UNCLEAR
    if seen.frames <= _REVERSAL_FRAMES and abs(acc - 1) > 0.15 and 0.3 < abs(acc / GRAVITY_M_S2 - 1) < 3:
        return _UNCLEAR
    seen.quiet += 1
    seen.near_gravity += abs(acc / GRAVITY_M_S2 - 1) < 0.3
    seen.near_one += abs(acc - 1) < 0.15
    seen.small += acc < 4
    if seen.quiet < _QUIET_FRAMES * (1 if seen.near_gravity > 0.5 * seen.quiet else 4):
        return _UNCLEAR
    if seen.near_gravity > 0.3 * seen.quiet:
        return _SOUND
    if seen.near_one > 0.4 * seen.quiet:
        return _IN_G
    return _NO_GRAVITY if seen.small > 0.5 * seen.quiet else _ACC_SCALE


@kernel
def _judge_on_average(seen: Record, frame: Array, acc: float) -> int:
    """Other parts are never still in a walk, but stay upright, so their mean acceleration is gravity."""
    if frame[RESTART]:
        seen.frames, seen.suspected = 0, _UNCLEAR
        store(seen.up, ZERO)
    kept = 1.0 if seen.frames else 0.0
    seen.magnitudes = kept * seen.magnitudes + acc / _SPAN_FRAMES
    for axis in range(3):
        seen.sums[axis] = kept * seen.sums[axis] + frame[ACC + axis] / _SPAN_FRAMES
    seen.frames = (seen.frames + 1) % _SPAN_FRAMES
    if seen.frames:
        return _UNCLEAR
    mean, up, before = norm(load(seen.sums)), unit(load(seen.sums)), load(seen.up)
    store(seen.up, up)
    if seen.gravity and norm(before) and dot(up, before) < _TIPPED:
        seen.jolts = _JOLTS  # as good a sign that it has turned
    if 0.7 < mean / GRAVITY_M_S2 < 1.6:
        return _SOUND
    fault = _UNCLEAR
    if 0.7 < mean < 1.6 and seen.magnitudes < 1.7 * mean:
        fault = _IN_G
    elif mean < 4 and seen.magnitudes < 0.7 * GRAVITY_M_S2:  # A sensor tumbling in the hand reads more.
        fault = _NO_GRAVITY
    elif mean > 2.5 * GRAVITY_M_S2 or seen.magnitudes < 1.3 * mean:  # or steady, as with a wrong range
        fault = _ACC_SCALE
    again, seen.suspected = fault == seen.suspected, fault
    return fault if again else _UNCLEAR


@kernel
def _judge(states: Records, frames: Array) -> bool:
    """Whether these frames revealed a fault."""
    seen: Record = states[0]
    foot, min_deg_s, found, revealed = seen.is_foot, seen.min_deg_s, seen.found_s, False
    for frame in frames:
        acc, gyr = norm(load(frame, ACC)), norm(load(frame, GYR))
        if not (seen.acc_judged and seen.gyr_judged):
            store(
                seen.mean_gyr, towards(load(seen.mean_gyr), load(frame, GYR), 1.0 if frame[RESTART] else 0.02)
            )
            verdict = _judge_when_quiet(seen, acc, gyr) if foot else _judge_on_average(seen, frame, acc)
            if verdict != _UNCLEAR and not seen.acc_judged:
                seen.acc_judged = True
                seen.gravity = GRAVITY_M_S2 if verdict == _SOUND else 1.0 if verdict == _IN_G else 0.0
                if verdict != _SOUND:
                    found[verdict], revealed = frame[KNOWN_AT], True
        if not foot and gyr > math.radians(min_deg_s):
            seen.gyr_judged = True
        if seen.gravity and not seen.gyr_judged:
            # A leg that only goes up and down, as in seated marching, turns in neither unit.
            turns = norm(plus(load(frame, GYR), load(seen.mean_gyr), -1.0)) > _MIN_LEG_RATE or not seen.is_leg
            seen.jolts += turns and abs(acc / seen.gravity - 1) * GRAVITY_M_S2 > _JOLT_M_S2
            seen.gyr_judged = gyr > math.radians(min_deg_s) or seen.jolts >= _JOLTS
            if seen.jolts >= _JOLTS:
                found[_IN_RAD_S], revealed = frame[KNOWN_AT], True
        seen.too_fast += gyr > math.radians(seen.max_deg_s)
        if seen.too_fast == seen.max_frames:
            seen.too_fast, found[_GYR_SCALE], revealed = math.inf, frame[KNOWN_AT], True
    return revealed


class UnitCheck:
    """Names each wrong unit once. Nothing is converted on a guess."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._part = _FOOT if site in FEET else _SHANK if site in SHANKS else _TRUNK
        self._state = np.zeros(1, _STATE)
        self._state[["min_deg_s", "max_deg_s", "max_frames"]] = self._part[1:]
        self._state["is_foot"], self._state["found_s"] = site in FEET, math.nan
        self._state["is_leg"] = self._part is not _TRUNK

    def process(self, frames: Array) -> list[Message]:
        if not _judge(self._state, frames):
            return []
        found, self._state["found_s"] = self._state["found_s"][0].tolist(), math.nan
        return [
            Notice(time_s, self._site, "error", code, text.format(site=self._site, part=self._part))
            for time_s, (code, text) in zip(found, _FAULTS, strict=True)
            if not math.isnan(time_s)
        ]
