"""The loop of a processor that stands between two publishers."""

from gaitlive.pipeline.routing import PipelineStage
from gaitlive.stream.bus import Publisher, Subscriber
from gaitlive.stream.messages import End


def relay(subscriber: Subscriber, stage: PipelineStage, publisher: Publisher) -> None:
    """Publish what follows from each message, then the message if it is to be passed on, until ``End``."""
    processor, passed_on = stage
    while True:
        # One at a time, since asking in vain for a second costs more than waiting for it.
        for _, message in subscriber.receive(timeout_s=1.0, limit=1):
            for result in processor.process(message):
                publisher.send(result)
            if isinstance(message, passed_on):
                publisher.send(message)
            if isinstance(message, End):
                return
