"""The sans-IO driver interface: a codec decodes a device's bytes, and says what to send to it."""

from collections.abc import Generator, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from gaitlive.drivers.sensors.links import Sighting
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.stream.clock import Row
from gaitlive.stream.sites import COLUMNS, IMU_COLUMNS, PLATE_COLUMNS

G_M_S2 = 9.80665
MAX_FRAME_BYTES = 16384

IMU_SITES = tuple(site for site, columns in COLUMNS.items() if columns == IMU_COLUMNS)
PLATE_SITES = tuple(site for site, columns in COLUMNS.items() if columns == PLATE_COLUMNS)


class Frame(NamedTuple):
    """The first ``size`` bytes were understood."""

    size: int
    rows: Sequence[Row] = ()
    """Samples in the site's columns and units, without the time. Unknown cells are NaN."""
    ticks: Sequence[float] = ()
    """The device's clock or counter for each row, as sent. Left empty, the samples are counted."""
    reply: bytes | None = None
    """The answer to a command."""
    battery_percent: float | None = None


class Noise(NamedTuple):
    """The first ``size`` bytes begin no frame."""

    size: int = 1


class Write(NamedTuple):
    """Send, and expect no answer. ``channel`` is a BLE characteristic's UUID, here and below."""

    data: bytes
    channel: str = ""


class Ask(NamedTuple):
    """Send, and wait for a reply that begins with ``reply``. It gives that reply, or None."""

    data: bytes
    reply: bytes
    setting: str = ""
    """What the user is told was not confirmed, if there is no reply."""
    channel: str = ""


class Read(NamedTuple):
    """Read a characteristic. It gives the value, or None."""

    channel: str


class Subscribe(NamedTuple):
    """Have a characteristic's notifications decoded. If the device lacks it, it is the wrong device."""

    channel: str


class Baud(NamedTuple):
    """Change a serial port's speed."""

    baud: int


class Pause(NamedTuple):
    """Wait. Decoding goes on meanwhile."""

    duration_s: float


class Warn(NamedTuple):
    """Tell the user something, in whole sentences, once samples flow."""

    text: str


class Battery(NamedTuple):
    """Report a charge that was read."""

    percent: float


Step = Write | Ask | Read | Subscribe | Baud | Pause | Warn | Battery
Dialogue = Generator[Step, bytes | None, None]


S = TypeVar("S", bound=Settings)


class Codec(Generic[S]):
    """A device's protocol. Each connection gets a new one, and only `decode` has to be written."""

    settings_type: ClassVar[type[Settings]]
    """The keys of its ``[[sensor]]`` block, and with them its link."""
    emulator: ClassVar[str]
    """``module:Class`` of the emulator that the contract suite runs it against."""
    sites: ClassVar[tuple[str, ...]] = IMU_SITES
    advice: ClassVar[str] = "Check that it is the right device for this driver."
    """What to try if the device connects but gives no samples."""
    silence_s: ClassVar[float] = 0.3
    """Samples are overdue after this long."""

    tick_hz: float = 1.0
    wrap: float | None = None
    """The count at which the ticks start again from zero."""

    def __init__(self, settings: S) -> None:
        self.settings = settings
        self.memory: dict[str, bytes] = {}
        """What outlasts this connection: the next codec for the same device gets it before it starts."""

    @classmethod
    def recognises(cls, sighting: Sighting) -> bool:
        """Whether ``gaitlive scan`` should offer this driver for a device on its kind of link."""
        return False

    def decode(self, data: bytes, channel: str) -> Frame | Noise | None:
        """Read the frame at the start of ``data``. Return None, and change nothing, to wait for more."""
        raise NotImplementedError

    def start(self) -> Dialogue:
        """Configure the device and start it. Raise `LinkError` if it cannot be used."""
        yield from ()

    def poll(self) -> Dialogue:
        """Ask for the battery's charge. This is run after `start`, and then now and again."""
        yield from ()

    def stop(self) -> Dialogue:
        """Leave the device idle."""
        yield from ()


Driver = type[Codec[Any]]
