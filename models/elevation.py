"""Foot elevation in the three grades of Ollenschläger et al., for each stride and by majority."""

import math
from collections.abc import Mapping, Sequence
from operator import attrgetter
from statistics import median
from typing import Any, get_args

from gaitlive.domain.evidence import OUR_LIMIT
from gaitlive.domain.measures import MEASURES
from gaitlive.models.elevation_classifier import Classifier, GradeAgreement
from gaitlive.models.flag import RollingFlag, WindowVerdict, known, withheld
from gaitlive.models.settings import FlagSettings, pace_allowance
from gaitlive.models.wording import sentence
from gaitlive.stream.messages import ELEVATION_FEATURES, Elevation, Evidence, Grade, Message, Stride
from gaitlive.stream.sites import Side

GRADES: tuple[Elevation, ...] = get_args(Elevation)
OVERTURN_SHARE = 2 / 3
"""The share of the window that it takes to move a flag that is already known."""

ANKLE_RANGE_DEG = 10.0
"""An ankle that moves through less in swing is impaired. Slower, less is asked."""
ANKLE_DROP_DEG = 15.0
"""An ankle that points further down than in mid-stance by this much, in mid-swing or at contact, is too."""

_rule_inputs = attrgetter("foot_strike_angle_deg", "pitch_range_deg", "speed_m_s", "scuffs")
_features = attrgetter(*ELEVATION_FEATURES)


def majority(counts: Sequence[int]) -> int:
    """The worst grade that more than half of the strides reach, from the count of each grade."""
    half = sum(counts) / 2
    return (counts[1] + counts[2] > half) + (counts[2] > half)


def _ankle_deg(stride: Stride) -> tuple[float, float]:
    """The ankle's range, and how far it drops. Without a shank they are NaN, which breaks no limit."""
    values = known(stride.ankle_rom_deg, stride.ankle_mid_swing_deg, stride.ankle_contact_deg)
    return (values[0], -min(values[1:])) if values else (math.nan, math.nan)


class FootElevation(RollingFlag):
    """Grades one foot's strides, and flags their majority."""

    name = "foot_elevation"
    levels = GRADES

    def __init__(self, side: Side, settings: FlagSettings, classifier: Classifier) -> None:
        super().__init__(side, settings)
        self._classifier, self._scores = classifier, GradeAgreement()
        self._label: Elevation | None = None
        self._counts: dict[str, int] = dict.fromkeys((*GRADES, "unknown"), 0)

    def label(self, level: Elevation | None) -> None:
        """Learn the coming strides as ``level``, or stop learning."""
        self._label = level
        if level:
            self._classifier.load()

    def unlearn(self) -> None:
        """Hand back to the rule, and have the classifier earn its say anew."""
        self._classifier.forget()
        self._scores = GradeAgreement()

    def add(self, stride: Stride, excluded: str) -> list[Message]:
        time_s = stride.detected_at_s
        values = None if excluded else known(*_rule_inputs(stride))
        values = values and (*values, *_ankle_deg(stride))
        level, learned = self._decide(stride, self._rule(*values)) if values else (None, False)
        self._counts[level or "unknown"] += 1
        grade = Grade(
            stride.site,
            stride.side,
            time_s,
            stride.initial_contact_s,
            level or "unknown",
            "classifier" if learned else "rule",
        )
        if values and level:
            return [grade, *self.count(stride, (GRADES.index(level), learned, *values))]
        return [grade, *self.skip(time_s, excluded or withheld(stride))]

    def withdraw(self, time_s: float) -> list[Message]:
        self._counts = {**dict.fromkeys(self._counts, 0), "unknown": sum(self._counts.values())}
        return super().withdraw(time_s)

    def summary(self) -> dict[str, Any]:
        counts = [self._counts[grade] for grade in GRADES]
        return {
            "majority": GRADES[majority(counts)] if sum(counts) >= self._settings.min_strides else "unknown",
            "strides": dict(self._counts),
            **super().summary(),
            "learning": self._scores.summary(),
        }

    def _limits_deg(self, speed_m_s: float) -> tuple[float, float]:
        """The least foot-strike angle and pitch range of an unimpaired stride."""
        allowance = pace_allowance(speed_m_s)
        return self._settings.strike_angle_deg * allowance, self._settings.pitch_range_deg * allowance

    def _rule(
        self,
        angle_deg: float,
        range_deg: float,
        speed_m_s: float,
        scuffs: float,
        ankle_deg: float,
        drop_deg: float,
    ) -> Elevation:
        least_angle_deg, least_range_deg = self._limits_deg(speed_m_s)
        weak_ankle = ankle_deg < ANKLE_RANGE_DEG * pace_allowance(speed_m_s) or drop_deg > ANKLE_DROP_DEG
        if angle_deg >= least_angle_deg and range_deg >= least_range_deg and not weak_ankle:
            return "unimpaired"
        return "severe" if scuffs else "moderate"

    def _decide(self, stride: Stride, ruled: Elevation) -> tuple[Elevation | None, bool]:
        """The stride's grade and whether the classifier gave it. Only then is the label learned."""
        leads = self._scores.classifier_leads
        if not leads and self._label is None:
            return ruled, False
        values = known(*_features(stride))
        if values is None:
            return (None, True) if leads else (ruled, False)
        features = dict(zip(ELEVATION_FEATURES, values, strict=True))
        predicted = self._classifier.predict(features)
        if self._label:
            self._scores.score(predicted == self._label, ruled == self._label)
            self._classifier.learn(features, self._label)
        return (predicted, True) if leads and predicted else (ruled, False)

    def _judge(self) -> WindowVerdict:
        ranks, learned, angles_deg, ranges_deg, speeds_m_s, scuffs, *ankles = zip(*self._window, strict=True)
        strides, counts = len(ranks), [ranks.count(0), ranks.count(1), ranks.count(2)]
        rank = majority(counts)
        while self.rank is not None and rank != self.rank:
            worse = rank > self.rank
            if sum(counts[rank:] if worse else counts[: rank + 1]) > OVERTURN_SHARE * strides:
                break
            rank += -1 if worse else 1
        angle_deg, speed_m_s, scuffed = median(angles_deg), median(speeds_m_s), strides - scuffs.count(0)
        by_classifier = sum(learned)
        ankles_deg, drops_deg = ([value for value in values if not math.isnan(value)] for values in ankles)
        ankle_deg, drop_deg = median(ankles_deg or [0.0]), median(drops_deg or [0.0])

        def evidence() -> list[Evidence]:
            min_angle_deg, min_range_deg = self._limits_deg(speed_m_s)
            found = [
                *(Evidence(f"{grade}_strides", n) for grade, n in zip(GRADES, counts, strict=True)),
                Evidence("classified_strides", by_classifier),
                Evidence("scuffed_strides", scuffed),
                Evidence("speed_m_s", speed_m_s),
                _at_least("foot_strike_angle_deg", angle_deg, min_angle_deg),
                _at_least("pitch_range_deg", median(ranges_deg), min_range_deg),
            ]
            if ankles_deg:
                found += [
                    _at_least("ankle_rom_deg", ankle_deg, ANKLE_RANGE_DEG * pace_allowance(speed_m_s)),
                    Evidence(
                        "ankle_drop_deg", drop_deg, ANKLE_DROP_DEG, OUR_LIMIT, drop_deg > ANKLE_DROP_DEG
                    ),
                ]
            return found

        figures = (angle_deg / 3, speed_m_s / 0.2, scuffed / 4, counts[0] / 4, by_classifier / 6)
        return WindowVerdict(rank, (*figures, ankle_deg / 3, drop_deg / 3), evidence)

    def _reason(self, rank: int, found: Mapping[str, Evidence]) -> str:
        counts = [int(found[f"{grade}_strides"].value) for grade in GRADES]
        votes = ", ".join(f"{n} {grade}" for n, grade in zip(counts, GRADES, strict=True) if n)
        held = "" if rank == majority(counts) else " (too close to change the grade)"
        text = f"Last {sum(counts)} strides: {votes}{held}. "
        if by_classifier := found["classified_strides"].value:
            scored, classifier, rule = self._scores.recent()
            text += (
                f"{by_classifier:.0f} graded by the classifier, which matched your grade on {classifier} "
                f"of {scored} new strides (the rule on {rule}). "
            )
        signs = [found["foot_strike_angle_deg"], found["pitch_range_deg"]]
        values = " and ".join(MEASURES[sign.measure].phrase(sign.value) for sign in signs)
        limits = " and ".join(MEASURES[sign.measure].quantity(sign.limit) for sign in signs)
        text += sentence(f"{values}; our rule asks {limits} at {found['speed_m_s'].value:.1f} m/s")
        if ankle := found.get("ankle_rom_deg"):
            drop = found["ankle_drop_deg"]
            text += (
                f" Ankle range {ankle.value:.0f}° and drop {max(drop.value, 0.0):.0f}°; "
                f"our rule asks {ankle.limit:.0f}° and allows {drop.limit:.0f}°."
            )
        scuffed = found["scuffed_strides"].value
        return text + (f" Scuffs the floor in {scuffed:.0f} swings." if scuffed else "")


def _at_least(measure: str, value: float, limit: float) -> Evidence:
    return Evidence(measure, value, limit, OUR_LIMIT, abnormal=value < limit)
