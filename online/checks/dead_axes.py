"""Recognising a channel that stays flat while the sensor moves."""

import math
from itertools import compress

import numpy as np

from gaitlive.online.frames import ACC, GYR
from gaitlive.online.kernel import Array, kernel
from gaitlive.stream.sites import FEET, IMU_COLUMNS, SHANKS

_MAX_FLAT = (0.03, math.radians(0.5))
_MIN_MOVING = (0.3, math.radians(3.0))
"""Standard deviations over a second, for the accelerometer and the gyroscope."""
_MIN_RATIO = 15.0
_MIN_SECONDS = 3


@kernel
def _standard_deviations(second: Array) -> Array:
    found = np.empty(6)
    for channel in range(6):
        total = squares = 0.0
        for frame in second:
            value = frame[ACC + channel] - second[0, ACC + channel]
            total, squares = total + value, squares + value**2
        found[channel] = math.sqrt(max(squares - total**2 / len(second), 0.0) / len(second))
    return found


class DeadAxisCheck:
    """No body moves in exactly one plane, so an axis that misses what both others feel is dead.

    Movement in one plane, as on a machine or in a simulation, leaves three channels flat, and is let pass.
    """

    def __init__(self, site: str) -> None:
        self._is_leg = site in FEET or site in SHANKS
        self._flat_s = [0] * 6

    def judge(self, second: Array) -> list[str]:
        """Take the next second's frames, and return the names of the columns that are dead."""
        spreads = _standard_deviations(second).tolist()
        if min(spreads) >= max(_MAX_FLAT) and not any(self._flat_s):
            return []
        flat = [spread < _MAX_FLAT[channel // 3] for channel, spread in enumerate(spreads)]
        self._flat_s = [seconds * is_flat for seconds, is_flat in zip(self._flat_s, flat, strict=True)]
        if not any(flat) or max(spreads[:3]) < _MIN_MOVING[0]:
            return []
        acc = sorted(spreads[:3])
        off_plane = math.sqrt(max(np.linalg.eigvalsh(np.cov(second[:, GYR : GYR + 3].T))[1], 0.0))
        for channel in compress(range(6), flat):
            sensor = channel // 3
            others = (acc[1], off_plane)[sensor]
            is_missed = (
                others > max(_MIN_MOVING[sensor], _MIN_RATIO * spreads[channel])
                and off_plane > _MIN_MOVING[1]
            )
            is_stuck = self._is_leg and not spreads[channel] and acc[0] > _MIN_MOVING[0]
            self._flat_s[channel] += is_missed or is_stuck
        return [IMU_COLUMNS[1 + channel] for channel in range(6) if self._flat_s[channel] >= _MIN_SECONDS]
