"""Chooses the strides that count: the middle ten of each pass, or successive tens where no turn comes."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from gaitlive.domain.strides import exclusion_reason
from gaitlive.online.kernel import Array
from gaitlive.online.walk_test.distance import STOPPED_S
from gaitlive.online.walk_test.quality import quality_features
from gaitlive.online.walk_test.tens import STRIDES, Ten, tens
from gaitlive.stream.messages import Stride
from gaitlive.stream.sites import KINDS, kind_of

_LONGEST_PASS_S = 120.0
_LEAST_QUALITY = 0.8
_SETTLING_S = 2.0  # of a walk from standing, before its first ten
_NEARLY_ALL = 0.7  # of the clean strides of the kind of sensor that has most
_SLACK_S = 0.1

_contact_of = attrgetter("initial_contact_s")


class Pass(NamedTuple):
    """Ten strides, measured."""

    start_s: float
    end_s: float
    strides_from: str
    features: dict[str, float]


class Trunk(NamedTuple):
    """The lower back's frames so far, and its sensor's rate."""

    frames: Array
    rate_hz: float


class Straight:
    """The walk since the last turn or stop.

    One that began from standing may be on a treadmill, so its successive tens count until it runs into
    a turn, which shows that it was a pass.
    """

    def __init__(self, start_s: float, after_turn: bool, strides: Iterable[Stride] = ()) -> None:
        self.passes: list[Pass] = []
        self._start_s, self._after_turn, self._end_s = start_s, after_turn, start_s
        self._next_s = start_s + (0.0 if after_turn else _SETTLING_S)
        self._strides: dict[str, list[Stride]] = {}
        for stride in strides:
            self.add(stride)

    def add(self, stride: Stride) -> bool:
        """Return whether it may complete another successive ten."""
        if exclusion_reason(stride, _LEAST_QUALITY) or (stride.start_s or 0.0) < self._start_s - _SLACK_S:
            return False
        strides = self._strides.setdefault(kind_of(stride.site), [])
        insort(strides, stride, key=_contact_of)
        self._end_s = max(self._end_s, stride.initial_contact_s)
        return (
            len(strides) >= 2 * STRIDES
            and (strides[1 - 2 * STRIDES].start_s or 0.0) >= self._next_s - _SLACK_S
            and not self._is_pass(at_turn=False)
        )

    def after_turn(self, end_s: float) -> "Straight":
        """The next one, with those of its strides that were known before the turn was."""
        return Straight(end_s, True, [stride for strides in self._strides.values() for stride in strides])

    def measure(self, trunk: Trunk, until_s: float = math.inf, at_turn: bool = False) -> None:
        """Bring ``passes`` up to date with the strides that end by ``until_s``."""
        if self._is_pass(at_turn and until_s - self._end_s < STOPPED_S):
            middle_s = (self._start_s + min(until_s, self._end_s)) / 2
            found = (
                self._measured(ten, trunk)
                for strides in self._ranked(self._start_s, until_s)
                for ten in sorted(tens(strides), key=lambda t: abs((t.start_s + t.end_s) / 2 - middle_s))
            )
            self.passes = [best] if (best := next(filter(None, found), None)) else []
            return
        measured = [done for done in self.passes if done.end_s <= min(until_s, self._next_s)]
        for strides in self._ranked(self._next_s, until_s)[:1]:
            for ten in tens(strides):
                if ten.start_s >= self._next_s - _SLACK_S and (done := self._measured(ten, trunk)):
                    measured.append(done)
                    self._next_s = ten.end_s
        self.passes = measured

    def _is_pass(self, at_turn: bool) -> bool:
        return (self._after_turn or at_turn) and self._end_s - self._start_s <= _LONGEST_PASS_S

    def _ranked(self, from_s: float, until_s: float) -> list[list[Stride]]:
        """Each kind's strides that end in this span, the best kind first, unless it missed many."""
        spans = [
            strides[
                bisect_left(strides, from_s, key=_contact_of) : bisect_left(strides, until_s, key=_contact_of)
            ]
            for kind in KINDS
            if (strides := self._strides.get(kind))
        ]
        most = max(map(len, spans), default=0)
        return sorted(spans, key=lambda strides: len(strides) < _NEARLY_ALL * most)

    def _measured(self, ten: Ten, trunk: Trunk) -> Pass | None:
        key = (ten.start_s, ten.end_s, kind_of(ten.strides[0].site))
        if known := next((done for done in self.passes if done[:3] == key), None):
            return known
        quality = quality_features(trunk.frames, ten, trunk.rate_hz)
        return None if quality is None else Pass(*key, ten.temporal_features() | quality)
