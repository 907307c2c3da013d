"""Live gait analysis from wearable sensors.

`run`, `analyze`, `replay`, `demo`, `table` and `train` do what the commands of those names do. `analyze` also
takes arrays and DataFrames, and `Pipeline` takes them in chunks. `checks` tests a processor of your own. The
messages are in `gaitlive.stream.messages`.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gaitlive import checks
    from gaitlive.api import analyze, demo, replay, run, table, train
    from gaitlive.pipeline.core import Pipeline
    from gaitlive.results import Results
    from gaitlive.stream.errors import InputError

__all__ = [
    "InputError",
    "Pipeline",
    "Results",
    "analyze",
    "checks",
    "demo",
    "replay",
    "run",
    "table",
    "train",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Imported on first use, so that a command loads only what it needs.
        if name == "checks":
            return import_module("gaitlive.checks")
        if name in __all__:
            return getattr(
                import_module("gaitlive.pipeline.core" if name == "Pipeline" else "gaitlive.api"), name
            )
        raise AttributeError(f"module 'gaitlive' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
