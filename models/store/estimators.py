"""Fitted estimators as plain data, and the arithmetic that evaluates them.

These structs are the stored format: a new field needs a default, and a new kind a new tag. Each ``evaluate``
takes scaled rows, and gives for each a share for every class, or a regression's one value.
"""

from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Array = NDArray[np.float64]
Matrix = list[list[float]]
Link = Literal["identity", "softmax"]


def _linked(scores: Array, link: Link) -> Array:
    """Under softmax, a single score is the log-odds of the second of two classes."""
    if link == "identity":
        return scores
    if scores.shape[1] == 1:
        scores = np.hstack([np.zeros_like(scores), scores])
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    proba: Array = odds / odds.sum(axis=1, keepdims=True)
    return proba


def _squared_distances(rows: Array, others: Array) -> Array:
    squares: Array = (rows**2).sum(axis=1)[:, None] - 2 * rows @ others.T + (others**2).sum(axis=1)
    return np.maximum(squares, 0.0)


class _Estimator(Struct, frozen=True, dict=True, tag_field="kind", tag=str.lower):
    pass


class Threshold(_Estimator, frozen=True):
    """Rising ``cuts`` on one column. A value above ``n`` of them is of the class numbered ``classes[n]``."""

    column: int
    cuts: list[float]
    classes: list[int]

    def evaluate(self, rows: Array) -> Array:
        chosen = np.array(self.classes)[np.searchsorted(self.cuts, rows[:, self.column])]
        proba: Array = np.eye(max(self.classes) + 1)[chosen]
        return proba


class Bayes(_Estimator, frozen=True):
    """Gaussian naive Bayes, with a row for each class."""

    priors: list[float]
    means: Matrix
    variances: Matrix

    def evaluate(self, rows: Array) -> Array:
        variances = np.array(self.variances)
        misfit = (rows[:, None] - np.array(self.means)) ** 2 / variances + np.log(variances)
        return _linked(np.log(self.priors) - misfit.sum(axis=2) / 2, "softmax")


class Network(_Estimator, frozen=True):
    """A multilayer perceptron, or with one layer a linear model. Weights are inputs by outputs."""

    weights: list[Matrix]
    biases: Matrix
    link: Link
    activation: Literal["identity", "relu", "tanh", "logistic"] = "identity"

    @cached_property
    def _layers(self) -> list[tuple[Array, Array]]:
        return [(np.array(w), np.array(b)) for w, b in zip(self.weights, self.biases, strict=True)]

    def evaluate(self, rows: Array) -> Array:
        for weights, biases in self._layers[:-1]:
            rows = rows @ weights + biases
            if self.activation == "relu":
                rows = np.maximum(rows, 0.0)
            elif self.activation != "identity":
                rows = np.tanh(rows) if self.activation == "tanh" else (1 + np.tanh(rows / 2)) / 2
        weights, biases = self._layers[-1]
        return _linked(rows @ weights + biases, self.link)


class Trees(_Estimator, frozen=True):
    """A tree, a forest or boosted trees: ``base`` plus the leaf that each tree reaches.

    A split goes left up to its cut, in single precision. A root or child ``n`` below zero is ``leaves[~n]``.
    """

    roots: list[int]
    columns: list[int]
    cuts: list[float]
    left: list[int]
    right: list[int]
    leaves: Matrix
    base: list[float]
    link: Link

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, NDArray[np.intp], Array]:
        children = np.array([self.left, self.right], np.intp).T
        if ((children >= 0) & (children <= np.arange(len(children))[:, None])).any():
            raise ValueError("a tree runs in a circle")
        roots, columns = np.array(self.roots, np.intp), np.array(self.columns, np.intp)
        return roots, columns, np.array(self.cuts), children.ravel(), np.array(self.leaves)

    def evaluate(self, rows: Array) -> Array:
        roots, columns, cuts, children, leaves = self._arrays
        cells = rows.astype(np.float32).ravel()
        reached = np.tile(roots, len(rows))
        going = np.flatnonzero(reached >= 0)
        nodes, starts = reached[going], going // len(roots) * rows.shape[1]
        while len(going):
            reached[going] = nodes = children[2 * nodes + (cells[starts + columns[nodes]] > cuts[nodes])]
            inner = nodes >= 0
            going, nodes, starts = going[inner], nodes[inner], starts[inner]
        return _linked(leaves[~reached.reshape(len(rows), -1)].sum(axis=1) + self.base, self.link)


class Machine(_Estimator, frozen=True):
    """A support vector machine, with a column of ``weights`` for each pair of classes.

    A positive margin is a vote for the pair's first class. Its shares are not probabilities.
    """

    vectors: Matrix
    weights: Matrix
    intercepts: list[float]
    kernel: Literal["linear", "poly", "rbf", "sigmoid"]
    gamma: float
    offset: float
    degree: int

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        count = round((1 + (1 + 8 * len(self.intercepts)) ** 0.5) / 2)
        signs = np.array([np.eye(count)[a] - np.eye(count)[b] for a, b in combinations(range(count), 2)])
        return np.array(self.vectors), np.array(self.weights), signs

    def evaluate(self, rows: Array) -> Array:
        vectors, weights, signs = self._arrays
        if self.kernel == "rbf":
            likeness = np.exp(-self.gamma * _squared_distances(rows, vectors))
        else:
            likeness = rows @ vectors.T
            if self.kernel != "linear":
                likeness = self.gamma * likeness + self.offset
                likeness = likeness**self.degree if self.kernel == "poly" else np.tanh(likeness)
        margins = likeness @ weights + self.intercepts
        if len(signs) == 1:
            return _linked(-2 * margins, "softmax")
        votes, total = np.sign(margins) @ signs / 2, margins @ signs
        return _linked(2 * (votes + total / (3 * (np.abs(total) + 1))), "softmax")


class Neighbours(_Estimator, frozen=True):
    """The ``count`` nearest training rows vote, each with a weight of distance to the power ``-falloff``."""

    rows: Matrix
    classes: list[int]
    count: int
    power: float | None
    """Of the Minkowski distance. Without one, it is the cosine distance."""
    falloff: float

    @cached_property
    def _arrays(self) -> tuple[Array, Array]:
        return np.array(self.rows), np.eye(max(self.classes) + 1)[self.classes]

    def evaluate(self, rows: Array) -> Array:
        known, votes = self._arrays
        if self.power is None:
            lengths = np.outer(np.linalg.norm(rows, axis=1), np.linalg.norm(known, axis=1))
            distances = 1 - rows @ known.T / np.maximum(lengths, 1e-300)
        else:
            distances = np.array([np.linalg.norm(known - row, self.power, axis=1) for row in rows])
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : self.count]
        weights = np.maximum(np.take_along_axis(distances, nearest, axis=1), 1e-12) ** -self.falloff
        proba: Array = (votes[nearest] * weights[..., None]).sum(axis=1) / weights.sum(axis=1)[:, None]
        return proba


Estimator = Threshold | Bayes | Network | Trees | Machine | Neighbours
