"""The ``[feedback]`` table of the setup file."""

import re

from msgspec import Struct
from msgspec.structs import force_setattr

from gaitlive.domain.targets import BOTH, OFF, TARGETS
from gaitlive.stream.errors import InputError
from gaitlive.stream.limits import require_within
from gaitlive.stream.sites import SIDES

TABLE = "[feedback]"


class FeedbackSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How feedback begins. An entry ``feedback_KEY`` changes a key during the trial."""

    measure: str = OFF
    side: str = BOTH
    target: float | None = None
    """In the measure's unit. Left out, it is set from the baseline."""
    baseline_strides: int = 10
    """Of each side."""
    adapt: bool = True
    success_percent: float = 70.0
    """The share of hits that an adapting target holds."""
    fade: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("measure", (*TARGETS, OFF)), ("side", (*SIDES, BOTH))):
            written = getattr(self, name)
            if (choice := re.sub(r"[\s-]+", "_", written.strip().lower())) not in choices:
                raise InputError(TABLE, f"{name} is {written[:40]!r}", f"Use one of {', '.join(choices)}.")
            force_setattr(self, name, choice)
        require_within(TABLE, "baseline_strides", self.baseline_strides, 5, 200)
        require_within(TABLE, "success_percent", self.success_percent, 50, 90)
        if self.target is not None and self.measure != OFF:
            TARGETS[self.measure].checked_target(self.target)
