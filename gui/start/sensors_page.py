"""Finding the sensors, and saying which is where."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from gaitlive.gui.layout import column, row, scrolling
from gaitlive.gui.start.adding import Adding
from gaitlive.gui.start.body import Body
from gaitlive.gui.start.controls import ENTER_KEYS, SPACING_PX, Banner, Panel, discard, tab_through
from gaitlive.gui.start.page import PageFrame, StartPage
from gaitlive.gui.start.parts import ListedSensor, StatusNote
from gaitlive.gui.start.sensor_row import ListedSensorRow
from gaitlive.gui.widgets import Text

_HOW_TO_FIND = StatusNote("Switch the sensors on, or plug them in. Then press Find sensors.")
_HOW_TO_PLACE = StatusNote("Press a site, then shake its sensor. Or choose each sensor's site in the list.")


class SensorsPage(StartPage):
    def __init__(self, frame: PageFrame) -> None:
        super().__init__(frame)
        self._sensor_manager = sensor_manager = self._session.sensor_manager
        self.rows: dict[str, ListedSensorRow] = {}
        self._listed: list[tuple[str, str, tuple[str, ...]]] = []
        self._list = column(None, spacing_px=4)
        self.search_note, self.shake_note = Banner(), Banner()
        self._find = self._action("Find sensors", sensor_manager.search)
        self._open = self._action("Open a setup file…", self._open_setup)
        buttons = row(
            self._find, self._action("Add by hand", partial(self._show_adding, True)), self._open, None
        )
        self._finding = Panel(Text("Sensors", "title"), buttons, self.search_note, (scrolling(self._list), 1))
        self.adding, self.body = Adding(sensor_manager, partial(self._show_adding, False)), Body(self._ask)
        self._adding_panel = Panel((self.adding, 1))
        title = row(Text("Sites", "title"), None, Text("from behind; the sternum is in front", "caption"))
        placing = Panel(title, (self.body, 1), self.shake_note)
        self.setLayout(row((self._finding, 3), (self._adding_panel, 3), (placing, 2), spacing_px=SPACING_PX))

    def enter(self) -> None:
        self._sensor_manager.ask_for_shake(None)
        self._show_adding(False)
        if not (self._sensor_manager.sensors() or self._sensor_manager.search_note):
            self._sensor_manager.search()

    def refresh(self) -> None:
        sensors = self._sensor_manager.sensors()
        if (listed := [(each.place, each.title, each.possible_sites) for each in sensors]) != self._listed:
            self._listed = listed
            self._list_anew(sensors)
        for sensor in sensors:
            self.rows[sensor.place].show_sensor(sensor)
        self._find.show_text("Searching…" if self._sensor_manager.searching else "Find sensors")
        self.search_note.show_note(self._sensor_manager.search_note or (None if sensors else _HOW_TO_FIND))
        self.shake_note.show_note(self._sensor_manager.shake_note or _HOW_TO_PLACE)
        self.body.show_sites(
            {sensor.site for sensor in sensors if sensor.site}, self._sensor_manager.asked_site
        )

    def commit(self) -> bool:
        self._sensor_manager.ask_for_shake(None)
        return True

    def listens_to(self) -> list[str]:
        return [sensor.place for sensor in self._sensor_manager.sensors()]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.adding.isVisible() and event.key() in ENTER_KEYS:
            self.adding.add()
        elif self.adding.isVisible() and event.key() == Qt.Key.Key_Escape:
            self._show_adding(False)
        elif self._sensor_manager.asked_site and event.key() == Qt.Key.Key_Escape:
            self._sensor_manager.ask_for_shake(None)
        else:
            event.ignore()

    def _list_anew(self, sensors: Sequence[ListedSensor]) -> None:
        for old in self.rows.values():
            discard(old)
        self.rows = {}
        for at, sensor in enumerate(sensors):
            assign, remove = (
                partial(self._sensor_manager.assign, sensor.place),
                partial(self._remove, sensor.place),
            )
            self.rows[sensor.place] = ListedSensorRow(sensor, assign, remove)
            self._list.insertWidget(at, self.rows[sensor.place])
        tab_through(self._open, *(part for each in self.rows.values() for part in (each.site, each.remove)))

    def _remove(self, place: str) -> None:
        self._sensor_manager.remove(place)
        self._find.setFocus()
        self.refresh()

    def _ask(self, site: str) -> None:
        self._sensor_manager.ask_for_shake(None if site == self._sensor_manager.asked_site else site)
        self.refresh()

    def _show_adding(self, adding: bool) -> None:
        self._finding.setVisible(not adding)
        self._adding_panel.setVisible(adding)
        if adding:
            self.adding.begin()
        else:
            self._find.setFocus()

    def _open_setup(self) -> None:
        if path := self._ask_setup():
            self._frame.tell(self._session.open_setup(path, with_participant=False))
