"""FES: what each channel was told to do, and how the foot answered an adaptive one."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from operator import itemgetter
from statistics import median
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from gaitlive.domain.measures import MEASURES, UNKNOWN, number
from gaitlive.domain.presentation.readouts import Cell, Table
from gaitlive.domain.strides import counts
from gaitlive.report.drawing import GUIDE, dots, panels, span_at_least, thinned, time_axis
from gaitlive.report.page import Block, Grid, Picture, Section
from gaitlive.report.visit import Visit

Rule = dict[str, Any]
"""A ``[[trigger]]`` block."""

_ENDS_COMPARED = 5


class _Burst(NamedTuple):
    time_s: float
    duration_s: float
    intensity: float
    ended_by: str


def section(visit: Visit) -> Section | None:
    if not (rules := visit.info.setup.get("trigger")):
        return None
    columns = ("time_s", "channel", "state"), ("reason", "intensity")
    switches = sorted(visit.rows("triggers", *columns), key=itemgetter("time_s"))
    bursts = [_bursts([row for row in switches if row["channel"] == rule["channel"]]) for rule in rules]
    header: Table = [["Channel", "Leg", "On, and off", "Bursts", "Median, s", "Intensity, %", "Cut short by"]]
    caption = "These are the triggers’ decisions. " + (
        "Current flowed only while the stimulator was armed, which the results do not record."
        if visit.info.setup.get("stimulator")
        else "No stimulator was driven."
    )
    caption += " Intensity is the share of the channel’s greatest current. No reference values apply."
    blocks: list[Block] = [Grid("", header + list(map(_row, rules, bursts)), caption, (0, 1, 2, 6))]
    for rule, own in zip(rules, bursts, strict=True):
        if rule.get("adapt") and own and (points := _responses(visit, rule)):
            title = f"Channel {rule['channel']}, adapting to its target"
            blocks.append(
                Picture(title, partial(_draw, visit, rule, points, own), 1.8, _outcome(rule, points))
            )
    return Section("Functional electrical stimulation", blocks)


def _bursts(switches: Sequence[dict[str, Any]]) -> list[_Burst]:
    return [
        _Burst(on["time_s"], off["time_s"] - on["time_s"], on["intensity"] or 0.0, off["reason"] or "")
        for on, off in pairwise(switches)
        if (on["state"], off["state"]) == ("on", "off")
    ]


def _row(rule: Rule, bursts: Sequence[_Burst]) -> list[str | Cell]:
    early = Counter(
        burst.ended_by for burst in bursts if burst.ended_by.removeprefix("predicted ") != rule["off"]
    )
    intensities = sorted(round(100 * burst.intensity) for burst in bursts)
    return [
        str(rule["channel"]),
        Cell(rule["side"], side=rule["side"]),
        f"{rule['on']} to {rule['off']}".replace("_", " "),
        str(len(bursts)),
        number(median(burst.duration_s for burst in bursts) if bursts else None, 2),
        " to ".join(map(str, dict.fromkeys(intensities[:1] + intensities[-1:]))) or UNKNOWN,
        "; ".join(f"{why}: {count}" for why, count in early.most_common()) or "none",
    ]


def _responses(visit: Visit, rule: Rule) -> list[tuple[float, float]]:
    name = rule["adapt"]["measure"]
    return [
        (stride.initial_contact_s - visit.start_s, MEASURES[name].scale * getattr(stride, name))
        for stride in visit.strides_with(name, rule["side"])
        if counts(stride)
    ]


def _outcome(rule: Rule, points: Sequence[tuple[float, float]]) -> str:
    measure, count = MEASURES[rule["adapt"]["measure"]], min(_ENDS_COMPARED, (len(points) + 1) // 2)
    first, last = (median(value for _, value in some) for some in (points[:count], points[-count:]))
    return (
        f"{measure.label_of(rule['side'])}: {number(first, measure.digits)} in the first {count} strides and "
        f"{number(last, measure.digits)} in the last, for a target (dotted) of "
        f"{measure.text(rule['adapt']['target'])}."
    )


def _draw(
    visit: Visit, rule: Rule, points: Sequence[tuple[float, float]], bursts: Sequence[_Burst], figure: Figure
) -> None:
    measure, side = MEASURES[rule["adapt"]["measure"]], rule["side"]
    response, intensity = panels(figure, 2, 2)
    response.plot(*thinned(points), **dots(side))
    response.plot([0, visit.span_s], [measure.scale * rule["adapt"]["target"]] * 2, **GUIDE)
    response.set_title(measure.label_of(side))
    span_at_least(response, measure.min_span)
    intensity.plot(*thinned([(b.time_s - visit.start_s, 100 * b.intensity) for b in bursts]), **dots(side))
    intensity.set(title="Intensity, %", ylim=(-5, 105))
    for axes in figure.axes:
        time_axis(axes, visit.span_s)
