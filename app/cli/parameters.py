"""The arguments and options that several commands take, and the exit codes."""

from pathlib import Path
from typing import Annotated

import typer

BAD_INPUT, INTERRUPTED = 2, 130

RECORDING_HELP = "A folder of SITE.csv files, a trial.mcap, or what a sensor's software exported."
RecordingPath = Annotated[Path, typer.Argument(metavar="RECORDING", help=RECORDING_HELP)]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where results go. By default, a new folder in ./results.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results that are already there.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Print the log on stderr, with any traceback.")
]
Setup = Annotated[
    Path | None, typer.Option(metavar="TOML", help="A file of participant, flag and trigger settings.")
]
Site = Annotated[
    str | None, typer.Option(help="Where the sensor was worn, such as left_foot, if its file does not say.")
]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="The sample rate, if a file holds no times.")]
Speed = Annotated[float, typer.Option(metavar="X", help="A multiple of real time, or 0 for unpaced.")]
Duration = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop this long after the first sample.")
]
Headless = Annotated[bool, typer.Option("--headless", help="Show the trial in the terminal, not a window.")]
Screenshot = Annotated[
    Path | None, typer.Option(metavar="PNG", help="Save the window as the trial ends, even with no display.")
]
Bus = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fix the trial's address, such as tcp://127.0.0.1:5600.")
]
TrialKey = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A trial.key. Only viewers with its viewer.key get in.")
]
Address = Annotated[
    str | None, typer.Argument(help="What the trial printed. By default, the one on this machine.")
]
ViewerKey = Annotated[Path | None, typer.Option(metavar="FILE", help="The viewer.key, if it has keys.")]
