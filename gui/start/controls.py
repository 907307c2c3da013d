"""Controls that take the keyboard's focus, and text that wraps. All of it is plain text."""

from collections.abc import Callable, Mapping
from itertools import pairwise

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QFrame, QSizePolicy, QWidget

from gaitlive.gui.layout import Item, column, row
from gaitlive.gui.start.parts import StatusNote
from gaitlive.gui.tone_icon import ToneIcon
from gaitlive.gui.widgets import Button, EvenCard, Text, set_tone

ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
SPACING_PX = 12


class Action(Button):
    """A button that Tab reaches, and that Enter or the space bar presses."""

    def __init__(self, text: str, pressed: Callable[[], object], role: str = "action") -> None:
        super().__init__(text, "", pressed, role)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER_KEYS:
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self.click()


class Dropdown(QComboBox):
    """Titles for values. Scrolling past it changes nothing."""

    def __init__(self, titles: Mapping[str, str]) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(16)
        for value, title in titles.items():
            self.addItem(title, value)

    @property
    def value(self) -> str:
        return str(self.currentData())

    def show_value(self, value: str) -> None:
        """One that is not on offer is added."""
        if self.findData(value) < 0:
            self.addItem(value[:40], value)
        self.setCurrentIndex(self.findData(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Prose(Text):
    """Text that wraps at the width it is given."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, role)
        self.setWordWrap(True)
        policy = self.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
        self.setSizePolicy(policy)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())


class Banner(QFrame):
    """A note with its tone's colour and shape. With none, it takes no room. A small one does not wrap."""

    def __init__(self, *, small: bool = False) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.words = Text(role="note") if small else Prose(role="note")
        self._icon = ToneIcon(self.words)
        inside = row(self._icon, (self.words, 1), spacing_px=4 if small else 8)
        inside.setContentsMargins(*((4, 2, 4, 2) if small else (8, 6, 8, 6)))
        self.setLayout(inside)
        self.hide()

    def show_note(self, note: StatusNote | None) -> None:
        self.words.setText(note.text if note else "")
        self.setVisible(note is not None)
        if note:
            self._icon.show_tone(note.tone)
            set_tone(self, note.tone)
            set_tone(self.words, note.tone)


class Panel(EvenCard):
    """A roomy card."""

    def __init__(self, *parts: Item) -> None:
        super().__init__()
        layout = column(*parts, spacing_px=10)
        layout.setContentsMargins(16, SPACING_PX, 16, SPACING_PX)
        self.setLayout(layout)


def rule() -> QFrame:
    """A line across."""
    line = QFrame()
    line.setObjectName("rule")
    line.setFixedHeight(1)
    return line


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()


def tab_through(*widgets: QWidget) -> None:
    """Have Tab go from the first through the others, which were made later."""
    for before, after in pairwise(widgets):
        QWidget.setTabOrder(before, after)
