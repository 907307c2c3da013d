"""A trial's Timed Up and Go tests, each and on average, on a fall-risk scale."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from gaitlive.domain.tug_features import TUG_FEATURES, TUG_UNITS
from gaitlive.models.flag import Record
from gaitlive.models.ifra.scale import (
    NORMALISED_JERK,
    PUBLISHED,
    STRATA,
    STRIDE_REGULARITY,
    Rating,
    Scale,
    rate,
)
from gaitlive.stream.messages import Evidence, Flag, Message, Summary, TugTest

Features = Mapping[str, float | None]

_PUBLISHED_WALK_M = 3.0
_BY_WALK_LENGTH = (
    "Walk Duration [s]",
    "Walk Duration including the 180° Turn [s]",
    "Walk/Turn Ratio Return",
    "Walk/Turn Ratio Overall",
)
_OTHER_LENGTH = "Its limits hold only for a walk of 3 m."
_NO_CONTRAST = "It does not vote: as we measure it, its limits rate every walker as at high risk."
_NO_SENSOR = "The Timed Up and Go needs a sensor at lower_back or sternum."
_NO_TEST = "No Timed Up and Go was found. Sit still, rise, walk to the mark, turn, walk back and sit down."


class Repetitions:
    """Keeps the summaries ``tug`` and ``tug_mean``, and the fall-risk flag that the mean calls for.

    Parameters
    ----------
    reverse_regularity
        Whether the published scale rates regular strides as the lower risk, against its print.
    """

    def __init__(self, scale: Scale, *, reverse_regularity: bool, has_sensor: bool) -> None:
        self._published = scale == PUBLISHED
        self._reversed = reverse_regularity and self._published
        self._scale = scale.reversing(STRIDE_REGULARITY) if self._reversed else scale
        self._why_none = _NO_TEST if has_sensor else _NO_SENSOR
        self._tests: list[dict[str, Any]] = []
        self._unscored: list[dict[str, Any]] = []
        self.record: Record | None = None
        """Of the flag, once a test has given a risk."""

    def add(self, test: TugTest) -> list[Message]:
        times = {"start_s": test.start_s, "end_s": test.end_s}
        if test.reason:
            self._unscored.append(times | {"reason": test.reason})
            return [self._mean_summary(test.time_s)]
        features = {name: _finite(test.features.get(name)) for name in TUG_FEATURES}
        self._tests.append(
            times
            | {
                "turn_start_s": test.turn_start_s,
                "turn_end_s": test.turn_end_s,
                "phases_s": {name: list(span_s) for name, span_s in test.phases_s.items()},
                "walk_m": test.walk_m,
                "risk": self._rate(features, test.walk_m == _PUBLISHED_WALK_M).risk,
                "features": features,
            }
        )
        out, rating = self.summaries(test.time_s), self._rate(self._means(), self._usual_length)
        if rating.risk:
            self.record = self.record or Record(STRATA)
            flag = Flag(
                test.time_s, "fall_risk", None, rating.risk, self._basis(rating), self._evidence(rating)
            )
            out.append(self.record.note(flag))
        return out

    def summaries(self, time_s: float) -> list[Message]:
        return [Summary(time_s, "tug", list(self._tests)), self._mean_summary(time_s)]

    def _means(self) -> dict[str, float | None]:
        means: dict[str, float | None] = {}
        for name in TUG_FEATURES if self._tests else ():
            values = [value for test in self._tests if (value := test["features"][name]) is not None]
            means[name] = fmean(values) if values else None
        return means

    @property
    def _usual_length(self) -> bool:
        return all(test["walk_m"] == _PUBLISHED_WALK_M for test in self._tests)

    def _left_out(self, usual_length: bool) -> dict[str, str]:
        """The published items that do not vote, and why."""
        if not self._published:
            return {}
        alike = (NORMALISED_JERK,) if self._reversed else (STRIDE_REGULARITY, NORMALISED_JERK)
        by_length = () if usual_length else _BY_WALK_LENGTH
        return dict.fromkeys(alike, _NO_CONTRAST) | dict.fromkeys(by_length, _OTHER_LENGTH)

    def _rate(self, features: Features, usual_length: bool) -> Rating:
        return rate(self._scale, {**features, **dict.fromkeys(self._left_out(usual_length))})

    def _evidence(self, rating: Rating) -> tuple[Evidence, ...]:
        """Return each item that voted, with its limit for high risk if it is past that, else for low."""
        means, found = self._means(), []
        for item, stratum in zip(self._scale.items, rating.strata, strict=True):
            if stratum and (value := means[item.feature]) is not None:
                limit = item.upper if item.risk_rises == (stratum == "high") else item.lower
                found.append(Evidence(item.feature, value, limit, self._scale.name, stratum != "low"))
        return tuple(found)

    def _basis(self, rating: Rating) -> str:
        scale, count = self._scale, len(self._tests)
        tests = "one Timed Up and Go" if count == 1 else f"the mean of {count} Timed Up and Go tests"
        votes = ", ".join(f"{rating.votes[stratum]} {stratum}" for stratum in reversed(STRATA))
        unknown = f", {missing} unrated" if (missing := rating.strata.count(None)) else ""
        provisional = sum(item.provisional for item in scale.items)
        return (
            f"{scale.name} on {tests}: of {len(scale.items)} items, {votes}{unknown}"
            f"{f'; {provisional} are provisional' * bool(provisional)}"
            f"{'; stride regularity is reversed' * self._reversed}. With {scale.source}."
        )

    def _mean_summary(self, time_s: float) -> Summary:
        content: dict[str, Any] = {
            "tests": len(self._tests),
            "features": (means := self._means()),
            "reason": self._unscored[-1]["reason"] if self._unscored else self._why_none,
            "risk": None,
            "unscored": list(self._unscored),
        }
        if self._tests:
            rating, left_out = self._rate(means, self._usual_length), self._left_out(self._usual_length)
            too_few = f"Too few of {self._scale.name}'s items could be measured. Repeat the test."
            content |= {
                "reason": "" if rating.risk else too_few,
                "risk": rating.risk,
                "scale": self._scale.name,
                "basis": self._basis(rating),
                "votes": dict(rating.votes),
                "items": [
                    {"feature": item.feature, "unit": TUG_UNITS.get(item.feature, "")}
                    | item.against(means.get(item.feature))
                    | {
                        "stratum": stratum,
                        "provisional": item.provisional,
                        "note": left_out.get(item.feature, ""),
                    }
                    for item, stratum in zip(self._scale.items, rating.strata, strict=True)
                ],
            }
        return Summary(time_s, "tug_mean", content)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
