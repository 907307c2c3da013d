"""The two stages of a trial, and what each passes on. `Pipeline` runs both, and a live process one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from gaitlive.stream.messages import End, Entry, Label, Message, Tick
from gaitlive.stream.roles import Processor
from gaitlive.stream.trial_info import TrialInfo

if TYPE_CHECKING:
    from gaitlive.processors.host import Pacing


class PipelineStage(NamedTuple):
    """A processor. The next stage gets its output, and then the input if that is of a type passed on."""

    processor: Processor
    passed_on: tuple[type[Message], ...]


def engine_stage(engine: Processor) -> PipelineStage:
    """Return the stage that takes the source's messages."""
    return PipelineStage(engine, (Label, Entry, Tick, End))


def model_stage(
    info: TrialInfo, processors: Sequence[Processor] = (), pacing: "Pacing" = "offline"
) -> PipelineStage:
    """Return the stage after the engine's: the models, then ``processors`` and those of the setup file."""
    # Imported here, since the engine's process does without the models.
    from gaitlive.pipeline.assessment import Assessment
    from gaitlive.processors.host import ProcessorHost
    from gaitlive.processors.loading import ProcessorBlock

    blocks = msgspec.convert(info.setup.get("processor", []), list[ProcessorBlock])
    if not (processors or blocks):
        return PipelineStage(Assessment(info), (Tick, End))
    models = [block["name"] for block in info.setup.get("model", [])]
    return PipelineStage(ProcessorHost(Assessment(info).assess, processors, blocks, models, pacing), (End,))
