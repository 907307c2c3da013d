"""The last seconds of one site's signal, in bounded memory."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from gaitlive.stream.sites import FORCE_SITES, GAP_S, MAX_RATE_HZ

SIGNAL_S = 8.0
"""How much signal is drawn."""

Array = NDArray[np.float64]

_KEPT_S = SIGNAL_S + 2
_MAX_SAMPLES = int(_KEPT_S * MAX_RATE_HZ)
_MAX_RATE_DEG_S = 4000.0  # The widest range of a gyroscope; a corrupt sample must not flatten the plot.
_MAX_FORCE_N = 6000.0
_MAX_COP_M = 5.0
_MAX_GAPS = 128
_MAX_WAITING_ROWS = 250


class Trace:
    """Of an IMU, the angular rate's magnitude, which no mounting changes. Of a force site, the force."""

    def __init__(self, site: str) -> None:
        self._is_force = site in FORCE_SITES
        self._merged: Array = np.empty((0, 4 if self._is_force else 2))
        self._gap_starts_s: deque[float] = deque(maxlen=_MAX_GAPS)
        self._waiting: list[Array] = []

    @property
    def gap_starts_s(self) -> deque[float]:
        self._merge()
        return self._gap_starts_s

    @property
    def time_s(self) -> Array:
        return self._rows[:, 0]

    @property
    def level(self) -> Array:
        """In deg/s or N."""
        return self._rows[:, 1]

    @property
    def cop_m(self) -> Array:
        """A force site's centre of pressure: x and y, or NaN."""
        return self._rows[:, 2:]

    def add(self, rows: Array) -> float | None:
        """Append the valid rows, and return the last one's time. Where time steps back, later rows win."""
        rows = rows[self._are_valid(rows)]
        if not len(rows):
            return None
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) > _MAX_WAITING_ROWS:
            self._merge()
        return float(rows[-1, 0])

    def peaks(self, bin_s: float) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Thin what is drawn to its peak in each bin: times, levels, and whether each joins the next."""
        if not len(self.time_s):
            return self.time_s, self.level, np.empty(0, bool)
        time_s, level = self._rows[np.searchsorted(self.time_s, self.time_s[-1] - SIGNAL_S) :, :2].T
        after_gap = np.diff(time_s, prepend=-np.inf) > GAP_S
        new_bin = np.diff(np.floor(time_s / bin_s), prepend=-np.inf) > 0
        starts = np.flatnonzero(after_gap | new_bin)
        joined = np.append(~after_gap[starts[1:]], False)
        return time_s[starts], np.maximum.reduceat(level, starts), joined

    @property
    def _rows(self) -> Array:
        self._merge()
        return self._merged

    def _merge(self) -> None:
        """Most traces are not in sight, and merging costs about the same for many rows as for few."""
        if not self._waiting:
            return
        new, self._waiting = self._reduce(np.concatenate(self._waiting)), []
        earliest_ahead_s = np.minimum.accumulate(new[::-1, 0])[::-1]
        new = new[np.append(new[:-1, 0] < earliest_ahead_s[1:], True)]
        first, end = np.searchsorted(self.time_s, [new[0, 0] - _KEPT_S, new[0, 0]])
        recent_s = np.concatenate([self.time_s[max(end - 1, 0) : end], new[:, 0]])
        self._gap_starts_s.extend(recent_s[:-1][np.diff(recent_s) > GAP_S].tolist())
        self._merged = np.concatenate([self._merged[max(first, end - _MAX_SAMPLES) : end], new])

    def _are_valid(self, rows: Array) -> NDArray[np.bool_]:
        valid = np.asarray(np.isfinite(rows[:, :2] if self._is_force else rows).all(axis=1))
        return valid if self._is_force else valid & rows[:, 1:].any(axis=1)

    def _reduce(self, rows: Array) -> Array:
        if not self._is_force:
            rate_deg_s = np.linalg.norm(rows[:, 4:7].clip(-_MAX_RATE_DEG_S, _MAX_RATE_DEG_S), axis=1)
            return np.column_stack([rows[:, 0], rate_deg_s])
        cop_m = rows[:, 2:4] if rows.shape[1] > 2 else np.full((len(rows), 2), np.nan)
        force_n = rows[:, 1].clip(-_MAX_FORCE_N, _MAX_FORCE_N)
        return np.column_stack([rows[:, 0], force_n, np.where(np.abs(cop_m) < _MAX_COP_M, cop_m, np.nan)])
