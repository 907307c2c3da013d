"""A capture, played through the drivers again. Live checks are judged this way too, so both agree."""

from array import array
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitlive.check import capture
from gaitlive.drivers.sensors.codec import Battery, Dialogue
from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.drivers.sensors.registry import load_driver, read_sensors
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.runtime.failure import explain
from gaitlive.setup.file import error_context
from gaitlive.stream.clock import Row
from gaitlive.stream.messages import Notice
from gaitlive.stream.sites import COLUMNS


class SensorReplay:
    """What one sensor's driver makes of its events."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._driver = settings, load_driver(settings.driver)
        self.receiver = Receiver(self._driver(settings))
        self.notices: list[Notice] = []
        self.received_bytes = 0
        self.flows = 0
        """How many of its connections gave samples."""
        self.flowing_since_s = 0.0
        """When the last of those began to."""
        self.timing_fault = ""
        """The first reason for which a trial would have disarmed on account of its clock or link."""
        self.driver_failure = ""
        self._codec = self._driver(settings)
        self._dialogue: Dialogue | None = None
        self._flowing = False
        self._rows, self._released_s = array("d"), array("d")

    @property
    def rows(self) -> NDArray[np.float64]:
        """The samples in the site's columns, with the times that a trial would give them."""
        return np.array(self._rows).reshape(-1, len(COLUMNS[self.settings.site]))

    @property
    def released_s(self) -> NDArray[np.float64]:
        """When each sample was ready to be passed on."""
        return np.array(self._released_s)

    def process(self, event: capture.SensorEvent) -> None:
        try:
            self._process(event)
        except LinkError:
            pass  # The transport's notice of it is in the capture.
        except Exception as error:
            self.driver_failure = self.driver_failure or f"At {event.time_s:.3f} s: {explain(error)}"

    def _process(self, event: capture.SensorEvent) -> None:
        match event:
            case capture.ConnectAttempt():
                memory, self._codec = self._codec.memory, self._driver(self.settings)
                self._codec.memory, self._flowing = memory, False
                self.receiver.connect(self._codec)
            case capture.Configuring():
                self.receiver.configuring = event.on
            case capture.Begin():
                self._dialogue = getattr(self._codec, event.dialogue)()
            case capture.DialogueStep() if self._dialogue:
                with suppress(StopIteration):
                    step = self._dialogue.send(None if event.answer is None else bytes.fromhex(event.answer))
                    if isinstance(step, Battery):
                        self.receiver.note_battery(step.percent)
            case capture.Bytes():
                self.received_bytes += len(event.hex) // 2
                self.receiver.process(bytes.fromhex(event.hex), event.channel, event.time_s)
            case capture.Release():
                self._keep(self.receiver.release())
            case capture.Disconnect():
                self._keep(self.receiver.disconnect())
            case capture.TransportMessage():
                self.notices.append(event.notice)

    def _keep(self, rows: list[Row]) -> None:
        if not rows:
            return
        if not self._flowing:
            self._flowing, self.flowing_since_s = True, rows[0][0]
            self.flows += 1
        self._rows.extend(chain(*rows))
        self._released_s.extend([self.receiver.arrival_s] * len(rows))
        self.timing_fault = self.timing_fault or self.receiver.timing[1]


@dataclass
class Replay:
    header: capture.CaptureHeader
    sensors: list[SensorReplay]
    handshakes: list[capture.Handshake] = field(default_factory=list)
    end_s: float = 0.0


def replay(path: Path) -> Replay:
    """Play a capture up to the end of its measuring. No device is touched."""
    header, events = capture.read_capture(path)
    with error_context(path):
        played = Replay(header, [SensorReplay(settings) for settings in read_sensors(header.sensors)])
    for event in events:
        played.end_s = event.time_s
        if isinstance(event, capture.SensorEvent):
            played.sensors[event.sensor].process(event)
        elif isinstance(event, capture.Handshake):
            played.handshakes.append(event)
        elif isinstance(event, capture.MeasuringDone):
            break
    return played
