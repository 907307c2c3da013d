"""The limits that are our own choice, and so the user's to change."""

import math

from msgspec import Struct

from gaitlive.stream.limits import require_within

STALE_STRIDES = 4


class FlagSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The ``[flags]`` table of the setup file. ``docs/flags.md`` gives the grounds for each default."""

    window_strides: int = 12
    """How many of the latest strides a foot's flag rests on. The fall-risk screen takes twice as many."""
    min_strides: int = 5
    """How many it needs before it is known."""
    baseline_strides: int = 20
    """How many of a foot's first strides are its baseline."""
    min_quality: float = 0.7
    stale_s: float = 8.0
    """How long a flag outlasts the last stride that counted, or four of those strides if that is longer."""
    strike_angle_deg: float = 14.0
    """A foot that lands flatter is impaired. This holds from 1 m/s up; slower, less is asked."""
    pitch_range_deg: float = 50.0
    """A foot that pitches through less in a stride is impaired. Slower, less is asked."""
    peak_toe_height_m: float = 0.06
    """A toe that never rises this high is a sign of poor clearance. Slower, less is asked."""
    toe_clearance_m: float = 0.01
    """A toe that passes lower in mid-swing is a sign of poor clearance, though never enough alone."""
    reverse_stride_regularity: bool = False
    """Whether IFRA rates regular strides as the lower risk. As printed, its row 16 does the opposite."""

    def __post_init__(self) -> None:
        for name, low, high in (
            ("window_strides", 4, 200),
            ("min_strides", 3, self.window_strides),
            ("baseline_strides", 5, 1000),
            ("min_quality", 0, 1),
            ("stale_s", 3, 600),
            ("strike_angle_deg", 0, 40),
            ("pitch_range_deg", 0, 120),
            ("peak_toe_height_m", 0, 0.2),
            ("toe_clearance_m", 0, 0.05),
        ):
            require_within("[flags]", name, getattr(self, name), low, high)

    def lifetime_s(self, stride_time_s: float | None) -> float:
        """Return how long a flag outlasts a stride that took this long."""
        return max(self.stale_s, STALE_STRIDES * (stride_time_s or 0.0))


def pace_allowance(speed_m_s: float) -> float:
    """The share of a limit that is asked at this speed, since slow healthy walkers land flatter."""
    return 1.0 if speed_m_s >= 1 else math.pow(max(speed_m_s, 0.0), 0.6)
