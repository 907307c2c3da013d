"""The stimulator's process. One loop keeps watch and times each pulse, so that both stop together."""

import math
import threading
import time
from collections.abc import Callable

from gaitlive.drivers.stimulators import Controller
from gaitlive.drivers.stimulators.group import StimulatorGroup
from gaitlive.drivers.stimulators.settings import Ttl
from gaitlive.live.child import SupervisorLink, open_publisher
from gaitlive.live.control import Arm, Beat, Connect, Disarm, Entered, Job, Loaded, Refused, Stop
from gaitlive.live.stimulation import OVER, ArmingRequests, StimulationReporter, controller_for
from gaitlive.live.system import use_fine_timer
from gaitlive.pipeline.origins import Sensors
from gaitlive.pipeline.trial import rules_of
from gaitlive.setup.blocks import read_stimulators
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Incident, Notice
from gaitlive.stream.trigger_channel import TriggerChannel

_ROUND_S = 0.005
"""The longest that a device's fault or the stop key waits to be seen."""
_BUSY_ROUND_S = 0.001
"""How often a device that holds up a pulse is asked whether it has answered."""
_SUPERVISOR_S = 0.5
"""The age at which the supervisor's last sign of life, or a request to arm, no longer counts."""
_SETTLE_S = 1.0
"""How long all has to be well before a trial that was started armed is armed."""
_UNFRAMED = (
    "the TTL board takes any stray byte for a command, armed or not. "
    "Have it check the framed message, and set framed = true."
)


def run(job: Job, link: SupervisorLink) -> None:
    assert isinstance(job.origin, Sensors), "only live sensors may drive a stimulator"
    use_fine_timer()
    rules = rules_of(job.info)
    stimulators = read_stimulators(job.origin.stimulators, rules)
    link.send(Loaded(None))
    if not isinstance(connect := link.receive(None), Connect):
        return

    def clock() -> float:
        return time.perf_counter() - connect.origin_s

    controller = controller_for(stimulators, job.info)
    group = StimulatorGroup(stimulators, controller, clock, job.origin.blocks)
    triggers = TriggerChannel()
    loop = _Loop(
        link,
        triggers,
        controller,
        group,
        ArmingRequests(controller, group.arm, job.info),
        clock,
        job.origin.arm,
    )
    closed = threading.Event()

    def before_exit() -> None:
        loop.over = True
        closed.wait(_SUPERVISOR_S)

    link.before_exit = before_exit
    try:
        group.connect()
        publisher = open_publisher(job)
        wiring = link.join(publisher, triggers.port, meanwhile=group.step)
        reporter = StimulationReporter(publisher, controller, stimulators)
        triggers.connect(wiring.trigger_ports["engine"])
        while not loop.over and not loop.step():
            pass
        publisher.wait_for(
            ["engine", "recorder", *wiring.viewers]
        )  # The engine has spoken, so they are there.
        for each in stimulators:
            if isinstance(each, Ttl) and not each.framed:
                publisher.send(Notice(clock(), None, "warning", "ttl_unframed", f"{each.port}: {_UNFRAMED}"))
        while not loop.over:
            loop.step()
            reporter.report(clock())
    except InputError as error:
        link.send(Refused(error.where, error.cause, error.remedy))
    finally:
        group.close(OVER)
        closed.set()


class _Loop:
    def __init__(
        self,
        link: SupervisorLink,
        triggers: TriggerChannel,
        controller: Controller,
        group: StimulatorGroup,
        requests: ArmingRequests,
        clock: Callable[[], float],
        arm: bool,
    ) -> None:
        self._link, self._controller, self._group, self._clock = link, controller, group, clock
        self._triggers, self._requests = triggers, requests
        self._arms_itself, self._healthy_since_s = arm, math.inf
        self._beat_s = -math.inf
        self._missed = 0
        self.over = False

    def step(self) -> bool:
        """Wait for a message or the next pulse, and act. Return whether the engine was heard."""
        controller = self._controller
        wait_s = max(controller.due_s - self._clock(), _BUSY_ROUND_S if self._group.busy else 0.0)
        message = self._triggers.receive(min(wait_s, _ROUND_S))
        heard = message is not None
        while message is not None:  # All of it, so that no pulse goes out with its "off" already here.
            controller.process(message, self._clock())
            if isinstance(message, End):
                self.over = True
            elif isinstance(message, Incident) and message.kind == "fall":
                self._arms_itself = False
            message = self._triggers.receive(0)
        if self._triggers.missed > self._missed:
            self._missed = self._triggers.missed
            controller.disarm("A message from the engine was lost.", self._clock())
        self._poll_supervisor()
        if self._arms_itself:
            self._arm_once_settled()
        self._group.step()
        return heard

    def _poll_supervisor(self) -> None:
        while control := self._link.receive():
            if isinstance(control, Beat):
                self._beat_s = control.at_s
                self._link.send(control)
            elif isinstance(control, Disarm | Entered) or (
                isinstance(control, Arm) and _is_recent(control.at_s)
            ):
                self._arms_itself = False
                self._requests.process(control, self._clock())
            elif isinstance(control, Stop):
                self.over = True
        if self.over or not _is_recent(self._beat_s):
            self._arms_itself &= not self.over
            reason = OVER if self.over else "The command that runs the trial did not answer."
            self._controller.disarm(reason, self._clock())

    def _arm_once_settled(self) -> None:
        now_s = self._clock()
        healthy = self._group.ready and not self._controller.sensor_fault(now_s) and _is_recent(self._beat_s)
        self._healthy_since_s = min(self._healthy_since_s, now_s) if healthy else math.inf
        if now_s - self._healthy_since_s >= _SETTLE_S:
            self._arms_itself = False
            self._requests.arm()


def _is_recent(at_s: float) -> bool:
    return time.perf_counter() - at_s < _SUPERVISOR_S
