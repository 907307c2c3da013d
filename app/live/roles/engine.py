"""The engine's process: samples in, events and strides out."""

from gaitlive.live.child import Link
from gaitlive.live.control import Job
from gaitlive.live.roles.relay import relay
from gaitlive.online import Engine
from gaitlive.stream.bus import Publisher, Subscriber
from gaitlive.stream.messages import End, Label, Tick

_QUEUE_LENGTH = 20_000
"""Minutes of live output, so that frozen models are given up long before the engine would wait for them."""


def run(job: Job, link: Link) -> None:
    engine = Engine(job.info.participant)
    engine.warm_up()
    publisher = Publisher("engine", _QUEUE_LENGTH)
    wiring = link.join(publisher)
    publisher.wait_for(["models", "recorder", *wiring.viewers])
    relay(Subscriber("engine", [wiring.ports["source"].lossless]), engine, publisher, (Label, Tick, End))
