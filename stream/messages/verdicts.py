"""What the models make of strides and tests."""

from typing import Literal

import msgspec

from gaitlive.stream.messages.base import Detection, Instant, Message
from gaitlive.stream.messages.trial import Elevation
from gaitlive.stream.sites import Side

FlagName = Literal["foot_elevation", "foot_clearance", "fall_risk"]


class Normalised(Detection, frozen=True):
    """The TREADMILL_FEATURES of the stride that ends at ``initial_contact_s``, freed of body size."""

    initial_contact_s: float
    condition: str
    size_n: dict[str, float | None]
    regress_n: dict[str, float | None]


class Grade(Detection, frozen=True):
    """The foot elevation of the stride that ends at ``initial_contact_s``."""

    initial_contact_s: float
    level: Elevation | Literal["unknown"]
    decided_by: Literal["rule", "classifier"]


class Feedback(Message, frozen=True):
    """The stride that ends at ``initial_contact_s``, against the target band from ``low`` to ``high``."""

    site: str
    side: Side | None
    """A symmetry has none: it judges a right stride and the left one before it."""
    detected_at_s: float
    initial_contact_s: float
    measure: str
    unit: str
    measured: float
    low: float
    high: float
    result: Literal["hit", "under", "over"]
    shown: bool
    """False while feedback is faded out. The stride is scored all the same."""
    hits: int
    judged: int
    """Both count this side's strides since its baseline."""

    @property
    def known_at_s(self) -> float:
        return self.detected_at_s


class Evidence(msgspec.Struct, frozen=True):
    """One value that a flag rests on, and the limit that it was held against."""

    measure: str
    """Its key, which ends with the unit of ``value`` and ``limit``."""
    value: float
    limit: float | None = None
    source: str = ""
    """Who set the limit."""
    abnormal: bool = False
    """Whether it counts towards a worse level. With hysteresis, a value just inside its limit may."""


class Flag(Instant, frozen=True):
    """A flag's present level, and what that rests on.

    ``foot_elevation`` is unimpaired, moderate or severe, and ``foot_clearance`` normal, reduced or low,
    each for one side. ``fall_risk`` is low, medium or high and has no side. A model's flag has its name,
    and its prediction for a level. Any may be unknown.
    """

    flag: str
    side: Side | None
    level: str
    reason: str
    evidence: tuple[Evidence, ...] = ()
    pending: bool = False
    """Whether it is unknown only because its first strides, or its test, are still to come."""
