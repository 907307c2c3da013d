"""Data quality: how each sensor delivered, which strides counted, and the notices."""

from collections import Counter, defaultdict
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gaitlive.domain.measures import UNKNOWN, number
from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, Cell, Table, Tone, site_name
from gaitlive.domain.strides import counts, exclusion_reason
from gaitlive.report.drawing import legend, time_axis
from gaitlive.report.page import Block, Grid, Note, Picture, Section, shortened
from gaitlive.report.visit import Visit
from gaitlive.stream.messages import Stride
from gaitlive.stream.sites import SIDES, Side

_LEVELS: dict[str, Tone] = {"error": "alert", "warning": "caution", "info": "muted"}
_MAX_REASONS = 4
_TIME_SLOTS = 400


def section(visit: Visit) -> Section:
    lanes: defaultdict[tuple[str, Side], list[Stride]] = defaultdict(list)
    for stride in visit.strides:
        lanes[stride.site, stride.side].append(stride)
    lanes_sorted = dict(sorted(lanes.items()))
    blocks: list[Block] = [_notices(visit), _sensors(visit)]
    if lanes:
        draw = partial(_draw, visit, lanes_sorted)
        blocks += [
            Picture("Strides that each sensor saw", draw, 0.7 + 0.2 * len(lanes)),
            _strides(lanes_sorted),
        ]
    return Section("Data quality", blocks)


def why_no_strides(visit: Visit) -> str:
    if visit.summary["stride_count"]:
        return "No stride was straight and valid, so there are no means. Data quality says why."
    said = (each["text"] for each in visit.summary["notices"] if each["code"] == "no_walking")
    return next(said, "No strides were found. Data quality lists the notices that say why.")


def edits(visit: Visit) -> list[str]:
    """Tables take their figures from the summary and plots from the strides, so the two have to agree."""
    found = sum(len(visit.values("stride_time_s", side)) for side in SIDES)
    expected = visit.statistic("stride_time_s")["n"]
    if "statistics" not in visit.summary or found == expected:
        return []
    return [
        f"strides.csv has {found} strides that count, but the summary rests on {expected}, so one of them "
        "was edited. The plots follow strides.csv, and the tables the summary."
    ]


def _sensors(visit: Visit) -> Grid:
    streams, links = visit.summary.get("streams", {}), visit.summary.get("links", {})
    rows: Table = [["Sensor", "Rate, Hz", "Samples", "Lost, %", "Gaps", "Remarks"]]
    for site in dict.fromkeys([*visit.info.sites, *streams]):
        stream, link = streams.get(site), links.get(site, {})
        if stream is None:
            rows.append([site_name(site), *[UNKNOWN] * 4, Cell("no data", "alert")])
            continue
        loss = max((x for x in (stream["loss"], link.get("estimated_loss")) if x is not None), default=None)
        remarks = [
            not stream["analysed"] and "not analysed",
            stream.get("fault") and "faulty, so its strides are left out",
            stream.get("gyr_correction") and "gyroscope miswired, and put right",
            _calibration_remark(stream.get("calibration")),
            stream["invalid_samples"] and f"{stream['invalid_samples']:,} invalid samples",
            link.get("reconnections") and f"reconnections: {link['reconnections']}",
        ]
        figures = (
            number(stream["rate_hz"], 0),
            f"{stream['samples']:,}",
            number(loss, 1, 100),
            str(stream["gaps"]),
        )
        rows.append([site_name(site), *figures, "; ".join(str(each) for each in remarks if each) or "none"])
    return Grid("", rows, text_columns=(0, 5))


def _calibration_remark(found: dict[str, Any] | None) -> str:
    if not (found and found["needs_attention"]):
        return ""
    gravity, bias = found["gravity_m_s2"], np.linalg.norm(found["gyr_bias_deg_s"])
    return f"needs calibrating: reads {gravity:.1f} m/s² and {bias:.0f} deg/s at rest, which was corrected"


def _lane_name(site: str, side: Side) -> str:
    return site_name(site) + ("" if site.startswith(side) else f", {side}")


def _strides(lanes: dict[tuple[str, Side], list[Stride]]) -> Grid:
    rows: Table = [["", "Seen", "Usable", "Left out", "Why some values are unknown"]]
    for (site, side), strides in lanes.items():
        left_out = Counter(why for why in map(exclusion_reason, strides) if why)
        unknown = Counter(stride.reason for stride in strides if stride.reason and counts(stride))
        usable = len(strides) - left_out.total()
        name = Cell(_lane_name(site, side), side=side)
        rows.append([name, str(len(strides)), str(usable), _tally(left_out), _tally(unknown)])
    if all(row[-1] == "none" for row in rows[1:]):
        rows = [row[:-1] for row in rows]
    several = len(lanes) > len({side for _, side in lanes})
    return Grid(
        "", rows, "Several sensors saw the same strides. Each counts once above." * several, (0, 3, 4)
    )


def _tally(reasons: Counter[str]) -> str:
    common = reasons.most_common(_MAX_REASONS)
    others = reasons.total() - sum(count for _, count in common)
    parts = [f"{why.rstrip('.')}: {count}" for why, count in [*common, ("other", others)] if count]
    return "; ".join(parts) or "none"


def _notices(visit: Visit) -> Block:
    alike: defaultdict[tuple[str, str, str | None], list[dict[str, Any]]] = defaultdict(list)
    for notice in sorted(visit.summary["notices"], key=lambda each: list(_LEVELS).index(each["level"])):
        alike[notice["level"], notice["code"], notice["site"]].append(notice)
    if not alike:
        return Note("The trial gave no warnings.")
    rows: Table = [["Level", "At", "Notice"]]
    for (level, _, site), (first, *more) in alike.items():
        where = f"{site_name(site)}: " if site and site not in first["text"] else ""
        text = where + first["text"] + f" ({len(more)} more like it.)" * bool(more)
        rows.append([Cell(level, _LEVELS[level]), visit.clock(first["time_s"]), text])
    uncounted = visit.summary["notices_left_out"]
    return Grid("Notices", shortened(rows), f"{uncounted} more were only counted." * bool(uncounted), (0, 2))


def _draw(visit: Visit, lanes: dict[tuple[str, Side], list[Stride]], figure: Figure) -> None:
    axes, slot_s = figure.subplots(), max(visit.span_s, 1.0) / _TIME_SLOTS
    for place, ((_, side), strides) in enumerate(lanes.items()):
        for usable, marker, colour in ((True, "|", SIDE_COLOURS[side]), (False, "x", palette.INK)):
            times_s = np.array([s.initial_contact_s for s in strides if counts(s) == usable]) - visit.start_s
            slots = np.unique(np.round(times_s / slot_s))
            axes.plot(
                slots * slot_s, np.full(len(slots), place), marker, color=colour, markersize=5 + 2 * usable
            )
    for marker, label in (("|", "Usable"), ("x", "Left out")):
        axes.plot([], [], marker, color=palette.INK, label=label)
    axes.set_yticks(range(len(lanes)), [_lane_name(*lane) for lane in lanes])
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    time_axis(axes, visit.span_s, 10)
    legend(figure)
