"""River classifiers behind one interface, and the choice among them by measurement."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal, NamedTuple, TypeVar, get_args

import numpy as np

from gaitlive.models.store.estimators import Array
from gaitlive.models.store.model import Feature, Prediction, Values, main_contributions, refuse

Kind = Literal["naive_bayes", "logistic_regression", "hoeffding_tree", "adaptive_forest"]
KINDS: tuple[Kind, ...] = get_args(Kind)

FOLDS = 4
_CHOICE_EXAMPLES = 600
_T = TypeVar("_T")


class Example(NamedTuple):
    """One labelled stride or test."""

    person: str
    label: str
    values: dict[str, float]


def _pipeline(kind: Kind) -> Any:
    from river import forest, linear_model, naive_bayes, optim, preprocessing, tree

    if kind == "naive_bayes":
        return naive_bayes.GaussianNB()  # type: ignore[no-untyped-call]
    if kind == "logistic_regression":
        return preprocessing.StandardScaler() | linear_model.SoftmaxRegression(optim.SGD(0.05), l2=0.01)
    if kind == "hoeffding_tree":
        return tree.HoeffdingTreeClassifier(grace_period=30, delta=0.01, tau=0.2, leaf_prediction="mc")
    return forest.ARFClassifier(n_models=5, grace_period=20, tau=0.2, leaf_prediction="mc", seed=0)


class Incremental:
    """A classifier on fixed features, which refuses rows that are incomplete or unlike what it has learned.

    The same examples always give the same classifier. They are shuffled, since people come one at a time.
    """

    def __init__(self, kind: Kind, names: Sequence[str], examples: Sequence[Example] = ()) -> None:
        self.kind, self.names = kind, tuple(names)
        self.counts: Counter[str] = Counter()
        self._pipeline = _pipeline(kind)
        self._low, self._high = np.full(len(names), math.inf), np.full(len(names), -math.inf)
        self._mean, self._squares = np.zeros(len(names)), np.zeros(len(names))
        self._described: list[Feature] = []
        for example in random.Random(0).sample(list(examples), len(examples)):
            self.learn(example.values, example.label)

    def learn(self, values: dict[str, float], label: str) -> None:
        """Take in a row, unless it lacks a feature."""
        row = [values.get(name, math.nan) for name in self.names]
        if not math.isfinite(sum(row)):
            return
        self._pipeline.learn_one(dict(zip(self.names, row, strict=True)), label)
        self.counts[label] += 1
        self._low, self._high = np.minimum(self._low, row), np.maximum(self._high, row)
        step = row - self._mean
        self._mean += step / self.counts.total()
        self._squares += step * (row - self._mean)
        self._described = []

    def predict(self, values: Values) -> Prediction:
        if len(self.counts) < 2:
            return Prediction(reason="it has yet to learn two different labels")
        readings = [(feature, feature.read(values)) for feature in self._features()]
        if refusal := refuse(readings):
            return refusal
        proba = self._proba([value for _, value in readings])
        if len(set(proba.values())) == 1 or not math.isfinite(sum(proba.values())):
            return Prediction(reason="it cannot yet tell the labels apart")
        return Prediction(max(proba, key=proba.__getitem__), proba)

    def contributions(self, values: Values, towards: str) -> dict[str, float]:
        def answers(rows: Array) -> Array:
            return np.array([self._proba(row).get(towards, 0.0) for row in rows.tolist()])

        return main_contributions(self._features(), values, answers)

    def _proba(self, row: list[float]) -> dict[str, float]:
        proba = self._pipeline.predict_proba_one(dict(zip(self.names, row, strict=True)))
        return {label: float(proba.get(label, 0.0)) for label in sorted(self.counts)}

    def _features(self) -> list[Feature]:
        if not self._described:
            spread = np.sqrt(self._squares / self.counts.total())
            figures = np.transpose([self._low, self._high, self._mean, spread]).tolist()
            self._described = [Feature(name, *each) for name, each in zip(self.names, figures, strict=True)]
        return self._described


def compare(names: Sequence[str], examples: Sequence[Example]) -> dict[Kind, float]:
    """Each kind's balanced accuracy with whole people held out, where a person's strides are one vote."""
    examples = thinned(examples, _CHOICE_EXAMPLES)
    label_of = {example.person: example.label for example in examples}
    people = sorted(label_of, key=lambda person: (label_of[person], person))
    if len(people) < FOLDS or len({example.label for example in examples}) < 2:
        return {}
    scores = {}
    for kind in KINDS:
        votes: defaultdict[tuple[str, str], Counter[object]] = defaultdict(Counter)
        for held in (set(people[fold::FOLDS]) for fold in range(FOLDS)):
            model = Incremental(kind, names, [each for each in examples if each.person not in held])
            for person, label, values in examples:
                if person in held:
                    votes[person, label][model.predict(values).value] += 1
        hits = defaultdict(list)
        for (_, label), counts in votes.items():
            hits[label].append(counts.most_common(1)[0][0] == label)
        scores[kind] = fmean(map(fmean, hits.values()))
    return scores


def thinned(examples: Sequence[Example], most: int) -> list[Example]:
    """At most so many, and as many for each person and label, so that a long walk outweighs nobody."""
    groups = defaultdict(list)
    for example in examples:
        groups[example.person, example.label].append(example)
    quota = max(1, min(32, most // max(1, len(groups))))
    return _spread([example for group in groups.values() for example in _spread(group, quota)], most)


def _spread(items: list[_T], most: int) -> list[_T]:
    return (
        items if len(items) <= most else [items[(2 * n + 1) * len(items) // (2 * most)] for n in range(most)]
    )
