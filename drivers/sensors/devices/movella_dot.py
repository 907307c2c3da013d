"""Movella (Xsens) DOT, in the mode that gives acceleration with gravity and angular rate."""

import struct

from gaitlive.drivers.sensors import codec
from gaitlive.drivers.sensors.codec import Codec, Dialogue, Frame, Noise, Read, Write
from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import BleSettings, require_one_of
from gaitlive.stream.errors import InputError

CONTROL, MEASUREMENT, MEDIUM_SAMPLES, BATTERY = (
    f"1517{x}-4947-11e9-8646-d663bd873d93" for x in ("1002", "2001", "2003", "3001")
)
_START, _STOP = b"\x01\x01\x15", b"\x01\x00\x15"
_SAMPLE = struct.Struct("<I6f")
_APPLY_RATE = b"\x10"


class DotSettings(BleSettings, frozen=True, kw_only=True):
    rate_hz: float = 60

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rate_hz == 120:
            cause = "a DOT has 120 Hz only for recording to its own memory, and streams at 60 Hz at most"
            raise InputError("rate_hz", cause, "Set rate_hz = 60.")
        require_one_of("rate_hz", self.rate_hz, (60,))


class MovellaDot(Codec[DotSettings]):
    settings_type = DotSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.movella_dot:MovellaDotEmulator"
    advice = "Check that it is a DOT, that it is not recording, and that the adapter allows an MTU of 43."
    tick_hz, wrap = 1e6, 2**32

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return sighting.name.lower() in ("movella dot", "xsens dot")

    def start(self) -> Dialogue:
        yield Write(_STOP, MEASUREMENT)  # A measurement left running freezes the rate.
        rate = struct.pack("<H", int(self.settings.rate_hz))
        control = yield Read(CONTROL)
        if control and len(control) >= 32:
            yield Write(_APPLY_RATE + control[1:24] + rate + control[26:], CONTROL)
            control = yield Read(CONTROL)
        if not control or control[24:26] != rate:
            yield codec.Warn("It did not confirm its rate.")
        yield codec.Subscribe(MEDIUM_SAMPLES)
        yield Write(_START, MEASUREMENT)

    def poll(self) -> Dialogue:
        if battery := (yield Read(BATTERY)):
            yield codec.Battery(battery[0])

    def stop(self) -> Dialogue:
        yield Write(_STOP, MEASUREMENT)

    def decode(self, data: bytes, channel: str) -> Frame | Noise:
        # Other modes use the bytes that this one leaves zero.
        if len(data) < _SAMPLE.size or len(data.rstrip(b"\0")) > _SAMPLE.size:
            return Noise(len(data))
        sample = _SAMPLE.unpack_from(data)
        return Frame(len(data), [sample[1:]], sample[:1])
