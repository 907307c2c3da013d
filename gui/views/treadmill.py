"""A treadmill trial: whether the data are good, the butterfly, the forces, symmetry and the conditions."""

import math
from functools import partial

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.results import symmetry, treadmill
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.panels import VerdictPanel
from gaitlive.gui.plots.butterfly import ButterflyPlot
from gaitlive.gui.plots.strides import Point, TrendPlot
from gaitlive.gui.views.base import ConditionsCard, SignalsCard, View, on_card, sides_card, stride_news
from gaitlive.gui.widgets import ElidedText, EvenCard, Text
from gaitlive.stream.sites import SIDES, Side


class SymmetryCard(EvenCard):
    """Each pair of steps against the target band. Its mark is that of the longer side."""

    def __init__(self, state: TrialState, measure: str) -> None:
        super().__init__()
        self._state, self._measure, self._band = state, measure, symmetry.BANDS_PERCENT[measure]
        self._drawn: object = None
        self.verdict = VerdictPanel(
            partial(symmetry.verdict, state, measure, treadmill.KINDS), reason_lines=0
        )
        self.plot = TrendPlot(state, band=self._band)
        caption = ElidedText(f"L − R, %; target ±{self._band:g}", "caption")
        self.fill(row(Text(MEASURES[measure].name, "heading"), (caption, 1)), self.verdict, (self.plot, 1))

    def refresh(self) -> None:
        state = self._state
        self.verdict.refresh()
        if (content := stride_news(state, self.plot)) == self._drawn:
            return
        self._drawn = content
        kind = state.best_of(treadmill.KINDS) or treadmill.KINDS[0]
        points: dict[Side, list[Point]] = {side: [] for side in SIDES}
        for time_s, percent in symmetry.pairs(state.legs[kind], self._measure):
            points["left" if percent >= 0 else "right"].append(Point(time_s, percent))
        shown = self.plot.draw(points, dict.fromkeys(SIDES, state.is_stale(kind)))
        reach = 5 * math.ceil(max([1.6 * self._band, *map(abs, shown)]) / 5) + 1
        self.plot.set_range((-reach, reach))
        self.plot.placeholder.setText("" if shown else "Not measured" if state.walk_s else "No strides")


class ButterflyCard(EvenCard):
    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self._drawn: object = None
        self.plot, self.crossing = ButterflyPlot(), ElidedText(role="caption")
        self.fill(
            row(Text("Butterfly, cm", "heading"), None, ElidedText("bold: mean; ×: crossings", "caption")),
            (self.plot, 1),
            row(
                Text("← left", side="left"),
                None,
                Text("forward is up", "caption"),
                None,
                Text("right →", side="right"),
            ),
            self.crossing,
        )

    @property
    def _kind(self) -> str:
        """The one plate comes first, since two belts need not share their axes."""
        return "treadmill" if self._state.worn("treadmill") else "belt"

    def animate(self) -> None:
        state, sites = self._state, sites_of(None, self._kind)
        live = all(state.status([site]) == "live" for site in sites)
        newest_s = min(state.sensors[site].newest_s or 0.0 for site in sites) if live else None
        self.plot.draw_trail(state.butterflies[self._kind], newest_s)

    def refresh(self) -> None:
        state, kind = self._state, self._kind
        stale = any(state.is_stale(kind, side) for side in SIDES)
        if (content := (kind, stale, state.legs[kind]["right"].stride_count)) != self._drawn:
            self._drawn = content
            self.plot.draw_strides(state.butterflies[kind], stale=stale)
        crossing = treadmill.crossing_text(state)
        self.crossing.setText(crossing and f"Crossing: {crossing}")
        empty = "No centre of pressure" if state.walk_s or state.ended else "Waiting for strides"
        self.plot.placeholder.setText("" if state.butterflies[kind].cycles_m else empty)


class TreadmillView(View):
    """Insoles give neither a butterfly nor a step length, so they get a table of both sides."""

    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        has_plate = bool(state.worn("treadmill", "belt"))
        self.quality = VerdictPanel(
            partial(treadmill.verdict, state), partial(treadmill.details, state), reason_lines=1
        )
        self.signals, self.conditions = SignalsCard(state, treadmill.KINDS), ConditionsCard(state)
        self.butterfly = ButterflyCard(state) if has_plate else None
        self.symmetries = [SymmetryCard(state, "step_length_m")] if has_plate else []
        self.symmetries.append(SymmetryCard(state, "stance_time_s"))
        middle = self.butterfly or sides_card(state)
        self._parts = [self.quality, self.signals, self.conditions, *self.symmetries, middle]
        left = column(on_card(self.quality), (middle, 1), (self.conditions, 0 if has_plate else 1))
        right = column((self.signals, 1), (row(*((each, 1) for each in self.symmetries)), 1))
        self.setLayout(row((left, 6), (right, 7)))

    def animate(self) -> None:
        self.signals.animate()
        if self.butterfly:
            self.butterfly.animate()
