"""The walk test: how far it has got, and its features."""

from functools import partial

from gaitlive.domain.presentation.results import walk_test
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.panels import VerdictPanel
from gaitlive.gui.views.base import SignalsCard, TableCard, View, on_card

_EMPTY = "No pass yet"


class WalkTestView(View):
    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        self.result = VerdictPanel(partial(walk_test.verdict, state), large=True)
        self.signals = SignalsCard(state, ["lower_back"])
        self.timing = TableCard("Timing", partial(walk_test.temporal_table, state), _EMPTY)
        self.quality = TableCard("Trunk movement, medians", partial(walk_test.quality_table, state), _EMPTY)
        self.passes = TableCard("Passes", partial(walk_test.passes_table, state), _EMPTY, scrolls=True)
        self._parts = [self.result, self.signals, self.timing, self.quality, self.passes]
        tables = row((self.timing, 6), (self.quality, 9), (self.passes, 5))
        self.setLayout(column(on_card(self.result), (self.signals, 1), (tables, 1)))

    def animate(self) -> None:
        self.signals.animate()
