"""A stride, and which of its fields are each study's features."""

from typing import Literal

from gaitlive.stream.messages.base import Detection

StrideActivity = Literal["walking", "stairs", "running", "other"]


class Stride(Detection, frozen=True):
    """One stance and the swing after it. ``docs/outputs.md`` defines every field."""

    toe_off_s: float | None
    """Only the lower back gives none."""
    initial_contact_s: float
    start_s: float | None = None
    """The contact that began the stance. A walk's first stride has none, nor a stride time or speed."""
    stride_time_s: float | None = None
    stance_time_s: float | None = None
    swing_time_s: float | None = None
    stance_share: float | None = None
    swing_share: float | None = None
    stride_length_m: float | None = None
    speed_m_s: float | None = None
    foot_strike_angle_deg: float | None = None
    toe_off_angle_deg: float | None = None
    mid_swing_angle_deg: float | None = None
    """Foot pitch at peak forward speed. Like the two above, it is positive with the toes up."""
    min_toe_clearance_m: float | None = None
    max_toe_height_m: float | None = None
    max_heel_height_m: float | None = None
    toe_dip: bool | None = None
    """Whether the toe curve has a dip. If not, clearance is the toe's height at peak forward speed."""
    scuffs: int | None = None
    """How often the foot struck the ground in mid-swing."""
    turn_deg: float | None = None
    turning: bool | None = None
    quality: float = 1.0
    """From 0 to 1: the share of the stride that rests on samples neither lost nor clipped."""
    reason: str = ""
    """Why values are unknown."""

    # With stance_time_s, swing_time_s, stride_time_s and swing_share, these are ELEVATION_FEATURES.
    pitch_range_deg: float | None = None
    pitch_rate_negative_peaks: int | None = None
    gyr_integral_deg: float | None = None
    gyr_range_deg_s: float | None = None
    acc_integral_m_s: float | None = None
    acc_range_m_s2: float | None = None
    gyr_autocorr_range: float | None = None
    gyr_autocorr_peaks: int | None = None
    gyr_autocorr_peak_width_s: float | None = None
    gyr_autocorr_top_width_s: float | None = None
    acc_autocorr_range: float | None = None
    acc_autocorr_peaks: int | None = None
    acc_autocorr_peak_width_s: float | None = None
    acc_autocorr_top_width_s: float | None = None
    max_swing_speed_m_s: float | None = None
    min_pitch_rate_deg_s: float | None = None
    max_pitch_rate_deg_s: float | None = None

    toe_curve_m: tuple[float, ...] = ()
    """Toe height at each of CURVE_PERCENT of the swing; empty when unknown."""
    heel_curve_m: tuple[float, ...] = ()

    ankle_rom_deg: float | None = None
    """The ankle's range of motion in swing. It takes sensors on both the foot and its shank."""
    ankle_mid_swing_deg: float | None = None
    """The ankle's angle in mid-swing, from that at foot-flat. Positive is dorsiflexion."""
    ankle_contact_deg: float | None = None
    step_length_m: float | None = None
    """Of the step that ends at this stride's contact."""
    invalid: str = ""
    """Why the stride is left out of statistics, though it has values."""

    # With the three times, stride_length_m and speed_m_s, these are TREADMILL_FEATURES.
    single_support_s: float | None = None
    initial_double_support_s: float | None = None
    terminal_double_support_s: float | None = None
    cadence_steps_min: float | None = None
    stride_width_m: float | None = None
    left_progression_deg: float | None = None
    right_progression_deg: float | None = None
    walk_ratio_m_min: float | None = None
    force_right_contact_n: float | None = None
    force_left_toe_off_n: float | None = None
    force_right_mid_stance_n: float | None = None
    force_left_contact_n: float | None = None
    force_right_toe_off_n: float | None = None
    force_left_mid_stance_n: float | None = None
    lateral_shift_m: float | None = None
    lateral_deviation_m2: float | None = None

    crossing_x_m: float | None = None
    """Where the butterfly crosses itself, on the plate."""
    crossing_y_m: float | None = None
    belt_speed_m_s: float | None = None
    belt_speed_estimated: bool | None = None

    activity: StrideActivity = "walking"
    """Walking is on the level, however impaired."""


CURVE_PERCENT = tuple(range(0, 101, 4))

ELEVATION_FEATURES = (
    "pitch_range_deg",
    "pitch_rate_negative_peaks",
    "gyr_integral_deg",
    "gyr_range_deg_s",
    "acc_integral_m_s",
    "acc_range_m_s2",
    "gyr_autocorr_range",
    "gyr_autocorr_peaks",
    "gyr_autocorr_peak_width_s",
    "gyr_autocorr_top_width_s",
    "acc_autocorr_range",
    "acc_autocorr_peaks",
    "acc_autocorr_peak_width_s",
    "acc_autocorr_top_width_s",
    "swing_time_s",
    "stance_time_s",
    "max_swing_speed_m_s",
    "min_pitch_rate_deg_s",
    "max_pitch_rate_deg_s",
    "stride_time_s",
    "swing_share",
)
"""The fields of Stride that are the 21 features of the foot-elevation study."""

TREADMILL_FEATURES = (
    "stride_time_s",
    "stance_time_s",
    "swing_time_s",
    "single_support_s",
    "initial_double_support_s",
    "terminal_double_support_s",
    "cadence_steps_min",
    "stride_length_m",
    "stride_width_m",
    "left_progression_deg",
    "right_progression_deg",
    "speed_m_s",
    "walk_ratio_m_min",
    "force_right_contact_n",
    "force_left_toe_off_n",
    "force_right_mid_stance_n",
    "force_left_contact_n",
    "force_right_toe_off_n",
    "force_left_mid_stance_n",
    "lateral_shift_m",
    "lateral_deviation_m2",
)
"""The fields of Stride that are the 21 features of the treadmill study, which took the right side's."""
