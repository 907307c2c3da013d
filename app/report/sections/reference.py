"""The walk's main measures against reference ranges."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from gaitlive.domain.measures import MEASURES, UNKNOWN, Measure
from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import Cell, Table
from gaitlive.report.drawing import dots
from gaitlive.report.measures import MIN_STRIDES, OF_EACH_FOOT
from gaitlive.report.page import Block, Grid, Note, Picture, Section
from gaitlive.report.references import RANGES, Range, is_child, range_of
from gaitlive.report.sections.quality import why_no_strides
from gaitlive.report.visit import Visit
from gaitlive.stream.sites import SIDES, Side

_SHOWN = (
    *("speed_m_s", "cadence_steps_min", "stride_length_m", "stride_time_cv_percent"),
    *("stance_share", "double_support_share", "foot_strike_angle_deg"),
)
_REACH = 1.5
"""How many widths of its range the figure shows on either side of it."""


class _Line(NamedTuple):
    name: str
    side: Side | None
    value: float
    strides: int
    usual: Range | None

    @property
    def measure(self) -> Measure:
        return MEASURES[self.name]

    @property
    def label(self) -> str:
        return self.measure.label_of(self.side)


def section(visit: Visit) -> Section | None:
    lines = list(_lines(visit))
    if not lines:
        swayed = visit.summary.get("posturography", {}).get("trials")
        return None if swayed and not visit.strides else Section("Walking", [Note(why_no_strides(visit))])
    child = is_child(visit.info.participant)
    header: Table = [["Against reference", "Mean", "Range", "This walk is", "Reference group"]]
    blocks: list[Block] = [
        Grid("", header + [_row(line, child) for line in lines], _caption(visit, lines), (0, 3, 4))
    ]
    compared = [(line, line.usual) for line in lines if line.usual and line.strides >= MIN_STRIDES]
    if compared:
        blocks.insert(0, Picture("", partial(_draw, compared), 0.3 + 0.19 * len(compared)))
    return Section(
        "Walking against reference values", blocks, [line.usual.source for line in lines if line.usual]
    )


def _lines(visit: Visit) -> Iterator[_Line]:
    for name in _SHOWN:
        for side in SIDES if name in OF_EACH_FOOT else (None,):
            figures = visit.statistic(name, side or "trial")
            if figures["mean"] is not None:
                usual = range_of(name, figures["from"], visit.info.participant)
                yield _Line(name, side, figures["mean"], figures["n"], usual)


def _row(line: _Line, child: bool) -> list[str | Cell]:
    measure, usual = line.measure, line.usual
    start: list[str | Cell] = [Cell(line.label, side=line.side), measure.text(line.value)]
    if usual is None:
        return [*start, UNKNOWN, "", "none for this sensor" if line.name in RANGES and not child else "none"]
    value, low, high = map(measure.rounded, (line.value, usual.low, usual.high))
    standing = Cell("within", "good")
    if not low <= value <= high:
        standing = Cell(
            "▼ below" if value < low else "▲ above",
            "caution" if (value < low) == (measure.worse < 0) else "neutral",
        )
    if line.strides < MIN_STRIDES:
        standing = Cell("too few strides", "muted")
    return [*start, measure.between(low, high), standing, usual.group]


def _caption(visit: Visit, lines: Sequence[_Line]) -> str:
    count, given = visit.statistic("stride_time_s")["n"], {line.name for line in lines}
    lacking = [MEASURES[name].name.lower() for name in _SHOWN[:3] if name not in given]
    parts = [
        f"Means of {count} straight stride{'s' * (count != 1)}.",
        "Our references are of adults, so none is given for this child."
        if is_child(visit.info.participant)
        else "A range spans the middle 90% of a group that walked overground at its own pace, not matched to "
        "this person. A value outside it is no diagnosis.",
        visit.statistic("min_toe_clearance_m")["n"] and "We have none for toe heights.",
        visit.summary.get("tug") and "The walks of a Timed Up and Go are too short to reach a steady pace.",
        visit.state.worn("treadmill", "belt") and "On a treadmill, the belt sets the speed.",
        len(visit.summary.get("conditions", {}).get("conditions", [])) > 1 and "All conditions are pooled.",
        lacking and f"Unknown: {' and '.join(lacking)}. {_why_no_lengths(visit)}",
    ]
    return " ".join(str(part) for part in parts if part)


def _why_no_lengths(visit: Visit) -> str:
    if visit.state.worn("foot", "lower_back", "treadmill", "belt"):
        return "Data quality says why."
    return "Lengths need sensors on the feet or the lower back, or a treadmill whose speed is known."


def _draw(compared: Sequence[tuple[_Line, Range]], figure: Figure) -> None:
    axes = figure.subplots()
    for place, (line, usual) in enumerate(compared):
        at = (line.value - usual.low) / (usual.high - usual.low)
        shown = min(max(at, -_REACH), 1 + _REACH)
        style: dict[str, Any] = dots(line.side or "trial", 6) | (
            {} if shown == at else {"marker": "<" if at < 0 else ">"}
        )
        axes.axhline(place, color=palette.RULE, linewidth=0.8, zorder=0)
        axes.barh(place, 1, 0.62, color=palette.BAND, edgecolor=palette.TONES["good"][1], linewidth=0.5)
        axes.plot(shown, place, **style)
    axes.set_yticks(
        range(len(compared)), [f"{line.label}: {line.measure.text(line.value)}" for line, _ in compared]
    )
    axes.set_xticks([-_REACH / 2, 0.5, 1 + _REACH / 2], ["below", "reference range", "above"])
    axes.set(xlim=(-_REACH - 0.1, _REACH + 1.1), ylim=(len(compared) - 0.5, -0.5))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
