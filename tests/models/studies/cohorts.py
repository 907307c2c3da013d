"""Made-up cohorts in which each person's rows resemble each other, and a search small enough for tests."""

import csv

import numpy as np

from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.models.studies.data import prepare
from gaitlive.models.studies.plan import Search

TINY = Search(
    alone=0, folds=3, inner_folds=2, row_folds=4, rows=160, trees=4, epochs=10, trials=2, subsets=20
)
PLAIN = tuple(f"f{number}" for number in range(8))


def cohort(people, repeats, effect, classes=("control", "patient"), names=PLAIN, seed=0):
    """Columns by name. People differ by 1, repeats by 0.3, and a class adds ``effect`` to three features."""
    rng = np.random.default_rng(seed)
    person = np.repeat(range(people), repeats)
    grade = np.arange(people) % len(classes)
    x = rng.normal(size=(people, len(names)))[person] + 0.3 * rng.normal(size=(len(person), len(names)))
    x[:, :3] += effect * grade[person, None]
    return {
        "subject": [f"P{number:03}" for number in person],
        "label": [classes[code] for code in grade[person]],
        **{name: (20 + values).round(4) for name, values in zip(names, x.T, strict=True)},
    }


def scored(people, repeats, effect, names=PLAIN, seed=0):
    """The same, with a score: 35, give or take 3, and ``effect`` for each unit of two features."""
    columns = cohort(people, repeats, 0, names=names, seed=seed)
    traits = (columns[names[0]] - columns[names[1]]).reshape(people, repeats).mean(axis=1)
    scores = 35 + effect * traits + 3 * np.random.default_rng(seed + 1).normal(size=people)
    return columns | {"label": np.repeat(scores.round().clip(0, 64), repeats)}


def save(columns, path):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    return path


def data_of(columns, study, folder, target="label", group="subject", ignore=()):
    return prepare(
        read_sheet(save(columns, folder / "table.csv"), ids=(group,)), study, target, group, ignore
    )
