"""The clock of the six minutes, and how far the person got in them."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from gaitlive.online.trunk.steps import MAX_STEP_S
from gaitlive.stream.messages import Stride, Turn
from gaitlive.stream.sites import KINDS, Side, kind_of

TEST_S = 360.0
STOPPED_S = MAX_STEP_S
"""Longer than this between contacts is a stop."""

_FALSE_START_S = 20.0
_SHORTEST_STEP_S = 0.2
_U_TURN_DEG = 120.0
_LIKE_THE_OTHERS = 1.5  # the most by which a length's time may differ from the median, as a factor
_LEAST_COVER = 0.85  # of the walking time, by strides that have a length
_LEAST_WALKING_S, _LONGEST_LAST_REST_S, _MOST_LOST_S = TEST_S / 2, 30.0, 5.0


class Course:
    """Follows a test from its first step. The clock runs through rests."""

    def __init__(self, start_s: float) -> None:
        self.start_s, self.end_s = start_s, start_s + TEST_S
        self.walking_s = 0.0
        self._contacts_s, self._walked_s = [start_s], [0.0]
        self._turns_s: list[float] = []
        self._lengths: dict[tuple[str, Side], list[float]] = defaultdict(lambda: [0.0, 0.0])  # m and s

    @property
    def last_contact_s(self) -> float:
        return self._contacts_s[-1]

    @property
    def longer_step_s(self) -> float:
        """Of the last two steps."""
        return min(max(b - a for a, b in pairwise(self._contacts_s[-3:])), STOPPED_S)

    @property
    def turns(self) -> int:
        """How many U-turns there have been."""
        return len(self._turns_s)

    @property
    def begun(self) -> bool:
        """Whether the walk has lasted too long to be only the way to the start."""
        return self.last_contact_s - self.start_s >= _FALSE_START_S

    def add(self, stride: Stride) -> bool:
        """Return whether it ends with a step that no other sensor has shown yet."""
        if stride.initial_contact_s > self.end_s:
            return False
        if stride.stride_length_m is not None and stride.stride_time_s and not stride.invalid:
            totals = self._lengths[kind_of(stride.site), stride.side]
            totals[0] += stride.stride_length_m
            totals[1] += stride.stride_time_s
        step_s = stride.initial_contact_s - self.last_contact_s
        if step_s < _SHORTEST_STEP_S and len(self._contacts_s) > 1:
            return False
        self.walking_s += step_s if step_s <= STOPPED_S else 0.0
        self._contacts_s.append(stride.initial_contact_s)
        self._walked_s.append(self.walking_s)
        return True

    def turn(self, turn: Turn) -> None:
        if abs(turn.angle_deg) >= _U_TURN_DEG and self.start_s + STOPPED_S < turn.start_s < self.end_s:
            self._turns_s.append((turn.start_s + turn.end_s) / 2)

    def distance(self, corridor_m: float | None) -> tuple[float | None, str | None]:
        """How far so far, and from what: the corridor, or the best sensor that measured most strides."""
        if corridor_m and (lengths := self._corridor_lengths()):
            return corridor_m * lengths, "corridor"
        for kind in KINDS:
            sides = [totals for (own, _), totals in self._lengths.items() if own == kind]
            if speeds := [m / s for m, s in sides if s >= _LEAST_COVER * self.walking_s]:
                return fmean(speeds) * self.walking_s, kind
        return None, None

    def shortfall(self, now_s: float, lost_s: float) -> str:
        """Why the distance so far is not that of a six-minute walk, as a clause. Empty if it is."""
        if now_s < self.end_s:
            return f"only {now_s - self.start_s:.0f} of the {TEST_S:.0f} s have passed"
        if self.begun and lost_s > _MOST_LOST_S:
            return f"the lower back's sensor missed {lost_s:.0f} s of the test"
        if self.walking_s < _LEAST_WALKING_S or self.end_s - self.last_contact_s > _LONGEST_LAST_REST_S:
            return f"walking filled only {self.walking_s:.0f} of the {TEST_S:.0f} s"
        return ""

    def _corridor_lengths(self) -> float | None:
        """Whole lengths, and the last one's share by time. None if a turn seems missed, or one too many."""
        walked_s = np.interp([self.start_s, *self._turns_s], self._contacts_s, self._walked_s).tolist()
        if len(walked_s) < 2:
            return None
        lengths_s, last_s = [b - a for a, b in pairwise(walked_s)], self.walking_s - walked_s[-1]
        usual_s = median(lengths_s)
        if (
            not usual_s / _LIKE_THE_OTHERS
            < min(lengths_s)
            <= max(*lengths_s, last_s)
            < usual_s * _LIKE_THE_OTHERS
        ):
            return None
        return len(lengths_s) + min(last_s / lengths_s[-1], 1.0)
