"""Every sensor's processing behind one verb."""

import math

from gaitlive.online.foot.processor import FootProcessor
from gaitlive.online.frames import Resampler
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import GRAVITY_M_S2, Array
from gaitlive.online.statistics import WalkStatistics
from gaitlive.online.turns import FootTurns
from gaitlive.online.units import UnitCheck
from gaitlive.stream.messages import End, Message, Notice, Participant, Samples, Stride, Summary, Tick
from gaitlive.stream.sites import FEET
from gaitlive.stream.timeline import Timeline

_CLOCK_FAULTS = ("clock_step", "no_common_clock")


class _Sensor:
    """A site whose samples are only accounted for."""

    analysed = False

    def __init__(self, site: str) -> None:
        self.intake = Intake(site)

    def process(self, rows: Array) -> list[Message]:
        return self.intake.process(rows)[1]

    def finish(self, time_s: float) -> list[Message]:
        return []


class _FootSensor(_Sensor):
    analysed = True

    def __init__(self, site: str, participant: Participant) -> None:
        super().__init__(site)
        self._resampler, self._units = Resampler(), UnitCheck(site)
        self._foot = FootProcessor(site, participant)

    def process(self, rows: Array) -> list[Message]:
        rows, messages = self.intake.process(rows)
        frames = self._resampler.process(rows)
        return messages + self._units.process(frames) + self._foot.process(frames)

    def finish(self, time_s: float) -> list[Message]:
        return self._foot.finish(time_s)


class Engine:
    """Turns the samples of any sites into events, strides, turns and the trial's statistics.

    What one sensor shows is returned with the samples that show it. What takes both feet waits for a
    ``Tick``, and the summaries for ``End``.

    Examples
    --------
    >>> standing = [(n / 100, 0, 0, 9.81, 0, 0, 0) for n in range(300)]
    >>> messages = Engine().process(Samples.of("left_foot", standing))
    >>> [message.phase for message in messages if hasattr(message, "phase")]
    ['unknown', 'stance', 'rest']
    """

    def __init__(self, participant: Participant | None = None) -> None:
        self._participant = participant or Participant()
        self._sensors: dict[str, _Sensor] = {}
        self._pending = Timeline()
        self._statistics, self._turns = WalkStatistics(), FootTurns()

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Samples) and message.data:
            return self._take(message)
        if isinstance(message, Notice) and message.code in _CLOCK_FAULTS:
            self._pending.add(message)
        if isinstance(message, Tick):
            return self._combine_feet(message.time_s) + self._turns.close(message.time_s)
        if isinstance(message, End):
            return self._finish(message.time_s)
        return []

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
            self._sensors[site] = _FootSensor(site, self._participant) if site in FEET else _Sensor(site)
            if site not in FEET:
                text = f"{site} is recorded but not yet analysed: only sensors on the feet are."
                messages.append(Notice(float(rows[0, 0]), site, "info", "not_analysed", text))
        return messages + self._noting_strides(self._sensors[site].process(rows))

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
        messages = self._noting_strides([m for _, sensor in sensors for m in sensor.finish(time_s)])
        messages += self._combine_feet(math.inf) + self._turns.close(time_s) + self._turns.finish(time_s)
        streams = {site: {"analysed": s.analysed, **s.intake.summary()} for site, s in sensors}
        statistics = self._statistics.summary()
        return [*messages, Summary(time_s, "streams", streams), Summary(time_s, "statistics", statistics)]
