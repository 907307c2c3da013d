"""WitMotion's two families."""

import re
import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row

_NOTIFY = "0000ffe4-0000-1000-8000-00805f9a34fb"
_RATES_HZ = {0x06: 10, 0x07: 20, 0x08: 50, 0x09: 100, 0x0B: 200}
_BAUDS = {2: 9600, 6: 115200, 7: 230400}


def _counts(values: Row, full_scale: float) -> list[int]:
    return [max(-32768, min(round(x / full_scale * 32768), 32767)) for x in values]


class _WitMotion(Emulator):
    confirms_settings = True
    rate_hz = 10.0

    def __init__(self) -> None:
        super().__init__()
        self.registers = {0x02: 0x1E, 0x03: 0x06, 0x1F: 4, 0x64: 387, 0x96: 0}
        self._unlocked = False

    def receive(self, data: bytes, channel: str) -> None:
        for command in re.findall(rb"\xff\xaa(...)", data, re.DOTALL):
            register, value = struct.unpack("<BH", command)
            if register == 0x27:
                self._answer(value, [self.registers.get(value + n, 0) for n in range(8)])
            elif register == 0x69:
                self._unlocked = value == 0xB588
            elif self._unlocked:
                self.registers[register] = value
                self.rate_hz = _RATES_HZ[self.registers[0x03]]
                self.baud = _BAUDS[value] if register == 0x04 else self.baud

    def _answer(self, register: int, values: list[int]) -> None:
        raise NotImplementedError


class WitMotionBleEmulator(_WitMotion):
    name = "WT901BLE68"
    services = {
        "0000ffe5-0000-1000-8000-00805f9a34fb": {
            _NOTIFY: ["notify"],
            "0000ffe9-0000-1000-8000-00805f9a34fb": ["write-without-response"],
        }
    }
    has_battery = True
    _batch = b""

    def _answer(self, register: int, values: list[int]) -> None:
        self.send(struct.pack("<2s9H", b"\x55\x71", register, *values), _NOTIFY)

    def sample(self, time_s: float, row: Row) -> None:
        counts = _counts(row[:3], 16 * 9.80665) + _counts(row[3:], 2000)
        self._batch += struct.pack("<2s6h6x", b"\x55\x61", *counts)
        if len(self._batch) >= 20 * self.rate_hz * 0.04:
            self.send(self._batch, _NOTIFY)
            self._batch = b""


class WitMotionSerialEmulator(_WitMotion):
    baud = 115200

    def _frame(self, kind: int, values: list[int]) -> None:
        body = struct.pack("<2B4h", 0x55, kind, *values)
        self.send(body + bytes([sum(body) & 0xFF]))

    def _answer(self, register: int, values: list[int]) -> None:
        self._frame(0x5F, values[:4])

    def sample(self, time_s: float, row: Row) -> None:
        self._frame(0x51, [*_counts(row[:3], 16 * 9.80665), 2500])
        self._frame(0x52, [*_counts(row[3:], 2000), 2500])
        for bit, kind in ((0x08, 0x53), (0x10, 0x54)):
            if self.registers[0x02] & bit:
                self._frame(kind, [1, 2, 3, 4])
