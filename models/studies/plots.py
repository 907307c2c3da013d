"""The cards' plots. Each function gives one that draws itself on a pair of axes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gaitlive.domain.sheet import Array, Codes
from gaitlive.models.studies.findings import Plot
from gaitlive.models.studies.metrics import Predictions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NAMES = 20
_MAX_POINTS = 1500
_GUIDE: dict[str, Any] = {"color": "0.4", "linestyle": "--", "linewidth": 1}


def _short(name: str) -> str:
    return name if len(name) <= 44 else f"{name[:21]}…{name[-22:]}"


def _name_rows(axes: "Axes", names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [_short(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)


def _some(values: Array) -> Array:
    return values[:: 1 + len(values) // _MAX_POINTS]


def bars(values: Mapping[str, float], label: str, chance: float | None = None) -> Plot:
    def draw(axes: "Axes") -> None:
        names = list(values)[:_MAX_NAMES]
        axes.barh(range(len(names)), [values[name] for name in names])
        _name_rows(axes, names)
        axes.set_xlabel(label)
        if chance is not None:
            axes.axvline(chance, **_GUIDE)

    return draw


def confusion(counts: Codes, classes: Sequence[str]) -> Plot:
    def draw(axes: "Axes") -> None:
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.55 else "black"
            axes.text(column, row, str(count), ha="center", va="center", color=colour)
        axes.set_xticks(range(len(classes)), [name[:14] for name in classes])
        axes.set_yticks(range(len(classes)), [name[:14] for name in classes])
        axes.set(xlabel="Called", ylabel="Truth")

    return draw


def roc(calls: Predictions, classes: Sequence[str]) -> Plot:
    def draw(axes: "Axes") -> None:
        from sklearn.metrics import roc_curve

        for code in range(len(classes) == 2, len(classes)):
            false, true, _ = roc_curve(calls.truth == code, calls.proba[:, code])
            axes.plot(false, true, label=f" {_short(classes[code])}")
        axes.plot([0, 1], [0, 1], **_GUIDE)
        axes.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")
        axes.legend(loc="lower right")

    return draw


def scatter(groups: Mapping[str, Array], x: str, y: str, band: float | None = None) -> Plot:
    """Points in two columns. With a ``band``, the line of equality and so much on either side of it."""

    def draw(axes: "Axes") -> None:
        for name, points in groups.items():
            across, up = _some(points).T
            axes.scatter(across, up, s=10, alpha=0.6, linewidths=0, label=f" {_short(name)}")
        if band is not None:
            every = np.vstack(list(groups.values()))
            ends = np.array([every.min(), every.max()])
            axes.plot(ends, ends, **_GUIDE)
            axes.fill_between(ends, ends - band, ends + band, color="0.9", zorder=0)
        axes.set(xlabel=_short(x), ylabel=_short(y))
        if len(groups) > 1:
            axes.legend(markerscale=2)

    return draw


def boxes(values: Mapping[str, Array], label: str) -> Plot:
    def draw(axes: "Axes") -> None:
        for place, each in enumerate(list(values.values())[:_MAX_NAMES]):
            low, first, median, third, high = np.percentile(each, (0, 25, 50, 75, 100))
            axes.plot([low, high], [place] * 2, color="C0", linewidth=1)
            axes.barh(place, third - first, 0.6, first)[0].set_color("#9ecae1")
            axes.plot([median] * 2, [place - 0.3, place + 0.3], color="black")
        axes.use_sticky_edges = False
        _name_rows(axes, list(values)[:_MAX_NAMES])
        axes.set_xlabel(_short(label))

    return draw


def swarm(names: Sequence[str], effects: Array, values: Array) -> Plot:
    """Each row's effect of each feature, coloured by the feature's value."""

    def draw(axes: "Axes") -> None:
        rng = np.random.default_rng(0)
        for place in range(min(len(names), 12)):
            effect, ranks = _some(effects[:, place]), np.argsort(np.argsort(_some(values[:, place])))
            axes.scatter(effect, place + rng.uniform(-0.3, 0.3, len(effect)), 6, ranks, cmap="coolwarm")
        _name_rows(axes, names[:12])
        axes.axvline(0, **_GUIDE)
        axes.set_xlabel("SHAP value (red: the feature is high)")

    return draw
