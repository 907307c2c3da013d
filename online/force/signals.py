"""The last seconds of every force site, and what is read from them: the butterfly and the belt's speed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaitlive.online.force.frames import (
    EMPTY_PLATE_N,
    FORCE,
    LIMITS,
    SPEED,
    SPEED_LASTS_S,
    STOPPED_M_S,
    TIME,
    X,
    Y,
)
from gaitlive.online.kernel import Array
from gaitlive.stream.sites import BELTS, COLUMNS, FORCE_SITES, GAP_S, INSOLES

_KEPT_S = 16.0  # the longest stride, the wait for its end, and a reading of speed before it
_MOST_CHUNKS = 200
_UNLOADED_N = 20.0


class ForceTrace(NamedTuple):
    """The force under both feet together, and its centre of pressure if that is known throughout."""

    time_s: Array
    force_n: Array
    x_m: Array | None
    y_m: Array | None


def between(times_s: Array, from_s: float, to_s: float) -> slice:
    """The samples from ``from_s`` to ``to_s``, both included."""
    return slice(times_s.searchsorted(from_s), times_s.searchsorted(to_s, "right"))


def covers(times_s: Array, from_s: float, to_s: float, slack_s: float = GAP_S) -> bool:
    """Whether there are samples from ``from_s`` to ``to_s``, and none is overdue by more than ``slack_s``."""
    if len(times_s) < 2 or times_s[0] > from_s + slack_s or times_s[-1] < to_s - slack_s:
        return False
    return bool((times_s[1:] - times_s[:-1]).max() <= slack_s + 1e-5)


def _measurements(rows: Array) -> Array:
    """The rows, with impossible values unknown."""
    limits = (*LIMITS[: rows.shape[1] - 1], np.inf)
    impossible = np.abs(rows) >= limits
    return np.where(impossible, np.nan, rows) if impossible.any() else rows


class Signals:
    """Keeps the rows of the force sites. What is read never depends on rows later than ``to_s``."""

    def __init__(self) -> None:
        self._chunks: dict[str, list[Array]] = {}

    def __contains__(self, site: str) -> bool:
        return site in self._chunks

    def extend(self, rows: Mapping[str, Array]) -> None:
        for site in FORCE_SITES:
            if site in rows:
                chunks = self._chunks.setdefault(site, [])
                if len(chunks) == 1 or len(chunks) > _MOST_CHUNKS:
                    kept = self._all(site)
                    chunks[0] = kept[kept[:, TIME].searchsorted(kept[-1, TIME] - _KEPT_S) :]
                chunks.append(_measurements(rows[site]))

    def next_s(self, after_s: float) -> float | None:
        """The time of the first row after ``after_s``, if one has come."""
        later = []
        for site in self._chunks:
            times_s = self._all(site)[:, TIME]
            later += times_s[times_s.searchsorted(after_s, "right") :][:1].tolist()
        return min(later, default=None)

    def rows(self, site: str, from_s: float, to_s: float, column: int = FORCE) -> Array:
        """The rows in which ``column`` is known."""
        if site not in self._chunks:
            return np.empty((0, len(COLUMNS[site]) + 1))
        rows = self._all(site)
        rows = rows[between(rows[:, TIME], from_s, to_s)]
        known = np.isfinite(rows[:, column])
        return rows if known.all() else rows[known]

    def speed(self, site: str, from_s: float, until_s: float, to_s: float) -> tuple[Array, Array] | None:
        """Times and speeds of the belt under ``site``, if any stream gives them up to ``until_s``."""
        for source in dict.fromkeys(
            (site, *BELTS, "treadmill") if site in BELTS else (site, "treadmill", *BELTS)
        ):
            if source in self._chunks and source not in INSOLES:
                rows = self.rows(source, from_s - SPEED_LASTS_S, to_s, SPEED)
                rows = rows[max(rows[:, TIME].searchsorted(from_s) - 1, 0) :]
                if covers(rows[:, TIME], from_s, until_s, SPEED_LASTS_S):
                    return rows[:, TIME], np.abs(rows[:, SPEED])
        return None

    def is_stopped(self, site: str, now_s: float) -> bool:
        speed = self.speed(site, now_s - SPEED_LASTS_S, now_s, now_s)
        return speed is not None and bool(speed[1].min() < STOPPED_M_S)

    def _all(self, site: str) -> Array:
        chunks = self._chunks[site]
        if len(chunks) > 1:
            chunks[:] = [np.concatenate(chunks)]
        return chunks[0]


def plate_trace(rows: Array) -> ForceTrace:
    """A plate's rows, with short losses of the centre of pressure bridged."""
    time_s, force_n, x_m, y_m = np.ascontiguousarray(rows[:, :SPEED].T)
    known = np.isfinite(x_m + y_m)
    if known.all():
        return ForceTrace(time_s, force_n, x_m, y_m)
    if not covers(time_s[known], time_s[0], time_s[-1]):
        return ForceTrace(time_s, force_n, None, None)
    return ForceTrace(time_s, force_n, *(np.interp(time_s, time_s[known], m[known]) for m in (x_m, y_m)))


def summed_trace(feet: Sequence[Array]) -> ForceTrace:
    """Two belts or insoles as one plate, at the times of the first."""
    time_s = np.ascontiguousarray(feet[0][:, TIME])

    def total(columns: Iterable[Array]) -> Array:
        left, right = columns
        summed: Array = left + np.interp(time_s, feet[1][:, TIME], right)
        return summed

    force_n = total(rows[:, FORCE] for rows in feet)
    if feet[0].shape[1] <= SPEED:
        return ForceTrace(time_s, force_n, None, None)
    loads_n = []
    for rows in feet:  # A belt that bears next to nothing has no centre of pressure, or a wild one.
        least_n = np.where(np.isfinite(rows[:, X] + rows[:, Y]), _UNLOADED_N, EMPTY_PLATE_N)
        loads_n.append(np.where(rows[:, FORCE] > least_n, rows[:, FORCE], 0.0))
    load_n = total(loads_n)
    load_n[load_n == 0] = np.nan
    x_m, y_m = (
        total(np.where(n > 0, n * rows[:, column], 0.0) for n, rows in zip(loads_n, feet, strict=True))
        / load_n
        for column in (X, Y)
    )
    return plate_trace(np.array((time_s, force_n, x_m, y_m)).T)
