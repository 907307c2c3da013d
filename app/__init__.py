"""Live gait analysis from wearable sensors.

`run`, `analyze`, `replay` and `demo` do what the commands of those names do, and return `Results`. The
messages that a live trial hands to ``on_message`` are in `gaitlive.stream.messages`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gaitlive.api import analyze, demo, replay, run
    from gaitlive.results import Results
    from gaitlive.stream.errors import InputError

__all__ = ["InputError", "Results", "analyze", "demo", "replay", "run"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Imported on first use, so that a command loads only what it needs.
        if name in __all__:
            return getattr(import_module("gaitlive.api"), name)
        raise AttributeError(f"module 'gaitlive' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
