"""The studies on public tables, beside a plain linear model, with whole people held out.

    python benchmarks/real_tables.py FOLDER [WORD]

FOLDER holds gstride.csv, bet_tug_prospective.csv, bds.csv, gaitpdb_strides.csv and gaitpdb_subjects.csv,
which docs/training.md credits. WORD picks the cases whose title has it.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics import r2_score, roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.models.live.incremental import Example, compare
from gaitlive.models.studies.builds import Builds
from gaitlive.models.studies.data import prepare
from gaitlive.models.studies.folds import means_by
from gaitlive.models.studies.plan import StudyPlan
from gaitlive.models.studies.report import headline_lines, run_study, verdict
from gaitlive.pipeline.cluster import workers


def cases(folder):
    """A title, a table, a study, its target, and the columns to ignore."""
    gstride, bet, bds, strides, subjects = (
        read_sheet(folder / f"{name}.csv")
        for name in ("gstride", "bet_tug_prospective", "bds", "gaitpdb_strides", "gaitpdb_subjects")
    )
    not_imu = [c.name for c in gstride.columns if "_avg" not in c.name and "_std" not in c.name]
    yield "gstride, foot IMU", gstride, "fall-risk", "faller", not_imu
    yield "gstride, foot IMU", gstride, "balance-score", "sppb_assessment", not_imu
    yield "bet", bet, "fall-risk", "faller", ["faller_3m", "faller_6m", "faller_9m"]
    not_sway = [c.name for c in bds.columns if not c.name.startswith("cop")]
    yield "bds, sway", bds, "balance-score", "mini_bestest", not_sway
    yield "gaitpdb, raw", strides, "treadmill", "cohort", []
    listed = subjects.take(strides.find("subject").codes(subjects.find("subject").text))
    builds = tuple(listed.find(name) for name in ("height", "mass", "age", "sex", "UPDRSM"))
    yield (
        "gaitpdb, with builds",
        replace(strides, columns=strides.columns + builds),
        "treadmill",
        "cohort",
        [],
    )
    yield "gstride, foot IMU, others", gstride, "posturography", "faller", not_imu
    yield "gstride, foot IMU, others", gstride, "foot-elevation", "faller", not_imu


def baseline(data):
    """Logistic or ridge regression on the same features, in ten folds of people, judged for each person."""
    last = LogisticRegression(class_weight="balanced") if data.classes else RidgeCV(np.logspace(-1, 3, 9))
    y = data.y if data.classes else data.target.numbers
    scores = cross_val_predict(
        make_pipeline(SimpleImputer(strategy="median"), StandardScaler(), last),
        data.x,
        y,
        groups=data.person,
        cv=GroupKFold(10, shuffle=True, random_state=0),
        method="decision_function" if data.classes else "predict",
    )
    truth, scores = means_by(data.person, np.column_stack([y, scores])).T
    return f"AUC {roc_auc_score(truth, scores):.2f}" if data.classes else f"R² {r2_score(truth, scores):.2f}"


def normalised_baselines(data):
    """The baseline on what the pipeline sees. Regress-N is fitted to all controls here, which flatters it."""
    views, every = Builds.of(data).views()[0], np.arange(len(data.x))
    for name, view in views.items():
        x = data.x / view(every)
        yield f"Plain baseline on {name}: {baseline(replace(data, x=x[:, np.isfinite(x).any(axis=0)]))}"


def incremental(data):
    """The comparison by which a live learner chooses its classifier."""
    examples = [
        Example(str(person), data.classes[code], dict(zip(data.names, row, strict=True)))
        for person, code, row in zip(data.person, data.y, data.x.tolist(), strict=True)
    ]
    return ", ".join(f"{kind} {score:.2f}" for kind, score in compare(data.names, examples).items())


def main(folder, word=""):
    for title, sheet, study, target, ignore in cases(Path(folder)):
        if word in (title := f"{title}: {study} of {target}"):
            data, start_s = prepare(sheet, study, target, "subject", ignore), time.monotonic()
            with workers(None):
                findings = run_study(data, StudyPlan())
            taken_s = time.monotonic() - start_s
            print(f"{title} ({data.people} people, {len(data.names)} features, {taken_s:.0f} s)")
            beside = [f"{other['design']}: accuracy {other['accuracy']:.2f}" for other in findings.beside]
            lines = [
                *headline_lines(findings.model),
                f"Plain baseline: {baseline(data)}",
                verdict(findings.model),
            ]
            if "builds" in title:
                lines += normalised_baselines(data)
            elif study in ("fall-risk", "treadmill"):
                lines.append(f"Incremental classifiers, balanced accuracy: {incremental(data)}")
            print(*(f"  {line}" for line in [*lines, *findings.warnings, *beside]), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
