"""The last seconds, scrolling. Time counts back from now, so the axes stand still."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize
from PySide6.QtGui import QColor, QPainter, QTransform

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.leg import Leg, PhaseSpan
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.presentation.trace import SIGNAL_S
from gaitlive.gui.plots.base import SYMBOLS, Plot, colour
from gaitlive.stream.sites import FORCE_SITES, SIDES, Side

_BIN_S = 0.0125
_FORCE_STEP_N, _RATE_STEP_DEG_S = 200.0, 50.0
_ANYWHERE = QRectF(-SIGNAL_S, -10_000, SIGNAL_S, 20_000)
_MARK_PX = 9
_STROKES = {stale: pg.mkPen(colour(None, stale), width=2) for stale in (False, True)}
_LANE_NAME = "R insole "


class _Scrolling(Plot):
    def __init__(self, widest_tick: str = "0000") -> None:
        super().__init__(widest_tick)
        self._drawn: object = None
        labels = {-float(ago_s): f"−{ago_s} s" for ago_s in range(2, int(SIGNAL_S), 2)}
        self._set_x_axis((-SIGNAL_S, 0), labels | {0.0: "0"})

    def _is_new(self, content: object) -> bool:
        drawn, self._drawn = self._drawn, content
        return content != drawn


def steady_top(top: float, peak: float, step: float) -> float:
    """Return an axis's top for this peak: the present one, for as long as that will do."""
    return top if top / 3 < peak <= top else step * max(math.ceil(peak / step), 2)


class _Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """Working out a curve's bounds on every frame would cost more than drawing it."""

    def boundingRect(self) -> QRectF:
        return _ANYWHERE


class _Shading(pg.GraphicsObject):  # type: ignore[misc]
    """Swing as a tinted band; stance and rest as a grey band standing on a dark bar."""

    def __init__(self) -> None:
        super().__init__()
        self.spans: list[PhaseSpan] = []
        self._top = 1.0
        self._swing_fill = QColor()

    def show_spans(self, spans: list[PhaseSpan], top: float, swing_fill: str) -> None:
        self.prepareGeometryChange()
        self.spans, self._top, self._swing_fill = spans, top, QColor(swing_fill)
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(-SIGNAL_S, -0.1 * self._top, SIGNAL_S, 1.1 * self._top)

    def paint(self, painter: QPainter, *_: object) -> None:
        stance_fill, stance_bar = QColor(palette.STANCE_FILL), QColor(palette.STANCE_BAR)
        for start_s, end_s, phase in self.spans:
            band = QRectF(start_s, 0, end_s - start_s, self._top)
            painter.fillRect(band, self._swing_fill if phase == "swing" else stance_fill)
            if phase != "swing":
                painter.fillRect(
                    QRectF(start_s, -0.1 * self._top, band.width(), 0.08 * self._top), stance_bar
                )


class PhasePlot(_Scrolling):
    """A foot's angular rate over its phases."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._side = side
        self.shading = _Shading()
        self.curve = _Curve(antialias=True, skipFiniteCheck=True)
        self.add(self.shading, self.curve)

    def draw(self, leg: Leg, now_s: float, top_deg_s: float, *, stale: bool) -> None:
        spans = [PhaseSpan(start_s - now_s, end_s - now_s, phase) for start_s, end_s, phase in leg.spans()]
        if not self._is_new((now_s, len(leg.trace.time_s), spans, top_deg_s, stale)):
            return
        self._set_y_axis((-0.07 * top_deg_s, top_deg_s), max_ticks=5)
        self.shading.show_spans(spans, top_deg_s, palette.RULE if stale else palette.SWING_FILLS[self._side])
        time_s, rate_deg_s, joined = leg.trace.peaks(_BIN_S)
        self.curve.setData(time_s - now_s, rate_deg_s, connect=joined, pen=colour(self._side, stale))


class _Contacts(pg.GraphicsObject):  # type: ignore[misc]
    """Each side's symbol. A scatter plot would take several times as long to move them on every frame."""

    def __init__(self) -> None:
        super().__init__()
        self.marks: list[tuple[Side, QPointF, bool]] = []

    def boundingRect(self) -> QRectF:
        return _ANYWHERE

    def paint(self, painter: QPainter, *_: object) -> None:
        to_pixels = painter.transform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for side, point, stale in self.marks:
            at = to_pixels.map(point)
            painter.setTransform(QTransform(_MARK_PX, 0, 0, _MARK_PX, at.x(), at.y()))
            painter.fillPath(Symbols[SYMBOLS[side]], colour(side, stale))


class CurvesPlot(_Scrolling):
    """The signals of one kind of site, with each side's symbol at its contacts."""

    def __init__(self, state: TrialState, widest_tick: str = _LANE_NAME) -> None:
        super().__init__(widest_tick)
        self._state, self._top = state, 0.0
        self.curves = [_Curve(antialias=True, skipFiniteCheck=True) for _ in SIDES]
        self.contacts = _Contacts()
        self._weight = self._add_line(9.81 * (state.participant.mass_kg or 0))
        self.add(*self.curves, self.contacts)

    def draw(self, kind: str, least_peak: float = 0.0) -> None:
        """Plots that are given the greatest of their peaks share a scale."""
        state, sites = self._state, sites_of(None, kind)
        now_s, traces = state.now_s or 0.0, [state.traces[site] for site in sites]
        stale = {side: state.is_stale(kind, side) for side in SIDES}
        if not self._is_new((kind, now_s, [len(trace.time_s) for trace in traces], stale)):
            return
        is_force, peak, trough = sites[0] in FORCE_SITES, least_peak, math.inf
        self.curves[1].setVisible(len(sites) > 1)
        for curve, trace, side in zip(self.curves, traces, SIDES, strict=False):
            time_s, level, joined = trace.peaks(_BIN_S)
            pen = colour(side if len(sites) > 1 else None, stale[side])
            curve.setData(time_s - now_s, level, connect=joined, pen=pen)
            peak = max(peak, level.max(initial=0))
            trough = min(trough, level.min(initial=peak))
        self.contacts.marks = [
            (side, QPointF(time_s - now_s, level), stale[side])
            for side, leg in state.legs.get(kind, {}).items()
            if len(leg.trace.time_s)
            for time_s, level in zip(
                leg.contacts_s, np.interp(leg.contacts_s, leg.trace.time_s, leg.trace.level), strict=True
            )
        ]
        self.contacts.update()
        step = _FORCE_STEP_N if is_force else _RATE_STEP_DEG_S
        self._top = steady_top(self._top, peak, step)
        floor = step * max(math.ceil(trough / step) - 1, 0) * is_force  # One plate always bears the weight.
        margin = 0.06 * (self._top - floor)
        self._set_y_axis((floor - margin, self._top + margin), max_ticks=5)
        self._weight.setVisible(is_force)
        heard = any(len(trace.time_s) for trace in traces)
        self.placeholder.setText("" if heard else "No data" if state.worn(kind) else "No sensor")


class Lane(NamedTuple):
    """One line of a timeline: bars, and strokes at moments."""

    name: str
    side: Side | None
    stale: bool
    bars_s: Sequence[tuple[float, float]]
    strokes_s: Sequence[float] = ()


class _Bars(pg.GraphicsObject):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.lanes: Sequence[Lane] = ()
        self._now_s = 0.0

    def show_lanes(self, lanes: Sequence[Lane], now_s: float) -> None:
        self.prepareGeometryChange()
        self.lanes, self._now_s = lanes, now_s
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(-SIGNAL_S, -len(self.lanes), SIGNAL_S, len(self.lanes) + 1)

    def paint(self, painter: QPainter, *_: object) -> None:
        for index, lane in enumerate(self.lanes):
            fill = colour(lane.side, lane.stale)
            for start_s, end_s in lane.bars_s:
                painter.fillRect(QRectF(start_s - self._now_s, -index - 0.22, end_s - start_s, 0.44), fill)
            painter.setPen(_STROKES[lane.stale])
            for time_s in lane.strokes_s:
                painter.drawLine(
                    QLineF(time_s - self._now_s, -index - 0.4, time_s - self._now_s, -index + 0.4)
                )


class LanesPlot(_Scrolling):
    """A timeline, which lines up under a `CurvesPlot`."""

    def __init__(self) -> None:
        self._names: list[str] = []
        super().__init__(_LANE_NAME)
        self.bars = _Bars()
        self.add(self.bars)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, (len(self._names) + 1) * self.fontMetrics().height() + 18)

    def draw(self, lanes: Sequence[Lane], now_s: float) -> None:
        if not self._is_new((lanes, now_s)):
            return
        if (names := [lane.name for lane in lanes]) != self._names:
            self._names = names
            self._box.setYRange(0.5 - max(len(names), 1), 0.5, padding=0)
            self.y_axis.setTicks([[(-index, name) for index, name in enumerate(names)]])
            self.updateGeometry()
        self.bars.show_lanes(lanes, now_s)
