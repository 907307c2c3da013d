"""Results folders as the rows of one study's table."""

import csv
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from gaitlive.domain.person import NO_ID, lookalike_warning, person_key
from gaitlive.domain.sheet import LABEL_PREFIX
from gaitlive.domain.strides import exclusion_reason
from gaitlive.learning.labels import DETAILS, LabelSheet, Row, Trial
from gaitlive.models import FlagSettings
from gaitlive.models.live.inputs import NEEDS, STRIDE_KINDS, TESTS, taken_back
from gaitlive.models.store import Study
from gaitlive.models.wording import listed
from gaitlive.online.walk_test.names import CLINICAL_FEATURES
from gaitlive.results import Results
from gaitlive.results.folder import SUMMARY_FILE, check_output_file, reading
from gaitlive.results.inputs import Inputs
from gaitlive.results.names import distinct_names, real_path
from gaitlive.results.tables import row, stride_of
from gaitlive.setup.model_blocks import STUDY_FEATURES
from gaitlive.stream.atomic import atomic_write
from gaitlive.stream.entries import CONDITION, FALL_DISMISSED, TAKE_BACK
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import FORMAT_VERSION
from gaitlive.stream.sites import best_kind, kind_of

_GRADE = f"{LABEL_PREFIX}foot_elevation"

Remark = Callable[[str], None]


def write_table(
    paths: Sequence[Path], study: Study, out: Path, labels: Path | None, remark: Remark, *, overwrite: bool
) -> str:
    """Write the table, and return what to tell the user of it. ``remark`` gets what was left out."""
    if out.suffix.lower() in (".xlsx", ".xls") or out.is_dir():
        raise InputError(out, "the table is a CSV file", "Give --out a name that ends in .csv.")
    check_output_file(out, Inputs([labels]), "--out")
    if out.exists() and not overwrite:
        raise InputError(
            out, "is already there", "Choose another --out, or replace a table with --overwrite."
        )
    sheet = labels and LabelSheet(labels)
    trials = list(_trials(paths, study, remark))
    if not trials:
        remedy = f"Give the results of trials with {NEEDS[study]}, as gaitlive analyze writes them."
        raise InputError(listed([str(path) for path in paths]), f"no results for {study}", remedy)
    if sheet:
        sheet.apply(trials, remark)
    _name_people(trials, remark)
    rows = [each for trial in trials for each in trial.rows]
    names = sorted({name for each in rows for name in each if name.startswith(LABEL_PREFIX)})
    context = ["side"] * (study in STRIDE_KINDS) + [CONDITION] * any(each.get(CONDITION) for each in rows)
    columns = list(
        dict.fromkeys(["person", "trial", "simulated", *context, *DETAILS, *STUDY_FEATURES[study], *names])
    )
    text = "".join([row(columns), *(row(map(each.get, columns)) for each in rows)])
    atomic_write(out, text.encode("utf-8-sig"))  # Without the mark, Excel misreads names that are not ASCII.

    people = len({each["person"] for each in rows})
    simulated = sum(bool(trial.rows[0]["simulated"]) for trial in trials)
    counts = {"row": len(rows), "person": people, "trial": len(trials)}
    words = (f"{n:,} {noun}{'s' * (n != 1)}".replace("persons", "people") for noun, n in counts.items())
    head = f"{out}: {', '.join(words)}"
    head += f" ({simulated} simulated)" if simulated else ""
    if not names:
        return f"{head}, and no labels. Add some with --labels, or enter them in each trial."
    return f"{head}. Next:\n  gaitlive train {study} {out} --target {names[0]} --group person --out DIR" + (
        f"\n  Other labels: {listed(names[1:], 12)}" if names[1:] else ""
    )


def _name_people(trials: Sequence[Trial], remark: Remark) -> None:
    """Fill in the person column, with one spelling for each person."""
    spellings: dict[str, str] = {}
    for trial in trials:
        person = trial.person and spellings.setdefault(person_key(trial.person), trial.person)
        for each in trial.rows:
            each["person"] = person or trial.name + NO_ID
    if unnamed := [trial.name for trial in trials if not trial.person]:
        remark(
            f"warning: no participant id in {listed(unnamed)}, so each such trial counts as a person, and "
            "training cannot say how it does on new people. Give --labels a sheet with the columns person "
            "and trial."
        )
    if warning := lookalike_warning(spellings.values()):
        remark(f"warning: {warning}")


def _folders(paths: Sequence[Path], remark: Remark) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(path, "there is no such folder", "Give the folders that hold the results.")
        own = path.parent if path.name == SUMMARY_FILE else path
        below = [own] if (own / SUMMARY_FILE).exists() else sorted(f.parent for f in own.rglob(SUMMARY_FILE))
        if not below:
            remark(f"{path}: skipped, since it holds no results. Run gaitlive analyze on a recording first.")
        for folder in below:
            found.setdefault(folder.resolve(), folder)
    return list(found.values())


def _trials(paths: Sequence[Path], study: Study, remark: Remark) -> Iterator[Trial]:
    """A recording that was analysed twice must not stand for two people, so only its first results count."""
    seen: dict[int, Path] = {}
    folders = _folders(paths, remark)
    for folder, name in zip(folders, distinct_names(list(map(real_path, folders)), "/"), strict=True):
        try:
            with reading(folder):
                trial = _trial(Results(folder), name, study)
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error):
            trial = "its results are damaged or have been edited. Analyse the recording again"
        if isinstance(trial, Trial):
            measured = hash(tuple(tuple(map(each.get, STUDY_FEATURES[study])) for each in trial.rows))
            if seen.setdefault(measured, folder) == folder:
                yield trial
                continue
            trial = f"it holds the same measurements as {seen[measured]}"
        remark(f"{folder}: skipped, since {trial.rstrip('.')}.")


def _trial(results: Results, name: str, study: Study) -> Trial | str:
    """The folder's rows, or why it has none."""
    summary = results.summary
    if summary["format_version"] > FORMAT_VERSION:
        return "a newer gaitlive wrote it. Upgrade gaitlive"
    if not summary.get("complete", True):
        return "its trial is still running or was cut short. Let it end, or analyse its trial.mcap"
    participant, entries = summary["participant"], summary.get("entries", {})
    shared: Row = {"trial": name, "simulated": summary["simulated"]}
    shared |= {detail: participant.get(detail) for detail in DETAILS}
    others = {CONDITION, FALL_DISMISSED, TAKE_BACK, *STUDY_FEATURES[study]}
    shared |= {LABEL_PREFIX + n.removeprefix(LABEL_PREFIX): v for n, v in entries.items() if n not in others}
    if study in STRIDE_KINDS:
        rows, why = _strides(results, study), ""
    else:
        test = summary.get(TESTS[study]) or {}
        features = {n: v for n in STUDY_FEATURES[study] if (v := test.get("features", {}).get(n)) is not None}
        measured = features.keys() - set(CLINICAL_FEATURES)
        rows, why = [{**features, CONDITION: entries.get(CONDITION)}] * bool(measured), test.get("reason", "")
    if not rows:
        return f"it has no result from {NEEDS[study]}{f'. {why}' if why else ''}"
    return Trial(participant.get("id"), name, [shared | each for each in rows])


def _strides(results: Results, study: Study) -> list[Row]:
    strides = [stride for stride in results.strides if kind_of(stride["site"]) in STRIDE_KINDS[study]]
    _take_back(strides, results.table("entries"))
    min_quality = results.summary["setup"].get("flags", {}).get("min_quality", FlagSettings().min_quality)
    valid = [stride for stride in strides if not exclusion_reason(stride_of(stride), min_quality)]
    kind = best_kind(Counter(kind_of(stride["site"]) for stride in valid))
    rows = []
    for stride in valid:
        features = {name: stride.get(name) for name in STUDY_FEATURES[study]}
        if kind_of(stride["site"]) == kind:
            grade = {_GRADE: stride["entered_grade"]} if stride.get("entered_grade") else {}
            rows.append({"side": stride["side"], CONDITION: stride.get(CONDITION), **features, **grade})
    return rows


def _take_back(strides: list[dict[str, Any]], entries: list[dict[str, Any]]) -> None:
    """Clear each grade that the therapist took back, from all the strides that got it."""
    for entry in entries:
        if side := taken_back(entry["name"], entry["value"]):
            own = (stride for stride in strides if stride["side"] == side)
            runs = [list(run) for grade, run in groupby(own, lambda s: s["entered_grade"]) if grade]
            for run in [run for run in runs if run[0]["detected_at_s"] <= entry["time_s"]][-1:]:
                for stride in run:
                    stride["entered_grade"] = None
