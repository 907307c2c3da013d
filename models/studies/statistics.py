"""The papers' group tests and correlations. They describe the table, and never reach a model."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies import plots
from gaitlive.models.studies.columns import scales_of
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection
from gaitlive.models.studies.folds import combined, first_rows, means_by
from gaitlive.models.studies.metrics import Figures

ALPHA = 0.05


def spearman(first: Array, second: Array) -> tuple[float, float]:
    """The correlation and its p, over the pairs that are known."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 4 or not (np.ptp(first[both]) and np.ptp(second[both])):
        return math.nan, math.nan
    result = stats.spearmanr(first[both], second[both])
    return float(result.statistic), float(result.pvalue)


def rank_test(groups: Sequence[Array]) -> Figures:
    """Mann-Whitney for two groups, and Kruskal-Wallis for more."""
    groups = [known for group in groups if (known := group[np.isfinite(group)]).size]
    if len(groups) < 2 or not np.ptp(np.concatenate(groups)):
        return {"test": None, "statistic": None, "p": None}
    name, test = (
        ("Mann-Whitney", stats.mannwhitneyu) if len(groups) == 2 else ("Kruskal-Wallis", stats.kruskal)
    )
    result = test(*groups)
    return {"test": name, "statistic": result.statistic, "p": result.pvalue}


def compare(groups: Sequence[Array]) -> Figures:
    """For two normal groups, Student's or Welch's t-test and an F-test. Else a rank test and Levene's."""
    groups = [group[np.isfinite(group)] for group in groups]
    if not all(len(group) >= 3 and np.ptp(group) for group in groups):
        return rank_test(groups) | {"p_variance": None}
    levene = stats.levene(*groups).pvalue
    if len(groups) > 2 or any(stats.shapiro(group).pvalue < ALPHA for group in groups):
        return rank_test(groups) | {"p_variance": levene}
    first, second = groups
    result = stats.ttest_ind(first, second, equal_var=levene >= ALPHA)
    below = stats.f.cdf(first.var(ddof=1) / second.var(ddof=1), len(first) - 1, len(second) - 1)
    name = "t" if levene >= ALPHA else "Welch"
    return {
        "test": name,
        "statistic": result.statistic,
        "p": result.pvalue,
        "p_variance": 2 * min(below, 1 - below),
    }


def paired_p(differences: Array) -> float:
    """Wilcoxon's signed-rank test."""
    known = differences[np.isfinite(differences) & (differences != 0)]
    if not known.size:
        return math.nan
    tied = len(np.unique(np.abs(known))) < len(known)  # SciPy would try every permutation.
    return float(stats.wilcoxon(known, method="approx" if tied else "auto").pvalue)


def group_rows(data: Data, x: Array, rows: Codes) -> list[Figures]:
    """Each feature between the classes, on each person's mean."""
    unit = combined(data.person[rows], data.y[rows])
    means, y = means_by(unit, x[rows]), data.y[rows][first_rows(unit)]
    found = []
    for name, values in zip(data.names, means.T, strict=True):
        groups = [values[(y == code) & np.isfinite(values)] for code in range(len(data.classes))]
        if all(group.size for group in groups):
            centres = {
                f"mean {label}": group.mean() for label, group in zip(data.classes, groups, strict=True)
            }
            found.append({"feature": name, **centres, **compare(groups)})
    return found


def group_section(data: Data, rows: Sequence[Figures] | None = None) -> CardSection:
    text = (
        "On each person's mean, with no correction for the number of tests. Two normal groups get a t-test "
        "and an F-test of their variances; others get a rank test and Levene's."
    )
    if combined(data.person, data.y).max() >= data.people:
        text += " Some people stand in more than one class, so these p-values are only a guide."
    rows = group_rows(data, data.x, np.arange(len(data.x))) if rows is None else rows
    return CardSection("group_tests", "Group tests", text, rows)


def scale_section(data: Data) -> CardSection:
    """Each clinical scale by class."""
    unit = combined(data.person, data.y)
    y, rows, drawn = data.y[first_rows(unit)], [], []
    for name, scores in scales_of(data.sheet, data.target.name).items():
        means = means_by(unit, scores[:, None])[:, 0]
        groups = {label: means[(y == code) & np.isfinite(means)] for code, label in enumerate(data.classes)}
        medians = {f"median {label}": np.median(g) if g.size else None for label, g in groups.items()}
        rho, _ = spearman(means, y.astype(float))
        rows.append({"scale": name, **medians, "spearman": rho, **rank_test(list(groups.values()))})
        drawn.append(plots.boxes({label: group for label, group in groups.items() if group.size}, name))
    return CardSection(
        "clinical_scales", "Clinical scales", "Each person's score, by class.", rows, drawn[:4]
    )


def correlation_rows(
    names: Sequence[str], x: Array, others: Mapping[str, Array], unit: Codes
) -> list[Figures]:
    """Spearman's correlation of each feature with each of the others, on the units' means."""
    if not (others and len(unit)):
        return []
    means = {name: means_by(unit, values[:, None])[:, 0] for name, values in others.items()}
    rows = []
    for feature, values in zip(names, means_by(unit, x).T, strict=True):
        row: Figures = {"feature": feature}
        for name, other in means.items():
            row[f"rho {name}"], row[f"p {name}"] = spearman(values, other)
        if np.isfinite(values).any():
            rows.append(row)
    return rows
