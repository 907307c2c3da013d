"""The start screen's frame: its steps, its messages, and which page is in front."""

import sys
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QWidget

from gaitlive.domain.presentation.readouts import participant_text
from gaitlive.gui.layout import column, row
from gaitlive.gui.start.activity_page import ActivityPage
from gaitlive.gui.start.controls import ENTER_KEYS, SPACING_PX, Action, Banner
from gaitlive.gui.start.home_page import HomePage
from gaitlive.gui.start.page import PageName, StartPage
from gaitlive.gui.start.participant_page import ParticipantPage
from gaitlive.gui.start.parts import StartSessionProtocol, StatusNote
from gaitlive.gui.start.running_page import RunningPage
from gaitlive.gui.start.sensors_page import SensorsPage
from gaitlive.gui.start.signals_page import SignalsPage
from gaitlive.gui.start.style import style_sheet
from gaitlive.gui.top_window import MIN_SIZE, TopWindow, start_qt
from gaitlive.gui.widgets import ElidedText, Text
from gaitlive.stream.errors import InputError

_REFRESH_MS = 100
_EMS = QSize(88, 46)
_ORDER: tuple[PageName, ...] = ("home", "participant", "sensors", "signals", "activity")
_STEPS = _ORDER[1:]


class StartScreen(TopWindow):
    def __init__(self, session: StartSessionProtocol) -> None:
        super().__init__("", style_sheet, _EMS)
        self.session = session
        self.front: PageName = "home"
        self.message, self._who = Banner(), ElidedText(role="heading")
        self.steps = {
            name: Action(f"{number}  {name.capitalize()}", partial(self._step_to, name), "stage")
            for number, name in enumerate(_STEPS, 1)
        }
        for step in self.steps.values():
            step.setCheckable(True)
        self.pages: dict[PageName, StartPage] = {
            "home": HomePage(self),
            "participant": ParticipantPage(self),
            "sensors": SensorsPage(self),
            "signals": SignalsPage(self),
            "activity": ActivityPage(self),
            "running": RunningPage(self),
        }
        self.forward, self._footer = Action("", self._go_forward, "main"), QWidget()
        home = Action("Home", partial(self.go, "home"))
        self._footer.setLayout(row(home, None, Action("Back", self._go_back), self.forward))
        header = row(Text("gaitlive", "title"), *self.steps.values(), None, self._who, spacing_px=SPACING_PX)
        layout = column(header, self.message, *((page, 1) for page in self.pages.values()), self._footer)
        layout.setContentsMargins(SPACING_PX, SPACING_PX, SPACING_PX, SPACING_PX)
        self.setLayout(layout)
        self.setMinimumSize(MIN_SIZE)
        QShortcut(QKeySequence("Ctrl+Q"), self).activated.connect(self.close)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self.go("home")

    @property
    def page(self) -> StartPage:
        return self.pages[self.front]

    def go(self, name: PageName) -> None:
        self.setFocus()  # A field that is being typed in is entered before its page goes.
        self.front = name
        self.tell(None)
        for other in sorted(self.pages, key=lambda other: other == name):
            self.pages[other].setVisible(other == name)
        for part in (*self.steps.values(), self._who, self._footer):
            part.setVisible(name in _STEPS)
        self._mark_step()
        self.forward.show_text("Start the trial" if name == _STEPS[-1] else "Next")
        self.forward.setFocus()
        self.page.enter()
        self.page.refresh()

    def tell(self, note: StatusNote | None) -> None:
        self.message.show_note(note)

    def attempt(self, action: Callable[[], object]) -> None:
        self.tell(None)
        try:
            action()
        except InputError as error:
            self.tell(StatusNote(str(error), "alert"))
        self.refresh()

    def refresh(self) -> None:
        try:
            news = self.session.poll(self.page.listens_to())
        except InputError as error:
            news = StatusNote(str(error), "alert")
        if bool(self.session.running) != (self.front == "running"):
            self._follow_trial()
        if news:
            self.tell(news)
        self._who.setText(participant_text(self.session.plan.participant))
        self.page.refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter goes on, though only its own button starts a trial. Esc goes back."""
        if self.front not in _STEPS or event.isAutoRepeat():
            return
        if event.key() == Qt.Key.Key_Escape:
            self._go_back()
        elif event.key() in ENTER_KEYS and self.front != _STEPS[-1]:
            self._go_forward()
        elif event.key() in ENTER_KEYS and self.page.commit():
            self.forward.setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.session.running:
            self.tell(StatusNote("A trial is under way. End it first.", "caution"))
            event.ignore()
        else:
            self._timer.stop()

    def _follow_trial(self) -> None:
        if self.session.running:
            self.go("running")
            return
        self.go("home")
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.raise_()
        self.activateWindow()

    def _mark_step(self) -> None:
        for name, step in self.steps.items():
            step.setChecked(name == self.front)

    def _step_to(self, name: PageName) -> None:
        if self.page.commit():
            self.go(name)
        self._mark_step()

    def _go_back(self) -> None:
        self.page.commit()
        self.go(_ORDER[_ORDER.index(self.front) - 1])

    def _go_forward(self) -> None:
        if self.front != _STEPS[-1]:
            self._step_to(_ORDER[_ORDER.index(self.front) + 1])
        elif self.page.commit():
            self.attempt(self.session.start)


def run_start_screen(
    session: StartSessionProtocol, told_to_stop: Callable[[], bool], explain: Callable[[BaseException], str]
) -> None:
    """Show the screen until it is closed or told to stop. Whatever goes wrong is explained on it."""
    start_qt()
    screen = StartScreen(session)
    screen.show_fitted()
    watch = QTimer(screen, interval=_REFRESH_MS)
    watch.timeout.connect(lambda: told_to_stop() and QApplication.exit())
    watch.start()
    usual_hook, sys.excepthook = (
        sys.excepthook,
        lambda _, error, __: screen.tell(StatusNote(explain(error), "alert")),
    )
    try:
        QApplication.exec()
    finally:
        sys.excepthook = usual_hook
        screen.hide()
