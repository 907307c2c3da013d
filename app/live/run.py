"""The entry point of a live trial. It imports little, so that the children load while this process does."""

from contextlib import closing
from typing import TYPE_CHECKING

from gaitlive.live.options import Options
from gaitlive.live.pool import WorkerPool
from gaitlive.live.roles import PUBLISHERS
from gaitlive.pipeline.origins import Origin

if TYPE_CHECKING:
    from gaitlive.results import Results


def run_trial(origin: Origin, options: Options) -> "Results":
    """Run a trial until it ends or is stopped."""
    with closing(WorkerPool()) as pool:
        pool.start(*PUBLISHERS)
        from gaitlive.gui import has_display

        if options.screenshot or (options.view == "window" and has_display()):
            pool.start("window")
        from gaitlive.live.session import run_session

        return run_session(origin, options, pool)
