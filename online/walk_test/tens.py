"""Runs of ten clean strides, and their temporal features."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from gaitlive.online.walk_test.names import PHASES
from gaitlive.stream.messages import Stride

STRIDES = 10

_SAME_CONTACT_S = 0.02
_LONGEST_STEP = 0.75  # of its stride
_STEADY = 1.3  # the most by which a stride's time may differ from that of the one before, as a factor


class Ten(NamedTuple):
    """Ten strides of one leg, each after the other leg's stride that ends within it."""

    start_s: float
    strides: Sequence[Stride]

    @property
    def end_s(self) -> float:
        return self.strides[-1].initial_contact_s

    @property
    def contacts_s(self) -> list[float]:
        """Both legs' 21, in turn."""
        return [self.start_s, *(stride.initial_contact_s for stride in self.strides)]

    def temporal_features(self) -> dict[str, float]:
        """Means for the more affected leg: the one whose step and swing take longer.

        Averaged over both legs, a step would be half a stride and single support the same as swing.
        """
        steps_s = [b - a for a, b in pairwise(self.contacts_s)]
        swings_s = [s.initial_contact_s - s.toe_off_s for s in self.strides if s.toe_off_s is not None]
        has_swings, stride_s = len(swings_s) == len(steps_s), 2 * fmean(steps_s)
        leg = max((0, 1), key=lambda first: sum(steps_s[first::2]) + has_swings * sum(swings_s[first::2]))
        phases_s = {"step_time_s": fmean(steps_s[leg::2])}
        if has_swings:
            alone_s = list(map(min, swings_s, steps_s))  # for how long the other leg stands alone
            phases_s |= {
                "swing_time_s": fmean(swings_s[leg::2]),
                "single_support_s": fmean(alone_s[1 - leg :: 2]),
                "double_support_s": stride_s - 2 * fmean(alone_s),
            }
        return {
            "stride_time_s": stride_s,
            "stride_time_cv_percent": _cv_percent([a + b for a, b in pairwise(steps_s)]),
            "step_time_cv_percent": _cv_percent(steps_s),
            **phases_s,
            **{PHASES[name]: time_s / stride_s for name, time_s in phases_s.items()},
        }


def _cv_percent(values: list[float]) -> float:
    mean = fmean(values)
    return 100 * math.dist(values, [mean] * len(values)) / math.sqrt(len(values) - 1) / mean


def tens(strides: Sequence[Stride]) -> Iterator[Ten]:
    """Every run of ten among one kind of sensor's clean strides, which are in the order of their contacts."""
    first = 0
    for k in range(1, len(strides)):
        if not _follows(strides[k], strides[k - 1], strides[k - 2] if k - 2 >= first else None):
            first = k
        elif k - first >= 2 * STRIDES - 1:
            run = strides[k + 1 - 2 * STRIDES : k + 1]
            yield Ten(run[1].start_s or 0.0, run)


def _follows(stride: Stride, other: Stride, own: Stride | None) -> bool:
    """Whether it comes straight after the other leg's stride and its own, with no step missed."""
    start_s, end_s = stride.start_s or 0.0, stride.initial_contact_s
    time_s = end_s - start_s
    return (
        stride.side != other.side
        and 1 - _LONGEST_STEP < (end_s - other.initial_contact_s) / time_s < _LONGEST_STEP
        and 1 / _STEADY < (other.initial_contact_s - (other.start_s or 0.0)) / time_s < _STEADY
        and (own is None or abs(own.initial_contact_s - start_s) < _SAME_CONTACT_S)
    )
