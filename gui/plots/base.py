"""What all plots share: their look, their ticks, and each side's colour and symbol."""

import math
from functools import partial

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGraphicsItem, QSizePolicy

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS
from gaitlive.gui.layout import row
from gaitlive.gui.widgets import Text
from gaitlive.stream.sites import Side

SYMBOLS: dict[Side, str] = {"left": "o", "right": "t1"}

Range = tuple[float, float]

_OVERHANG_PX = 40
"""How far a label may reach past its axis's end before it is left out."""


class Plot(pg.GraphicsView):  # type: ignore[misc]
    """A plot with few, fixed ticks that the mouse cannot move.

    A ``PlotWidget`` would also build two more axes, a title and a menu, which slows the window's start.
    """

    def __init__(self, widest_tick: str = "0000") -> None:
        super().__init__(background=palette.PAPER)
        self._widest_tick = widest_tick
        self._x_range: Range | None = None
        self._y_range: Range | None = None
        self.placeholder = Text(role="caption")
        """Says why the plot is empty."""
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self.placeholder.setMargin(12)
        self.setLayout(row(self.placeholder))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self._box = pg.ViewBox(enableMouse=False, enableMenu=False)
        self._box.disableAutoRange()
        self.x_axis, self.y_axis = _axis("bottom", self._box), _axis("left", self._box)
        grid = pg.GraphicsLayout()
        grid.setContentsMargins(0, 10, 16, 0)
        grid.setSpacing(0)
        for item, place in ((self.y_axis, (0, 0)), (self._box, (0, 1)), (self.x_axis, (1, 1))):
            grid.addItem(item, *place)
        self.setCentralItem(grid)

    def add(self, *items: QGraphicsItem) -> None:
        """Each is drawn over those before it."""
        for item in items:
            self._box.addItem(item, ignoreBounds=True)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 80)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            for axis in (self.x_axis, self.y_axis):
                axis.setTickFont(self.font())
            self.y_axis.setWidth(self.fontMetrics().horizontalAdvance(self._widest_tick) + 11)
            self.x_axis.setHeight(self.fontMetrics().height() + 6)

    def _set_x_axis(self, x_range: Range, labels: dict[float, str]) -> None:
        if x_range != self._x_range:
            self._x_range = x_range
            self._box.setXRange(*x_range, padding=0)
            self.x_axis.setTicks([list(labels.items())])

    def _set_y_axis(self, y_range: Range, max_ticks: int) -> None:
        if y_range != self._y_range:
            self._y_range = y_range
            self._box.setYRange(*y_range, padding=0)
            self.y_axis.setTicks([[(y, f"{y:zg}") for y in ticks(y_range, max_ticks)]])

    def _add_line(self, y: float, ink: str = palette.STALE) -> pg.InfiniteLine:
        line = pg.InfiniteLine(y, angle=0, pen=pg.mkPen(ink, style=Qt.PenStyle.DashLine))
        self.add(line)
        return line


def _axis(edge: str, box: pg.ViewBox) -> pg.AxisItem:
    axis = pg.AxisItem(edge, pen=palette.STALE, textPen=palette.FAINT_INK, linkView=box)
    axis.setStyle(tickLength=3, hideOverlappingLabels=_OVERHANG_PX)
    axis.geometryChanged.connect(partial(_cache_anew, axis))
    return axis


def _cache_anew(item: QGraphicsItem) -> None:
    """Where a resized item overhangs its view, Qt keeps a part of the old picture, even after ``update``."""
    item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
    item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)


def ticks(value_range: Range, max_ticks: int) -> list[float]:
    low, high = value_range
    decade = 10.0 ** math.floor(math.log10((high - low) / max_ticks))
    step = next(decade * factor for factor in (1, 2, 5, 10) if (high - low) / (decade * factor) <= max_ticks)
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def colour(side: Side | None, stale: bool) -> QColor:
    return QColor(palette.STALE if stale else SIDE_COLOURS[side] if side else palette.INK)
