"""How each measure of a walk is named and rounded."""

from typing import NamedTuple

from gaitlive.gui.readouts import number


class Measure(NamedTuple):
    name: str
    unit: str
    digits: int
    scale: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.name}, {self.unit}"

    def label_of(self, side: str | None) -> str:
        return f"{self.name}, {side}, {self.unit}" if side else self.label

    def between(self, low: float, high: float) -> str:
        return f"{self.text(low)} to {self.text(high)}"

    @property
    def least_span(self) -> float:
        """Of an axis: enough steps of the last digit that noise looks small."""
        return 10.0 if self.digits == 0 else 20 * 10.0**-self.digits

    def rounded(self, value: float) -> float:
        return round(self.scale * value, self.digits) / self.scale

    def text(self, value: float | None) -> str:
        return number(value, self.digits, self.scale)

    def signed(self, value: float) -> str:
        return signed(self.scale * value, self.digits)


MEASURES = {
    "speed_m_s": Measure("Speed", "m/s", 2),
    "cadence_steps_min": Measure("Cadence", "steps/min", 0),
    "stride_length_m": Measure("Stride length", "m", 2),
    "step_length_m": Measure("Step length", "cm", 0, 100),
    "stride_width_m": Measure("Stride width", "cm", 1, 100),
    "stride_time_s": Measure("Stride time", "s", 2),
    "stride_time_cv_percent": Measure("Stride time CV", "%", 1),
    "step_time_s": Measure("Step time", "s", 2),
    "stance_time_s": Measure("Stance time", "s", 2),
    "swing_time_s": Measure("Swing time", "s", 2),
    "stance_share": Measure("Stance", "%", 1, 100),
    "double_support_share": Measure("Double support", "%", 1, 100),
    "min_toe_clearance_m": Measure("Toe clearance", "cm", 1, 100),
    "max_toe_height_m": Measure("Peak toe height", "cm", 1, 100),
    "foot_strike_angle_deg": Measure("Foot-strike angle", "°", 1),
    "mid_swing_angle_deg": Measure("Mid-swing angle", "°", 1),
    "toe_off_angle_deg": Measure("Toe-off angle", "°", 1),
    "ankle_rom_deg": Measure("Ankle range", "°", 1),
}

OF_EACH_FOOT = ("min_toe_clearance_m", "max_toe_height_m", "foot_strike_angle_deg", "ankle_rom_deg")
"""The mean of both sides would hide a dropped foot."""

OF_THE_SHOE = (*OF_EACH_FOOT, "mid_swing_angle_deg", "toe_off_angle_deg")
"""These mean nothing unless the sensor was on the shoe."""
MIN_STRIDES = 5
"""A mean of fewer is set against neither a reference nor another trial."""

_KINDS = {"lower_back": "lower back", "treadmill": "plate"}


def signed(value: float, digits: int) -> str:
    return f"{value:+.{digits}f}" if round(value, digits) else number(0.0, digits)


def sensor_name(kinds: str) -> str:
    """From the statistics' ``from``, which joins two kinds with a plus."""
    return " and ".join(_KINDS.get(kind, kind) for kind in kinds.split("+"))
