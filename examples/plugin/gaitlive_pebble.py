"""A driver for the Pebble, an imaginary serial IMU.

It takes lines of text: ``rate HZ``, which it confirms, ``go`` and ``halt``. Its frames are ``A5``, a kind, 16
bytes and a CRC-16. Kind ``S`` is a sample: u32 microseconds, then i16 acceleration in mg and angular rate in
0.1 deg/s. Kind ``R`` is a reply, as text.
"""

import struct
from binascii import crc_hqx

from gaitlive import InputError
from gaitlive.drivers.sensors import Ask, Codec, Frame, Noise, SerialSettings, Write

FRAME = struct.Struct("<Bc16sH")


class PebbleSettings(SerialSettings, frozen=True, kw_only=True):
    rate_hz: int = 200

    def __post_init__(self):
        super().__post_init__()
        if not 50 <= self.rate_hz <= 500:
            raise InputError("rate_hz", f"rate_hz cannot be {self.rate_hz}", "Give 50 to 500.")


class Pebble(Codec[PebbleSettings]):
    settings_type = PebbleSettings
    emulator = "gaitlive_pebble_emulator:PebbleEmulator"
    tick_hz, wrap = 1e6, 2**32

    @classmethod
    def recognises(cls, sighting):
        return "Pebble" in sighting.name

    def start(self):
        yield Ask(b"rate %d\n" % self.settings.rate_hz, reply=b"ok", setting="rate")
        yield Write(b"go\n")

    def stop(self):
        yield Write(b"halt\n")

    def decode(self, data, channel):
        if data[0] != 0xA5:
            return Noise()
        if len(data) < FRAME.size:
            return None
        _, kind, body, crc = FRAME.unpack_from(data)
        if crc != crc_hqx(data[: FRAME.size - 2], 0):
            return Noise()
        if kind != b"S":
            return Frame(FRAME.size, reply=body)
        time_us, *counts = struct.unpack("<I6h", body)
        row = (*(mg * 0.00980665 for mg in counts[:3]), *(tenths / 10 for tenths in counts[3:]))
        return Frame(FRAME.size, rows=[row], ticks=[time_us])
