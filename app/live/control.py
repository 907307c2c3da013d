"""What the supervisor and its children tell each other, as lines of JSON on the children's pipes.

The pipes are private, so nothing on the bus can steer a trial. Their closing tells of a death at once.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import msgspec

from gaitlive.live.roles import Role
from gaitlive.pipeline.origins import Origin, Sensors, Simulation
from gaitlive.stream.access import Binding
from gaitlive.stream.bus import Ports
from gaitlive.stream.messages import Entry, Label, Notice
from gaitlive.stream.text import decode_with_paths, encode_with_paths
from gaitlive.stream.trial_info import TrialInfo

DISK_FAILED, RECORDING_GAP = "disk_failed", "recording_gap"
"""The codes of the recorder's notices that the supervisor acts on."""

MAX_GAP_S = 5.0
"""A longer gap in a recording is played as this long."""


class _Control(msgspec.Struct, frozen=True, tag=True):
    pass


class WindowOptions(msgspec.Struct, frozen=True):
    """How the window is to be shown."""

    offscreen: bool
    stay_open: bool
    screenshot: str | None
    has_only_stop_key: bool = False
    """Whether its loss disarms."""


class Job(_Control, frozen=True):
    """To a child, first: the trial that it is to load for."""

    role: Role
    origin: Origin
    info: TrialInfo
    speed: float
    duration_s: float | None
    window: WindowOptions | None
    bus: Binding
    """The trial's address. If its port is fixed, the publishers' follow it."""

    @property
    def real_time(self) -> bool:
        """Whether the trial cannot wait for a slow stage."""
        return isinstance(self.origin, Sensors) or self.speed == 1

    @property
    def armable(self) -> Role | None:
        """The process that can be armed, if there is one."""
        if isinstance(self.origin, Sensors) and self.origin.stimulators:
            return "stimulator"
        return "source" if isinstance(self.origin, Simulation) and self.origin.responds else None

    @property
    def playable(self) -> bool:
        """Whether the window may hold the source or hurry it."""
        return not (isinstance(self.origin, Sensors) or self.armable)


class Loaded(_Control, frozen=True):
    """From a child: it is ready, and publishes on these ports."""

    ports: Ports | None
    trigger_port: int | None = None
    """Its port for the trigger channel from the engine to the stimulator."""


class Connect(_Control, frozen=True):
    """To those with devices, once all have loaded. They are `Loaded` again when the devices are at work."""

    origin_s: float
    """The trial's time zero by `time.perf_counter`, which all processes share."""


class Refused(_Control, frozen=True):
    """From those: every sensor has failed, or a stimulator, for the reasons in this `InputError`."""

    where: str
    cause: str
    remedy: str


class Wiring(_Control, frozen=True):
    """To a child, once all have loaded: where to listen, whom to wait for, and where results go."""

    ports: dict[Role, Ports]
    viewers: tuple[str, ...]
    folder: str
    trigger_ports: dict[Role, int] = {}


class Stop(_Control, frozen=True):
    """To a child: the trial ends now. From the window: the user has closed it."""


class Finish(_Control, frozen=True):
    """From the window: end the trial now, and leave the window open on its results."""


class Pace(_Control, frozen=True):
    """From the window to the source: go on at this speed, and wait once ``until_s`` has been sent."""

    speed: float
    until_s: float | None = None


class Length(_Control, frozen=True):
    """From the source to the window: the time at which the trial will end."""

    end_s: float


class Entered(_Control, frozen=True):
    """From a view to the source, which stamps it with the trial's time and publishes it.

    The stimulator is told of a pause too.
    """

    message: Label | Entry


class Announce(_Control, frozen=True):
    """To the source, which stamps the supervisor's notice with the trial's time and publishes it."""

    notice: Notice


class Arm(_Control, frozen=True):
    """From a view to the stimulator. ``at_s``, by `time.perf_counter`, keeps a late one from being heeded."""

    at_s: float


class Disarm(_Control, frozen=True):
    """To the stimulator, from a view or for the lack of one."""

    reason: str = "The stop key was pressed."


class Beat(_Control, frozen=True):
    """To the stimulator, and back: a sign of life, given at ``at_s`` by `time.perf_counter`."""

    at_s: float


def switch(armed: bool) -> Arm | Disarm:
    return Arm(time.perf_counter()) if armed else Disarm()


class Lost(_Control, frozen=True):
    """A child has died, failed or hung. From itself or the recorder, and to the recorder."""

    role: Role
    cause: str


class Quit(_Control, frozen=True):
    """To a child: all that it sent has arrived, so it can go."""


Control = (Job | Loaded | Connect | Refused | Wiring | Stop | Finish | Lost | Quit) | (
    Pace | Length | Entered | Announce | Arm | Disarm | Beat
)

_DECODER = msgspec.json.Decoder(Control)


class Pipe:
    """One end of the link between the supervisor and a child."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._lock = threading.Lock()

    def send(self, control: Control) -> None:
        """Send, unless the other end has gone: reading tells of that."""
        with self._lock, suppress(OSError):
            self._outgoing.write(encode_with_paths(control) + b"\n")
            self._outgoing.flush()

    def __iter__(self) -> Iterator[Control]:
        """Yield what the other end sends, until it has gone."""
        with self._incoming:
            yield from (decode_with_paths(line, _DECODER) for line in self._incoming if line.endswith(b"\n"))

    def close(self) -> None:
        with suppress(OSError):
            self._outgoing.close()
