"""An emulator at work: its samples' pace, and the faults that can be done to it."""

import json
import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row
from gaitlive.stream.sites import COLUMNS

SPANS = {"acc": (-40, 40), "gyr": (-500, 500), "force": (0, 1000), "cop": (-1, 1), "belt": (0, 3)}
"""The range of made-up values, by the first word of a column's name."""


def made_up_rows(site: str, emulator: Emulator) -> Iterator[Row]:
    """Random samples without end, each led by its time, at whatever rate the emulator has by then."""
    spans = [SPANS[column.partition("_")[0]] for column in COLUMNS[site][1:]]
    numbers, time_s = random.Random(0), 0.0
    while True:
        time_s += 1 / emulator.rate_hz
        yield (time_s, *(numbers.uniform(*span) for span in spans))


class Usb(NamedTuple):
    """How a serial device is listed by the system, in pyserial's words."""

    vid: int
    pid: int
    serial_number: str | None = None
    location: str | None = None


class Rig:
    """One emulated device on a `Bench`. Its attributes may be set from any thread."""

    def __init__(
        self, emulator: Emulator, block: dict[str, Any], rows: Iterable[Row] | None, usb: Usb | None = None
    ) -> None:
        self.emulator, self.usb = emulator, usb
        self.block = block
        """Its ``[[sensor]]`` block. A serial device that is plugged in again appears on its ``port``."""
        self.burst_s = 0.016
        """How often the link delivers what has gathered."""
        self.deaf = False
        """It ignores every command."""
        self.silent = False
        """It stays connected, but its samples are lost."""
        self.hung = False
        """Over BLE, it never answers a request to connect."""
        self.unplugged = False
        """It cannot be reached."""
        self.tamper: Callable[[bytes], list[bytes]] = lambda packet: [packet]
        """What the link delivers in place of each packet."""
        self.connected = False
        self.sent_count = 0
        self.sent: deque[Row] = deque(maxlen=20_000)
        self.written: list[tuple[bytes, str]] = []
        self._rows = made_up_rows(block["site"], emulator) if rows is None else iter(rows)
        self._next = next(self._rows, None)
        self._origin_s: float | None = None

    @property
    def toml(self) -> str:
        """Its block as the text of a setup file."""
        return "[[sensor]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in self.block.items())

    def receive(self, data: bytes, channel: str = "") -> None:
        self.written.append((data, channel))
        if not self.deaf:
            self.emulator.receive(data, channel)

    def due(self, now_s: float) -> list[tuple[bytes, str]]:
        """The packets to deliver now. The samples begin when it first streams, and never wait after that."""
        emulator = self.emulator
        live = self.connected and emulator.streaming
        if self._origin_s is None and live and self._next:
            self._origin_s = now_s - self._next[0]
        while self._next and self._origin_s is not None and self._origin_s + self._next[0] <= now_s:
            if live and not self.silent:
                emulator.sample(self._next[0], self._next[1:])
                self.sent.append(self._next)
                self.sent_count += 1
            self._next = next(self._rows, None)
        packets, emulator.outbox = emulator.outbox, []
        return [(changed, channel) for packet, channel in packets for changed in self.tamper(packet)]
