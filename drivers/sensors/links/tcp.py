"""A TCP connection."""

import asyncio

from gaitlive.drivers.sensors.links import Link, LinkError, Receive

_REMEDY = (
    "Check host and port, that the vendor's program is running with streaming enabled, "
    "and that no other client is connected to it."
)


class TcpLink(Link, asyncio.Protocol):
    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        self._host, self._port, self._timeout_s = host, port, timeout_s
        self._socket: asyncio.Transport | None = None

    async def open(self, receive: Receive) -> None:
        self._receive = receive
        try:
            async with asyncio.timeout(self._timeout_s):
                loop = asyncio.get_running_loop()
                self._socket, _ = await loop.create_connection(lambda: self, self._host, self._port)
        except ConnectionRefusedError:
            raise LinkError("nothing listens there", _REMEDY) from None
        except (OSError, UnicodeError) as error:
            why = getattr(error, "strerror", None) or str(error) or "no answer"
            raise LinkError(f"it cannot be reached ({why})", _REMEDY) from None

    async def write(self, data: bytes, channel: str) -> None:
        if self.fault:
            raise self.fault
        assert self._socket
        self._socket.write(data)

    async def close(self) -> None:
        if self._socket:
            self._socket.close()
            await asyncio.sleep(0)

    def data_received(self, data: bytes) -> None:
        self._receive(data, "")

    def connection_lost(self, exc: Exception | None) -> None:
        self.fault = LinkError("the connection was closed", _REMEDY)
