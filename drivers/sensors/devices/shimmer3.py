"""Shimmer3 with LogAndStream firmware, over a Bluetooth serial port."""

import struct
from collections.abc import Generator
from typing import NamedTuple, Self

import numpy as np

from gaitlive.drivers.sensors import codec
from gaitlive.drivers.sensors.codec import Ask, Codec, Dialogue, Frame, Noise, Write
from gaitlive.drivers.sensors.links import LinkError, Sighting
from gaitlive.drivers.sensors.settings import SerialSettings, require_one_of

_ACK, _STATUS = b"\xff", b"\x8a"
_START, _STOP, _INQUIRE, _HARDWARE, _CALIBRATION, _BATTERY = (bytes([x]) for x in b"\x07\x20\x01\x3f\x2c\x95")
_READ_STORED, _STORED = b"\x8e\x0a\x00\x00", b"\x8d\x0a"
"""Ten bytes of its InfoMem: the rate, a buffer size, the sensors, and the chips' ranges and rates."""
_REPLY_SIZES = {b"\x8d": 12, b"\x25": 2, b"\x2d": 85, b"\x8a\x94": 5, b"\x8a\x71": 3}
_LOW_NOISE, _WIDE_RANGE, _GYRO, _LAST_KNOWN_CHANNEL = 0x00, 0x04, 0x0A, 0x0C
_SHIMMER_3R = b"\x25\x0a"
_EMPTY_V, _FULL_V = 3.4, 4.15


class _Calibration(NamedTuple):
    offsets: tuple[float, ...]
    gain: float
    matrix: list[list[float]]

    @classmethod
    def of(cls, block: bytes, gain_unit: float) -> Self | None:
        """Read a device's 21 bytes. Blank ones give None."""
        values = struct.unpack(">3h3H9b", block)
        gains = np.array(values[3:6]) * gain_unit
        forward = np.diag(gains) @ np.reshape(values[6:], (3, 3)) / 100
        if abs(np.linalg.det(forward)) <= 0.1 * gains.prod():
            return None
        return cls(values[:3], float(gains.mean()), np.linalg.inv(forward).tolist())

    def apply(self, counts: tuple[int, ...]) -> list[float]:
        x, y, z = (count - offset for count, offset in zip(counts, self.offsets, strict=True))
        return [a * x + b * y + c * z for a, b, c in self.matrix]


def _nominal(offset: int, gain: float, alignment: list[list[int]]) -> _Calibration:
    return _Calibration((offset,) * 3, gain, (np.array(alignment).T / gain).tolist())


_NOMINAL = {
    _LOW_NOISE: _nominal(2047, 83, [[0, -1, 0], [-1, 0, 0], [0, 0, -1]]),
    _GYRO: _nominal(0, 16.4, [[0, -1, 0], [-1, 0, 0], [0, 0, -1]]),
    _WIDE_RANGE: _nominal(0, 135, [[-1, 0, 0], [0, 1, 0], [0, 0, -1]]),
}


class Shimmer3Settings(SerialSettings, frozen=True, kw_only=True):
    rate_hz: float = 204.8

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, (51.2, 102.4, 128, 204.8, 256, 512))


class Shimmer3(Codec[Shimmer3Settings]):
    settings_type = Shimmer3Settings
    emulator = "gaitlive.drivers.sensors.testing.emulators.shimmer3:Shimmer3Emulator"
    advice = "It needs LogAndStream firmware. On Windows, use its outgoing COM port."
    tick_hz, wrap = 32768.0, 2**24

    def __init__(self, settings: Shimmer3Settings) -> None:
        super().__init__(settings)
        self._step = round(self.tick_hz / settings.rate_hz)
        self._channels = bytes([*range(_GYRO, _GYRO + 3), *range(_WIDE_RANGE, _WIDE_RANGE + 3)])
        self._calibrations = dict(_NOMINAL)
        self._streaming = self._acknowledged = self._quiet = False
        self._last_ticks = -1

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return "shimmer" in sighting.name.lower()

    def start(self) -> Dialogue:
        yield Write(_STOP)
        for _ in range(4):
            self._quiet = True
            yield codec.Pause(0.25)
            if self._quiet:
                break
        else:  # Replies could not be told from its samples.
            self._streaming, self._step = True, 0
            yield codec.Warn("It takes no commands, so its channels, ranges and gains are assumed.")
            return
        if (yield Ask(_HARDWARE, b"\x25", "model")) == _SHIMMER_3R:
            raise LinkError("it is a Shimmer3R, whose chips differ", "This driver reads only the Shimmer3.")
        # It stores every setting. After a lost link it holds ours, so only the first reading is its owner's.
        if "stored" not in self.memory:
            self.memory["stored"] = ((yield Ask(_READ_STORED, _STORED)) or b"")[2:]
        if not self.memory["stored"]:
            yield codec.Warn("It did not tell its stored settings, so they cannot be put back afterwards.")
        for command, setting in (
            (b"\x08\x40\x10\x00", "sensors"),
            (b"\x05" + struct.pack("<H", self._step), "rate"),
            (b"\x40\x07", "rate"),  # The chips' own rates: 400 Hz and 1 kHz.
            (b"\x4c\x07", "rate"),
            (b"\x49\x03", "ranges"),
        ):
            yield Ask(command, _ACK, setting)
        # Code 3 is 16 g on older accelerometers. On newer ones it is 8 g, as their gain shows, and 1 is 16 g.
        for code in (b"\x03", b"\x01"):
            yield Ask(b"\x09" + code, _ACK, "ranges")
            calibrated = yield from self._calibrate()
            if self._calibrations[_WIDE_RANGE].gain < 300:
                break
        if not calibrated:
            yield codec.Warn("It gave no calibration, so nominal gains are used. Calibrate it in Consensys.")
        if inquiry := (yield Ask(_INQUIRE, b"\x02", "channels")):
            self._step, self._channels = int.from_bytes(inquiry[1:3], "little"), inquiry[9:]
        if not (self._has(_GYRO) and (self._has(_WIDE_RANGE) or self._has(_LOW_NOISE))):
            remedy = "In Consensys, enable only the gyroscope and the wide-range accelerometer."
            raise LinkError("it sends other channels than were asked for", remedy)
        if not self._has(_WIDE_RANGE):
            yield codec.Warn("Only its low-noise accelerometer is on, which clips at 2 g.")
        self._streaming = True
        yield Write(_START)

    def _has(self, first: int) -> bool:
        triple = bytes(range(first, first + 3))
        return triple in self._channels and max(self._channels) <= _LAST_KNOWN_CHANNEL

    def _calibrate(self) -> Generator[codec.Step, bytes | None, bool]:
        reply = ((yield Ask(_CALIBRATION, b"\x2d")) or b"").ljust(85, b"\0")
        for sensor, at, gain_unit in ((_LOW_NOISE, 1, 1.0), (_GYRO, 22, 0.01), (_WIDE_RANGE, 64, 1.0)):
            self._calibrations[sensor] = _Calibration.of(reply[at : at + 21], gain_unit) or _NOMINAL[sensor]
        return all(self._calibrations[sensor] is not _NOMINAL[sensor] for sensor in (_GYRO, _WIDE_RANGE))

    def poll(self) -> Dialogue:
        yield Write(_BATTERY)

    def stop(self) -> Dialogue:
        yield Ask(_STOP, _ACK)
        if stored := self.memory.get("stored"):
            for command in (b"\x05" + stored[:2], b"\x08" + stored[3:6], b"\x0e" + stored[6:10]):
                yield Ask(command, _ACK)

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        self._quiet = False
        if data[0] == 0 and self._streaming:
            found = self._packet(data)
        elif data[:1] == _ACK:
            found = Frame(1, reply=_ACK)
        elif data[:1] == _STATUS or (self._acknowledged and not self._streaming):
            found = _reply(data)
        else:
            found = Noise()
        if found:
            self._acknowledged = data[:1] == _ACK
        return found

    def _packet(self, data: bytes) -> Frame | Noise | None:
        """With no sync word or checksum, a packet counts if its stamp is in step with a neighbour's."""
        size = 4 + 2 * len(self._channels)
        if len(data) < size:
            return None
        ticks, after = int.from_bytes(data[1:4], "little"), data[size : size + 12]
        while after[:1] == _ACK:
            after = after[1:]
        if not after or after.startswith((b"\x8a\x71", b"\x8a\x94")):
            if self._last_ticks < 0 or not self._in_step(self._last_ticks, ticks):
                return Noise() if after or len(data) > size + 8 else None
        elif len(after) < 4 and len(data) < size + 12:
            return None
        elif after[0] != 0 or not self._in_step(ticks, int.from_bytes(after[1:4], "little")):
            return Noise()
        self._last_ticks = ticks
        acc = _WIDE_RANGE if _WIDE_RANGE in self._channels else _LOW_NOISE
        row: list[float] = []
        for sensor, layout in ((acc, "<3h"), (_GYRO, ">3h")):
            counts = struct.unpack_from(layout, data, 4 + 2 * self._channels.index(sensor))
            row += self._calibrations[sensor].apply(counts)
        return Frame(size, [tuple(row)], [ticks])

    def _in_step(self, before: int, after: int) -> bool:
        step = (after - before) % 2**24
        if not self._step:
            return 16 <= step <= 700
        return self._step // 2 < step <= self.tick_hz and (step + 2) % self._step <= 4


def _reply(data: bytes) -> Frame | Noise | None:
    size = _REPLY_SIZES.get(data[:2] if data[:1] == _STATUS else data[:1])
    if data[:1] == b"\x02":
        size = 9 + data[7] if len(data) > 7 else 9
    if size is None:
        return None if data == _STATUS else Noise()
    if len(data) < size:
        return None
    if data[:2] != b"\x8a\x94":
        return Frame(size, reply=data[:size])
    volts = int.from_bytes(data[2:4], "little") / 4095 * 3.0 * 1.988
    return Frame(size, battery_percent=float(np.interp(volts, (_EMPTY_V, _FULL_V), (0, 100))))
