"""What a person can train with feedback. ``docs/feedback.md`` explains each measure."""

from collections.abc import Collection
from typing import NamedTuple

from gaitlive.domain.measures import MEASURES, PLATES
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import SIDES, Side

OFF, BOTH = "off", "both"
STEERING = "feedback_"
"""What the names of the entries that steer feedback begin with. They say nothing about the person."""


class TargetSpec(NamedTuple):
    """A measure to train. Its numbers are in ``unit``, and all of them are our choice."""

    field: str
    """Of `Stride`, and its key in `MEASURES`."""
    unit: str
    """As in the setup file and on the bus. A symmetry index is in %."""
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
    """Targets are rounded to these."""

    @property
    def title(self) -> str:
        name = MEASURES[self.field].name
        return f"{name.split()[0]} symmetry" if self.is_symmetry else name

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of site that give it. The lower back's step lengths are too rough to train on."""
        return PLATES if self.field == "step_length_m" else MEASURES[self.field].kinds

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


_A_FOOT = "a sensor on the foot"
_A_PLATE = "a force treadmill: worn sensors cannot tell how far apart the feet land"
_A_LENGTH = "a sensor on the foot or the lower back, or a force treadmill"
_BOTH_LEGS = "sensors on both feet or both shanks, two insoles, or a force treadmill"

TARGETS = {
    "toe_clearance": TargetSpec("min_toe_clearance_m", "cm", _A_FOOT, 0.5, 0.5, 4, width=3, digits=1),
    "strike_angle": TargetSpec("foot_strike_angle_deg", "deg", _A_FOOT, 2, -15, 25, width=12, ample=30),
    "step_length": TargetSpec("step_length_m", "cm", f"{_A_PLATE}. Train stride length", 2, 10, 85, width=15),
    "stride_length": TargetSpec("stride_length_m", "cm", _A_LENGTH, 5, 20, 170, width=30),
    "stance_symmetry": TargetSpec("stance_time_s", "%", _BOTH_LEGS, 2, 5, 60),
    "step_symmetry": TargetSpec("step_length_m", "%", f"{_A_PLATE}. Train stance symmetry", 2, 8, 100),
}
