"""The request-reply socket at a trial's address. It gives the trial's ports and state, and takes entries."""

import secrets
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing

import msgspec
import zmq

from gaitlive.stream.access import Binding, Endpoint
from gaitlive.stream.bus import MAX_MESSAGE_BYTES, Subscriber, open_socket
from gaitlive.stream.codec import DecodeError, Delivery, unpack
from gaitlive.stream.entries import FALL_DISMISSED, MAX_NAMES, checked_entry
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import (
    FORMAT_VERSION,
    Entry,
    Feedback,
    Flag,
    Grade,
    Incident,
    Label,
    Notice,
    Stage,
    Stride,
    Summary,
    Tick,
    Trigger,
)
from gaitlive.stream.trial_info import TrialInfo

CACHED_TYPES = (
    *("flag", "phase", "health", "linkstate", "stride", "grade", "feedback"),
    *("label", "entry", "stage", "notice", "trigger", "stimulation", "summary", "end"),
    *("activity", "incident"),
)
"""The types of message that the state is made of."""

_STRIDES_KEPT = 10
"""Of each foot."""


CONTROL_SERVER = "directory"
"""What the publishers know it by."""

_REQUEST, _ENTER, _TAKEN = b"state", b"enter ", b"ok"
_MAX_REQUEST_BYTES = 64 << 10
_ROUND_S = 0.02
_REQUESTS_A_ROUND = 20


class LastValueCache:
    """The latest message about each subject, for late joiners. It iterates in the order of arrival."""

    def __init__(self) -> None:
        self._latest: dict[Hashable, Delivery] = {}

    def add(self, delivery: Delivery) -> bool:
        """Take a message in. Return false if it, or a later one about the same thing, is known."""
        if delivery.message.__struct_config__.tag not in CACHED_TYPES:
            return True
        subject = _subject(delivery)
        if (known := self._latest.get(subject)) and _rank(known, delivery) >= _rank(delivery, known):
            return False
        self._latest.pop(subject, None)
        self._latest[subject] = delivery
        return True

    def __iter__(self) -> Iterator[Delivery]:
        return iter(list(self._latest.values()))


def _subject(delivery: Delivery) -> Hashable:
    match message := delivery.message:
        case Flag():
            return Flag, message.flag, message.side
        case Trigger():
            return Trigger, message.channel
        case Label():
            return delivery.packet.topic, message.side
        case Entry() if message.name == FALL_DISMISSED:
            return delivery.packet.topic, message.name, message.value
        case Entry():
            return delivery.packet.topic, message.name
        case Stage():
            return Stage, message.test
        case Notice():
            return Notice, message.code, message.site
        case Summary():
            return Summary, message.key
        case Stride() | Grade() | Feedback() | Incident():
            return delivery.packet.topic, delivery.packet.sequence % _STRIDES_KEPT
    return delivery.packet.topic


def _rank(delivery: Delivery, other: Delivery) -> tuple[float, ...]:
    if delivery.packet.topic == other.packet.topic:
        return (delivery.packet.sequence,)
    # The recorder withdraws the flags of models that are lost, and that is final.
    return delivery.sender == "recorder", delivery.message.known_at_s


class PastTrigger(msgspec.Struct, frozen=True):
    """What a channel last did. It has no ``type`` or ``state``, so nothing can take it for a `Trigger`."""

    topic: str
    sequence: int
    channel: int
    was: str
    time_s: float
    reason: str


class StateReply(msgspec.Struct, frozen=True):
    """The reply to a request for the trial's state."""

    version: int
    id: str
    """Tells this trial from a later one at the same address."""
    trial: TrialInfo
    start_s: float | None
    """The time of the first tick, once there is one."""
    ports: dict[str, int]
    """Each sender's live port, on the host of the address."""
    state: list[tuple[str, msgspec.Raw]]
    """Topics and their maps, as they were published."""
    past_triggers: list[PastTrigger]
    malformed: int
    """How many requests were dropped."""

    def deliveries(self) -> list[Delivery]:
        return [unpack(topic, bytes(payload)) for topic, payload in self.state]


class ControlServer:
    """Answers requests at the trial's address, from a thread. The port is bound at construction.

    ``enter`` is called on that thread with each entry. Without it, entries are refused.
    """

    def __init__(
        self, binding: Binding, info: TrialInfo, enter: Callable[[Entry], None] | None = None
    ) -> None:
        self._info, self.cache = info, LastValueCache()
        self._enter = enter
        self._entered: set[str] = set()
        self._socket = open_socket(zmq.ROUTER, 8)
        self._socket.maxmsgsize = _MAX_REQUEST_BYTES
        self.endpoint = binding.bind(self._socket)
        self._id, self._malformed = secrets.token_hex(8), 0
        self.start_s: float | None = None
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, publishers: Mapping[str, Endpoint], each_round: Callable[[], None]) -> None:
        """Begin to follow these live ports, and to answer."""
        self._thread = threading.Thread(target=self._serve, args=(publishers, each_round), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
        self._socket.close()

    def _serve(self, publishers: Mapping[str, Endpoint], each_round: Callable[[], None]) -> None:
        ports = {sender: int(port.address.rpartition(":")[2]) for sender, port in publishers.items()}
        topics = [f"{sender}/{kind}" for sender in publishers for kind in CACHED_TYPES] + ["source/tick"]
        with closing(
            Subscriber(CONTROL_SERVER, publishers.values(), topics, late_triggers=True)
        ) as subscriber:
            while not self._closing.wait(_ROUND_S):
                for delivery in subscriber.receive(0):
                    self.cache.add(delivery)
                    if self.start_s is None and isinstance(delivery.message, Tick):
                        self.start_s = delivery.message.time_s
                answer = b""
                for _ in range(_REQUESTS_A_ROUND):
                    if not self._socket.poll(0):
                        break
                    *route, request = self._socket.recv_multipart()
                    if request == _REQUEST and len(route) <= 3:
                        answer = answer or self._answer(ports)
                        self._socket.send_multipart([*route, answer])
                    elif request.startswith(_ENTER) and len(route) <= 3:
                        self._socket.send_multipart([*route, self._take(request.removeprefix(_ENTER))])
                    else:
                        self._malformed += 1
                each_round()

    def _take(self, request: bytes) -> bytes:
        if not self._enter:
            return b"A trial with a key takes entries only if its setup file has entries = true under [bus]."
        name, equals, value = request.decode(errors="replace").partition("=")
        try:
            entry = checked_entry(name, value)
        except InputError as error:
            return str(error).encode()
        if not equals:
            return b"Send enter NAME=VALUE."
        if len(self._entered | {entry.name}) > MAX_NAMES:
            return f"A trial takes {MAX_NAMES} different names at most.".encode()
        self._entered.add(entry.name)
        self._enter(entry)
        return _TAKEN

    def _answer(self, ports: dict[str, int]) -> bytes:
        state, past = [], []
        for packet, message in self.cache:
            if isinstance(message, Trigger):
                was = message.channel, message.state, message.time_s, message.reason
                past.append(PastTrigger(packet.topic, packet.sequence, *was))
            else:
                state.append((packet.topic, msgspec.Raw(packet.payload)))
        return msgspec.msgpack.encode(
            StateReply(
                FORMAT_VERSION, self._id, self._info, self.start_s, ports, state, past, self._malformed
            )
        )


class ControlClient:
    """A client of a `ControlServer`. `ask` does not block, and `answer` collects the reply."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._socket = open_socket(zmq.DEALER, 2)
        self._socket.maxmsgsize = MAX_MESSAGE_BYTES
        endpoint.connect(self._socket)

    def ask(self) -> None:
        if self._socket.poll(0, zmq.POLLOUT):
            self._socket.send_multipart([b"", _REQUEST], zmq.NOBLOCK)

    def answer(self, timeout_s: float) -> StateReply | None:
        """The next answer that can be read, if one comes in time."""
        until_s = time.monotonic() + timeout_s
        while self._socket.poll(round(max(0.0, until_s - time.monotonic()) * 1000)):
            try:
                answer = msgspec.msgpack.decode(self._socket.recv_multipart()[-1], type=StateReply)
                answer.deliveries()
            except (msgspec.DecodeError, DecodeError, UnicodeDecodeError, RecursionError):
                if time.monotonic() > until_s:
                    break
            else:
                return answer
        return None

    def enter(self, name: str, value: str, timeout_s: float) -> str | None:
        """Send an entry. Return why it was refused, empty if it was taken, or None if nothing answers."""
        if not self._socket.poll(round(timeout_s * 1000), zmq.POLLOUT):
            return None
        self._socket.send_multipart([b"", _ENTER + f"{name}={value}".encode()])
        if not self._socket.poll(round(timeout_s * 1000)):
            return None
        reply = self._socket.recv_multipart()[-1]
        return "" if reply == _TAKEN else reply[:200].decode(errors="replace")

    def close(self) -> None:
        self._socket.close()
