"""x-IMU3."""

import json
import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row


class Ximu3Emulator(Emulator):
    has_battery = confirms_settings = True
    rate_hz = 50.0
    baud = 115200
    _battery_s = 0.0

    def receive(self, data: bytes, channel: str) -> None:
        for line in data.splitlines():
            ((key, value),) = json.loads(line).items()
            if key == "inertial_message_rate_divisor":
                self.rate_hz = 400 / value
            self.send(json.dumps({key: value}, separators=(",", ":")).encode() + b"\n")

    def sample(self, time_s: float, row: Row) -> None:
        self._message("I", time_s, *row[3:], *(x / 9.80665 for x in row[:3]))
        if time_s >= self._battery_s:
            self._battery_s = time_s + 1
            self._message("B", time_s, 75, 3.9, 0)
            self._message("Q", time_s, 1, 0, 0, 0)

    def _message(self, letter: str, time_s: float, *values: float) -> None:
        body = struct.pack(f"<BQ{len(values)}f", 0x80 + ord(letter), round((time_s + 900) * 1e6), *values)
        self.send(body.replace(b"\xdb", b"\xdb\xdd").replace(b"\n", b"\xdb\xdc") + b"\n")
