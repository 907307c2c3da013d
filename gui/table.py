"""A table of plain text."""

import math

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QSizePolicy

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS, Cell, Table

_PAD_PX = 6
_LEAST_TEXT = "Stride length, m"


class TableView(QAbstractScrollArea):
    """Labels on the left and figures on the right. It asks for the height that it needs, and else scrolls."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.rows: list[list[Cell]] = []
        self.placeholder = placeholder
        """Says why the table is empty."""
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_table(self, table: Table) -> None:
        rows = [[Cell(cell) if isinstance(cell, str) else cell for cell in cells] for cells in table]
        if rows != self.rows:
            self.rows = rows
            self.updateGeometry()
            self.viewport().update()

    def sizeHint(self) -> QSize:
        return QSize(0, max(len(self.rows), 2) * (self.fontMetrics().height() + 4))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 2 * self.fontMetrics().height())

    def natural_width_px(self) -> int:
        return max(sum(self._natural_widths_px()), 100)

    def is_clipped(self) -> bool:
        """Whether any of it is out of sight or cut short."""
        tall = len(self.rows) * self.fontMetrics().height() > self.viewport().height()
        return tall or self.natural_width_px() > self.viewport().width()

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.viewport().rect()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(room, QColor(palette.PAPER))
            widths_px, line_px = self._widths_px(), self.fontMetrics().height()
            row_px = min(max(room.height() // max(len(self.rows), 1), line_px), math.ceil(1.6 * line_px))
            self._allow_scrolling(
                sum(widths_px) - room.width(), len(self.rows) * row_px - room.height(), row_px
            )
            if not self.rows:
                painter.setPen(QColor(palette.FAINT_INK))
                painter.drawText(
                    room, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.placeholder
                )
            painter.translate(-self.horizontalScrollBar().value(), -self.verticalScrollBar().value())
            for index, cells in enumerate(self.rows):
                if index % 2:
                    painter.fillRect(0, index * row_px, sum(widths_px), row_px, QColor(palette.STRIPE))
                for place, cell in enumerate(cells):
                    box = QRect(sum(widths_px[:place]), index * row_px, widths_px[place], row_px)
                    self._draw_cell(painter, box, cell, heading=index == 0, label=place == 0)

    def _draw_cell(self, painter: QPainter, box: QRect, cell: Cell, *, heading: bool, label: bool) -> None:
        ink = SIDE_COLOURS[cell.side] if cell.side else palette.INK
        if cell.tone:
            fill, ink = palette.TONES[cell.tone]
            painter.fillRect(box.adjusted(2, 1, 0, 0), QColor(fill))
        painter.setPen(QColor(ink))
        painter.setFont(self._font(bold=heading))
        box = box.adjusted(0 if label else _PAD_PX, 0, -_PAD_PX, 0)
        text = painter.fontMetrics().elidedText(cell.text, Qt.TextElideMode.ElideRight, box.width())
        across = Qt.AlignmentFlag.AlignLeft if label else Qt.AlignmentFlag.AlignRight
        painter.drawText(box, across | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)

    def _font(self, *, bold: bool) -> QFont:
        font = self.font()
        font.setBold(bold)
        return font

    def _natural_widths_px(self) -> list[int]:
        metrics = [QFontMetrics(self._font(bold=bold)) for bold in (False, True)]
        return [
            max(metrics[index == 0].horizontalAdvance(cell.text) for index, cell in enumerate(cells))
            + (2 if place else 1) * _PAD_PX
            + 2
            for place, cells in enumerate(zip(*self.rows, strict=True))
        ]

    def _widths_px(self) -> list[int]:
        """Spare room is shared out. Too little is taken from the widest columns, down to a least width."""
        widths_px, room_px = self._natural_widths_px(), self.viewport().width()
        if (spare_px := room_px - sum(widths_px)) >= 0:
            return [width + spare_px // len(widths_px) for width in widths_px]
        limit_px, least_px = max(widths_px), self.fontMetrics().horizontalAdvance(_LEAST_TEXT)
        while limit_px > least_px and sum(min(width, limit_px) for width in widths_px) > room_px:
            limit_px -= 4
        return [min(width, limit_px) for width in widths_px]

    def _allow_scrolling(self, across_px: int, down_px: int, step_px: int) -> None:
        for bar, beyond_px in ((self.horizontalScrollBar(), across_px), (self.verticalScrollBar(), down_px)):
            bar.setRange(0, max(beyond_px, 0))
            bar.setSingleStep(step_px)
            bar.setPageStep(8 * step_px)
