"""A stride's message: its measurements, less those that its signals cannot support."""

import math
from typing import Any, Literal, NamedTuple

from gaitlive.online.foot import activity, features, swing
from gaitlive.online.foot.motion import ACTIVITY, SPEED
from gaitlive.online.foot.placement import LEG, ROLLING, TRUNK, SiteCheck
from gaitlive.online.frames import ACC_CLIPPED, FRAME_S, GYR_CLIPPED, LOST, TIME
from gaitlive.online.kernel import Array, kernel
from gaitlive.online.stride_rules import FIRST_SWING, GYROSCOPE_CLIPPED, TURNING_DEG
from gaitlive.stream.messages import Message, Notice, Participant, Stride
from gaitlive.stream.messages.stride import StrideActivity
from gaitlive.stream.sites import FEET

_CLIPPED_ACC_FRAMES = 3  # an impact may clip for a moment without harm: see trajectory
_CLIPPED_ACC_COST = 0.1  # of a frame's quality: it spoils the path, but no time or angle
_SETTLING_FRAMES, _SETTLED_M_S = 7, 0.4  # a stride that is cut off after this has its length, but no heights
_LEVEL_M = 0.12
_SHOE_M, _SHOE_PER_HEIGHT = 0.26, 0.152
_STANCE_SEARCH_FRAMES = 50

_HEIGHTS = ("min_toe_clearance_m", "max_toe_height_m", "max_heel_height_m", "toe_dip", "scuffs")
_HEIGHTS_AND_CURVES = (*_HEIGHTS, "toe_curve_m", "heel_curve_m")
_PATH = (*_HEIGHTS_AND_CURVES, "stride_length_m", "speed_m_s", "max_swing_speed_m_s")
_ANGLES = ("foot_strike_angle_deg", "toe_off_angle_deg", "mid_swing_angle_deg")
_COUNTS = ("scuffs", "pitch_rate_negative_peaks", "gyr_autocorr_peaks", "acc_autocorr_peaks")


class _Fault(NamedTuple):
    """Why values are withheld, which ones, and what to tell the user the first time."""

    reason: str
    withheld: tuple[str, ...]
    code: str = ""
    advice: str = ""
    level: Literal["warning", "error"] = "warning"


_GYR_CLIPPED = _Fault(
    GYROSCOPE_CLIPPED,
    features.GYR_FIELDS,
    "gyr_clipped",
    "reaches the end of its gyroscope's range, so such strides get no length, angles or heights. "
    "Set the range to 1000 deg/s or more.",
)
_ACC_CLIPPED = _Fault(
    "accelerometer clipped",
    (*_PATH, *features.ACC_FIELDS),
    "acc_clipped",
    "reaches the end of its accelerometer's range, so such strides get no length or heights. "
    "Set the range to 16 g.",
)
_SHOE_VALUES = (*_HEIGHTS_AND_CURVES, *_ANGLES, *features.GYR_FIELDS, *features.ACC_FIELDS)
_MISPLACED = {
    ROLLING: _Fault(
        "sensor placement: it never lies flat",
        _SHOE_VALUES,
        "placement",
        "keeps rolling through stance, as an ankle does, so foot angles and heights are left empty. "
        "Check its placement: it belongs on the shoe.",
    ),
    **{
        site: _Fault(
            f"sensor placement: it moves like {name}",
            (*_SHOE_VALUES, *_PATH),
            "placement",
            f"moves like {name}, not like a shoe, so it gives no lengths, flags or triggers. Check its "
            "placement: fix it to the shoe, or give it its true site. Then start a new trial.",
            "error",
        )
        for site, name in ((LEG, "an ankle or a shank"), (TRUNK, "the lower back or the trunk"))
    },
}
_NO_FOOT_FLAT = _Fault("more than one swing, with no foot-flat between", (*_PATH, *_ANGLES))
_NOT_LEVEL = _Fault("foot did not return to its level: a step, a slope or a poor signal", _HEIGHTS_AND_CURVES)
_FIRST = _Fault(FIRST_SWING, ())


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
        total = 0.0
        for i in range(k - 3, k + 4):
            total += motion[max(i, 0), ACTIVITY]
        if total < least:
            best, least = k, total
    return best


@kernel
def _damage(frames: Array) -> tuple[float, float, float]:
    """The frames' quality, and how many have a clipped gyroscope and accelerometer."""
    whole = gyr = acc = 0.0
    for frame in frames:
        whole += (
            (1.0 - frame[LOST]) * (1.0 - frame[GYR_CLIPPED]) * (1.0 - _CLIPPED_ACC_COST * frame[ACC_CLIPPED])
        )
        gyr, acc = gyr + frame[GYR_CLIPPED], acc + frame[ACC_CLIPPED]
    return whole / len(frames), gyr, acc


def _times(marks: Landmarks) -> dict[str, Any]:
    times = {"toe_off_s": marks.toe_off_s, "initial_contact_s": marks.contact_s}
    swing_s = times["swing_time_s"] = marks.contact_s - marks.toe_off_s
    if marks.start_s is not None:
        stride_s, stance_s = marks.contact_s - marks.start_s, marks.toe_off_s - marks.start_s
        times.update(start_s=marks.start_s, stride_time_s=stride_s, stance_time_s=stance_s)
        times.update(stance_share=stance_s / stride_s, swing_share=swing_s / stride_s)
    return times


class StrideMeter:
    """Measures one foot's strides, and learns on the way where its toe is."""

    def __init__(self, site: str, participant: Participant) -> None:
        self._site = site
        height_m = participant.height_m
        self._shoe_m = participant.shoe_length_m or (height_m * _SHOE_PER_HEIGHT if height_m else _SHOE_M)
        self._toe_evidence = swing.new_toe_evidence()
        self._site_check = SiteCheck()
        self._activity: StrideActivity = "walking"
        self._told = {""}

    def check_site(self, frames: Array, motion: Array, known_at_s: float) -> list[Message]:
        """Look for a misplaced sensor, which may give no strides at all, in the recent ``frames``."""
        self._site_check.add_frames(frames, motion)
        return self._notices(self._misplacement(), known_at_s)

    def measure(
        self, marks: Landmarks, frames: Array, motion: Array, known_at_s: float, cut: str
    ) -> list[Message]:
        """Measure the stride in the recent ``frames``, which end in foot-flat unless ``cut`` says why not."""
        origin_s = float(frames[-1, TIME]) - (len(frames) - 0.5) * FRAME_S  # any gap lies before the stride
        flat, heel_off, toe_off, contact = ((time_s - origin_s) / FRAME_S for time_s in marks[1:])
        last = max(int(heel_off) - 1, 0)
        anchor = _stillest(motion, min(max(int(flat) + 3, last - _STANCE_SEARCH_FRAMES, 0), last), last)
        start = anchor if marks.start_s is None else max(round((marks.start_s - origin_s) / FRAME_S), 0)

        values = _times(marks)
        values["quality"] = round(_damage(frames[start:])[0], 3)
        _, gyr_clipped, acc_clipped = _damage(frames[anchor:])
        is_clipped = acc_clipped > _CLIPPED_ACC_FRAMES
        has_settled = len(frames) - contact > _SETTLING_FRAMES and motion[-1, SPEED] < _SETTLED_M_S
        faults = [_Fault(cut, ())] if cut and not has_settled else []
        if gyr_clipped:
            faults.append(_GYR_CLIPPED)
        on_stairs = marks.start_s is not None and self._activity == "stairs"
        has_two_swings = activity.count_swings(motion[anchor:]) > 1
        if has_two_swings:
            faults.append(_NO_FOOT_FLAT)
        if not faults:
            path = frames[anchor:], motion[anchor:], toe_off - anchor - 1, contact - anchor - 1
            rise_m, height_m = self._measure_swing(values, *path)
            values["turning"] = abs(values["turn_deg"]) > TURNING_DEG
            length_m, quality = values["stride_length_m"], values["quality"]
            on_stairs = activity.is_on_stairs(rise_m, length_m, quality, is_clipped, on_stairs)
            if marks.start_s is not None and not on_stairs:
                self._site_check.add_stance(motion[start : round(toe_off)], height_m)
            if on_stairs or (abs(rise_m) > _LEVEL_M and not is_clipped):
                faults.append(_NOT_LEVEL)
        if cut and has_settled:
            faults.append(_Fault(cut, _HEIGHTS_AND_CURVES))
        if is_clipped:
            faults.append(_ACC_CLIPPED)
        faults += self._misplacement()
        self._activity = "running" if has_two_swings else "stairs" if on_stairs else "walking"
        if marks.start_s is None:
            faults.append(_FIRST)
        else:
            span = slice(start, round(contact))
            found = features.signal_features(frames[span], motion[span])
            values.update(zip(features.GYR_FIELDS + features.ACC_FIELDS, found.tolist(), strict=True))
            if "stride_length_m" in values:
                values["speed_m_s"] = values["stride_length_m"] / values["stride_time_s"]
            speed_m_s = None if is_clipped else values.get("speed_m_s")
            if activity.is_running(values["stance_time_s"], values["stride_time_s"], speed_m_s):
                self._activity = "running"
        return [self._stride(values, faults, known_at_s), *self._notices(faults, known_at_s)]

    def _measure_swing(
        self, values: dict[str, Any], frames: Array, motion: Array, toe_off: float, contact: float
    ) -> tuple[float, float]:
        """Add what the path gives to ``values``. Return the foot's net rise, and the sensor's height."""
        found, curves, rise_m, height_m = swing.measure(
            frames, motion, toe_off, contact, self._shoe_m, self._toe_evidence, values["quality"] ** 10
        )
        values.update(zip(swing.FIELDS, found.tolist(), strict=True))
        values["toe_curve_m"], values["heel_curve_m"] = map(tuple, curves.tolist())
        values["toe_dip"] = bool(values["toe_dip"])
        return rise_m, height_m

    def _misplacement(self) -> list[_Fault]:
        return [_MISPLACED[self._site_check.verdict]] if self._site_check.verdict in _MISPLACED else []

    def _stride(self, values: dict[str, Any], faults: list[_Fault], known_at_s: float) -> Stride:
        for fault in faults:
            for name in fault.withheld:
                values.pop(name, None)
        values.update({name: int(values[name]) for name in _COUNTS if name in values})
        reason = "; ".join(fault.reason for fault in faults)
        return Stride(
            self._site, FEET[self._site], known_at_s, reason=reason, activity=self._activity, **values
        )

    def _notices(self, faults: list[_Fault], known_at_s: float) -> list[Message]:
        """One for each fault that the user has not yet been told of."""
        new = [fault for fault in faults if fault.advice not in self._told]
        self._told.update(fault.advice for fault in new)
        return [Notice(known_at_s, self._site, f.level, f.code, f"{self._site} {f.advice}") for f in new]
