"""The models, fed in the one order that makes their results independent of timing."""

from math import inf

import msgspec

from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.domain.strides import StrideContext
from gaitlive.models import Assessor, FlagSettings
from gaitlive.models.conditions import Conditions
from gaitlive.models.feedback import FeedbackSettings, Trainer
from gaitlive.models.live import LiveModels
from gaitlive.models.treadmill.assessor import TreadmillAssessor
from gaitlive.models.treadmill.settings import NormalisationSettings
from gaitlive.setup.model_blocks import open_models
from gaitlive.stream.messages import End, Message, Summary, Tick
from gaitlive.stream.roles import Processor
from gaitlive.stream.timeline import Timeline
from gaitlive.stream.trial_info import TrialInfo


class Assessment:
    """A processor that takes the engine's output and the labels as they come, and assesses at each tick."""

    def __init__(self, info: TrialInfo) -> None:
        settings = msgspec.convert(info.setup["flags"], FlagSettings)
        normalisation = msgspec.convert(info.setup.get("normalisation", {}), NormalisationSettings)
        feedback = msgspec.convert(info.setup.get("feedback", {}), FeedbackSettings)
        self._models = models = LiveModels(open_models(info), info.participant)
        self._stages: list[Processor] = [
            Assessor(
                info.participant,
                settings,
                sites=info.sites,
                scale=models.scale,
                earlier=models.earlier,
                activity=chosen_activity(info.setup),
            ),
            TreadmillAssessor(info.participant, info.sites, normalisation),
            Conditions(),
            Trainer(feedback, info.sites, settings.min_quality),
        ]
        self._timeline, self._context = Timeline(), StrideContext()

    def process(self, message: Message) -> list[Message]:
        return [result for _, results in self.assess(message) for result in results]

    def assess(self, message: Message) -> list[tuple[Message, list[Message]]]:
        """Return the messages that are now due, in order, each with what the models make of it."""
        if not isinstance(message, Tick | End):
            self._timeline.add(message)
            return []
        due = self._timeline.release(inf if isinstance(message, End) else message.time_s)
        return [(cause, self._assess(cause)) for cause in map(self._context.mark, (*due, message))]

    def _assess(self, cause: Message) -> list[Message]:
        """The setup's models come last, since they answer the others' summaries too."""
        out = [result for stage in self._stages for result in stage.process(cause)]
        if self._models.watchers:
            for message in [*(result for result in out if isinstance(result, Summary)), cause]:
                out += self._models.process(message)
        return out
