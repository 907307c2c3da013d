"""The force stream of h/p/cosmos gaitway-3D. Its only commands start and stop that stream."""

import struct

from gaitlive.drivers.sensors.codec import MAX_FRAME_BYTES, Ask, Codec, Dialogue, Frame, Noise, Pause, Write
from gaitlive.drivers.sensors.settings import TcpSettings, require_one_of

_SAMPLES, _ACK, _NAK = 0x01, 0x06, 0x15
_SAMPLE = struct.Struct("<f8x2f4xf8x")  # Vertical force, centre of pressure forward and sideways, speed.
_HEAD_BYTES = 16
_STOP = b"stopDS\r\n"


class GaitwaySettings(TcpSettings, frozen=True, kw_only=True):
    port: int = 49500
    rate_hz: float = 500

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, (100, 200, 250, 400, 500, 1000))


class Gaitway(Codec[GaitwaySettings]):
    settings_type = GaitwaySettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.treadmills:GaitwayEmulator"
    sites = ("treadmill",)
    advice = "Check that data streaming is enabled in the gaitway-3D software."

    def __init__(self, settings: GaitwaySettings) -> None:
        super().__init__(settings)
        self.tick_hz = settings.rate_hz
        self._last_id: int | None = None
        self._first = self._count = 0

    def start(self) -> Dialogue:
        yield Write(_STOP)  # A stream left running accepts nothing else.
        yield Pause(0.1)
        self._last_id = None
        command = f"startDS {self.settings.rate_hz:.0f} 0 0 0 2 0\r\n".encode()
        yield Ask(command, b"startDS", "rate")

    def stop(self) -> Dialogue:
        yield Write(_STOP)

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        if len(data) < 4:
            return None
        size, kind = struct.unpack_from("<2H", data)
        if kind == _SAMPLES:
            sound = _HEAD_BYTES <= size <= MAX_FRAME_BYTES and (size - _HEAD_BYTES) % _SAMPLE.size == 0
        else:
            sound = kind in (_ACK, _NAK) and 4 <= size <= 128
        if not sound:
            return Noise()
        if len(data) < size:
            return None
        if kind != _SAMPLES:
            return Frame(size, reply=data[4:size] if kind == _ACK else None)
        rows = [(fz, x, y, speed) for fz, y, x, speed in _SAMPLE.iter_unpack(data[_HEAD_BYTES:size])]
        # Samples carry no time. Packets that the ids show to be missing are taken to be like the last.
        (packet_id,) = struct.unpack_from("<I", data, 4)
        self._first += self._count * (1 if self._last_id is None else packet_id - self._last_id)
        self._last_id, self._count = packet_id, len(rows)
        return Frame(size, rows, range(self._first, self._first + len(rows)))
