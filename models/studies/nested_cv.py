"""Nested cross-validation of classifiers: scaling, selection and tuning see only the training people.

``GridSearchCV`` would give another study. It averages a score over the inner folds, where this pools their
predictions, lets each person's rows vote, and applies a one-standard-error rule.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax
from sklearn.base import clone
from sklearn.dummy import DummyClassifier

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies.folds import (
    Scaling,
    Split,
    combined,
    first_rows,
    group_folds,
    oversample,
    subsample,
)
from gaitlive.models.studies.metrics import Predictions, resamples, weighted_scorer
from gaitlive.models.studies.plan import Search, StudyPlan

View = Callable[[Codes], Array]
"""Given the training rows, what to divide the features of every row by. NaN withdraws a value."""

RAW = "raw"
_RESAMPLES = 100


class Method(NamedTuple):
    """A classifier, with its hyperparameter grid and its feature selection."""

    name: str
    settings: Sequence[Any]
    """Unfitted estimators, among which the inner folds choose."""
    select: Callable[[Array, Codes, Codes, int], Codes] | None = None
    """Given scaled rows, their classes, the number of each column and of people: the places to keep."""


class Candidate(NamedTuple):
    """A method on one normalisation of the features."""

    method: str
    view: str

    def __str__(self) -> str:
        return self.method if self.view == RAW else f"{self.method} on {self.view}"


@dataclass(frozen=True, eq=False)
class NestedCV:
    """The data and the candidates of a nested cross-validation."""

    x: Array
    y: Codes
    classes: int
    person: Codes
    unit: Codes
    """The rows of a unit vote for one call."""
    methods: Sequence[Method]
    balanced: bool
    """Whether each fit gets as many rows of every class."""
    views: Mapping[str, View] = field(default_factory=dict)
    plain: str | None = None
    """The method that wins unless another leads it by over a standard error. A few people reward luck."""

    def calls(self, rows: Codes, proba: Array) -> Predictions:
        return Predictions(self.y[rows], proba.argmax(axis=1), proba, self.person[rows])

    def votes(self, rows: Codes, proba: Array) -> Predictions:
        return self.calls(rows, proba).voted(combined(self.unit[rows], self.y[rows]))


class FittedCandidate(NamedTuple):
    """A fitted scaler and classifier."""

    scaling: Scaling
    estimator: Any
    x: Array
    """Every row of the table, in the view that it was fitted on."""

    def proba(self, rows: Codes, classes: int) -> Array:
        """Return class probabilities as the stored model does, which gives a margin a logistic link."""
        scaled, proba = self.scaling.transform(self.x[rows]), np.zeros((len(rows), classes))
        if hasattr(self.estimator, "predict_proba"):
            known = np.nan_to_num(self.estimator.predict_proba(scaled))
        else:
            margins = self.estimator.decision_function(scaled)
            known = softmax(
                np.column_stack([-margins, margins]) if margins.ndim == 1 else 2 * margins, axis=1
            )
        proba[:, self.estimator.classes_] = known
        return proba


class Fold(NamedTuple):
    """One outer fold's test rows, chosen candidate, and each candidate's probabilities and features."""

    test: Codes
    winner: Candidate
    proba: dict[Candidate, Array]
    columns: dict[Candidate, Codes]


@dataclass(frozen=True, eq=False)
class CVResult:
    """The folds' held-out predictions, which all come in the order of ``rows``."""

    cv: NestedCV
    folds: list[Fold]

    @property
    def rows(self) -> Codes:
        return np.concatenate([fold.test for fold in self.folds])

    @property
    def candidates(self) -> list[Candidate]:
        return list(self.folds[0].proba)

    def proba(self, candidate: Candidate | None = None) -> Array:
        """Return the probabilities of one candidate throughout, or of the one that each fold chose."""
        return np.vstack([fold.proba[candidate or fold.winner] for fold in self.folds])

    def calls(self, candidate: Candidate | None = None) -> Predictions:
        return self.cv.calls(self.rows, self.proba(candidate))

    def votes(self, candidate: Candidate | None = None) -> Predictions:
        return self.cv.votes(self.rows, self.proba(candidate))


def cross_validate(
    cv: NestedCV, splits: Sequence[Split], plan: StudyPlan, title: str, *, choose: bool = True
) -> CVResult:
    """Predict each split's test rows. Without ``choose``, first settings hold and no winner is sought."""
    return CVResult(cv, plan.run(title, partial(_fold, cv, plan.search, choose), splits))


def fit_best(cv: NestedCV, plan: StudyPlan) -> tuple[Candidate, FittedCandidate]:
    """Return the candidate that the inner folds choose on everyone, fitted to everyone."""
    return plan.run("Final model", partial(_fit_best, cv, plan.search), [np.arange(len(cv.y))])[0]


_Settings = dict[Candidate, Sequence[Any]]


def _fit_best(
    cv: NestedCV, search: Search, rows: Codes, rng: np.random.Generator
) -> tuple[Candidate, FittedCandidate]:
    winner, settings = _tune(cv, rows, search, rng)
    return winner, _fit(cv, rows, {winner: settings[winner]}, search, rng)[winner][0]


def _fold(cv: NestedCV, search: Search, choose: bool, split: Split, rng: np.random.Generator) -> Fold:
    settings: _Settings = {candidate: some[:1] for candidate, some in _candidates(cv).items()}
    winner = next(iter(settings))
    if choose:
        winner, settings = _tune(cv, split.train, search, rng)
    fits = {candidate: fit for candidate, (fit,) in _fit(cv, split.train, settings, search, rng).items()}
    proba = {candidate: fit.proba(split.test, cv.classes) for candidate, fit in fits.items()}
    return Fold(
        split.test, winner, proba, {candidate: fit.scaling.columns for candidate, fit in fits.items()}
    )


def _candidates(cv: NestedCV) -> _Settings:
    return {Candidate(m.name, view): m.settings for view in cv.views or [RAW] for m in cv.methods}


def _tune(cv: NestedCV, rows: Codes, search: Search, rng: np.random.Generator) -> tuple[Candidate, _Settings]:
    """The winner and each entrant's best setting, on inner folds."""
    settings, tests = _candidates(cv), []
    proba: dict[Candidate, list[list[Array]]] = {candidate: [] for candidate in settings}
    for train, test in group_folds(rows, cv.person, cv.y, search.inner_folds, rng):
        tests.append(subsample(test, cv.unit, search.rows, rng))
        for candidate, fits in _fit(cv, train, settings, search, rng).items():
            proba[candidate].append([fit.proba(tests[-1], cv.classes) for fit in fits])
    tested = np.concatenate(tests)
    unit, even = combined(cv.unit[tested], cv.y[tested]), np.ones(len(tested))
    scorers, best = {}, {}
    for candidate, folds in proba.items():
        each = [
            _selection_score(cv.calls(tested, np.vstack(parts)), unit) for parts in zip(*folds, strict=True)
        ]
        place = int(np.argmax([scorer(even) for scorer in each]))
        scorers[candidate], best[candidate] = each[place], settings[candidate][place : place + 1]
    leader, *others = sorted(scorers, key=lambda candidate: -scorers[candidate](even))
    plain = next((candidate for candidate in (leader, *others) if candidate.method == cv.plain), leader)
    if plain == leader:
        return leader, best
    lead, *resampled = (
        scorers[leader](weights) - scorers[plain](weights)
        for weights in (even, *resamples(cv.person[tested], _RESAMPLES, rng))
    )
    return leader if lead > np.std(resampled) else plain, best


def _selection_score(calls: Predictions, unit: Codes) -> Callable[[Array], float]:
    """Balanced accuracy plus AUC, given a weight for each row. Single rows count too, as votes often tie."""
    of_rows, of_votes, first = weighted_scorer(calls), weighted_scorer(calls.voted(unit)), first_rows(unit)
    return lambda weights: float(np.nansum([of_rows(weights), of_votes(weights[first])]))


def _fit(
    cv: NestedCV, train: Codes, settings: _Settings, search: Search, rng: np.random.Generator
) -> dict[Candidate, list[FittedCandidate]]:
    if cv.balanced:
        rows = oversample(train, cv.person, cv.y, search.rows, rng)
    else:
        rows = subsample(train, cv.person, search.rows, rng)
    y, people, seed = cv.y[rows], len(np.unique(cv.person[train])), int(rng.integers(2**31))
    fits = {}
    for view in dict.fromkeys(candidate.view for candidate in settings):
        x = cv.x / cv.views[view](train) if cv.views else cv.x
        whole = Scaling.fit(x[rows])
        scaled = whole.transform(x[rows])
        kept: dict[object, Codes] = {None: np.arange(len(whole.columns))}
        for name, _, select in cv.methods:
            if (candidate := Candidate(name, view)) in settings:
                if select and select not in kept:
                    kept[select] = select(scaled, y, whole.columns, people)
                places = kept[select]
                estimators = (_fitted(each, scaled[:, places], y, seed) for each in settings[candidate])
                fits[candidate] = [
                    FittedCandidate(whole.only(places), estimator, x) for estimator in estimators
                ]
    return fits


def _fitted(setting: Any, x: Array, y: Codes, seed: int) -> Any:
    if not np.ptp(y) or not np.ptp(x, axis=0).any():
        return DummyClassifier().fit(x, y)
    estimator = clone(setting)
    if hasattr(estimator, "random_state"):
        estimator.random_state = seed
    if hasattr(estimator, "n_neighbors"):
        estimator.n_neighbors = min(estimator.n_neighbors, len(y))
    if type(estimator).__name__ == "XGBClassifier" and len(np.unique(y)) <= y.max():
        return DummyClassifier().fit(x, y)  # It cannot do without a class, which an inner fold may lack.
    return estimator.fit(x, y)
