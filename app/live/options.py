"""The options of a live trial."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from gaitlive.stream.errors import InputError

if TYPE_CHECKING:
    from gaitlive.stream.messages import Message

View = Literal["window", "terminal"]
_PATHS = ("out", "setup", "screenshot", "key")


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a live trial is run. ``docs/commands.md`` describes each."""

    out: Path | None = None
    overwrite: bool = False
    setup: Path | None = None
    speed: float = 1.0
    duration_s: float | None = None
    view: View | None = None
    screenshot: Path | None = None
    on_message: Callable[["Message"], object] | None = None
    bus: str | None = None
    key: Path | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Return the options that are among a function's arguments. Paths may be given as text."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        paths: dict[str, Any] = {name: Path(given[name]) for name in _PATHS if given.get(name) is not None}
        return cls(**given | paths)

    def __post_init__(self) -> None:
        if not (self.speed == 0 or 0.001 <= self.speed < math.inf):
            raise InputError("--speed", f"{self.speed:g} is no speed", "Give 1 for real time, 0 for unpaced.")
        if self.duration_s is not None and not 0.001 <= self.duration_s < math.inf:
            raise InputError("--duration", f"{self.duration_s:g} is no duration", "Give seconds, such as 20.")
        if self.view not in ("window", "terminal", None):
            raise InputError("view", f"there is no {self.view!r}", 'Give "window", "terminal" or None.')
        if self.screenshot and self.screenshot.is_dir():
            raise InputError(
                self.screenshot, "this is a folder", "Give --screenshot a file, such as end.png."
            )
