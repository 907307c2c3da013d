"""What a ``[[stimulator]]`` block may say. No limit has a default."""

from typing import ClassVar

import msgspec

from gaitlive.drivers.sensors.settings import check_identity, require, require_one_of
from gaitlive.drivers.stimulators import codec, rehamove3, rehastim2
from gaitlive.stream.errors import InputError

HEARTBEAT_S = 0.05


class Stimulator(msgspec.Struct, frozen=True, kw_only=True, tag_field="driver"):
    """The channels and limits of one output. A mistake raises `InputError` at construction."""

    channels: tuple[int, ...]
    max_current_ma: float | tuple[float, ...]
    """At intensity 1: one for all channels, or one for each."""
    pulse_width_us: int
    frequency_hz: float
    ramp_s: float
    """The least time from no current to the greatest."""
    max_on_s: float

    channel_count: ClassVar[int] = 8
    top_frequency_hz: ClassVar[int] = 100
    times_pulses: ClassVar[bool] = False
    """Whether each command is one pulse, so that the device stops when its host does."""

    def __post_init__(self) -> None:
        if not self.channels or len(set(self.channels)) < len(self.channels):
            raise InputError("channels", "channels is empty or repeats one", "List each once, like [1, 2].")
        if isinstance(self.max_current_ma, tuple) and len(self.max_current_ma) != len(self.channels):
            cause = "max_current_ma and channels are lists of different lengths"
            raise InputError("max_current_ma", cause, "Give one current, or one for each channel.")
        for channel, limit_ma in self.limits_ma.items():
            require("channels", channel, 1, self.channel_count)
            require("max_current_ma", limit_ma, 1, 130)
        require("pulse_width_us", self.pulse_width_us, 20, 500)
        require("frequency_hz", self.frequency_hz, 10, self.top_frequency_hz)
        require("ramp_s", self.ramp_s, 0.01, 2)
        require("max_on_s", self.max_on_s, 0.05, 5)

    @property
    def driver(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def limits_ma(self) -> dict[int, float]:
        """Each channel's greatest current."""
        if isinstance(self.max_current_ma, tuple):
            return dict(zip(self.channels, self.max_current_ma, strict=True))
        return dict.fromkeys(self.channels, self.max_current_ma)

    @property
    def period_s(self) -> float:
        """The time between two commands to a channel that is on."""
        return 1 / self.frequency_hz if self.times_pulses else HEARTBEAT_S

    def delivered_ma(self, channel: int, intensity: float) -> float:
        """The current that flows at this intensity, once the ramp is over."""
        return intensity * self.limits_ma[channel]

    @property
    def place(self) -> str:
        """Where the output is. No two may share one."""
        raise NotImplementedError


class SerialStimulator(Stimulator, frozen=True, kw_only=True):
    """A device on a serial port."""

    port: str
    identity: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.port.strip() or not self.port.isprintable():
            raise InputError("port", "port is no port's name", 'Give one like "/dev/ttyUSB0" or "COM3".')
        check_identity(self.identity)

    @property
    def place(self) -> str:
        return self.port

    def new_codec(self) -> codec.SerialCodec:
        """Return a codec for a new connection."""
        raise NotImplementedError


class RehaStim2(SerialStimulator, frozen=True, kw_only=True, tag="rehastim2"):
    """A Hasomed RehaStim2 in ScienceMode2."""

    top_frequency_hz: ClassVar[int] = 50
    times_pulses: ClassVar[bool] = True

    def delivered_ma(self, channel: int, intensity: float) -> float:
        return rehastim2.RehaStim2Codec.rounded_ma(super().delivered_ma(channel, intensity))

    def new_codec(self) -> codec.SerialCodec:
        return rehastim2.RehaStim2Codec(self.pulse_width_us)


class RehaMove3(SerialStimulator, frozen=True, kw_only=True, tag="rehamove3"):
    """A Hasomed RehaMove3 in ScienceMode3."""

    voltage_v: int = 150
    """The most that the device may apply to drive the current."""

    channel_count: ClassVar[int] = 4
    times_pulses: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("voltage_v", self.voltage_v, tuple(rehamove3.VOLTAGE_CODES))

    def delivered_ma(self, channel: int, intensity: float) -> float:
        return rehamove3.RehaMove3Codec.rounded_ma(super().delivered_ma(channel, intensity))

    def new_codec(self) -> codec.SerialCodec:
        return rehamove3.RehaMove3Codec(self.pulse_width_us, self.voltage_v)


class Ttl(SerialStimulator, frozen=True, kw_only=True, tag="ttl"):
    """A board that sets its pins from a byte, which if ``framed`` comes in a checked message."""

    baud: int = 115200
    framed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require("baud", self.baud, 9600, 12_000_000)

    def delivered_ma(self, channel: int, intensity: float) -> float:
        """A pin is only on or off, and the device behind it is set to the limit."""
        return self.limits_ma[channel] if intensity else 0.0

    def new_codec(self) -> codec.SerialCodec:
        return codec.TtlCodec(self.baud, framed=self.framed)


class LslStimulator(Stimulator, frozen=True, kw_only=True, tag="lsl"):
    """A Lab Streaming Layer stream of markers."""

    stream: str = "gaitlive_stimulation"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.stream.strip() or not self.stream.isprintable():
            raise InputError("stream", "stream is no name", 'Give one like "gaitlive_stimulation".')

    @property
    def place(self) -> str:
        return self.stream


class ZeroMqStimulator(Stimulator, frozen=True, kw_only=True, tag="zeromq"):
    """A ZeroMQ publisher on loopback."""

    port: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require("port", self.port, 1024, 65535)

    @property
    def place(self) -> str:
        return f"127.0.0.1:{self.port}"


STIMULATORS: dict[str, type[Stimulator]] = {
    str(kind.__struct_config__.tag): kind
    for kind in (LslStimulator, RehaMove3, RehaStim2, Ttl, ZeroMqStimulator)
}
"""The settings of each ``driver``."""
