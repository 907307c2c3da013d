"""Left against right."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gaitlive.domain.measures import MEASURES, STRIDE_MEASURES, UNKNOWN, signed
from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, Cell, Table
from gaitlive.domain.presentation.results.symmetry import BANDS_PERCENT
from gaitlive.report.drawing import dots, panels, span_at_least
from gaitlive.report.measures import MIN_STRIDES, sensor_name
from gaitlive.report.page import Grid, Picture, Section
from gaitlive.report.visit import Visit
from gaitlive.stream.sites import SIDES, Side

Values = Callable[[str, Side], list[float]]
"""Gives those of a measure and a side."""

_TITLE = "Left against right"
_BOXES = "The marker is the median, the box holds half of the strides, and the line 90%."
_FIRST = ("stride_length_m", "step_length_m", "stride_width_m", "stride_time_s", "step_time_s")
_UNLISTED = ("speed_m_s", "stance_share", "swing_share", "max_heel_height_m")
_LISTED = (*_FIRST, *(name for name in STRIDE_MEASURES if name not in (*_FIRST, *_UNLISTED)))
_DRAWN = (
    *("min_toe_clearance_m", "foot_strike_angle_deg", "step_length_m", "stance_time_s", "swing_time_s"),
    *("stride_length_m", "stride_time_s"),
)
_MAX_PANELS = 5


def section(visit: Visit) -> Section | None:
    listed = [name for name in _LISTED if any(visit.statistic(name, side)["n"] for side in SIDES)]
    if not listed:
        caption = (
            "No stride was straight and valid, so there are no means. This shows the strides that were left "
            "out, which are no measure of usual walking."
        )
        picture = _picture(partial(_left_out, visit), f"{caption} {_BOXES}")
        return Section(_TITLE, picture) if picture else None
    header: Table = [
        ["", Cell("Left", side="left"), Cell("Right", side="right"), "Left − right", "%", "n", "Sensor"]
    ]
    bands = " and ".join(
        f"{percent:g}% for {MEASURES[name].name.lower()}" for name, percent in BANDS_PERCENT.items()
    )
    caption = (
        "Mean ± SD, and the strides of each side that they rest on. The percentage is of the mean of both "
        f"sides. We have no published range for it; our own limits are {bands}."
    )
    for side in SIDES:
        if not visit.statistic("stride_time_s", side)["n"]:
            caption = f"No straight stride of the {side} side was measured, so the sides cannot be compared."
    if any(visit.statistic(name)["from"] == "lower_back" for name in listed):
        caption += " The lower back tells the sides apart less surely than sensors on the legs do."
    rows = [_row(visit, name) for name in listed]
    means = Grid("Means by side", header + rows, caption, (0, 6))
    return Section(_TITLE, [*_picture(visit.values, _BOXES), means])


def _left_out(visit: Visit, name: str, side: Side) -> list[float]:
    return [getattr(stride, name) for stride in visit.strides_with(name, side)]


def _picture(values_of: Values, caption: str) -> list[Picture]:
    names = [name for name in _DRAWN if any(values_of(name, side) for side in SIDES)][:_MAX_PANELS]
    return [Picture("", partial(_draw, values_of, names), 1.7, caption)] if names else []


def _row(visit: Visit, name: str) -> list[str | Cell]:
    measure, uneven = MEASURES[name], visit.asymmetry(name)
    difference, percent = uneven["left_minus_right"], uneven["percent"]
    share = Cell(UNKNOWN if percent is None else signed(percent, 0))
    sides = [visit.statistic(name, side) for side in SIDES]
    enough = min(each["n"] for each in sides) >= MIN_STRIDES
    if enough and percent is not None and abs(round(percent)) > BANDS_PERCENT.get(name, np.inf):
        share = Cell(f"uneven, {share.text}", "caution")
    return [
        measure.label,
        *(_spread(visit, name, side) for side in SIDES),
        UNKNOWN if difference is None else measure.signed(difference),
        share,
        ", ".join(str(each["n"]) for each in sides),
        sensor_name("+".join(dict.fromkeys(each["from"] for each in sides if each["n"]))),
    ]


def _spread(visit: Visit, name: str, side: Side) -> str:
    figures, measure = visit.statistic(name, side), MEASURES[name]
    return measure.text(figures["mean"]) + (
        "" if figures["sd"] is None else f" ± {measure.text(figures['sd'])}"
    )


def _draw(values_of: Values, names: Sequence[str], figure: Figure) -> None:
    for axes, name in zip(panels(figure, len(names), _MAX_PANELS), names, strict=True):
        measure = MEASURES[name]
        for place, side in enumerate(SIDES):
            if not (values := values_of(name, side)):
                axes.text(place, 0.5, "none", ha="center", transform=axes.get_xaxis_transform())
                continue
            low, first, middle, third, high = measure.scale * np.percentile(values, (5, 25, 50, 75, 95))
            colour = SIDE_COLOURS[side]
            axes.plot([place] * 2, [low, high], color=colour, linewidth=1, zorder=0)
            axes.bar(place, third - first, 0.5, first, color=palette.SWING_FILLS[side], edgecolor=colour)
            axes.plot(place, middle, **dots(side, 4.5))
        axes.use_sticky_edges = False
        axes.set_xticks(range(len(SIDES)), [side.capitalize() for side in SIDES])
        axes.set(title=measure.label, xlim=(-0.6, 1.6))
        span_at_least(axes, measure.min_span)
