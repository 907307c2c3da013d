"""Level walking, stairs or running, from how the trunk moves in a stride.

On the level, the body vaults over a stiff leg, so each rise and fall of the trunk comes with braking and
propulsion. On stairs, the knee does the lifting, and the trunk rises and falls with little of either. In
running, it is in free fall between steps.
"""

import math
from collections import deque
from statistics import fmean

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import GRAVITY_M_S2, Array, kernel
from gaitlive.online.trunk.attitude import LEVEL_ACC, VERTICAL_ACC
from gaitlive.online.trunk.lengths import lift_m
from gaitlive.stream.messages.stride import StrideActivity

INTERCEPT, SLOPE = -0.643, 1.103
"""The least vaulting of level walking, as a line in the log of the stride time: fitting/trunk_stairs.py."""
MIN_STAIRS_STRIDE_S = 1.05
"""Quicker strides are never taken for stairs: brisk walkers bounce too, and raise no fall risk."""
STRIDES = 3
"""How many strides in a row are judged together."""

_FALLING_M_S2, _MIN_FLIGHT_SHARE = -0.8 * GRAVITY_M_S2, 0.15


@kernel
def stride_signs(stride: Array) -> tuple[float, float]:
    """Return a stride's vaulting and its share of flight, from its rows of `Attitude`.

    Vaulting is the log of the level acceleration's RMS over the steps' vertical amplitude.
    """
    count, variance, flying = len(stride), 0.0, 0
    for column in (LEVEL_ACC, LEVEL_ACC + 1):
        total = squares = 0.0
        for n in range(count):
            total, squares = total + stride[n, column], squares + stride[n, column] ** 2
        variance += squares / count - (total / count) ** 2
    for n in range(count):
        flying += stride[n, VERTICAL_ACC] < _FALLING_M_S2
    bounce_m_s2 = lift_m(stride[:, VERTICAL_ACC].copy(), 2) / 2 * (4 * math.pi / (count * FRAME_S)) ** 2
    return 0.5 * math.log(max(variance, 1e-12) / max(bounce_m_s2**2, 1e-12)), flying / count


class ActivityClassifier:
    """Judges each stride together with those just before it."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=STRIDES)

    def classify(self, stride: Array) -> StrideActivity:
        vaulting, flight_share = stride_signs(stride)
        if flight_share > _MIN_FLIGHT_SHARE:
            return "running"
        self._recent.append((math.log(len(stride) * FRAME_S), vaulting))
        log_time, vaulting = map(fmean, zip(*self._recent, strict=True))
        is_slow = log_time >= math.log(MIN_STAIRS_STRIDE_S)
        return "stairs" if is_slow and vaulting < INTERCEPT + SLOPE * log_time else "walking"

    def reset(self) -> None:
        self._recent.clear()
