"""What the supervisor and its children tell each other, as lines of JSON on the children's pipes.

The pipes are private, so nothing on the bus can steer a trial. Their closing tells of a death at once.
"""

import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Literal

import msgspec

from gaitlive.stream.access import Binding
from gaitlive.stream.bus import Ports
from gaitlive.stream.messages import Label, Notice
from gaitlive.stream.trial_info import TrialInfo
from gaitlive.trial import Origin, Sensors

Role = Literal["source", "engine", "models", "recorder", "window"]

PUBLISHERS: tuple[Role, ...] = ("source", "engine", "models", "recorder")
"""Each follows from those before it."""

DISK_FAILED, RECORDING_GAP = "disk_failed", "recording_gap"
"""The codes of the recorder's notices that the supervisor acts on."""


class _Control(msgspec.Struct, frozen=True, tag=True):
    pass


class Window(msgspec.Struct, frozen=True):
    """How the window is to be shown."""

    offscreen: bool
    stay_open: bool
    screenshot: str | None


class Job(_Control, frozen=True):
    """To a child, first: the trial that it is to load for."""

    role: Role
    origin: Origin
    info: TrialInfo
    speed: float
    duration_s: float | None
    window: Window | None
    bus: Binding
    """The trial's address. If its port is fixed, the publishers' follow it."""

    @property
    def real_time(self) -> bool:
        """Whether the trial cannot wait for a slow stage."""
        return isinstance(self.origin, Sensors) or self.speed == 1


class Loaded(_Control, frozen=True):
    """From a child: it is ready, and publishes on these ports."""

    ports: Ports | None


class Connect(_Control, frozen=True):
    """To a source of real sensors, once all have loaded. It is `Loaded` again when one of them streams."""

    origin_s: float
    """The trial's time zero by `time.perf_counter`, which all processes share."""


class Refused(_Control, frozen=True):
    """From that source: every sensor has failed, for the reasons in this `InputError`."""

    where: str
    cause: str
    remedy: str


class Wiring(_Control, frozen=True):
    """To a child, once all have loaded: where to listen, whom to wait for, and where results go."""

    ports: dict[Role, Ports]
    viewers: tuple[str, ...]
    folder: str


class Stop(_Control, frozen=True):
    """To the source: end the trial now. From the window: the user has closed it."""


class Graded(_Control, frozen=True):
    """From a view to the source, which stamps the label with the trial's time and publishes it."""

    label: Label


class Announce(_Control, frozen=True):
    """To the source, which stamps the supervisor's notice with the trial's time and publishes it."""

    notice: Notice


class Lost(_Control, frozen=True):
    """A child has died, failed or hung. From itself or the recorder, and to the recorder."""

    role: Role
    cause: str


class Quit(_Control, frozen=True):
    """To a child: all that it sent has arrived, so it can go."""


Control = Job | Loaded | Connect | Refused | Wiring | Stop | Graded | Announce | Lost | Quit

_decode = msgspec.json.Decoder(Control).decode


class Pipe:
    """One end of the link between the supervisor and a child."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._lock = threading.Lock()

    def send(self, control: Control) -> None:
        """Send, unless the other end has gone: reading tells of that."""
        with self._lock, suppress(OSError):
            self._outgoing.write(msgspec.json.encode(control) + b"\n")
            self._outgoing.flush()

    def __iter__(self) -> Iterator[Control]:
        """Yield what the other end sends, until it has gone."""
        with self._incoming:
            yield from (_decode(line) for line in self._incoming if line.endswith(b"\n"))

    def close(self) -> None:
        with suppress(OSError):
            self._outgoing.close()
