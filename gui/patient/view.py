"""The therapist's tab for feedback: the controls, the patient's picture small, and the course so far."""

import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import Cell, Table
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.domain.targets import TARGETS
from gaitlive.gui.layout import column, row
from gaitlive.gui.patient.board import Board
from gaitlive.gui.patient.coach import Coach
from gaitlive.gui.patient.scoreboard import Run, Scoreboard, band_text, value_text
from gaitlive.gui.patient.steering import Steering
from gaitlive.gui.plots.base import colour
from gaitlive.gui.plots.strides import Point, TrendPlot
from gaitlive.gui.views.base import TableCard, View, on_card, side_key
from gaitlive.gui.widgets import ElidedText, EvenCard
from gaitlive.stream.sites import SIDES, Side

_ROWS = ("", "Baseline", "Target", "Hits", "Sensor")


class FeedbackView(View):
    def __init__(self, state: TrialState, send: Send, coach: Coach) -> None:
        super().__init__(state, send)
        self._scoreboard = scoreboard = coach.scoreboard
        self.steering, self.board, self.course = (
            Steering(state, coach),
            Board(),
            CourseCard(state, scoreboard),
        )
        self.scores = TableCard("Since the baseline", lambda: _scores(scoreboard), "Feedback is off")
        self._parts = [self.steering, self.course, self.scores]
        now = column((on_card(self.board), 1), self.scores)
        self.setLayout(column(self.steering, (row((now, 4), (self.course, 3)), 1)))

    def animate(self) -> None:
        self.board.show_picture(self._scoreboard.picture(for_patient=False))


class CourseCard(EvenCard):
    """Each judged stride and the target over time. A symmetry takes the place of the right, in black."""

    def __init__(self, state: TrialState, scoreboard: Scoreboard) -> None:
        super().__init__()
        self._state, self._scoreboard = state, scoreboard
        self._drawn: object = None
        self.title, self.plot = ElidedText(role="heading"), TrendPlot(state)
        self.targets = {side: pg.PlotCurveItem(connect="pairs") for side in SIDES}
        self.plot.add(*self.targets.values())
        self._sides = QWidget()
        self._sides.setLayout(side_key())
        key = row(ElidedText("Hollow: miss. Line: target.", "caption"), None, self._sides)
        self.fill(self.title, key, self.plot)

    def refresh(self) -> None:
        scoreboard, runs = self._scoreboard, self._scoreboard.runs
        stale = bool(scoreboard.halt) and not self._state.ended
        content = runs, [scoreboard.score(run) for run in runs], self.plot.span_s(), stale
        if content == self._drawn:
            return
        self._drawn = content
        points: dict[Side, list[Point]] = {side: [] for side in SIDES}
        for curve in self.targets.values():
            curve.clear()
        levels = []
        for run in runs:
            side: Side = run["side"] or "right"
            results = scoreboard.results(run)
            points[side] = [Point(r.initial_contact_s, r.measured, r.result != "hit") for r in results]
            if results:
                levels += self._draw_target(run, side, results[-1].detected_at_s, stale)
        values = [*self.plot.draw(points, dict.fromkeys(SIDES, stale)), *levels]
        measure = TARGETS[runs[0]["measure"]] if runs else None
        self._sides.setVisible(any(run["side"] for run in runs))
        if measure and measure.is_symmetry:
            self.plot.filled["right"].setBrush(colour(None, stale))
            self.plot.hollow["right"].setPen(colour(None, stale))
        margin = measure.step if measure else 1
        self.plot.set_range((min(values, default=0) - margin, max(values, default=4) + margin))
        self.plot.placeholder.setText("" if values else "No strides judged")
        sign = ", left − right" if measure and measure.is_symmetry else ""
        self.title.setText(f"{measure.title}{sign}, {measure.unit}" if measure else "Strides and target")

    def _draw_target(self, run: Run, side: Side, until_s: float, stale: bool) -> list[float]:
        """Draw the band's near edge, or both of a symmetry's, and return the levels."""
        changes = run["targets"]
        ends_s = [*(change["time_s"] for change in changes[1:]), until_s]
        corners = [
            (self._state.since_start_s(time_s), change[edge])
            for change, end_s in zip(changes, ends_s, strict=True)
            for edge in (("low",) if run["side"] else ("low", "high"))
            for time_s in (change["time_s"], max(end_s, change["time_s"]))
        ]
        levels = [level for _, level in corners]
        pen = pg.mkPen(colour(run["side"], stale), width=2)
        self.targets[side].setData([time_s for time_s, _ in corners], levels, pen=pen, connect="pairs")
        return levels


def _scores(scoreboard: Scoreboard) -> Table:
    columns = [_column(scoreboard, run) for run in scoreboard.runs]
    return [list(cells) for cells in zip(_ROWS, *columns, strict=True)] if columns else []


def _column(scoreboard: Scoreboard, run: Run) -> list[str | Cell]:
    measure, (hits, judged) = TARGETS[run["measure"]], scoreboard.score(run)
    target = run["targets"][-1] if run["targets"] else None
    return [
        Cell((run["side"] or "both legs").capitalize(), side=run["side"]),
        value_text(measure, run["baseline"]["value"]) if run["baseline"] else UNKNOWN,
        band_text(measure, target["low"], target["high"]) if target else UNKNOWN,
        f"{hits} of {judged}, {hits / judged:.0%}" if judged else UNKNOWN,
        readouts.KIND_NAMES.get(run["from"], run["from"]) or UNKNOWN,
    ]
