"""Metrics of held-out predictions, with intervals from a bootstrap of whole people."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import (
    accuracy_score,
    confusion_matrix,
    precision_recall_fscore_support,
    r2_score,
    recall_score,
    roc_auc_score,
)

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies.folds import first_rows, means_by

CONFIDENCE = 0.95
_Z = 1.96
_RESAMPLES = 1000

Figures = dict[str, Any]


class Predictions(NamedTuple):
    """The true class, predicted class, class probabilities and person of each case: a row, foot or person."""

    truth: Codes
    predicted: Codes
    proba: Array
    person: Codes

    def voted(self, unit: Codes) -> "Predictions":
        """Return each unit's majority vote, in the units' order. The mean probability breaks a tie."""
        proba, first = means_by(unit, self.proba), first_rows(unit)
        votes = means_by(unit, np.eye(proba.shape[1])[self.predicted])
        return Predictions(
            self.truth[first], (votes + 1e-9 * proba).argmax(axis=1), proba, self.person[first]
        )

    def confusion(self) -> Codes:
        """Return the confusion matrix, with a row for each true class."""
        counts: Codes = confusion_matrix(self.truth, self.predicted, labels=range(self.proba.shape[1]))
        return counts


def score(calls: Predictions) -> tuple[float, float]:
    """Return the balanced accuracy and the macro one-against-rest AUC, or NaN if only one class occurs."""
    codes = np.unique(calls.truth)
    if len(codes) < 2:
        return math.nan, math.nan
    balanced_accuracy = recall_score(calls.truth, calls.predicted, labels=codes, average="macro")
    # Rounded, so that equal votes tie whatever order they were summed in.
    auc = roc_auc_score(calls.truth[:, None] == codes, calls.proba[:, codes].round(9), average="macro")
    return float(balanced_accuracy), float(auc)


def weighted_scorer(calls: Predictions) -> Callable[[Array], tuple[float, float]]:
    """Return `score` as a function of a weight for each case, for the bootstrap and the inner folds.

    These ask for it thousands of times, so the cases are ranked only once. A test holds it to scikit-learn.
    """
    codes = np.unique(calls.truth)
    members = [calls.truth == code for code in codes]
    levels = [np.unique(calls.proba[:, code].round(9), return_inverse=True)[1] for code in codes]
    right = calls.truth == calls.predicted

    def weighted(weights: Array) -> tuple[float, float]:
        if len(members) < 2 or not all(weights @ member for member in members):
            return math.nan, math.nan
        recalls, areas = [], []
        for member, level in zip(members, levels, strict=True):
            own, others = np.bincount(level, weights * member), np.bincount(level, weights * ~member)
            recalls.append(weights @ (member & right) / own.sum())
            areas.append(own @ (np.cumsum(others) - others / 2) / own.sum() / others.sum())
        return float(sum(recalls) / len(recalls)), float(sum(areas) / len(areas))

    return weighted


def class_figures(calls: Predictions) -> Figures:
    """Return the usual metrics. Recall, precision and F1 are of the second class of two, else means."""
    labels = range(calls.proba.shape[1])
    precisions, recalls, f1, _ = precision_recall_fscore_support(
        calls.truth, calls.predicted, labels=labels, zero_division=np.nan
    )
    positive = slice(1, 2) if len(labels) == 2 else slice(None)
    balanced_accuracy, auc = score(calls)
    return {
        "balanced_accuracy": balanced_accuracy,
        "auc": auc,
        "accuracy": accuracy_score(calls.truth, calls.predicted),
        "recall": recalls[positive].mean(),
        "precision": precisions[positive].mean(),
        "f1": f1[positive].mean(),
    }


def goodness(calls: Predictions) -> float:
    """The distance from the perfect classifier: for two classes, from the corner of the ROC plane."""
    counts = calls.confusion()
    return float(np.linalg.norm(1 - np.diag(counts) / counts.sum(axis=1)))


def class_headline(calls: Predictions, rng: np.random.Generator) -> Figures:
    """Return balanced accuracy and AUC, each with a cluster-bootstrap interval and its chance level."""
    weighted, people = weighted_scorer(calls), len(np.unique(calls.person))
    values = score(calls)
    chances = 1 / calls.proba.shape[1], 0.5
    # Resampling finds no spread if a few people were all called rightly, so Wilson's interval is the least.
    intervals = [
        (min(low, wilson_low), max(high, wilson_high))
        for value, (low, high) in zip(values, _bootstrap_intervals(weighted, calls.person, rng), strict=True)
        for wilson_low, wilson_high in [_wilson(value, people)]
    ]
    signal = all(low > chance for (low, _), chance in zip(intervals, chances, strict=True))
    return _headline(("balanced_accuracy", "auc"), values, intervals, chances, signal)


def score_figures(truth: Array, predicted: Array) -> Figures:
    """Return a regression's median absolute error, the errors' interquartile range, and R²."""
    errors = np.abs(truth - predicted)
    low, median, high = np.percentile(errors, (25, 50, 75))
    r2 = r2_score(truth, predicted) if np.ptp(truth) else math.nan
    return {"median_absolute_error": median, "error_iqr": high - low, "r2": r2}


def score_headline(
    truth: Array, predicted: Array, guess: Array, person: Codes, rng: np.random.Generator
) -> Figures:
    """``guess`` is each row's training median, whose error is the chance level."""

    def weighted(weights: Array) -> tuple[float, float]:
        rows = np.repeat(np.arange(len(truth)), weights.astype(int))
        figures = score_figures(truth[rows], predicted[rows])
        return figures["median_absolute_error"], figures["r2"]

    intervals = _bootstrap_intervals(weighted, person, rng)
    chances = float(np.median(np.abs(truth - guess))), 0.0
    values = weighted(np.ones(len(truth)))
    return _headline(("median_absolute_error", "r2"), values, intervals, chances, intervals[1][0] > 0)


def _headline(
    names: tuple[str, str],
    values: tuple[float, float],
    intervals: list[tuple[float, float]],
    chances: tuple[float, float],
    signal: bool,
) -> Figures:
    headline: Figures = {}
    for name, value, interval, chance in zip(names, values, intervals, chances, strict=True):
        headline |= {name: value, f"{name}_interval": list(interval), f"{name}_chance": chance}
    return headline | {"confidence": CONFIDENCE, "signal": bool(signal)}


def resamples(person: Codes, count: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield ``count`` cluster-bootstrap weights: how often each case's person was drawn."""
    place = np.unique(person, return_inverse=True)[1]
    people = int(place.max()) + 1
    for _ in range(count):
        yield np.bincount(rng.integers(people, size=people), minlength=people)[place].astype(float)


def _bootstrap_intervals(
    weighted: Callable[[Array], tuple[float, float]], person: Codes, rng: np.random.Generator
) -> list[tuple[float, float]]:
    values = [weighted(weights) for weights in resamples(person, _RESAMPLES, rng)]
    ends = np.nanquantile(values, ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2), axis=0)
    return [(low, high) for low, high in ends.T.tolist()]


def _wilson(share: float, count: int) -> tuple[float, float]:
    centre = count * share + _Z**2 / 2
    half_width = _Z * math.sqrt(max(count * share * (1 - share), 0) + _Z**2 / 4)
    return max((centre - half_width) / (count + _Z**2), 0.0), min(
        (centre + half_width) / (count + _Z**2), 1.0
    )
