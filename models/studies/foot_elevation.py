"""Grades of foot elevation from single strides, after Ollenschläger et al."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFE, f_classif
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gaitlive.domain.sheet import Array, Codes, key
from gaitlive.models.store import Threshold
from gaitlive.models.studies import classification, plots
from gaitlive.models.studies.columns import RATER, SIDE
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection, Findings, beside
from gaitlive.models.studies.folds import combined, describe, first_rows, group_folds, outer_count
from gaitlive.models.studies.labels import is_healthy
from gaitlive.models.studies.metrics import Figures, class_figures, class_headline
from gaitlive.models.studies.nested_cv import (
    RAW,
    Candidate,
    CVResult,
    Method,
    NestedCV,
    cross_validate,
    fit_best,
)
from gaitlive.models.studies.plan import StudyPlan
from gaitlive.models.studies.statistics import group_section, scale_section

_RANGES = ("pitch_range_deg", "ankle_rom_deg", "rom_deg", "rom", "range_of_motion")
_CUTS = 121
_PAPER_STRIDES = 3855
"""The paper's leaf sizes are taken as shares of this, so that they suit a table of any size."""


class Thresholds(BaseEstimator):  # type: ignore[misc]
    """The cuts on one column with the best balanced accuracy. Classes go in their medians' order."""

    def fit(self, x: Array, y: Codes) -> Self:
        values = x[:, 0]
        self.classes_ = np.unique(y)
        members = [np.sort(values[y == code]) for code in self.classes_]
        order = np.argsort([np.median(member) for member in members])
        levels = np.unique(values)
        between = (levels[1:] + levels[:-1]) / 2
        cuts = between[np.unique(np.linspace(0, len(between) - 1, _CUTS).astype(int))]
        below = [np.searchsorted(members[place], cuts) / len(members[place]) for place in order]
        # The sum of recalls has one term for each cut. Dynamic programming keeps the cuts in order.
        totals = [below[0] - below[1]]
        for lower, upper in pairwise(below[1:]):
            totals.append(np.maximum.accumulate(totals[-1]) + lower - upper)
        chosen = [len(cuts) - 1]
        for total in reversed(totals):
            chosen.append(int(total[: chosen[-1] + 1].argmax()))
        self.rule_ = Threshold(0, cuts[chosen[:0:-1]].tolist(), order.tolist())
        return self

    def plain(self) -> Threshold:
        return self.rule_

    def predict_proba(self, x: Array) -> Array:
        return self.rule_.evaluate(x)

    def predict(self, x: Array) -> Any:
        return self.classes_[self.predict_proba(x).argmax(axis=1)]


def run(data: Data, plan: StudyPlan) -> Findings:
    search, every, notes = plan.search, np.arange(len(data.y)), []
    side = data.sheet.find(*SIDE)
    foot = combined(data.person, side.codes(side.levels)) if side else data.person
    cases = "feet" if side else "people"
    if not side:
        notes.append("With no column named side, the strides vote for each person and not for each foot.")
    keys = [key(name) for name in data.names]
    motion = next((keys.index(name) for name in _RANGES if name in keys), None)
    if motion is None:
        notes.append(
            f"With no {_RANGES[0]}, the threshold takes the feature that best parts each fold's classes."
        )
    cv = NestedCV(data.x, data.y, len(data.classes), data.person, foot, _methods(plan, motion), True)
    folds = outer_count(data.people, search)
    outcome = cross_validate(cv, group_folds(every, data.person, data.y, folds, plan.random()), plan, "Folds")
    others = [beside("Single strides, before the vote", class_figures(outcome.calls()), people_held_out=True)]
    sections = [
        classification.confusion_section(outcome.votes(), data.classes, cases),
        classification.candidates_section(outcome, cases),
    ]
    if len(data.classes) > 2 and is_healthy(data.classes[0]):
        y, count = np.minimum(data.y, 1), folds if search.full else search.folds
        splits = group_folds(every, data.person, y, count, plan.random())
        two = cross_validate(replace(cv, y=y, classes=2), splits, plan, "Two classes")
        design = f"Two classes, impaired against {data.classes[0]}; {describe(count, data.people)}"
        others.append(beside(design, class_figures(two.votes()), people_held_out=True))
        names = (data.classes[0], "impaired")
        sections += [
            classification.confusion_section(two.votes(), names, cases, "confusion_two_classes"),
            classification.candidates_section(two, cases, "classifiers_two_classes"),
        ]
    tuning = "C of the SVM among 1 and 10" + f", with a forest of {search.trees} trees"
    if search.full:
        tuning = "the SVM's C among six values and the forest among ten random settings"
    headline = class_headline(outcome.votes(), plan.random())
    return Findings(
        model=classification.stored(data, *fit_best(cv, plan), headline),
        design=f"{len(data.classes)} classes, for {cases} by their strides' vote; "
        f"{describe(folds, data.people)}",
        search=f"4 classifiers; {search.inner_folds} inner folds choose one, and {tuning}. Each fit takes "
        f"up to {search.rows:,} strides, as many of every class.",
        predictions=classification.predictions(data, outcome),
        beside=others,
        notes=notes,
        sections=[
            *sections,
            _selection_section(data, outcome),
            _raters_section(data, outcome),
            scale_section(data),
            group_section(data),
        ],
    )


def _methods(plan: StudyPlan, motion: int | None) -> list[Method]:
    costs, forests = [1.0, 10.0], [(plan.search.trees, 40)]
    if plan.search.full:
        costs, grid = [0.1, 1, 10, 100, 1000, 10_000], list(product((100, 500, 1000), range(20, 141, 20)))
        forests = [grid[place] for place in plan.random().choice(len(grid), 10, replace=False)]
    eliminate = partial(_eliminate, plan.search.full)
    return [
        Method("SVM", [SVC(C=cost) for cost in costs], eliminate),
        Method(
            "random forest",
            [
                RandomForestClassifier(trees, min_samples_leaf=leaf / _PAPER_STRIDES)
                for trees, leaf in forests
            ],
            eliminate,
        ),
        Method("Gaussian naive Bayes", [GaussianNB(var_smoothing=1e-4)]),
        Method("threshold", [Thresholds()], partial(_range_of_motion, motion)),
    ]


def _eliminate(one_by_one: bool, x: Array, y: Codes, columns: Codes, people: int) -> Codes:
    """Recursive elimination down to the root of the number of people: one at a time, or in three steps."""
    count = round(math.sqrt(people))
    if count >= len(columns):
        return np.arange(len(columns))
    step = 1 if one_by_one else math.ceil((len(columns) - count) / 3)
    tree = DecisionTreeClassifier(random_state=0, max_depth=None if one_by_one else 8)
    return np.flatnonzero(RFE(tree, n_features_to_select=count, step=step).fit(x, y).support_)


def _range_of_motion(motion: int | None, x: Array, y: Codes, columns: Codes, _: int) -> Codes:
    if (found := np.flatnonzero(columns == motion)).size:
        return found
    return np.array([np.nan_to_num(f_classif(x, y)[0]).argmax()])


def _selection_section(data: Data, outcome: CVResult) -> CardSection:
    kept = Counter(data.names[c] for fold in outcome.folds for c in fold.columns[Candidate("SVM", RAW)])
    shares = {name: count / len(outcome.folds) for name, count in kept.most_common()}
    text = "How often recursive elimination kept each feature for the SVM and the forest."
    rows = [{"feature": name, "share_of_folds": share} for name, share in shares.items()]
    return CardSection("selection", "Selected features", text, rows, [plots.bars(shares, "Share of folds")])


def _raters_section(data: Data, outcome: CVResult) -> CardSection:
    raters = [c for c in data.sheet.columns if RATER.fullmatch(key(c.name)) and c.name != data.target.name]
    first, classes = first_rows(combined(outcome.cv.unit, data.y)), [key(name) for name in data.classes]
    truth, rows = np.array(classes)[data.y[first]], []
    agreed = np.ones(len(first), bool)
    for rater in raters:
        rated, agrees = rater.text[first] != "", np.array([key(cell) for cell in rater.text[first]]) == truth
        rows.append(_agreement(rater.name, agrees[rated]))
        agreed &= agrees
    if raters:
        right = outcome.votes().predicted == data.y[first]
        rows += [
            _agreement("the model", right),
            _agreement("the model, where all raters agree", right[agreed]),
        ]
    return CardSection("raters", "Raters", "The share of feet on which each agrees with the target.", rows)


def _agreement(who: str, agrees: Any) -> Figures:
    return {"rater": who, "feet": len(agrees), "agreement": agrees.mean() if len(agrees) else None}
