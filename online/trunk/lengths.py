"""Stride length from the trunk's rise and fall: the inverted pendulum of Zijlstra and Hof 2003."""

import math

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, kernel

GAIN, LIMP_WEIGHT = 1.332, 0.238
"""What ``python -m fitting.trunk_lengths`` prints."""

_LEG_PER_HEIGHT = 0.53


@kernel
def lift_m(vertical_m_s2: Array, cycles: int) -> float:
    """The range of the part of the trunk's height that goes through so many cycles in these frames."""
    turn_rad = 2 * math.pi * cycles / len(vertical_m_s2)
    total, phase, advance = 0j, 1 + 0j, complex(math.cos(turn_rad), math.sin(turn_rad))
    for acc in vertical_m_s2:
        total, phase = total + acc * phase, phase * advance
    return 4 * abs(total) / len(vertical_m_s2) * (FRAME_S / turn_rad) ** 2


def stride_length_m(
    vertical_m_s2: Array, height_m: float, gain: float = GAIN, limp_weight: float = LIMP_WEIGHT
) -> float:
    """From the vertical acceleration of exactly one stride, and the body's height.

    Vaulting over each leg lifts the trunk twice a stride. A limp lifts it once a stride, and its overtone
    passes for vaulting though it gains no ground, so the length is discounted by the limp's share.
    """
    leg_m = _LEG_PER_HEIGHT * height_m
    vault_m, limp_m = min(lift_m(vertical_m_s2, 2), leg_m), lift_m(vertical_m_s2, 1)
    share = vault_m / max(vault_m + limp_weight * limp_m, 1e-12)
    return gain * share * 4 * math.sqrt(2 * leg_m * vault_m - vault_m**2)
