"""Stimulators without hardware: emulators on pseudo-terminals, which log each pulse. It needs Linux.

They follow the vendor's documents as we read them, and prove nothing about a real device.
"""

import json
import math
import struct
import time
from binascii import crc_hqx
from typing import Any, NamedTuple

from gaitlive.drivers.sensors.settings import SerialSettings
from gaitlive.drivers.sensors.testing import Bench, Emulator
from gaitlive.drivers.sensors.testing.rig import Rig, Usb
from gaitlive.drivers.stimulators import rehamove3, rehastim2
from gaitlive.drivers.stimulators.codec import DevicePacket

__all__ = ["Pulse", "StimulatorBench"]


class Pulse(NamedTuple):
    """A pulse, or a byte that set a TTL pin high. It came between two readings of `time.perf_counter`."""

    earliest_s: float
    latest_s: float
    channel: int
    phases: tuple[tuple[int, float], ...]
    """Each one's duration in µs and current in mA."""


class _Device(Emulator):
    def __init__(self) -> None:
        super().__init__()
        self.pulses: list[Pulse] = []
        self.electrode_off = False
        """The next pulse is answered with an electrode fault."""
        self._looked_s = [time.perf_counter()] * 2

    def advance(self, now_s: float) -> None:
        """Let time pass. This follows each look at the port."""
        self._looked_s = [self._looked_s[1], now_s]

    def _log(self, channel: int, *phases: tuple[int, float]) -> None:
        self.pulses.append(Pulse(self._looked_s[0], time.perf_counter(), channel, phases))


class _Ttl(_Device):
    def receive(self, data: bytes, channel: str) -> None:
        for byte in data:
            self._set_pins(byte)

    def _set_pins(self, byte: int) -> None:
        for pin in range(8):
            if byte >> pin & 1:
                self._log(pin + 1)


class _FramedTtl(_Ttl):
    _last = b""

    def receive(self, data: bytes, channel: str) -> None:
        for byte in data:
            frame = self._last = self._last[-5:] + bytes([byte])
            if len(frame) == 6 and frame.startswith(b"GL") and crc_hqx(frame, 0) == 0:
                self._set_pins(frame[3])


class _RehaStim2(_Device):
    baud = 460_800
    latency_s = 0.01
    """From a command to its answer, during which it is busy. The vendor gives 10 to 24 ms."""

    def __init__(self) -> None:
        super().__init__()
        self._frames = rehastim2.RehaStim2Framer()
        self._answered = False
        self._heard_s = self._greeted_s = -math.inf
        self._greetings = 0
        self._at_work: tuple[float, int] | None = None

    def advance(self, now_s: float) -> None:
        super().advance(now_s)
        if self._at_work and now_s >= self._at_work[0]:
            self._say(self._at_work[1], rehastim2.SINGLE_PULSE + 1, b"\0")
            self._at_work = None
        self._answered &= now_s - self._heard_s < 1.2
        if not self._answered and now_s - self._greeted_s >= 0.5:
            self._greeted_s, self._greetings = now_s, (self._greetings + 1) % 256
            self._say(self._greetings, rehastim2.INIT, b"\x01")

    def receive(self, data: bytes, channel: str) -> None:
        for number, command, content in self._frames.packets(data):
            self._heard_s = time.perf_counter()
            if command == rehastim2.INIT_ANSWER:
                self._answered = (number, content) == (self._greetings, b"\0")
            elif self._answered and command == rehastim2.SINGLE_PULSE:
                self._pulse(number, *struct.unpack(">BHB", content))
            elif self._answered and command != rehastim2.WATCHDOG:
                self._say(number, rehastim2.UNKNOWN_COMMAND, bytes([command]))

    def _pulse(self, number: int, index: int, width_us: int, current_ma: int) -> None:
        if self._at_work:
            self._say(number, rehastim2.SINGLE_PULSE + 1, b"\xf8")
        elif self.electrode_off:
            self._say(0, rehastim2.FAULT, b"\xfe")
        elif index > 7 or width_us > 500 or current_ma > 126 or current_ma % 2:
            self._say(number, rehastim2.SINGLE_PULSE + 1, b"\xfe")
        else:
            self._log(index + 1, (max(width_us, 20), current_ma), (max(width_us, 20), -current_ma))
            self._at_work = time.perf_counter() + self.latency_s, number

    def _say(self, number: int, command: int, data: bytes) -> None:
        self.send(self._frames.pack(DevicePacket(number, command, data)))


class _RehaMove3(_Device):
    baud = 3_000_000

    def __init__(self) -> None:
        super().__init__()
        self._frames = rehamove3.RehaMove3Framer()
        self._started = False
        self.voltage_v = 0
        """What its high-voltage source is switched to."""

    def receive(self, data: bytes, channel: str) -> None:
        for number, command, content in self._frames.packets(data):
            if command in (rehamove3.LOW_START, rehamove3.LOW_STOP):
                self._started = command == rehamove3.LOW_START
                self.voltage_v = (
                    (150, 0, 30, 60, 90, 120, 150, 0)[content[0] >> 1 & 7] if self._started else 0
                )
                reply = DevicePacket(number, command + 1, b"\0")
            elif command == rehamove3.LOW_PULSE:
                reply = DevicePacket(number, command + 1, bytes([self._pulse(content), 0]))
            else:
                reply = DevicePacket(number, rehamove3.UNKNOWN_COMMAND, b"\x0b")
            self.send(self._frames.pack(reply))

    def _pulse(self, content: bytes) -> int:
        if not self._started or self.electrode_off:
            return 10 if self._started else 7
        if len(content) != 5 + 4 * (content[0] & 15):
            return 2
        points = [
            (code >> 20, (code >> 10 & 1023) / 2 - 150) for (code,) in struct.iter_unpack(">I", content[1:])
        ]
        if content[0] & 0x80:
            self._log((content[0] >> 5 & 3) + 1, *points)
        return 0


class StimulatorRig(Rig):
    """An emulated stimulator. ``deaf`` and ``unplugged`` work as they do for a sensor."""

    emulator: _Device

    @property
    def toml(self) -> str:
        return "[[stimulator]]\n" + "".join(f"{key} = {json.dumps(x)}\n" for key, x in self.block.items())

    def due(self, now_s: float) -> list[tuple[bytes, str]]:
        self.emulator.advance(now_s)
        return super().due(now_s)


class StimulatorBench(Bench):
    """A `Bench` that has stimulators as well as sensors."""

    def attach_stimulator(self, driver: str, *, usb: Usb | None = None, **keys: Any) -> StimulatorRig:
        """Start a ``rehastim2``, ``rehamove3`` or ``ttl``. ``keys`` go into its block."""
        board = _FramedTtl if keys.get("framed") else _Ttl
        device = {"rehastim2": _RehaStim2, "rehamove3": _RehaMove3, "ttl": board}[driver]()
        rig = StimulatorRig(device, {"driver": driver, **keys}, (), usb)
        rig.burst_s = 0.002
        self._call(self._serve(rig, SerialSettings))
        return rig
