"""Plots that change with each stride."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.leg import clearance_percent
from gaitlive.domain.presentation.readouts import clock_text
from gaitlive.domain.presentation.state import TrialState
from gaitlive.gui.plots.base import SYMBOLS, Plot, Range, colour
from gaitlive.stream.messages import CURVE_PERCENT, Stride
from gaitlive.stream.sites import SIDES, Side

RECENT_CURVES = 8

_TREND_S = 300.0
_TREND_STEP_S = 10.0


class ToePlot(Plot):
    """The latest swing's toe height in cm, over the swings before it, with its minimum marked."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._side = side
        self.earlier = [pg.PlotCurveItem(antialias=True) for _ in range(RECENT_CURVES)]
        self.latest = pg.PlotCurveItem(antialias=True)
        self.minimum = pg.ScatterPlotItem(symbol=SYMBOLS[side], size=13, pen=pg.mkPen(palette.INK, width=1.5))
        self._add_line(0)
        self.add(*self.earlier, self.latest, self.minimum)
        self._set_x_axis((0, 100), {8: "toe-off", 50: "50%", 90: "contact"})
        self.x_axis.setStyle(tickLength=0)

    def draw(self, strides: Sequence[Stride], range_cm: Range, *, stale: bool) -> None:
        """Draw these strides, of which the last is the latest."""
        self._set_y_axis(range_cm, max_ticks=6)
        newest_first = list(reversed(strides))
        for age, item in enumerate([self.latest, *self.earlier]):
            toe_cm = 100 * np.array(newest_first[age].toe_curve_m if age < len(strides) else ())
            ink = colour(self._side, stale)
            ink.setAlpha(110 - 8 * age if age else 255)
            percent = np.array(CURVE_PERCENT[: len(toe_cm)])
            item.setData(percent, toe_cm, pen=pg.mkPen(ink, width=1 if age else 2.5))
        marks = [
            (at_percent, 100 * stride.min_toe_clearance_m)
            for stride in newest_first[:1]
            if stride.min_toe_clearance_m is not None
            and (at_percent := clearance_percent(stride)) is not None
        ]
        self.minimum.setData([x for x, _ in marks], [y for _, y in marks], brush=colour(self._side, stale))


class Point(NamedTuple):
    time_s: float
    value: float
    hollow: bool = False


class TrendPlot(Plot):
    """A value of each stride over the last minutes, by side, with a line at each change of condition."""

    def __init__(self, state: TrialState, *, target: float = 0.0, band: float | None = None) -> None:
        super().__init__()
        self._state = state
        self.filled = {side: pg.ScatterPlotItem(symbol=SYMBOLS[side], pen=None) for side in SIDES}
        self.hollow = {side: pg.ScatterPlotItem(symbol=SYMBOLS[side], brush=None) for side in SIDES}
        self.marks = pg.PlotCurveItem(connect="pairs", pen=palette.STANCE_BAR)
        if band:
            edge = pg.mkPen(palette.STANCE_BAR)
            self.add(
                pg.LinearRegionItem(
                    (target - band, target + band), "horizontal", palette.BAND, edge, movable=False
                )
            )
        self._add_line(target, palette.INK if target else palette.STALE)
        self.add(self.marks, *self.filled.values(), *self.hollow.values())

    def span_s(self) -> Range:
        """Return the stretch that is shown, in time since the trial's start."""
        until_s = _TREND_STEP_S * max(math.ceil(self._state.elapsed_s / _TREND_STEP_S), 2)
        return max(until_s - _TREND_S, 0.0), until_s

    def draw(self, points: Mapping[Side, Sequence[Point]], stale: Mapping[Side, bool]) -> list[float]:
        """Draw those that fall within the span, and return their values for `set_range`."""
        start_s, (from_s, until_s) = self._state.start_s or 0.0, self.span_s()
        size_px = 8 if until_s <= 120 else 6
        shown: list[float] = []
        for side in SIDES:
            within = [point for point in points[side] if point.time_s - start_s >= from_s]
            time_s, value, hollow = np.reshape(within, (-1, 3)).T
            time_s, ink, hollow = time_s - start_s, colour(side, stale[side]), hollow > 0
            self.filled[side].setData(time_s[~hollow], value[~hollow], size=size_px, brush=ink)
            self.hollow[side].setData(time_s[hollow], value[hollow], size=size_px, pen=ink)
            shown.extend(value[np.isfinite(value)])
        step_s = next(step for step in (10, 20, 30, 60, 120) if (until_s - from_s) / step <= 4)
        ticks_s = range(math.ceil(from_s / step_s) * step_s, int(until_s) + 1, step_s)
        margin_s = 0.02 * (until_s - from_s)
        self._set_x_axis(
            (from_s - margin_s, until_s + margin_s), {tick_s: clock_text(tick_s) for tick_s in ticks_s}
        )
        return shown

    def set_range(self, y_range: Range) -> None:
        self._set_y_axis(y_range, max_ticks=5)
        marks_s = [self._state.since_start_s(mark.time_s) for mark in self._state.marks]
        self.marks.setData(np.repeat(marks_s, 2), np.tile(y_range, len(marks_s)))


def height_range_cm(heights_cm: Sequence[float], step_cm: float) -> Range:
    """Return a range that holds the floor and these heights, and seldom changes."""
    known_cm = [0.0, *(height_cm for height_cm in heights_cm if math.isfinite(height_cm))]
    top_cm = step_cm * max(math.ceil(1.05 * max(known_cm) / step_cm), 2)
    return math.floor(min(known_cm)) - 0.05 * top_cm, top_cm
