"""How Macciò et al. build a scale: augmentation, balanced subsets, the SVM gate, selection and tertiles."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from gaitlive.domain.sheet import Array, Codes, Mask
from gaitlive.models.ifra import Item
from gaitlive.models.studies.folds import Scaling
from gaitlive.models.studies.statistics import ALPHA

_GATE = 0.8
_AUGMENTED_SHARE = 15 / 39
_NOISE_SDS = 0.25
_VALIDATION_SHARE = 0.18
"""The paper's 17 of the 95 real people who were not kept for its test."""
_MAX_IN_SUBSET = 100
"""Of each class."""
_MIN_PASSING_SHARE = 0.02
_BEST_SHARE = 0.1
_STAND_INS = 5
_BATCH = 50


class Construction(NamedTuple):
    items: tuple[Item, ...]
    shares: tuple[float, ...]
    """How often each item's feature was significant."""
    passed: float
    """The share of subsets that passed the gate."""
    shortfalls: tuple[str, ...]
    """Where the best subsets or features had to stand in for those that the paper's rules would keep."""


def construct(
    names: Sequence[str], x: Array, fell: Mask, person: Codes, subsets: int, rng: np.random.Generator
) -> Construction:
    """From a row for each person and status. A column too uniform for tertiles is no item."""
    validation = np.zeros(len(x), bool)
    for status in (fell, ~fell):
        people = rng.permutation(np.unique(person[status]))
        validation |= np.isin(person, people[: math.ceil(_VALIDATION_SHARE * len(people))])
    if len(np.unique(fell[~validation])) < 2:
        return Construction((), (), 0.0, ("too few people were left to train on",))
    scaling = Scaling.fit(x[~validation])
    train, status = augment(x[~validation], fell[~validation], rng)
    scaled = scaling.transform(train)

    size = min(status.sum(), (~status).sum(), _MAX_IN_SUBSET)
    fallers, others = (
        rng.permuted(np.tile(np.flatnonzero(side), (subsets, 1)), axis=1)[:, :size]
        for side in (status, ~status)
    )
    accuracies = _accuracies(
        scaled, status, np.hstack([fallers, others]), scaling.transform(x[validation]), fell[validation]
    )
    passing = accuracies >= _GATE
    enough = passing.mean() >= _MIN_PASSING_SHARE
    kept = (
        np.flatnonzero(passing)
        if enough
        else np.argsort(-accuracies, kind="stable")[: math.ceil(_BEST_SHARE * subsets)]
    )
    batches = np.array_split(kept, math.ceil(len(kept) / _BATCH))
    p = np.vstack([_p_values(scaled[fallers[batch]], scaled[others[batch]]) for batch in batches])

    shares, ranked = (p < ALPHA).mean(axis=0), []
    for place in np.lexsort((np.median(p, axis=0), -shares)):
        column = scaling.columns[place]
        if item := tertile_item(names[column], train[:, column], status):
            ranked.append((item, float(shares[place])))
    selected = [entry for entry in ranked if entry[1] >= 0.5]
    items = selected or ranked[:_STAND_INS]
    shortfalls = []
    if not enough:
        gate = f"{passing.mean():.0%} of the subsets passed the gate of {_GATE:.0%} accuracy"
        shortfalls.append(f"{gate}, so the best {_BEST_SHARE:.0%} stand in")
    if not selected:
        shortfalls.append(
            f"no feature was significant in half of the subsets, so the best {len(items)} stand in"
        )
    return Construction(
        tuple(item for item, _ in items),
        tuple(share for _, share in items),
        passing.mean(),
        tuple(shortfalls),
    )


def augment(x: Array, fell: Mask, rng: np.random.Generator) -> tuple[Array, Mask]:
    """Add noisy copies of 38% of the fallers, but never so many that they outnumber the others."""
    count = max(min(round(_AUGMENTED_SHARE * fell.sum()), (~fell).sum() - fell.sum()), 0)
    copies = rng.choice(x[fell], count, replace=False)
    copies += rng.normal(size=copies.shape) * _NOISE_SDS * np.nanstd(x[fell], axis=0)
    return np.vstack([x, copies]), np.concatenate([fell, np.ones(count, bool)])


def tertile_item(name: str, values: Array, fell: Mask) -> Item | None:
    """Limits at the ranks that end the first and the second third. Risk rises towards the fallers' side."""
    known = np.isfinite(values)
    values, fell = values[known], fell[known]
    if fell.all() or not fell.any():
        return None
    lower, upper = np.quantile(values, (1 / 3, 2 / 3)).tolist()
    ranks = stats.rankdata(values)
    return Item(name, lower, upper, bool(ranks[fell].mean() > ranks[~fell].mean())) if lower < upper else None


def _accuracies(x: Array, fell: Mask, subsets: Codes, checks: Array, truth: Mask) -> Array:
    """Of an RBF machine from each subset, on the validation rows. The kernel is worked out once."""
    inner, outer = rbf_kernel(x), rbf_kernel(checks, x)
    distinct, place = np.unique(np.sort(subsets, axis=1), axis=0, return_inverse=True)
    accuracies = []
    for rows in distinct:
        machine = SVC(kernel="precomputed").fit(inner[np.ix_(rows, rows)], fell[rows])
        margins = outer[:, rows[machine.support_]] @ machine.dual_coef_[0] + machine.intercept_[0]
        accuracies.append(np.mean((margins > 0) == truth))
    return np.array(accuracies)[place.ravel()]


def _p_values(first: Array, second: Array) -> Array:
    """For subsets by people by features: a t-test where both classes seem normal, else a rank-sum test."""
    normal = (shapiro_p(first) >= ALPHA) & (shapiro_p(second) >= ALPHA)
    t = stats.ttest_ind(first, second, axis=1)
    # The same test as SciPy's ranksums, which takes one sample at a time and ignores ties.
    ranks = stats.mannwhitneyu(first, second, use_continuity=False, axis=1, method="asymptotic")
    p: Array = np.nan_to_num(np.where(normal, t.pvalue, ranks.pvalue), nan=1.0)
    return p


def shapiro_p(samples: Array) -> Array:
    """The Shapiro-Wilk test along the second axis, after Royston 1995. It is 0 for under six values.

    SciPy tests one sample at a time, and a scale needs millions.
    """
    count = samples.shape[1]
    if count < 6:
        return np.zeros(np.delete(samples.shape, 1))
    scores = stats.norm.ppf((np.arange(1, count + 1) - 0.375) / (count + 0.25))
    ends = scores[-2:] / np.linalg.norm(scores) + [
        np.polyval([-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0], count**-0.5),
        np.polyval([-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0], count**-0.5),
    ]
    middle = scores[2:-2] * math.sqrt((1 - 2 * ends @ ends) / (scores[2:-2] @ scores[2:-2]))
    weights = np.concatenate([-ends[::-1], middle, ends])
    fit = np.einsum("i,ai...->a...", weights, np.sort(samples, axis=1)) ** 2
    misfit = np.log(np.maximum(1 - fit / np.maximum(count * samples.var(axis=1), 1e-12), 1e-300))
    if count < 12:
        misfit = -np.log(np.maximum(0.459 * count - 2.273 - misfit, 1e-300))
        mean = np.polyval([-6.714e-4, 0.025054, -0.39978, 0.544], count)
        log_sd = np.polyval([-0.0020322, 0.062767, -0.77857, 1.3822], count)
    else:
        mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], math.log(count))
        log_sd = np.polyval([0.0030302, -0.082676, -0.4803], math.log(count))
    p: Array = stats.norm.sf(misfit, mean, np.exp(log_sd))
    return p
