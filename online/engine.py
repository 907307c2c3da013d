"""Every sensor's processing behind one verb."""

import math
from collections.abc import Iterable

from gaitlive.online.foot.processor import FootProcessor
from gaitlive.online.kernel import GRAVITY_M_S2
from gaitlive.online.sensor import FootSensor, Sensor
from gaitlive.online.statistics import WalkStatistics
from gaitlive.online.trigger_rules import TriggerRule
from gaitlive.online.turns import FootTurns
from gaitlive.stream.messages import End, Message, Notice, Participant, Samples, Stride, Summary, Tick
from gaitlive.stream.sites import FEET
from gaitlive.stream.timeline import Timeline

_CLOCK_FAULTS = ("clock_step", "no_common_clock")


class Engine:
    """Turns the samples of any sites into events, strides, triggers, turns and the trial's statistics.

    What one sensor shows is returned with the samples that show it. What takes both feet waits for a
    ``Tick``, and the summaries for ``End``.

    Examples
    --------
    >>> standing = [(n / 100, 0, 0, 9.81, 0, 0, 0) for n in range(300)]
    >>> messages = Engine().process(Samples.of("left_foot", standing))
    >>> [message.phase for message in messages if hasattr(message, "phase")]
    ['unknown', 'stance', 'rest']
    """

    def __init__(self, participant: Participant | None = None, triggers: Iterable[TriggerRule] = ()) -> None:
        self._rules = tuple(triggers)
        if len({rule.channel for rule in self._rules}) < len(self._rules):
            raise ValueError("two trigger rules share a channel: give each its own")
        self._participant = participant or Participant()
        self._sensors: dict[str, Sensor] = {}
        self._pending = Timeline()
        self._statistics, self._turns = WalkStatistics(), FootTurns()

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Samples) and message.data:
            return self._take(message)
        if isinstance(message, Notice) and message.code in _CLOCK_FAULTS:
            self._pending.add(message)
        if isinstance(message, Tick):
            time_s = message.time_s
            return self._wait(time_s, ended=False) + self._combine_feet(time_s) + self._turns.close(time_s)
        if isinstance(message, End):
            return self._finish(message.time_s)
        return []

    def last_valid_s(self, site: str) -> float | None:
        """The time of the newest sample from ``site`` that was fit to analyse."""
        return self._sensors[site].intake.last_passed_s if site in self._sensors else None

    @staticmethod
    def warm_up() -> None:
        """Load the kernels, or compile them on first use, so that no live sample has to wait for that."""
        still = [(n / 100, 0.0, 0.0, GRAVITY_M_S2, 0.0, 0.0, 0.0) for n in range(100)]
        Engine().process(Samples.of("left_foot", still))
        FootProcessor.warm_up()

    def _take(self, samples: Samples) -> list[Message]:
        site, rows = samples.site, samples.rows
        messages: list[Message] = []
        if site not in self._sensors:
            if site in FEET:
                rules = [rule for rule in self._rules if rule.side == FEET[site]]
                self._sensors[site] = FootSensor(site, self._participant, rules)
            else:
                self._sensors[site] = Sensor(site)
                text = f"{site} is recorded but not yet analysed: only sensors on the feet are."
                messages.append(Notice(float(rows[0, 0]), site, "info", "not_analysed", text))
        return messages + self._noting_strides(self._sensors[site].take(rows))

    def _wait(self, time_s: float, ended: bool) -> list[Message]:
        sensors = (self._sensors[site] for site in FEET if site in self._sensors)
        return self._noting_strides([message for sensor in sensors for message in sensor.wait(time_s, ended)])

    def _noting_strides(self, messages: list[Message]) -> list[Message]:
        for message in messages:
            if isinstance(message, Stride):
                self._pending.add(message)
        return messages

    def _combine_feet(self, until_s: float) -> list[Message]:
        turns: list[Message] = []
        for message in self._pending.release(until_s):
            if isinstance(message, Stride):
                self._statistics.add(message)
                turns += self._turns.add(message)
            else:
                self._statistics.lose_common_clock()
        return turns

    def _finish(self, time_s: float) -> list[Message]:
        sensors = sorted(self._sensors.items())
        messages = self._wait(time_s, ended=True)
        messages += self._combine_feet(math.inf) + self._turns.close(time_s) + self._turns.finish(time_s)
        streams = {site: {"analysed": s.analysed, **s.intake.summary()} for site, s in sensors}
        statistics = self._statistics.summary()
        return [*messages, Summary(time_s, "streams", streams), Summary(time_s, "statistics", statistics)]
