"""A figure seen from behind, with a button for each site at which a sensor can be shaken."""

from collections.abc import Callable, Collection
from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from gaitlive.domain.presentation.palette import INK, PAPER, RULE, STALE
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, side_of, site_name
from gaitlive.gui.start.controls import Action

_SITES = {
    "left_foot": (4, 0, (-0.085, 0.945)),
    "right_foot": (4, 2, (0.085, 0.945)),
    "left_shank": (3, 0, (-0.068, 0.8)),
    "right_shank": (3, 2, (0.068, 0.8)),
    "lower_back": (2, 2, (0.0, 0.45)),
    "sternum": (1, 0, (0.0, 0.26)),
    "head": (0, 2, (0.0, 0.08)),
}
"""Each button's row and column, and its place on the figure, in heights from the top of the head."""
_LIMBS = (
    (0.13, (0.022, 0.245), (0.016, 0.47)),
    (0.048, (0.075, 0.205), (0.135, 0.36), (0.15, 0.5)),
    (0.07, (0.046, 0.5), (0.064, 0.71)),
    (0.054, (0.064, 0.71), (0.072, 0.935)),
    (0.044, (0.072, 0.95), (0.105, 0.955)),
    (0.04, (0.0, 0.12), (0.0, 0.2)),
    (0.13, (0.0, 0.075), (0.0, 0.088)),
)
"""The right half: each part's thickness, and the points along it."""
_HALF_WIDTH, _MARK_RADIUS = 0.19, 0.022


class Body(QWidget):
    """A site that has a sensor is filled in, and its button says so."""

    def __init__(self, pressed: Callable[[str], None]) -> None:
        super().__init__()
        self._worn: Collection[str] = ()
        self.buttons: dict[str, Action] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for site, (line, place, _) in _SITES.items():
            button = self.buttons[site] = Action("", partial(pressed, site), "site")
            button.setCheckable(True)
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            grid.addWidget(button, line, place)
            grid.setRowStretch(line, 1)
        for place, share in enumerate((4, 5, 4)):
            grid.setColumnStretch(place, share)

    def show_sites(self, worn: Collection[str], asked: str | None) -> None:
        for site, button in self.buttons.items():
            state = "shake it now" if site == asked else "has a sensor" if site in worn else "no sensor"
            button.show_text(f"{site_name(site)}\n{state}")
            button.setChecked(site == asked)
        if worn != self._worn:
            self._worn = worn
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        between_px = self.buttons["right_foot"].x() - self.buttons["left_foot"].geometry().right()
        height_px = min(self.height(), between_px / (2 * _HALF_WIDTH))
        top = QPointF(self.width() / 2, (self.height() - height_px) / 2)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for thickness, *points in _LIMBS:
                pen = QPen(QColor(RULE), thickness * height_px, c=Qt.PenCapStyle.RoundCap)
                pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
                painter.setPen(pen)
                for sign in (-1, 1):
                    painter.drawPolyline([top + QPointF(sign * x, y) * height_px for x, y in points])
            for site, (_, _, (x, y)) in _SITES.items():
                self._draw_mark(painter, site, top + QPointF(x, y) * height_px, _MARK_RADIUS * height_px)

    def _draw_mark(self, painter: QPainter, site: str, centre: QPointF, radius_px: float) -> None:
        side, box = side_of(site), QRectF(self.buttons[site].geometry())
        colour = QColor(SIDE_COLOURS[side] if side else INK)
        painter.setPen(QPen(QColor(STALE), 1))
        painter.drawLine(
            centre, QPointF(box.left() if box.left() > centre.x() else box.right(), box.center().y())
        )
        painter.setPen(QPen(colour, 2))
        painter.setBrush(colour if site in self._worn else QColor(PAPER))
        painter.drawEllipse(centre, radius_px, radius_px)
