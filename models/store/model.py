"""A trained model as plain data, and what it makes of one row of features."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike

from gaitlive.models.ifra.scale import Scale
from gaitlive.models.store.estimators import Array, Estimator, Network, Threshold, Trees
from gaitlive.models.wording import listed

Study = Literal["foot-elevation", "balance-score", "fall-risk", "posturography", "treadmill"]
Values = Mapping[str, float | str | None]

FAR_SD = 3.0
"""How many of a feature's standard deviations beyond its training range is too far."""
MAIN_CONTRIBUTIONS = 3


class Feature(Struct, frozen=True):
    """One input, as training saw it. A name such as ``sex=f`` is 1 where that column has that text."""

    name: str
    low: float
    high: float
    typical: float
    sd: float
    gain: float = 1.0
    shift: float = 0.0
    """The estimator takes ``value * gain + shift``."""

    @property
    def column(self) -> str:
        return self.name.partition("=")[0]

    def read(self, values: Values) -> float:
        """Its value, or NaN."""
        value = values.get(self.name)
        if value is None and isinstance(text := values.get(self.column), str):
            return float(text.strip().casefold() == self.name.partition("=")[2].casefold())
        return float(value) if isinstance(value, int | float) and math.isfinite(value) else math.nan

    def is_far(self, value: float) -> bool:
        margin = FAR_SD * self.sd + 1e-9 * abs(self.typical)
        return not self.low - margin <= value <= self.high + margin


def describe(names: Sequence[str], rows: ArrayLike) -> tuple[Feature, ...]:
    """Each column's range, mean and spread, over its finite values."""
    features = []
    for name, column in zip(names, np.asarray(rows, float).T, strict=True):
        seen = column[np.isfinite(column)] if np.isfinite(column).any() else np.zeros(1)
        features.append(Feature(name, *(float(f(seen)) for f in (np.min, np.max, np.mean, np.std))))
    return tuple(features)


class Normalisation(Struct, frozen=True):
    """How treadmill features are freed of body size before the model sees them."""

    kind: Literal["none", "size_n", "regress_n"] = "none"
    coefficients: dict[str, dict[str, float]] = {}
    """Of regress-N, by feature and predictor. Empty means those in force for the trial."""


class Band(Struct, frozen=True):
    """A name for the scores from ``start`` up to the next band's."""

    name: str
    start: float


class Prediction(Struct, frozen=True):
    """What a model makes of one row. Without a ``value`` it is unknown, and ``reason`` says why."""

    value: str | float | None = None
    proba: dict[str, float] = {}
    """A classifier's support for each class. They sum to 1, but are not calibrated probabilities."""
    interval: tuple[float, float] | None = None
    band: str | None = None
    missing: tuple[str, ...] = ()
    outside: tuple[str, ...] = ()
    reason: str = ""


class Model(Struct, frozen=True, kw_only=True, dict=True):
    """A classifier if it has ``classes``, a fall-risk scale if it has a ``scale``, and else a regression."""

    study: Study
    target: str
    method: str
    """In words, such as "random forest"."""
    simulated: bool
    """Whether any of the people that it was trained on were simulated."""
    people: int
    headline: dict[str, Any] = {}
    """As in metrics.json: the figures with whole people held out."""
    features: tuple[Feature, ...] = ()
    estimator: Estimator | None = None
    classes: tuple[str, ...] = ()
    normalisation: Normalisation = Normalisation()
    interval: tuple[float, float] | None = None
    """What to add to a predicted score for each end of its interval."""
    coverage: float = 0.95
    """The share of people whom that interval is meant to hold."""
    limits: tuple[float, float] | None = None
    """The least and greatest possible score."""
    bands: tuple[Band, ...] = ()
    scale: Scale | None = None

    def __post_init__(self) -> None:
        if (self.estimator is None) == (self.scale is None):
            raise ValueError("a model has either an estimator or a scale")
        if self.estimator is not None:
            answer = self._evaluate(self._typical[None])
            if answer.shape != (1, len(self.classes) or 1) or not np.isfinite(answer).all():
                raise ValueError("the estimator does not fit the model's features and classes")

    @cached_property
    def needed(self) -> dict[int, Feature]:
        """The features that the answer depends on, by their place."""
        used: Any = range(len(self.features))
        if isinstance(self.estimator, Threshold):
            used = [self.estimator.column]
        elif isinstance(self.estimator, Trees):
            used = sorted(set(self.estimator.columns))
        elif isinstance(self.estimator, Network):
            used = np.flatnonzero(np.any(self.estimator.weights[0], axis=1)).tolist()
        return {place: self.features[place] for place in used}

    def predict(self, values: Values) -> Prediction:
        """Answer for one row, whose treadmill features are already normalised. A scale has ``rate``."""
        row = self._row(values)
        if refusal := refuse([(feature, row[place]) for place, feature in self.needed.items()]):
            return refusal
        answer = self._evaluate(row[None])[0]
        if self.classes:
            proba = dict(zip(self.classes, answer.tolist(), strict=True))
            return Prediction(self.classes[answer.argmax()], proba)
        least, most = self.limits or (-math.inf, math.inf)
        score = float(np.clip(answer[0], least, most))
        low, high = np.clip(np.add(score, self.interval or (0, 0)), least, most).tolist()
        return Prediction(score, interval=self.interval and (low, high), band=self.band_of(score))

    def band_of(self, score: float) -> str | None:
        rising = sorted(self.bands, key=lambda band: band.start)
        return rising[sum(band.start <= score for band in rising[1:])].name if rising else None

    def contributions(self, values: Values, towards: str | None = None) -> dict[str, float]:
        """The `main_contributions` to a known row's score, or to its share for one class."""

        def answers(needed: Array) -> Array:
            rows = np.tile(self._typical, (len(needed), 1))
            rows[:, list(self.needed)] = needed
            return self._evaluate(rows)[:, self.classes.index(towards) if towards else 0]

        return main_contributions(list(self.needed.values()), values, answers)

    @cached_property
    def _typical(self) -> Array:
        return np.array([feature.typical for feature in self.features])

    @cached_property
    def _scaling(self) -> Array:
        return np.array([(feature.gain, feature.shift) for feature in self.features]).T

    def _row(self, values: Values) -> Array:
        row = self._typical.copy()
        row[list(self.needed)] = [feature.read(values) for feature in self.needed.values()]
        return row

    def _evaluate(self, rows: Array) -> Array:
        assert self.estimator is not None
        return self.estimator.evaluate(rows * self._scaling[0] + self._scaling[1])


def main_contributions(
    features: Sequence[Feature], values: Values, answers: Callable[[Array], Array]
) -> dict[str, float]:
    """The features that move the answer furthest from that for typical values, and by how much.

    They are Shapley values over four fixed orders, and so exact for a linear regression. Where typical
    values get the very same answer, as in one leaf of a tree, those as far to their other side stand in.
    """
    row, typical = np.array([f.read(values) for f in features]), np.array([f.typical for f in features])
    places = np.arange(len(row))
    odd_last = np.argsort(np.abs(row - typical) / [f.sd or 1.0 for f in features], kind="stable")
    effects = np.zeros(len(row))
    for start in (typical, 2 * typical - row):
        for order in () if effects.any() else (places, places[::-1], odd_last, odd_last[::-1]):
            taken = np.argsort(order) < np.arange(len(row) + 1)[:, None]
            effects[order] += np.diff(answers(np.where(taken, row, start))) / 4
    main = np.argsort(-np.abs(effects), kind="stable")[:MAIN_CONTRIBUTIONS]
    return {features[place].name: float(effects[place]) for place in main if effects[place]}


def refuse(readings: Sequence[tuple[Feature, float]]) -> Prediction | None:
    """The unknown answer, if a value is missing or far outside its training range."""
    if missing := tuple(dict.fromkeys(f.column for f, value in readings if math.isnan(value))):
        return Prediction(missing=missing, reason=f"no value for {listed(missing)}")
    if far := [(feature, value) for feature, value in readings if feature.is_far(value)]:
        cases = [f"{f.name} is {value:.3g} (trained on {f.low:.3g} to {f.high:.3g})" for f, value in far]
        reason = f"far outside the training range: {listed(cases)}"
        return Prediction(outside=tuple(feature.name for feature, _ in far), reason=reason)
    return None
