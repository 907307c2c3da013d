"""A device's side of its protocol."""

from collections.abc import Mapping
from typing import Any

from gaitlive.stream.clock import Row


class Emulator:
    """Takes commands and encodes samples. Like a codec it does no IO: what it sends goes to `outbox`."""

    setup: Mapping[str, Any] = {}
    """Keys for the ``[[sensor]]`` block, besides the site and the link's."""
    name: str = ""
    """What it advertises itself as."""
    services: Mapping[str, dict[str, list[str]]] = {}
    """For BLE: each service's characteristics, with their flags."""
    advertises_services: bool = False
    has_battery: bool = False
    """If so, the driver has to report about 75%."""
    has_stop: bool = False
    """If so, it streams only once told to, and the driver has to stop it."""
    confirms_settings: bool = False
    """If so, the driver has to warn when it does not."""

    rate_hz: float = 100.0
    baud: int | None = None
    """If set, a port at another speed gets garbage."""

    def __init__(self) -> None:
        self.streaming = not self.has_stop
        self.outbox: list[tuple[bytes, str]] = []

    def send(self, data: bytes, channel: str = "") -> None:
        self.outbox.append((data, channel))

    def receive(self, data: bytes, channel: str) -> None:
        """Take what the host wrote. On a serial port or TCP, it may hold several commands."""

    def read(self, channel: str) -> bytes:
        """Give a characteristic's value."""
        return b""

    def sample(self, time_s: float, row: Row) -> None:
        """Send a sample, given in the site's columns and units, that was taken at the device's ``time_s``."""
        raise NotImplementedError
