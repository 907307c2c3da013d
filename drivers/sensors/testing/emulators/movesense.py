"""Movesense."""

import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row

_NOTIFY = "34800002-7185-4d5d-b431-630e7050e8f0"
_OK = struct.pack("<H", 200)


class MovesenseEmulator(Emulator):
    name = "Movesense 174630000192"
    services = {
        "34802252-7185-4d5d-b431-630e7050e8f0": {
            "34800001-7185-4d5d-b431-630e7050e8f0": ["write"],
            _NOTIFY: ["notify"],
        }
    }
    has_battery = has_stop = True

    def __init__(self) -> None:
        super().__init__()
        self._reference = 99
        self._batch: list[tuple[float, Row]] = []

    def receive(self, data: bytes, channel: str) -> None:
        code, reference, path = data[0], data[1], data[2:].rstrip(b"\0").decode()
        if code == 1 and path.startswith("/Meas/IMU6/"):
            self.rate_hz = 1.03 * int(path.rpartition("/")[2])  # Real units run some percent off.
            self.streaming, self._reference, self._batch = True, reference, []
            self.send(bytes([1, reference]) + _OK, _NOTIFY)
        elif code == 2 and reference == self._reference:
            self.streaming = False
        elif code == 4 and path == "/System/Energy/Level":
            self.send(bytes([1, reference]) + _OK + bytes([75]), _NOTIFY)

    def sample(self, time_s: float, row: Row) -> None:
        self._batch.append((time_s, row))
        if len(self._batch) == 8:
            values = [x for part in (slice(3), slice(3, 6)) for _, each in self._batch for x in each[part]]
            body = struct.pack("<I48f", round(self._batch[0][0] * 1000) % 2**32, *values)
            self.send(bytes([2, self._reference]) + body[:150], _NOTIFY)
            self.send(bytes([3, self._reference]) + body[150:], _NOTIFY)
            self._batch = []
