"""The strata of the clinical scales in Table 3 of Macciò et al., for scores that the therapist enters."""

import math
from typing import Any

from gaitlive.domain.clinical_scales import CLINICAL_SCALES
from gaitlive.models.ifra.scale import Item
from gaitlive.stream.messages import Entry, Message, Notice, Summary

CLINICAL_ITEMS = (
    Item("mini_bestest", 11, 24, risk_rises=False),
    Item("fim_total", 37, 72, risk_rises=False),
    Item("fim_motor", 26, 65, risk_rises=False),
    Item("poma_b", 7, 14, risk_rises=False),
    Item("tug_time_s", 12, 22, risk_rises=True),
    Item("fes_i", 19, 28, risk_rises=True),
    Item("conley", 2, 7, risk_rises=True),
    Item("ten_metre_walk_m_s", 0.6, 1.0, risk_rises=False),
)


class ClinicalScores:
    """Keeps the summary ``clinical_scales``. Each scale stands alone: the paper does not combine them."""

    def __init__(self) -> None:
        self._scores: dict[str, float] = {}

    def enter(self, entry: Entry) -> list[Message]:
        """An impossible score withdraws the one before it, which it was meant to correct."""
        if (scale := CLINICAL_SCALES.get(entry.name)) is None:
            return []
        self._scores.pop(entry.name, None)
        if scale.least <= (score := _number(entry.value)) <= scale.most:
            self._scores[entry.name] = score
        elif entry.value is not None:
            text = (
                f"{entry.name} is {entry.value!r:.40}, which is not a possible score ({scale.label}), so it "
                f"is not rated. Enter a number from {scale.least:g} to {scale.most:g} {scale.unit}."
            )
            return [Notice(entry.time_s, None, "warning", "bad_score", text), self.summary(entry.time_s)]
        return [self.summary(entry.time_s)]

    def summary(self, time_s: float) -> Summary:
        content: dict[str, Any] = {}
        for item in CLINICAL_ITEMS:
            if item.feature in self._scores:
                scale = CLINICAL_SCALES[item.feature]
                content[item.feature] = {"label": scale.label, "unit": scale.unit}
                content[item.feature] |= item.against(self._scores[item.feature])
        return Summary(time_s, "clinical_scales", content)


def _number(value: float | str | None) -> float:
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return math.nan
