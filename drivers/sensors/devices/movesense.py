"""Movesense, by its GATT SensorData Protocol."""

import struct

from gaitlive.drivers.sensors.codec import Ask, Codec, Dialogue, Frame, Noise, Subscribe, Write
from gaitlive.drivers.sensors.links import LinkError, Sighting
from gaitlive.drivers.sensors.settings import BleSettings, require_one_of

SERVICE, COMMAND, NOTIFY = (f"3480{x}-7185-4d5d-b431-630e7050e8f0" for x in ("2252", "0001", "0002"))

_SUBSCRIBE, _UNSUBSCRIBE, _GET = 1, 2, 4
_REPLY, _DATA, _REMAINDER = 1, 2, 3
_IMU, _BATTERY = 99, 98  # References, which the host chooses.
_OK = (b"\xc8\x00", b"\xca\x00")


class MovesenseSettings(BleSettings, frozen=True, kw_only=True):
    rate_hz: float = 208

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("rate_hz", self.rate_hz, (52, 104, 208, 416, 833))

    @property
    def stimulation_warning(self) -> str:
        if self.rate_hz >= 208:
            return ""
        return (
            f"at {self.rate_hz:g} Hz it sends a packet only every 77 ms, so a radio delay of 40 ms disarms "
            "stimulation. Set rate_hz = 208."
        )


class Movesense(Codec[MovesenseSettings]):
    settings_type = MovesenseSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.movesense:MovesenseEmulator"
    advice = "It needs firmware with the GATT SensorData Protocol, and an adapter that allows an MTU of 155."
    tick_hz, wrap = 1000.0, 2**32

    _battery_pending = False
    _first_part = b""
    _last: tuple[int, int] | None = None
    _span_ms = _spanned = 0.0

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return sighting.name.startswith("Movesense")

    def start(self) -> Dialogue:
        yield Subscribe(NOTIFY)
        path = f"/Meas/IMU6/{self.settings.rate_hz:.0f}\0".encode()
        # Some firmware sends no status, and just begins.
        reply = yield Ask(bytes([_SUBSCRIBE, _IMU]) + path, bytes([_IMU]), channel=COMMAND)
        if reply and reply[1:3] not in _OK and self._last is None:
            status = int.from_bytes(reply[1:3], "little")
            remedy = "Take its battery out for a moment, or choose another rate_hz."
            raise LinkError(f"it refuses to stream, with status {status}", remedy)

    def poll(self) -> Dialogue:
        # A request that is never answered uses up one of the device's few slots, so it is not repeated.
        if not self._battery_pending:
            self._battery_pending = True
            yield Write(bytes([_GET, _BATTERY]) + b"/System/Energy/Level\0", COMMAND)

    def stop(self) -> Dialogue:
        yield Write(bytes([_UNSUBSCRIBE, _IMU]), COMMAND)

    def decode(self, data: bytes, channel: str) -> Frame | Noise:
        size, head, body = len(data), tuple(data[:2]), data[2:]
        if head == (_REPLY, _BATTERY):
            self._battery_pending = False
            return Frame(size, battery_percent=body[2] if body[:2] in _OK and len(body) > 2 else None)
        if head == (_REPLY, _IMU):
            return Frame(size, reply=data[1:])
        first_part, self._first_part = self._first_part, b""
        if head == (_REMAINDER, _IMU) and first_part:
            body = first_part + body
        elif head != (_DATA, _IMU):
            return Noise(size)
        count, extra = divmod(len(body) - 4, 24)
        if extra or count < 1:
            if head[0] == _DATA and len(body) > 100:
                self._first_part = body
                return Frame(size)
            return Noise(size)
        first_ms, *values = struct.unpack(f"<I{6 * count}f", body)
        acc, gyr = values[: 3 * count], values[3 * count :]
        rows = [(*acc[at : at + 3], *gyr[at : at + 3]) for at in range(0, 3 * count, 3)]
        period_ms = self._period_ms(first_ms, count)
        return Frame(size, rows, [first_ms + index * period_ms for index in range(count)])

    def _period_ms(self, first_ms: int, count: int) -> float:
        """Only a packet's first sample is stamped, and the true rate is some percent off the nominal one."""
        nominal_ms = 1000 / self.settings.rate_hz
        if self._last:
            step_ms, samples = first_ms - self._last[0], self._last[1]
            if 0 < step_ms < 1.5 * samples * nominal_ms:
                self._span_ms = 0.98 * self._span_ms + step_ms
                self._spanned = 0.98 * self._spanned + samples
        self._last = first_ms, count
        return self._span_ms / self._spanned if self._spanned else nominal_ms
