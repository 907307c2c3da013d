"""A walk in figures: by side and for the trial, in bounded memory."""

import math
from collections import defaultdict
from collections.abc import Collection
from operator import attrgetter
from typing import Any

from gaitlive.domain.bilateral import BilateralTiming, symmetry_index
from gaitlive.domain.measures import BILATERAL_MEASURES, MEASURES, STRIDE_MEASURES
from gaitlive.domain.strides import (
    StrideContext,
    StrideSelector,
    counts,
    needs_stand_in,
    sees,
    withdrawn_site,
)
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Message, Stride, Summary
from gaitlive.stream.running_stats import Moments
from gaitlive.stream.sites import KINDS, SIDES, Side, best_kind, kind_of

_measures_of = attrgetter(*STRIDE_MEASURES)
_FIGURES = (*STRIDE_MEASURES, *BILATERAL_MEASURES)


def _describe(name: str, sides: list[Moments]) -> dict[str, Any]:
    """Mean and spread. The spread is within sides, so that an asymmetry does not pass for variability."""
    sides = [side for side in sides if side.count]
    count = sum(side.count for side in sides)
    mean = sum(side.count * side.mean for side in sides) / count if count else None
    sd = math.sqrt(sum(side.squares for side in sides) / (count - len(sides))) if count > len(sides) else None
    cv = 100 * sd / mean if sd is not None and mean and MEASURES[name].ratio_scale else None
    return {"n": count, "mean": mean, "sd": sd, "cv_percent": cv}


class _Leg:
    """One leg's strides, as one kind of sensor gave them."""

    def __init__(self) -> None:
        self.strides = self.counted_strides = 0
        self.valid: dict[str, Moments] = defaultdict(Moments)
        self.counted: dict[str, Moments] = defaultdict(Moments)

    def add(self, stride: Stride, timing: dict[str, float], counted: bool) -> None:
        self.strides += 1
        self.counted_strides += counted
        if counts(stride):
            for name, value in (*zip(STRIDE_MEASURES, _measures_of(stride), strict=True), *timing.items()):
                if value is not None:
                    self.valid[name].add(value)
                    if counted:
                        self.counted[name].add(value)

    def withdraw(self, names: Collection[str]) -> None:
        for name in names:
            self.valid[name], self.counted[name] = Moments(), Moments()


class TrialStatistics:
    """The summary ``statistics``, of the strides that `StrideSelector` counts."""

    def __init__(self, sites: Collection[str] = ()) -> None:
        self._context, self._selector = StrideContext(), StrideSelector(sites)
        self._legs = {side: {kind: _Leg() for kind in KINDS} for side in SIDES}
        self._timing = BilateralTiming()

    def follow(self, stretch: Stretch) -> list[Message]:
        for message in map(self._context.mark, stretch.messages):
            counted, timing = self._selector.select(message), self._timing.update(message)
            if isinstance(message, Stride):
                self._legs[message.side][kind_of(message.site)].add(message, timing, counted)
            if site := withdrawn_site(message):
                self._withdraw(site)
        return [Summary(stretch.until_s, "statistics", self._summary())] if stretch.ended else []

    def _withdraw(self, site: str) -> None:
        """Drop a faulty sensor's figures, and those of the other leg that rest on its events."""
        for side, legs in self._legs.items():
            if leg := legs.get(kind_of(site)):
                leg.withdraw(_FIGURES if sees(site, side) else BILATERAL_MEASURES)
                if sees(site, side):
                    leg.counted_strides = 0

    def _summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {side: self._figures((side,)) for side in SIDES}
        asymmetry = {name: self._asymmetry(name) for name in _FIGURES}
        return {**figures, "trial": self._figures(SIDES), "asymmetry": asymmetry}

    def _asymmetry(self, name: str) -> dict[str, float | None] | None:
        """Compare the legs by one kind of sensor, since two kinds differ by more than two legs do."""
        pairs = {kind: [self._legs[side][kind].valid[name] for side in SIDES] for kind in KINDS}
        if not (kind := best_kind({kind: min(a.count, b.count) for kind, (a, b) in pairs.items()})):
            return None
        left, right = pairs[kind]
        percent = symmetry_index(left.mean, right.mean) if MEASURES[name].ratio_scale else None
        return {"left_minus_right": left.mean - right.mean, "percent": percent}

    def _figures(self, sides: tuple[Side, ...]) -> dict[str, Any]:
        figures: dict[str, dict[str, Any]] = {}
        for name in _FIGURES:
            sources = [source for side in sides for source in self._sources(side, name).items()]
            kinds = "+".join(sorted({kind for kind, _ in sources})) or None
            figures[name] = _describe(name, [moments for _, moments in sources]) | {"from": kinds}
        stride_s = figures["stride_time_s"]["mean"]
        return {
            "strides": sum(map(self._strides, sides)),
            "counted": sum(map(self._counted, sides)),
            "cadence_steps_min": 120 / stride_s if stride_s else None,
            **figures,
        }

    def _counted(self, side: Side) -> int:
        return sum(leg.counted_strides for leg in self._legs[side].values())

    def _strides(self, side: Side) -> int:
        """Return how many strides the leg took, whether or not they count."""
        seen = {kind: leg.strides for kind, leg in self._legs[side].items()}
        return max(seen.get(best_kind(seen) or "", 0), self._counted(side))

    def _sources(self, side: Side, name: str) -> dict[str, Moments]:
        """Return what a leg's measure rests on, by kind of sensor."""
        legs = self._legs[side]
        counted = {kind: leg.counted[name] for kind, leg in legs.items() if leg.counted[name].count}
        if not needs_stand_in(self._counted(side), sum(moments.count for moments in counted.values())):
            return counted
        kind = best_kind({kind: leg.valid[name].count for kind, leg in legs.items()})
        return {kind: legs[kind].valid[name]} if kind else {}
