"""The last seconds of a sensor's signal, without axes."""

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from gaitlive.domain.presentation.palette import FAINT_INK, INK, STRIPE
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, side_of
from gaitlive.domain.presentation.trace import SIGNAL_S, Array
from gaitlive.gui.start.parts import ListedSensor
from gaitlive.stream.sites import FORCE_SITES

_LEAST_DEG_S, _LEAST_N = 300.0, 800.0
_MARGIN_PX = 3


class Sparkline(QWidget):
    """Its right edge is now, so a signal that has stopped moves out to the left."""

    def __init__(self, *, captioned: bool) -> None:
        super().__init__()
        self._captioned, self._site = captioned, ""
        self._trace: Array = np.empty((0, 2))

    def show_sensor(self, sensor: ListedSensor) -> None:
        if sensor.trace is not self._trace:
            self._trace, self._site = sensor.trace, sensor.site or ""
            self.update()

    def minimumSizeHint(self) -> QSize:
        line_px = self.fontMetrics().height()
        return QSize(4 * line_px, round((1.5 + self._captioned) * line_px))

    def paintEvent(self, event: QPaintEvent) -> None:
        is_force, side = self._site in FORCE_SITES, side_of(self._site)
        top = float(np.nanmax(self._trace[:, 1], initial=_LEAST_N if is_force else _LEAST_DEG_S))
        x_px = self.width() * (1 + self._trace[:, 0] / SIGNAL_S)
        above_px = _MARGIN_PX + self._captioned * self.fontMetrics().height()
        y_px = np.interp(self._trace[:, 1], (0, top), (self.height() - _MARGIN_PX, above_px))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(STRIPE))
            if self._captioned:
                what = f"Force, up to {top:.0f} N" if is_force else f"Angular rate, up to {top:.0f} °/s"
                painter.setPen(QColor(FAINT_INK))
                painter.drawText(self.rect().adjusted(6, 2, 0, 0), Qt.AlignmentFlag.AlignTop, what)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(SIDE_COLOURS[side] if side else INK), 1))
            for piece in np.split(np.column_stack([x_px, y_px]), np.flatnonzero(np.isnan(x_px))):
                painter.drawPolyline([QPointF(x, y) for x, y in piece[np.isfinite(piece[:, 0])].tolist()])
