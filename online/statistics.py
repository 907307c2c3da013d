"""A walk in figures: by side and for the trial, in bounded memory."""

import math
from collections import defaultdict
from operator import attrgetter
from typing import Any

from gaitlive.stream.messages import Stride
from gaitlive.stream.sites import SIDES, Side

_MEASURES = (
    "stride_time_s",
    "stance_time_s",
    "swing_time_s",
    "stance_share",
    "swing_share",
    "stride_length_m",
    "speed_m_s",
    "foot_strike_angle_deg",
    "toe_off_angle_deg",
    "min_toe_clearance_m",
    "max_toe_height_m",
    "max_heel_height_m",
)
_measures_of = attrgetter(*_MEASURES)
_DERIVED = ("step_time_s", "double_support_s", "double_support_share")
_SIGNED = ("foot_strike_angle_deg", "toe_off_angle_deg", "min_toe_clearance_m")  # no ratio means anything
_LEAST_QUALITY = 0.4


class _Moments:
    __slots__ = ("count", "mean", "squares")

    def __init__(self) -> None:
        self.count, self.mean, self.squares = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        self.count += 1
        change = value - self.mean
        self.mean += change / self.count
        self.squares += change * (value - self.mean)


def _describe(name: str, sides: list[_Moments]) -> dict[str, Any]:
    """Mean and spread. The spread is within sides, so that an asymmetry does not pass for variability."""
    sides = [side for side in sides if side.count]
    count = sum(side.count for side in sides)
    mean = sum(side.count * side.mean for side in sides) / count if count else None
    sd = math.sqrt(sum(side.squares for side in sides) / (count - len(sides))) if count > len(sides) else None
    cv = 100 * sd / mean if sd is not None and mean and name not in _SIGNED else None
    return {"n": count, "mean": mean, "sd": sd, "cv_percent": cv}


class WalkStatistics:
    """Sums up the straight strides that have a stride time. Strides must come in the order known."""

    def __init__(self) -> None:
        self._moments: dict[Side, dict[str, _Moments]] = {side: defaultdict(_Moments) for side in SIDES}
        self._strides = dict.fromkeys(SIDES, 0)
        self._latest: dict[Side, Stride] = {}
        self._common_clock = True

    def lose_common_clock(self) -> None:
        """From now on, leave out what depends on the time between one foot and the other."""
        self._common_clock = False

    def add(self, stride: Stride) -> None:
        other = self._latest.get("left" if stride.side == "right" else "right")
        self._latest[stride.side] = stride
        self._strides[stride.side] += 1
        if stride.start_s is None or stride.turning or stride.quality < _LEAST_QUALITY:
            return
        moments = self._moments[stride.side]
        for name, value in zip(_MEASURES, _measures_of(stride), strict=True):
            if value is not None:
                moments[name].add(value)
        if not (other and self._common_clock):
            return
        if stride.start_s < other.toe_off_s < other.initial_contact_s < stride.toe_off_s:
            both_s = other.toe_off_s - stride.start_s + stride.toe_off_s - other.initial_contact_s
            moments["step_time_s"].add(stride.initial_contact_s - other.initial_contact_s)
            moments["double_support_s"].add(both_s)
            moments["double_support_share"].add(both_s / (stride.initial_contact_s - stride.start_s))

    def summary(self) -> dict[str, Any]:
        left, right = (self._moments[side] for side in SIDES)
        both = [name for name in (*_MEASURES, *_DERIVED) if left[name].count and right[name].count]
        asymmetry: dict[str, Any] = dict.fromkeys((*_MEASURES, *_DERIVED))
        for name in both:
            difference, total = left[name].mean - right[name].mean, left[name].mean + right[name].mean
            percent = 200 * difference / total if total and name not in _SIGNED else None
            asymmetry[name] = {"left_minus_right": difference, "percent": percent}
        figures: dict[str, Any] = {side: self._figures((side,)) for side in SIDES}
        return {**figures, "trial": self._figures(SIDES), "asymmetry": asymmetry}

    def _figures(self, sides: tuple[Side, ...]) -> dict[str, Any]:
        figures = {
            name: _describe(name, [self._moments[side][name] for side in sides])
            for name in (*_MEASURES, *_DERIVED)
        }
        stride_s = figures["stride_time_s"]["mean"]
        return {
            "strides": sum(self._strides[side] for side in sides),
            "cadence_steps_min": 120 / stride_s if stride_s else None,
            **figures,
        }
