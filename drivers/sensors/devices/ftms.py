"""A treadmill's belt speed, from the Bluetooth Fitness Machine Service. Nothing is ever written to it."""

import struct
from math import nan

from gaitlive.drivers.sensors.codec import PLATE_SITES, Codec, Dialogue, Frame, Noise, Subscribe
from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import BleSettings, require_one_of

SERVICE, TREADMILL_DATA = (f"0000{x}-0000-1000-8000-00805f9b34fb" for x in ("1826", "2acd"))

_M_S = {"km/h": 0.01 / 3.6, "mph": 0.01 * 0.44704}
_NO_SPEED = 1


class FtmsSettings(BleSettings, frozen=True, kw_only=True):
    speed_unit: str = "km/h"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("speed_unit", self.speed_unit, tuple(_M_S))


class Ftms(Codec[FtmsSettings]):
    settings_type = FtmsSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.treadmills:FtmsEmulator"
    sites = PLATE_SITES
    advice = "Check that it is a treadmill with FTMS. Some report nothing until their belt runs."
    silence_s = 3.0

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return SERVICE in sighting.services

    def start(self) -> Dialogue:
        yield Subscribe(TREADMILL_DATA)

    def decode(self, data: bytes, channel: str) -> Frame | Noise:
        if len(data) >= 2 and data[0] & _NO_SPEED:
            return Frame(len(data))
        if len(data) < 4:
            return Noise(len(data))
        (speed,) = struct.unpack_from("<H", data, 2)
        return Frame(len(data), [(nan, nan, nan, speed * _M_S[self.settings.speed_unit])])
