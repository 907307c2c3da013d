"""The commands that work on recordings, with no bus."""

from pathlib import Path
from typing import Annotated

import typer

from gaitlive.cli import console
from gaitlive.cli.parameters import (
    BAD_INPUT,
    RECORDING_HELP,
    Out,
    Overwrite,
    Rate,
    RecordingPath,
    Setup,
    Site,
)
from gaitlive.pipeline.origins import Recording


def analyze(
    recordings: Annotated[list[Path], typer.Argument(metavar="RECORDING...", help=RECORDING_HELP)],
    out: Out = None,
    overwrite: Overwrite = False,
    setup: Setup = None,
    site: Site = None,
    rate: Rate = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster that sees the same folders.")
    ] = None,
) -> None:
    """Analyse recordings as fast as possible, each into DIR/NAME."""
    from gaitlive.pipeline.batch import Batch

    console.warn_of_encoding(setup)
    batch, failed = Batch(out, setup, overwrite=overwrite), 0
    for outcome in batch.analyze_all([Recording(str(path), site, rate) for path in recordings], scheduler):
        if isinstance(outcome, str):
            console.complain(outcome)
        failed += isinstance(outcome, str) or not console.report(outcome)
    if failed:
        if len(recordings) > 1:
            console.complain(f"{failed} of {len(recordings)} recordings had errors.")
        raise typer.Exit(BAD_INPUT)


def inspect(
    recording: RecordingPath,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    site: Site = None,
    rate: Rate = None,
) -> None:
    """Show what is understood of a recording."""
    from gaitlive.drivers.files import describe

    console.show_description(describe(recording, site, rate), as_json=as_json)
