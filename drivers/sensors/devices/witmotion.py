"""WitMotion IMUs: the BLE 5.0 family, also over USB, and the standard serial protocol. Neither sends time."""

import struct

import numpy as np

from gaitlive.drivers.sensors import codec
from gaitlive.drivers.sensors.codec import G_M_S2, Ask, Codec, Dialogue, Frame, Noise, Pause, Write
from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import BleSettings, SerialSettings, require_one_of

SERVICE, NOTIFY, COMMAND = (f"0000ffe{x}-0000-1000-8000-00805f9a34fb" for x in "549")

_RATES = {50: 0x08, 100: 0x09, 200: 0x0B}
_CONTENT, _RATE, _BAUD, _LOW_PASS, _VOLTAGE, _FRAME_KIND = 0x02, 0x03, 0x04, 0x1F, 0x64, 0x96
_LOW_PASS_98_HZ, _ACC_AND_GYR, _BAUD_115200 = 2, 0x06, 6
_ACC_M_S2, _GYR_DEG_S = 16 * G_M_S2 / 32768, 2000 / 32768
_CENTIVOLTS = (339, 340, 350, 368, 370, 373, 377, 379, 382, 387, 393, 396)
_PERCENT = (0, 5, 10, 15, 20, 30, 40, 50, 60, 75, 90, 100)
_HEADS = (b"\x55\x61", b"\x55\x71")


def _set(register: int, value: int, channel: str) -> Dialogue:
    for command in (b"\xff\xaa\x69\x88\xb5", struct.pack("<3BH", 0xFF, 0xAA, register, value)):
        yield Write(command, channel)
        yield Pause(0.1)


def _query(register: int) -> bytes:
    return bytes([0xFF, 0xAA, 0x27, register, 0])


def _configure_ble_family(rate_hz: float, channel: str) -> Dialogue:
    """Other apps' settings persist, so all three are written every time. None is saved."""
    for register, value, setting in (
        (_FRAME_KIND, 0, "frame content"),
        (_LOW_PASS, _LOW_PASS_98_HZ, "low-pass filter"),
        (_RATE, _RATES[int(rate_hz)], "rate"),
    ):
        yield from _set(register, value, channel)
        yield Ask(_query(register), struct.pack("<2H", register, value), setting, channel)


def _long_frame(data: bytes) -> Frame | Noise | None:
    """These have no checksum, so only the next frame's head, or the end of a burst, shows one to be whole."""
    if data[:2] not in _HEADS:
        return None if data == b"\x55" else Noise()
    for size in (20, 28):  # One model adds the date.
        if data[size : size + 2] in _HEADS or (len(data) == size and _HEADS[0] not in data[2:]):
            break
    else:
        return None if len(data) < 30 else Noise()
    if data[1] == 0x71:
        register, value = struct.unpack_from("<2H", data, 2)
        percent = float(np.interp(value, _CENTIVOLTS, _PERCENT)) if register == _VOLTAGE and value else None
        return Frame(size, reply=data[2:20], battery_percent=percent)
    counts = struct.unpack_from("<6h", data, 2)
    return Frame(size, [(*(x * _ACC_M_S2 for x in counts[:3]), *(x * _GYR_DEG_S for x in counts[3:]))])


class WitMotionBleSettings(BleSettings, frozen=True, kw_only=True):
    rate_hz: float = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, tuple(_RATES))


class WitMotionBle(Codec[WitMotionBleSettings]):
    settings_type = WitMotionBleSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.witmotion:WitMotionBleEmulator"
    advice = "This driver reads the BLE 5.0 models, such as the WT901BLE and WT9011DCL, but not the BWT901CL."

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return SERVICE in sighting.services or sighting.name.startswith("WT")

    def start(self) -> Dialogue:
        yield codec.Subscribe(NOTIFY)
        yield from _configure_ble_family(self.settings.rate_hz, COMMAND)

    def poll(self) -> Dialogue:
        yield Write(_query(_VOLTAGE), COMMAND)

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        return _long_frame(data)


class WitMotionSerialSettings(SerialSettings, frozen=True, kw_only=True):
    rate_hz: float = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, tuple(_RATES))


class WitMotionSerial(Codec[WitMotionSerialSettings]):
    settings_type = WitMotionSerialSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.witmotion:WitMotionSerialEmulator"
    advice = "9600, 115200 and 230400 baud were tried as well."

    _acc: tuple[float, ...] | None = None
    _short_frames = _long_frames = 0

    def start(self) -> Dialogue:
        for baud in dict.fromkeys((self.settings.baud, 115200, 9600, 230400)):
            yield codec.Baud(baud)
            self._short_frames = self._long_frames = 0
            yield Pause(0.4)
            if max(self._short_frames, self._long_frames) >= 2:
                break
        else:
            yield codec.Baud(self.settings.baud)
        if self._long_frames > self._short_frames:
            yield from _configure_ble_family(self.settings.rate_hz, "")
            return
        if baud < 115200:  # 9600 baud carries too few samples for gait.
            yield from self._speed_up(baud)
        rate = _RATES[int(self.settings.rate_hz)]
        for register, value in ((_CONTENT, _ACC_AND_GYR), (_LOW_PASS, _LOW_PASS_98_HZ), (_RATE, rate)):
            yield from _set(register, value, "")
        yield Ask(_query(_RATE), struct.pack("<H", rate), "rate")

    def _speed_up(self, baud: int) -> Dialogue:
        yield from _set(_BAUD, _BAUD_115200, "")
        yield codec.Baud(115200)
        self._short_frames = 0
        yield Pause(0.4)
        if self._short_frames < 2:
            yield codec.Baud(baud)
            yield codec.Warn(f"It stays at {baud} baud. Set it to 115200 with WitMotion's software.")

    def poll(self) -> Dialogue:
        if self._long_frames > self._short_frames:
            yield Write(_query(_VOLTAGE))

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        if data[0] == 0x55 and len(data) > 1 and 0x50 <= data[1] <= 0x5F:
            found = self._short_frame(data) if len(data) >= 11 else None
        elif self._short_frames > self._long_frames + 2 and data != b"\x55":
            found = Noise()  # Among checked frames, an unchecked one can only be noise.
        else:
            found = _long_frame(data)
            self._long_frames += isinstance(found, Frame)
        if isinstance(found, Noise):
            self._acc = None
        return found

    def _short_frame(self, data: bytes) -> Frame | Noise:
        if sum(data[:10]) & 0xFF != data[10]:
            return Noise()
        self._short_frames += 1
        counts = struct.unpack_from("<3h", data, 2)
        if data[1] == 0x51:
            self._acc = tuple(x * _ACC_M_S2 for x in counts)
        elif data[1] == 0x52 and self._acc:
            acc, self._acc = self._acc, None
            return Frame(11, [(*acc, *(x * _GYR_DEG_S for x in counts))])
        return Frame(11, reply=data[2:10] if data[1] == 0x5F else None)
