"""Repairs to a column of stamps: counters that wrap, and samples stamped in bursts."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gaitlive.drivers.files.streams import Rows

_WRAP_MARGIN_S = 10.0
_KNOT_S = 5.0
_PAUSE_S = 0.3
_MAX_HELD_ROWS = 200_000


def unwrap(blocks: Iterable[Rows], periods: tuple[float, ...], per_second: float) -> Iterator[Rows]:
    """Add a period to the first column wherever it falls from just under that period to just over zero.

    The reverse takes the period off again, so a stray or swapped stamp near the wrap adds nothing.
    """
    last, offset = math.nan, 0.0
    for block in blocks:
        valid = np.abs(block[:, 0]) < 1e20
        stamps = block[valid, 0]
        if len(stamps):
            before = np.concatenate([[last], stamps[:-1]])
            steps, added = stamps - before, np.zeros(len(stamps))
            for period in periods:
                margin = min(period / 8, _WRAP_MARGIN_S * per_second)
                wrapped = (np.abs(steps) > period - margin) & (np.maximum(stamps, before) <= period)
                added[wrapped] = -np.sign(steps[wrapped]) * period
            offsets = offset + np.cumsum(added)
            last, offset = stamps[-1], offsets[-1]
            block[valid, 0] = stamps + offsets
        yield block


def spread(blocks: Iterable[Rows]) -> Iterator[Rows]:
    """Space rows evenly between stamps some seconds apart. Pauses and steps of the clock are kept."""
    held, pause_s, anchored = np.empty((0, 0)), None, False
    for block in blocks:
        unusable = ~(np.abs(block[:, 0]) < 1e20)
        if unusable.any():
            yield block[unusable]  # to be counted and dropped with all such rows
        held = np.concatenate([held, block[~unusable]]) if len(held) else block[~unusable]
        steps_s = np.diff(held[:, 0])
        if pause_s is None and (steps_s > 0).any():
            pause_s = max(_PAUSE_S, 1.5 * float(np.median(steps_s[steps_s > 0])))
        *runs, held = np.split(held, np.flatnonzero(np.abs(steps_s) > (pause_s or _PAUSE_S)) + 1)
        for run in runs:
            yield _evenly(run, anchored)[0]
            anchored = False
        if len(held) and (held[-1, 0] - held[0, 0] > 4 * _KNOT_S or len(held) > _MAX_HELD_ROWS):
            spaced, knot = _evenly(held, anchored)
            yield spaced[:knot]
            held, anchored = held[knot:], True
    if len(held):
        yield _evenly(held, anchored)[0]


def _evenly(rows: Rows, anchored: bool) -> tuple[Rows, int]:
    """The rows with even times, and the last but one knot, up to which later rows cannot change them."""
    times = rows[:, 0]
    steps_s = np.diff(times)
    if len(rows) < 3 or times[-1] <= times[0]:
        return rows, len(rows)
    # Knots are rows that begin a burst. The very first row may lie in the middle of one.
    starts = np.flatnonzero(steps_s >= 0.999 * steps_s.mean()) + 1
    if anchored or len(starts) < 2:
        starts = np.insert(starts, 0, 0)
    wanted = np.linspace(0, len(starts) - 1, max(2, round((times[-1] - times[0]) / _KNOT_S) + 1))
    knots = np.unique(starts[wanted.round().astype(int)])
    period_s = (times[knots[-1]] - times[knots[0]]) / (knots[-1] - knots[0])
    numbers = np.arange(len(rows))
    spaced = rows.copy()
    spaced[:, 0] = np.interp(numbers, knots, times[knots]) + period_s * (
        numbers - numbers.clip(knots[0], knots[-1])
    )
    return spaced, int(knots[-2] or knots[-1])
