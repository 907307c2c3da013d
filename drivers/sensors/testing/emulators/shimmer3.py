"""Shimmer3."""

import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row

_ARGUMENT_BYTES = {0x05: 2, 0x08: 3, 0x09: 1, 0x0E: 4, 0x40: 1, 0x49: 1, 0x4C: 1, 0x8E: 3}
_WHOLE_FIELDS = {0x05: 0, 0x08: 3, 0x0E: 6, 0x4C: 7}
_BIT_FIELDS = {0x09: (6, 2, 3), 0x40: (6, 4, 15), 0x49: (8, 0, 3)}
_GYRO_GAINS = (131, 65.5, 32.8, 16.4)


def _counts(values: Row, gain: float) -> list[int]:
    return [max(-32768, min(round(x * gain), 32767)) for x in values]


class Shimmer3Emulator(Emulator):
    has_battery = has_stop = confirms_settings = True
    rate_hz = 51.2
    acc_gains: tuple[int, ...] = (1631, 815, 408, 135)
    """By range code. These are the older accelerometer's."""

    def __init__(self) -> None:
        super().__init__()
        self.stored = bytearray.fromhex("8002 01 e00000 4c 9b 03 00")
        """Its InfoMem: rate, buffer size, sensors and four bytes for the chips."""

    @property
    def acc_range(self) -> int:
        return self.stored[6] >> 2 & 3

    @property
    def gyro_range(self) -> int:
        return self.stored[8] & 3

    def receive(self, data: bytes, channel: str) -> None:
        while data:
            size = 1 + _ARGUMENT_BYTES.get(data[0], 0)
            self.send(b"\xff" + self._obey(data[0], data[1:size]))
            data = data[size:]

    def _obey(self, code: int, arguments: bytes) -> bytes:
        if code in (0x07, 0x20):
            self.streaming = code == 0x07
        elif code in _WHOLE_FIELDS:
            self.stored[_WHOLE_FIELDS[code] : _WHOLE_FIELDS[code] + len(arguments)] = arguments
            self.rate_hz = 32768 / int.from_bytes(self.stored[:2], "little")
        elif code in _BIT_FIELDS:
            at, shift, mask = _BIT_FIELDS[code]
            self.stored[at] = self.stored[at] & ~(mask << shift) | (arguments[0] & mask) << shift
        gyro_gain, acc_gain = round(100 * _GYRO_GAINS[self.gyro_range]), self.acc_gains[self.acc_range]
        gyro = struct.pack(">6x3H9b", *[gyro_gain] * 3, 0, -100, 0, -100, 0, 0, 0, 0, -100)
        acc = struct.pack(">6x3H9b", *[acc_gain] * 3, -100, 0, 0, 0, 100, 0, 0, 0, -100)
        return {
            0x01: struct.pack("<BH4x8B", 0x02, round(32768 / self.rate_hz), 6, 1, 10, 11, 12, 4, 5, 6),
            0x2C: b"\x2d" + bytes(21) + gyro + bytes(21) + acc,
            0x3F: b"\x25\x03",
            0x8E: b"\x8d\x0a" + self.stored,
            0x95: struct.pack("<2sHB", b"\x8a\x94", 2720, 0x80),
        }.get(code, b"")

    def sample(self, time_s: float, row: Row) -> None:
        ax, ay, az, gx, gy, gz = row
        ticks = round((time_s - 1) * 32768) % 2**24  # It wraps after a second.
        gyro = struct.pack(">3h", *_counts((-gy, -gx, -gz), _GYRO_GAINS[self.gyro_range]))
        acc = struct.pack("<3h", *_counts((-ax, ay, -az), self.acc_gains[self.acc_range]))
        self.send(b"\x00" + ticks.to_bytes(3, "little") + gyro + acc)
