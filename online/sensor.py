"""One sensor's stages in a row."""

from collections.abc import Iterable

from gaitlive.online.foot.processor import FootProcessor
from gaitlive.online.frames import Resampler
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import Array
from gaitlive.online.trigger_rules import TriggerRule
from gaitlive.online.triggers import Channel
from gaitlive.online.units import UnitCheck
from gaitlive.stream.messages import Message, Participant


class Sensor:
    """A site whose samples are only accounted for."""

    analysed = False

    def __init__(self, site: str) -> None:
        self.intake = Intake(site)

    def take(self, rows: Array) -> list[Message]:
        return self.intake.process(rows)[1]

    def wait(self, time_s: float, ended: bool) -> list[Message]:
        """What follows from there being no more samples by ``time_s``, or at all."""
        return []


class FootSensor(Sensor):
    analysed = True

    def __init__(self, site: str, participant: Participant, rules: Iterable[TriggerRule]) -> None:
        super().__init__(site)
        self._resampler, self._units = Resampler(), UnitCheck(site)
        self._foot = FootProcessor(site, participant)
        self._channels = [Channel(rule, site) for rule in rules]

    def take(self, rows: Array) -> list[Message]:
        """Triggers come first, so that they can be sent first."""
        rows, reports = self.intake.process(rows)
        if not len(rows):
            return reports
        frames = self._resampler.process(rows)
        found = self._foot.process(frames) if len(frames) else []
        triggers = [
            trigger for channel in self._channels for trigger in channel.follow(rows[:, 0].tolist(), found)
        ]
        return triggers + reports + (self._units.process(frames) if len(frames) else []) + found

    def wait(self, time_s: float, ended: bool) -> list[Message]:
        triggers = [trigger for channel in self._channels for trigger in channel.wait(time_s, ended)]
        return triggers + (self._foot.finish(time_s) if ended else [])
