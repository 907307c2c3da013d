"""The processor that turns strides, tests and what the therapist says into grades and flags."""

import math
from collections.abc import Collection
from operator import attrgetter

from gaitlive.domain.clinical_tests import tug_sets_fall_risk
from gaitlive.domain.strides import exclusion_reason, withdrawn_site
from gaitlive.models.clearance import Earlier, FootClearance
from gaitlive.models.elevation import FootElevation
from gaitlive.models.elevation_classifier import Classifier
from gaitlive.models.fall_risk import FallRisk
from gaitlive.models.flag import RollingFlag
from gaitlive.models.ifra.clinical import ClinicalScores
from gaitlive.models.ifra.repetitions import Repetitions
from gaitlive.models.ifra.scale import PUBLISHED, Scale
from gaitlive.models.live.inputs import taken_back
from gaitlive.models.risk_flag import RiskFlag
from gaitlive.models.screen import Screen
from gaitlive.models.settings import FlagSettings
from gaitlive.stream.messages import (
    End,
    Entry,
    Event,
    Health,
    Incident,
    Label,
    Message,
    Notice,
    Participant,
    Phase,
    Stride,
    Summary,
    Tick,
    TugTest,
)
from gaitlive.stream.sites import FEET, SIDES

_DEFAULTS = FlagSettings()
_stale_at_s = attrgetter("stale_at_s")


class Assessor:
    """A ``Processor`` that gives a ``Grade`` for each foot's ``Stride``, and keeps the ``Flag``s up to date.

    Feed it the engine's messages and any ``Label`` or ``Entry`` in ``Timeline`` order, each batch followed by
    its ``Tick``. A ``TugTest`` brings the summaries ``tug``, ``tug_mean`` and ``fall_risk``, and a score
    brings ``clinical_scales``. A fall brings ``falls`` and ``fall_risk``. ``End`` brings them all, with
    ``foot_elevation`` and ``foot_clearance``.

    Parameters
    ----------
    sites
        Those of the trial, so that a flag can say which sensor it lacks.
    scale
        Rates the Timed Up and Go. From the first test on, it replaces the gait screen as ``fall_risk``.
    earlier
        Gives the feet's baselines from an earlier visit.
    activity
        What the trial was chosen to be for. With any but ``tug``, no test replaces the gait screen.
    """

    def __init__(
        self,
        participant: Participant,
        settings: FlagSettings = _DEFAULTS,
        *,
        sites: Collection[str] = FEET,
        scale: Scale = PUBLISHED,
        earlier: Earlier | None = None,
        activity: str | None = None,
    ) -> None:
        classifier = Classifier()
        self._min_quality = settings.min_quality
        self._elevation = {side: FootElevation(side, settings, classifier) for side in SIDES}
        self._clearance = {side: FootClearance(side, settings, earlier) for side in SIDES}
        self._fall_risk = FallRisk(settings, participant)
        self._screen = Screen(self._fall_risk, settings, sites)
        self._repetitions = Repetitions(
            scale,
            reverse_regularity=settings.reverse_stride_regularity,
            has_sensor="lower_back" in sites or "sternum" in sites,
        )
        self._risk = RiskFlag(self._fall_risk, self._repetitions if tug_sets_fall_risk(activity) else None)
        self._scores = ClinicalScores()
        if not any(site in FEET for site in sites):
            for flag in (*self._elevation.values(), *self._clearance.values()):
                flag.lacking = "It needs a foot sensor, and this trial has none."
        self._flags: list[RollingFlag] = [
            *self._elevation.values(),
            *self._clearance.values(),
            self._fall_risk,
        ]
        self._started = False
        self._next_stale_s = math.inf

    def process(self, message: Message) -> list[Message]:
        kind = type(message)
        if self._started and kind not in (Stride, Tick, Label, End, TugTest, Entry, Incident, Notice):
            return []
        out: list[Message] = []
        # Where ticks fall depends on the chunking, so the flags start at the engine's first word.
        if not self._started and kind in (Phase, Event, Health, Stride, Label, End, TugTest, Incident):
            self._started = True
            out += self._risk.from_screen([flag.start(message.known_at_s) for flag in self._flags])
        if isinstance(message, Stride):
            out += self._expire(math.nextafter(message.detected_at_s, -math.inf))
            out += self._assess(message)
        elif isinstance(message, TugTest):
            out += self._expire(math.nextafter(message.time_s, -math.inf))
            out += self._risk.from_tests(self._repetitions.add(message))
            out += [] if message.reason else [self._fall_risk_summary(message.time_s)]
        elif isinstance(message, Entry):
            out += self._expire(math.nextafter(message.time_s, -math.inf))
            out += self._scores.enter(message) + self._follow_falls(message)
            if side := taken_back(message.name, message.value):
                self._elevation[side].label(None)
                for foot in self._elevation.values():
                    foot.unlearn()
        elif isinstance(message, Incident):
            out += self._expire(math.nextafter(message.time_s, -math.inf)) + self._follow_falls(message)
        elif isinstance(message, Notice) and self._started and (site := withdrawn_site(message)):
            out += self._expire(math.nextafter(message.time_s, -math.inf)) + self._withdraw(
                site, message.time_s
            )
        elif isinstance(message, Tick):
            out += self._expire(message.time_s)
        elif isinstance(message, Label):
            self._elevation[message.side].label(message.level)
        elif isinstance(message, End):
            out += self._expire(message.time_s)
            out += self._summaries(message.time_s)
        return out

    def _assess(self, stride: Stride) -> list[Message]:
        why = exclusion_reason(stride, self._min_quality)
        this, other = (
            self._clearance[stride.side],
            self._clearance["right" if stride.side == "left" else "left"],
        )
        out: list[Message] = []
        if stride.site in FEET:
            out += self._elevation[stride.side].add(stride, why)
            out += this.add(stride, why, other.peak_m)
        out += self._risk.from_screen(self._screen.add(stride, why, tripping=this.is_low or other.is_low))
        self._next_stale_s = min(map(_stale_at_s, self._flags))
        return out

    def _expire(self, until_s: float) -> list[Message]:
        if until_s < self._next_stale_s:
            return []
        due = [flag for flag in sorted(self._flags, key=_stale_at_s) if flag.stale_at_s <= until_s]
        out = self._risk.from_screen([message for flag in due for message in flag.expire()])
        self._next_stale_s = min(map(_stale_at_s, self._flags))
        return out

    def _follow_falls(self, message: Incident | Entry) -> list[Message]:
        if not (self._risk.falls.add(message) and self._risk.falls.detected):
            return []
        flags, time_s = self._risk.follow_falls(message.time_s), message.time_s
        return [*flags, self._fall_risk_summary(time_s), Summary(time_s, "falls", self._risk.falls.summary())]

    def _withdraw(self, site: str, time_s: float) -> list[Message]:
        """Withdraw the flags that rested on a faulty sensor."""
        out = self._risk.from_screen(self._screen.withdraw(site, time_s))
        if side := FEET.get(site):
            out += self._elevation[side].withdraw(time_s) + self._clearance[side].withdraw(time_s)
        return out

    def _fall_risk_summary(self, time_s: float) -> Summary:
        return Summary(time_s, FallRisk.name, self._risk.summary())

    def _summaries(self, time_s: float) -> list[Message]:
        return [
            Summary(time_s, FootElevation.name, {side: self._elevation[side].summary() for side in SIDES}),
            Summary(time_s, FootClearance.name, {side: self._clearance[side].summary() for side in SIDES}),
            self._fall_risk_summary(time_s),
            Summary(time_s, "falls", self._risk.falls.summary()),
            *self._repetitions.summaries(time_s),
            self._scores.summary(time_s),
        ]
