"""An elastic net on SMOTER's rows, with Optuna's choice of both."""

from typing import NamedTuple

import numpy as np
import optuna
from scipy.spatial.distance import cdist
from sklearn.linear_model import enet_path

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies.folds import Scaling, group_folds, subsample
from gaitlive.models.studies.plan import Search

_NEIGHBOURS = 5
_RELEVANT = 0.5
_START = {"alpha": 0.2, "l1_ratio": 0.3, "over_percent": 200, "under_percent": 800}


class Smoter:
    """New cases between rare ones (Torgo et al. 2013).

    A score is rare where scores are under half as dense as at their densest. Each tail is treated apart.
    """

    def __init__(self, x: Array, y: Array) -> None:
        self._x, self._y = x, y
        levels, level, counts = np.unique(y.round(2), return_inverse=True, return_counts=True)
        width = 1.06 * (y.std() or 1.0) * len(y) ** -0.2
        density = (np.exp(-0.5 * ((levels[:, None] - levels) / width) ** 2) @ counts)[level]
        rare = 1 - density / density.max() > _RELEVANT
        self._common = np.flatnonzero(~rare)
        self._rare = np.flatnonzero(rare)
        self._tails: list[tuple[Codes, Codes]] = []
        for tail in (y < np.median(y), y >= np.median(y)):
            if len(rows := np.flatnonzero(rare & tail)) > 1:
                distances = cdist(x[rows], x[rows]) + np.diag(np.full(len(rows), np.inf))
                self._tails.append((rows, rows[np.argsort(distances)[:, : min(_NEIGHBOURS, len(rows) - 1)]]))
        self._categorical = ((x == x.min(axis=0)) | (x == x.max(axis=0))).all(axis=0)

    def resample(
        self, over_percent: int, under_percent: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The rare cases, ``over_percent`` of them anew, and ``under_percent`` of that many common ones."""
        xs, ys = [self._x[self._rare]], [self._y[self._rare]]
        for rows, neighbours in self._tails:
            place = np.resize(rng.permutation(len(rows)), round(len(rows) * over_percent / 100))
            own, other = rows[place], neighbours[place, rng.integers(neighbours.shape[1], size=len(place))]
            way = rng.random((len(own), 1))
            way = np.where(self._categorical, rng.random((len(own), self._x.shape[1])) < 0.5, way)
            new = self._x[own] + way * (self._x[other] - self._x[own])
            near, far = (np.linalg.norm(new - self._x[parent], axis=1) + 1e-12 for parent in (own, other))
            xs.append(new)
            ys.append((far * self._y[own] + near * self._y[other]) / (near + far))
        made = sum(map(len, ys[1:]))
        common = rng.permutation(self._common)[: round(made * under_percent / 100) or None]
        return np.vstack([*xs, self._x[common]]), np.concatenate([*ys, self._y[common]])


class Linear(NamedTuple):
    scaling: Scaling
    weights: Array
    """For a standard deviation of each of the scaling's columns."""
    base: float
    """The score at the training rows' mean."""

    def effects(self, x: Array) -> Array:
        """SHAP values: for a linear model, exactly the weight times the distance from the training mean."""
        effects = np.zeros(x.shape)
        effects[:, self.scaling.columns] = self.scaling.transform(x) * self.weights
        return effects

    def predict(self, x: Array) -> Array:
        return self.base + self.scaling.transform(x) @ self.weights


class _Trainer:
    """What all settings share on some training rows. Scores are standardised, so that alpha has no unit."""

    def __init__(self, x: Array, y: Array) -> None:
        self._scaling, self._mean, self._sd = Scaling.fit(x), y.mean(), y.std() or 1.0
        self._x, self._y = self._scaling.transform(x), (y - self._mean) / self._sd
        self._smoter = Smoter(self._x, self._y)

    def fit(self, setting: dict[str, float], rng: np.random.Generator) -> Linear:
        x, y = self._smoter.resample(int(setting["over_percent"]), int(setting["under_percent"]), rng)
        centred, alphas = (np.asfortranarray(x - x.mean(axis=0)), y - y.mean()), [setting["alpha"]]
        weights = enet_path(*centred, l1_ratio=setting["l1_ratio"], alphas=alphas, check_input=False)[1][:, 0]
        # Resampling pulls everyone towards the rare scores, so the real rows set the level and cap the slope.
        scores = self._x @ weights
        slope = np.clip(scores @ self._y / (scores @ scores or 1.0), 0, 1)
        return Linear(self._scaling, slope * weights * self._sd, self._mean)


def train(
    x: Array, y: Array, person: Codes, search: Search, rows: Codes, rng: np.random.Generator
) -> tuple[Linear, dict[str, float]]:
    """Tune on inner folds of whole people, each resampled apart, and fit the best setting to all the rows.

    The best has the least squared error. The median error of a few people is too noisy to choose by.
    """
    rows = subsample(rows, person, search.rows, rng)
    inner = [
        (_Trainer(x[t], y[t]), test) for t, test in group_folds(rows, person, y, search.inner_folds, rng)
    ]

    def error(trial: optuna.Trial) -> float:
        setting = {
            "alpha": trial.suggest_float("alpha", 0.003, 3.0, log=True),
            "l1_ratio": trial.suggest_float("l1_ratio", 0.01, 1.0),
            "over_percent": trial.suggest_int("over_percent", 200, 800, step=50),
            "under_percent": trial.suggest_int("under_percent", 200, 800, step=50),
        }
        errors = [trainer.fit(setting, rng).predict(x[test]) - y[test] for trainer, test in inner]
        return float(np.mean(np.concatenate(errors) ** 2))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=int(rng.integers(2**31)), n_startup_trials=8)
    tuning = optuna.create_study(sampler=sampler)
    tuning.enqueue_trial(_START)
    tuning.optimize(error, n_trials=search.trials)
    return _Trainer(x[rows], y[rows]).fit(tuning.best_params, rng), tuning.best_params
