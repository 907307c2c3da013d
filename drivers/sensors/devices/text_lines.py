"""Home-built IMUs, insoles and force plates that print a line of numbers for each sample."""

import re
from typing import TypeVar

from gaitlive.drivers.sensors import codec
from gaitlive.drivers.sensors.codec import PLATE_SITES, Codec, Dialogue, Frame, Noise, Write
from gaitlive.drivers.sensors.devices.layout import Layout
from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import BleSettings, SerialSettings, require
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import COLUMNS

SERVICE, TO_BOARD, FROM_BOARD = (f"6e40000{x}-b5a3-f393-e0a9-e50e24dcca9e" for x in "123")
MAX_LINE_BYTES = 1024

_END = re.compile(rb"[\r\n]+")
_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]")
_COLON, _EQUALS = b":="  # As numbers, which are found far sooner than bytes.
_SEPARATORS = bytes.maketrans(b",;", b"  ")


class SerialLinesSettings(SerialSettings, frozen=True, kw_only=True):
    columns: tuple[str, ...] | None = None
    rate_hz: float | None = None
    clock_bits: int = 32
    start: str = ""
    stop: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check(self)


class NordicUartSettings(BleSettings, frozen=True, kw_only=True):
    columns: tuple[str, ...] | None = None
    rate_hz: float | None = None
    clock_bits: int = 32
    start: str = ""
    stop: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check(self)


def _check(settings: SerialLinesSettings | NordicUartSettings) -> None:
    Layout(settings)
    require("clock_bits", settings.clock_bits, 8, 64)
    require("the length of start and stop", len(settings.start + settings.stop), 0, 200)
    if settings.site in PLATE_SITES and (settings.start or settings.stop):
        cause = "start and stop are never sent to a treadmill, since they might move its belt"
        raise InputError("start", cause, "Remove them, and have the device stream by itself.")


S = TypeVar("S", bound=SerialLinesSettings | NordicUartSettings)


class _Lines(Codec[S]):
    sites = tuple(COLUMNS)
    advice = "Check that columns names every number on a line, in order, and gives the time's unit."
    _channel = ""

    def __init__(self, settings: S) -> None:
        super().__init__(settings)
        self._layout = Layout(settings)
        self.tick_hz, self.wrap = self._layout.tick_hz, 2**settings.clock_bits
        self._within_line = True  # The first line may lack its beginning, and so a sign or a digit.

    def start(self) -> Dialogue:
        if self.settings.start:
            yield Write(self.settings.start.encode(), self._channel)

    def stop(self) -> Dialogue:
        if self.settings.stop:
            yield Write(self.settings.stop.encode(), self._channel)

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        end = _END.search(data, 0, MAX_LINE_BYTES)
        if end is None:
            if len(data) < MAX_LINE_BYTES:
                return None
            self._within_line = True
            return Noise(MAX_LINE_BYTES)
        line, size = data[: end.start()], end.end()
        cut, self._within_line = self._within_line, False
        if cut or not line:
            return Frame(size)
        if _COLON in line or _EQUALS in line:
            line = _LABEL.sub(b" ", line)
        try:
            values = list(map(float, line.translate(_SEPARATORS).split()))
        except ValueError:
            return Noise(size)
        layout = self._layout
        if len(values) != layout.width:
            return Noise(size)
        return Frame(
            size, [layout.row(values)], [] if layout.clock_column is None else [values[layout.clock_column]]
        )


class SerialLines(_Lines[SerialLinesSettings]):
    settings_type = SerialLinesSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.home_built:SerialLinesEmulator"

    def start(self) -> Dialogue:
        if self.settings.start:
            yield codec.Pause(2.0)  # Many boards restart when their port is opened.
        yield from super().start()


class NordicUart(_Lines[NordicUartSettings]):
    settings_type = NordicUartSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.home_built:NordicUartEmulator"
    _channel = TO_BOARD

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        return SERVICE in sighting.services

    def start(self) -> Dialogue:
        yield codec.Subscribe(FROM_BOARD)
        yield from super().start()
