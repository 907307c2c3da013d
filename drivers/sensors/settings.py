"""What a ``[[sensor]]`` block may say, for each kind of link. A driver adds its own keys in a subclass."""

import re
from functools import partial

import msgspec

from gaitlive.drivers.sensors.links import Link
from gaitlive.stream.errors import InputError
from gaitlive.stream.limits import require_within

MAX_RATE_HZ = 2000

require = partial(require_within, "setup file")


def require_one_of(key: str, value: float | str, choices: tuple[float | str, ...]) -> None:
    """Refuse a value that the device does not offer."""
    if value not in choices:
        written = [f'"{x[:40]}"' if isinstance(x, str) else f"{x:g}" for x in (value, *choices)]
        raise InputError(key, f"{key} cannot be {written[0]}", f"Choose one of {', '.join(written[1:])}.")


def check_identity(identity: str | None) -> None:
    """Refuse what is not a serial device's identity as ``gaitlive scan`` writes it."""
    form = r"(?i)usb(:[\da-f]{4}){2}(:[\w.:-]{1,200})?(@[\w.:-]{1,99})?|bluetooth(:[\da-f]{2}){6}"
    if identity is not None and not re.fullmatch(form, identity):
        cause = f"identity = {identity[:40]!r} is no device's identity"
        raise InputError("identity", cause, 'Copy it from gaitlive scan, like "usb:0403:6001:A50285BI".')


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """The keys that every sensor has. A mistake raises `InputError` at construction."""

    site: str
    driver: str
    connect_timeout_s: float = 10.0
    clock_error_ppm: float = 0.0
    """How much faster than this computer's the device's clock or counter is known to run."""

    def __post_init__(self) -> None:
        require("connect_timeout_s", self.connect_timeout_s, 0.1, 120)
        require("clock_error_ppm", self.clock_error_ppm, -100_000, 100_000)

    @property
    def stimulation_warning(self) -> str:
        """What makes these settings a poor choice for a sensor that drives a stimulator, if anything."""
        return ""

    @property
    def place(self) -> str:
        """Where the device is, as the user wrote it."""
        raise NotImplementedError

    def link(self) -> Link:
        """A new link to the device, not yet open."""
        raise NotImplementedError


class BleSettings(Settings, frozen=True, kw_only=True):
    """A Bluetooth Low Energy device. On macOS its address is a UUID."""

    address: str
    adapter: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"(?i)([\da-f]{2}:){5}[\da-f]{2}|[\da-f]{8}-[\da-f-]{27}", self.address):
            cause = f"address = {self.address[:40]!r} is no Bluetooth address"
            raise InputError("address", cause, 'Copy it from gaitlive scan, like "D4:22:CD:00:12:34".')

    @property
    def place(self) -> str:
        return self.address.upper()

    def link(self) -> Link:
        from gaitlive.drivers.sensors.links.ble import BleLink

        return BleLink(self.place, self.adapter, self.connect_timeout_s)


class SerialSettings(Settings, frozen=True, kw_only=True):
    """A device on a serial port: USB, a UART or classic Bluetooth."""

    port: str
    baud: int = 115200
    identity: str | None = None
    """Which device it is. That one is followed to any port, and no other is opened."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require("baud", self.baud, 1200, 12_000_000)
        check_identity(self.identity)
        if not self.port.strip() or not self.port.isprintable():
            cause = f"port = {self.port[:40]!r} is no port"
            raise InputError("port", cause, 'Copy it from gaitlive scan, like "/dev/ttyACM0" or "COM3".')

    @property
    def place(self) -> str:
        return self.port

    def link(self) -> Link:
        from gaitlive.drivers.sensors.links.serial_port import SerialLink

        return SerialLink(self.port, self.baud, self.connect_timeout_s)


class TcpSettings(Settings, frozen=True, kw_only=True):
    """A device, or its vendor's program, that listens on a TCP port."""

    host: str = "127.0.0.1"
    port: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require("port", self.port, 1, 65535)
        if not re.fullmatch(r"[\w.-]{1,253}|[\da-fA-F:]*:[\da-fA-F]*:[\da-fA-F:]*", self.host):
            cause = f"host = {self.host[:40]!r} is no host"
            raise InputError("host", cause, "Give a computer's name or IP address, and the port apart.")

    @property
    def place(self) -> str:
        return f"{self.host}:{self.port}"

    def link(self) -> Link:
        from gaitlive.drivers.sensors.links.tcp import TcpLink

        return TcpLink(self.host, self.port, self.connect_timeout_s)
