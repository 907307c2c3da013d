"""Posturography: the sway and coupling of head, trunk and pelvis on a turning platform."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from gaitlive.domain.posturography_features import FREQUENCIES_HZ
from gaitlive.domain.presentation.results import posturography
from gaitlive.report.drawing import LINES, legend, panels
from gaitlive.report.page import Block, Finding, Grid, Picture, Section
from gaitlive.report.visit import Visit
from gaitlive.stream.sites import SIDES, Side

_TITLE = "Posturography"
_DRAWN = {
    "head_rom_ml_mm": "Head sway, sideways, mm",
    "head_pelvis_gain": "Gain, head to pelvis",
    "head_pelvis_phase_deg": "Phase, head to pelvis, °",
}
_CAPTION = (
    "A gain of 1 means that the upper segment turns as far as the lower one. The study that this test "
    "follows publishes no normal values, and we have none: compare the person with their own earlier trials."
)


def section(visit: Visit) -> Section | None:
    summary = visit.summary.get("posturography", {})
    if not summary.get("trials"):
        return None
    features = summary["features"]
    series = {
        title: found
        for name, title in _DRAWN.items()
        if (found := {side: points for side in SIDES if (points := _points(features, f"{side}_{name}"))})
    }
    blocks: list[Block] = [Picture("", partial(_draw, series), 2.0)] if series else []
    blocks.append(Grid("", posturography.table(visit.state), _CAPTION))
    return Section(_TITLE, blocks, findings=[Finding(_TITLE, posturography.verdict(visit.state))])


def _points(features: dict[str, float | None], name: str) -> dict[float, float]:
    values = {hertz: features.get(f"{level}_{name}") for level, hertz in FREQUENCIES_HZ.items()}
    return {hertz: value for hertz, value in values.items() if value is not None}


def _draw(series: dict[str, dict[Side, dict[float, float]]], figure: Figure) -> None:
    for axes, (title, sides) in zip(panels(figure, len(series), 3), series.items(), strict=True):
        for side, points in sides.items():
            style: dict[str, Any] = LINES[side] | {"label": f"First turn to the {side}"}
            axes.plot(list(points), list(points.values()), **style, markersize=4)
        axes.update_datalim([(0.2, 0.0)])
        axes.autoscale_view()
        axes.set(title=title, xlabel="Platform, Hz", xticks=list(FREQUENCIES_HZ.values()), xlim=(0.17, 0.53))
    legend(figure)
