"""How a simulated person walks, and how their sensors err."""

import math
from functools import partial

from msgspec import Struct

from gaitlive.stream.errors import InputError
from gaitlive.stream.limits import require_within

MIN_SPEED_M_S = 0.2
RUNNING_SWING_SHARE = 0.5

require = partial(require_within, "simulator")


class Foot(Struct, frozen=True, kw_only=True):
    """How one foot moves. An angle left out is that of a healthy foot at the same stride length."""

    push_off_deg: float | None = None
    """How far the toes point down at toe-off."""
    landing_deg: float | None = None
    """Pitch at contact: positive lands on the heel, zero flat, negative on the toe."""
    clearance_m: float = 0.018
    """Height of the toe at its dip in mid-swing, before ``lift_m``."""
    lift_m: float = 0.0
    """Raises the whole swing, and with it the clearance."""
    scuff_share: float = 0.0
    """Share of swings in which the toe strikes the floor at its dip."""

    def __post_init__(self) -> None:
        require("push_off_deg", self.push_off_deg, 5, 80)
        require("landing_deg", self.landing_deg, -25, 35)
        require("clearance_m", self.clearance_m, 0.002, 0.06)
        require("lift_m", self.lift_m, 0, 0.1)
        require("scuff_share", self.scuff_share, 0, 1)


class Gait(Struct, frozen=True, kw_only=True):
    """A way of walking. The default is a healthy adult's."""

    speed_m_s: float = 1.3
    """Zero stands still."""
    cadence_steps_min: float | None = None
    """Left out, it is the usual one for the speed."""
    turn_deg_s: float = 0.0
    """Positive to the left."""
    variability: float = 0.02
    """Relative standard deviation of step time and length. Angles and clearance vary in proportion."""
    rise_m: float = 0.0
    """The height gained in each step: that of a stair, and negative going down."""
    swing_share: float | None = None
    """Of the stride. Left out, it is the usual one for the speed. Over a half, the person runs."""
    left: Foot = Foot()
    right: Foot = Foot()

    def __post_init__(self) -> None:
        runs = (self.swing_share or 0) > RUNNING_SWING_SHARE
        if self.speed_m_s != 0:
            require("speed_m_s", self.speed_m_s, MIN_SPEED_M_S, 4 if runs else 2)
        require("cadence_steps_min", self.cadence_steps_min, 24, 190 if runs else 160)
        require("rise_m", self.rise_m, -0.22, 0.22)
        require("swing_share", self.swing_share, 0.1, 0.62)
        require("turn_deg_s", self.turn_deg_s, -120, 120)
        require("variability", self.variability, 0, 0.1)


def _symmetric(foot: Foot, **settings: float) -> Gait:
    return Gait(left=foot, right=foot, **settings)


STAIRS_UP = _symmetric(
    Foot(push_off_deg=35, landing_deg=-4), speed_m_s=0.44, cadence_steps_min=92, rise_m=0.17, swing_share=0.36
)
STAIRS_DOWN = _symmetric(
    Foot(push_off_deg=50, landing_deg=-18),
    speed_m_s=0.5,
    cadence_steps_min=104,
    rise_m=-0.17,
    swing_share=0.38,
)
RUNNING = _symmetric(Foot(landing_deg=8, lift_m=0.08), speed_m_s=2.8, cadence_steps_min=160, swing_share=0.6)


class Change(Struct, frozen=True):
    """From ``at_s`` on, the walk goes over evenly to ``gait``, which takes ``over_s``."""

    at_s: float
    gait: Gait
    over_s: float = 0.0

    def __post_init__(self) -> None:
        require("at_s", self.at_s, 0, 1e6)
        require("over_s", self.over_s, 0, 1e6)


class Scenario(Struct, frozen=True):
    """A walk that begins with ``gait``. The last gait lasts for ever."""

    name: str
    gait: Gait = Gait()
    changes: tuple[Change, ...] = ()

    def __post_init__(self) -> None:
        for before, after in zip(self.changes, self.changes[1:], strict=False):
            if after.at_s < before.at_s + before.over_s:
                raise InputError(
                    self.name,
                    f"the change at {after.at_s:g} s begins before the one listed ahead of it is over",
                    "List the changes in order, without overlap.",
                )


class Sensor(Struct, frozen=True, kw_only=True):
    """One IMU's mounting and errors. The defaults are those of a good consumer sensor."""

    mounting_deg: tuple[float, float, float] | None = None
    """Yaw, pitch and roll from the foot's or shank's axes (forward, left, up). Left out, the seed chooses."""
    acc_noise_m_s2: float = 0.03
    gyr_noise_deg_s: float = 0.2
    acc_bias_m_s2: float = 0.03
    """The length of a constant error, whose direction the seed chooses. Likewise for the gyroscope."""
    gyr_bias_deg_s: float = 0.3
    loss: float = 0.0
    """Share of packets that never arrive."""
    packet_samples: int = 1
    jitter: float = 0.0
    """How far a sample may be taken from its due time, as a share of the sampling interval."""

    def __post_init__(self) -> None:
        for angle in self.mounting_deg or ():
            require("mounting_deg", angle, -360, 360)
        for name in ("acc_noise_m_s2", "gyr_noise_deg_s", "acc_bias_m_s2", "gyr_bias_deg_s"):
            require(name, getattr(self, name), 0, math.inf)
        require("loss", self.loss, 0, 0.95)
        require("packet_samples", self.packet_samples, 1, 1000)
        require("jitter", self.jitter, 0, 0.45)
