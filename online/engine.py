"""Every sensor's processing behind one verb."""

import math
from collections.abc import Collection, Iterable

from gaitlive.domain.pauses import Pauses
from gaitlive.online.activity import ActivityTracker
from gaitlive.online.falls import FallDetector
from gaitlive.online.foot.processor import FootProcessor
from gaitlive.online.force.strides import ForceStrides
from gaitlive.online.kernel import GRAVITY_M_S2
from gaitlive.online.posturography.analysis import Posturography
from gaitlive.online.sensor import SensorProcessor
from gaitlive.online.settings import EngineSettings
from gaitlive.online.shank.ankle import Ankles
from gaitlive.online.shank.strides import StrideBuilder
from gaitlive.online.stages import Analysis, Stretch
from gaitlive.online.statistics import TrialStatistics
from gaitlive.online.trigger_rules import TriggerRule
from gaitlive.online.triggers import FallCutOff
from gaitlive.online.trunk.processor import TrunkProcessor
from gaitlive.online.tug.analysis import TimedUpAndGo
from gaitlive.online.turns import FootTurns
from gaitlive.online.walk_test.analysis import WalkTest
from gaitlive.stream.messages import (
    End,
    Entry,
    Message,
    Notice,
    Participant,
    Samples,
    Stimulation,
    Stride,
    Summary,
    Tick,
)
from gaitlive.stream.sites import COLUMNS, FEET, FORCE_SITES, IMU_COLUMNS, SHANKS
from gaitlive.stream.timeline import Timeline

_DEFAULTS = EngineSettings()
_WARM_UPS = (
    (FootProcessor.warm_up, FEET),
    (Ankles.warm_up, SHANKS),
    (StrideBuilder.warm_up, SHANKS),
    (ForceStrides.warm_up, FORCE_SITES),
    (TrunkProcessor.warm_up, ("lower_back",)),
    (WalkTest.warm_up, ("lower_back",)),
    (FallDetector.warm_up, ("lower_back", "sternum")),
    (TimedUpAndGo.warm_up, ("lower_back", "sternum")),
    (Posturography.warm_up, ("head", "sternum")),
)
"""What runs the kernels that a still sensor does not reach, and the sites that need them."""


class Engine:
    """Turns the samples of any sites into events, strides, triggers, tests and the trial's statistics.

    Events and triggers of the legs are returned with the samples that show them. What the trunk and the head
    show comes by the next ``Tick``, and within 0.1 s of samples. What takes several sensors waits for a
    ``Tick``, and the trial's statistics for ``End``.

    Parameters
    ----------
    sites
        The sites that will deliver. The ankle and the treadmill's strides need to know, and so does a
        trigger that is to follow anything but a foot.

    Examples
    --------
    >>> standing = [(n / 100, 0, 0, 9.81, 0, 0, 0) for n in range(300)]
    >>> messages = Engine().process(Samples.of("left_foot", standing))
    >>> [message.phase for message in messages if hasattr(message, "phase")]
    ['unknown', 'stance', 'rest']
    """

    def __init__(
        self,
        participant: Participant | None = None,
        triggers: Iterable[TriggerRule] = (),
        *,
        sites: Collection[str] = (),
        settings: EngineSettings = _DEFAULTS,
    ) -> None:
        self._rules = [(rule, rule.site_among(sites)) for rule in triggers]
        if len({rule.channel for rule, _ in self._rules}) < len(self._rules):
            raise ValueError("two trigger rules share a channel: give each its own")
        self._participant = participant = participant or Participant()
        self._sensors: dict[str, SensorProcessor] = {}
        self._pending, self._pauses = Timeline(), Pauses()
        self._legs = {foot for foot, side in FEET.items() if f"{side}_shank" in sites}
        self._ankles = Ankles(sites)
        self._analyses: tuple[Analysis, ...] = (
            ForceStrides(participant, sites, settings.treadmill),
            FootTurns(),
            FallDetector(),
            ActivityTracker(),
            TrialStatistics(sites),
            WalkTest(participant, sites, settings.walk_test),
            TimedUpAndGo(participant, sites, settings.tug),
            Posturography(sites),
            FallCutOff(),
        )

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Samples) and message.data:
            found = (self._sensors.get(message.site) or self._add_sensor(message.site)).take(message)
            return self._noting(found) if found else found
        if isinstance(message, Notice | Entry):
            self._pending.add(message)
        if isinstance(message, Stimulation):
            for sensor in self._sensors.values():
                for channel in sensor.channels:
                    channel.note_delivery(message)
        if isinstance(message, Tick | End):
            return self._advance(message.time_s, ended=isinstance(message, End))
        return []

    def last_valid_s(self, site: str) -> float | None:
        """The time of the newest sample from ``site`` that has been checked, and was fit to analyse.

        The samples that a trigger follows are checked as they come, and the others by the next ``Tick``.
        """
        return self._sensors[site].intake.last_passed_s if site in self._sensors else None

    @staticmethod
    def warm_up(sites: Collection[str] = FEET) -> None:
        """Load these sites' kernels, or compile them on first use, so that no live sample waits for that."""
        for site in sites:
            at_rest = (0.0, 0.0, GRAVITY_M_S2, 0.0, 0.0, 0.0) if COLUMNS[site] == IMU_COLUMNS else (0.0,) * 4
            still = [(n / 100, *at_rest)[: len(COLUMNS[site])] for n in range(110)]
            Engine().process(Samples.of(site, still))
        for warm_up, needed_by in _WARM_UPS:
            if any(site in sites for site in needed_by):
                warm_up()

    def _add_sensor(self, site: str) -> SensorProcessor:
        rules = [rule for rule, followed in self._rules if followed == site]
        keep = site not in FEET or site in self._legs
        sensor = self._sensors[site] = SensorProcessor(site, self._participant, rules, keep)
        return sensor

    def _noting(self, messages: list[Message]) -> list[Message]:
        """Keep a sensor's messages for the analyses, and return those that need nothing more."""
        self._pending.extend(messages)
        return self._complete(messages)

    def _complete(self, messages: list[Message]) -> list[Message]:
        if not self._legs:
            return messages
        return [m for m in messages if not (isinstance(m, Stride) and m.site in self._legs)]

    def _marked(self, messages: list[Message]) -> list[Message]:
        return list(map(self._pauses.mark, messages))

    def _advance(self, time_s: float, ended: bool) -> list[Message]:
        sensors = sorted(self._sensors.items())
        out = self._noting([message for _, sensor in sensors for message in sensor.wait(time_s, ended)])
        until_s = math.inf if ended else time_s
        rows = {site: kept for site, sensor in sensors if (kept := sensor.release(until_s)) is not None}
        known = self._marked(self._pending.release(until_s))
        if self._legs:
            found = self._ankles.follow(Stretch(time_s, rows, known, ended))
            known = _merged(self._complete(known), found)
            out += found
        for analysis in self._analyses:
            found = self._marked(analysis.follow(Stretch(time_s, rows, known, ended)))
            known = _merged(known, found)
            out += found
        if ended:
            streams = {site: sensor.summary() for site, sensor in sensors}
            out.append(Summary(time_s, "streams", streams))
        return out


def _merged(known: list[Message], found: list[Message]) -> list[Message]:
    if not found:
        return known
    timeline = Timeline()
    timeline.extend(known + found)
    return timeline.release(math.inf)
