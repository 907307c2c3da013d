"""Typing in a sensor that no search can find."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.start.controls import Action, Banner, Dropdown, Prose, discard, tab_through
from gaitlive.gui.start.form import Form
from gaitlive.gui.start.parts import SensorManagerProtocol, StatusNote
from gaitlive.gui.widgets import Text
from gaitlive.stream.errors import InputError


class Adding(QWidget):
    def __init__(self, sensor_manager: SensorManagerProtocol, done: Callable[[], object]) -> None:
        super().__init__()
        self._sensor_manager, self._done = sensor_manager, done
        self.driver, self.form, self.refusal = Dropdown(sensor_manager.drivers()), Form([]), Banner()
        self.driver.setAccessibleName("Kind of sensor")
        self.driver.currentIndexChanged.connect(self._show_form)
        self._fields = column(self.form, None)
        self._add, cancel = Action("Add", self.add, "main"), Action("Cancel", done)
        self.setLayout(
            column(
                Text("Add a sensor by hand", "title"),
                Prose("For one that a search cannot find, such as a treadmill on the network."),
                row(Text("Kind", "heading"), (self.driver, 1)),
                (scrolling(self._fields), 1),
                self.refusal,
                row(None, self._add, cancel),
            )
        )

    def begin(self) -> None:
        self._show_form()
        self.driver.setFocus()

    def add(self) -> None:
        try:
            self._sensor_manager.add(self.driver.value, self.form.texts())
        except InputError as error:
            self.refusal.show_note(StatusNote(f"{error.cause}. {error.remedy}", "alert"))
        else:
            self._done()

    def _show_form(self) -> None:
        discard(self.form)
        try:
            self.form = Form(self._sensor_manager.link_fields(self.driver.value), columns=2)
        except InputError as error:
            self.form = Form([])
            self.refusal.show_note(StatusNote(str(error), "alert"))
        else:
            self.refusal.show_note(None)
        self._fields.insertWidget(0, self.form)
        tab_through(self.driver, *self.form.inputs.values(), self._add)
