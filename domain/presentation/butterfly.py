"""The path of the centre of pressure under both feet, stride by stride."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from gaitlive.domain.presentation.trace import Array, Trace
from gaitlive.stream.messages import Stride
from gaitlive.stream.sites import GAP_S

STRIDES_KEPT = 20

_POINTS = 100
_LOADED_N = 50.0


class Butterfly:
    """From one plate, or from two belts that share their axes."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        self._traces = traces
        self.cycles_m: deque[Array] = deque(maxlen=STRIDES_KEPT)
        """The paths of the latest valid right strides."""
        self.crossings_m: deque[tuple[float, float]] = deque(maxlen=STRIDES_KEPT)

    def add(self, stride: Stride) -> None:
        if stride.side != "right" or stride.invalid or stride.start_s is None:
            return
        if stride.crossing_x_m is not None and stride.crossing_y_m is not None:
            self.crossings_m.append((stride.crossing_x_m, stride.crossing_y_m))
        path_m = self.path_m(stride.start_s, stride.initial_contact_s)
        if np.isfinite(path_m).all():
            self.cycles_m.append(path_m)

    def mean_m(self) -> Array:
        """The mean of the cycles, closed."""
        if not self.cycles_m:
            return np.empty((0, 2))
        mean_m = np.mean(np.array(self.cycles_m), axis=0)
        return np.vstack([mean_m, mean_m[:1]])

    def path_m(self, from_s: float, until_s: float) -> Array:
        """The force-weighted x and y in equal slices of time. They are NaN with no load or no samples."""
        edges_s = np.linspace(from_s, until_s, _POINTS + 1)
        force, *moments = sum((_impulses(trace, edges_s) for trace in self._traces), np.zeros((3, _POINTS)))
        loaded = force > _LOADED_N * (edges_s[1] - edges_s[0])
        return np.column_stack([moment / np.where(loaded, force, np.nan) for moment in moments])


def _impulses(trace: Trace, edges_s: Array) -> Array:
    """The integrals of the force and of its two moments between the edges."""
    first, last = np.searchsorted(trace.time_s, edges_s[[0, -1]])
    span = slice(max(first - 1, 0), last + 1)
    time_s, cop_m = trace.time_s[span], trace.cop_m[span]
    if len(time_s) < 2:
        return np.full((3, len(edges_s) - 1), np.nan)
    known = np.isfinite(cop_m).all(axis=1)
    steps_s = np.diff(time_s, prepend=time_s[0])
    impulse = np.where(known & (steps_s <= GAP_S), trace.level[span].clip(0) * steps_s, 0)
    sums = np.cumsum([impulse, *(impulse * np.nan_to_num(cop_m).T)], axis=1)
    return np.diff([np.interp(edges_s, time_s, each, left=np.nan, right=np.nan) for each in sums])
