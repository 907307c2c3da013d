"""Train on a table, and fill a folder with the model and its evidence."""

import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.models.store import MODEL_FILE, Study, save_model
from gaitlive.models.studies.columns import CONDITION, SIDE
from gaitlive.models.studies.data import Data, prepare
from gaitlive.models.studies.findings import Findings, Table
from gaitlive.models.studies.plan import DEFAULT, Progress, Search, StudyPlan
from gaitlive.models.studies.report import metrics, run_study, warnings_of
from gaitlive.models.treadmill.coefficients import write_coefficients
from gaitlive.pipeline.cluster import workers
from gaitlive.results.tables import row
from gaitlive.stream.atomic import move, remove
from gaitlive.stream.errors import InputError
from gaitlive.stream.locks import exclusive_lock
from gaitlive.stream.text import valid_unicode

CARD_FILE = "card.html"
METRICS_FILE = "metrics.json"
_COEFFICIENTS_FILE = "regress_n.json"
_FILES = (MODEL_FILE, CARD_FILE, "predictions.csv", "shap.csv", _COEFFICIENTS_FILE, METRICS_FILE)


def train_into(
    out: Path,
    study: Study,
    table: Path,
    target: str,
    group: str,
    *,
    ignore: Sequence[str] = (),
    search: Search = DEFAULT,
    seed: int = 0,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    announce: Callable[[Data, Sequence[str]], None] | None = None,
) -> Findings:
    """Run a study. ``announce`` gets the data and its warnings before the long part begins."""
    _check_folder(out, table, overwrite)
    sheet = read_sheet(table, (target, group), ids=(group, "person", "trial"))
    # One option may list several columns, unless a column's own name has the comma.
    names = [n.strip() for given in ignore for n in ([given] if sheet.find(given) else given.split(","))]
    data = prepare(sheet, study, target, group, [name for name in names if name])
    early = warnings_of(data)
    if announce:
        announce(data, early)
    plan = StudyPlan(search, seed, progress)
    with workers(scheduler):
        with _staging(out), exclusive_lock(out):  # Hours of work must not end at an unusable folder.
            pass
        findings = run_study(data, plan)
    whole = replace(findings, warnings=[*early, *findings.warnings])
    with _staging(out) as staging:
        _write(staging, data, plan, whole, valid_unicode(table.name))
        with exclusive_lock(out):  # Two trainings at once must not leave one's model with the other's card.
            _check_folder(out, table, overwrite)
            for name in _FILES:
                if (staging / name).exists():
                    move(staging / name, out / name)
                else:
                    remove(out / name)
    return whole


def _check_folder(out: Path, table: Path, overwrite: bool) -> None:
    present = [out / name for name in _FILES if (out / name).exists()]
    if table.exists() and any(table.samefile(file) for file in present):
        raise InputError(table, "training would replace this table", "Choose another folder with --out.")
    if present and not overwrite:
        remedy = "Choose another folder with --out, or replace what training wrote with --overwrite."
        raise InputError(out, f"already holds {present[0].name}", remedy)


@contextmanager
def _staging(out: Path) -> Iterator[Path]:
    """An earlier model stays whole until every file of the new one is written."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as folder:
            yield Path(folder)
    except OSError as error:
        cause = f"cannot be used for the model ({error.strerror})"
        raise InputError(out, cause, "Give --out a folder that you can write to.") from None


def _write(folder: Path, data: Data, plan: StudyPlan, findings: Findings, table: str) -> None:
    from gaitlive.models.studies.card import card

    content = metrics(data, plan, findings, table)
    save_model(findings.model, folder)
    (folder / METRICS_FILE).write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
    (folder / CARD_FILE).write_text(card(content, findings), "utf-8", "replace")
    for name, columns in {"predictions": findings.predictions, **findings.tables}.items():
        (folder / f"{name}.csv").write_text(_csv(data, columns), "utf-8", newline="")
    if findings.coefficients:
        write_coefficients(findings.coefficients, folder / _COEFFICIENTS_FILE)


def _csv(data: Data, columns: Table) -> str:
    context = {names[0]: c.text for names in (("trial",), SIDE, CONDITION) if (c := data.sheet.find(*names))}
    simulated = [data.simulated] * len(data.x)
    every = {
        "line": data.sheet.lines,
        "person": data.group.text,
        **context,
        "simulated": simulated,
        **columns,
    }
    return "".join(map(row, [every, *zip(*every.values(), strict=True)]))
