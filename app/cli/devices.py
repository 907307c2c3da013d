"""The commands that find and check devices."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from gaitlive.cli import console
from gaitlive.cli.parameters import BAD_INPUT


def scan(
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="How long to listen.")] = 5.0,
) -> None:
    """List nearby sensors, as lines to paste into a setup file."""
    from gaitlive.drivers.sensors.scan import scan

    lines, problems = scan(duration)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # TOML's encoding, whatever the system's is.
    print(lines, end="")
    for problem in problems:
        console.complain(problem)
    if not lines:
        console.complain(
            "No sensors were found. Switch them on, and disconnect them from phones and programs."
        )


def check(
    setup: Annotated[
        Path,
        typer.Argument(metavar="SETUP", help="A setup file, or an earlier check's capture.jsonl to replay."),
    ],
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How long to measure. By default 15 s, and 15 s for each IMU."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where capture.jsonl goes. By default, a new folder in ./results."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a capture that is there.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Measure each sensor, and greet each stimulator with no current."""
    import msgspec

    from gaitlive.check.checking import find_capture, judge, record_capture
    from gaitlive.check.findings import report_lines, verdict
    from gaitlive.runtime.stopping import stop_request

    interrupted = False
    if not (path := find_capture(setup)):
        with stop_request() as stop:
            path = record_capture(setup, out, duration, console.complain, stop, overwrite=overwrite)
        interrupted = stop.made
    devices = judge(path)
    if as_json:
        content = {"capture": console.printable(str(path)), "verdict": verdict(devices), "devices": devices}
        print(msgspec.json.format(msgspec.json.encode(content)).decode())
    else:
        raw = f"The raw bytes are in {path}. To report a fault, send that file."
        print(console.printable("\n".join(["", *report_lines(devices), raw])))
    if interrupted:
        raise KeyboardInterrupt
    if any(device.has("fault") for device in devices):
        raise typer.Exit(BAD_INPUT)
