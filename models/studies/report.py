"""Running a study, and its figures as plain data and in words."""

import math
import warnings
from dataclasses import asdict, replace
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np
from msgspec import structs

from gaitlive.domain.person import lookalike_warning
from gaitlive.models.store import Model
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import Findings
from gaitlive.models.studies.leakage import leakage_warnings
from gaitlive.models.studies.plan import StudyPlan
from gaitlive.models.wording import listed

FORMAT_VERSION = 1

_FEW_PEOPLE = 20
_TITLES = {
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "median_absolute_error": "Median absolute error",
    "r2": "R²",
}


def warnings_of(data: Data) -> list[str]:
    """What can be said before any training."""
    found = leakage_warnings(data)
    if data.unidentified:
        found.append(
            f"There is no participant id in {listed(data.unidentified)}, so each such trial counts as a "
            "person. If someone has several, the model was tested on people that it had seen, and the "
            "figures flatter it. Give gaitlive table a --labels sheet with the columns person and trial."
        )
    if lookalikes := lookalike_warning(data.group.levels):
        found.append(lookalikes)
    if data.people < _FEW_PEOPLE:
        found.append(f"With only {data.people} people, the figures can change much with one more.")
    return found


def run_study(data: Data, plan: StudyPlan) -> Findings:
    study = import_module(f"{__package__}.{data.study.replace('-', '_')}")
    # A test that cannot be made on a small or uniform group gives NaN, which the card shows as unknown.
    with warnings.catch_warnings(action="ignore"):
        findings: Findings = study.run(data, plan)
    if data.unidentified:
        headline = findings.model.headline | {"signal": False, "people_identified": False}
        findings = replace(
            findings,
            model=structs.replace(findings.model, headline=headline),
            design=f"{findings.design}, where each trial without an id counts as a person",
            beside=[other | {"people_held_out": False} for other in findings.beside],
        )
    return replace(findings, sections=[section for section in findings.sections if section.rows])


def headline_lines(model: Model) -> list[str]:
    figures = model.headline
    return [
        f"{title} {figures[name]:.2f} ({figures['confidence']:.0%} interval {low:.2f} to {high:.2f}; "
        f"chance {figures[f'{name}_chance']:.2f})"
        for name, title in _TITLES.items()
        if name in figures
        for low, high in [figures[f"{name}_interval"]]
    ]


def verdict(model: Model) -> str:
    figures = model.headline
    if not figures.get("people_identified", True):
        return "Not established: without participant ids, nobody is known to have been held out."
    if figures["signal"]:
        return "Better than chance on people that it had not seen."
    if any(_clears_chance(figures, name) for name in _TITLES if name in figures):
        return "Inconclusive: only one of the two figures is clear of chance. More people are needed."
    return "No signal: on people that it had not seen, it cannot be told from chance. Do not rely on it."


def _clears_chance(figures: dict[str, Any], name: str) -> bool:
    (low, high), chance = figures[f"{name}_interval"], figures[f"{name}_chance"]
    return bool(high < chance if name == "median_absolute_error" else low > chance)


def metrics(data: Data, plan: StudyPlan, findings: Findings, table: str) -> dict[str, Any]:
    """The content of metrics.json."""
    model = findings.model
    content: dict[str, Any] = _plain(
        {
            "format_version": FORMAT_VERSION,
            "gaitlive_version": version("gaitlive"),
            "study": data.study,
            "simulated": data.simulated,
            "table": table,
            "target": data.target.name,
            "group": data.group.name,
            "people": data.people,
            "rows": len(data.x),
            "classes": {n: len(np.unique(data.person[data.y == c])) for c, n in enumerate(data.classes)},
            "features": data.names,
            "method": model.method,
            "model_features": [
                f.name for f in (model.needed.values() if model.estimator else model.features)
            ],
            "headline": model.headline,
            "design": findings.design,
            "verdict": verdict(model),
            "beside": findings.beside,
            "warnings": findings.warnings,
            "notes": [*data.notes, *findings.notes],
            "seed": plan.seed,
            "search": {"statement": findings.search, **asdict(plan.search)},
            "details": {section.key: section.rows for section in findings.sections},
        }
    )
    return content


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
