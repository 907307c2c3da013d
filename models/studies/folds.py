"""Splits that keep each person whole, and what is learned from the training side of one."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies.plan import Search


class Split(NamedTuple):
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
    """Deal the people into folds in the order of their targets, so that each fold has its share of all."""
    place = np.unique(person[rows], return_inverse=True)[1]
    level = means_by(place, y[rows, None].astype(float))[:, 0]
    order = np.lexsort((rng.random(len(level)), level))
    count = min(count, len(level))
    fold = (np.argsort(order) % count)[place]
    return [Split(rows[fold != number], rows[fold == number]) for number in range(count)]


def outer_count(people: int, search: Search) -> int:
    """For a study whose paper leaves one person out."""
    return people if people <= search.alone else search.folds


def describe(folds: int, people: int) -> str:
    return "one person held out at a time" if folds >= people else f"{folds} folds of whole people"


def subsample(rows: Codes, person: Codes, most: int, rng: np.random.Generator) -> Codes:
    """At most so many of the rows, drawn from each person in turn."""
    if len(rows) <= most:
        return rows
    rows = rng.permutation(rows)
    order = np.argsort(person[rows], kind="stable")
    owners = person[rows][order]
    turn = np.empty(len(rows), np.intp)
    turn[order] = np.arange(len(rows)) - np.searchsorted(owners, owners)
    return rows[np.argsort(turn, kind="stable")[:most]]


def oversample(rows: Codes, person: Codes, y: Codes, most: int, rng: np.random.Generator) -> Codes:
    """As many rows of each class, with those of a small class repeated."""
    members = [rows[y[rows] == code] for code in np.unique(y[rows])]
    each = min(most // len(members), max(map(len, members)))
    return np.concatenate(
        [np.resize(rng.permutation(subsample(m, person, each, rng)), each) for m in members]
    )


@dataclass(frozen=True, eq=False)
class Scaling:
    """Keeps some columns, fills their gaps with the training median, and standardises them."""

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
        medians = np.nanmedian(x, axis=0) if np.isnan(x).any() else np.median(x, axis=0)
        filled = np.where(np.isnan(x), medians, x)
        return cls(
            columns, medians, filled.mean(axis=0), np.where(np.ptp(filled, axis=0), filled.std(axis=0), 1)
        )

    def only(self, places: Codes) -> Self:
        return type(self)(self.columns[places], self.medians[places], self.means[places], self.sds[places])

    def transform(self, x: Array) -> Array:
        x = x[:, self.columns]
        return (np.where(np.isnan(x), self.medians, x) - self.means) / self.sds
