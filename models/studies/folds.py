"""Cross-validation folds that keep each person whole, resampling, and scaling."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.model_selection import PredefinedSplit
from sklearn.preprocessing import StandardScaler

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies.plan import Search


class Split(NamedTuple):
    """The training and test rows of one fold."""

    train: Codes
    test: Codes


def combined(*codes: Codes) -> Codes:
    """One code for each combination that occurs, counted from 0."""
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def first_rows(codes: Codes) -> Codes:
    """The first row of each code, in the codes' order."""
    return np.unique(codes, return_index=True)[1]


def means_by(codes: Codes, x: Array) -> Array:
    """The mean of each column's known values for each code that occurs, or NaN."""
    places, known = np.unique(codes, return_inverse=True)[1], np.isfinite(x)
    sums, counts = np.zeros((2, places.max() + 1, x.shape[1]))
    np.add.at(sums, places, np.where(known, x, 0.0))
    np.add.at(counts, places, known)
    means: Array = sums / np.where(counts > 0, counts, np.nan)
    return means


def group_folds(
    rows: Codes, person: Codes, y: Codes | Array, count: int, rng: np.random.Generator
) -> list[Split]:
    """Return ``count`` stratified group folds of the rows, or one for each person if there are fewer.

    People are dealt out in the order of their mean target. Unlike ``StratifiedGroupKFold``, this also
    stratifies a continuous score, and leaves no fold empty.
    """
    place = np.unique(person[rows], return_inverse=True)[1]
    level = means_by(place, y[rows, None].astype(float))[:, 0]
    order = np.lexsort((rng.random(len(level)), level))
    count = min(count, len(level))
    fold = (np.argsort(order) % count)[place]
    return [Split(rows[train], rows[test]) for train, test in PredefinedSplit(fold).split()]


def outer_count(people: int, search: Search) -> int:
    """Return the number of outer folds, for a study whose paper leaves one person out."""
    return people if people <= search.alone else search.folds


def describe(folds: int, people: int) -> str:
    return "one person held out at a time" if folds >= people else f"{folds} folds of whole people"


def subsample(rows: Codes, person: Codes, max_rows: int, rng: np.random.Generator) -> Codes:
    """Return at most ``max_rows`` of the rows, drawn from each person in turn."""
    if len(rows) <= max_rows:
        return rows
    rows = rng.permutation(rows)
    order = np.argsort(person[rows], kind="stable")
    owners = person[rows][order]
    turn = np.empty(len(rows), np.intp)
    turn[order] = np.arange(len(rows)) - np.searchsorted(owners, owners)
    return rows[np.argsort(turn, kind="stable")[:max_rows]]


def oversample(rows: Codes, person: Codes, y: Codes, max_rows: int, rng: np.random.Generator) -> Codes:
    """Return as many rows of each class, by random oversampling of the smaller classes."""
    members = [rows[y[rows] == code] for code in np.unique(y[rows])]
    each = min(max_rows // len(members), max(map(len, members)))
    return np.concatenate(
        [np.resize(rng.permutation(subsample(m, person, each, rng)), each) for m in members]
    )


@dataclass(frozen=True, eq=False)
class Scaling:
    """A fitted median imputer and standard scaler, as arrays from which columns can be selected."""

    columns: Codes
    medians: Array
    means: Array
    sds: Array

    @classmethod
    def fit(cls, x: Array) -> Self:
        """Keep the columns that have any value."""
        known = np.isfinite(x).any(axis=0)
        columns = np.flatnonzero(known) if known.any() else np.zeros(1, np.intp)
        x = x[:, columns] if known.any() else np.zeros((1, 1))
        imputer = SimpleImputer(strategy="median")
        scaler = StandardScaler().fit(imputer.fit_transform(x))
        return cls(columns, imputer.statistics_, scaler.mean_, scaler.scale_)

    def only(self, places: Codes) -> Self:
        return type(self)(self.columns[places], self.medians[places], self.means[places], self.sds[places])

    def transform(self, x: Array) -> Array:
        x = x[:, self.columns]
        return (np.where(np.isnan(x), self.medians, x) - self.means) / self.sds
