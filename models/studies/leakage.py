"""Target leakage: columns that predict the target too well to be measurements."""

import numpy as np

from gaitlive.domain.sheet import LABEL_PREFIX, Array, Codes, key
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.folds import means_by, subsample
from gaitlive.models.wording import listed

_ROWS = 2000
_MAX_TERMS = 10
_UNEXPLAINED = 0.002
"""The share of the target's variance that rounding may leave."""


def leakage_warnings(data: Data) -> list[str]:
    """Return a warning for each kind of leakage that is found. The columns stay features."""
    rows = subsample(np.arange(len(data.x)), data.person, _ROWS, np.random.default_rng(0))
    x, y, target = data.x[rows], data.y[rows], data.target.name
    word = f"_{key(target).removeprefix(LABEL_PREFIX)}_"
    found: dict[str, list[str]] = {}
    for name, values in zip(data.names, x.T, strict=True):
        column = name.partition("=")[0]
        if data.classes and _separates(values, y):
            how = "it tells a class from all others by itself"
        elif not data.classes and _follows(values, data.target.numbers[rows]):
            how = "it rises or falls with the target almost exactly"
        elif data.classes and np.isnan(values).any() and _separates(np.isnan(values).astype(float), y):
            how = "its empty cells tell the class"
        elif word in f"_{key(column)}_":
            how = "its name suggests another form of the target"
        else:
            continue
        found.setdefault(how, []).append(column)
    if data.target.is_numeric:
        terms = _terms(x, data.target.numbers[rows], min(_MAX_TERMS, data.people // 4))
        if len(terms) > 1:
            found["the target is a sum of these"] = [data.names[term].partition("=")[0] for term in terms]
    return [
        f"{listed(list(dict.fromkeys(columns)), _MAX_TERMS)} may give the target {target} away: {how}. "
        "If so, the figures are too good: drop such a column with --ignore."
        for how, columns in found.items()
    ]


def _separates(values: Array, y: Codes) -> bool:
    """Whether one cut, or two, set a class apart with 1% of errors at most."""
    known = np.isfinite(values)
    levels, level = np.unique(values[known], return_inverse=True)
    for code in np.unique(y):
        member = y[known] == code
        if member.all() or not member.any():
            continue
        own, others = (np.bincount(level[m], minlength=len(levels)) / m.sum() for m in (member, ~member))
        if np.abs(np.cumsum(own - others)).max() > 0.98:
            return True
        if len(levels) <= min(12, known.sum() / 5) and np.abs(own - others).sum() / 2 > 0.98:
            return True
    return False


def _follows(values: Array, scores: Array) -> bool:
    known = np.isfinite(values)
    ranks = []
    for each in (values[known], scores[known]):
        level = np.unique(each, return_inverse=True)[1]
        ranks.append(means_by(level, np.argsort(np.argsort(each)).astype(float)[:, None])[level, 0])
    return all(r.size and r.std() for r in ranks) and abs(np.corrcoef(*ranks)[0, 1]) > 0.98


def _terms(x: Array, scores: Array, most: int) -> list[int]:
    """A few columns of which the scores are a weighted sum, or none. Forward selection, then pruning."""
    known = np.isfinite(x)
    rest = np.where(known, x - np.nansum(x, axis=0) / np.maximum(known.sum(axis=0), 1), 0.0)
    rest /= np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
    chosen: list[int] = []
    while len(chosen) < most:
        lengths = np.maximum(np.linalg.norm(rest, axis=0), 1e-6)
        chosen.append(int(np.argmax(np.abs(scores @ rest) / lengths)))
        direction = rest[:, chosen[-1]] / lengths[chosen[-1]]
        rest = rest - np.outer(direction, direction @ rest)
        if _is_sum(x[:, chosen], scores):
            for term in list(chosen):
                if _is_sum(x[:, [other for other in chosen if other != term]], scores):
                    chosen.remove(term)
            return chosen
    return []


def _is_sum(x: Array, scores: Array) -> bool:
    whole = np.isfinite(x).all(axis=1)
    if whole.sum() < 4 * max(x.shape[1], 1):
        return False
    design, scores = np.column_stack([x[whole], np.ones(whole.sum())]), scores[whole]
    errors = scores - design @ np.linalg.lstsq(design, scores)[0]
    return bool(errors.var() < _UNEXPLAINED * scores.var())
