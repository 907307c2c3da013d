"""Thirteen classifiers on the responses of people with Parkinson's disease to a turning platform."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gaitlive.domain.sheet import Array, Codes, key
from gaitlive.models.studies import classification, plots
from gaitlive.models.studies.columns import medication_column, scales_of
from gaitlive.models.studies.data import MIN_PEOPLE_PER_CLASS, Data
from gaitlive.models.studies.findings import CardSection, Findings, beside
from gaitlive.models.studies.folds import Split, describe, group_folds, outer_count
from gaitlive.models.studies.labels import is_healthy, medication
from gaitlive.models.studies.metrics import Figures, Predictions, class_figures, class_headline, goodness
from gaitlive.models.studies.nested_cv import CVResult, Method, NestedCV, cross_validate, fit_best
from gaitlive.models.studies.plan import Search, StudyPlan
from gaitlive.models.studies.statistics import correlation_rows, group_section, scale_section

_LINEAR = "linear SVM"
_PASS = 0.8
_OPTIMAL, _GOOD = 0.25, 0.7


class _Comparison(NamedTuple):
    name: str
    y: Codes
    """-1 for a row that takes no part."""


def run(data: Data, plan: StudyPlan) -> Findings:
    search, every = plan.search, np.arange(len(data.y))
    methods = _methods(search, len(data.names))
    whole = NestedCV(
        data.x, data.y, len(data.classes), data.person, every, methods, balanced=False, plain=_LINEAR
    )
    folds = outer_count(data.people, search) if search.full else search.folds
    comparisons, notes = _comparisons(data)
    outcomes: list[CVResult] = []
    sections, others = [], []
    for name, y in comparisons:
        rows = np.flatnonzero(y >= 0)
        cv = replace(whole, y=y, classes=int(y.max()) + 1)
        held_out = cross_validate(cv, group_folds(rows, data.person, y, folds, plan.random()), plan, name)
        count = min(search.row_folds, len(rows))
        shuffled = plan.random().permutation(rows)
        splits = [
            Split(np.sort(shuffled[train]), shuffled[test]) for train, test in KFold(count).split(shuffled)
        ]
        # The paper held people out for its network alone, which is the last method.
        mixed = cross_validate(
            replace(cv, methods=methods[:-1]), splits, plan, f"{name}, by rows", choose=False
        )
        if outcomes:
            others.append(beside(name, class_figures(held_out.calls()), people_held_out=True))
        best = max(mixed.candidates, key=lambda candidate: class_figures(mixed.calls(candidate))["accuracy"])
        design = f"{name}: {count} folds of rows as in the paper, best classifier with hindsight ({best})"
        others.append(beside(design, class_figures(mixed.calls(best)), people_held_out=False))
        outcomes.append(held_out)
        sections.append(_criteria_section(name, held_out, mixed))

    calls = outcomes[0].calls()
    patients = data.y > 0
    scales = {name: scores[patients] for name, scores in scales_of(data.sheet, data.target.name).items()}
    correlations = correlation_rows(data.names, data.x[patients], scales, data.person[patients])
    predictions = classification.predictions(data, outcomes[0])
    return Findings(
        model=classification.stored(data, *fit_best(whole, plan), class_headline(calls, plan.random())),
        design=f"{comparisons[0].name}, for each row; {describe(folds, data.people)}",
        search=f"13 classifiers with MATLAB's presets; {search.inner_folds} inner folds choose one, and keep "
        f"to the {_LINEAR} unless another leads by a standard error. Each fit takes up to {search.rows:,} "
        f"rows, and the network up to {search.epochs} iterations.",
        predictions={name: values for name, values in predictions.items() if name != "vote"},
        beside=others,
        notes=notes,
        sections=[
            classification.confusion_section(calls, data.classes, "rows"),
            *sections,
            group_section(data),
            scale_section(data),
            CardSection("correlations", "Features against clinical scales", "Among patients.", correlations),
        ],
    )


def _inverse_square(distances: Array) -> Array:
    return np.maximum(distances, 1e-12) ** -2.0


def _methods(search: Search, features: int) -> list[Method]:
    """MATLAB's presets. Its kernel scale is random; ours is the root of the number of features."""
    trees = {"fine": 101, "medium": 21, "coarse": 5}
    neighbours = {
        "fine": KNeighborsClassifier(1),
        "medium": KNeighborsClassifier(10),
        "coarse": KNeighborsClassifier(100),
        "cosine": KNeighborsClassifier(10, metric="cosine"),
        "cubic": KNeighborsClassifier(10, p=3),
        "weighted": KNeighborsClassifier(10, weights=_inverse_square),
    }
    polynomials = {"quadratic": 2, "cubic": 3}
    settings = {
        _LINEAR: SVC(kernel="linear", C=1 / features),
        **{f"{n} SVM": SVC(kernel="poly", degree=d, coef0=1, gamma="auto") for n, d in polynomials.items()},
        **{f"{name} kNN": each for name, each in neighbours.items()},
        **{
            f"{n} tree": DecisionTreeClassifier(max_leaf_nodes=k, min_samples_split=10)
            for n, k in trees.items()
        },
        "neural network": MLPClassifier((10,), "tanh", solver="lbfgs", alpha=1.0, max_iter=search.epochs),
    }
    return [Method(name, [setting]) for name, setting in settings.items()]


def _comparisons(data: Data) -> tuple[list[_Comparison], list[str]]:
    """The target's own, then those of the paper's other three that the table has people for."""
    main = _Comparison(" against ".join(reversed(data.classes)), data.y)
    column = medication_column(data.sheet)
    if column is None or len(data.classes) > 2 or not is_healthy(data.classes[0]):
        why = "they need controls, and patients marked ON and OFF in the target or in another column"
        return [main], [f"The paper's comparisons by medication are left out: {why}."]
    states = np.array([medication(cell) for cell in column.text], object)
    healthy = data.classes[0]
    groups = {healthy: data.y == 0} | {s.upper(): (data.y > 0) & (states == s) for s in ("on", "off")}
    few = [n for n, rows in groups.items() if len(np.unique(data.person[rows])) < MIN_PEOPLE_PER_CLASS]
    others = [
        _Comparison(f"{second} against {first}", np.select([groups[first], groups[second]], [0, 1], -1))
        for first, second in ((healthy, "OFF"), (healthy, "ON"), ("OFF", "ON"))
        if first not in few and second not in few
    ]
    return [main, *others], [f"Too few people are {name} for its comparisons." for name in few]


def criteria(calls: Predictions) -> Figures:
    """Accuracy, recall and precision must each reach 80% in turn. Then the goodness index gives a verdict."""
    figures, index = class_figures(calls), goodness(calls)
    gates = {name: figures[name] for name in ("accuracy", "recall", "precision")}
    failed = next((f"fails {name}" for name, value in gates.items() if not value >= _PASS), None)
    verdict = failed or ("optimal" if index <= _OPTIMAL else "good" if index < _GOOD else "bad")
    return gates | {"goodness": index, "verdict": verdict}


def _criteria_section(name: str, held_out: CVResult, mixed: CVResult) -> CardSection:
    wins, rows = Counter(fold.winner for fold in held_out.folds), []
    for candidate in held_out.candidates:
        row = {
            "classifier": str(candidate),
            "folds_won": wins[candidate],
            **criteria(held_out.calls(candidate)),
        }
        if candidate in mixed.candidates:
            row |= {f"same_people_{n}": value for n, value in criteria(mixed.calls(candidate)).items()}
        rows.append(row)
    text = (
        "Accuracy, recall and precision must each reach 0.80. A goodness index up to 0.25 is then optimal, "
        "and under 0.70 good. The first figures hold people out. Those marked “same people” use the "
        "paper's folds of rows, where a person's repeats stand in both training and test: they do not hold "
        "for a new person."
    )
    drawn = [
        plots.bars({row["classifier"]: row[column] for row in rows if column in row}, label, chance=_PASS)
        for column, label in (
            ("accuracy", "Accuracy, people held out"),
            ("same_people_accuracy", "Accuracy, same people"),
        )
    ]
    return CardSection(f"criteria_{key(name)}", f"Selection criteria: {name}", text, rows, drawn)
