"""Xsens MTi, by the Xbus protocol and its MTData2 message."""

import math
import struct

from gaitlive.drivers.sensors.codec import Ask, Codec, Dialogue, Frame, Noise, Write
from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import SerialSettings, require_one_of
from gaitlive.stream.errors import InputError

_TO_MEASUREMENT, _TO_CONFIG, _DATA, _SET_OUTPUTS = 0x10, 0x30, 0x36, 0xC0
_COUNTER, _TIME, _ACC, _GYR, _STATUS = 0x1020, 0x1060, 0x4020, 0x8020, 0xE020
_EVERY_FRAME = 0xFFFF
_FRAME_BITS = 540
_MAX_DATA_BYTES = 2048


def _message(identifier: int, data: bytes = b"") -> bytes:
    body = bytes([0xFF, identifier, len(data)]) + data
    return b"\xfa" + body + bytes([-sum(body) & 0xFF])


def _vector(precision: int, value: bytes) -> tuple[float, ...] | None:
    match precision, len(value):
        case 0, 12:
            return struct.unpack(">3f", value)
        case 1, 12:
            return tuple(x / 2**20 for x in struct.unpack(">3i", value))
        case 2, 18:
            return tuple(whole + fraction / 2**32 for fraction, whole in struct.iter_unpack(">Ih", value))
        case 3, 24:
            return struct.unpack(">3d", value)
    return None


class XsensSettings(SerialSettings, frozen=True, kw_only=True):
    rate_hz: float = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, (50, 100, 200, 400))
        if self.rate_hz * _FRAME_BITS > self.baud:
            cause = f"baud = {self.baud} cannot carry rate_hz = {self.rate_hz:g}"
            raise InputError("baud", cause, "Lower rate_hz, or set 460800 baud in MT Manager and here.")


class XsensMti(Codec[XsensSettings]):
    settings_type = XsensSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.xsens_mti:XsensMtiEmulator"
    advice = "This driver reads wired MTi units, but not the MTw Awinda."
    tick_hz, wrap = 10_000.0, 2**32

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        vendor, product = sighting.usb_id or (0, 0)
        is_xsens = vendor == 0x2639 or (vendor == 0x0403 and 0xD388 <= product <= 0xD38F)
        return is_xsens and "awinda" not in sighting.name.lower()

    def start(self) -> Dialogue:
        rate = int(self.settings.rate_hz)
        wanted = {_COUNTER: _EVERY_FRAME, _TIME: _EVERY_FRAME, _ACC: rate, _GYR: rate, _STATUS: _EVERY_FRAME}
        outputs = b"".join(struct.pack(">2H", *item) for item in wanted.items())
        yield Ask(_message(_TO_CONFIG), bytes([_TO_CONFIG + 1]), "outputs and rate")
        yield Ask(_message(_SET_OUTPUTS, outputs), bytes([_SET_OUTPUTS + 1]), "outputs and rate")
        yield Write(_message(_TO_MEASUREMENT))

    def stop(self) -> Dialogue:
        yield Write(_message(_TO_CONFIG))

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        if not b"\xfa\xff".startswith(data[:2]):
            return Noise()
        if len(data) < 5:
            return None
        at, length = (6, int.from_bytes(data[4:6])) if data[3] == 0xFF else (4, data[3])
        size = at + length + 1
        if length > _MAX_DATA_BYTES:
            return Noise()
        if len(data) < size:
            return None
        if sum(data[1:size]) & 0xFF:
            return Noise()
        if data[2] != _DATA:
            return Frame(size, reply=data[2:3] + data[at : size - 1])
        items = {}
        while at + 3 < size:
            identifier, length = struct.unpack_from(">HB", data, at)
            items[identifier & 0xFFF0] = identifier & 3, data[at + 3 : at + 3 + length]
            at += 3 + length
        if at != size - 1:
            return Noise()
        acc, gyr = (_vector(*items.get(key, (0, b""))) for key in (_ACC, _GYR))
        if not (acc and gyr):
            return Frame(size)
        ticks = [int.from_bytes(items[_TIME][1][:4])] if _TIME in items else []
        return Frame(size, [(*acc, *map(math.degrees, gyr))], ticks)
