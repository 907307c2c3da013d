"""Xsens MTi."""

import math
import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row


class XsensMtiEmulator(Emulator):
    has_stop = confirms_settings = True
    rate_hz = 50.0
    _counter = 0

    def receive(self, data: bytes, channel: str) -> None:
        while len(data) >= 5:
            frame, data = data[: 5 + data[3]], data[5 + data[3] :]
            identifier, body = frame[2], frame[4:-1]
            if sum(frame[1:]) % 256 or (identifier == 0xC0 and self.streaming):
                self._message(0x42, b"\x04")
                continue
            if identifier == 0xC0:
                self.rate_hz = dict(struct.iter_unpack(">2H", body))[0x4020]
            else:
                self.streaming = identifier == 0x10
            self._message(identifier + 1, body)

    def sample(self, time_s: float, row: Row) -> None:
        self._counter = (self._counter + 1) % 2**16
        items = (
            (0x1020, struct.pack(">H", self._counter)),
            (0x1060, struct.pack(">I", round((time_s - 1) * 1e4) % 2**32)),  # It wraps after a second.
            (0x4020, struct.pack(">3f", *row[:3])),
            (0x8020, struct.pack(">3f", *map(math.radians, row[3:]))),
            (0xE020, bytes(4)),
        )
        self._message(0x36, b"".join(struct.pack(">HB", key, len(value)) + value for key, value in items))

    def _message(self, identifier: int, data: bytes) -> None:
        body = bytes([0xFF, identifier, len(data), *data])
        self.send(bytes([0xFA, *body, -sum(body) % 256]))
