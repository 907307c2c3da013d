"""Walking with sensors on the feet: a card for each foot, and the clearance plots."""

from functools import partial

from PySide6.QtWidgets import QWidget

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.panels import flag_panel
from gaitlive.gui.plots.signals import PhasePlot, steady_top
from gaitlive.gui.plots.strides import RECENT_CURVES, ToePlot, height_range_cm
from gaitlive.gui.views.base import ConditionsCard, TrendCard, View
from gaitlive.gui.widgets import Button, Card, ElidedText, EvenCard, Text
from gaitlive.stream.messages import Elevation
from gaitlive.stream.sites import SIDES, Side

_RATE_STEP_DEG_S = 200.0


class GradeButtons(QWidget):
    """Buttons and keys to enter or withdraw a foot's grade. The one in force stays pressed."""

    def __init__(self, state: TrialState, side: Side, send: Send) -> None:
        super().__init__()
        self._state, self._side, self._send = state, side, send
        self.buttons: dict[Elevation | None, Button] = {}
        for key, level in readouts.GRADE_KEYS[side].items():
            button = Button((level or "withdraw").capitalize(), key, partial(self._enter, level))
            button.setProperty("side", side)
            button.setCheckable(level is not None)
            self.buttons[level] = button
        self.setLayout(row(Text("Grade", "caption"), *((b, 1) for b in self.buttons.values()), spacing_px=4))
        if state.read_only:
            self.hide()

    def refresh(self) -> None:
        entered = self._state.grades[self._side]
        can_grade = self._state.can_grade(self._side)
        for level, button in self.buttons.items():
            button.setChecked(level == entered)
            button.setEnabled(can_grade and (level or entered) is not None)

    def _enter(self, level: Elevation | None) -> None:
        self._state.grade(self._side, level, self._send)
        self.refresh()


class FootCard(EvenCard):
    """A foot's two flags, and the buttons to grade it."""

    def __init__(self, state: TrialState, side: Side, send: Send) -> None:
        super().__init__(side)
        self._state, self._side = state, side
        self.status = Text(role="caption")
        self.clearance = flag_panel(state, "foot_clearance", side, large=True)
        self.elevation = flag_panel(state, "foot_elevation", side, title="Foot elevation")
        self.grades = GradeButtons(state, side, send)
        head = row(Text(f"{side.capitalize()} foot", "title", side), None, self.status)
        self.fill(head, self.clearance, self.elevation, self.grades)

    def refresh(self) -> None:
        self.status.setText(readouts.leg_status(self._state, self._side))
        for part in (self.clearance, self.elevation, self.grades):
            part.refresh()


def foot_cards(state: TrialState, send: Send) -> dict[Side, FootCard]:
    """Both cards, with their rows in line."""
    left, right = (FootCard(state, side, send) for side in SIDES)
    left.clearance.reason.keep_level_with(right.clearance.reason)
    left.elevation.reason.keep_level_with(right.elevation.reason)
    return {"left": left, "right": right}


class FeetView(View):
    def __init__(self, state: TrialState, send: Send) -> None:
        super().__init__(state, send)
        self._drawn: object = None
        self._top_deg_s = 2 * _RATE_STEP_DEG_S
        self.feet = foot_cards(state, send)
        self.signals = {side: PhasePlot(side) for side in SIDES}
        self.toes = {side: ToePlot(side) for side in SIDES}
        self.toe_captions = {side: ElidedText(role="caption") for side in SIDES}
        self.trend = TrendCard(state, "min_toe_clearance_m", 2)
        self.ankle = TrendCard(state, "ankle_rom_deg", 10)
        self.conditions = ConditionsCard(state)
        trends = [self.trend, self.ankle] if state.worn("shank") else [self.trend]
        self._parts = [*self.feet.values(), *trends, self.conditions]
        left, right = map(self._signal_card, SIDES)
        self.setLayout(
            column(
                row(*((card, 1) for card in self.feet.values())),
                (row((left, 5), (self.conditions, 8), (right, 5)), 4),
                (
                    row(
                        (self._toe_card("left"), 6),
                        *((card, 7) for card in trends),
                        (self._toe_card("right"), 6),
                    ),
                    5,
                ),
            )
        )

    def animate(self) -> None:
        state = self._state
        peak_deg_s = max(foot.trace.level.max(initial=0) for foot in state.feet.values())
        self._top_deg_s = steady_top(self._top_deg_s, peak_deg_s, _RATE_STEP_DEG_S)
        for side, plot in self.signals.items():
            plot.draw(
                state.feet[side], state.now_s or 0.0, self._top_deg_s, stale=state.is_stale("foot", side)
            )

    def refresh(self) -> None:
        super().refresh()
        state = self._state
        self.conditions.setVisible(bool(self.conditions.table.rows))
        for side, foot in state.feet.items():
            self.signals[side].placeholder.setText(
                "" if len(foot.trace.time_s) else self.feet[side].status.text()
            )
        content = [(foot.stride_count, state.is_stale("foot", side)) for side, foot in state.feet.items()]
        if content != self._drawn:
            self._drawn = content
            self._draw_toes()

    def _draw_toes(self) -> None:
        state = self._state
        recent = {side: list(foot.strides)[-1 - RECENT_CURVES :] for side, foot in state.feet.items()}
        heights_cm = [
            100 * toe_m for side in SIDES for stride in recent[side] for toe_m in stride.toe_curve_m
        ]
        range_cm = height_range_cm(heights_cm, step_cm=3)
        for side in SIDES:
            self.toes[side].draw(recent[side], range_cm, stale=state.is_stale("foot", side))
            self.toe_captions[side].setText(readouts.clearance_text(state, side))

    def _signal_card(self, side: Side) -> Card:
        card = EvenCard()
        title = ElidedText(f"{side.capitalize()} rotation, °/s", "heading", side)
        card.fill(
            row((title, 1), Text("stance", "stance"), Text("swing", "swing", side), spacing_px=4),
            self.signals[side],
        )
        return card

    def _toe_card(self, side: Side) -> Card:
        card = EvenCard()
        title = ElidedText(f"{side.capitalize()} toe in swing, cm", "heading", side)
        card.fill(title, self.toe_captions[side], self.toes[side])
        return card
