"""Opening the window, and handling its events until it is done."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEventLoop

from gaitlive.domain.presentation.controls import Controls
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.preflight import qt_environment
from gaitlive.gui.top_window import start_qt
from gaitlive.gui.window import Window
from gaitlive.stream.messages import Message


def run_window(
    state: TrialState,
    poll: Callable[[], list[Message]],
    send: Send,
    *,
    activity: str | None,
    controls: Controls | None,
    screenshot: Path | None,
    stay_open: bool,
    offscreen: bool,
) -> None:
    """Run a window to its end, as `gaitlive.gui.show_window` describes."""
    os.environ.update(qt_environment(offscreen=offscreen))
    # A trial begins at its window's first poll, and a walk's first stride takes longer than what follows.
    early = [] if offscreen else [poll()]
    start_qt()
    window = Window(state, lambda: early.pop() if early else poll(), send, activity, controls)
    window.show_fitted(offscreen=offscreen)
    window.timer.start()
    try:
        _run_until_done(window)
        if screenshot is not None:
            window.save_screenshot(screenshot)
        stays = stay_open or (window.buttons.stopped and screenshot is None)
        if stays and not offscreen and window.isVisible():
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
