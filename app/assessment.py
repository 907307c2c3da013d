"""The models, fed in the one order that makes their results independent of timing."""

from math import inf

import msgspec

from gaitlive.models import Assessor, FlagSettings
from gaitlive.stream.messages import End, Message, Tick
from gaitlive.stream.timeline import Timeline
from gaitlive.stream.trial_info import TrialInfo


class Assessment:
    """A processor that takes the engine's output and the labels as they come, and assesses at each tick."""

    def __init__(self, info: TrialInfo) -> None:
        self._assessor = Assessor(info.participant, msgspec.convert(info.setup["flags"], FlagSettings))
        self._timeline = Timeline()

    def process(self, message: Message) -> list[Message]:
        if not isinstance(message, Tick | End):
            self._timeline.add(message)
            return []
        due = self._timeline.release(inf if isinstance(message, End) else message.time_s)
        return [result for cause in (*due, message) for result in self._assessor.process(cause)]
