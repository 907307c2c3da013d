"""The heights of toe and heel through the swing."""

from bisect import bisect_left
from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gaitlive.domain.presentation import palette
from gaitlive.domain.strides import counts
from gaitlive.report.drawing import GUIDE, LINES, Array, legend, panels
from gaitlive.report.page import Note, Picture, Section
from gaitlive.report.visit import Visit
from gaitlive.stream.messages import CURVE_PERCENT
from gaitlive.stream.sites import FEET, Side

_TITLE = "Toe and heel curves"
_HEIGHT = "max_toe_height_m"
_SAME_STRIDE_S = 0.2
"""A spreadsheet may have rounded the times that tie a curve to its stride."""


def section(visit: Visit) -> Section | None:
    if not any(stride.site in FEET and counts(stride) for stride in visit.strides):
        return None
    heights_m = swings(visit)
    if not heights_m:
        why = "No straight stride has heights. Data quality says why."
        if any(visit.values(_HEIGHT, side) for side in FEET.values()):
            why = "curves.csv is missing or empty. Write the results again with gaitlive analyze."
        return Section(_TITLE, [Note(why)])
    tally = " and ".join(f"{len(curves)} {side}" for side, curves in heights_m.items())
    limit_m = visit.info.setup.get("flags", {}).get("toe_clearance_m")
    caption = f"The median of {tally} straight swings, and a band that holds 80% of them."
    if limit_m:
        caption += f" The dotted line is our own limit for the toe’s dip in mid-swing, {100 * limit_m:g} cm."
    return Section(_TITLE, [Picture("", partial(_draw, heights_m, limit_m), 2.3, caption)])


def swings(visit: Visit) -> dict[Side, Array]:
    """For each side, the toe's and the heel's heights by counting stride and by percent of its swing."""
    contacts_s = {
        site: [stride.initial_contact_s for stride in visit.strides_with(_HEIGHT, side) if counts(stride)]
        for site, side in FEET.items()
    }
    places = {float(percent): place for place, percent in enumerate(CURVE_PERCENT)}
    curves: defaultdict[tuple[str, float], Array] = defaultdict(lambda: np.full((len(places), 2), np.nan))
    for row in visit.rows("curves", ("site", "initial_contact_s", "percent", "toe_m", "heel_m")):
        if row["percent"] in places:
            curves[row["site"], row["initial_contact_s"]][places[row["percent"]]] = (
                row["toe_m"],
                row["heel_m"],
            )
    whole = {
        side: [
            curve
            for (own, time_s), curve in sorted(curves.items(), key=lambda item: item[0])
            if own == site and np.isfinite(curve).all() and _is_among(time_s, contacts_s[site])
        ]
        for site, side in FEET.items()
    }
    return {side: np.array(found) for side, found in whole.items() if found}


def _is_among(time_s: float, times_s: list[float]) -> bool:
    place = bisect_left(times_s, time_s - _SAME_STRIDE_S)
    return place < len(times_s) and times_s[place] <= time_s + _SAME_STRIDE_S


def _draw(heights_m: dict[Side, Array], limit_m: float | None, figure: Figure) -> None:
    for point, (axes, name) in enumerate(zip(panels(figure, 2, 2), ("Toe", "Heel"), strict=True)):
        for side, curves in heights_m.items():
            low, middle, high = 100 * np.percentile(curves[:, :, point], (10, 50, 90), axis=0)
            axes.fill_between(
                CURVE_PERCENT, low, high, color=palette.SWING_FILLS[side], alpha=0.8, linewidth=0
            )
            axes.plot(CURVE_PERCENT, middle, **LINES[side], markevery=5, markersize=4)
        axes.axhline(0, color=palette.STALE, linewidth=0.8)
        axes.set(title=f"{name} height, cm", xlabel="Swing, % from toe-off to contact", xlim=(0, 100))
    if limit_m:
        figure.axes[0].plot([30, 80], [100 * limit_m] * 2, **GUIDE)
    legend(figure)
