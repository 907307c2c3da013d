"""What force plates, belts and insoles give: the butterfly, and the features against healthy adults'."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.butterfly import STRIDES_KEPT, Butterfly
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.results import treadmill
from gaitlive.domain.presentation.trace import Trace
from gaitlive.domain.strides import counts
from gaitlive.report.drawing import MAX_POINTS, Array, panels
from gaitlive.report.page import Block, Grid, Note, Picture, Section
from gaitlive.report.references import KAUR
from gaitlive.report.visit import Visit
from gaitlive.results.folder import TRIAL_FILE
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Samples, Stride
from gaitlive.stream.recording import DamageError, read_deliveries
from gaitlive.stream.sites import kind_of

_SAMPLES_READ_S = 300.0
"""Of the recording, so that a long one is not read to its end."""


def section(visit: Visit) -> Section | None:
    summary = visit.summary.get("treadmill", {})
    if not (kind := summary.get("from")):
        return None
    details = treadmill.details(visit.state)
    blocks: list[Block] = [
        Note(f"{details.verdict.reason} {summary['reason']}".strip()),
        _butterfly(visit, kind),
        *(Grid(title, table, details.method) for title, table in details.tables.items()),
    ]
    published = "Kaur" in summary["normalisation"]["regress_n_source"]
    return Section("Insoles" if kind == "insole" else "Treadmill", blocks, [KAUR] * published)


def _butterfly(visit: Visit, kind: str) -> Block:
    strides = [stride for stride in visit.strides if kind_of(stride.site) == kind and counts(stride)]
    crossings_m = [(s.crossing_x_m, s.crossing_y_m) for s in strides if s.crossing_x_m is not None]
    if not crossings_m:
        return Note("There is no butterfly, since no valid stride has a centre of pressure.")
    paths = _paths(visit, kind, [stride for stride in strides if stride.side == "right"][:STRIDES_KEPT])
    crossing = treadmill.crossing_text(visit.state)
    caption = f"The crossing, from the plate’s origin: {crossing}. " * bool(crossing)
    caption += "We have no reference values for it. " + (
        f"The paths are those of the first {len(paths.cycles_m)} valid strides, with their mean."
        if paths.cycles_m
        else f"The whole path needs the samples of its first minutes in {TRIAL_FILE}, which gaitlive replay "
        "keeps and gaitlive analyze does not."
    )
    shown_m = np.array(crossings_m[:: 1 + len(crossings_m) // (2 * MAX_POINTS)], float)
    return Picture("Butterfly", partial(_draw, paths, shown_m), 2.8, caption)


def _paths(visit: Visit, kind: str, strides: Sequence[Stride]) -> Butterfly:
    traces = {site: Trace(site) for site in sites_of(None, kind)}
    butterfly, waiting = Butterfly(list(traces.values())), list(strides)
    with suppress(InputError, DamageError):
        for _, message in read_deliveries(visit.folder / TRIAL_FILE, ("source/",)):
            if not (isinstance(message, Samples) and message.site in traces):
                continue
            traces[message.site].add(message.rows)
            newest_s = min(trace.time_s[-1] if len(trace.time_s) else -np.inf for trace in traces.values())
            while waiting and waiting[0].initial_contact_s < newest_s:
                butterfly.add(waiting.pop(0))
            if not waiting or message.known_at_s > visit.start_s + _SAMPLES_READ_S:
                break
    return butterfly


def _draw(paths: Butterfly, crossings_m: Array, figure: Figure) -> None:
    *first, crossings = panels(figure, 1 + bool(paths.cycles_m), 2)
    for axes in first:
        for cycle_m in paths.cycles_m:
            axes.plot(*100 * cycle_m.T, color=palette.STALE, linewidth=0.5)
        axes.plot(*100 * paths.mean_m().T, color=palette.TRAIL, linewidth=2)
        axes.set_title("Centre of pressure")
    crossings.plot(*100 * crossings_m.T, ".", color=palette.TRAIL, markersize=3, alpha=0.6)
    crossings.plot(*100 * np.nanmean(crossings_m, axis=0), "+", color=palette.INK, markersize=12)
    crossings.set_title("Where each stride’s path crosses itself")
    for axes in figure.axes:
        axes.set(xlabel="To the right, cm", ylabel="Forward, cm")
        axes.set_aspect("equal", "datalim")
