"""Patients against controls from treadmill strides, after Kaur et al. 2021."""

from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import AdaBoostClassifier, GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import ParameterGrid
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from gaitlive.domain.sheet import Codes, key
from gaitlive.models.studies import classification, plots, treadmill_statistics
from gaitlive.models.studies.builds import Builds
from gaitlive.models.studies.columns import CONDITION
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection, Findings, beside
from gaitlive.models.studies.folds import Split, describe, group_folds
from gaitlive.models.studies.metrics import Figures, class_figures, class_headline
from gaitlive.models.studies.nested_cv import CVResult, Method, NestedCV, cross_validate, fit_best
from gaitlive.models.studies.plan import Search, StudyPlan
from gaitlive.models.studies.progression import progression_sections
from gaitlive.stream.messages import TREADMILL_FEATURES

_FOLDS = 7
_MAX_CONDITIONS = 3
_USUAL = ("w", "walk", "walking", "usual", "normal", "single", "single_task", "baseline")
_LOGISTIC, _BOOSTING = "logistic regression", "gradient boosting"

_TEMPORAL, _SPATIAL, _KINETIC = TREADMILL_FEATURES[:7], TREADMILL_FEATURES[7:11], TREADMILL_FEATURES[13:]
_SUBSETS = {
    "all": TREADMILL_FEATURES,
    "spatial": _SPATIAL,
    "temporal": _TEMPORAL,
    "kinetic": _KINETIC,
    "spatiotemporal": TREADMILL_FEATURES[:13],
    "spatial and kinetic": _SPATIAL + _KINETIC,
    "temporal and kinetic": _TEMPORAL + _KINETIC,
    "wearable": TREADMILL_FEATURES[:19],
}


def run(data: Data, plan: StudyPlan) -> Findings:
    search, every, builds = plan.search, np.arange(len(data.y)), Builds.of(data)
    views, notes = builds.views()
    methods = _methods(search)
    if not find_spec("xgboost"):
        notes.append("XGBoost is left out. It comes with gaitlive's xgboost extra.")
    cv = NestedCV(
        data.x, data.y, len(data.classes), data.person, data.person, methods, True, views, _LOGISTIC
    )
    splits = group_folds(every, data.person, data.y, min(_FOLDS, search.folds), plan.random())
    outcome = cross_validate(cv, splits, plan, "Subject generalisation")
    others = [beside("Single strides, before the vote", class_figures(outcome.calls()), people_held_out=True)]
    sections = [
        classification.confusion_section(outcome.votes(), data.classes, "people"),
        classification.candidates_section(outcome, "people"),
    ]

    conditions = _conditions(data)
    if tasks := _task_split(data, conditions):
        task = cross_validate(cv, tasks, plan, "Task generalisation")
        design = f"Task generalisation: trained on {next(iter(conditions))}, tested on the other conditions"
        others += [
            beside(f"{design}, {cases}", class_figures(calls), people_held_out=False)
            for cases, calls in (("people", task.votes()), ("strides", task.calls()))
        ]
        sections.append(_task_section(task))
    else:
        notes.append("Task generalisation is left out: it needs a condition or task column with two kinds.")

    ablation = _ablation_section(data, cv, splits, tasks, plan)
    if not ablation.rows:
        notes.append("The ablation is left out: it needs treadmill features of more than one kind.")
    seen = {name: data.x / view(every) for name, view in views.items()} | {"raw": data.x}
    conditions = dict(list(conditions.items())[:_MAX_CONDITIONS])
    winner, fitted = fit_best(cv, plan)
    headline = class_headline(outcome.votes(), plan.random())
    return Findings(
        model=classification.stored(data, winner, fitted, headline, builds.normalisation(winner.view)),
        design="Subject generalisation, for people by their strides' vote; "
        f"{describe(len(splits), data.people)}",
        search=f"{len(methods)} classifiers on {' and '.join(views) or 'raw'} features, "
        + ("each with a grid of settings" if search.full else f"each with one setting ({search.trees} trees)")
        + f"; {search.inner_folds} inner folds choose, and keep to {_LOGISTIC} unless another leads by a "
        f"standard error. Each fit takes up to {search.rows:,} strides, as many of every class.",
        predictions=classification.predictions(data, outcome),
        beside=others,
        notes=notes,
        sections=[
            *sections,
            ablation,
            treadmill_statistics.entropy_section(data, seen, conditions),
            *progression_sections(data, seen, conditions, plan),
            *treadmill_statistics.sections(data, seen, conditions, builds.details()),
        ],
        coefficients=builds.own_coefficients(every) if views else None,
    )


def _methods(search: Search) -> list[Method]:
    """The paper's grids are in a supplement that we lack. Ours hold the best settings that it reports."""
    trees, depths = search.trees, {"max_depth": [3, 7], "learning_rate": [0.05, 0.15]}
    entries: dict[str, tuple[Any, Any]] = {
        _LOGISTIC: (LogisticRegression(C=0.1), {"C": [0.001, 0.01, 0.1, 1, 100]}),
        "linear SVM": (LinearSVC(C=0.01, dual=False), {"C": [0.001, 0.01, 0.1, 1]}),
        "RBF SVM": (SVC(), {"C": [0.1, 1, 10], "gamma": ["scale", 0.01]}),
        "decision tree": (
            DecisionTreeClassifier(max_depth=4, min_samples_leaf=0.02),
            {"max_depth": [2, 4, 8]},
        ),
        "random forest": (
            RandomForestClassifier(trees, min_samples_leaf=0.02, max_samples=0.5),
            {"min_samples_leaf": [1, 0.005, 0.02]},
        ),
        _BOOSTING: (
            GradientBoostingClassifier(n_estimators=trees, learning_rate=0.15, max_features="sqrt"),
            depths,
        ),
        "AdaBoost": (
            AdaBoostClassifier(DecisionTreeClassifier(max_depth=1, max_features=0.3), n_estimators=trees),
            {"learning_rate": [0.1, 1.0]},
        ),
        "multilayer perceptron": (
            MLPClassifier((16,), alpha=1.0, learning_rate_init=0.01, max_iter=search.epochs),
            {
                "hidden_layer_sizes": [(16,), (32,) * 3, (32,) * 7],
                "learning_rate_init": [0.001],
                "alpha": [1e-4, 1],
            },
        ),
    }
    if find_spec("xgboost"):
        from xgboost import XGBClassifier

        entries["XGBoost"] = XGBClassifier(n_estimators=trees, max_depth=3, max_bin=64, n_jobs=1), depths
    return [
        Method(name, [clone(base).set_params(**each) for each in ParameterGrid(grid if search.full else {})])
        for name, (base, grid) in entries.items()
    ]


def _conditions(data: Data) -> dict[str, Codes]:
    """The rows of each condition: first the usual walk, or else the most common."""
    column = data.sheet.find(*CONDITION)
    if column is None or not column.levels:
        return {"all walks": np.arange(len(data.y))}
    rows = {level or "unnamed": np.flatnonzero(column.text == level) for level in dict.fromkeys(column.text)}
    return dict(sorted(rows.items(), key=lambda item: (key(item[0]) not in _USUAL, -len(item[1]))))


def _task_split(data: Data, conditions: dict[str, Codes]) -> list[Split]:
    train = next(iter(conditions.values()))
    test = np.setdiff1d(np.arange(len(data.y)), train)
    fewest = [
        min(len(np.unique(data.person[rows[data.y[rows] == code]])) for code in range(len(data.classes)))
        for rows in (train, test)
    ]
    return [Split(train, test)] if fewest[0] >= 2 and fewest[1] >= 1 else []


def _task_section(task: CVResult) -> CardSection:
    section = classification.candidates_section(task, "people", "task_generalisation")
    text = (
        "The same people stand in training and test, so a classifier can score by recognising the person. "
        "These figures say nothing of a diagnosis in someone new. They are of people after the vote, then "
        "of strides."
    )
    return section._replace(
        title="Task generalisation (same people in training and test)", text=text, plots=()
    )


def _ablation_section(
    data: Data, cv: NestedCV, splits: list[Split], tasks: list[Split], plan: StudyPlan
) -> CardSection:
    full = plan.search.full
    methods = [method for method in cv.methods if full or method.name == _BOOSTING]
    views = dict(list(cv.views.items())[:1])
    subsets: dict[tuple[bool, ...], str] = {}
    for name, members in _SUBSETS.items():
        if any(kept := tuple(feature in members for feature in data.names)):
            subsets.setdefault(kept, name)
    rows: list[Figures] = []
    for kept, name in subsets.items() if len(subsets) > 1 else ():
        part = replace(cv, x=np.where(kept, cv.x, np.nan), methods=methods, views=views)
        folds = cross_validate(part, splits + tasks, plan, f"Ablation: {name}", choose=full).folds
        rows.append({"features": name, "count": sum(kept)})
        for prefix, some in (("", folds[: len(splits)]), ("same_people_", folds[len(splits) :])):
            if some:
                figures = class_figures(CVResult(part, some).votes())
                rows[-1] |= {prefix + figure: figures[figure] for figure in ("balanced_accuracy", "auc")}
    text = (
        f"Kinds of {next(iter(views), 'raw')} features by themselves, with "
        f"{'the whole search repeated' if full else _BOOSTING}, for people after the vote. People are held "
        "out, except under “same people”, which is task generalisation."
    )
    plot = plots.bars({row["features"]: row["auc"] for row in rows}, "AUC, people held out", chance=0.5)
    return CardSection("ablation", "Ablation", text, rows, [plot])
