"""Everything that travels between the parts of a trial.

Times are in seconds on the recording's clock. ``None`` means unknown. A new field needs a default, so
that older recordings still open; any other change to a message needs a new ``FORMAT_VERSION``.
"""

from gaitlive.stream.messages.base import FORMAT_VERSION, Message
from gaitlive.stream.messages.gait import (
    Activity,
    ActivityName,
    Bout,
    Event,
    EventName,
    Incident,
    Phase,
    PhaseName,
    Stage,
    Summary,
    TugTest,
    Turn,
)
from gaitlive.stream.messages.stimulation import ChannelState, Fresh, Stimulation, Trigger
from gaitlive.stream.messages.stride import CURVE_PERCENT, ELEVATION_FEATURES, TREADMILL_FEATURES, Stride
from gaitlive.stream.messages.trial import (
    Elevation,
    End,
    Entry,
    Health,
    Label,
    LinkState,
    Notice,
    Participant,
    Samples,
    Tick,
)
from gaitlive.stream.messages.verdicts import Evidence, Feedback, Flag, FlagName, Grade, Normalised

__all__ = [
    "CURVE_PERCENT",
    "ELEVATION_FEATURES",
    "FORMAT_VERSION",
    "TREADMILL_FEATURES",
    "Activity",
    "ActivityName",
    "Bout",
    "ChannelState",
    "Elevation",
    "End",
    "Entry",
    "Event",
    "EventName",
    "Evidence",
    "Feedback",
    "Flag",
    "FlagName",
    "Fresh",
    "Grade",
    "Health",
    "Incident",
    "Label",
    "LinkState",
    "Message",
    "Normalised",
    "Notice",
    "Participant",
    "Phase",
    "PhaseName",
    "Samples",
    "Stage",
    "Stimulation",
    "Stride",
    "Summary",
    "Tick",
    "Trigger",
    "TugTest",
    "Turn",
]
