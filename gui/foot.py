"""The recent past of one foot, in bounded memory."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitlive.stream.messages import CURVE_PERCENT, Elevation, Phase, PhaseName, Stride
from gaitlive.stream.sites import GAP_S, MAX_RATE_HZ

SIGNAL_S = 8.0
"""How much signal is kept."""

_MAX_SAMPLES = int(SIGNAL_S * MAX_RATE_HZ)
_MAX_RATE_DEG_S = 4000.0  # The widest range of a gyroscope; a corrupt sample must not flatten the plot.
_MAX_PHASES = 128
_MAX_STRIDES = 600
_MID_SWING_PERCENT = 55


class Span(NamedTuple):
    """A stretch of signal whose phase is known."""

    start_s: float
    end_s: float
    phase: PhaseName


class Foot:
    """Signal, phases and strides. The signal is the angular rate's magnitude, which no mounting changes."""

    def __init__(self) -> None:
        self.time_s: NDArray[np.float64] = np.empty(0)
        self.rate_deg_s: NDArray[np.float64] = np.empty(0)
        self.strides: deque[Stride] = deque(maxlen=_MAX_STRIDES)
        self.stride_count = 0
        self.entered_grade: Elevation | None = None
        self._phases: deque[tuple[float, PhaseName]] = deque(maxlen=_MAX_PHASES)
        self._gap_starts_s: deque[float] = deque(maxlen=_MAX_PHASES)

    def add_samples(self, rows: NDArray[np.float64]) -> None:
        """Append valid rows. Where time repeats or steps back, the rows that came later win."""
        old_count = len(self.time_s)
        time_s = np.concatenate([self.time_s, rows[:, 0]])
        gyr_deg_s = rows[:, 4:7].clip(-_MAX_RATE_DEG_S, _MAX_RATE_DEG_S)
        rate_deg_s = np.concatenate([self.rate_deg_s, np.linalg.norm(gyr_deg_s, axis=1)])
        earliest_ahead_s = np.minimum.accumulate(time_s[::-1])[::-1]
        keep = np.append(time_s[:-1] < earliest_ahead_s[1:], True)
        last_old = max(int(keep[:old_count].sum()) - 1, 0)
        time_s, rate_deg_s = time_s[keep], rate_deg_s[keep]

        new_s = time_s[last_old:]
        self._gap_starts_s.extend(new_s[:-1][np.diff(new_s) > GAP_S].tolist())
        first = max(int(np.searchsorted(time_s, time_s[-1] - SIGNAL_S)), len(time_s) - _MAX_SAMPLES)
        self.time_s, self.rate_deg_s = time_s[first:].copy(), rate_deg_s[first:].copy()

    def add_phase(self, phase: Phase) -> None:
        while self._phases and self._phases[-1][0] >= phase.time_s:
            self._phases.pop()
        self._phases.append((phase.time_s, phase.phase))

    def add_stride(self, stride: Stride) -> None:
        self.strides.append(stride)
        self.stride_count += 1

    def peaks(self, bin_s: float) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
        """Thin the signal to its peak in each bin: times, rates, and whether each point joins the next."""
        if not len(self.time_s):
            return self.time_s, self.rate_deg_s, np.empty(0, bool)
        after_gap = np.diff(self.time_s, prepend=-np.inf) > GAP_S
        new_bin = np.diff(np.floor(self.time_s / bin_s), prepend=-np.inf) > 0
        starts = np.flatnonzero(after_gap | new_bin)
        joined = np.append(~after_gap[starts[1:]], False)
        return self.time_s[starts], np.maximum.reduceat(self.rate_deg_s, starts), joined

    def spans(self) -> list[Span]:
        """Return the known phases under the signal. A gap ends a phase: its successor may have been lost."""
        if not len(self.time_s):
            return []
        first_s, last_s = float(self.time_s[0]), float(self.time_s[-1])
        gaps: list[tuple[float, PhaseName]] = [(time_s, "unknown") for time_s in self._gap_starts_s]
        changes = sorted([*self._phases, *gaps])
        ends_s = [*(time_s for time_s, _ in changes[1:]), last_s]
        return [
            Span(max(start_s, first_s), min(end_s, last_s), phase)
            for (start_s, phase), end_s in zip(changes, ends_s, strict=False)
            if phase != "unknown" and end_s > first_s and start_s <= last_s
        ]

    @property
    def phase(self) -> PhaseName:
        """The phase at the newest sample."""
        spans = self.spans()
        return spans[-1].phase if spans and spans[-1].end_s == self.time_s[-1] else "unknown"


def clearance_percent(stride: Stride) -> float | None:
    """Return where on the toe curve its minimum clearance lies, as a percentage of the swing.

    That is not the curve's lowest point, which is at an end, where the foot is on the ground.
    """
    if stride.min_toe_clearance_m is None or not stride.toe_curve_m:
        return None
    percent = np.array(CURVE_PERCENT, float)
    above_m = np.array(stride.toe_curve_m) - stride.min_toe_clearance_m
    inner_m = above_m[1:-1]
    dips = 1 + np.flatnonzero((inner_m < above_m[:-2]) & (inner_m <= above_m[2:]))
    if stride.toe_dip and len(dips):
        return float(percent[dips[np.argmin(np.abs(above_m[dips]))]])
    before = np.flatnonzero(above_m[:-1] * above_m[1:] < 0)
    share = above_m[before] / (above_m[before] - above_m[before + 1])
    crossings = np.append(percent[before] + share * np.diff(percent)[before], percent[above_m == 0])
    if len(crossings):
        return float(crossings[np.argmin(np.abs(crossings - _MID_SWING_PERCENT))])
    return float(percent[1 + np.argmin(np.abs(inner_m))])
