"""The progression space of Kaur et al.: patients' strides on two axes, in three clusters."""

from collections.abc import Mapping

import numpy as np
from sklearn.decomposition import NMF
from sklearn.mixture import GaussianMixture

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies import plots
from gaitlive.models.studies.columns import scales_of
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection
from gaitlive.models.studies.folds import Scaling, subsample
from gaitlive.models.studies.metrics import Figures
from gaitlive.models.studies.plan import StudyPlan

_CLUSTERS = 3
_MAX_CLUSTERS = 5
_MIN_STRIDES = 15
_EDSS_BANDS = {"EDSS to 2.5": (0, 3), "EDSS 3 to 4.5": (3, 5), "EDSS from 5": (5, 11)}


def progression_sections(
    data: Data, seen: Mapping[str, Array], conditions: Mapping[str, Codes], plan: StudyPlan
) -> list[CardSection]:
    view, x = next(iter(seen.items()))
    scales = scales_of(data.sheet, data.target.name)
    clusters: list[Figures] = []
    axes: list[Figures] = []
    drawn, preferred = [], []
    for condition, rows in conditions.items():
        patients, controls = (
            subsample(rows[side], data.person, 2 * plan.search.rows, plan.random())
            for side in (data.y[rows] > 0, data.y[rows] == 0)
        )
        scaling = Scaling.fit(x[patients])
        if len(patients) < _MIN_STRIDES or len(scaling.columns) < 2:
            continue
        scaled = scaling.transform(x)
        if len(np.unique(scaled[patients], axis=0)) < _MIN_STRIDES:
            continue
        least, span = scaled[patients].min(axis=0), np.ptp(scaled[patients], axis=0)
        unit = np.clip((scaled - least) / np.maximum(span, 1e-12), 0, None)
        factors = NMF(2, init="nndsvda", random_state=plan.seed).fit(unit[patients])
        points = factors.transform(unit[patients])
        mixtures = [GaussianMixture(n + 1, random_state=plan.seed).fit(points) for n in range(_MAX_CLUSTERS)]
        preferred.append(f"{1 + np.argmin([mixture.bic(points) for mixture in mixtures])} in {condition}")
        mixture = mixtures[_CLUSTERS - 1]
        member = np.argsort(np.argsort(-mixture.weights_))[mixture.predict(points)]
        groups = {data.classes[0]: factors.transform(unit[controls])} if controls.size else {}
        for number in np.unique(member).tolist():
            groups[f"cluster {number + 1}"] = points[member == number]
            head = {"condition": condition, "cluster": number + 1}
            clusters.append(head | _cluster(data, patients[member == number], scales))
        drawn.append(plots.scatter(groups, f"First axis ({condition})", "Second axis"))
        axes += [
            {
                "condition": condition,
                "feature": data.names[column],
                "first_axis": first,
                "second_axis": second,
            }
            for column, (first, second) in zip(scaling.columns, factors.components_.T, strict=True)
        ]
    text = (
        f"Up to {2 * plan.search.rows:,} strides of patients, as {view} features, are factorised to two "
        f"axes (NMF) and parted into {_CLUSTERS} clusters (a Gaussian mixture). The Bayesian information "
        f"criterion prefers {' and '.join(preferred)}, of up to {_MAX_CLUSTERS}. Clusters describe this "
        "table; they are not stages."
    )
    return [
        CardSection("progression", "Progression space", text, clusters, drawn),
        CardSection("progression_axes", "Axes of the progression space", "Each feature's weight.", axes),
    ]


def _cluster(data: Data, rows: Codes, scales: Mapping[str, Array]) -> Figures:
    figures: Figures = {"strides": len(rows), "people": len(np.unique(data.person[rows]))}
    for name, scores in scales.items():
        known = scores[rows][np.isfinite(scores[rows])]
        figures[f"median {name}"] = np.median(known) if known.size else None
        for band, (low, high) in _EDSS_BANDS.items() if name == "EDSS" and known.size else ():
            figures[f"share {band}"] = np.mean((low <= known) & (known < high))
    return figures
