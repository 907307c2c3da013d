"""What all flags share: a window of strides, steadiness, going stale, and a record for the summary."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from gaitlive.models.settings import FlagSettings
from gaitlive.stream.messages import Flag, FlagName, Message, Stride
from gaitlive.stream.sites import Side

HOLD_STRIDES = 3
"""How many strides in a row must call for a new level before a flag takes it."""
DWELL_S = 15.0
"""How long after a change of level a flag cannot improve. It can always get worse."""
REFRESH_S = 5.0
"""The least time between two messages with the same level."""


def objection(stride: Stride, min_quality: float) -> str:
    """Why no flag may rest on this stride, or an empty string."""
    if stride.start_s is None:
        return "the first stride of a walk does not count"
    if stride.turning:
        return "turning strides do not count"
    if not stride.quality >= min_quality:
        return stride.reason or "too many samples were lost or clipped"
    return withheld(stride) if stride.turning is None else ""


def withheld(stride: Stride) -> str:
    """Why this stride lacks a value."""
    return stride.reason or "a value that it needs could not be measured"


def known(*values: float | None) -> tuple[float, ...] | None:
    """The values, if all of them are finite numbers."""
    numbers = tuple([value for value in values if value is not None])
    return numbers if len(numbers) == len(values) and math.isfinite(sum(numbers)) else None


def median(values: Sequence[float]) -> float:
    ordered, middle = sorted(values), len(values) // 2
    return (ordered[middle] + ordered[~middle]) / 2


class Verdict(NamedTuple):
    """What the strides in the window call for."""

    rank: int
    """An index into the flag's levels."""
    figures: tuple[float, ...]
    """The values in the reason, each in units of the change that puts that reason out of date."""
    reason: Callable[[], str]


class RollingFlag(ABC):
    """One flag of one side. A subclass says what its window of measurements calls for."""

    name: ClassVar[FlagName]
    levels: ClassVar[tuple[str, ...]]
    """From best to worst."""

    def __init__(self, side: Side | None, settings: FlagSettings) -> None:
        self.rank: int | None = None
        self.stale_at_s = math.inf
        self._side, self._settings = side, settings
        self._window: deque[tuple[float, ...]] = deque(maxlen=settings.window_strides * (1 if side else 2))
        self._dissent = 0
        self._changed_s = -math.inf
        self._figures: tuple[float, ...] = ()
        self._objection = ""
        self._sent = Flag(-math.inf, self.name, side, "unknown", "")
        self._last_known: Flag | None = None
        self._worst: Flag | None = None

    @abstractmethod
    def _judge(self) -> Verdict: ...

    def start(self, time_s: float) -> Flag:
        """The flag before any stride."""
        whose = " of this foot" if self._side else ""
        return self._send(time_s, None, f"Waiting for {self._settings.min_strides} straight strides{whose}.")

    def count(self, time_s: float, measurements: tuple[float, ...]) -> list[Message]:
        """Take in a stride."""
        self._window.append(measurements)
        self.stale_at_s, self._objection = time_s + self._settings.stale_s, ""
        if len(self._window) < self._settings.min_strides:
            return []
        rank, figures, reason = self._judge()
        figures += (len(self._window) == self._window.maxlen,)  # Reasons say how many strides they rest on.
        if rank == self.rank:
            self._dissent = 0
            if time_s < self._sent.time_s + REFRESH_S or math.dist(figures, self._figures) < 1:
                return []
        elif self.rank is not None:
            self._dissent += 1
            if self._dissent < HOLD_STRIDES or (rank < self.rank and time_s < self._changed_s + DWELL_S):
                return []
            self._changed_s = time_s
        self._dissent, self._figures = 0, figures
        return [self._send(time_s, rank, reason())]

    def skip(self, time_s: float, why: str) -> list[Message]:
        """Note a stride that does not count. If nothing else is arriving, say so."""
        repeated, self._objection = why == self._objection, why
        if not repeated or self._window or time_s < self._sent.time_s + REFRESH_S:
            return []
        reason = self._why_unknown()
        return [] if reason == self._sent.reason else [self._send(time_s, None, reason)]

    def expire(self) -> list[Message]:
        """Forget the window, now that ``stale_at_s`` has passed."""
        time_s, self.stale_at_s = self.stale_at_s, math.inf
        self._window.clear()
        self._dissent = 0
        return [] if self.rank is None else [self._send(time_s, None, self._why_unknown())]

    def summary(self) -> dict[str, Any]:
        """The flag as the trial ended, when it was last known, and when it was first at its worst."""
        flags = {"final": self._sent, "last_known": self._last_known, "worst": self._worst}
        return {
            key: flag and {"level": flag.level, "time_s": flag.time_s, "reason": flag.reason}
            for key, flag in flags.items()
        }

    def _why_unknown(self) -> str:
        if self._objection:
            return f"No usable strides: {self._objection.rstrip('.')}."
        return f"No strides for {self._settings.stale_s:g} s."

    def _send(self, time_s: float, rank: int | None, reason: str) -> Flag:
        self.rank = rank
        level = "unknown" if rank is None else self.levels[rank]
        self._sent = Flag(time_s, self.name, self._side, level, reason)
        if rank is not None:
            self._last_known = self._sent
            if self._worst is None or rank > self.levels.index(self._worst.level):
                self._worst = self._sent
        return self._sent
