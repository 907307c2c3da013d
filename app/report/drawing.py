"""What the figures share: how the sides are told apart, panels, and the time axis."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator
from numpy.typing import NDArray

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, clock_text

Array = NDArray[np.float64]

LINES: dict[str, dict[str, Any]] = {
    "left": {"color": SIDE_COLOURS["left"], "marker": "o", "linestyle": "-", "label": "Left"},
    "right": {
        "color": SIDE_COLOURS["right"],
        "marker": "s",
        "markerfacecolor": palette.PAPER,
        "linestyle": "--",
        "label": "Right",
    },
    "trial": {"color": palette.INK, "marker": "D", "linestyle": "-", "label": "Both sides"},
}
"""By side. Marker and dash differ too, for print in grey."""
GUIDE: dict[str, Any] = {"color": palette.FAINT_INK, "linestyle": ":", "linewidth": 1}
MAX_POINTS = 120
"""Of one series, so that a page does not grow with its trial."""

_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)


def dots(side: str, size: float = 3) -> dict[str, Any]:
    return LINES[side] | {"linestyle": "none", "markersize": size, "markeredgewidth": size / 4}


def panels(figure: Figure, count: int, columns: int) -> list[Axes]:
    columns = min(count, columns)
    made = [figure.add_subplot(ceil(count / columns), columns, place + 1) for place in range(count)]
    for axes in made:
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return made


def legend(figure: Figure) -> None:
    """One for all panels, above them."""
    found: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    if found:
        figure.legend(found.values(), found.keys(), loc="outside upper right", ncols=len(found))


def time_axis(axes: Axes, duration_s: float, ticks: int = 6) -> None:
    duration_s = max(duration_s, 1.0)
    step_s = next(
        (s for s in _TICK_STEPS_S if duration_s <= ticks * s), 3600 * ceil(duration_s / ticks / 3600)
    )
    axes.set_xlim(0, 1.02 * duration_s)
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: clock_text(time_s)))


def span_at_least(axes: Axes, least: float) -> None:
    """So that differences below what is measured do not fill the panel."""
    low, high = axes.get_ylim()
    margin = max(least - (high - low), 0) / 2
    axes.set_ylim(low - margin, high + margin)


def thinned(pairs: Sequence[tuple[float, float]]) -> tuple[Array, Array]:
    """The points themselves, or if they are too many, the medians of equal runs of them."""
    points = np.array(pairs, float)
    if len(points) > MAX_POINTS:
        points = np.array([np.median(run, axis=0) for run in np.array_split(points, MAX_POINTS)])
    return points[:, 0], points[:, 1]
