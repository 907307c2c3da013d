"""The commands that reach a trial which is already running."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from gaitlive.cli.parameters import Address, Headless, ViewerKey


def watch(
    address: Address = None,
    key: ViewerKey = None,
    headless: Headless = False,
) -> None:
    """Look at a trial that is already running, without affecting it."""
    from gaitlive.live.watch import watch

    with suppress(KeyboardInterrupt):
        watch(address, key, headless=headless)


def enter(
    name: Annotated[str, typer.Argument(help="condition, a clinical scale, or a label such as cohort.")],
    value: Annotated[str, typer.Argument(help='Text or a number. "" withdraws it.')],
    address: Address = None,
    key: ViewerKey = None,
) -> None:
    """Mark a condition in a running trial, or enter a score or a label."""
    from gaitlive.live.client import enter

    enter(name, value, address, key)


def keys(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put them.")]) -> None:
    """Make the keys that a trial needs to be watched from another machine."""
    from gaitlive.stream.access import make_keys

    trial, viewer = make_keys(folder)
    print(f"{trial} stays on the trial's machine. Give it to the trial with --key.")
    print(f"{viewer} lets its holder read the trial. Copy it to the viewers, by a safe way.")
