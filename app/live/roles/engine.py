"""The engine's process: samples in, and triggers, events and strides out."""

import math

from gaitlive.live.child import SupervisorLink, open_publisher
from gaitlive.live.control import Job
from gaitlive.live.roles.relay import relay
from gaitlive.online import Engine
from gaitlive.pipeline.routing import engine_stage
from gaitlive.pipeline.trial import engine_for, followed_sites
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.messages import End, Fresh, Incident, LinkState, Message, Samples, Tick, Trigger
from gaitlive.stream.trigger_channel import TriggerChannel

_QUEUE_LENGTH = 20_000
"""Minutes of walking, so that even in a fast replay, frozen models are given up before the engine waits."""

_FRESH_EVERY_S = 0.009


class _Driving:
    """An engine that tells the stimulator first: of triggers and falls, then of the samples' age."""

    def __init__(self, engine: Engine, triggers: TriggerChannel, sites: set[str]) -> None:
        self._engine, self._triggers = engine, triggers
        self._told_s = dict.fromkeys(sites, -math.inf)
        self._timing = dict.fromkeys(sites, (0.0, ""))

    def process(self, message: Message) -> list[Message]:
        results = self._engine.process(message)
        for result in results:
            if isinstance(result, Trigger | Incident):
                self._triggers.send(result)
        if isinstance(message, Tick | End):
            self._triggers.send(message)
        elif isinstance(message, Samples) and (site := message.site) in self._told_s:
            valid_s = self._engine.last_valid_s(site)
            if valid_s is not None and valid_s - self._told_s[site] >= _FRESH_EVERY_S:
                self._told_s[site] = valid_s
                self._triggers.send(Fresh(valid_s, site, *self._timing[site]))
        elif isinstance(message, LinkState):
            self._timing[message.site] = message.lag_s, message.fault
        return results


def run(job: Job, link: SupervisorLink) -> None:
    engine = engine_for(job.info)
    engine.warm_up(job.info.sites)
    publisher = open_publisher(job, _QUEUE_LENGTH)
    triggers = TriggerChannel()
    wiring = link.join(publisher, triggers.port)
    if driving := "stimulator" in wiring.trigger_ports:
        triggers.connect(wiring.trigger_ports["stimulator"])
    publisher.wait_for(["models", "recorder", *wiring.viewers, *["source"] * (job.armable == "source")])
    followed = set(followed_sites(job.info).values())
    processor = _Driving(engine, triggers, followed) if driving else engine
    # The stimulator's state tells adaptation which bursts were delivered.
    senders = [ports.lossless for role, ports in wiring.ports.items() if role in ("source", "stimulator")]
    subscriber = Subscriber("engine", senders, ("source/", "stimulator/stimulation"))
    relay(subscriber, engine_stage(processor), publisher)
