"""x-io x-IMU3, in binary or ASCII mode. It streams unprompted, and has no command to stop."""

import re
import struct

from gaitlive.drivers.sensors.codec import G_M_S2, Ask, Codec, Dialogue, Frame, Noise, Write
from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import SerialSettings, require_one_of

_MAX_LINE_BYTES = 1024
_ESCAPE = 0xDB
_BINARY = {0xC9: struct.Struct("<xQ6f"), 0xC2: struct.Struct("<xQ3f")}
_OTHER_FLOATS = {"Q": 4, "R": 9, "A": 3, "L": 7, "E": 7, "H": 3, "M": 3, "T": 1, "W": 2}
_OTHER_SIZES = {0x80 + ord(letter): 9 + 4 * count for letter, count in _OTHER_FLOATS.items()}
_OTHER_TEXT = re.compile(rb"[A-Z],\d+,[ -~]*\r?|\^.*|[\xce\xc6\xd3].{8}[ -~]*\0?", re.DOTALL)


class Ximu3Settings(SerialSettings, frozen=True, kw_only=True):
    rate_hz: float = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, (50, 100, 200, 400))


class Ximu3(Codec[Ximu3Settings]):
    settings_type = Ximu3Settings
    emulator = "gaitlive.drivers.sensors.testing.emulators.ximu3:Ximu3Emulator"
    advice = "Check that inertial messages are enabled for this connection in the x-IMU3 software."
    tick_hz = 1e6

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return "x-imu3" in sighting.name.lower()

    def start(self) -> Dialogue:
        """Nothing is saved, so the owner's settings return when the device is switched off."""
        divisor = f'{{"inertial_message_rate_divisor":{400 / self.settings.rate_hz:.0f}}}'.encode()
        yield Ask(divisor + b"\n", _plain(divisor), "rate")
        yield Write(b'{"binary_mode_enabled":true}\n{"apply":null}\n')

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        end = data.find(b"\n", 0, _MAX_LINE_BYTES)
        if end < 0:
            return None if len(data) < _MAX_LINE_BYTES else Noise(_MAX_LINE_BYTES // 2)
        line, size = data[:end], end + 1
        if data[0] >= 0x80 and _ESCAPE in line:
            line = line.replace(b"\xdb\xdc", b"\n").replace(b"\xdb\xdd", b"\xdb")
        values: tuple[float, ...] = ()
        if (layout := _BINARY.get(data[0])) and len(line) == layout.size:
            values = layout.unpack(line)
        elif line.startswith((b"I,", b"B,")):
            try:
                values = tuple(map(float, line.split(b",")[1:]))
            except ValueError:
                return Noise(size)
        elif line.startswith(b'{"') and line.rstrip().endswith(b"}"):
            return Frame(size, reply=_plain(line))
        elif len(line) == _OTHER_SIZES.get(data[0]) or _OTHER_TEXT.fullmatch(line):
            return Frame(size)
        match chr(data[0] & 0x7F), values:
            case "I", (time_us, gx, gy, gz, ax, ay, az):
                return Frame(size, [(ax * G_M_S2, ay * G_M_S2, az * G_M_S2, gx, gy, gz)], [time_us])
            case "B", (_, percent, _, _):
                return Frame(size, battery_percent=percent)
        # With no checksum, a message is trusted only if it begins right after the end of another.
        return Noise(size)


def _plain(reply: bytes) -> bytes:
    """Firmware versions spell their keys differently."""
    return re.sub(rb"[_\s]", b"", reply).lower()
