"""The stimulator's process. One loop keeps watch and times each pulse, so that both stop together."""

import math
import threading
import time
from collections.abc import Callable

from gaitlive.drivers.stimulators import Controller
from gaitlive.drivers.stimulators.rack import Rack
from gaitlive.drivers.stimulators.settings import Ttl
from gaitlive.live.child import Link, open_publisher
from gaitlive.live.control import Arm, Beat, Connect, Disarm, Entered, Job, Loaded, Refused, Stop
from gaitlive.live.stimulation import OVER, Reporter, Wishes, controller_for
from gaitlive.live.system import use_fine_timer
from gaitlive.origins import Sensors
from gaitlive.setup_blocks import read_stimulators
from gaitlive.stream.errors import InputError
from gaitlive.stream.lane import Lane
from gaitlive.stream.messages import End, Incident, Notice
from gaitlive.trial import rules_of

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


def run(job: Job, link: Link) -> None:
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
    rack = Rack(stimulators, controller, clock, job.origin.blocks)
    lane = Lane()
    loop = _Loop(link, lane, controller, rack, Wishes(controller, rack.arm, job.info), clock, job.origin.arm)
    closed = threading.Event()

    def before_exit() -> None:
        loop.over = True
        closed.wait(_SUPERVISOR_S)

    link.before_exit = before_exit
    try:
        rack.connect()
        publisher = open_publisher(job)
        wiring = link.join(publisher, lane.port, meanwhile=rack.step)
        reporter = Reporter(publisher, controller, stimulators)
        lane.connect(wiring.lanes["engine"])
        while not loop.over and not loop.turn():
            pass
        publisher.wait_for(
            ["engine", "recorder", *wiring.viewers]
        )  # The engine has spoken, so they are there.
        for each in stimulators:
            if isinstance(each, Ttl) and not each.framed:
                publisher.send(Notice(clock(), None, "warning", "ttl_unframed", f"{each.port}: {_UNFRAMED}"))
        while not loop.over:
            loop.turn()
            reporter.report(clock())
    except InputError as error:
        link.send(Refused(error.where, error.cause, error.remedy))
    finally:
        rack.close(OVER)
        closed.set()


class _Loop:
    def __init__(
        self,
        link: Link,
        lane: Lane,
        controller: Controller,
        rack: Rack,
        wishes: Wishes,
        clock: Callable[[], float],
        arm: bool,
    ) -> None:
        self._link, self._controller, self._rack, self._clock = link, controller, rack, clock
        self._lane, self._wishes = lane, wishes
        self._arms_itself, self._well_since_s = arm, math.inf
        self._beat_s = -math.inf
        self._missed = 0
        self.over = False

    def turn(self) -> bool:
        """Wait for a message or the next pulse, and act. Return whether the engine was heard."""
        controller = self._controller
        wait_s = max(controller.due_s - self._clock(), _BUSY_ROUND_S if self._rack.busy else 0.0)
        message = self._lane.receive(min(wait_s, _ROUND_S))
        heard = message is not None
        while message is not None:  # All of it, so that no pulse goes out with its "off" already here.
            controller.take(message, self._clock())
            if isinstance(message, End):
                self.over = True
            elif isinstance(message, Incident) and message.kind == "fall":
                self._arms_itself = False
            message = self._lane.receive(0)
        if self._lane.missed > self._missed:
            self._missed = self._lane.missed
            controller.disarm("A message from the engine was lost.", self._clock())
        self._heed_supervisor()
        if self._arms_itself:
            self._arm_once_settled()
        self._rack.step()
        return heard

    def _heed_supervisor(self) -> None:
        while control := self._link.receive():
            if isinstance(control, Beat):
                self._beat_s = control.at_s
                self._link.send(control)
            elif isinstance(control, Disarm | Entered) or (
                isinstance(control, Arm) and _is_recent(control.at_s)
            ):
                self._arms_itself = False
                self._wishes.heed(control, self._clock())
            elif isinstance(control, Stop):
                self.over = True
        if self.over or not _is_recent(self._beat_s):
            self._arms_itself &= not self.over
            reason = OVER if self.over else "The command that runs the trial did not answer."
            self._controller.disarm(reason, self._clock())

    def _arm_once_settled(self) -> None:
        now_s = self._clock()
        well = self._rack.ready and not self._controller.sensor_fault(now_s) and _is_recent(self._beat_s)
        self._well_since_s = min(self._well_since_s, now_s) if well else math.inf
        if now_s - self._well_since_s >= _SETTLE_S:
            self._arms_itself = False
            self._wishes.arm()


def _is_recent(at_s: float) -> bool:
    return time.perf_counter() - at_s < _SUPERVISOR_S
