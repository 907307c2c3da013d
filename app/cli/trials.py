"""The commands that run a live trial."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gaitlive.cli import console
from gaitlive.cli.parameters import (
    BAD_INPUT,
    Bus,
    Duration,
    Headless,
    Out,
    Overwrite,
    Rate,
    RecordingPath,
    Screenshot,
    Setup,
    Site,
    Speed,
    TrialKey,
)
from gaitlive.live.options import Options
from gaitlive.live.run import run_trial
from gaitlive.pipeline.origins import Origin, Recording, Sensors, Simulation


def demo(
    scenario: Annotated[
        str | None,
        typer.Argument(
            help="foot-drop (the default), healthy, fatigue, shuffling, fes, treadmill, walk-test, tug, "
            "tug-frail or posturography."
        ),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    setup: Setup = None,
    speed: Speed = 1.0,
    duration: Duration = None,
    headless: Headless = False,
    screenshot: Screenshot = None,
    bus: Bus = None,
    key: TrialKey = None,
) -> None:
    """Watch a simulated walker. Needs no sensors."""
    options = _options(locals())
    _run_live(Simulation(scenario, duration), options)


def run(
    setup: Annotated[Path, typer.Argument(metavar="SETUP.toml", help="A file of [[sensor]] blocks.")],
    arm: Annotated[
        bool,
        typer.Option("--arm", help="Arm the stimulators once, as soon as all is well. Current will flow."),
    ] = False,
    out: Out = None,
    overwrite: Overwrite = False,
    duration: Duration = None,
    headless: Headless = False,
    screenshot: Screenshot = None,
    bus: Bus = None,
    key: TrialKey = None,
) -> None:
    """Run a trial with live sensors, until Ctrl-C or the window is closed."""
    options = _options(locals())
    _run_live(Sensors.of(setup, arm=arm), options)


def replay(
    recording: RecordingPath,
    out: Out = None,
    overwrite: Overwrite = False,
    setup: Setup = None,
    site: Site = None,
    rate: Rate = None,
    speed: Speed = 1.0,
    duration: Duration = None,
    headless: Headless = False,
    screenshot: Screenshot = None,
    bus: Bus = None,
    key: TrialKey = None,
) -> None:
    """Play a recording as if it were live."""
    options = _options(locals())
    _run_live(Recording(str(recording), site, rate), options)


def _options(arguments: dict[str, Any]) -> Options:
    view = "terminal" if arguments["headless"] else "window"
    return Options.of(arguments | {"view": view, "duration_s": arguments["duration"]})


def _run_live(origin: Origin, options: Options) -> None:
    console.warn_of_encoding(options.setup)
    if not console.report(run_trial(origin, options)):
        raise typer.Exit(BAD_INPUT)
