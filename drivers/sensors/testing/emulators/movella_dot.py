"""Movella DOT."""

import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row


def _uuid(number: int) -> str:
    return f"1517{number:04x}-4947-11e9-8646-d663bd873d93"


class MovellaDotEmulator(Emulator):
    name = "Movella DOT"
    services = {
        _uuid(0x1000): {_uuid(0x1002): ["read", "write"]},
        _uuid(0x2000): {_uuid(0x2001): ["read", "write"], _uuid(0x2003): ["notify"]},
        _uuid(0x3000): {_uuid(0x3001): ["read", "notify"]},
    }
    has_battery = has_stop = confirms_settings = True
    rate_hz = 30.0

    def receive(self, data: bytes, channel: str) -> None:
        if channel == _uuid(0x2001):
            self.streaming = data == bytes([1, 1, 21])
        elif channel == _uuid(0x1002) and len(data) == 32 and data[0] & 0x10 and not self.streaming:
            self.rate_hz = int.from_bytes(data[24:26], "little")

    def read(self, channel: str) -> bytes:
        return bytes([75, 0]) if channel == _uuid(0x3001) else struct.pack("<24xH6x", int(self.rate_hz))

    def sample(self, time_s: float, row: Row) -> None:
        time_us = round((time_s - 1) * 1e6) % 2**32  # It wraps after a second.
        self.send(struct.pack("<I6f12x", time_us, *row), _uuid(0x2003))
