"""How the treadmill paper describes its features. ``seen`` has them in each view, the preferred first."""

from collections.abc import Mapping

import numpy as np
from scipy.special import entr

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies import plots, statistics
from gaitlive.models.studies.columns import scales_of
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection
from gaitlive.models.studies.folds import first_rows, means_by
from gaitlive.models.studies.metrics import Figures

_BINS = 10


def sections(
    data: Data, seen: Mapping[str, Array], conditions: Mapping[str, Codes], details: Mapping[str, Array]
) -> list[CardSection]:
    scales = scales_of(data.sheet, data.target.name)
    groups: list[Figures] = []
    builds: list[Figures] = []
    severities: list[Figures] = []

    def correlations(x: Array, others: Mapping[str, Array], rows: Codes) -> list[Figures]:
        some = {name: values[rows] for name, values in others.items()}
        return statistics.correlation_rows(data.names, x[rows], some, data.person[rows])

    for condition, rows in conditions.items():
        for view, x in seen.items():
            head = {"condition": condition, "view": view}
            groups += [head | row for row in statistics.group_rows(data, x, rows)]
            builds += [head | row for row in correlations(x, details, rows)]
            severities += [head | row for row in correlations(x, scales, rows[data.y[rows] > 0])]
    spearman = "Spearman's correlation on each person's mean"
    return [
        statistics.group_section(data, groups),
        CardSection("build", "Features against build", f"{spearman}. Normalising should weaken it.", builds),
        CardSection("severity", "Features against severity", f"{spearman}, among patients.", severities),
        _condition_section(data, conditions),
    ]


def conditional_entropy(values: Array, y: Codes) -> float:
    """In nats: how uncertain the class remains, once the decile of the value is known."""
    bins = np.searchsorted(np.quantile(values, np.arange(1, _BINS) / _BINS), values)
    joint = np.zeros((_BINS, y.max() + 1))
    np.add.at(joint, (bins, y), 1 / len(y))
    return float(entr(joint).sum() - entr(joint.sum(axis=1)).sum())


def entropy_section(data: Data, seen: Mapping[str, Array], conditions: Mapping[str, Codes]) -> CardSection:
    view, x = next(iter(seen.items()))
    found: list[Figures] = []
    for condition, rows in conditions.items():
        some: list[Figures] = []
        for name, values in zip(data.names, x.T, strict=True):
            if (known := rows[np.isfinite(values[rows])]).size:
                left = conditional_entropy(values[known], data.y[known])
                gain = conditional_entropy(np.zeros(len(known)), data.y[known]) - left
                some.append(
                    {"condition": condition, "feature": name, "conditional_entropy": left, "gain": gain}
                )
        found += sorted(some, key=lambda row: row["conditional_entropy"])
    text = (
        f"The entropy of the class, in nats, that is left given each {view} feature's decile, and how much "
        "that gains. It is taken over all strides, so a feature that only tells people apart gains too."
    )
    usual = next(iter(conditions))
    gains = {row["feature"]: row["gain"] for row in found if row["condition"] == usual}
    return CardSection(
        "importance", "Feature importance", text, found, [plots.bars(gains, f"Gain in {usual}, nats")]
    )


def _condition_section(data: Data, conditions: Mapping[str, Codes]) -> CardSection:
    (usual, base), *others = conditions.items()
    found = []
    for condition, rows in others:
        both = np.intersect1d(data.person[base], data.person[rows])
        if len(both) < 3:
            continue
        before, after = (each[np.isin(data.person[each], both)] for each in (base, rows))
        changes = means_by(data.person[after], data.x[after]) - means_by(data.person[before], data.x[before])
        y = data.y[before][first_rows(data.person[before])]
        for name, change in zip(data.names, changes.T, strict=True):
            between = statistics.rank_test([change[y == code] for code in range(len(data.classes))])
            figures = {"mean_change": np.nanmean(change), "p": statistics.paired_p(change)}
            found.append(
                {"condition": condition, "feature": name, **figures, "p_between_classes": between["p"]}
            )
    text = (
        f"Each person's change from {usual}, by Wilcoxon's test, and whether it differs between the "
        "classes, by a rank test. The paper used a mixed model."
    )
    return CardSection("conditions", "Effect of the condition", text, found)
