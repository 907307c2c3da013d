"""All of a trial's stimulators, behind one safety controller."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import msgspec

from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.links.ports import Locator, locators
from gaitlive.drivers.stimulators.outputs import Output, open_output
from gaitlive.drivers.stimulators.safety import Controller
from gaitlive.drivers.stimulators.settings import Stimulator
from gaitlive.stream.errors import InputError

_RETRY_S = 0.25

_log = logging.getLogger(__name__)


class _Slot:
    def __init__(self, settings: Stimulator, locator: Locator | None) -> None:
        self.locator = locator
        self.settings, self.name = settings, f"{settings.driver} at {settings.place}"
        self.output: Output | None = None
        self.ready = False
        self.fault: LinkError | None = None
        self.fault_logged = ""
        self.retry_at_s = -math.inf


class StimulatorGroup:
    """Stimulators of which a fault in one disarms all. `connect`, `step` every few milliseconds, `close`.

    ``sensors`` are the trial's ``[[sensor]]`` blocks, whose devices are never taken for stimulators.
    """

    def __init__(
        self,
        stimulators: Sequence[Stimulator],
        controller: Controller,
        clock: Callable[[], float],
        sensors: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        by_port = locators([*msgspec.to_builtins(stimulators), *sensors], strict=True)
        self._slots = [_Slot(settings, by_port.get(settings.place)) for settings in stimulators]
        self._controller, self._clock = controller, clock

    def connect(self) -> None:
        """Wait until every output is ready, or raise `InputError`."""
        while not self.ready:
            self.step()
            for slot in self._slots:
                if slot.fault:
                    raise InputError(slot.name, slot.fault.cause, slot.fault.remedy)
            time.sleep(0.005)

    @property
    def ready(self) -> bool:
        return all(slot.ready for slot in self._slots)

    @property
    def busy(self) -> bool:
        """Whether a device has to answer before it takes another pulse."""
        return 0 in self._room().values()

    def arm(self) -> None:
        """Arm the controller, if every output is ready."""
        if slot := next((slot for slot in self._slots if not slot.ready), None):
            self._controller.refuse(f"Cannot arm: {slot.name}: {slot.fault or 'it is not connected.'}")
        else:
            self._controller.arm(self._clock())

    def step(self) -> None:
        """Hear the devices out, and send what is due. One that has failed is connected again, disarmed."""
        for slot in self._slots:
            try:
                if slot.output is None and self._clock() >= slot.retry_at_s:
                    slot.output = open_output(slot.settings, slot.locator)
                if output := slot.output:
                    restarts, was_ready = output.restarts, slot.ready
                    slot.ready = output.poll(self._clock())
                    if output.restarts > restarts:  # Somebody may have switched it off to stop it.
                        self._controller.disarm(f"{slot.name} has restarted.", self._clock())
                    if slot.ready and not was_ready:
                        slot.fault_logged = ""
                        _log.info("%s: connected and ready", slot.name)
            except LinkError as fault:
                self._fail(slot, fault)
        self._send()

    def close(self, reason: str) -> None:
        self._controller.disarm(reason, self._clock())
        self._send()
        for slot in self._slots:
            self._release(slot)

    def _room(self) -> dict[int, int]:
        outputs = (slot.output for slot in self._slots)
        return {index: each.room for index, each in enumerate(outputs) if each and each.room is not None}

    def _send(self) -> None:
        now_s = self._clock()
        for index, channel, current_ma in self._controller.step(now_s, self._room()):
            slot = self._slots[index]
            try:
                if slot.output and (self._controller.armed or not current_ma):
                    slot.output.send(channel, current_ma, now_s)
            except LinkError as fault:
                self._fail(slot, fault)

    def _fail(self, slot: _Slot, fault: LinkError) -> None:
        self._controller.disarm(f"{slot.name}: {fault}", self._clock())
        slot.fault, slot.retry_at_s = fault, self._clock() + _RETRY_S
        self._release(slot)
        if fault.cause != slot.fault_logged:
            slot.fault_logged = fault.cause
            _log.warning("%s: %s; trying again every %g s", slot.name, fault.details, _RETRY_S)

    def _release(self, slot: _Slot) -> None:
        output, slot.output, slot.ready = slot.output, None, False
        if output:
            output.close()
