"""One sensor in the list: what it is, whether it moves, and its site."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from gaitlive.domain.presentation.readouts import site_name
from gaitlive.gui.layout import column, row
from gaitlive.gui.start.controls import ENTER_KEYS, Action, Banner, Dropdown, Prose, rule
from gaitlive.gui.start.parts import ListedSensor, StatusNote
from gaitlive.gui.start.sparkline import Sparkline
from gaitlive.gui.widgets import ElidedText

_OPENING_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Space, *ENTER_KEYS)


class _SiteChoice(Dropdown):
    """Keys only open it, since stepping through the sites would take each from the sensor that has it."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _OPENING_KEYS:
            self.showPopup()
        else:
            event.ignore()


class ListedSensorRow(QWidget):
    def __init__(
        self, sensor: ListedSensor, assign: Callable[[str | None], object], remove: Callable[[], object]
    ) -> None:
        super().__init__()
        self._link, self._remedy = Banner(small=True), Prose(role="fault")
        self._trace = Sparkline(captioned=False)
        self.site = _SiteChoice({"": "Not used"} | {site: site_name(site) for site in sensor.possible_sites})
        self.site.setAccessibleName(f"Site of {sensor.title}")
        self.site.activated.connect(lambda _: assign(self.site.value or None))
        self.remove = Action("Remove", remove)
        names = QWidget()
        names.setLayout(
            column(ElidedText(sensor.title, "heading"), ElidedText(sensor.place, "caption"), spacing_px=0)
        )
        for part in (names, self._link, self.site):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        line = row((names, 6), (self._link, 4), (self._trace, 3), (self.site, 4), self.remove)
        self.setLayout(column(line, self._remedy, rule(), spacing_px=4))

    def show_sensor(self, sensor: ListedSensor) -> None:
        link = sensor.checks[0]
        self._link.show_note(StatusNote(link.words, link.tone))
        self._remedy.setText(link.remedy)
        self._remedy.setVisible(bool(link.remedy))
        self._trace.show_sensor(sensor)
        if not self.site.view().isVisible():
            self.site.show_value(sensor.site or "")
