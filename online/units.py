"""Recognising a foot's IMU whose samples are not in m/s² with gravity and in deg/s."""

import math

import numpy as np

from gaitlive.online.frames import ACC, GYR, KNOWN_AT
from gaitlive.online.kernel import GRAVITY_M_S2, Array, Record, Records, kernel, load, norm
from gaitlive.stream.messages import Message, Notice

_QUIET_RAD_S = 0.5
_QUIET_FRAMES = 50  # that a verdict on the accelerometer rests on
_JOLT_M_S2, _JOLTS = 3.0, 30  # frames of vigorous movement that a verdict on the gyroscope rests on
_LEAST_TURN_RAD_S = math.radians(20)  # walking in rad/s never reads as much, and in deg/s always does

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
        "{site} moves like a walking foot but never turns at 20 deg/s, so its angular rate is probably in "
        "rad/s. Multiply it by 57.3 to get deg/s.",
    ),
    (
        "gyr_scale",
        "{site} keeps reading over 2,200 deg/s, so its angular rate is probably in raw counts. "
        "Convert it to deg/s.",
    ),
)
_IN_G, _NO_GRAVITY, _ACC_SCALE, _IN_RAD_S, _GYR_SCALE = range(len(_FAULTS))
_TOO_FAST_RAD_S, _TOO_FAST_FRAMES = math.radians(2200), 30

_STATE = np.dtype(
    [
        *((name, "f8") for name in ("quiet", "near_gravity", "near_one", "small", "jolts", "too_fast")),
        ("gravity", "f8"),
        ("acc_judged", "?"),
        ("gyr_judged", "?"),
    ],
    align=True,
)


@kernel
def _judge(states: Records, frames: Array) -> Array:
    """For each fault, the time at which these frames revealed it, or NaN."""
    seen: Record = states[0]
    found = np.full(5, math.nan)
    for frame in frames:
        acc, gyr = norm(load(frame, ACC)), norm(load(frame, GYR))
        if gyr < _QUIET_RAD_S and not seen.acc_judged:
            seen.quiet += 1
            seen.near_gravity += abs(acc / GRAVITY_M_S2 - 1) < 0.3
            seen.near_one += abs(acc - 1) < 0.15
            seen.small += acc < 4
            if seen.quiet >= _QUIET_FRAMES * (1 if seen.near_gravity > 0.5 * seen.quiet else 4):
                seen.acc_judged = True
                if seen.near_gravity > 0.3 * seen.quiet:
                    seen.gravity = GRAVITY_M_S2
                elif seen.near_one > 0.4 * seen.quiet:
                    seen.gravity, found[_IN_G] = 1.0, frame[KNOWN_AT]
                else:
                    found[_NO_GRAVITY if seen.small > 0.5 * seen.quiet else _ACC_SCALE] = frame[KNOWN_AT]
        if seen.gravity and not seen.gyr_judged:
            seen.jolts += abs(acc / seen.gravity - 1) * GRAVITY_M_S2 > _JOLT_M_S2
            seen.gyr_judged = gyr > _LEAST_TURN_RAD_S or seen.jolts >= _JOLTS
            if seen.jolts >= _JOLTS:
                found[_IN_RAD_S] = frame[KNOWN_AT]
        seen.too_fast += gyr > _TOO_FAST_RAD_S
        if seen.too_fast == _TOO_FAST_FRAMES:
            seen.too_fast, found[_GYR_SCALE] = math.inf, frame[KNOWN_AT]
    return found


class UnitCheck:
    """Names each wrong unit once. Nothing is converted on a guess."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._state = np.zeros(1, _STATE)

    def process(self, frames: Array) -> list[Message]:
        found = _judge(self._state, frames).tolist()
        return [
            Notice(time_s, self._site, "error", code, text.format(site=self._site))
            for time_s, (code, text) in zip(found, _FAULTS, strict=True)
            if not math.isnan(time_s)
        ]
