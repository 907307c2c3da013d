"""The Timed Up and Go: how far a test has got, and what the tests so far say."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.results import tug
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.panels import VerdictPanel
from gaitlive.gui.plots.signals import CurvesPlot
from gaitlive.gui.views.base import TableCard, View, side_key
from gaitlive.gui.widgets import ElidedText, EvenCard, Text, set_tone


class TugView(View):
    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        self._site = next(iter(state.worn(*tug.SITES)), tug.SITES[0])
        self.result = VerdictPanel(partial(tug.verdict, state), large=True, reason_lines=1)
        self.steps = [Text(role="step") for _ in tug.steps(state)]
        for step in self.steps:
            step.setAlignment(Qt.AlignmentFlag.AlignCenter)
            step.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.curve = CurvesPlot(state, "000")
        self.tests = TableCard("Tests", partial(tug.tests_table, state), "No test yet", scrolls=True)
        self.scales = TableCard(
            "Clinical scales", partial(tug.scales_table, state), "No score has been entered"
        )
        self.items = TableCard(
            "Fall-risk scale", partial(tug.items_table, state), "The items are rated after the first test."
        )
        self._parts = [self.result, self.tests, self.scales, self.items]
        head = EvenCard()
        head.fill(self.result, row(*((step, 1) for step in self.steps), spacing_px=4))
        signal = EvenCard()
        title = ElidedText(f"{readouts.site_name(self._site)} rotation, °/s", "heading")
        signal.fill(row((title, 1), side_key(Text("contact", "caption"))), self.curve)
        left = column((signal, 1), (self.tests, 1), self.scales)
        self.setLayout(column(head, (row((left, 2), (self.items, 3)), 1)))

    def animate(self) -> None:
        self.curve.draw(self._site)

    def refresh(self) -> None:
        super().refresh()
        self.items.caption.setText(tug.marks_text(self._state))
        for label, (text, tone) in zip(self.steps, tug.steps(self._state), strict=True):
            label.setText(text)
            set_tone(label, tone)
