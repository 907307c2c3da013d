"""The command line. Each command imports what is slow to load only once it is run."""

import io
import os
import sys
from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from gaitlive.cli import console
from gaitlive.cli.client import enter, keys, watch
from gaitlive.cli.devices import check, scan
from gaitlive.cli.learning import norms, table, train
from gaitlive.cli.parameters import BAD_INPUT, INTERRUPTED, Verbose
from gaitlive.cli.recordings import analyze, inspect
from gaitlive.cli.trials import demo, replay, run
from gaitlive.report.command import report
from gaitlive.runtime.failure import explain
from gaitlive.runtime.logs import enable_verbose


def _with_verbose(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with a ``--verbose`` option."""

    @wraps(command)
    def wrapper(*, verbose: bool, **arguments: Any) -> None:
        if verbose:
            enable_verbose()
        command(**arguments)

    own = signature(command)
    option = Parameter("verbose", Parameter.KEYWORD_ONLY, default=False, annotation=Verbose)
    wrapper.__signature__ = own.replace(parameters=[*own.parameters.values(), option])  # type: ignore[attr-defined]
    return wrapper


app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    demo,
    scan,
    check,
    run,
    replay,
    watch,
    enter,
    keys,
    analyze,
    inspect,
    report,
    table,
    train,
    norms,
):
    app.command()(_with_verbose(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gaitlive {version('gaitlive')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _gaitlive(
    context: typer.Context,
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Gait events, stride features, and foot-clearance and fall-risk flags from wearable sensors.

    With no command, it opens the start screen. With no sensors, try: gaitlive demo
    """
    if context.invoked_subcommand:
        return
    from gaitlive.gui import has_display

    if not has_display():
        console.complain(f"{context.get_help()}\n\nThere is no display for the start screen. Give a command.")
        raise typer.Exit(BAD_INPUT)
    from gaitlive import start

    start.main()


def main() -> None:
    """Run the command, and turn whatever goes wrong into one message."""
    # Our matrices are tiny, and idle BLAS threads spin. This has to be set before NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="gaitlive")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        console.complain(explain(error))
        sys.exit(BAD_INPUT)
