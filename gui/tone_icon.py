"""The shape that goes with each tone."""

import math

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QLabel, QWidget

from gaitlive.domain.presentation.palette import TONES
from gaitlive.domain.presentation.readouts import Tone


class ToneIcon(QWidget):
    """A shape for each tone, drawn so that it needs neither colour vision nor a symbol font."""

    def __init__(self, beside: QLabel) -> None:
        super().__init__()
        self._beside = beside
        self._tone: Tone = "muted"

    def show_tone(self, tone: Tone) -> None:
        if tone != self._tone:
            self._tone = tone
            self.update()

    def sizeHint(self) -> QSize:
        size_px = self._beside.fontMetrics().height()
        return QSize(size_px, size_px)

    def paintEvent(self, event: QPaintEvent) -> None:
        fill, ink = TONES[self._tone]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(QRectF(self.rect()).center())
            radius_px = 0.46 * min(self.width(), self.height())
            painter.scale(radius_px, radius_px)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(ink))
            if self._tone == "caution":
                painter.drawPolygon(polygon((0, -1), (1.05, 0.9), (-1.05, 0.9)))
            elif self._tone == "alert":
                angles = [math.pi * (corner + 0.5) / 4 for corner in range(8)]
                painter.drawPolygon(polygon(*((1.08 * math.cos(a), 1.08 * math.sin(a)) for a in angles)))
            else:
                painter.drawEllipse(QPointF(0, 0), 1, 1)
            painter.setPen(QPen(QColor(fill), 0.22, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            for stroke in _STROKES[self._tone]:
                painter.drawPolyline(polygon(*stroke))


TICK = [(-0.45, 0.05), (-0.12, 0.38), (0.47, -0.33)]
_STROKES: dict[Tone, list[list[tuple[float, float]]]] = {
    "good": [TICK],
    "caution": [[(0, -0.3), (0, 0.2)], [(0, 0.58), (0, 0.6)]],
    "alert": [[(0, -0.55), (0, 0.12)], [(0, 0.53), (0, 0.55)]],
    "neutral": [[(0, -0.53), (0, -0.51)], [(0, -0.1), (0, 0.55)]],
    "muted": [[(-0.45, 0), (0.45, 0)]],
}


def polygon(*corners: tuple[float, float]) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners])
