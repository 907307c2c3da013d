"""The processor that normalises force strides, sums them up and watches them for a change."""

import math
from collections import Counter
from collections.abc import Collection
from typing import Any

from gaitlive.domain.bilateral import symmetry_index
from gaitlive.domain.strides import exclusion_reason
from gaitlive.models.conditions import REFRESH_S, ConditionMarks
from gaitlive.models.treadmill import normalise
from gaitlive.models.treadmill.change import GaitChange
from gaitlive.models.treadmill.settings import NormalisationSettings
from gaitlive.stream.messages import (
    TREADMILL_FEATURES,
    End,
    Entry,
    Message,
    Normalised,
    Notice,
    Participant,
    Stride,
    Summary,
)
from gaitlive.stream.running_stats import RunningStats
from gaitlive.stream.sites import FORCE_SITES, SIDES, best_kind, kind_of

_TALLIED = (*TREADMILL_FEATURES, "step_length_m", "crossing_x_m", "crossing_y_m", "belt_speed_m_s")
_MAX_REASONS = 20
_KEY = "treadmill"
_DETAILS = {"height_m": "height", "mass_kg": "mass", "age_y": "age", "shoe_length_m": "shoe length"}


class _Walk:
    """The strides of one kind of force site."""

    def __init__(self) -> None:
        self.both = RunningStats()
        self.sides = {side: RunningStats() for side in SIDES}
        self.valid = 0
        self.reasons: Counter[str] = Counter()
        self.speed_estimated: bool | None = None
        self.change = GaitChange()

    def add(self, stride: Stride, values: dict[str, float | None]) -> None:
        self.valid += 1
        self.both.add(values)
        self.sides[stride.side].add(values)
        self.speed_estimated = self.speed_estimated or stride.belt_speed_estimated

    def leave_out(self, why: str) -> None:
        self.reasons[why if why in self.reasons or len(self.reasons) < _MAX_REASONS else "other"] += 1

    def symmetry(self, name: str) -> dict[str, float | None]:
        left, right = (self.sides[side].mean(name) for side in SIDES)
        return {"left": left, "right": right, "percent": symmetry_index(left, right)}


class TreadmillAssessor:
    """A ``Processor``: a ``Normalised`` for each valid force stride, and the summary ``treadmill``."""

    def __init__(
        self, participant: Participant, sites: Collection[str], settings: NormalisationSettings
    ) -> None:
        self._walks = {kind_of(site): _Walk() for site in FORCE_SITES if site in sites}
        self._marks = ConditionMarks()
        self._sent_s = -math.inf
        coefficients = settings.in_force()
        self._units = normalise.body_units(participant)
        self._expected = normalise.expected(participant, coefficients)
        self._normalisation: dict[str, Any] = {
            "size_n_lacks": normalise.missing_for_size_n(participant),
            "regress_n_lacks": normalise.missing_for_regress_n(participant, coefficients),
            "regress_n_near_zero": normalise.near_zero(participant, coefficients),
            "regress_n_extrapolated": normalise.extrapolated(participant, coefficients),
            "regress_n_source": coefficients.source,
        }

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Stride) and message.site in FORCE_SITES:
            is_first_swing = message.start_s is None and not message.invalid
            return [] if is_first_swing else self._add(message)
        if isinstance(message, Entry) and self._marks.add(message):
            why = "The condition has changed"
            return [out for walk in self._walks.values() for out in walk.change.restart(message.time_s, why)]
        return [self._summary(message.time_s)] if isinstance(message, End) else []

    def _add(self, stride: Stride) -> list[Message]:
        time_s, kind = stride.detected_at_s, kind_of(stride.site)
        if kind not in self._walks:
            self._walks[kind] = _Walk()
        walk = self._walks[kind]
        out = self._name_what_is_missing(time_s) if self._sent_s == -math.inf else []
        if why := exclusion_reason(stride):
            walk.leave_out(why)
        else:
            values = {name: getattr(stride, name) for name in _TALLIED}
            walk.add(stride, values)
            sized, regressed = normalise.divide(values, self._units), normalise.divide(values, self._expected)
            condition = self._marks.of(stride)
            out.append(
                Normalised(
                    stride.site, stride.side, time_s, stride.initial_contact_s, condition, sized, regressed
                )
            )
            if kind == self._source():
                out += walk.change.add(stride)
        if time_s >= self._sent_s + REFRESH_S:
            out.append(self._summary(time_s))
        return out

    def _name_what_is_missing(self, time_s: float) -> list[Message]:
        keys = self._normalisation["size_n_lacks"] + self._normalisation["regress_n_lacks"]
        lacking = ", ".join(dict.fromkeys(_DETAILS.get(key, key) for key in keys))
        text = (
            f"Some normalised features stay empty without the participant's {lacking}. "
            "Give that with the participant's details."
        )
        out: list[Message] = [Notice(time_s, None, "info", "cannot_normalise", text)] if lacking else []
        if self._normalisation["regress_n_extrapolated"]:
            text = (
                "The participant is younger or older than all the controls, so some values against healthy "
                "(regress-N) can be far off. Use those for body size (size-N), or fit controls of this age "
                "with gaitlive norms."
            )
            out.append(Notice(time_s, None, "info", "regress_n_extrapolated", text))
        return out

    def _source(self) -> str | None:
        valid = {kind: walk.valid for kind, walk in self._walks.items()}
        return best_kind(valid) or best_kind(
            {kind: walk.reasons.total() for kind, walk in self._walks.items()}
        )

    def _summary(self, time_s: float) -> Summary:
        self._sent_s = time_s
        if not self._walks:
            return Summary(time_s, _KEY, {"reason": "This needs a force plate, two belts or insoles."})
        kind = self._source()
        walk = self._walks[kind] if kind else _Walk()
        means = {name: walk.both.mean(name) for name in TREADMILL_FEATURES}
        content = {
            "reason": "" if walk.valid else "There is no valid stride. Walk on, and see the notices.",
            "from": kind,
            "valid_strides": walk.valid,
            "invalid_strides": walk.reasons.total(),
            "invalid_reasons": dict(walk.reasons.most_common()),
            "belt_speed_m_s": walk.both.mean("belt_speed_m_s"),
            "belt_speed_estimated": walk.speed_estimated,
            "features": means,
            "size_n": normalise.divide(means, self._units),
            "regress_n": normalise.divide(means, self._expected),
            "normalisation": self._normalisation,
            "butterfly": {
                "lateral_asymmetry_m": walk.both.mean("crossing_x_m"),
                "ap_asymmetry_m": walk.both.mean("crossing_y_m"),
                "lateral_variability_m": walk.both.sd("crossing_x_m"),
                "ap_variability_m": walk.both.sd("crossing_y_m"),
            },
            "symmetry": {name: walk.symmetry(name) for name in ("step_length_m", "stance_time_s")},
        }
        return Summary(time_s, _KEY, content)
