"""The picture of each stride against its target, drawn at any size."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS
from gaitlive.gui.patient.scoreboard import STRIP_STRIDES, FeedbackFrame, Mark, SidePanel
from gaitlive.gui.tone_icon import TICK, polygon

HIT = palette.TONES["good"][1]
MISS = palette.TONES["caution"][0]

_LEAST_ASPECT = 1.6
_BAND = "#8fd6a6"
_ARROW = ((0, -1), (0.95, 0.1), (0.4, 0.1), (0.4, 0.95), (-0.4, 0.95), (-0.4, 0.1), (-0.95, 0.1))
_ARROW_DEG = {"up": 0, "right": 90, "down": 180, "left": 270}
_Align = Qt.AlignmentFlag


class Board(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.picture = FeedbackFrame("", False, ())
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)

    def show_picture(self, picture: FeedbackFrame) -> None:
        if picture != self.picture:
            self.picture = picture
            self.update()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 120)

    def paintEvent(self, event: QPaintEvent) -> None:
        room, (headline, live, lanes) = QRectF(self.rect()), self.picture
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(room, QColor(palette.PAPER))
            spare_px = max(room.height() - room.width() / _LEAST_ASPECT, 0) / 2
            room.adjust(0, spare_px, 0, -spare_px)
            if not lanes:
                _write(painter, _part(room, 0.05, 0.4, 0.9, 0.17), headline, palette.FAINT_INK)
                return
            top = _part(room, 0, 0, 1, 0.14)
            if not live:
                painter.fillRect(top, QColor(palette.INK))
            _write(painter, _part(top, 0.02, 0, 0.96, 1), headline, palette.INK if live else palette.PAPER)
            for place, lane in enumerate(lanes):
                share = 0.985 / len(lanes)
                _draw_lane(painter, _part(room, 0.015 + place * share, 0.155, share - 0.015, 0.835), lane)


def _write(painter: QPainter, box: QRectF, text: str, ink: str, align: _Align = _Align.AlignHCenter) -> None:
    """Write one bold line, as large as the box allows."""
    font = QFont(painter.font())
    font.setBold(True)
    font.setPixelSize(max(int(0.75 * box.height()), 1))
    if (width_px := QFontMetricsF(font).horizontalAdvance(text)) > 0.96 * box.width():
        font.setPixelSize(max(int(font.pixelSize() * 0.96 * box.width() / width_px), 1))
    painter.setFont(font)
    painter.setPen(QColor(ink))
    painter.drawText(box, align | _Align.AlignVCenter, text)


def _part(box: QRectF, left: float, top: float, width: float, height: float) -> QRectF:
    """A box within a box, in shares of it."""
    w, h = box.width(), box.height()
    return QRectF(box.left() + left * w, box.top() + top * h, width * w, height * h)


def _draw_lane(painter: QPainter, box: QRectF, lane: SidePanel) -> None:
    colour = palette.FAINT_INK if not lane.live else SIDE_COLOURS[lane.side] if lane.side else palette.INK
    ink = palette.INK if lane.live else palette.FAINT_INK
    painter.fillRect(box, QColor(palette.STRIPE))
    head = _part(box, 0, 0, 1, 0.145)
    painter.fillRect(head, QColor(colour))
    name = (lane.side or "both legs").capitalize()
    _write(painter, _part(head, 0.03, 0, 0.39, 1), name, palette.PAPER, _Align.AlignLeft)
    _write(painter, _part(head, 0.42, 0, 0.55, 1), lane.score_text, palette.PAPER, _Align.AlignRight)
    if lane.band is None:
        _write(painter, _part(box, 0.03, 0.38, 0.94, 0.2), lane.word, ink)
        _write(painter, _part(box, 0.03, 0.6, 0.94, 0.12), lane.target_text, palette.FAINT_INK)
        return
    if lane.side:
        gauge, result = _part(box, 0.04, 0.18, 0.2, 0.58), _part(box, 0.28, 0.17, 0.7, 0.6)
    else:
        gauge, result = _part(box, 0.2, 0.61, 0.6, 0.14), _part(box, 0.02, 0.17, 0.96, 0.42)
        _write(
            painter, _part(box, 0.02, 0.62, 0.16, 0.12), "Left", SIDE_COLOURS["left"] if lane.live else ink
        )
        _write(
            painter, _part(box, 0.82, 0.62, 0.16, 0.12), "Right", SIDE_COLOURS["right"] if lane.live else ink
        )
    _draw_gauge(painter, gauge, lane, lane.band, colour)
    _draw_result(painter, result, lane)
    _write(painter, _part(box, 0.03, 0.775, 0.94, 0.115), lane.target_text, ink)
    for place, mark in enumerate(lane.strip):
        share = 0.94 / STRIP_STRIDES
        _draw_mark(painter, _part(box, 0.03 + place * share, 0.9, share, 0.085), mark, live=lane.live)


def _draw_result(painter: QPainter, box: QRectF, lane: SidePanel) -> None:
    if lane.mark is None:
        _write(painter, _part(box, 0, 0.33, 1, 0.3), lane.word, palette.FAINT_INK)
        return
    if lane.side:
        parts = (0.0, 0.01, 1.0, 0.5), (0.0, 0.51, 1.0, 0.3), (0.0, 0.8, 1.0, 0.2)
    else:
        parts = (0.06, 0.04, 0.24, 0.88), (0.32, 0.08, 0.66, 0.48), (0.32, 0.58, 0.66, 0.3)
    shape, word, number = (_part(box, *part) for part in parts)
    _draw_mark(painter, shape, lane.mark, live=True)
    _write(painter, word, lane.word, HIT if lane.mark == "hit" else palette.INK)
    _write(painter, number, lane.measured_text, palette.INK)


def _draw_gauge(
    painter: QPainter, box: QRectF, lane: SidePanel, band: tuple[float, float], colour: str
) -> None:
    """More is up. For a symmetry, a longer left is to the left."""
    least, most = lane.scale

    def place(value: float) -> float:
        return min(max((most - value) / (most - least), 0.04), 0.96)

    def span(start: float, length: float, inset: float) -> QRectF:
        across = 1 - 2 * inset
        return (
            _part(box, inset, start, across, length)
            if lane.side
            else _part(box, start, inset, length, across)
        )

    line_px = max(0.02 * min(box.width(), box.height()), 1)
    painter.fillRect(span(0, 1, 0.14), QColor(palette.RULE))
    painter.setPen(QPen(QColor(HIT if lane.live else palette.FAINT_INK), line_px))
    painter.setBrush(QColor(_BAND if lane.live else palette.STALE))
    painter.drawRect(span(place(band[1]), place(band[0]) - place(band[1]), 0.14))
    if lane.measured is not None:
        thickness = 0.06 if lane.side else 0.025
        painter.setPen(QPen(QColor(palette.INK), line_px))
        painter.setBrush(QColor(colour))
        painter.drawRect(span(place(lane.measured) - thickness / 2, thickness, 0))


def _draw_mark(painter: QPainter, box: QRectF, mark: Mark, *, live: bool) -> None:
    """A ticked disc or an arrow, so that colour is never the only sign."""
    painter.save()
    painter.translate(box.center())
    radius_px = 0.47 * min(box.width(), box.height())
    painter.scale(radius_px, radius_px)
    if mark == "hit":
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(HIT if live else palette.STALE))
        painter.drawEllipse(QPointF(0, 0), 1, 1)
        rounded = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
        painter.setPen(QPen(QColor(palette.PAPER), 0.22, *rounded))
        painter.drawPolyline(polygon(*TICK))
    else:
        painter.rotate(_ARROW_DEG[mark])
        painter.setPen(QPen(QColor(palette.INK if live else palette.STALE), 0.09))
        painter.setBrush(QColor(MISS if live else palette.PAPER))
        painter.drawPolygon(polygon(*_ARROW))
    painter.restore()
