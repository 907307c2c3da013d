"""A therapist at the start screen, and emulated sensors that can be shaken and walked with."""

import math
from functools import cache
from itertools import count

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit, QPushButton, QScrollArea

from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.gui.start.controls import Prose
from gaitlive.gui.start.screen import StartScreen
from gaitlive.gui.widgets import ElidedText
from gaitlive.start.session import StartSession

PATIENCE_MS = 240_000
"""Long enough for the engine's first compilation on a busy machine."""


@cache
def walk_rows(site, rate_hz):
    rows = SimulatedWalk(SCENARIOS["healthy"], duration_s=30).rows(site)
    times_s = np.arange(rows[0, 0], rows[-1, 0], 1 / rate_hz)
    return np.column_stack([np.interp(times_s, rows[:, 0], column) for column in rows.T[1:]]).tolist()


class Worn:
    """An emulated sensor. Set ``doing`` to "rest", "shake" or the foot that it is to walk on."""

    def __init__(self, bench, driver, site="left_foot"):
        self.doing = "rest"
        self.rig = bench.attach(driver, site, self._rows({"movella_dot": 60, "ximu3": 200}[driver]))
        self.place = self.rig.block.get("address") or self.rig.block["port"]

    def _rows(self, rate_hz):
        stepped = count()
        for number in count():
            time_s, doing = number / rate_hz, self.doing
            swing = math.sin(25 * time_s)
            if doing == "rest":
                yield time_s, 0.0, 0.01 * swing, 9.81, 0.1 * swing, 0.0, 0.0
            elif doing == "shake":
                yield time_s, 15 * swing, 0.0, 9.81, 0.0, 300 * math.cos(25 * time_s), 0.0
            else:
                rows = walk_rows(doing, rate_hz)
                yield time_s, *rows[next(stepped) % len(rows)]


class Therapist:
    """Does only what a person can: reads, clicks and types."""

    def __init__(self, qtbot):
        self.qtbot, self.session = qtbot, StartSession()
        self.screen = StartScreen(self.session)
        self.screen.resize(1366, 700)
        with qtbot.waitActive(self.screen):
            self.screen.show()
            self.screen.activateWindow()
        self.screen.refresh()

    def leave(self):
        self.session.stop()
        self.waits_for(lambda: not self.session.running)
        self.screen.close()
        self.session.close()

    @property
    def page(self):
        return self.screen.page

    def seen(self, kind, within=None):
        QApplication.sendPostedEvents()
        return [each for each in (within or self.screen).findChildren(kind) if each.isVisible()]

    def reads(self, within=None):
        return " | ".join(label.text() for label in self.seen(QLabel, within))

    def waits_for(self, condition):
        """A condition, or words on the screen."""
        met = (lambda: condition in self.reads()) if isinstance(condition, str) else condition
        self.qtbot.waitUntil(lambda: bool(met()), timeout=PATIENCE_MS)

    def presses(self, *texts):
        for text in texts:
            (button,) = (each for each in self.seen(QPushButton) if each.text().split("\n")[0] == text)
            self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def keys(self, *keys):
        """Text or single keys, to whatever has the focus."""
        for key in keys:
            send = self.qtbot.keyClicks if isinstance(key, str) else self.qtbot.keyClick
            send(QApplication.focusWidget(), key)

    def field(self, label):
        (field,) = (each for each in self.seen(QLineEdit) if each.accessibleName() == label)
        return field

    def fills(self, label, text):
        self.field(label).setFocus()
        self.field(label).clear()
        self.field(label).insert(text)
        self.keys(Qt.Key.Key_Tab)

    def picks(self, dropdown, title):
        dropdown.setFocus()
        self.keys(Qt.Key.Key_Space)
        for key in (Qt.Key.Key_Home, *[Qt.Key.Key_Down] * dropdown.findText(title), Qt.Key.Key_Return):
            self.qtbot.keyClick(dropdown.view(), key)
        with self.qtbot.waitActive(self.screen):
            self.screen.activateWindow()
        assert dropdown.currentText() == title

    def misses(self):
        """What is cut short, or has to be scrolled to."""
        for _ in range(6):
            QApplication.sendPostedEvents()
        words = [each for each in (*self.seen(QLabel), *self.seen(QPushButton)) if each.text()]
        return [
            *(each.text() for each in words if _is_cut(each)),
            *(self.reads(area) for area in self.seen(QScrollArea) if _scrolls(area)),
        ]


def _is_cut(widget):
    if isinstance(widget, Prose):
        return widget.heightForWidth(widget.width()) > widget.height()
    return not isinstance(widget, ElidedText) and widget.width() < widget.sizeHint().width()


def _scrolls(area):
    return area.verticalScrollBar().maximum() or area.horizontalScrollBar().maximum()
