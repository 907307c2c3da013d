"""Withholding the values of a stride that heavy packet loss has spoilt."""

from msgspec.structs import replace

from gaitlive.stream.messages import Health, Message, Notice, Stride
from gaitlive.stream.sensor_faults import HEAVY_LOSS

MAX_LOSS_FOR_PHASES, MAX_LOSS_FOR_DISTANCES = 0.15, 0.3
"""A bridged loss looks like stillness, which moves toe-off. Lengths and angles bear more."""

_PHASES = dict.fromkeys(("stance_time_s", "swing_time_s", "stance_share", "swing_share"))
_DISTANCES = {
    **dict.fromkeys(("stride_length_m", "step_length_m", "speed_m_s", "toe_dip", "scuffs")),
    **dict.fromkeys(("min_toe_clearance_m", "max_toe_height_m", "max_heel_height_m")),
    **dict.fromkeys(("foot_strike_angle_deg", "toe_off_angle_deg", "mid_swing_angle_deg")),
    **dict.fromkeys(("toe_curve_m", "heel_curve_m"), ()),
}
_REASON = "too many samples lost"


class LossGuard:
    """Empties what cannot be measured while an IMU is losing samples, and warns the first time.

    Both the sensor's recent loss and the stride's own quality have to be poor. A gap alone lowers only the
    first, and clipping only the second.
    """

    def __init__(self) -> None:
        self._loss = 0.0
        self._has_warned = False

    def apply(self, reports: list[Message], found: list[Message]) -> list[Message]:
        """Return what the detector has found, given what the Intake reported over the same samples."""
        waiting = [each for each in reversed(reports) if isinstance(each, Health)]
        out: list[Message] = []
        for message in found:
            while waiting and waiting[-1].time_s <= message.known_at_s:
                self._loss = waiting.pop().loss or 0.0
            out += self._spare(message) if isinstance(message, Stride) else (message,)
        if waiting:
            self._loss = waiting[0].loss or 0.0
        return out

    def _spare(self, stride: Stride) -> list[Message]:
        lost = 1 - stride.quality
        if min(lost, self._loss) <= MAX_LOSS_FOR_PHASES:
            return [stride]
        spoilt = _PHASES | (_DISTANCES if min(lost, self._loss) > MAX_LOSS_FOR_DISTANCES else {})
        out: list[Message] = [
            replace(stride, **spoilt, reason="; ".join(filter(None, (stride.reason, _REASON))))
        ]
        if not self._has_warned:
            self._has_warned = True
            text = (
                f"{stride.site} is losing {self._loss:.0%} of its samples, so such strides get no swing or "
                f"stance time, and no asymmetry of those. Above {MAX_LOSS_FOR_DISTANCES:.0%} they get no "
                "lengths, heights or angles either. Bring the receiver closer, or lower the sample rate."
            )
            out.append(Notice(stride.detected_at_s, stride.site, "warning", HEAVY_LOSS, text))
        return out
