"""What a ``[[stimulator]]`` block may say. No limit has a default."""

from typing import TYPE_CHECKING, ClassVar

import msgspec

from gaitlive.drivers.sensors.settings import require
from gaitlive.stream.errors import InputError

if TYPE_CHECKING:
    from gaitlive.drivers.stimulators.outputs import Output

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
        return HEARTBEAT_S

    @property
    def place(self) -> str:
        """Where the output is. No two may share one."""
        raise NotImplementedError

    def open(self) -> "Output":
        """Open the output, or raise `LinkError`."""
        raise NotImplementedError


class _OnSerialPort(Stimulator, frozen=True, kw_only=True):
    port: str

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.port.strip() or not self.port.isprintable():
            raise InputError("port", "port is no port's name", 'Give one like "/dev/ttyUSB0" or "COM3".')

    @property
    def place(self) -> str:
        return self.port


class _Pulsed(_OnSerialPort, frozen=True, kw_only=True):
    """A device that makes one pulse for each command, and so stops when its host does."""

    @property
    def period_s(self) -> float:
        return 1 / self.frequency_hz


class RehaStim2(_Pulsed, frozen=True, kw_only=True, tag="rehastim2"):
    """A Hasomed RehaStim2 in ScienceMode2."""

    top_frequency_hz: ClassVar[int] = 50

    def open(self) -> "Output":
        from gaitlive.drivers.stimulators import outputs, rehastim2

        return outputs.SerialOutput(self.port, rehastim2.Codec(self.pulse_width_us))


class RehaMove3(_Pulsed, frozen=True, kw_only=True, tag="rehamove3"):
    """A Hasomed RehaMove3 in ScienceMode3."""

    channel_count: ClassVar[int] = 4

    def open(self) -> "Output":
        from gaitlive.drivers.stimulators import outputs, rehamove3

        return outputs.SerialOutput(self.port, rehamove3.Codec(self.pulse_width_us))


class Ttl(_OnSerialPort, frozen=True, kw_only=True, tag="ttl"):
    """A board that sets its pins from a byte."""

    baud: int = 115200

    def __post_init__(self) -> None:
        super().__post_init__()
        require("baud", self.baud, 9600, 12_000_000)

    def open(self) -> "Output":
        from gaitlive.drivers.stimulators import codec, outputs

        return outputs.SerialOutput(self.port, codec.TtlCodec(self.baud))


class Lsl(Stimulator, frozen=True, kw_only=True, tag="lsl"):
    """A Lab Streaming Layer stream of markers."""

    stream: str = "gaitlive_stimulation"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.stream.strip() or not self.stream.isprintable():
            raise InputError("stream", "stream is no name", 'Give one like "gaitlive_stimulation".')

    @property
    def place(self) -> str:
        return self.stream

    def open(self) -> "Output":
        from gaitlive.drivers.stimulators.outputs import LslOutput

        return LslOutput(self, self.stream)


class ZeroMq(Stimulator, frozen=True, kw_only=True, tag="zeromq"):
    """A ZeroMQ publisher on loopback."""

    port: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require("port", self.port, 1024, 65535)

    @property
    def place(self) -> str:
        return f"127.0.0.1:{self.port}"

    def open(self) -> "Output":
        from gaitlive.drivers.stimulators.outputs import ZeroMqOutput

        return ZeroMqOutput(self, f"tcp://{self.place}")


STIMULATORS: dict[str, type[Stimulator]] = {
    str(kind.__struct_config__.tag): kind for kind in (Lsl, RehaMove3, RehaStim2, Ttl, ZeroMq)
}
"""The settings of each ``driver``."""
