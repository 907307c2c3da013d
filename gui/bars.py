"""The rows above a view: the tabs, the buttons that mark a condition, and the instructions with the timer."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QSizePolicy, QWidget

from gaitlive.domain.clinical_scales import CLINICAL_SCALES
from gaitlive.domain.presentation.readouts import CONDITION_KEYS
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.activities import ACTIVITIES, Choice, timer
from gaitlive.gui.layout import column, row
from gaitlive.gui.widgets import Button, ElidedText, Paragraph, Text, set_tone
from gaitlive.stream.entries import CONDITION


class Tabs(QWidget):
    """Where there are too many for the room, each names its key only in its tip."""

    def __init__(self, choice: Choice, choose: Callable[[str], None]) -> None:
        super().__init__()
        self._choice = choice
        self.buttons = {
            name: Button(each.title, each.key, partial(choose, name), "tab")
            for name, each in ACTIVITIES.items()
        }
        for button in self.buttons.values():
            button.setCheckable(True)
        self._fitted: object = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setLayout(row(*self.buttons.values(), None, spacing_px=2))

    def refresh(self) -> None:
        offered, current = self._choice.offered(), self._choice.current()
        for name, button in self.buttons.items():
            button.setVisible(name in offered)
            button.setChecked(name == current)
        if (room := (offered, self.width(), self.font().pixelSize())) != self._fitted:
            self._fitted = room
            self._name_keys(True)
            if sum(self.buttons[name].sizeHint().width() + 2 for name in offered) > self.width():
                self._name_keys(False)

    def _name_keys(self, named: bool) -> None:
        for name, button in self.buttons.items():
            title, key, *_ = ACTIVITIES[name]
            button.show_text(title, with_key=named)
            button.setToolTip("" if named else key)


class EntryButtons(QWidget):
    """The condition in force stays pressed."""

    def __init__(self, state: TrialState, send: Send, type_in: Callable[[str], None]) -> None:
        super().__init__()
        self._state, self._send = state, send
        self.presets = {
            name: Button(
                (name or "none").split()[-1].capitalize(), key.upper(), partial(self._mark, name), "choice"
            )
            for key, name in CONDITION_KEYS.items()
        }
        self.other = Button("Other…", "M", partial(type_in, CONDITION), "choice")
        self.scores = Button("Scores…", "S", partial(type_in, next(iter(CLINICAL_SCALES))), "choice")
        for button in (*self.presets.values(), self.other):
            button.setCheckable(True)
        self.setLayout(
            row(
                Text("Condition ", "caption"),
                *self.presets.values(),
                self.other,
                Text("  "),
                self.scores,
                spacing_px=2,
            )
        )
        if state.read_only:
            self.hide()

    def refresh(self) -> None:
        state = self._state
        condition = state.entries.get(CONDITION)
        for name, button in self.presets.items():
            button.setChecked(name == condition)
            button.setEnabled(state.can_enter)
        self.other.setChecked(condition not in self.presets)
        for button in (self.other, self.scores):
            button.setEnabled(state.can_type)

    def _mark(self, name: str | None) -> None:
        self._state.enter(CONDITION, name, self._send)
        self.refresh()


class Guide(QWidget):
    """What to do in this activity, and its timer."""

    def __init__(self, state: TrialState) -> None:
        super().__init__()
        self._state = state
        self.instructions = Paragraph(min_lines=1)
        self.instructions.setObjectName("plain")
        self.caption, self.time = ElidedText(role="caption"), Text(role="title")
        self.setLayout(row((column(None, self.instructions, None, spacing_px=0), 1), self.caption, self.time))

    def refresh(self, name: str, remark: tuple[str, str] | None) -> None:
        """A ``remark``, with its tone, takes the place of the instructions."""
        text, tone = remark or (ACTIVITIES[name].instructions, "good")
        self.instructions.show_text(text)
        set_tone(self.instructions, tone)
        caption, time = timer(self._state, name)
        self.caption.setText(caption)
        self.time.setText(time)
        set_tone(self.time, "muted" if self._state.status(list(self._state.sensors)) == "stale" else "good")
