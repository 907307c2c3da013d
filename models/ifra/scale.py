"""A fall-risk scale as plain data, and the published one: Table 2 of Macciò et al."""

import math
from collections.abc import Mapping
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gaitlive.stream.errors import InputError

Stratum = Literal["low", "medium", "high"]
STRATA: tuple[Stratum, ...] = ("low", "medium", "high")

LEAST_KNOWN_SHARE = 2 / 3
"""With fewer of its items known, a scale gives no risk."""


class Item(Struct, frozen=True, forbid_unknown_fields=True):
    """One feature and its two limits. Risk is medium only strictly between them."""

    feature: str
    lower: float
    upper: float
    risk_rises: bool
    """Whether risk is high from ``upper`` up and low from ``lower`` down, or the other way round."""
    provisional: bool = False
    """Whether the limits were set on a formula that may differ from ours."""

    def __post_init__(self) -> None:
        if not -math.inf < self.lower <= self.upper < math.inf:
            cause = f"its limits are {self.lower} and {self.upper}"
            raise InputError(f"the scale's item {self.feature}", cause, "Give two numbers, the lower first.")

    def stratum(self, value: float | None) -> Stratum | None:
        """The stratum of a value, if it is a number. A value on both limits has the higher risk."""
        if value is None or not math.isfinite(value):
            return None
        over, under = value >= self.upper, value <= self.lower
        high, low = (over, under) if self.risk_rises else (under, over)
        return "high" if high else "low" if low else "medium"

    def against(self, value: float | None) -> dict[str, float | str | None]:
        """A value beside the limits at which low and high risk begin, for a summary."""
        low, high = (self.lower, self.upper) if self.risk_rises else (self.upper, self.lower)
        return {
            "value": value,
            "low_risk_limit": low,
            "high_risk_limit": high,
            "risk_rises": self.risk_rises,
            "stratum": self.stratum(value),
        }


class Scale(Struct, frozen=True, forbid_unknown_fields=True):
    """Items that each vote for a stratum."""

    name: str
    source: str
    """Who set the limits, and on whom. It is shown with every result."""
    items: tuple[Item, ...]

    def reversing(self, feature: str) -> "Scale":
        """The same scale, with the direction of one feature's item turned round."""
        items = (replace(i, risk_rises=not i.risk_rises) if i.feature == feature else i for i in self.items)
        return replace(self, items=tuple(items))


class Rating(Struct, frozen=True):
    """What a scale makes of one person's features."""

    risk: Stratum | None
    strata: tuple[Stratum | None, ...]
    """Of each item, in the scale's order."""
    votes: dict[Stratum, int]


def rate(scale: Scale, features: Mapping[str, float | None]) -> Rating:
    """The mode of the items' strata, with ties to the higher risk. Unknown items do not vote.

    Examples
    --------
    >>> speed, time = Item("speed", 0.7, 1.1, risk_rises=False), Item("time", 12, 22, risk_rises=True)
    >>> rate(Scale("two items", "an example", (speed, time)), {"speed": 1.1, "time": 15}).risk
    'medium'
    """
    strata = tuple(item.stratum(features.get(item.feature)) for item in scale.items)
    votes = {stratum: strata.count(stratum) for stratum in STRATA}
    enough = sum(votes.values()) >= max(LEAST_KNOWN_SHARE * len(strata), 1)
    mode = max(reversed(STRATA), key=votes.__getitem__)
    return Rating(mode if enough else None, strata, votes)


STRIDE_REGULARITY = "Stride Regularity in the Anterior-Posterior Direction [%]"
"""Row 16, which as printed rates regular strides as the greater risk."""
NORMALISED_JERK = "Normalised Jerk Score in the Anterior-Posterior direction"
"""Row 17, whose limits are about half of what our formula gives for anyone."""

_WALK, _RISE = "during the Walk Phase", "during the Sit-to-Walk Transition"

PUBLISHED = Scale(
    "IFRA",
    "limits from Macciò et al., set on people after stroke",
    (
        Item(f"Root Mean Square of the Vertical Acceleration {_WALK} [m/s^2]", 1.28, 1.91, False),
        Item(f"Range Vertical Acceleration {_WALK} [m/s^2]", 7.54, 10.58, False),
        Item(
            f"Root Mean Square of the Angular Velocity about Vertical Axis {_RISE} [°/s]", 5.97, 8.02, False
        ),
        Item(f"Root Mean Square of the Medio-Lateral Acceleration {_WALK} [m/s^2]", 0.99, 1.28, False),
        Item(f"Range of the Angular Velocity about Vertical Axis {_RISE} [°/s]", 24.92, 32.97, False),
        Item(f"Range Vertical Acceleration {_RISE} [m/s^2]", 3.23, 5.04, False),
        Item(f"Root Mean Square of the Vertical Acceleration {_RISE} [m/s^2]", 0.88, 1.23, False),
        Item("Gait Speed [m/s]", 0.72, 1.13, False),
        Item("Peak Angular Velocity of the 180° Turn [°/s]", 89.26, 120.79, False),
        Item("Mean Step Length [m]", 0.48, 0.68, False),
        Item(f"Range Anterior-Posterior Acceleration {_WALK} [m/s^2]", 5.35, 7.41, False),
        Item("Turning Angle of the Turn-to-Sit Phase [°]", 130.87, 143.55, False),
        Item("Peak Angular Velocity of the Turn-to-Sit Phase [°/s]", 94.52, 142.14, False),
        Item("Cadence [steps/min]", 92.51, 109.99, False),
        Item("Mean Angular Velocity of the 180° Turn [°/s]", 48.99, 68.51, False),
        Item(STRIDE_REGULARITY, 39.0, 47.0, True, provisional=True),  # Printed as 0.39 and 0.47.
        Item(NORMALISED_JERK, 1.23, 1.6, True, provisional=True),
        Item("Walk/Turn Ratio Return", 0.95, 1.3, True, provisional=True),
        Item("Walk Duration [s]", 5.54, 8.71, True),
        Item("Walk/Turn Ratio Overall", 3.19, 3.9, True, provisional=True),
        Item("Phase Differences Standard Deviation [°]", 11.41, 15.3, True, provisional=True),
        Item("Walk Duration including the 180° Turn [s]", 7.89, 11.34, True),
    ),
)
