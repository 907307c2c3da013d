"""The Hasomed RehaMove3, from the ScienceMode3 protocol of 2018. Only its low-level mode is used."""

import math
import struct
from binascii import crc_hqx
from typing import ClassVar

from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.stimulators.codec import (
    CHECK_ELECTRODES,
    RESTART,
    START,
    DevicePacket,
    Framing,
    ScienceMode,
    marked,
)

LOW_START, LOW_PULSE, LOW_STOP, GENERAL_ERROR, UNKNOWN_COMMAND = 0, 2, 4, 66, 67

VOLTAGE_CODES = {30: 2, 60: 3, 90: 4, 120: 5, 150: 0}
"""By compliance voltage. Code 0 asks for the default, which is the highest."""

_EXECUTE = 0x80
_NO_CURRENT = 300
"""Currents are counted in half mA from -150 mA, so a point of zeros would be the strongest of all."""
_PAUSE_US = 100


class RehaMove3Framer(Framing):
    """ScienceMode3 framing."""

    header_size, command_bits = 9, 10

    @staticmethod
    def header(body: bytes) -> bytes:
        return bytes([START]) + marked(struct.pack(">HH", len(body) + 10, crc_hqx(body, 0)))


class RehaMove3Codec(ScienceMode):
    """The RehaMove3's protocol. It plays any shape, so each pulse is sent as two equal, opposite phases."""

    framing_type, pulse_command = RehaMove3Framer, LOW_PULSE
    numbers, max_unanswered = tuple(range(64)), 8  # It queues ten.
    results: ClassVar = {
        1: ("a command was damaged on its way", RESTART),
        2: ("it refused a pulse's settings", "Check that it is a RehaMove3."),
        7: ("it has left its low-level mode", RESTART),
        10: ("it reports an electrode fault", CHECK_ELECTRODES),
    }

    def __init__(self, pulse_width_us: int, voltage_v: int = 150) -> None:
        super().__init__(pulse_width_us)
        self._voltage_v = voltage_v
        self.line = {"baudrate": 3_000_000, "stopbits": 2, "rtscts": True}

    def start(self) -> bytes:
        return self.frame(LOW_START, bytes([VOLTAGE_CODES[self._voltage_v] << 1]))

    @staticmethod
    def rounded_ma(current_ma: float) -> float:
        return math.floor(2 * current_ma) / 2

    def pulse(self, index: int, current_ma: float) -> bytes:
        if not (halves := int(2 * self.rounded_ma(current_ma))):
            return b""
        points = ((self.pulse_width_us, halves), (_PAUSE_US, 0), (self.pulse_width_us, -halves))
        codes = (duration_us << 20 | _NO_CURRENT + level << 10 for duration_us, level in points)
        return struct.pack(">B3I", _EXECUTE | index << 5 | len(points) - 1, *codes)

    def handle(self, packet: DevicePacket) -> bytes:
        if packet.command in (GENERAL_ERROR, UNKNOWN_COMMAND):
            raise LinkError("it reports an error", RESTART)
        if packet.command == LOW_START + 1:
            self.check(packet)
            self.ready = True
        return b""

    def stop(self) -> bytes:
        return self.frame(LOW_STOP)
