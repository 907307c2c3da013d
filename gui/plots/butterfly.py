"""The butterfly that the centre of pressure draws, seen from above with forward up."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QGraphicsItem

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.butterfly import Butterfly
from gaitlive.domain.presentation.trace import Array
from gaitlive.gui.plots.base import Plot, Range, colour, ticks

_TRAIL_S = 0.6
_STEP_CM = 5.0


class ButterflyPlot(Plot):
    """In cm: the latest strides, their mean and their crossing points, and the present path."""

    def __init__(self) -> None:
        super().__init__("−000")
        self.cycles = pg.PlotCurveItem(antialias=True, connect="finite", pen=palette.RULE)
        self.mean = pg.PlotCurveItem(antialias=True)
        self.trail = pg.PlotCurveItem(antialias=True, connect="finite", pen=pg.mkPen(palette.TRAIL, width=2))
        self.crossings = pg.ScatterPlotItem(symbol="x", size=8, pen=None)
        self.mean_crossing = pg.ScatterPlotItem(size=13, pen=pg.mkPen(palette.INK, width=1.5))
        for item in (self.cycles, self.mean, self.trail, self.crossings, self.mean_crossing):
            self.add(item)
            if item is not self.trail:  # The trail sweeps over them on every frame.
                item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.trail.setSegmentedLineMode("on")
        self._ranges_cm: tuple[Range, Range] = (0, 0), (0, 0)
        self._fit(np.array([[-5.0, -10.0], [5.0, 10.0]]))

    def draw_strides(self, butterfly: Butterfly, *, stale: bool) -> None:
        pen_up = np.full((1, 2), np.nan)
        cycles_cm = 100 * np.vstack([pen_up, *(np.vstack([cycle, pen_up]) for cycle in butterfly.cycles_m)])
        crossings_cm = 100 * np.reshape(butterfly.crossings_m, (-1, 2))
        self.cycles.setData(*cycles_cm.T)
        self.mean.setData(*(100 * butterfly.mean_m()).T, pen=pg.mkPen(colour(None, stale), width=2.5))
        self.crossings.setData(*crossings_cm.T, brush=palette.STALE if stale else palette.TRAIL)
        middle_cm = crossings_cm.mean(axis=0, keepdims=True) if len(crossings_cm) else crossings_cm
        self.mean_crossing.setData(*middle_cm.T, brush=palette.RULE if stale else palette.TONES["caution"][0])
        self._fit(cycles_cm)

    def draw_trail(self, butterfly: Butterfly, newest_s: float | None) -> None:
        """Draw the path up to this time. With none, the data are not live."""
        self.trail.setVisible(newest_s is not None)
        if newest_s is not None:
            trail_cm = 100 * butterfly.path_m(newest_s - _TRAIL_S, newest_s)
            self.trail.setData(*trail_cm.T)
            if not butterfly.cycles_m:
                self._fit(trail_cm)

    def _fit(self, points_cm: Array) -> None:
        """Move the axes only when these points leave them or shrink well within them."""
        points_cm = points_cm[np.isfinite(points_cm).all(axis=1)]
        if not len(points_cm):
            return
        x_cm, y_cm = (_holding(now, each) for now, each in zip(self._ranges_cm, points_cm.T, strict=True))
        if (x_cm, y_cm) != self._ranges_cm:
            self._ranges_cm = x_cm, y_cm
            self._set_x_axis(x_cm, {x: f"{x:zg}" for x in ticks(x_cm, 6)})
            self._set_y_axis(y_cm, max_ticks=7)


def _holding(range_cm: Range, values_cm: Array) -> Range:
    low, high = math.floor(values_cm.min() / _STEP_CM - 0.2), math.ceil(values_cm.max() / _STEP_CM + 0.2)
    fits = range_cm[0] <= values_cm.min() and values_cm.max() <= range_cm[1]
    return (
        range_cm
        if fits and range_cm[1] - range_cm[0] < 1.6 * _STEP_CM * (high - low)
        else (_STEP_CM * low, _STEP_CM * high)
    )
