"""What a person can train with feedback. ``docs/feedback.md`` explains each measure."""

from collections.abc import Collection
from typing import NamedTuple

from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import SIDES, Side

OFF, BOTH = "off", "both"
STEERING = "feedback_"
"""What the names of the entries that steer feedback begin with. They say nothing about the person."""


class Measure(NamedTuple):
    """A measure to train. Its numbers are in ``unit``, and all of them are our choice."""

    title: str
    field: str
    """Of ``Stride``."""
    unit: str
    kinds: tuple[str, ...]
    """The kinds of site that give it."""
    needs: str
    step: float
    """One nudge, and how much more than the baseline the first target asks."""
    least: float
    most: float
    """No target lies outside these two."""
    width: float = 0.0
    """How far above the target a stride still hits. A symmetry's band lies around zero instead."""
    ample: float = 0.0
    """The band reaches at least this high, so that a normal stride is never called too much."""
    digits: int = 0

    @property
    def is_symmetry(self) -> bool:
        return self.unit == "%"

    @property
    def lacking(self) -> str:
        """What to tell a user who has none of its sensors."""
        return f"{self.title} needs {self.needs}."

    def can_be_had(self, sites: Collection[str], side: Side | None) -> bool:
        """Whether one kind of these sites gives it for this side, or with none, for both."""
        sides = (side,) if side else SIDES
        return any(kind in sites or all(f"{each}_{kind}" in sites for each in sides) for kind in self.kinds)

    def band(self, target: float) -> tuple[float, float]:
        """The least and the most that hit."""
        if self.is_symmetry:
            return -target, target
        return target, float(max(round(target + self.width, self.digits), self.ample))

    def checked_target(self, target: object) -> float:
        """Return the target, or raise `InputError` if it is no safe one."""
        if isinstance(target, int | float) and self.least <= target <= self.most:
            return float(target)
        remedy = f"Give a number from {self.least:g} to {self.most:g} {self.unit}."
        written = f"{target:g}" if isinstance(target, float) else repr(target)
        raise InputError("[feedback]", f"{written} is no target for {self.title.lower()}", remedy)


_PLATES = ("belt", "treadmill")
_A_FOOT = "a sensor on the foot"
_A_PLATE = "a force treadmill: worn sensors cannot tell how far apart the feet land"

MEASURES = {
    "toe_clearance": Measure(
        "Toe clearance", "min_toe_clearance_m", "cm", ("foot",), _A_FOOT, 0.5, 0.5, 4, width=3, digits=1
    ),
    "strike_angle": Measure(
        "Foot-strike angle",
        "foot_strike_angle_deg",
        "deg",
        ("foot",),
        _A_FOOT,
        2,
        -15,
        25,
        width=12,
        ample=30,
    ),
    "step_length": Measure(
        "Step length", "step_length_m", "cm", _PLATES, f"{_A_PLATE}. Train stride length", 2, 10, 85, width=15
    ),
    "stride_length": Measure(
        "Stride length",
        "stride_length_m",
        "cm",
        ("foot", *_PLATES, "lower_back"),
        "a sensor on the foot or the lower back, or a force treadmill",
        5,
        20,
        170,
        width=30,
    ),
    "stance_symmetry": Measure(
        "Stance symmetry",
        "stance_time_s",
        "%",
        ("foot", *_PLATES, "insole", "shank"),
        "sensors on both feet or both shanks, two insoles, or a force treadmill",
        2,
        5,
        60,
    ),
    "step_symmetry": Measure(
        "Step symmetry", "step_length_m", "%", _PLATES, f"{_A_PLATE}. Train stance symmetry", 2, 8, 100
    ),
}
