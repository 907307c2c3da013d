"""What a view can do to a trial. Whoever runs the trial provides it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol


class Controls(NamedTuple):
    stop: Callable[[], None]
    """Ends the trial, with whole results."""
    report: Callable[[], str]
    """Writes and opens the report, on a thread of its own. It says what it did, or raises `InputError`."""


class Hold(Protocol):
    """A replay that can stand still."""

    paused: bool

    def pause(self, paused: bool) -> None: ...


class Playback(Hold, Protocol):
    """A replay that the user can steer. Times are on the recording's clock."""

    speed: float
    """A multiple of real time, or 0 for unpaced."""
    start_s: float | None
    end_s: float | None
    """Each is None until it is known."""
    rewinds: int
    """How often the messages have begun again from the trial's start."""

    @property
    def time_s(self) -> float:
        """Where it is, or is seeking to."""

    @property
    def seeking(self) -> bool: ...

    @property
    def looking_back(self) -> bool:
        """Whether it shows a part that is already in the results."""

    def clock(self) -> float:
        """Seconds that pass only while it plays, and no faster than it does."""

    def set_speed(self, speed: float) -> None: ...

    def seek(self, time_s: float) -> None: ...
