"""The private channel from the engine to the stimulator: UDP on loopback, between two fixed ports.

A datagram leaves from the caller's own thread, where a message on the bus would first wait its turn in
ZeroMQ's. Nothing queues at the sender, and the system discards what any other port sends.
"""

import select
import socket
from contextlib import suppress

import msgspec

from gaitlive.stream.access import LOOPBACK
from gaitlive.stream.codec import plain
from gaitlive.stream.messages import End, Fresh, Incident, Tick, Trigger

ChannelMessage = Trigger | Fresh | Incident | Tick | End

_MAX_BYTES = 1024
_encode = msgspec.msgpack.Encoder(enc_hook=plain).encode
_decode = msgspec.msgpack.Decoder(tuple[int, ChannelMessage]).decode


class TriggerChannel:
    """One end of the trigger channel. Each end has to `connect` to the other's ``port``."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._sequence = 0
        self.missed = 0
        """Messages that were sent and never received."""

    def connect(self, port: int) -> None:
        self._socket.connect((LOOPBACK, port))
        with suppress(OSError):
            while True:  # What came before could be anybody's.
                self._socket.recv(_MAX_BYTES)

    def send(self, message: ChannelMessage) -> None:
        """Never wait, and never fail: the other end counts what it misses."""
        with suppress(OSError):
            self._socket.send(_encode((self._sequence, message)))
        self._sequence += 1

    def receive(self, timeout_s: float) -> ChannelMessage | None:
        """The next message, if one comes in time."""
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return None
        message: ChannelMessage
        sequence, message = _decode(self._socket.recv(_MAX_BYTES))
        self.missed += sequence - self._sequence
        self._sequence = sequence + 1
        return message

    def close(self) -> None:
        self._socket.close()
