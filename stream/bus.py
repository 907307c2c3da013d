"""The ZeroMQ bus: subscribers connect straight to publishers, over TCP on loopback.

A publisher sends everything on two ports. On the lossless one it waits for its slowest subscriber. On the
live one it never waits, and a subscriber that falls behind misses messages and counts them.
"""

from collections.abc import Iterable, Iterator

import msgspec
import zmq

from gaitlive.stream.codec import DecodeError, Delivery, Packer, Packet, unpack
from gaitlive.stream.messages import Message

QUEUE_LENGTH = 1000
"""Messages that wait at each end of a connection, besides those in the system's TCP buffers."""

_GREETING = b"~"
_SUBSCRIBE = b"\x01"
_MORE, _NO_WAIT = int(zmq.SNDMORE), int(zmq.NOBLOCK)  # Plain numbers: these are used for every message.


class Ports(msgspec.Struct, frozen=True):
    """A publisher's two addresses."""

    lossless: str
    live: str


def _socket(kind: int, queue_length: int) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.hwm = queue_length
    return socket


class Publisher:
    """Sends messages as ``sender``, from ports that the system picks."""

    def __init__(self, sender: str, queue_length: int = QUEUE_LENGTH) -> None:
        self._packer = Packer(sender)
        self._sockets = lossless, live = _socket(zmq.XPUB, queue_length), _socket(zmq.XPUB, queue_length)
        lossless.setsockopt(zmq.XPUB_NODROP, 1)
        for socket in self._sockets:
            socket.bind("tcp://127.0.0.1:*")
        self.ports = Ports(*(socket.getsockopt_string(zmq.LAST_ENDPOINT) for socket in (lossless, live)))

    def wait_for(self, subscribers: Iterable[str]) -> None:
        """Return once these subscribers are sure to get the next message."""
        missing = {_SUBSCRIBE + _GREETING + name.encode() for name in subscribers}
        while missing:
            for socket in zmq.select(list(self._sockets), [], [])[0]:
                missing.discard(socket.recv())

    def send(self, message: Message) -> Packet:
        packet = self._packer.pack(message)
        for socket in self._sockets:
            socket.send(packet.topic.encode(), _MORE)
            socket.send(packet.payload)
        return packet

    def close(self) -> None:
        """Close both ports. What has not been delivered yet is discarded."""
        for socket in self._sockets:
            socket.close()


class Subscriber:
    """Receives from publishers, each in the order that it sent.

    Parameters
    ----------
    name
        What the publishers know it by in `Publisher.wait_for`.
    addresses
        One port of each publisher.
    topics
        The beginnings of the topics wanted.
    """

    def __init__(self, name: str, addresses: Iterable[str], topics: Iterable[str] = ("",)) -> None:
        self.dropped = 0
        """Messages that were skipped in a topic's numbering, or could not be read."""
        self._expected: dict[str, int] = {}
        self._socket = _socket(zmq.SUB, QUEUE_LENGTH)
        for address in addresses:
            self._socket.connect(address)
        for topic in topics:
            self._socket.subscribe(topic)
        # Subscriptions arrive in order, so a publisher that sees this one has seen the real ones.
        self._socket.subscribe(_GREETING + name.encode())

    def receive(self, timeout_s: float, limit: int = QUEUE_LENGTH) -> Iterator[Delivery]:
        """Wait up to ``timeout_s`` for a message, then yield those that are there, ``limit`` at most."""
        if not self._socket.poll(round(timeout_s * 1000)):
            return
        for _ in range(limit):
            try:
                first = last = self._socket.recv(_NO_WAIT, copy=False)
            except zmq.Again:
                return
            while last.more:
                last = self._socket.recv(copy=False)
            topic, payload = first.bytes.decode(errors="replace"), last.bytes
            try:
                delivery = unpack(topic, payload)
            except DecodeError:
                self.dropped += 1
                self._expected[topic] = self._expected.get(topic, 0) + 1
                continue
            if self.admit(delivery.packet):
                yield delivery

    def admit(self, packet: Packet) -> bool:
        """Count a packet as received, unless it or a later one of its topic has been."""
        skipped = packet.sequence - self._expected.get(packet.topic, 0)
        if skipped < 0:
            return False
        self.dropped += skipped
        self._expected[packet.topic] = packet.sequence + 1
        return True

    def close(self) -> None:
        self._socket.close()


def shut_down(linger_s: float) -> None:
    """Close every socket of this process, giving what was sent ``linger_s`` to be delivered."""
    zmq.Context.instance().destroy(round(linger_s * 1000))
