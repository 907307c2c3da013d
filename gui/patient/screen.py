"""The patient's full-screen window."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QWidget

from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.presentation.stimulation import STOP_KEYS
from gaitlive.gui.layout import column, row
from gaitlive.gui.patient.board import Board
from gaitlive.gui.patient.scoreboard import FeedbackFrame
from gaitlive.gui.theme import style_sheet
from gaitlive.gui.top_window import TopWindow
from gaitlive.gui.widgets import ElidedText, set_tone

STOPPING: dict[int, str] = {Qt.Key.Key_Space: STOP_KEYS[0], Qt.Key.Key_Escape: STOP_KEYS[1]}

_NUDGING: dict[int, str] = {Qt.Key.Key_Up: "harder", Qt.Key.Key_Down: "easier"}
_EMS = QSize(75, 42)
_LEAVING = (Qt.Key.Key_Escape, Qt.Key.Key_F11)


class PatientScreen(TopWindow):
    """It may hide the therapist's window and have the keyboard, so it answers the stop keys itself."""

    def __init__(self, state: TrialState, steer: Callable[[str, str], None]) -> None:
        super().__init__("Patient's screen", style_sheet, _EMS)
        self._state, self._steer = state, steer
        self.board, self.stimulation = Board(), ElidedText(role="remark")
        set_tone(self.stimulation, "alert")
        keys = ElidedText("Esc or a double click: leave.  Up, Down: harder, easier.", "caption")
        simulated = ElidedText("SIMULATED" * state.simulated, "heading")
        foot = row(keys, None, self.stimulation, simulated)
        foot.setContentsMargins(16, 2, 16, 4)
        self.setLayout(column((self.board, 1), foot, spacing_px=0))

    def show_beside(self, therapist: QWidget) -> None:
        """Fill another monitor and leave the keyboard where it is, or else cover the therapist's."""
        own = therapist.screen()
        screen = next((each for each in own.virtualSiblings() if each is not own), own)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, screen is not own)
        self.setScreen(screen)
        self.setGeometry(screen.geometry())
        self.showFullScreen()
        (self if screen is own else therapist).activateWindow()

    def refresh(self, picture: FeedbackFrame) -> None:
        self.board.show_picture(picture)
        armed = self._state.stimulation.may_be_armed and not self._state.ended
        self.stimulation.setText(" Stimulation is armed. Space stops it. " * armed)
        self.stimulation.setVisible(armed)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in STOPPING:
            self._state.stimulation.press(STOPPING[key])
        if event.isAutoRepeat():
            return
        if key in _LEAVING:
            self.close()
        elif key in _NUDGING:
            self._steer("nudge", _NUDGING[key])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.close()
