"""Posturography: the segments as they turn, and the six conditions' features."""

from functools import partial

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.results import posturography
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.panels import VerdictPanel
from gaitlive.gui.plots.signals import CurvesPlot
from gaitlive.gui.views.base import TableCard, View, on_card
from gaitlive.gui.widgets import ElidedText


class PosturographyView(View):
    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        self.result = VerdictPanel(partial(posturography.verdict, state), large=True)
        self.features = TableCard(
            "Means over each condition's trials", partial(posturography.table, state), ""
        )
        self.curves = {site: CurvesPlot(state, "000") for site in posturography.SITES}
        self._parts = [self.result, self.features]
        cards = (
            (on_card(ElidedText(f"{readouts.site_name(site)} rotation, °/s", "heading"), plot), 1)
            for site, plot in self.curves.items()
        )
        self.setLayout(column(on_card(self.result), (row(*cards), 1), (self.features, 2)))

    def animate(self) -> None:
        peak_deg_s = max(self._state.traces[site].level.max(initial=0) for site in self.curves)
        for site, plot in self.curves.items():
            plot.draw(site, peak_deg_s)
