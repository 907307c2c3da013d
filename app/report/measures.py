"""Which measures the report gives for each foot, and what it calls their sensors."""

OF_EACH_FOOT = ("min_toe_clearance_m", "max_toe_height_m", "foot_strike_angle_deg", "ankle_rom_deg")
"""The mean of both sides would hide a dropped foot."""

OF_THE_SHOE = (*OF_EACH_FOOT, "mid_swing_angle_deg", "toe_off_angle_deg")
"""These mean nothing unless the sensor was on the shoe."""
MIN_STRIDES = 5
"""A mean of fewer is set against neither a reference nor another trial."""

_KINDS = {"lower_back": "lower back", "treadmill": "plate"}


def sensor_name(kinds: str) -> str:
    """From the statistics' ``from``, which joins two kinds with a plus."""
    return " and ".join(_KINDS.get(kind, kind) for kind in kinds.split("+"))
