"""The registry of measures: each one's name, unit, digits, direction and sensors, by its key in the results.

A new stride measure needs its producer, a field of `Stride` and a row in `STRIDE_MEASURES`. The statistics
and the report's table of sides then include it.
"""

from typing import Literal, NamedTuple

from gaitlive.stream.sites import KINDS

UNKNOWN = "–"


def number(value: float | None, digits: int, scale: float = 1.0) -> str:
    """Return a scaled value as text, with a dash for None."""
    return UNKNOWN if value is None else f"{scale * value:z.{digits}f}"


def signed(value: float, digits: int) -> str:
    """Return a value as text, with its sign unless it rounds to zero."""
    return f"{value:+.{digits}f}" if round(value, digits) else number(0.0, digits)


class Measure(NamedTuple):
    """How a measure is shown and read. Methods take values as stored, in the unit that ends the key.

    Examples
    --------
    >>> clearance = MEASURES["min_toe_clearance_m"]
    >>> clearance.label, clearance.phrase(0.0153)
    ('Toe clearance, cm', 'toe clearance 1.5 cm')
    """

    name: str
    unit: str
    digits: int
    scale: float = 1.0
    """From the stored value to ``unit``."""
    worse: Literal[-1, 0, 1] = 0
    """The sign of its change when walking suffers, or 0 if that has none."""
    kinds: tuple[str, ...] = KINDS
    """The kinds of sensor that give it."""
    ratio_scale: bool = True
    """False if it takes either sign, so that a coefficient of variation or symmetry index means nothing."""

    @property
    def label(self) -> str:
        return self.label_of(None)

    def label_of(self, side: str | None) -> str:
        return ", ".join(filter(None, (self.name, side, self.unit)))

    @property
    def min_span(self) -> float:
        """The shortest axis, in ``unit``: enough steps of the last digit that noise looks small."""
        return 10.0 if self.digits == 0 else 20 * 10.0**-self.digits

    def rounded(self, value: float) -> float:
        return round(self.scale * value, self.digits) / self.scale

    def text(self, value: float | None) -> str:
        return number(value, self.digits, self.scale)

    def signed(self, value: float) -> str:
        return signed(self.scale * value, self.digits)

    def between(self, low: float, high: float) -> str:
        return f"{self.text(low)} to {self.text(high)}"

    def quantity(self, value: float | None) -> str:
        """Return the value with its unit, or "unknown"."""
        gap = "" if self.unit in ("", "°", "%") else " "
        return "unknown" if value is None else f"{self.text(value)}{gap}{self.unit}"

    def phrase(self, value: float | None) -> str:
        """Return the name and the quantity, for the middle of a sentence."""
        return f"{self.name[0].lower()}{self.name[1:]} {self.quantity(value)}"


FOOT = ("foot",)
PLATES = ("belt", "treadmill")
_FORCE = (*PLATES, "insole")
_LEGS = (*FOOT, *_FORCE, "shank")
_SPATIAL = (*FOOT, *PLATES, "lower_back")

STRIDE_MEASURES = {
    "stride_time_s": Measure("Stride time", "s", 2, worse=1),
    "stance_time_s": Measure("Stance time", "s", 2, worse=1, kinds=_LEGS),
    "swing_time_s": Measure("Swing time", "s", 2, kinds=_LEGS),
    "stance_share": Measure("Stance", "%", 1, 100, worse=1, kinds=_LEGS),
    "swing_share": Measure("Swing", "%", 1, 100, worse=-1, kinds=_LEGS),
    "stride_length_m": Measure("Stride length", "m", 2, worse=-1, kinds=_SPATIAL),
    "speed_m_s": Measure("Speed", "m/s", 2, worse=-1, kinds=_SPATIAL),
    "foot_strike_angle_deg": Measure("Foot-strike angle", "°", 1, worse=-1, kinds=FOOT, ratio_scale=False),
    "toe_off_angle_deg": Measure("Toe-off angle", "°", 1, kinds=FOOT, ratio_scale=False),
    "min_toe_clearance_m": Measure("Toe clearance", "cm", 1, 100, worse=-1, kinds=FOOT, ratio_scale=False),
    "max_toe_height_m": Measure("Peak toe height", "cm", 1, 100, worse=-1, kinds=FOOT),
    "max_heel_height_m": Measure("Peak heel height", "cm", 1, 100, kinds=FOOT),
    "ankle_rom_deg": Measure("Ankle range", "°", 1, worse=-1, kinds=FOOT),
    "step_length_m": Measure("Step length", "cm", 0, 100, worse=-1, kinds=(*PLATES, "lower_back")),
    "stride_width_m": Measure("Stride width", "cm", 1, 100, worse=1, kinds=PLATES),
}
"""The fields of `Stride` that the summary's ``statistics`` describe."""

BILATERAL_MEASURES = {
    "step_time_s": Measure("Step time", "s", 2, worse=1),
    "double_support_s": Measure("Double support", "s", 2, worse=1, kinds=_LEGS),
    "double_support_share": Measure("Double support", "%", 1, 100, worse=1, kinds=_LEGS),
}
"""Those that take the events of both legs."""

MEASURES = {
    **STRIDE_MEASURES,
    **BILATERAL_MEASURES,
    "cadence_steps_min": Measure("Cadence", "steps/min", 0, worse=-1),
    "stride_time_cv_percent": Measure("Stride time CV", "%", 1, worse=1),
    "step_time_cv_percent": Measure("Step time CV", "%", 1, worse=1),
    "mid_swing_angle_deg": Measure("Mid-swing angle", "°", 1, worse=-1, kinds=FOOT, ratio_scale=False),
    "pitch_range_deg": Measure("Foot range", "°", 0, worse=-1, kinds=FOOT),
    "scuffs": Measure("Scuffs", "", 0, worse=1, kinds=FOOT),
    "single_support_s": Measure("Single support", "s", 2, kinds=_FORCE),
    "initial_double_support_s": Measure("Initial double support", "s", 2, worse=1, kinds=_FORCE),
    "terminal_double_support_s": Measure("Terminal double support", "s", 2, worse=1, kinds=_FORCE),
    "left_progression_deg": Measure("Left progression angle", "°", 1, kinds=PLATES, ratio_scale=False),
    "right_progression_deg": Measure("Right progression angle", "°", 1, kinds=PLATES, ratio_scale=False),
    "walk_ratio_m_min": Measure("Walk ratio", "cm·min", 2, 100, kinds=PLATES),
    "force_right_contact_n": Measure("Force at right contact", "N", 0, kinds=_FORCE),
    "force_left_toe_off_n": Measure("Force at left toe-off", "N", 0, kinds=_FORCE),
    "force_right_mid_stance_n": Measure("Force at right mid-stance", "N", 0, kinds=_FORCE),
    "force_left_contact_n": Measure("Force at left contact", "N", 0, kinds=_FORCE),
    "force_right_toe_off_n": Measure("Force at right toe-off", "N", 0, kinds=_FORCE),
    "force_left_mid_stance_n": Measure("Force at left mid-stance", "N", 0, kinds=_FORCE),
    "lateral_shift_m": Measure("Lateral shift", "mm", 1, 1e3, kinds=PLATES, ratio_scale=False),
    "lateral_deviation_m2": Measure("Squared deviation", "mm²", 0, 1e6, kinds=PLATES),
}
