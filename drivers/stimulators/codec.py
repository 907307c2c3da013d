"""What to write to a stimulator on a serial port, and what its answers mean. Codecs do no IO."""

import re
from binascii import crc_hqx
from collections.abc import Iterator
from itertools import cycle
from typing import Any, ClassVar, NamedTuple

from gaitlive.drivers.sensors.links import LinkError

REPLY_S = 0.15
"""A pulse that is not acknowledged within this time is a fault."""

START, STOP, _ESCAPE, _KEY = 0xF0, 0x0F, 0x81, 0x55
_CONNECT_S = 3.0
_TTL_MARK = b"GL"
_MAX_FRAME_BYTES = 256

CHECK_ELECTRODES = "Check the electrodes and their leads."
RESTART = "Check the cable, and switch the device off and on."


class SerialCodec:
    """One connection. Its methods return the bytes to write, and raise `LinkError` on a fault."""

    line: dict[str, Any]
    """The port's settings, in pyserial's words."""
    ready = False
    restarts = 0
    """How often the device has begun afresh, as after being switched off and on."""

    @property
    def room(self) -> int | None:
        """How many more pulses the device can take at present. None, if it never refuses one."""
        return None

    def receive(self, data: bytes, now_s: float) -> bytes:
        """Take what has been read, if anything. This is called all the time."""
        raise NotImplementedError

    def command(self, channel: int, current_ma: float, now_s: float) -> bytes:
        raise NotImplementedError

    def stop(self) -> bytes:
        raise NotImplementedError


class TtlCodec(SerialCodec):
    """One byte, in which bit 0 is channel 1. A frame puts a mark and a count before it, and a CRC after."""

    def __init__(self, baud: int, *, framed: bool = False) -> None:
        self.line = {"baudrate": baud}
        self._framed, self._counts = framed, cycle(range(256))
        self._pins = 0

    def receive(self, data: bytes, now_s: float) -> bytes:
        was_ready, self.ready = self.ready, True
        return b"" if was_ready else self.stop()

    def command(self, channel: int, current_ma: float, now_s: float) -> bytes:
        bit = 1 << channel - 1
        self._pins = self._pins | bit if current_ma else self._pins & ~bit
        return self._message(self._pins)

    def stop(self) -> bytes:
        return self._message(0)

    def _message(self, pins: int) -> bytes:
        if not self._framed:
            return bytes([pins])
        body = _TTL_MARK + bytes([next(self._counts), pins])
        return body + crc_hqx(body, 0).to_bytes(2)


class DevicePacket(NamedTuple):
    """The body of a ScienceMode frame."""

    number: int
    command: int
    data: bytes = b""


def marked(data: bytes) -> bytes:
    """Escape every byte, as ScienceMode does in a header."""
    return bytes(part for byte in data for part in (_ESCAPE, byte ^ _KEY))


def _escaped(body: bytes) -> bytes:
    return re.sub(rb"[\xf0\x0f\x81]", lambda found: marked(found[0]), body)


def _unescaped(body: bytes) -> bytes:
    return re.sub(rb"(?s)\x81(.)", lambda found: bytes([found[1][0] ^ _KEY]), body)


class Framing:
    """One generation of ScienceMode's frames, in either direction."""

    header_size: ClassVar[int]
    command_bits: ClassVar[int]
    """How many of the body's first 16 bits are the command. The packet's number comes before them."""

    def __init__(self) -> None:
        self._held = b""

    @classmethod
    def pack(cls, packet: DevicePacket) -> bytes:
        address = packet.number << cls.command_bits | packet.command
        body = _escaped(address.to_bytes(2) + packet.data)
        return cls.header(body) + body + bytes([STOP])

    def packets(self, data: bytes) -> Iterator[DevicePacket]:
        """Yield the sound frames that these bytes complete. Anything else is skipped."""
        self._held += data
        # A header may hold the start and stop bytes, so it is passed over by its size.
        while (start := self._held.find(START)) >= 0:
            end = self._held.find(STOP, start + self.header_size)
            if end < 0:
                self._held = self._held[start:][-_MAX_FRAME_BYTES:]
                return
            frame = self._held[start : end + 1]
            header, body = frame[: self.header_size], frame[self.header_size : -1]
            plain = _unescaped(body)
            sound = len(plain) >= 2 and len(body) < _MAX_FRAME_BYTES and header == self.header(body)
            self._held = self._held[end + 1 if sound else start + 1 :]
            if sound:
                yield DevicePacket(*divmod(int.from_bytes(plain[:2]), 1 << self.command_bits), plain[2:])
        self._held = b""

    @staticmethod
    def header(body: bytes) -> bytes:
        """What goes before an escaped body."""
        raise NotImplementedError


class ScienceMode(SerialCodec):
    """What Hasomed's devices share: one numbered command for each pulse, and one answer to it."""

    framing_type: ClassVar[type[Framing]]
    numbers: ClassVar[tuple[int, ...]]
    pulse_command: ClassVar[int]
    max_unanswered: ClassVar[int]
    """No more pulses than this are ever on their way."""
    results: ClassVar[dict[int, tuple[str, str]]]
    """The cause and remedy of each result but 0."""

    def __init__(self, pulse_width_us: int) -> None:
        self.pulse_width_us = pulse_width_us
        self._framing, self._numbers = self.framing_type(), cycle(self.numbers)
        self._unanswered: dict[int, float] = {}
        self._opened_s: float | None = None

    @property
    def room(self) -> int:
        return self.max_unanswered - len(self._unanswered)

    def receive(self, data: bytes, now_s: float) -> bytes:
        answer = b""
        if self._opened_s is None:
            self._opened_s, answer = now_s, self.start()
        for packet in self._framing.packets(data):
            if packet.command == self.pulse_command + 1:
                self.check(packet)
                self._unanswered.pop(packet.number, None)
            else:
                answer += self.handle(packet)
        if not self.ready and now_s - self._opened_s > _CONNECT_S:
            raise LinkError("the device does not answer", "Switch it on, in ScienceMode, and check the port.")
        if now_s - min(self._unanswered.values(), default=now_s) > REPLY_S:
            raise LinkError(f"a pulse was not acknowledged within {1000 * REPLY_S:.0f} ms", RESTART)
        return answer

    def command(self, channel: int, current_ma: float, now_s: float) -> bytes:
        data = self.pulse(channel - 1, current_ma)
        if not (data and self.ready and self.room):
            return b""
        number = next(self._numbers)
        self._unanswered[number] = now_s
        return self._framing.pack(DevicePacket(number, self.pulse_command, data))

    def frame(self, command: int, data: bytes = b"") -> bytes:
        return self._framing.pack(DevicePacket(next(self._numbers), command, data))

    def check(self, reply: DevicePacket) -> None:
        if reply.data[:1] != b"\0":
            unknown = (f"the device refused a command, with the result {reply.data[:1].hex()}", RESTART)
            raise LinkError(*self.results.get(int.from_bytes(reply.data[:1], signed=True), unknown))

    def start(self) -> bytes:
        return b""

    @staticmethod
    def rounded_ma(current_ma: float) -> float:
        """The greatest current that the device can give without exceeding this one."""
        raise NotImplementedError

    def pulse(self, index: int, current_ma: float) -> bytes:
        """The data of a charge-balanced pulse, with the current rounded down. Nothing, if that is zero."""
        raise NotImplementedError

    def handle(self, packet: DevicePacket) -> bytes:
        """Answer anything but a pulse's acknowledgement."""
        raise NotImplementedError
