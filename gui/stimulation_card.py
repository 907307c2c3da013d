"""The window's strip for stimulation: its state, its buttons, and an adaptive channel's way to its goal."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton, QWidget

from gaitlive.gui.plots import StridePlot
from gaitlive.gui.state import TrialState
from gaitlive.gui.stimulation import ARM_KEY, CONFIRM_KEY, STOP_KEYS
from gaitlive.gui.widgets import Card, ElidedText, Paragraph, Text, column, row, set_tone

_MEASURES = {
    "foot_strike_angle_deg": ("foot-strike angle", "°", 1),
    "mid_swing_angle_deg": ("mid-swing angle", "°", 1),
    "min_toe_clearance_m": ("toe clearance", "cm", 100),
}


class StimulationCard(Card):
    """Hidden in a trial without triggers."""

    def __init__(self, state: TrialState, window: QWidget) -> None:
        super().__init__()
        self._state, self._stimulation = state, state.stimulation
        self.headline, self.text = Text(role="badge"), Paragraph(min_lines=2)
        self.arm, self.confirm = self._button("Arm [A]", ARM_KEY), self._button("Confirm [Y]", CONFIRM_KEY)
        self.stop = self._button("Stop [Space]", STOP_KEYS[0])
        keys = {"A": ARM_KEY, "Y": CONFIRM_KEY, "Space": STOP_KEYS[0], "Esc": STOP_KEYS[1]}
        for name, key in keys.items():
            QShortcut(QKeySequence(name), window).activated.connect(partial(self._press, key))
        buttons = (self.arm, self.confirm, self.stop) if self._stimulation.has_controls else ()
        head = row(Text("Stimulation", "title"), self.headline, None, *buttons)
        whole = row((column(head, (self.text, 1), spacing_px=4), 1), spacing_px=16)
        if goal := self._stimulation.goal:
            name, unit, self._scale = _MEASURES[goal.measure]
            self.values, self.intensities = (
                StridePlot(goal.side, self._scale * goal.target),
                StridePlot(goal.side),
            )
            title = f"{goal.side.capitalize()} {name}, {unit}; target {self._scale * goal.target:g}"
            for text, plot in (
                (title, self.values),
                (f"Intensity of channel {goal.channel}, %", self.intensities),
            ):
                whole.addLayout(column(ElidedText(text, "heading"), (plot, 1), spacing_px=0), 1)
        self._drawn: object = None
        self.fill(whole)

    def refresh(self) -> None:
        stimulation, ended = self._stimulation, self._state.ended
        self.setVisible(stimulation.shown)
        if not stimulation.shown:
            return
        headline, tone, detail = stimulation.reading(ended=ended)
        self.headline.setText(headline)
        set_tone(self.headline, tone)
        self.text.show_text(f"{'    '.join(stimulation.channel_lines(ended=ended))}\n{detail}".strip())
        self.arm.setEnabled(stimulation.can_arm and not ended)
        self.confirm.setEnabled(stimulation.confirming and not ended)
        self.stop.setEnabled(not ended)
        if stimulation.goal:
            self._draw()

    def _draw(self) -> None:
        values, bursts = self._stimulation.values, self._stimulation.bursts
        if (latest := [each[-1] for each in (values, bursts) if each]) != self._drawn:
            self._drawn, start_s = latest, self._state.start_s or 0.0
            for plot, points, scale in ((self.values, values, self._scale), (self.intensities, bursts, 100)):
                plot.draw([time_s - start_s for time_s, _ in points], [scale * value for _, value in points])

    def _button(self, text: str, key: str) -> QPushButton:
        button = QPushButton(text)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # The space bar must never press Arm.
        button.pressed.connect(partial(self._press, key))
        return button

    def _press(self, key: str) -> None:
        self._stimulation.press(key)
        self.refresh()
