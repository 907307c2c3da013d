"""The commands that gather results into a table, train on it, and fit norms."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gaitlive.cli import console
from gaitlive.domain.person import NO_ID
from gaitlive.learning.naming import STUDIES, study_named
from gaitlive.stream.errors import InputError

if TYPE_CHECKING:
    from gaitlive.models.studies.data import Data


def table(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULTS...", help="Results folders, or folders that hold them.")
    ],
    study: Annotated[str, typer.Option("--study", metavar="STUDY", help=f"{STUDIES}.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, STUDY.csv.")] = None,
    labels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV or xlsx sheet of labels, by person or trial.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a table that is there.")] = False,
) -> None:
    """Gather results and their labels into one table, for gaitlive train."""
    from gaitlive.learning.gathering import write_table

    chosen = study_named(study)
    out = out or Path(f"{chosen}.csv")
    print(console.printable(write_table(results, chosen, out, labels, console.complain, overwrite=overwrite)))


def train(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=f"{STUDIES}.")],
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="From gaitlive table, or any CSV or xlsx.")],
    target: Annotated[str, typer.Option(metavar="COLUMN", help="What to predict.")],
    group: Annotated[str, typer.Option(metavar="COLUMN", help="Who each row belongs to.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the model and its card go.")],
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Drop a column. Repeat it, or list them: a,b,c."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run the paper's whole search. It can take hours.")
    ] = False,
    seed: Annotated[
        int, typer.Option(min=0, max=2**31, metavar="N", help="The same seed gives the same result.")
    ] = 0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the folds on a Dask cluster that you trust.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a model that is already there.")
    ] = False,
) -> None:
    """Train a model, and estimate how it does on people that it has not seen."""
    from gaitlive.learning.output import CARD_FILE, train_into
    from gaitlive.models.studies.plan import DEFAULT, FULL
    from gaitlive.models.studies.report import headline_lines, verdict

    findings = train_into(
        out,
        study_named(study),
        table,
        target,
        group,
        ignore=ignore or (),
        search=FULL if full else DEFAULT,
        seed=seed,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=_progress,
        announce=_announce,
    )
    _remark(findings.notes, findings.warnings)  # The early warnings again, now beside the figures.
    model = findings.model
    lines = [
        f"{model.target}{' (simulated)' * model.simulated}: {model.method}. {verdict(model)}",
        f"{findings.design}:",
        *(f"  {line}" for line in headline_lines(model)),
        *(
            f"Same people in training and test, so not for someone new. {other['design']}: "
            f"accuracy {other['accuracy']:.2f}"
            for other in [other for other in findings.beside if not other["people_held_out"]][:1]
        ),
        f"The model is in {out}. Read {out / CARD_FILE} before you use it.",
    ]
    print(console.printable("\n  ".join(lines)))


def _announce(data: "Data", warnings: Sequence[str]) -> None:
    counts = f"{data.people} people, {len(data.x):,} rows, {len(data.names)} features"
    console.complain(f"{data.sheet.source}{' (simulated)' * data.simulated}: {counts}")
    _remark(data.notes, warnings)


def _remark(notes: Sequence[str], warnings: Sequence[str]) -> None:
    for kind, texts in (("note", notes), ("warning", warnings)):
        for text in texts:
            console.complain(f"{kind}: {text}")


def _progress(results: Iterable[Any], title: str, count: int) -> Iterable[Any]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    return track(results, escape(console.printable(title)).ljust(32), count, console=Console(stderr=True))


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
