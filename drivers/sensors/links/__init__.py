"""Links carry bytes to and from a device. Each is imported, with its library, only when it is used."""

from collections.abc import Callable
from typing import NamedTuple

Receive = Callable[[bytes, str], None]
"""Takes bytes and the channel that they came on. It is called on the event loop."""


class LinkError(Exception):
    """A device cannot be reached or used for now. The text gives the cause and the remedy."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}")
        self.cause, self.remedy = cause, remedy

    @property
    def details(self) -> str:
        """The cause, with the error of the system or library behind it, for the log."""
        return f"{self.cause} ({self.__context__!r})" if self.__context__ else self.cause


class Sighting(NamedTuple):
    """What a scan has learnt of a device without talking to it."""

    name: str
    services: tuple[str, ...] = ()
    usb_id: tuple[int, int] | None = None


class Link:
    """One connection. Its methods raise `LinkError`, which says what the user can do."""

    fault: LinkError | None = None
    """Set once the connection is lost, or of no more use."""
    every_s = 0.0
    """If set before `open`, a link that would wake up for every sample may read at this interval instead."""

    async def open(self, receive: Receive) -> None:
        """Connect, or give up after the link's time-out."""
        raise NotImplementedError

    async def close(self) -> None:
        """Release whatever `open` got hold of, however far it came."""
        raise NotImplementedError

    async def write(self, data: bytes, channel: str) -> None:
        raise NotImplementedError("this kind of link cannot be written to")

    async def read(self, channel: str) -> bytes | None:
        raise NotImplementedError("only a BLE link has characteristics")

    async def subscribe(self, channel: str) -> bool:
        """Return whether the device has that channel."""
        raise NotImplementedError("only a BLE link has characteristics")

    def set_baud(self, baud: int) -> None:
        raise NotImplementedError("only a serial link has a baud rate")
