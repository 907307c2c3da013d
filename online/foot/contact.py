"""A second look at each landing that the HMM reports: was it a step, and exactly when?

An impact is sharp but noisy, while the braking before it is smooth, and a steady time ahead of it for any
one foot. Weighing the two times the contact better than either. A foot that is still pitching up has
only grazed the floor, and takes weight a little later than one that is already coming flat.
"""

import math
from collections import deque
from statistics import median

from gaitlive.online.foot.motion import PITCH_RATE, SPEED
from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array, kernel

_MIN_STEP_M_S, _MIN_STEP_M, _MAX_SWING_S = 0.38, 0.04, 2.5
_BRAKED = 0.35  # share of the peak speed
_BRAKING_WEIGHT, _MAX_DISAGREEMENT_S = 0.5, 0.025
_LOADING_S, _LOADING_RAD_S, _USUAL_LOADING_S = 0.012, 3.0, 0.004


@kernel
def _swing_figures(motion: Array) -> tuple[float, float, float]:
    """Peak speed, distance, and how long before the last frame the foot had braked (or NaN)."""
    top, distance, braked_s = 0.0, 0.0, math.nan
    for k in range(1, len(motion)):
        speed, level = motion[k, SPEED], _BRAKED * top
        distance += speed * FRAME_S
        if speed > top:
            top, braked_s = speed, math.nan
        elif speed < level and math.isnan(braked_s):
            braked_s = (len(motion) - 1 - k + (level - speed) / (motion[k - 1, SPEED] - speed)) * FRAME_S
    return top, distance, braked_s


class ContactTimer:
    """Learns how long before its impact one foot brakes."""

    def __init__(self) -> None:
        self._leads_s: deque[float] = deque(maxlen=9)

    def time(self, motion: Array, now_s: float, toe_off_s: float, landing_s: float) -> float | None:
        """The time of contact, or None if the movement was too small or too long to be a step.

        ``motion`` ends with the frame that decided the landing, whose time is ``now_s``.
        """
        if landing_s - toe_off_s > _MAX_SWING_S:
            return None
        top_m_s, distance_m, braked_s = _swing_figures(motion[-2 - round((now_s - toe_off_s) / FRAME_S) :])
        if top_m_s < _MIN_STEP_M_S or distance_m < _MIN_STEP_M:
            return None
        pitch_rate = 0.5 * (motion.item(-1, PITCH_RATE) + motion[-4:].item(0, PITCH_RATE))
        contact_s = landing_s + _USUAL_LOADING_S + _LOADING_S * math.tanh(pitch_rate / _LOADING_RAD_S)
        if not math.isnan(braked_s):
            self._leads_s.append(landing_s - (now_s - braked_s))
            late_s = self._leads_s[-1] - median(self._leads_s)
            contact_s -= _BRAKING_WEIGHT * min(max(late_s, -_MAX_DISAGREEMENT_S), _MAX_DISAGREEMENT_S)
        return min(contact_s, now_s)
