"""The window's frame: it polls, paces the drawing of its view, and takes the screenshot."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QBuffer, QEventLoop, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QResizeEvent, QShortcut
from PySide6.QtWidgets import QApplication, QFrame

from gaitlive.gui.panels import Header
from gaitlive.gui.preflight import qt_environment
from gaitlive.gui.state import TrialState
from gaitlive.gui.stimulation_card import StimulationCard
from gaitlive.gui.theme import style_sheet
from gaitlive.gui.walk_view import WalkView
from gaitlive.gui.widgets import GUTTER_PX, column
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Label, Message

_FRAME_MS = 33
_FRAMES_PER_REFRESH = 4
_SIZE = QSize(1600, 900)
_MIN_SIZE = QSize(1024, 600)
_LAYOUT_PASSES = 6


class Window(QFrame):
    """A trial's header and view. `finished` fires once the ended trial is drawn."""

    finished = Signal()
    closed = Signal()

    def __init__(
        self, state: TrialState, poll: Callable[[], list[Message]], send: Callable[[Label], None]
    ) -> None:
        super().__init__()
        self._state, self._poll = state, poll
        self._frames = 0
        self._text_px = 0
        self.header, self.view = Header(state), WalkView(state, send)
        self.stimulation = StimulationCard(state, self)
        self.setObjectName("window")
        self.setWindowTitle(f"{state.title} – gaitlive")
        self.setMinimumSize(_MIN_SIZE)
        layout = column(self.header, self.stimulation, (self.view, 1))
        layout.setContentsMargins(GUTTER_PX, GUTTER_PX, GUTTER_PX, GUTTER_PX)
        self.setLayout(layout)
        QShortcut(QKeySequence("Ctrl+Q"), self).activated.connect(self.close)
        self.timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self._frame)
        self.redraw()

    def redraw(self) -> None:
        """Bring everything up to date with the state."""
        self.header.refresh()
        self.stimulation.refresh()
        self.view.refresh()
        self.view.animate()

    def save_screenshot(self, path: Path) -> None:
        self.redraw()
        for _ in range(_LAYOUT_PASSES):  # Each pass lets a paragraph's new height climb one layout further.
            QApplication.sendPostedEvents()
        png = QBuffer()
        self.grab().save(png, "PNG")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(png.data().data())
        except OSError as error:
            cause = f"the screenshot cannot be written ({error.strerror})"
            raise InputError(path, cause, "Choose another place for it.") from None

    def resizeEvent(self, event: QResizeEvent) -> None:
        text_px = max(min(self.width() // 110, self.height() // 56), 9)
        if text_px != self._text_px:
            self._text_px = text_px
            self.setStyleSheet(style_sheet(text_px))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.timer.stop()
        self.closed.emit()

    def _frame(self) -> None:
        was_ended = self._state.ended
        self._state.update(self._poll())
        self._frames += 1
        if self._state.ended and not was_ended:
            self.redraw()
            self.finished.emit()
        elif self._frames % _FRAMES_PER_REFRESH == 0:
            self.redraw()
        else:
            self.stimulation.refresh()
            self.view.animate()


def run_window(
    state: TrialState,
    poll: Callable[[], list[Message]],
    send: Callable[[Label], None],
    *,
    screenshot: Path | None,
    stay_open: bool,
    offscreen: bool,
) -> None:
    """Run a window to its end, as `gaitlive.gui.show_window` describes."""
    os.environ.update(qt_environment(offscreen=offscreen))
    if QApplication.instance() is None:
        QApplication(["gaitlive"]).setStyle("Fusion")
    window = Window(state, poll, send)
    screen = window.screen().availableSize()
    window.resize(_SIZE if offscreen else _SIZE.boundedTo(screen))
    if window.size() != _SIZE:
        window.setWindowState(Qt.WindowState.WindowMaximized)
    window.show()
    window.timer.start()
    try:
        _run_until_done(window)
        if screenshot is not None:
            window.save_screenshot(screenshot)
        if stay_open and not offscreen and window.isVisible():
            _run_until_done(window)
    finally:
        window.close()


def _run_until_done(window: Window) -> None:
    """Handle events until the trial ends or the window closes.

    Qt prints an exception in a callback and carries on. Here it ends the wait and is raised, so that Ctrl-C
    works and a broken window does not stay up looking live.
    """
    loop = QEventLoop()
    errors: list[BaseException] = []

    def stop(_type: type[BaseException], error: BaseException, _traceback: TracebackType | None) -> None:
        errors.append(error)
        loop.quit()

    window.finished.connect(loop.quit)
    window.closed.connect(loop.quit)
    usual_hook, sys.excepthook = sys.excepthook, stop
    try:
        loop.exec()
    finally:
        sys.excepthook = usual_hook
    if errors:
        raise errors[0]
