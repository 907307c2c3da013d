"""``demo fes``: the engine's triggers, through the safety rules, back to the simulated foot."""

import math
from collections.abc import Sequence

from gaitlive.drivers.simulator import StimulatedWalk
from gaitlive.drivers.stimulators import Stimulator
from gaitlive.live.control import Job, Wiring
from gaitlive.live.stimulation import ArmingRequest, ArmingRequests, StimulationReporter, controller_for
from gaitlive.pipeline.trial import rules_of
from gaitlive.stream.bus import Publisher, Subscriber
from gaitlive.stream.messages import Fresh, Tick

_MUSCLE_CHANNEL = 1


class _Simulated(Stimulator, frozen=True, kw_only=True, tag="simulated"):
    pass


class SimulatedLoop:
    """A simulated stimulator, run on the walk's clock so that every speed gives the same trial.

    No current can flow, so it arms itself.
    """

    def __init__(self, walk: StimulatedWalk, job: Job, wiring: Wiring, publisher: Publisher) -> None:
        rules = rules_of(job.info)
        stimulator = _Simulated(
            channels=tuple(rule.channel for rule in rules),
            max_current_ma=40,
            pulse_width_us=300,
            frequency_hz=40,
            ramp_s=0.05,
            max_on_s=1.5,
        )
        self._walk, self._controller = walk, controller_for([stimulator], job.info)
        self._reporter = StimulationReporter(publisher, self._controller, [stimulator])
        topics = ("engine/trigger/", "engine/incident/", "engine/tick")
        self._subscriber = Subscriber("source", [wiring.ports["engine"].lossless], topics)
        self._now_s = -math.inf
        self._requests = ArmingRequests(self._controller, lambda: self._controller.arm(self._now_s), job.info)

    def answered(self, now_s: float, requests: Sequence[ArmingRequest]) -> bool:
        """Apply the engine's triggers for the tick at ``now_s``. Return whether they came within 0.1 s."""
        for site in self._walk.sites:
            self._controller.process(Fresh(now_s, site), now_s)
        for delivery in self._subscriber.receive(timeout_s=0.1):
            self._controller.process(delivery.message, now_s)
            if isinstance(delivery.message, Tick):
                self._stimulate(now_s, requests)
                return True
        return False

    def _stimulate(self, now_s: float, requests: Sequence[ArmingRequest]) -> None:
        begun, self._now_s = self._now_s > -math.inf, now_s
        if not begun:
            self._requests.arm()
        for request in requests:
            self._requests.process(request, now_s)
        for command in self._controller.step(now_s):
            if command.channel == _MUSCLE_CHANNEL:
                self._walk.current_ma = command.current_ma
        self._reporter.report(now_s)
