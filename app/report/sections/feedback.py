"""Training with feedback: each target, and the strides against it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from statistics import median
from typing import Any

from matplotlib.figure import Figure

from gaitlive.domain.measures import UNKNOWN, number
from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import Cell, Table
from gaitlive.domain.targets import TARGETS
from gaitlive.report.drawing import dots, panels, thinned, time_axis
from gaitlive.report.page import Block, Grid, Note, Picture, Section, shortened
from gaitlive.report.visit import Visit

Run = dict[str, Any]
"""One measure of one side, since one baseline."""
Judged = dict[tuple[str, str | None], list[dict[str, Any]]]
"""The rows of ``feedback.csv``, by measure and side."""

_LAST_STRIDES = 10
_MAX_PANELS = 6


def section(visit: Visit) -> Section | None:
    summary = visit.summary.get("feedback", {})
    if not (runs := summary.get("runs")):
        return None
    judged: Judged = defaultdict(list)
    rows = visit.rows("feedback", ("initial_contact_s", "measure", "measured", "low", "high"), ("side",))
    for row in sorted(rows, key=itemgetter("initial_contact_s")):
        judged[row["measure"], row["side"]].append(row)
    table: Table = [["", "Baseline", "First target", "Last target", "Last strides", "Hits", "Hits unshown"]]
    waiting = {key: list(own) for key, own in judged.items()}
    for run in runs:
        own = waiting.get((run["measure"], run["side"]), [])
        table.append(_row(run, own[: run["judged"]]))
        del own[: run["judged"]]
    caption = (
        f"Last strides: the median of the last {_LAST_STRIDES}. Hits unshown: while feedback was faded out. "
        "Targets come from the person’s own baseline or from the therapist, so no reference values apply."
    )
    if summary["adapt"]:
        caption += (
            f" The target adapted to keep success near {summary['success_percent']:.0f}%, so progress shows "
            "in the target and the strides, and not in the hits."
        )
    blocks: list[Block] = [Grid("", shortened(table), caption)]
    reasons = (f"{_title(run['measure'], run['side'])}: {run['reason']}" for run in runs if not run["judged"])
    blocks += [Note(reason) for reason in dict.fromkeys(reasons) if not reason.endswith(": ")]
    blocks += [
        Note(f"{_title(run['measure'], run['side'])}: the target ended at the {held} that it may adapt to.")
        for run in runs
        if (held := run.get("held_at"))
    ]
    if drawn := dict(list(judged.items())[:_MAX_PANELS]):
        about = "The band is the target, by time since the start."
        blocks.append(Picture("", partial(_draw, visit, drawn), 1.7 * ((len(drawn) + 1) // 2), about))
    return Section("Training with feedback", blocks)


def _title(name: str, side: str | None) -> str:
    measure = TARGETS[name]
    return ", ".join(filter(None, [measure.title, side, measure.unit.replace("deg", "°")]))


def _row(run: Run, judged: Sequence[dict[str, Any]]) -> list[str | Cell]:
    digits, targets = TARGETS[run["measure"]].digits, run["targets"]
    bands = [f"{number(t['low'], digits)} to {number(t['high'], digits)}" for t in targets[:1] + targets[-1:]]
    last = [row["measured"] for row in judged[-_LAST_STRIDES:]]
    return [
        Cell(_title(run["measure"], run["side"]), side=run["side"]),
        number(run["baseline"] and run["baseline"]["value"], digits),
        *(bands or [UNKNOWN] * 2),
        number(median(last) if last else None, digits),
        _share(run["hits"], run["judged"]),
        _share(run["hits_unshown"], run["judged_unshown"]),
    ]


def _share(hits: int, judged: int) -> str:
    return f"{hits} of {judged} ({hits / judged:.0%})" if judged else UNKNOWN


def _draw(visit: Visit, judged: Judged, figure: Figure) -> None:
    for axes, ((name, side), rows) in zip(panels(figure, len(judged), 2), judged.items(), strict=True):
        (times_s, measured), (_, low), (_, high) = (
            thinned([(row["initial_contact_s"] - visit.start_s, row[column]) for row in rows])
            for column in ("measured", "low", "high")
        )
        edge = palette.TONES["good"][1]
        axes.fill_between(times_s, low, high, step="mid", color=palette.BAND, edgecolor=edge, linewidth=0.5)
        axes.plot(times_s, measured, **dots(side or "trial"))
        axes.set_title(_title(name, side))
        time_axis(axes, visit.span_s)
