"""``capture.jsonl``: all that passed between the devices and their drivers during a check.

The first line is a `CaptureHeader`, and each further line an event. ``docs/check.md`` describes the format.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args

import msgspec

from gaitlive.check import capture
from gaitlive.drivers.sensors.codec import Codec, Dialogue
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.stream.clock import Row
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice

CAPTURE_FILE = "capture.jsonl"
FORMAT, VERSION = "gaitlive capture", 1
MAX_BYTES = 1 << 30
_MAX_LINE_BYTES = 16 << 20
_REMEDY = f"Give the {CAPTURE_FILE} that gaitlive check wrote, or a setup file."

DialogueName = Literal["start", "poll", "stop"]


class CaptureHeader(msgspec.Struct, frozen=True):
    """What was checked, and on what. It holds nothing of a participant."""

    format: str
    version: int
    software: str
    sensors: list[dict[str, Any]]
    """The ``[[sensor]]`` blocks. Events name a sensor by its place in this list."""
    stimulating: list[str]
    """The sites whose triggers drive a stimulator."""
    advice: list[str] = []
    """What the setup file itself could do better."""


class _Event(msgspec.Struct, frozen=True, tag_field="event", tag=str.lower, omit_defaults=True):
    time_s: float


class SensorEvent(_Event, frozen=True):
    sensor: int


class ConnectAttempt(SensorEvent, frozen=True, tag="connect"):
    """An attempt to connect begins, with a new codec."""


class Configuring(SensorEvent, frozen=True):
    """Configuration begins or ends."""

    on: bool


class Begin(SensorEvent, frozen=True):
    """One of the codec's dialogues begins."""

    dialogue: DialogueName


class DialogueStep(SensorEvent, frozen=True, tag="step"):
    """The dialogue got ``answer``, in hex, to its last step, and took ``step``. None ends it."""

    answer: str | None = None
    step: str | None = None


class Bytes(SensorEvent, frozen=True):
    """These bytes arrived at ``time_s``."""

    hex: str
    channel: str = ""


class Release(SensorEvent, frozen=True):
    """The samples so far were given their times and passed on."""


class Disconnect(SensorEvent, frozen=True):
    """The connection, or the attempt, has ended."""


class TransportMessage(SensorEvent, frozen=True, tag="told"):
    """The sensor's transport had something to say."""

    notice: Notice


class Prompt(_Event, frozen=True):
    """The user was asked to do something."""

    text: str


class Handshake(_Event, frozen=True):
    """How opening a stimulator went."""

    stimulator: str
    answers: bool
    """Whether it is of a kind that can answer."""
    failure: str | None = None


class MeasuringDone(_Event, frozen=True, tag="finish"):
    """The measuring is over, and the sensors are about to be stopped."""


Event = (
    ConnectAttempt
    | Configuring
    | Begin
    | DialogueStep
    | Bytes
    | Release
    | Disconnect
    | TransportMessage
    | Prompt
    | Handshake
    | MeasuringDone
)


def encode(line: CaptureHeader | Event) -> bytes:
    """Return one line of a capture."""
    return msgspec.json.encode(line) + b"\n"


def read_capture(path: Path) -> tuple[CaptureHeader, Iterator[Event]]:
    """Return a capture's header and events, or raise `InputError`. A last line that is cut off is ignored."""
    lines = _lines(path)
    try:
        head = msgspec.json.decode(next(lines, b""), type=dict[str, Any])
        if head.get("format") != FORMAT:
            raise InputError(path, "this is not a capture", _REMEDY)
        if msgspec.convert(head.get("version"), int) > VERSION:
            cause = f"it has format version {head['version']}, and this gaitlive reads up to {VERSION}"
            raise InputError(path, cause, "Upgrade gaitlive to open it.")
        header = msgspec.convert(head, CaptureHeader)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise InputError(path, "this is not a capture, or its first line is damaged", _REMEDY) from None
    return header, _events(path, lines, len(header.sensors))


def _lines(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            if path.stat().st_size > MAX_BYTES:
                raise InputError(path, f"it is over the limit of {MAX_BYTES >> 30} GB", _REMEDY)
            while line := file.readline(_MAX_LINE_BYTES):
                if line.strip():
                    yield line.removeprefix(b"\xef\xbb\xbf")
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check the path.") from None


def _events(path: Path, lines: Iterator[bytes], sensors: int) -> Iterator[Event]:
    decode = msgspec.json.Decoder(Event).decode
    for number, line in enumerate(lines, 2):
        try:
            event = decode(line)
            if isinstance(event, SensorEvent) and not 0 <= event.sensor < sensors:
                raise ValueError("there is no such sensor")
            bytes.fromhex(getattr(event, "hex", None) or getattr(event, "answer", None) or "")
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            if not line.endswith(b"\n") and len(line) < _MAX_LINE_BYTES:
                return
            remedy = "Ask for the file again, in a zip archive so that nothing changes it."
            raise InputError(path, f"line {number} is damaged ({error})", remedy) from None
        yield event


class TappedReceiver(Receiver):
    """Gives ``note`` the events of the sensor that has this ``number``, at the times of ``now_s``.

    Bytes alone would not do: a codec may need its dialogues' answers, such as a calibration, to read them.
    """

    def __init__(
        self,
        codec: Codec[Any],
        number: int,
        note: Callable[[capture.Event], None],
        now_s: Callable[[], float],
    ) -> None:
        self._number, self._now_s = number, now_s
        self._note: Callable[[capture.Event], None] = lambda _: None
        self._was_configuring = False
        super().__init__(codec)
        self._note = note

    def connect(self, codec: Codec[Any]) -> None:
        self._note(capture.ConnectAttempt(self._now_s(), self._number))
        for name in get_args(capture.DialogueName):
            setattr(codec, name, partial(self._tapped, name, getattr(codec, name)))
        self._was_configuring = False
        super().connect(codec)

    def process(self, data: bytes, channel: str, arrival_s: float) -> None:
        if self.configuring != self._was_configuring:
            self._was_configuring = self.configuring
            self._note(capture.Configuring(arrival_s, self._number, self.configuring))
        self._note(capture.Bytes(arrival_s, self._number, data.hex(), channel))
        super().process(data, channel, arrival_s)

    def release(self) -> list[Row]:
        self._note(capture.Release(self._now_s(), self._number))
        return super().release()

    def disconnect(self) -> list[Row]:
        self._note(capture.Disconnect(self._now_s(), self._number))
        return super().disconnect()

    def _tapped(self, name: capture.DialogueName, begin: Callable[[], Dialogue]) -> Dialogue:
        self._note(capture.Begin(self._now_s(), self._number, name))
        dialogue, answer = begin(), None
        while True:
            step, given = None, None if answer is None else answer.hex()
            try:
                step = dialogue.send(answer)
            except StopIteration:
                return
            finally:
                self._note(capture.DialogueStep(self._now_s(), self._number, given, step and repr(step)))
            answer = yield step
