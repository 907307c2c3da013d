"""The view of a walk: a card for each foot, the clearance plots, and the gait screen beside them."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from gaitlive.gui import readouts
from gaitlive.gui.panels import FiguresCard, FlagPanel, NoticesCard, SensorsCard
from gaitlive.gui.plots import RECENT_CURVES, SignalPlot, ToePlot, TrendPlot, height_range_cm
from gaitlive.gui.state import TrialState, sites_of
from gaitlive.gui.widgets import Card, ElidedText, Text, column, row
from gaitlive.stream.messages import Elevation, Label
from gaitlive.stream.sites import SIDES, Side

_RATE_STEP_DEG_S = 200.0
_TREND_STEP_S = 10.0


class GradeButtons(QWidget):
    """Buttons and keys to enter or withdraw a foot's grade. The one in force stays pressed."""

    def __init__(self, state: TrialState, side: Side, send: Callable[[Label], None]) -> None:
        super().__init__()
        self._state, self._side, self._send = state, side, send
        self.buttons: dict[Elevation | None, QPushButton] = {}
        for key, level in readouts.GRADE_KEYS[side].items():
            button = self.buttons[level] = QPushButton(f"{(level or 'withdraw').capitalize()} [{key}]")
            button.setProperty("side", side)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # A stray space bar must not enter a grade.
            button.setCheckable(level is not None)
            button.clicked.connect(partial(self._enter, level))
            QShortcut(QKeySequence(key), button).activated.connect(button.click)
        self.setLayout(row(Text("Grade", "caption"), *((b, 1) for b in self.buttons.values()), spacing_px=4))
        if state.read_only:
            self.hide()

    def refresh(self) -> None:
        entered = self._state.feet[self._side].entered_grade
        can_grade = self._state.can_grade(self._side)
        for level, button in self.buttons.items():
            button.setChecked(level == entered)
            button.setEnabled(can_grade and (level or entered) is not None)

    def _enter(self, level: Elevation | None, _checked: bool = False) -> None:
        self._state.grade(self._side, level, self._send)
        self.refresh()


class _EvenCard(Card):
    """A card that takes its share of the width, whatever it holds."""

    def __init__(self, side: Side | None = None) -> None:
        super().__init__(side)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)


class WalkView(QWidget):
    """Everything under the header. `animate` moves the signals, and `refresh` does the rest."""

    def __init__(self, state: TrialState, send: Callable[[Label], None]) -> None:
        super().__init__()
        self._state = state
        self._drawn: object = None
        self._top_deg_s = 2 * _RATE_STEP_DEG_S
        self.clearance = {side: FlagPanel(state, "foot_clearance", side, large=True) for side in SIDES}
        self.elevation = {side: FlagPanel(state, "foot_elevation", side, large=False) for side in SIDES}
        self.grades = {side: GradeButtons(state, side, send) for side in SIDES}
        self.foot_status = {side: Text(role="caption") for side in SIDES}
        self.signals = {side: SignalPlot(side) for side in SIDES}
        self.toes = {side: ToePlot(side) for side in SIDES}
        self.toe_captions = {side: ElidedText(role="caption") for side in SIDES}
        self.trend = TrendPlot()
        self.gait_screen = FlagPanel(state, "fall_risk", None, large=True)
        self.figures, self.sensors, self.notices = FiguresCard(state), SensorsCard(state), NoticesCard(state)

        for panels in (self.clearance, self.elevation):
            panels["left"].reason.keep_level_with(panels["right"].reason)
        feet = column(
            row(*((self._flags_card(side), 1) for side in SIDES)),
            (row(*((self._signal_card(side), 1) for side in SIDES)), 4),
            (row((self._toe_card("left"), 3), (self._trend_card(), 4), (self._toe_card("right"), 3)), 5),
        )
        screen = Card()
        screen.fill(
            row(Text("Gait screen", "title"), None, Text("not a diagnosis", "caption")), self.gait_screen
        )
        self.setLayout(row((feet, 11), (column(screen, self.figures, self.sensors, (self.notices, 1)), 4)))

    def animate(self) -> None:
        state = self._state
        peak_deg_s = max(foot.rate_deg_s.max(initial=0) for foot in state.feet.values())
        if not self._top_deg_s / 3 < peak_deg_s <= self._top_deg_s:
            self._top_deg_s = _RATE_STEP_DEG_S * max(math.ceil(peak_deg_s / _RATE_STEP_DEG_S), 2)
        for side, plot in self.signals.items():
            plot.draw(state.feet[side], state.now_s or 0.0, self._top_deg_s, stale=self._is_stale(side))

    def refresh(self) -> None:
        for side in SIDES:
            status = readouts.foot_status(self._state, side)
            self.foot_status[side].setText(status)
            self.signals[side].placeholder.setText("" if len(self._state.feet[side].time_s) else status)
            self.clearance[side].refresh()
            self.elevation[side].refresh()
            self.grades[side].refresh()
        for panel in (self.gait_screen, self.figures, self.sensors, self.notices):
            panel.refresh()
        self._draw_strides()

    def _draw_strides(self) -> None:
        state = self._state
        stale = {side: self._is_stale(side) for side in SIDES}
        until_s = _TREND_STEP_S * max(math.ceil(state.elapsed_s / _TREND_STEP_S), 2)
        content = ([foot.stride_count for foot in state.feet.values()], stale, until_s)
        if content == self._drawn:
            return
        self._drawn = content
        recent = {side: list(foot.strides)[-1 - RECENT_CURVES :] for side, foot in state.feet.items()}
        heights_cm = [
            100 * toe_m for side in SIDES for stride in recent[side] for toe_m in stride.toe_curve_m
        ]
        for side in SIDES:
            self.toes[side].draw(recent[side], height_range_cm(heights_cm, step_cm=3), stale=stale[side])
            self.toe_captions[side].setText(readouts.clearance_text(state, side))
        self.trend.draw(state.feet, state.start_s or 0.0, until_s, stale)

    def _is_stale(self, side: Side) -> bool:
        return self._state.status(sites_of(side)) == "stale"

    def _flags_card(self, side: Side) -> Card:
        card = _EvenCard(side)
        card.fill(
            row(Text(f"{side.capitalize()} foot", "title", side), None, self.foot_status[side]),
            self.clearance[side],
            self.elevation[side],
            self.grades[side],
        )
        return card

    def _signal_card(self, side: Side) -> Card:
        card = _EvenCard()
        title = Text(f"{side.capitalize()} angular rate, °/s", "heading", side)
        card.fill(
            row(title, None, Text("stance", "stance"), Text("swing", "swing", side)), self.signals[side]
        )
        return card

    def _toe_card(self, side: Side) -> Card:
        card = _EvenCard()
        title = Text(f"{side.capitalize()} toe height in swing, cm", "heading", side)
        card.fill(title, self.toe_captions[side], self.toes[side])
        return card

    def _trend_card(self) -> Card:
        card = _EvenCard()
        key = row(
            Text("● left", side="left"),
            Text("▲ right", side="right"),
            Text("hollow: turning", "caption"),
            None,
        )
        card.fill(Text("Minimum toe clearance of each stride, cm", "heading"), key, self.trend)
        return card
