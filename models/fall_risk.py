"""A gait screen for fall risk, on cut-offs printed by Macciò et al. It is not their IFRA scale.

For older adults it also heeds a model of fallers, which ``fitting/gstride_fallers.py`` refits.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from statistics import fmean, median
from typing import Any

from gaitlive.models.flag import RollingFlag, WindowVerdict, known, withheld
from gaitlive.models.settings import FlagSettings
from gaitlive.models.store import Model, Prediction, load_model
from gaitlive.stream.messages import Evidence, Message, Participant, Stride
from gaitlive.stream.sites import FEET

# The high-risk strata of their Table 2, and the low-risk one of the 10 m walk test in their Table 3.
HIGH_RISK_SPEED_M_S, HIGH_RISK_STEP_M, HIGH_RISK_CADENCE_STEPS_MIN = 0.72, 0.48, 92.51
LOW_RISK_SPEED_M_S = 1.0
MARGIN = 0.04
"""A value that is past a cut-off has to clear it by this share to count as better."""

_CUT_OFFS = "Macciò et al."
FALLERS_FILE = "gstride_fallers.json"
YOUNGEST_Y = 70
"""Nobody whom the model of fallers was fitted on was younger."""


@cache
def fallers_model() -> Model:
    return load_model(Path(__file__).with_name(FALLERS_FILE))


class FallRisk(RollingFlag):
    """High past two high-risk cut-offs; medium past one, under 1 m/s, or with a foot's clearance low.

    Walking like the model's fallers counts as one more cut-off passed.
    """

    name = "fall_risk"
    levels = ("low", "medium", "high")

    def __init__(self, settings: FlagSettings, participant: Participant) -> None:
        super().__init__(None, settings)
        self._signs = (False,) * 4
        self._tripping = self._like_fallers = False
        age_y = participant.age_y
        self._misfit = (
            "it needs the participant's age"
            if age_y is None
            else f"it is for ages from {YOUNGEST_Y}" * (age_y < YOUNGEST_Y)
        )
        self._estimate = Prediction(reason=self._misfit or "there were too few strides")
        self._means: dict[str, float] = {}

    def add(self, stride: Stride, excluded: str, tripping: bool) -> list[Message]:
        values = known(stride.speed_m_s, stride.stride_length_m, stride.stride_time_s)
        if excluded or not values or values[2] <= 0:
            return self.skip(stride.detected_at_s, excluded or withheld(stride))
        self._tripping = tripping
        return self.count(stride, (*values, stride.site in FEET))

    def expire(self) -> list[Message]:
        self._signs, self._like_fallers = (False,) * 4, False
        return super().expire()

    def summary(self) -> dict[str, Any]:
        """Also what the model of fallers made of the last window."""
        estimate = self._estimate
        model: dict[str, Any] = {
            "faller_probability": estimate.proba.get("faller"),
            "reason": estimate.reason,
        }
        if estimate.proba:
            model |= {
                "features": self._means,
                "contributions": fallers_model().contributions(self._means, "faller"),
                "headline": fallers_model().headline,
            }
        return super().summary() | {"model": model}

    def _consult(self, lengths_m: tuple[float, ...], times_s: tuple[float, ...], by_feet: bool) -> float:
        """The model's chance of a fall in the past year, or 0 where it does not apply."""
        if self._misfit:
            return 0.0
        self._means = {"stride_length_m": fmean(lengths_m), "stride_time_s": fmean(times_s)}
        self._estimate = (
            fallers_model().predict(self._means) if by_feet else Prediction(reason="it needs a foot sensor")
        )
        return self._estimate.proba.get("faller", 0.0)

    def _judge(self) -> WindowVerdict:
        speeds_m_s, lengths_m, times_s, by_feet = zip(*self._window, strict=True)
        speed_m_s, stride_m, stride_s = median(speeds_m_s), median(lengths_m), median(times_s)
        chance = self._consult(lengths_m, times_s, all(by_feet))
        like = self._like_fallers = chance >= 0.5 - MARGIN * self._like_fallers
        step_m, cadence, tripping = stride_m / 2, 120 / stride_s, self._tripping
        slowish, slow, short, sparse = self._signs
        slowish, slow, short, sparse = self._signs = (
            speed_m_s < LOW_RISK_SPEED_M_S * (1 + MARGIN * slowish),
            speed_m_s <= HIGH_RISK_SPEED_M_S * (1 + MARGIN * slow),
            step_m <= HIGH_RISK_STEP_M * (1 + MARGIN * short),
            cadence <= HIGH_RISK_CADENCE_STEPS_MIN * (1 + MARGIN * sparse),
        )
        rank = 2 if slow + short + sparse + like >= 2 else int(slowish or short or sparse or like or tripping)

        def evidence() -> list[Evidence]:
            speed_limit_m_s = HIGH_RISK_SPEED_M_S if slow else LOW_RISK_SPEED_M_S
            found = [
                Evidence("speed_m_s", speed_m_s, speed_limit_m_s, _CUT_OFFS, slowish),
                Evidence("step_length_m", step_m, HIGH_RISK_STEP_M, _CUT_OFFS, short),
                Evidence("cadence_steps_min", cadence, HIGH_RISK_CADENCE_STEPS_MIN, _CUT_OFFS, sparse),
            ]
            if tripping:
                found.append(Evidence("low_foot_clearance", 1, abnormal=True))
            if self._estimate.proba:
                found.append(Evidence("faller_probability", chance, 0.5, "GSTRIDE model", like))
            return found

        return WindowVerdict(rank, (speed_m_s / 0.08, step_m / 0.05, cadence / 6, tripping, like), evidence)

    def _reason(self, rank: int, found: Mapping[str, Evidence]) -> str:
        speed, step, cadence = (found[key] for key in ("speed_m_s", "step_length_m", "cadence_steps_min"))
        if speed.limit == HIGH_RISK_SPEED_M_S:
            pace = _past(speed)
        else:
            held = ", barely met" if speed.abnormal and speed.value >= LOW_RISK_SPEED_M_S else ""
            pace = f"(low risk from {speed.limit:.1f}{held})"
        feet = " A foot's clearance is low." if "low_foot_clearance" in found else ""
        chance = found.get("faller_probability")
        opinion = _opinion(chance) if chance else f"No faller model: {self._estimate.reason}."
        return (
            f"Speed {speed.value:.2f} m/s {pace}, step {step.value:.2f} m {_past(step)}, "
            f"cadence {cadence.value:.0f}/min {_past(cadence)}.{feet} "
            f"A gait screen, on cut-offs from {speed.source} {opinion}"
        )


def _past(sign: Evidence) -> str:
    assert sign.limit is not None
    if not sign.abnormal:
        return f"(over {sign.limit:.3g})"
    return f"(high risk up to {sign.limit:.3g}{', barely cleared' if sign.value > sign.limit else ''})"


def _opinion(chance: Evidence) -> str:
    return (
        f"Chance of a fall in the past year {chance.value:.0%} "
        f"({chance.source}, AUC {fallers_model().headline['auc']:.2f})"
        f"{', which counts as a sign' * chance.abnormal}."
    )
