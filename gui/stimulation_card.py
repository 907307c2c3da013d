"""The window's strip for stimulation, which stays in sight in every view."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.presentation.stimulation import ARM_KEY, CONFIRM_KEY, STOP_KEYS
from gaitlive.gui.layout import row
from gaitlive.gui.widgets import Card, Paragraph, Text, set_tone


class Currents(Text):
    """Each channel's current against its limit, to be read from across the room. It is never cut."""

    def __init__(self) -> None:
        super().__init__(role="figure")
        self.setWordWrap(True)

    def show_currents(self, currents: list[str]) -> None:
        self.setText("     ".join(each.replace(" ", "\N{NO-BREAK SPACE}") for each in currents))
        self.setVisible(bool(currents))


class StimulationCard(Card):
    """Hidden in a trial without triggers. It owns Esc, since Qt gives a key with two owners to neither."""

    escaped = Signal()

    def __init__(self, state: TrialState, window: QWidget) -> None:
        super().__init__()
        self._state = state
        self.always_shows_currents = False
        """If not, it shows them only while it asks whether to arm."""
        self.headline, self.text = Text(role="badge"), Paragraph(min_lines=2)
        self.arm, self.confirm = self._button("Arm [A]", ARM_KEY), self._button("Confirm [Y]", CONFIRM_KEY)
        self.stop = self._button("Stop the current [Space]", STOP_KEYS[0])
        self.stop.setObjectName("stop")
        keys = {"A": ARM_KEY, "Y": CONFIRM_KEY, "Space": STOP_KEYS[0], "Esc": STOP_KEYS[1]}
        for name, key in keys.items():
            QShortcut(QKeySequence(name), window).activated.connect(partial(self._press, key))
        buttons = (self.arm, self.confirm, self.stop) if state.stimulation.has_controls else ()
        self.currents = Currents()
        self.fill(row(Text("Stimulation", "title"), self.headline, (self.text, 1), *buttons), self.currents)

    def refresh(self) -> None:
        stimulation, ended = self._state.stimulation, self._state.ended
        self.setVisible(stimulation.shown)
        if not stimulation.shown:
            return
        if stimulation.may_be_armed and (menu := QApplication.activePopupWidget()):
            menu.close()  # While it is open, it takes every key.
        headline, tone, detail = stimulation.reading(ended=ended)
        self.headline.setText(headline)
        set_tone(self.headline, tone)
        large = stimulation.confirming or self.always_shows_currents
        currents = stimulation.currents(ended=ended) if large else []
        self.currents.show_currents(currents)
        small = [] if currents else stimulation.channel_lines(ended=ended)
        self.text.show_text(f"{'    '.join(small)}\n{detail}".strip())
        self.arm.setEnabled(stimulation.can_arm and not ended)
        self.confirm.setEnabled(stimulation.confirming and not ended)
        self.stop.setEnabled(not ended)
        set_tone(self.stop, "alert" if stimulation.may_be_armed and not ended else "muted")

    def _button(self, text: str, key: str) -> QPushButton:
        button = QPushButton(text)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # The space bar must never press Arm.
        button.pressed.connect(partial(self._press, key))
        return button

    def _press(self, key: str) -> None:
        self._state.stimulation.press(key)
        self.refresh()
        if key == STOP_KEYS[1]:
            self.escaped.emit()
