"""A device's side of its protocol, and a way to run a codec against it with no link."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gaitlive.drivers.sensors.codec import Ask, Codec, Dialogue, Read, Step, Write
from gaitlive.drivers.sensors.receiver import Receiver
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


def converse(codec: Codec[Any], dialogue: Dialogue, emulator: Emulator) -> list[Step]:
    """Run one of the codec's dialogues, and return its steps."""
    receiver, steps, answer = Receiver(codec), [], None
    with suppress(StopIteration):
        while True:
            steps.append(step := dialogue.send(answer))
            receiver.replies.clear()
            if isinstance(step, Write | Ask):
                emulator.receive(step.data, step.channel)
            for packet, channel in emulator.outbox:
                receiver.process(packet, channel, 0.0)
            emulator.outbox.clear()
            answer = emulator.read(step.channel) if isinstance(step, Read) else None
            if isinstance(step, Ask):
                answer = next((reply for reply in receiver.replies if reply.startswith(step.reply)), None)
    return steps
