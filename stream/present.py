"""The present state of a trial, for those who join late."""

from collections.abc import Hashable, Iterator

from gaitlive.stream.codec import Delivery
from gaitlive.stream.entries import FALL_DISMISSED
from gaitlive.stream.messages import (
    Entry,
    Feedback,
    Flag,
    Grade,
    Incident,
    Label,
    Notice,
    Stage,
    Stride,
    Summary,
    Trigger,
)

TYPES = (
    *("flag", "phase", "health", "linkstate", "stride", "grade", "feedback"),
    *("label", "entry", "stage", "notice", "trigger", "stimulation", "summary", "end"),
    *("activity", "incident"),
)
"""The types of message that the state is made of."""

_STRIDES_KEPT = 10
"""Of each foot."""


class Present:
    """The latest message about each thing. Iterating gives them in the order that they came."""

    def __init__(self) -> None:
        self._latest: dict[Hashable, Delivery] = {}

    def add(self, delivery: Delivery) -> bool:
        """Take a message in. Return false if it, or a later one about the same thing, is known."""
        if delivery.message.__struct_config__.tag not in TYPES:
            return True
        subject = _subject(delivery)
        if (known := self._latest.get(subject)) and _rank(known, delivery) >= _rank(delivery, known):
            return False
        self._latest.pop(subject, None)
        self._latest[subject] = delivery
        return True

    def __iter__(self) -> Iterator[Delivery]:
        return iter(list(self._latest.values()))


def _subject(delivery: Delivery) -> Hashable:
    match message := delivery.message:
        case Flag():
            return Flag, message.flag, message.side
        case Trigger():
            return Trigger, message.channel
        case Label():
            return delivery.packet.topic, message.side
        case Entry() if message.name == FALL_DISMISSED:
            return delivery.packet.topic, message.name, message.value
        case Entry():
            return delivery.packet.topic, message.name
        case Stage():
            return Stage, message.test
        case Notice():
            return Notice, message.code, message.site
        case Summary():
            return Summary, message.key
        case Stride() | Grade() | Feedback() | Incident():
            return delivery.packet.topic, delivery.packet.sequence % _STRIDES_KEPT
    return delivery.packet.topic


def _rank(delivery: Delivery, other: Delivery) -> tuple[float, ...]:
    if delivery.packet.topic == other.packet.topic:
        return (delivery.packet.sequence,)
    # The recorder withdraws the flags of models that are lost, and that is final.
    return delivery.sender == "recorder", delivery.message.known_at_s
