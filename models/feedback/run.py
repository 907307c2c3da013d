"""One side's practice of one measure: its baseline first, and then its score."""

from collections import Counter
from typing import Any

from gaitlive.domain.strides import sees
from gaitlive.domain.targets import TARGETS
from gaitlive.models.feedback.gauge import Gauge
from gaitlive.models.feedback.settings import FeedbackSettings
from gaitlive.models.feedback.target import Target, TargetBaseline
from gaitlive.stream.messages import Feedback, Stride
from gaitlive.stream.sites import Side, best_kind, kind_of

_PATIENCE_STRIDES = 3
"""How many strides in a row are left out before the reason is told."""
_HANDOVER_STRIDES = 10


class Run:
    """It keeps to the kind of site that gave its baseline, so no stride is judged twice."""

    def __init__(self, name: str, side: Side | None, min_quality: float, lacking: str) -> None:
        """``lacking`` names the sensor that it needs, if the trial has none."""
        self.name, self.side, self._measure, self._lacking = name, side, TARGETS[name], lacking
        self.target: Target | None = None
        self.typed: float | None = None
        """The target that the therapist last typed or nudged to."""
        self.judged = 0
        self._gauges = {kind: Gauge(self._measure, min_quality) for kind in self._measure.kinds}
        self._firsts: dict[str, list[tuple[float, float | None]]] = {kind: [] for kind in self._gauges}
        self._kind: str | None = None
        self._baseline: TargetBaseline | None = None
        self._hits = self._judged_unshown = self._hits_unshown = 0
        self._left_out: Counter[str | None] = Counter()
        self._left_out_in_a_row, self._why_not = 0, ""
        self._seen_elsewhere: Counter[str] = Counter()

    @property
    def is_abandoned(self) -> bool:
        """Whether its sensor has long given nothing, while another kind does."""
        return max(self._seen_elsewhere.values(), default=0) >= _HANDOVER_STRIDES

    @property
    def standing(self) -> object:
        """Changes whenever the summary does, in more than its counts."""
        target = self.target and (self.target.value, self.target.held_at)
        return self._kind, self._baseline_strides, target, self._reason

    def rests_on(self, site: str) -> bool:
        """Return whether this site has given strides for its baseline."""
        return bool(self._firsts.get(kind_of(site))) and (self.side is None or sees(site, self.side))

    def take(self, stride: Stride, settings: FeedbackSettings, *, shown: bool) -> Feedback | None:
        kind = kind_of(stride.site)
        if self.side not in (None, stride.side) or kind not in self._gauges:
            return None
        if (reading := self._gauges[kind].read(stride)) is None:
            return None
        if reading.value is None:
            self._left_out[kind] += 1
            if self._kind in (None, kind):
                self._left_out_in_a_row, self._why_not = self._left_out_in_a_row + 1, reading.why_not
        elif self.target is None:
            self._left_out_in_a_row = 0
            self._firsts[kind].append((reading.value, stride.stride_time_s))
            self._settle(settings.baseline_strides, stride.detected_at_s)
        elif kind == self._kind:
            self._left_out_in_a_row = 0
            self._seen_elsewhere.clear()
            return self._judge(self.target, stride, reading.value, settings, shown=shown)
        else:
            self._seen_elsewhere[kind] += 1
        return None

    def summary(self, *, active: bool) -> dict[str, Any]:
        return {
            "measure": self.name,
            "unit": self._measure.unit,
            "side": self.side,
            "active": active,
            "from": self._kind,
            "baseline_strides": self._baseline_strides,
            "baseline": self._baseline and self._baseline._asdict(),
            "targets": list(self.target.changes) if self.target else [],
            "held_at": self.target and self.target.held_at,
            "judged": self.judged,
            "hits": self._hits,
            "success_percent": 100 * self._hits / self.judged if self.judged else None,
            "judged_unshown": self._judged_unshown,
            "hits_unshown": self._hits_unshown,
            "left_out": self._left_out[self._kind] if self._kind else max(self._left_out.values(), default=0),
            "reason": self._reason,
        }

    @property
    def _baseline_strides(self) -> int:
        return len(self._firsts[self._kind]) if self._kind else 0

    @property
    def _reason(self) -> str:
        if self._left_out_in_a_row >= _PATIENCE_STRIDES:
            return self._lacking or f"Strides are being left out: {self._why_not.rstrip('.')}."
        return self._lacking

    def _settle(self, needed: int, time_s: float) -> None:
        """Follow the best kind of site that keeps up, and set the target once it has enough strides."""
        self._kind = best_kind({kind: len(firsts) for kind, firsts in self._firsts.items()})
        if self._kind and len(firsts := self._firsts[self._kind]) >= needed:
            self._baseline = TargetBaseline.of([value for value, _ in firsts], [s for _, s in firsts if s])
            self.target = Target(self._measure, self._baseline, time_s, self.typed)

    def _judge(
        self, target: Target, stride: Stride, value: float, settings: FeedbackSettings, *, shown: bool
    ) -> Feedback:
        result, (low, high) = target.judge(value), self._measure.band(target.value)
        self.judged += 1
        self._hits += result == "hit"
        if not shown:
            self._judged_unshown += 1
            self._hits_unshown += result == "hit"
        elif settings.adapt:
            target.adapt(result, settings.success_percent, stride.detected_at_s)
        return Feedback(
            site=stride.site,
            side=self.side,
            detected_at_s=stride.detected_at_s,
            initial_contact_s=stride.initial_contact_s,
            measure=self.name,
            unit=self._measure.unit,
            measured=target.rounded(value),
            low=low,
            high=high,
            result=result,
            shown=shown,
            hits=self._hits,
            judged=self.judged,
        )
