"""The supervisor, which starts a trial's processes, monitors them and ends them all."""

import logging
import math
import platform
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Self

from gaitlive.domain.pauses import PAUSED
from gaitlive.live.child import BUFFER_LENGTH
from gaitlive.live.control import (
    DISK_FAILED,
    RECORDING_GAP,
    Announce,
    Arm,
    Beat,
    Connect,
    Control,
    Disarm,
    Entered,
    Finish,
    Job,
    Length,
    Loaded,
    Lost,
    Pace,
    Pipe,
    Quit,
    Refused,
    Stop,
    Wiring,
    switch,
)
from gaitlive.live.discovery import RunningTrial, TrialListing
from gaitlive.live.feed import Feed
from gaitlive.live.interlock import Interlock
from gaitlive.live.pool import WorkerPool
from gaitlive.live.roles import Role
from gaitlive.runtime.logs import TrialLogHandler
from gaitlive.runtime.stopping import StopRequest
from gaitlive.stream.access import Binding
from gaitlive.stream.bus import Ports
from gaitlive.stream.control_server import CONTROL_SERVER, ControlServer
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Label, Message, Notice, Trigger
from gaitlive.stream.trial_info import TrialInfo

_BEFORE_ANY_TIME_S = -sys.float_info.max
"""JSON has no infinity."""


_STUCK_S = 5.0
"""A recorder that is silent for this long is announced."""


_STOP_S = 30.0
_QUIT_S = 1.0
_SOURCE_QUIT_S = 3.0
"""It may have devices to stop."""


class ChildProcess:
    """A child's process and pipe. ``report`` is called on a thread with its messages, and with its death."""

    def __init__(
        self, process: subprocess.Popen[bytes], job: Job, report: Callable[[Role, Control], None]
    ) -> None:
        self._process = process
        assert self._process.stdin
        assert self._process.stdout
        self.pid = self._process.pid
        self.pipe = Pipe(self._process.stdout, self._process.stdin)
        self.pipe.send(job)
        threading.Thread(target=self._listen, args=(job.role, report), daemon=True).start()

    def _listen(self, role: Role, report: Callable[[Role, Control], None]) -> None:
        for control in self.pipe:
            report(role, control)
        code = self._process.wait()
        how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
        report(role, Lost(role, f"It {how}."))

    def end(self, grace_s: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        self._process.kill()
        self._process.wait()
        self.pipe.close()


class SourceHold:
    """Pauses a replay from the terminal, as a `gaitlive.gui.Hold`. ``pace`` instructs the source."""

    def __init__(self, speed: float, pace: Callable[[Pace], None]) -> None:
        self._speed, self._pace = speed, pace
        self.paused = False

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._pace(Pace(self._speed, _BEFORE_ANY_TIME_S if paused else None))


class RecorderWatchdog:
    """Detects a recorder that is stuck or losing samples.

    ``alarm`` is called at once with the notice. ``announce`` publishes what the recorder itself cannot.
    """

    def __init__(self, alarm: Callable[[Notice], None], announce: Callable[[Notice], None]) -> None:
        self._alarm, self._announce = alarm, announce
        self._beats, self._silent_s = 0, 0.0
        self.disk_failed = False
        """Whether something could not be written at the latest attempt."""

    def process(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Notice) and message.code in (DISK_FAILED, RECORDING_GAP):
                if message.code == DISK_FAILED:
                    self.disk_failed = message.level == "error"
                self._alarm(message)

    def count(self, beats: int, passed_s: float) -> None:
        """Take the number of the recorder's signs of life, ``passed_s`` after the last call."""
        was_stuck = self._silent_s > _STUCK_S
        self._silent_s = self._silent_s + passed_s if beats == self._beats else 0.0
        self._beats = beats
        if was_stuck and not self._silent_s:
            text = "The recorder was held up, and is writing again."
            self._announce(Notice(0.0, None, "info", "recorder_stuck", text))
        elif not was_stuck and self._silent_s > _STUCK_S:
            text = (
                f"The recorder has written nothing for {_STUCK_S:g} s. Detection goes on. Up to "
                f"{BUFFER_LENGTH:,} messages wait in memory, and any more will be lost. Check the disk."
            )
            notice = Notice(0.0, None, "warning", "recorder_stuck", text)
            self._announce(notice)
            self._alarm(notice)


def _versions() -> str:
    from importlib.metadata import PackageNotFoundError, version

    found = [f"Python {platform.python_version()}"]
    for name in ("gaitlive", "bleak", "pyserial", "pyzmq", "numba"):
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    return ", ".join(found)


class Supervisor:
    """The processes of one trial. `start` them, `begin` once `loaded`, `poll` until `over`, and `close`.

    ``alarm`` is told at once when samples are not being saved.
    """

    def __init__(
        self,
        info: TrialInfo,
        bus: Binding,
        stop: StopRequest,
        alarm: Callable[[Notice], None],
        takes_entries: bool,
    ) -> None:
        self._name, self._stop = info.name, stop
        self._server = ControlServer(bus, info, self.send if takes_entries else None)
        # A logger outside the hierarchy, since this process may be a user's script, or run several trials.
        self._log, self._log_handler = logging.Logger(__name__), TrialLogHandler("supervisor")
        self._log.addHandler(self._log_handler)
        self.address = self._server.endpoint.address
        """Where to reach the trial from this machine."""
        self._listing = TrialListing(RunningTrial(info.name, self.address))
        self._real_time = self._window_has_only_stop_key = False
        self.hold: SourceHold | None = None
        self.armable: Role | None = None
        self._interlock = Interlock(
            partial(self._send_to, "stimulator"),
            stop,
            lambda cause: self._report("stimulator", Lost("stimulator", cause)),
        )
        self.recorder = RecorderWatchdog(alarm, lambda notice: self._send_to("source", Announce(notice)))
        self._reports: queue.SimpleQueue[tuple[Role, Control]] = queue.SimpleQueue()
        self._children: dict[Role, ChildProcess] = {}
        self._loading: set[Role] = set()
        self._ports: dict[Role, Ports] = {}
        self._trigger_ports: dict[Role, int] = {}
        self._feed: Feed | None = None
        self._stopping_s: float | None = None
        self._polled_at_s = 0.0
        self._begun = False
        self.failed = False
        """Whether `poll` has raised, because the trial cannot be brought to its end."""
        self.finishing = False
        """Whether the user has stopped the trial from the window, which is to stay open."""
        self.window_open = False
        self.window_failure: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if error:
            expected = isinstance(error, InputError | KeyboardInterrupt)
            self._log.error("The trial failed: %r", error, exc_info=None if expected else error)
        self.close()

    @property
    def over(self) -> bool:
        """Whether the results are whole, and `poll` has given out the ``End``."""
        return self._feed is not None and self._feed.over

    def start(self, jobs: Sequence[Job], pool: WorkerPool) -> None:
        """Give out the jobs, for which the children then load what they need."""
        for job in jobs:
            self._children[job.role] = ChildProcess(pool.take(job.role), job, self._report)
            self._loading.add(job.role)
            self._real_time, self.armable = job.real_time, job.armable
            self.hold = SourceHold(job.speed, partial(self._send_to, "source")) if job.playable else None
            self._window_has_only_stop_key = bool(job.window and job.window.has_only_stop_key)
        self._log.info("%s, on %s %s", _versions(), platform.system(), platform.release())

    def loaded(self, within_s: float) -> bool:
        """Wait for the children to be ready. A request to stop raises KeyboardInterrupt."""
        deadline_s = time.monotonic() + within_s
        while self._loading and time.monotonic() < deadline_s:
            if self._stop.made:
                raise KeyboardInterrupt
            with suppress(queue.Empty):
                role, report = self._reports.get(timeout=0.1)
                if isinstance(report, Lost):
                    raise self._failure(report)
                if isinstance(report, Refused):
                    raise InputError(report.where, report.cause, report.remedy)
                if isinstance(report, Loaded):
                    self._log.debug("%s is ready", role)
                    self._loading.remove(role)
                    self._ports |= {role: report.ports} if report.ports else {}
                    self._trigger_ports |= {role: report.trigger_port} if report.trigger_port else {}
        return not self._loading

    def connect(self, origin_s: float) -> None:
        """Wait until a sensor streams and every stimulator is ready. If that fails, this raises."""
        for role in self._children.keys() & {"source", "stimulator"}:
            self._send_to(role, Connect(origin_s))
            self._loading.add(role)
        self.loaded(math.inf)

    def begin(self, folder: Path) -> None:
        """Connect the children, which starts the trial."""
        self._log_handler.open(folder.resolve())
        self.window_open = "window" in self._children
        viewers = ("supervisor", CONTROL_SERVER, *["window"] * self.window_open)
        wiring = Wiring(self._ports, viewers, str(folder.resolve()), self._trigger_ports)
        self._feed = Feed("supervisor", wiring)
        for child in self._children.values():
            child.pipe.send(wiring)
        # Only now, since an entry may be waiting there, and a child takes nothing before its wiring.
        self._server.start({role: ports.live for role, ports in self._ports.items()}, self._listing.refresh)
        if "stimulator" in self._children:
            self._interlock.start()

    def poll(self) -> list[Message]:
        """See to the children, and return the messages that have arrived. This never waits."""
        assert self._feed
        self._interlock.attend()
        messages = self._feed.poll()
        if messages and not self._begun:
            self._begun = True
            self._log.info("The first message has come from the trial at %s", self.address)
        for message in messages:
            if isinstance(message, Notice):
                level = logging.getLevelNamesMapping()[message.level.upper()]
                self._log.log(level, "%s at %.2f s: %s", message.code, message.time_s, message.text)
        while not self._reports.empty():
            self._handle(self._reports.get()[1])
        self.recorder.process(messages)
        # Time is counted in polls, so that a machine waking from sleep does not look like a hang.
        now_s = time.monotonic()
        passed_s, self._polled_at_s = min(now_s - self._polled_at_s, 1.0), now_s
        if self._begun and self._real_time and not self._feed.recorded:
            self.recorder.count(self._feed.recorder_beats, passed_s)
        if (self._stop.made or self.finishing) and not self._feed.recorded:
            self._request_stop(passed_s)
        return messages

    def current_state(self) -> tuple[float | None, list[Message]]:
        """When the trial began and its present state, for a view that begins late."""
        return self._server.start_s, [
            each.message for each in self._server.cache if not isinstance(each.message, Trigger | End)
        ]

    def send(self, message: Label | Entry) -> None:
        """Pass on what the user entered. Any thread may call this."""
        if isinstance(message, Entry) and message.name == PAUSED:
            self._send_to("stimulator", Entered(message))
        self._send_to("source", Entered(message))

    def switch(self, armed: bool) -> None:
        """Pass on the user's wish to arm or to stop."""
        self._report("window", switch(armed))

    def close(self) -> None:
        """End every child."""
        self._interlock.close()
        for child in self._children.values():
            child.pipe.send(Quit())
        told_s = time.monotonic()
        for role, child in self._children.items():
            grace_s = _SOURCE_QUIT_S if role == "source" else _QUIT_S
            child.end(max(0.0, told_s + grace_s - time.monotonic()))
        if self._feed:
            self._feed.close()
        self._server.close()
        self._listing.remove()
        self._log.info("Every process has ended")
        self._log_handler.close()

    def _send_to(self, role: Role, control: Control) -> None:
        if child := self._children.get(role):
            child.pipe.send(control)

    def _report(self, role: Role, report: Control) -> None:
        """Any thread may call this. What concerns stimulation does not wait for the main one."""
        if isinstance(report, Beat):
            self._interlock.answered()
        elif isinstance(report, Arm | Disarm) and self.armable:
            self._send_to(self.armable, report)
            self._log.info("The user asked to %s", "arm" if isinstance(report, Arm) else "disarm")
        elif isinstance(report, Entered):
            self.send(report.message)
        elif isinstance(report, Pace | Length):
            self._send_to("source" if isinstance(report, Pace) else "window", report)
        elif isinstance(report, Finish):
            self._interlock.close()
            self._send_to("stimulator", Stop())
            self.finishing = True
        else:
            if role == "window" and isinstance(report, Lost) and self._window_has_only_stop_key:
                self._send_to("stimulator", Disarm("The window was lost, and with it the stop key."))
            self._reports.put((role, report))

    def _handle(self, report: Control) -> None:
        if isinstance(report, Stop):
            self.window_open = False
            self._stop.make()
        elif isinstance(report, Lost) and report.role in self._children:
            self._children.pop(report.role).end(0)
            self._log.error("%s was lost: %s", report.role, report.cause)
            self._handle_loss(report)

    def _handle_loss(self, lost: Lost) -> None:
        assert self._feed
        if lost.role == "window":
            self.window_open, self.window_failure = False, lost.cause
            if self.hold:
                self.hold.pause(False)  # The window may have been holding the replay.
        if self._feed.recorded:
            return
        # Before the first message, the others may be waiting for the lost one to subscribe.
        if lost.role == "recorder" or not self._begun:
            raise self._failure(lost)
        self._send_to("recorder", lost)
        if lost.role == "engine":
            self._stop.make()

    def _request_stop(self, passed_s: float) -> None:
        if self._stopping_s is None:
            self._stopping_s = 0.0
            self._send_to("source", Stop())
            self._send_to("window", Stop())
            self._log.info("The trial was asked to stop")
        else:
            self._stopping_s += passed_s
        if self._stopping_s > _STOP_S:
            self.failed = True
            cause = f"the trial did not end within {_STOP_S:g} s of being stopped"
            raise InputError(self._name, cause, "Run analyze on its trial.mcap to get whole results.")

    def _failure(self, lost: Lost) -> InputError:
        self.failed = True
        rescue = " What reached trial.mcap can still be analysed." if self._begun else ""
        return InputError(self._name, f"the {lost.role} process was lost", lost.cause + rescue)
