"""The pages that open over a view. They are part of the window, so that the stop keys keep working."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QGridLayout, QLineEdit

from gaitlive.domain.clinical_scales import CLINICAL_SCALES, ClinicalScale
from gaitlive.domain.clinical_tests import DISTANCE
from gaitlive.domain.pauses import PAUSED
from gaitlive.domain.presentation.readouts import Details
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.domain.targets import STEERING
from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.panels import VerdictPanel
from gaitlive.gui.table import TableView
from gaitlive.gui.widgets import Button, ElidedText, EvenCard, Paragraph, Text, set_tone
from gaitlive.stream.entries import CONDITION, MAX_NAMES, TAKE_BACK, checked_entry
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import SIDES, Side

_CONDITIONS = ("fast walking", "slow walking", "counting backwards", "carrying a tray", "with an aid")
_SCORES = CLINICAL_SCALES | {DISTANCE: ClinicalScale("Six-minute distance, as measured", 1, 1500, "m")}
_LABELS = ("cohort", "faller")
_TABLES = 2


class DetailsSheet(EvenCard):
    """What a flag or a result rests on, kept up to date."""

    def __init__(self, read: Callable[[], Details], close: Callable[[], None]) -> None:
        super().__init__()
        self._read, self._details = read, read()
        self.title, self.method = ElidedText(role="title"), Paragraph(min_lines=1)
        self.verdict = VerdictPanel(lambda: self._details.verdict, large=True, reason_lines=1)
        self.tables = [(ElidedText(role="heading"), TableView("Nothing yet")) for _ in range(_TABLES)]
        self._row = row(
            *(column(title, (table, 1), spacing_px=2) for title, table in self.tables), spacing_px=24
        )
        self.fill(
            row(
                (self.title, 1),
                Text("Press I for the next flag", "caption"),
                Button("Close", "Backspace", close, "choice"),
            ),
            self.verdict,
            self.method,
            (self._row, 1),
        )
        set_tone(self.method, "muted")

    def refresh(self) -> None:
        self._details = details = self._read()
        self.title.setText(details.title)
        self.verdict.refresh()
        self.method.show_text(details.method)
        tables = [*details.tables.items(), *[("", [])] * _TABLES]
        for index, ((title, view), (text, table)) in enumerate(zip(self.tables, tables, strict=False)):
            title.setText(text)
            view.show_table(table)
            title.setVisible(bool(text))
            view.setVisible(bool(text))
            self._row.setStretch(index, view.natural_width_px() if text else 0)


class EntriesSheet(EvenCard):
    """Where a condition, the clinical scores and any label are typed."""

    def __init__(self, state: TrialState, send: Send, close: Callable[[], None]) -> None:
        super().__init__()
        self._state, self._send, self._close = state, send, close
        self.fields: dict[str, QLineEdit] = {}
        self.remark = Paragraph(min_lines=2)
        self.new_name, self.new_value = _field("Another label"), _field("Its value")
        self.new_name.returnPressed.connect(self.new_value.setFocus)
        self.new_value.returnPressed.connect(self._add_label)
        self._scores, self._labels = QGridLayout(), QGridLayout()
        condition = self._add_field(CONDITION, "Type any name")
        presets = [Button(name.capitalize(), "", partial(self._mark, name), "choice") for name in _CONDITIONS]
        for name, scale in _SCORES.items():
            self._add_row(self._scores, name, scale.label, f"{scale.least:g} to {scale.most:g} {scale.unit}")
        self._show_labels()
        undo = [
            Button(f"Take back the last {side} grade", "", partial(self._take_back, side), "choice")
            for side in SIDES
            if f"{side}_foot" in state.sensors
        ]
        lists = row(
            (column(Text("Clinical scores", "heading"), self._scores, None), 1),
            (
                column(
                    Text("Labels, for models to learn from", "heading"),
                    self._labels,
                    row(self.new_name, self.new_value),
                    row(*undo),
                    None,
                ),
                1,
            ),
            spacing_px=32,
        )
        self.fill(
            row(
                Text("Condition, scores and labels", "title"),
                None,
                Button("Done", "", self._finish, "choice"),
            ),
            self.remark,
            row(Text("Condition", "heading"), (condition, 1)),
            row(*presets, None),
            Text(),
            (scrolling(lists), 1),
        )

    def begin(self, name: str) -> None:
        """Put the cursor in this entry's field."""
        self._say("Enter or Tab gives a value, and an emptied field withdraws it. Esc closes this page.")
        self.fields[name].setFocus()
        self.fields[name].selectAll()

    def refresh(self) -> None:
        self._show_labels()
        for name, field in self.fields.items():
            if not field.isModified() and field.text() != self._text_of(name):
                field.setText(self._text_of(name))

    def _show_labels(self) -> None:
        for name in (*_LABELS, *self._state.entries):
            if name not in (*self.fields, PAUSED) and not name.startswith(STEERING):
                self._add_row(self._labels, name, name.replace("_", " ").capitalize(), "not given")

    def _add_row(self, grid: QGridLayout, name: str, label: str, hint: str) -> None:
        place = grid.rowCount()
        grid.addWidget(ElidedText(label), place, 0)
        grid.addWidget(self._add_field(name, hint), place, 1)

    def _add_field(self, name: str, hint: str) -> QLineEdit:
        field = self.fields[name] = _field(hint)
        if name == CONDITION:
            field.returnPressed.connect(lambda: self._mark(field.text()))
        else:
            field.returnPressed.connect(lambda: self._submit(name) and self.focusNextChild())
            field.editingFinished.connect(lambda: self.isVisible() and self._submit(name))
        return field

    def _text_of(self, name: str) -> str:
        value = self._state.entries.get(name, "")
        return value if isinstance(value, str) else f"{value:g}"

    def _submit(self, name: str) -> bool:
        """Enter what has been typed in a field, if anything. Say whether the field now holds good."""
        field = self.fields[name]
        if field.isModified() and self._enter(name, field.text()):
            field.setModified(False)
        return not field.isModified()

    def _finish(self) -> None:
        if all(map(self._submit, self.fields)) and (not self.new_name.text() or self._add_label()):
            self._close()

    def _mark(self, condition: str) -> None:
        if self._enter(CONDITION, condition):
            self._close()

    def _take_back(self, side: Side) -> None:
        self._state.grade(side, None, self._send)
        for value in (side, None):
            self._state.enter(TAKE_BACK, value, self._send)
        self._say(f"The last grade of the {side} foot is taken back, and nothing learns from it.", "good")

    def _add_label(self) -> bool:
        if entered := self._enter(self.new_name.text(), self.new_value.text()):
            self.new_name.clear()
            self.new_value.clear()
            self.refresh()
        return entered

    def _enter(self, name: str, text: str) -> bool:
        try:
            entry = checked_entry(name, text)
            scale, value = _SCORES.get(entry.name), entry.value
            if (
                scale
                and value is not None
                and (isinstance(value, str) or not scale.least <= value <= scale.most)
            ):
                remedy = f"Give a number from {scale.least:g} to {scale.most:g}."
                raise InputError(scale.label, f"{text.strip()} is not a score", remedy)
            if entry.name not in self._state.entries and len(self._state.entries) >= MAX_NAMES:
                raise InputError(entry.name, f"a trial takes {MAX_NAMES} entries at most", "Withdraw one.")
            self._state.enter(entry.name, value, self._send)
        except InputError as error:
            self._say(f"Not entered. {error}", "refusal")
            return False
        label = scale.label if scale else entry.name
        self._say(
            f"Withdrawn: {label}." if value is None else f"Entered: {label}, {self._text_of(entry.name)}.",
            "good",
        )
        return True

    def _say(self, text: str, tone: str = "muted") -> None:
        self.remark.show_text(text)
        set_tone(self.remark, tone)


def _field(hint: str) -> QLineEdit:
    return QLineEdit(placeholderText=hint, maxLength=200)
