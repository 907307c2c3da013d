"""Any sensor that another program publishes on Lab Streaming Layer."""

import struct

from gaitlive.drivers.sensors.codec import Codec, Frame, Noise
from gaitlive.drivers.sensors.devices.layout import Layout
from gaitlive.drivers.sensors.links import Link
from gaitlive.drivers.sensors.links.lsl import MAX_CHANNELS, LslLink
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.stream.sites import COLUMNS


class LslInletSettings(Settings, frozen=True, kw_only=True):
    stream: str
    columns: tuple[str, ...] | None = None
    rate_hz: float | None = None
    use_stamps: bool = True
    """If not, the samples are counted: for a sender that stamps them as they reach it, in bursts."""

    def __post_init__(self) -> None:
        super().__post_init__()
        Layout(self)

    @property
    def place(self) -> str:
        return self.stream

    def link(self) -> Link:
        return LslLink(self.stream, self.connect_timeout_s)


class LslInlet(Codec[LslInletSettings]):
    settings_type = LslInletSettings
    emulator = "gaitlive.drivers.sensors.testing.emulators.home_built:LslEmulator"
    sites = tuple(COLUMNS)
    advice = 'Check that columns names every channel of the stream, in order, with "-" for those to skip.'

    def __init__(self, settings: LslInletSettings) -> None:
        super().__init__(settings)
        self._layout = Layout(settings)
        self.tick_hz = self._layout.tick_hz

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        count = int.from_bytes(data[:2], "little")
        size, layout = 2 + 8 * count, self._layout
        if count > MAX_CHANNELS + 1:
            return Noise()
        if len(data) < size:
            return None
        if count != layout.width + 1:
            return Noise(size)
        stamp, *values = struct.unpack_from(f"<{count}d", data, 2)
        if layout.clock_column is not None:
            return Frame(size, [layout.row(values)], [values[layout.clock_column]])
        return Frame(size, [layout.row(values)], [stamp] if self.settings.use_stamps else [])
