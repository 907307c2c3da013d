"""The ZeroMQ bus: subscribers connect straight to publishers, over TCP.

A publisher sends everything on two ports. The lossless one is for the trial's own processes. The live one is
public and never waits: a subscriber that falls behind misses messages and counts them.
"""

import secrets
import socket as tcp
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

import msgspec
import zmq

from gaitlive.stream.access import Binding, Endpoint, bind_private
from gaitlive.stream.codec import DecodeError, Delivery, Packer, Packet, unpack
from gaitlive.stream.messages import Message, Trigger

QUEUE_LENGTH = 1000
"""Messages that wait at each end of a connection, besides those in the system's TCP buffers."""

MAX_MESSAGE_BYTES = 4 << 20
"""A larger message from a live port is counted and dropped."""

FRESH_S = 0.15
"""An "on" that has been longer than this on its way from a live port is counted and dropped."""

_MAX_FRAME_BYTES, _MAX_CURVE_FRAME_BYTES, _MAX_SUBSCRIPTIONS = 64, 512, 128
"""What a subscriber may send, since each byte costs the publisher time. CURVE's handshake needs more."""
_SWEEP_S = 0.02
_LOCAL = Binding()
_GREETING = b"~"
_SUBSCRIBE = b"\x01"
_MORE, _NO_WAIT = int(zmq.SNDMORE), int(zmq.NOBLOCK)  # Plain numbers: these are used for every message.


class Ports(msgspec.Struct, frozen=True):
    """A publisher's two ports."""

    lossless: Endpoint
    live: Endpoint


def open_socket(kind: int, queue_length: int) -> zmq.Socket[bytes]:
    """Return a socket with this high-water mark, which does not linger when closed."""
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.hwm = queue_length
    return socket


class Publisher:
    """Sends messages as ``sender``.

    Parameters
    ----------
    queue_length
        How many messages the lossless port holds for each subscriber.
    waits
        Whether to wait when such a queue is full. If not, that subscriber misses messages after all.
    binding
        Where the live port is to be.
    """

    def __init__(
        self, sender: str, queue_length: int = QUEUE_LENGTH, *, waits: bool = True, binding: Binding = _LOCAL
    ) -> None:
        self._packer, self._waits = Packer(sender), waits
        self._secret = secrets.token_urlsafe(16)
        lossless, live = open_socket(zmq.XPUB, queue_length), open_socket(zmq.XPUB, QUEUE_LENGTH)
        self._sockets, self._live = (lossless, live), live
        lossless.setsockopt(zmq.XPUB_NODROP, waits)
        live.setsockopt(zmq.XPUB_VERBOSER, 1)
        # ZeroMQ takes in what subscribers send during our own sends, so it is let in only by the spoonful.
        live.rcvhwm, live.rcvbuf = 8, 2048
        lossless.maxmsgsize = _MAX_FRAME_BYTES
        live.maxmsgsize = _MAX_CURVE_FRAME_BYTES if binding.key else _MAX_FRAME_BYTES
        self.ports = Ports(bind_private(lossless, self._secret), binding.bind(live, self._secret))
        self._live_port = int(self.ports.live.address.rpartition(":")[2])
        self._last: dict[str, Packet] = {}
        self._heard: dict[int, tuple[object, int]] = {}
        self._sweep_at_s = 0.0

    def wait_for(self, subscribers: Iterable[str]) -> None:
        """Return once these subscribers are sure to get the next message."""
        missing = {_SUBSCRIBE + _greeting(name, self._secret) for name in subscribers}
        while missing:
            for socket in zmq.select(list(self._sockets), [], [])[0]:
                frame = socket.recv(copy=False)
                missing.discard(frame.bytes)
                self._police([frame])

    def send(self, message: Message) -> Packet:
        packet = self._packer.pack(message)
        topic = packet.topic.encode()
        for socket in self._sockets:
            socket.send(topic, _MORE)
            socket.send(packet.payload)
        self._last[packet.topic] = packet
        if (now_s := time.monotonic()) > self._sweep_at_s:
            self._sweep_at_s = now_s + _SWEEP_S
            self._sweep()
        return packet

    def repeat_last(self) -> None:
        """Send each topic's last message again, on a lossless port that does not wait.

        A subscriber whose queue was full as the trial ended then learns of the end, and of what it missed.
        """
        for packet in () if self._waits else self._last.values():
            self._sockets[0].send_multipart([packet.topic.encode(), packet.payload])

    def close(self) -> None:
        """Close both ports. What has not been delivered yet is discarded."""
        for socket in self._sockets:
            socket.close()

    def _sweep(self) -> None:
        """Discard what subscribers have sent, which ZeroMQ would keep for ever."""
        frames: list[zmq.Frame] = []
        with suppress(zmq.Again):
            while len(frames) < _MAX_SUBSCRIPTIONS:
                frames.append(self._live.recv(_NO_WAIT, copy=False))
        if frames:
            self._sweep_at_s = 0.0
            self._police(frames)

    def _police(self, frames: list[zmq.Frame]) -> None:
        """Hang up on a connection that keeps sending. ZeroMQ has no call for that, and no limit."""
        counts: Counter[int] = Counter()
        for frame in frames:
            with suppress(zmq.ZMQError):  # Its sender has gone.
                counts[frame.get(zmq.SRCFD)] += 1
        for number, more in counts.items():
            with suppress(OSError), tcp.fromfd(number, tcp.AF_INET, tcp.SOCK_STREAM) as connection:
                # The number may have been given to something else since.
                if connection.getsockname()[1:] != (self._live_port,):
                    continue
                peer, (known, count) = connection.getpeername(), self._heard.get(number, (None, 0))
                count = count + more if peer == known else more
                self._heard[number] = peer, count
                if count > _MAX_SUBSCRIPTIONS:
                    connection.shutdown(tcp.SHUT_RDWR)


def _greeting(name: str, secret: str) -> bytes:
    return _GREETING + f"{secret} {name}".encode()


class Subscriber:
    """Receives from publishers, each in the order that it sent.

    Parameters
    ----------
    name
        What the publishers know it by in `Publisher.wait_for`. With none, it joins late: what was sent
        before its first message of a topic does not count as dropped.
    endpoints
        One port of each publisher.
    topics
        The beginnings of the topics wanted.
    late_triggers
        Pass on an "on" from a live port however late it is, for a subscriber that only keeps account.
    """

    def __init__(
        self,
        name: str | None,
        endpoints: Iterable[Endpoint],
        topics: Iterable[str] = ("",),
        *,
        late_triggers: bool = False,
    ) -> None:
        self.dropped = 0
        """Messages that were skipped in a topic's numbering."""
        self.malformed = 0
        """Messages that could not be read, or were too large."""
        self.stale = 0
        """Triggers that were left out because they said "on" too late."""
        endpoints = list(endpoints)
        self._late, self._live = name is None, not all(endpoint.lossless for endpoint in endpoints)
        self._wants_fresh = self._live and not late_triggers
        self._expected: dict[str, int] = {}
        self._timeout_ms = -1
        self._socket = open_socket(zmq.SUB, QUEUE_LENGTH)
        if self._live:
            self._socket.maxmsgsize = 16 * MAX_MESSAGE_BYTES  # Past this, ZeroMQ hangs up without reading it.
        for endpoint in endpoints:
            endpoint.connect(self._socket)
        for topic in topics:
            self._socket.subscribe(topic)
        # Subscriptions arrive in order, so a publisher that sees this one has seen the real ones.
        for endpoint in endpoints if name else ():
            self._socket.subscribe(_greeting(name or "", endpoint.secret))

    def receive(self, timeout_s: float, limit: int = QUEUE_LENGTH) -> Iterator[Delivery]:
        """Wait up to ``timeout_s`` for a message, then yield those that are there, ``limit`` at most."""
        # Waiting in recv itself spares each sample the cost of a poll.
        if (timeout_ms := round(timeout_s * 1000)) != self._timeout_ms:
            self._socket.rcvtimeo = self._timeout_ms = timeout_ms
        for count in range(limit):
            try:
                delivery = self._read(_NO_WAIT if count else 0)
            except zmq.Again:
                return
            except DecodeError:
                self.malformed += 1
                continue
            if not self.admit(delivery.packet):
                continue
            if self._wants_fresh and _is_stale(delivery):
                self.stale += 1
            else:
                yield delivery

    def _read(self, flags: int) -> Delivery:
        recv = self._socket.recv
        if not self._live:  # Only the trial's own processes send here, always a topic and a payload.
            return unpack(recv(flags).decode(), recv())
        first = last = recv(flags, copy=False)
        while last.more:
            last = recv(copy=False)
        if len(first) + len(last) > MAX_MESSAGE_BYTES:
            raise DecodeError("too large")
        return unpack(first.bytes.decode(errors="replace"), last.bytes)

    def admit(self, packet: Packet) -> bool:
        """Count a packet as received, unless it or a later one of its topic has been."""
        skipped = packet.sequence - self._expected.get(packet.topic, packet.sequence if self._late else 0)
        if skipped < 0:
            return False
        self.dropped += skipped
        self._expected[packet.topic] = packet.sequence + 1
        return True

    def close(self) -> None:
        self._socket.close()


def _is_stale(delivery: Delivery) -> bool:
    message = delivery.message
    if not (isinstance(message, Trigger) and message.state == "on"):
        return False
    return not abs(time.time() - (delivery.packet.sent_unix_s or 0.0)) <= FRESH_S


def shut_down(linger_s: float) -> None:
    """Close every socket of this process, giving what was sent ``linger_s`` to be delivered."""
    zmq.Context.instance().destroy(round(linger_s * 1000))
