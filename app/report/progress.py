"""The page on one person's progress over several trials."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import Cell, Table, clock_text
from gaitlive.domain.presentation.results import flags as wording
from gaitlive.report import heading
from gaitlive.report.courses import ProgressSeries, courses
from gaitlive.report.drawing import LINES, legend, panels, span_at_least
from gaitlive.report.measures import MIN_STRIDES
from gaitlive.report.page import Block, Finding, Grid, Note, Page, Picture, Section
from gaitlive.report.references import MACCIO
from gaitlive.report.sections import flags, methods
from gaitlive.report.series import Series
from gaitlive.report.visit import Visit

_COLUMNS = 3
_TRIALS_A_TABLE = 8
_FLAGS_A_TABLE = 5
_PLOTS = "By the trial’s number. A band spans the middle 90% of a reference group, where we have one."
_CHANGE = (
    "From the first to the latest trial that has each measure. We have no value for the least change that "
    "is real or matters, so a small one may be day-to-day variation. Pace, aid, shoes and surface matter too."
)


def progress_page(series: Series) -> Page:
    visits, latest = series.visits, series.visits[-1]
    participant = next((v.info.participant for v in visits[::-1] if v.info.participant.id), None)
    participant = participant or latest.info.participant
    dates = sorted(visit.date for visit in visits if visit.date)
    period = f", from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if len(dates) == len(visits) else ""
    measured = courses(visits)
    made = _trials(visits), _changes(measured), _flags(visits), _values(measured, len(visits))
    sections = [section for section in made if section]
    errors = [f"Trial {n}: {text}" for n, visit in enumerate(visits, 1) for text in heading.errors(visit)]
    about = Note(
        "Each value is a trial’s mean over its straight, valid strides. Its own report has the rest."
    )
    return Page(
        "Progress report",
        heading.person_id(participant),
        latest.info.simulated,
        {"Participant": heading.person(participant), "Trials": f"{len(visits)}{period}"},
        [*series.remarks, *errors],
        [*sections, Section("Methods and sources", [about, *methods.closing(sections)])],
    )


def _trials(visits: Sequence[Visit]) -> Section:
    rows: Table = [
        [
            str(number),
            f"{visit.date:%Y-%m-%d %H:%M}{'' if visit.info.recorded_at else ' *'}"
            if visit.date
            else "unknown",
            visit.label,
            heading.sensors(visit),
            visit.info.participant.walking_aid or UNKNOWN,
            clock_text(visit.duration_s) if visit.duration_s else UNKNOWN,
            str(visit.summary["stride_count"]),
        ]
        for number, visit in enumerate(visits, 1)
    ]
    inferred = any(visit.date and not visit.info.recorded_at for visit in visits)
    caption = "* When the trial was run or replayed: its results hold no date of recording." * inferred
    header: Table = [["Trial", "Date", "Results", "Sensors", "Aid", "Time", "Strides"]]
    return Section("Trials", [Grid("", header + rows, caption, (0, 1, 2, 3, 4))])


def _changes(measured: Sequence[ProgressSeries]) -> Section:
    repeated = [course for course in measured if len(course.values) > 1]
    if not repeated:
        return Section(
            "Change", [Note("No measure is known in two of these trials, so none can be compared.")]
        )
    rows: Table = [["", "First", "Latest", "Change", "Trials", "Reference", ""]]
    for course in repeated:
        (first, before), *_, (last, after) = course.values.items()
        measure, usual = course.measure, course.usual
        rows.append(
            [
                course.cell,
                measure.text(before),
                measure.text(after),
                measure.signed(measure.rounded(after) - measure.rounded(before)),
                f"{first} and {last}",
                measure.between(usual.low, usual.high) if usual else UNKNOWN,
                Cell("sensors differ", "caution") if course.sensors_differ else "",
            ]
        )
    caption = _CHANGE + " Kinds of sensor differ by more than many real changes do." * any(
        course.sensors_differ for course in repeated
    )
    groups = [
        [c for c in repeated if c.measure == each] for each in dict.fromkeys(c.measure for c in repeated)
    ]
    blocks: list[Block] = [Grid("", rows, caption, (0, 6))]
    for start in range(0, len(groups), _COLUMNS):
        some = groups[start : start + _COLUMNS]
        is_last, has_sides = start + _COLUMNS >= len(groups), any(group[0].side for group in some)
        title = "" if start else "Trial by trial"
        blocks.append(Picture(title, partial(_draw, some), 1.5 + 0.25 * has_sides, _PLOTS * is_last))
    return Section("Change", blocks, [course.usual.source for course in repeated if course.usual])


def _draw(groups: Sequence[Sequence[ProgressSeries]], figure: Figure) -> None:
    row = panels(figure, _COLUMNS, _COLUMNS)
    for axes in row[len(groups) :]:
        axes.set_axis_off()
    for axes, group in zip(row, groups, strict=False):
        measure, usual = group[0].measure, group[0].usual
        for course in group:
            values = [measure.scale * value for value in course.values.values()]
            style: dict[str, Any] = LINES[course.side or "trial"] | ({} if course.side else {"label": None})
            axes.plot(list(course.values), values, **style, markersize=4, linewidth=1.2)
        if usual:
            axes.axhspan(measure.scale * usual.low, measure.scale * usual.high, color=palette.BAND, zorder=0)
        axes.use_sticky_edges = False
        axes.autoscale_view()
        axes.set_title(measure.label)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        span_at_least(axes, measure.min_span)
    legend(figure)


def _flags(visits: Sequence[Visit]) -> Section:
    levels: dict[str, dict[int, Cell]] = {}
    latest: dict[str, Finding] = {}
    for number, visit in enumerate(visits, 1):
        for key, record in flags.records(visit):
            if record["last_known"]:
                title, verdict = wording.title(visit.state, *key), flags.latest(key, record)
                levels.setdefault(title, {})[number] = Cell(verdict.headline, verdict.tone)
                latest[title] = Finding(title, verdict, f"From trial {number}." * (number < len(visits)))
    if not levels:
        return Section(
            "Flags", [Note("No flag was known in any of these trials. Their own reports say why.")]
        )
    grids = []
    for start in range(0, len(levels), _FLAGS_A_TABLE):
        titles = list(levels)[start : start + _FLAGS_A_TABLE]
        rows: Table = [
            [str(number), *(levels[title].get(number, "unknown") for title in titles)]
            for number in range(1, len(visits) + 1)
        ]
        grids.append(Grid("", [["Trial", *titles], *rows], text_columns=tuple(range(len(titles) + 1))))
    return Section("Flags", [*grids, Note("The latest of each, and its reason:"), *latest.values()], [MACCIO])


def _values(measured: Sequence[ProgressSeries], count: int) -> Section | None:
    grids = []
    for start in range(1, count + 1, _TRIALS_A_TABLE):
        numbers = range(start, min(start + _TRIALS_A_TABLE, count + 1))
        rows: Table = [
            [course.cell, *(course.measure.text(course.values.get(number)) for number in numbers)]
            for course in measured
        ]
        grids.append(
            Grid(
                "",
                [["Trial", *map(str, numbers)], *rows],
                f"A dash: not measured, or in fewer than {MIN_STRIDES} strides.",
            )
        )
    return Section("Every value", grids) if measured else None
