"""What all flags share: a window of strides, steadiness, going stale, and a record for the summary."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from gaitlive.domain.evidence import flag_state
from gaitlive.domain.strides import SENSOR_FAULT
from gaitlive.models.settings import FlagSettings
from gaitlive.stream.messages import Evidence, Flag, FlagName, Message, Stride
from gaitlive.stream.sites import Side

HOLD_STRIDES = 3
"""How many strides in a row must call for a new level before a flag takes it."""
DWELL_S = 15.0
"""How long after a change of level a flag cannot improve. It can always get worse."""
REFRESH_S = 5.0
"""The least time between two messages with the same level."""


def withheld(stride: Stride) -> str:
    """Why this stride lacks a value."""
    return stride.reason or "a value that it needs could not be measured"


def known(*values: float | None) -> tuple[float, ...] | None:
    """The values, if all of them are finite numbers."""
    numbers = tuple([value for value in values if value is not None])
    return numbers if len(numbers) == len(values) and math.isfinite(sum(numbers)) else None


class WindowVerdict(NamedTuple):
    """What the strides in the window call for."""

    rank: int
    """An index into the flag's levels."""
    figures: tuple[float, ...]
    """The values in the reason, each in units of the change that puts that reason out of date."""
    evidence: Callable[[], list[Evidence]]
    """Called only when a flag is sent."""


class Record:
    """What a flag has shown, for the summary."""

    def __init__(self, levels: Sequence[str]) -> None:
        self._levels = levels
        self._flags: dict[str, Flag | None] = dict.fromkeys(("final", "last_known", "worst"))

    def note(self, flag: Flag) -> Flag:
        self._flags["final"] = flag
        if flag.level in self._levels:
            self._flags["last_known"], worst = flag, self._flags["worst"]
            if worst is None or self._levels.index(flag.level) > self._levels.index(worst.level):
                self._flags["worst"] = flag
        return flag

    def summary(self) -> dict[str, Any]:
        """The flag as it is now, when it was last known, and when it was first at its worst."""
        return {key: flag and flag_state(flag) for key, flag in self._flags.items()}


class RollingFlag(ABC):
    """One flag of one side. A subclass says what its window of measurements calls for."""

    name: ClassVar[FlagName]
    levels: ClassVar[tuple[str, ...]]
    """From best to worst."""

    def __init__(self, side: Side | None, settings: FlagSettings) -> None:
        self.rank: int | None = None
        self.stale_at_s = math.inf
        self.lacking = ""
        """The sensor that it needs, as a sentence, if the trial has none."""
        self.basis = ""
        """What follows the reason of every known level."""
        self._side, self._settings = side, settings
        self._window: deque[tuple[float, ...]] = deque(maxlen=settings.window_strides * (1 if side else 2))
        self._dissent, self._lifetime_s = 0, settings.stale_s
        self._changed_s = -math.inf
        self._figures: tuple[float, ...] = ()
        self._excluded = ""
        self._sent = Flag(-math.inf, self.name, side, "unknown", "")
        self._record = Record(self.levels)
        self._record.note(self._sent)

    @abstractmethod
    def _judge(self) -> WindowVerdict: ...

    @abstractmethod
    def _reason(self, rank: int, found: Mapping[str, Evidence]) -> str:
        """Return the sentence for a verdict's evidence, which is given by measure."""

    def start(self, time_s: float) -> Flag:
        """The flag before any stride."""
        whose = " of this foot" if self._side else ""
        waiting = f"Waiting for {self._settings.min_strides} straight strides{whose}."
        return self._send(time_s, None, self.lacking or waiting, pending=not self.lacking)

    def count(self, stride: Stride, measurements: tuple[float, ...]) -> list[Message]:
        """Take in a stride."""
        time_s, self._lifetime_s = stride.detected_at_s, self._settings.lifetime_s(stride.stride_time_s)
        self._window.append(measurements)
        self.stale_at_s, self._excluded = time_s + self._lifetime_s, ""
        if len(self._window) < self._settings.min_strides:
            return []
        rank, figures, gather = self._judge()
        figures += (len(self._window) == self._window.maxlen,)  # Reasons say how many strides they rest on.
        if rank == self.rank:
            self._dissent = 0
            moved = not self._figures or math.dist(figures, self._figures) >= 1
            if time_s < self._sent.time_s + REFRESH_S or not moved:
                return []
        elif self.rank is not None:
            self._dissent += 1
            if self._dissent < HOLD_STRIDES or (rank < self.rank and time_s < self._changed_s + DWELL_S):
                return []
            self._changed_s = time_s
        self._dissent, self._figures = 0, figures
        evidence = (Evidence("strides", len(self._window)), *gather())
        reason = self._reason(rank, {each.measure: each for each in evidence})
        return [self._send(time_s, rank, reason + self.basis, evidence)]

    def prolong(self, stride: Stride) -> None:
        """Keep a known level from going stale, since this stride may yet count."""
        if self.rank is not None:
            self.stale_at_s = max(
                self.stale_at_s, stride.detected_at_s + self._settings.lifetime_s(stride.stride_time_s)
            )

    def skip(self, time_s: float, why: str) -> list[Message]:
        """Note a stride that does not count. If nothing else is arriving, say so."""
        repeated, self._excluded = why == self._excluded, why
        if not repeated or self._window or time_s < self._sent.time_s + REFRESH_S:
            return []
        reason = self._why_unknown()
        return [] if reason == self._sent.reason else [self._send(time_s, None, reason)]

    def forget(self) -> None:
        """Empty the window. The level stands until new strides fill it, or it goes stale."""
        self._window.clear()
        self._dissent, self._figures = 0, ()

    def expire(self) -> list[Message]:
        """Forget the window, now that ``stale_at_s`` has passed."""
        time_s, self.stale_at_s = self.stale_at_s, math.inf
        self.forget()
        return [] if self.rank is None else [self._send(time_s, None, self._why_unknown())]

    def withdraw(self, time_s: float) -> list[Message]:
        """Forget all that it has shown, since that rested on a faulty sensor."""
        self.stale_at_s, self._excluded, self.rank = time_s, SENSOR_FAULT, None
        self.expire()
        self._record = Record(self.levels)
        return [self._send(time_s, None, self._why_unknown())]

    def summary(self) -> dict[str, Any]:
        return self._record.summary()

    def _why_unknown(self) -> str:
        if self._excluded:
            return f"No usable strides: {self._excluded.rstrip('.')}."
        return f"No strides for {self._lifetime_s:.0f} s."

    def _send(
        self,
        time_s: float,
        rank: int | None,
        reason: str,
        evidence: tuple[Evidence, ...] = (),
        *,
        pending: bool = False,
    ) -> Flag:
        self.rank = rank
        level = "unknown" if rank is None else self.levels[rank]
        self._sent = self._record.note(Flag(time_s, self.name, self._side, level, reason, evidence, pending))
        return self._sent
