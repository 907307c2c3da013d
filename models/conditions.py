"""The conditions that the user marks, such as walking and walking while talking, compared."""

import math
from collections import Counter, defaultdict, deque
from typing import Any

from gaitlive.domain.bilateral import BilateralTiming
from gaitlive.domain.measures import MEASURES
from gaitlive.domain.strides import counts, withdrawn_site
from gaitlive.stream.entries import CONDITION
from gaitlive.stream.messages import End, Entry, Message, Notice, Stride, Summary
from gaitlive.stream.running_stats import RunningStats
from gaitlive.stream.sites import best_kind, kind_of

MIN_STRIDES = 6
"""How many strides a condition needs before it has figures."""
MAX_CONDITIONS = 20
REFRESH_S = 4.0
"""The least time between two summaries that only new strides call for."""

_VARIABILITY = "stride_time_cv_percent"
_COMPARED = (
    *("speed_m_s", "cadence_steps_min", "stride_length_m", "stride_time_s", _VARIABILITY),
    *("stride_width_m", "double_support_share", "max_toe_height_m"),
)


class ConditionMarks:
    """Which condition held when, over the latest few changes."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, str]] = deque([(-math.inf, "")], maxlen=8)

    @property
    def current(self) -> tuple[float, str]:
        """Since when which condition holds. The name is empty for none."""
        return self._changes[-1]

    def add(self, entry: Entry) -> bool:
        """Take in any entry, and say whether it changes the condition."""
        name = "" if entry.value is None else str(entry.value)
        if changes := entry.name == CONDITION and name != self.current[1]:
            self._changes.append((entry.time_s, name))
        return changes

    def of(self, stride: Stride) -> str:
        """The condition that held throughout a stride, or an empty string."""
        start_s = stride.initial_contact_s if stride.start_s is None else stride.start_s
        for since_s, name in reversed(self._changes):
            if since_s < stride.initial_contact_s:
                return name if since_s <= start_s else ""
        return ""


class Conditions:
    """A ``Processor`` for the summary ``conditions``. It is silent in a trial that marks none.

    The dual-task cost is the change from the first condition, in percent of that, and positive when worse.
    """

    def __init__(self) -> None:
        self._marks, self._timing = ConditionMarks(), BilateralTiming()
        self._tallies: dict[str, defaultdict[str, RunningStats]] = {}
        """By condition, then by kind of site."""
        self._durations_s: defaultdict[str, float] = defaultdict(float)
        self._sent_s = -math.inf

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Entry):
            return self._mark(message)
        timing = self._timing.update(message)
        if not self._tallies:
            return []
        if site := withdrawn_site(message):
            for tallies in self._tallies.values():
                tallies.pop(kind_of(site), None)
            return [self._summary(message.known_at_s)]
        if isinstance(message, Stride):
            name = self._marks.of(message)
            if name in self._tallies and counts(message):
                self._tallies[name][kind_of(message.site)].add(_measures(message) | timing)
                if message.detected_at_s >= self._sent_s + REFRESH_S:
                    return [self._summary(message.detected_at_s)]
        return [self._summary(message.time_s)] if isinstance(message, End) else []

    def _mark(self, entry: Entry) -> list[Message]:
        since_s, before = self._marks.current
        if not self._marks.add(entry):
            return []
        if before in self._tallies:
            self._durations_s[before] += entry.time_s - since_s
        out: list[Message] = []
        if (name := self._marks.current[1]) and name not in self._tallies:
            if len(self._tallies) < MAX_CONDITIONS:
                self._tallies[name] = defaultdict(RunningStats)
            else:
                text = (
                    f"Only the first {MAX_CONDITIONS} conditions are compared. Use one of those names again."
                )
                out.append(Notice(entry.time_s, None, "warning", "too_many_conditions", text))
        return [*out, self._summary(entry.time_s)]

    def _summary(self, time_s: float) -> Summary:
        self._sent_s = time_s
        since_s, current = self._marks.current
        kinds = {measure: self._source(measure) for measure in _COMPARED}
        rows: list[dict[str, Any]] = []
        reference: dict[str, Any] | None = None
        for name, tallies in self._tallies.items():
            means = {measure: _figure(tallies.get(kind or ""), measure) for measure, kind in kinds.items()}
            counted = tallies.get(kinds["stride_time_s"] or "", RunningStats())
            rows.append(
                {
                    "name": name,
                    "duration_s": self._durations_s[name] + (time_s - since_s if name == current else 0.0),
                    "strides": counted.count("stride_time_s"),
                    "means": means,
                    "cost_percent": {
                        m: reference and _cost(m, reference["means"][m], means[m]) for m in means
                    },
                }
            )
            if reference is None and rows[-1]["strides"] >= MIN_STRIDES:
                reference = rows[-1]
        compared = sum(row["strides"] >= MIN_STRIDES for row in rows) > 1
        content = {
            "current": current or None,
            "reference": reference and reference["name"],
            "conditions": rows,
            "from": kinds,
            "reason": "" if compared else f"A comparison needs two conditions of {MIN_STRIDES} strides each.",
        }
        return Summary(time_s, "conditions", content)

    def _source(self, measure: str) -> str | None:
        """One kind for all conditions, since two kinds of sensor differ by more than two conditions do."""
        strides: Counter[str] = Counter()
        for tallies in self._tallies.values():
            strides.update({kind: tally.count(_rests_on(measure)) for kind, tally in tallies.items()})
        return best_kind(strides)


def _measures(stride: Stride) -> dict[str, float | None]:
    time_s = stride.stride_time_s or math.nan
    return {
        "speed_m_s": stride.speed_m_s,
        "cadence_steps_min": 120 / time_s,
        "stride_length_m": stride.stride_length_m,
        "stride_time_s": time_s,
        "stride_width_m": stride.stride_width_m,
        "max_toe_height_m": stride.max_toe_height_m,
    }


def _rests_on(measure: str) -> str:
    return "stride_time_s" if measure == _VARIABILITY else measure


def _figure(tally: RunningStats | None, measure: str) -> float | None:
    name = _rests_on(measure)
    if tally is None or tally.count(name) < MIN_STRIDES:
        return None
    mean, sd = tally.mean(name), tally.sd(name)
    return 100 * sd / mean if measure == _VARIABILITY and mean and sd is not None else mean


def _cost(measure: str, first: float | None, later: float | None) -> float | None:
    if first is None or later is None or first < 1e-6:
        return None
    return 100 * MEASURES[measure].worse * (later - first) / first
