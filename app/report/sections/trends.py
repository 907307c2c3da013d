"""Each stride's measures through the trial."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation import palette
from gaitlive.domain.strides import counts
from gaitlive.report.drawing import (
    GUIDE,
    MAX_POINTS,
    dots,
    legend,
    panels,
    span_at_least,
    thinned,
    time_axis,
)
from gaitlive.report.page import Picture, Section
from gaitlive.report.visit import Visit
from gaitlive.stream.entries import CONDITION
from gaitlive.stream.sites import SIDES

_WANTED = (
    *("min_toe_clearance_m", "foot_strike_angle_deg", "speed_m_s", "stride_length_m", "stride_time_s"),
    *(
        "stride_width_m",
        "ankle_rom_deg",
        "max_toe_height_m",
        "stance_time_s",
        "swing_time_s",
        "step_length_m",
    ),
)
_MAX_PANELS = 6
_MAX_MARKS = 20
_HEADROOM = 0.25
_MAX_LEFT_OUT = 60
_MARK: dict[str, Any] = {
    "ha": "left",
    "va": "top",
    "bbox": {"facecolor": palette.PAPER, "linewidth": 0.5, "pad": 1},
}
_LEFT_OUT: dict[str, Any] = {
    "color": palette.STALE,
    "marker": "x",
    "linestyle": "none",
    "markersize": 3,
    "label": "Left out",
}


def section(visit: Visit) -> Section | None:
    names = [name for name in _WANTED if any(visit.strides_with(name, side) for side in SIDES)][:_MAX_PANELS]
    if not names:
        return None
    marks = [entry for entry in visit.entries if entry["name"] == CONDITION][:_MAX_MARKS]
    numbers = {name: n for n, name in enumerate(dict.fromkeys(m["value"] for m in marks if m["value"]), 1)}
    long = any(len(visit.values(name, side)) > MAX_POINTS for name in names for side in SIDES)
    caption = "By time since the start. " + (
        "Each point is the median of a run of strides." if long else "Each point is a stride."
    )
    if numbers:
        caption += (
            f" Conditions begin at the dotted lines: {', '.join(f'({n}) {c}' for c, n in numbers.items())}."
        )
    lines = [(mark["time_s"] - visit.start_s, numbers.get(mark["value"])) for mark in marks]
    height_in = 0.3 + 1.35 * ((len(names) + 1) // 2)
    return Section("Stride by stride", [Picture("", partial(_draw, visit, names, lines), height_in, caption)])


def _draw(
    visit: Visit, names: Sequence[str], marks: Sequence[tuple[float, int | None]], figure: Figure
) -> None:
    for axes, name in zip(panels(figure, len(names), 2), names, strict=True):
        _draw_measure(axes, visit, name)
        time_axis(axes, visit.span_s)
        if marks:
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + _HEADROOM * (high - low))
        for time_s, number in marks:
            axes.axvline(time_s, **GUIDE)
            if number:
                axes.text(time_s, 0.97, str(number), transform=axes.get_xaxis_transform(), **_MARK)
    legend(figure)


def _draw_measure(axes: Axes, visit: Visit, name: str) -> None:
    """Strides that are left out do not stretch the axis, unless they are all that there is."""
    measure, left_out = MEASURES[name], []
    for side in SIDES:
        points: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
        for stride in visit.strides_with(name, side):
            time_s = stride.initial_contact_s - visit.start_s
            points[counts(stride)].append((time_s, measure.scale * getattr(stride, name)))
        if points[True]:
            axes.plot(*thinned(points[True]), **dots(side))
        left_out += points[False]
    if axes.lines:
        span_at_least(axes, measure.min_span)
    if left_out:
        axes.plot(*zip(*left_out[:: 1 + len(left_out) // _MAX_LEFT_OUT], strict=True), **_LEFT_OUT, zorder=1)
    axes.set_title(measure.label)
