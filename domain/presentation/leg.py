"""The recent past of one leg as one kind of site saw it, in bounded memory."""

from collections import deque
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from gaitlive.domain.presentation.trace import SIGNAL_S, Trace
from gaitlive.stream.messages import CURVE_PERCENT, Phase, PhaseName, Stride

_MAX_PHASES = 128
_MAX_CONTACTS = 16
_MAX_STRIDES = 400
_MID_SWING_PERCENT = 55


class PhaseSpan(NamedTuple):
    """A stretch of signal whose phase is known."""

    start_s: float
    end_s: float
    phase: PhaseName


class Leg:
    """Phases, contacts and strides. Both legs share the trace of a plate or of the lower back."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.contacts_s: deque[float] = deque(maxlen=_MAX_CONTACTS)
        self.strides: deque[Stride] = deque(maxlen=_MAX_STRIDES)
        self.stride_count = 0
        self._phases: deque[tuple[float, PhaseName]] = deque(maxlen=_MAX_PHASES)

    def add_phase(self, phase: Phase) -> None:
        while self._phases and self._phases[-1][0] >= phase.time_s:
            self._phases.pop()
        self._phases.append((phase.time_s, phase.phase))
        while len(self._phases) > 1 and self._phases[1][0] < phase.time_s - 2 * SIGNAL_S:
            self._phases.popleft()

    def add_stride(self, stride: Stride) -> None:
        self.strides.append(stride)
        self.stride_count += 1

    def invalidate(self, site: str, reason: str) -> None:
        """Mark the strides that this site has given as invalid."""
        marked = [
            replace(stride, invalid=reason) if stride.site == site else stride for stride in self.strides
        ]
        self.strides = deque(marked, _MAX_STRIDES)

    def strides_after(self, time_s: float) -> list[Stride]:
        """The strides that end after this time, oldest first."""
        return list(takewhile(lambda stride: stride.initial_contact_s > time_s, reversed(self.strides)))[::-1]

    def spans(self) -> list[PhaseSpan]:
        """Return the known phases under the signal. A gap ends a phase: its successor may have been lost."""
        if not len(self.trace.time_s):
            return []
        last_s = float(self.trace.time_s[-1])
        first_s = max(float(self.trace.time_s[0]), last_s - SIGNAL_S)
        gaps: list[tuple[float, PhaseName]] = [(time_s, "unknown") for time_s in self.trace.gap_starts_s]
        changes = sorted([*self._phases, *gaps])
        ends_s = [*(time_s for time_s, _ in changes[1:]), last_s]
        return [
            PhaseSpan(max(start_s, first_s), min(end_s, last_s), phase)
            for (start_s, phase), end_s in zip(changes, ends_s, strict=False)
            if phase != "unknown" and end_s > first_s and start_s <= last_s
        ]

    @property
    def phase(self) -> PhaseName:
        """The phase at the newest sample."""
        spans = self.spans()
        return spans[-1].phase if spans and spans[-1].end_s == self.trace.time_s[-1] else "unknown"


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
