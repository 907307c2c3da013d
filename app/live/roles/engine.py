"""The engine's process: samples in, events and strides out."""

from gaitlive.live.child import Link, open_publisher
from gaitlive.live.control import Job
from gaitlive.live.roles.relay import relay
from gaitlive.online import Engine
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.messages import End, Label, Tick

_QUEUE_LENGTH = 20_000
"""Minutes of walking, so that even in a fast replay, frozen models are given up before the engine waits."""


def run(job: Job, link: Link) -> None:
    engine = Engine(job.info.participant)
    engine.warm_up()
    publisher = open_publisher(job, _QUEUE_LENGTH)
    wiring = link.join(publisher)
    publisher.wait_for(["models", "recorder", *wiring.viewers])
    relay(Subscriber("engine", [wiring.ports["source"].lossless]), engine, publisher, (Label, Tick, End))
