"""The command that fits regress-N to a lab's own controls."""

from pathlib import Path
from typing import Annotated

import typer

from gaitlive import console
from gaitlive.domain.person import NO_ID
from gaitlive.stream.errors import InputError


def norms(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Healthy people's strides, from gaitlive table.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where the coefficients go.")] = Path(
        "regress_n.json"
    ),
    group: Annotated[str, typer.Option(metavar="COLUMN", help="Who each row belongs to.")] = "person",
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows, such as condition=walking."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file that is there.")] = False,
) -> None:
    """Fit the treadmill's expected values (regress-N) to your own controls."""
    import json

    from gaitlive.drivers.files.sheets import read_sheet
    from gaitlive.models.treadmill.coefficients import write_coefficients
    from gaitlive.models.treadmill.controls import fit_controls
    from gaitlive.results.folder import check_output_file
    from gaitlive.results.inputs import Inputs

    sheet = read_sheet(table, (group,), ids=(group,))
    check_output_file(out, Inputs([table]), "--out")
    if out.exists() and not overwrite:
        raise InputError(out, "is already there", "Choose another --out, or replace it with --overwrite.")
    coefficients, warnings = fit_controls(sheet, group, only or ())
    if any(person.endswith(NO_ID) for person in sheet.require(group, "--group").levels):
        warnings.append("Each trial without a participant id counts as a control of its own.")
    write_coefficients(coefficients, out)
    for warning in warnings:
        console.complain(f"warning: {warning}")
    lines = (
        f"{out}: {len(coefficients.features)} features, from {coefficients.source}. In the setup file, add:",
        "[normalisation]",
        f"file = {json.dumps(out.resolve().as_posix(), ensure_ascii=False)}",
    )
    print(console.printable("\n  ".join(lines)))
