"""The three plots. Each keeps its items for life, and only the signal is redrawn on every frame."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QSizePolicy

from gaitlive.gui import theme
from gaitlive.gui.foot import SIGNAL_S, Foot, Span, clearance_percent
from gaitlive.gui.readouts import SIDE_COLOURS, clock_text
from gaitlive.gui.widgets import Text, row
from gaitlive.stream.messages import CURVE_PERCENT, Stride
from gaitlive.stream.sites import SIDES, Side

RECENT_CURVES = 8
SYMBOLS: dict[Side, str] = {"left": "o", "right": "t1"}

_BIN_S = 0.0125
_TREND_S = 300.0

Range = tuple[float, float]


class _Plot(pg.PlotWidget):  # type: ignore[misc]
    """A plot with few, fixed ticks that the mouse cannot move."""

    def __init__(self) -> None:
        super().__init__(background=theme.PAPER, enableMenu=False)
        self._y_range: Range | None = None
        self.placeholder = Text(role="caption")
        """Says why the plot is empty."""
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(row(self.placeholder))
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.disableAutoRange()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.getPlotItem().layout.setContentsMargins(0, 8, 16, 0)
        for name in ("left", "bottom"):
            axis = self.getAxis(name)
            axis.setPen(theme.STALE)
            axis.setTextPen(theme.FAINT_INK)
            axis.setStyle(tickLength=3, hideOverlappingLabels=False)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 80)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            for name in ("left", "bottom"):
                self.getAxis(name).setTickFont(self.font())
            self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("0000") + 8)
            self.getAxis("bottom").setHeight(self.fontMetrics().height() + 6)

    def _set_x_axis(self, x_range: Range, ticks: dict[float, str]) -> None:
        self.setXRange(*x_range, padding=0)
        self.getAxis("bottom").setTicks([list(ticks.items())])

    def _set_y_axis(self, y_range: Range, max_ticks: int) -> None:
        if y_range != self._y_range:
            self._y_range = y_range
            self.setYRange(*y_range, padding=0)
            self.getAxis("left").setTicks([[(y, f"{y:g}") for y in _ticks(y_range, max_ticks)]])

    def _add_floor(self) -> None:
        self.addItem(pg.InfiniteLine(0, angle=0, pen=pg.mkPen(theme.STALE, style=Qt.PenStyle.DashLine)))


class _Shading(pg.GraphicsObject):  # type: ignore[misc]
    """Swing as a tinted band; stance and rest as a grey band standing on a dark bar."""

    def __init__(self) -> None:
        super().__init__()
        self.spans: list[Span] = []
        self._top = 1.0
        self._swing_fill = QColor()

    def show_spans(self, spans: list[Span], top: float, swing_fill: str) -> None:
        self.prepareGeometryChange()
        self.spans, self._top, self._swing_fill = spans, top, QColor(swing_fill)
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(-SIGNAL_S, -0.1 * self._top, SIGNAL_S, 1.1 * self._top)

    def paint(self, painter: QPainter, *_: object) -> None:
        stance_fill, stance_bar = QColor(theme.STANCE_FILL), QColor(theme.STANCE_BAR)
        for start_s, end_s, phase in self.spans:
            band = QRectF(start_s, 0, end_s - start_s, self._top)
            painter.fillRect(band, self._swing_fill if phase == "swing" else stance_fill)
            if phase != "swing":
                painter.fillRect(
                    QRectF(start_s, -0.1 * self._top, band.width(), 0.08 * self._top), stance_bar
                )


class SignalPlot(_Plot):
    """A foot's angular rate over its phases. Time counts back from now, so the axes stand still."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._side = side
        self._drawn: object = None
        self.shading = _Shading()
        self.curve = pg.PlotCurveItem(antialias=True, skipFiniteCheck=True)
        self.addItem(self.shading)
        self.addItem(self.curve)
        ticks = {-float(ago_s): f"−{ago_s} s" for ago_s in range(2, int(SIGNAL_S), 2)}
        self._set_x_axis((-SIGNAL_S, 0), ticks | {0.0: "0"})

    def draw(self, foot: Foot, now_s: float, top_deg_s: float, *, stale: bool) -> None:
        spans = [Span(start_s - now_s, end_s - now_s, phase) for start_s, end_s, phase in foot.spans()]
        content = (now_s, len(foot.time_s), spans, top_deg_s, stale)
        if content == self._drawn:
            return
        self._drawn = content
        self._set_y_axis((-0.07 * top_deg_s, top_deg_s), max_ticks=5)
        self.shading.show_spans(spans, top_deg_s, theme.RULE if stale else theme.SWING_FILLS[self._side])
        time_s, rate_deg_s, joined = foot.peaks(_BIN_S)
        self.curve.setData(time_s - now_s, rate_deg_s, connect=joined, pen=_colour(self._side, stale))


class ToePlot(_Plot):
    """The latest swing's toe height in cm, over the swings before it, with its minimum marked."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._side = side
        self.earlier = [pg.PlotCurveItem(antialias=True) for _ in range(RECENT_CURVES)]
        self.latest = pg.PlotCurveItem(antialias=True)
        self.minimum = pg.ScatterPlotItem(symbol=SYMBOLS[side], size=13, pen=pg.mkPen(theme.INK, width=1.5))
        self._add_floor()
        for item in (*self.earlier, self.latest, self.minimum):
            self.addItem(item)
        self._set_x_axis((0, 100), {6: "toe-off", 50: "50%", 94: "contact"})
        self.getAxis("bottom").setStyle(tickLength=0)

    def draw(self, strides: Sequence[Stride], range_cm: Range, *, stale: bool) -> None:
        """Draw these strides, of which the last is the latest."""
        self._set_y_axis(range_cm, max_ticks=6)
        newest_first = list(reversed(strides))
        for age, item in enumerate([self.latest, *self.earlier]):
            toe_cm = 100 * np.array(newest_first[age].toe_curve_m if age < len(strides) else ())
            colour = _colour(self._side, stale)
            colour.setAlpha(110 - 8 * age if age else 255)
            percent = np.array(CURVE_PERCENT[: len(toe_cm)])
            item.setData(percent, toe_cm, pen=pg.mkPen(colour, width=1 if age else 2.5))
        marks = [
            (at_percent, 100 * stride.min_toe_clearance_m)
            for stride in newest_first[:1]
            if stride.min_toe_clearance_m is not None
            and (at_percent := clearance_percent(stride)) is not None
        ]
        self.minimum.setData([x for x, _ in marks], [y for _, y in marks], brush=_colour(self._side, stale))


class TrendPlot(_Plot):
    """Each stride's clearance in cm over the last minutes, by side. Turning strides are hollow."""

    def __init__(self) -> None:
        super().__init__()
        self.straight = {side: pg.ScatterPlotItem(symbol=SYMBOLS[side], pen=None) for side in SIDES}
        self.turning = {side: pg.ScatterPlotItem(symbol=SYMBOLS[side], brush=None) for side in SIDES}
        self._add_floor()
        for item in (*self.straight.values(), *self.turning.values()):
            self.addItem(item)

    def draw(self, feet: dict[Side, Foot], start_s: float, until_s: float, stale: dict[Side, bool]) -> None:
        """Draw up to ``until_s`` after the trial's start."""
        from_s = max(until_s - _TREND_S, 0.0)
        size_px = 8 if until_s <= 120 else 6
        heights_cm: list[float] = []
        for side, foot in feet.items():
            points = [
                (stride.initial_contact_s - start_s, 100 * stride.min_toe_clearance_m, bool(stride.turning))
                for stride in foot.strides
                if stride.min_toe_clearance_m is not None and stride.initial_contact_s - start_s >= from_s
            ]
            time_s, height_cm, turning = np.reshape(points, (-1, 3)).T
            colour, hollow = _colour(side, stale[side]), turning > 0
            self.straight[side].setData(time_s[~hollow], height_cm[~hollow], size=size_px, brush=colour)
            self.turning[side].setData(time_s[hollow], height_cm[hollow], size=size_px, pen=colour)
            heights_cm.extend(height_cm)
        step_s = next(step for step in (10, 20, 30, 60, 120) if (until_s - from_s) / step <= 4)
        ticks_s = range(math.ceil(from_s / step_s) * step_s, int(until_s) + 1, step_s)
        margin_s = 0.02 * (until_s - from_s)
        self._set_x_axis(
            (from_s - margin_s, until_s + margin_s), {tick_s: clock_text(tick_s) for tick_s in ticks_s}
        )
        self.placeholder.setText("" if heights_cm else "No clearance measured")
        self._set_y_axis(height_range_cm(heights_cm, step_cm=2), max_ticks=5)


class StridePlot(_Plot):
    """A figure of each stride, with a dashed line at its target. Without one, it is a percentage."""

    def __init__(self, side: Side, target: float | None = None) -> None:
        super().__init__()
        self._target = target
        self.points = pg.ScatterPlotItem(symbol=SYMBOLS[side], pen=None, brush=_colour(side, False), size=7)
        if target is not None:
            self.addItem(
                pg.InfiniteLine(target, angle=0, pen=pg.mkPen(theme.INK, style=Qt.PenStyle.DashLine))
            )
        self.addItem(self.points)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 6 * self.fontMetrics().height())

    def draw(self, times_s: Sequence[float], values: Sequence[float]) -> None:
        self.points.setData(times_s, values)
        from_s, until_s = 10 * (min(times_s, default=0) // 10), 10 * (max(times_s, default=0) // 10 + 1)
        self._set_x_axis((from_s, until_s), {s: clock_text(s) for s in _ticks((from_s, until_s), 4)})
        span = [-5.0, 105.0] if self._target is None else [self._target, *values]
        self._set_y_axis((math.floor(min(span)) - 2, math.ceil(max(span)) + 2), max_ticks=3)


def height_range_cm(heights_cm: Sequence[float], step_cm: float) -> Range:
    """Return a range that holds the floor and these heights, and seldom changes."""
    known_cm = [0.0, *(height_cm for height_cm in heights_cm if math.isfinite(height_cm))]
    top_cm = step_cm * max(math.ceil(1.05 * max(known_cm) / step_cm), 2)
    return math.floor(min(known_cm)) - 0.05 * top_cm, top_cm


def _ticks(value_range: Range, max_ticks: int) -> list[float]:
    low, high = value_range
    decade = 10.0 ** math.floor(math.log10((high - low) / max_ticks))
    step = next(decade * factor for factor in (1, 2, 5, 10) if (high - low) / (decade * factor) <= max_ticks)
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _colour(side: Side, stale: bool) -> QColor:
    return QColor(theme.STALE if stale else SIDE_COLOURS[side])
