"""A stride's message: its measurements, less those that its signals cannot support."""

import math
from typing import Any, NamedTuple

import numpy as np

from gaitlive.online.foot import features, swing
from gaitlive.online.foot.motion import ACTIVITY
from gaitlive.online.foot.motion import WIDTH as MOTION_WIDTH
from gaitlive.online.frames import ACC_CLIPPED, FRAME_S, GYR_CLIPPED, LOST, TIME
from gaitlive.online.frames import WIDTH as FRAME_WIDTH
from gaitlive.online.kernel import Array, kernel
from gaitlive.stream.messages import Participant, Stride
from gaitlive.stream.sites import FEET

TURNING_DEG = 20.0
_HEIGHTS = ("min_toe_clearance_m", "max_toe_height_m", "max_heel_height_m", "toe_dip", "scuffs")
_COUNTS = ("scuffs", "pitch_rate_negative_peaks", "gyr_autocorr_peaks", "acc_autocorr_peaks")
_CLIPPED_ACC_FRAMES = 3  # an impact may clip for a moment without harm: see trajectory
_LEVEL_M = 0.12
_SHOE_M, _SHOE_PER_HEIGHT = 0.26, 0.152
_STANCE_SEARCH_FRAMES = 50


class Landmarks(NamedTuple):
    """The times of a stride's events. ``start_s`` is the contact before, where there was one."""

    start_s: float | None
    flat_s: float
    heel_off_s: float
    toe_off_s: float
    contact_s: float


@kernel
def _stillest(motion: Array, first: int, last: int) -> int:
    best, least = first, math.inf
    for k in range(first, last + 1):
        activity = 0.0
        for i in range(k - 3, k + 4):
            activity += motion[max(i, 0), ACTIVITY]
        if activity < least:
            best, least = k, activity
    return best


@kernel
def _damage(frames: Array) -> tuple[float, float, float]:
    """The share of frames that are whole, and how many have a clipped gyroscope and accelerometer."""
    whole = gyr = acc = 0.0
    for frame in frames:
        whole += 0.0 if frame[GYR_CLIPPED] or frame[ACC_CLIPPED] else 1.0 - frame[LOST]
        gyr, acc = gyr + frame[GYR_CLIPPED], acc + frame[ACC_CLIPPED]
    return whole / len(frames), gyr, acc


class StrideMeter:
    """Measures one foot's strides, and learns on the way where its toe is."""

    def __init__(self, site: str, participant: Participant) -> None:
        self._site = site
        height_m = participant.height_m
        self._shoe_m = participant.shoe_length_m or (height_m * _SHOE_PER_HEIGHT if height_m else _SHOE_M)
        self._toe_evidence = swing.new_toe_evidence()

    @staticmethod
    def warm_up() -> None:
        """Run the kernels that otherwise first run when a stride ends."""
        frames, motion = np.zeros((100, FRAME_WIDTH)), np.zeros((100, MOTION_WIDTH))
        marks = Landmarks(-0.9, -0.8, -0.6, -0.5, -0.1)
        StrideMeter("left_foot", Participant()).measure(marks, frames, motion, 0.0, "")

    def measure(self, marks: Landmarks, frames: Array, motion: Array, known_at_s: float, cut: str) -> Stride:
        """Measure the stride in the recent ``frames``, which end in foot-flat unless ``cut`` says why not."""
        origin_s = float(frames[-1, TIME]) - (len(frames) - 0.5) * FRAME_S  # any gap lies before the stride
        flat, heel_off, toe_off, contact = ((time_s - origin_s) / FRAME_S for time_s in marks[1:])
        first = max(int(flat) + 3, int(heel_off) - _STANCE_SEARCH_FRAMES, 0)
        anchor = _stillest(motion, min(first, int(heel_off) - 1), int(heel_off) - 1)
        start = anchor if marks.start_s is None else round((marks.start_s - origin_s) / FRAME_S)
        _, gyr_clipped, acc_clipped = _damage(frames[anchor:])
        acc_clipped = acc_clipped > _CLIPPED_ACC_FRAMES

        values: dict[str, Any] = {"swing_time_s": marks.contact_s - marks.toe_off_s}
        values["quality"] = round(_damage(frames[start:])[0], 3)
        reasons = [cut] if cut else []
        if gyr_clipped:
            reasons.append("gyroscope clipped: raise its range")
        if acc_clipped:
            reasons.append("accelerometer clipped: raise its range")
        if not reasons:
            self._add_swing(
                values, reasons, frames[anchor:], motion[anchor:], toe_off - anchor - 1, contact - anchor - 1
            )
        if marks.start_s is None:
            reasons.append("first swing: no contact before it")
        else:
            stride_s = values["stride_time_s"] = marks.contact_s - marks.start_s
            values["stance_time_s"] = marks.toe_off_s - marks.start_s
            values["stance_share"] = values["stance_time_s"] / stride_s
            values["swing_share"] = values["swing_time_s"] / stride_s
            if "stride_length_m" in values:
                values["speed_m_s"] = values["stride_length_m"] / stride_s
            span = slice(start, round(contact))
            found = features.signal_features(frames[span], motion[span]).tolist()
            if not gyr_clipped:
                values.update(zip(features.GYR_FIELDS, found, strict=False))
            if not acc_clipped:
                values.update(zip(features.ACC_FIELDS, found[len(features.GYR_FIELDS) :], strict=True))
        values.update({name: int(values[name]) for name in _COUNTS if name in values})
        side, reason = FEET[self._site], "; ".join(reasons)
        return Stride(
            self._site,
            side,
            known_at_s,
            marks.toe_off_s,
            marks.contact_s,
            marks.start_s,
            reason=reason,
            **values,
        )

    def _add_swing(
        self,
        values: dict[str, Any],
        reasons: list[str],
        frames: Array,
        motion: Array,
        toe_off: float,
        contact: float,
    ) -> None:
        weight = values["quality"] ** 10
        found, curves, rise_m = swing.measure(
            frames, motion, toe_off, contact, self._shoe_m, self._toe_evidence, weight
        )
        values.update(zip(swing.FIELDS, found.tolist(), strict=True))
        values["turning"] = abs(values["turn_deg"]) > TURNING_DEG
        values["toe_dip"] = bool(values["toe_dip"])
        if abs(rise_m) > _LEVEL_M:
            reasons.append("foot did not return to its level: a step, a slope or a poor signal")
            for name in _HEIGHTS:
                del values[name]
        else:
            values["toe_curve_m"], values["heel_curve_m"] = map(tuple, curves.tolist())
