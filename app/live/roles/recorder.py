"""The recorder's process: it writes the recording and the results, and sees when a stage falls silent."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from pathlib import Path

from gaitlive.live.child import ORPHAN_S, SupervisorLink, open_publisher
from gaitlive.live.control import DISK_FAILED, RECORDING_GAP, Job, Lost
from gaitlive.live.roles import PUBLISHERS, Role
from gaitlive.results import TRIAL_FILE, ResultsWriter
from gaitlive.stream.bus import Publisher, Subscriber
from gaitlive.stream.codec import Delivery, Packet
from gaitlive.stream.locks import shared_lock
from gaitlive.stream.messages import End, Entry, Flag, Label, Message, Notice, Tick
from gaitlive.stream.recording import FLUSH_S, RecordingWriter
from gaitlive.stream.trial_info import TrialInfo

MAX_BACKLOG_BYTES = 128 << 20
"""How much of the recording may wait in memory for the disk. Packets beyond that are dropped."""

_RESULTS = "The results"


_HUNG_S = 10.0
"""A stage that has work waiting and sends nothing for this long is given up."""

_GATHER_S, _BUSY = 0.02, 100
"""Waking for each message costs more than writing it. So after a small batch, the next is left to gather."""

_STAGES = PUBLISHERS[:-1]
_CONSEQUENCES = {
    "source": "The trial ends here",
    "engine": "The trial ends here, and analyze can work out the rest from trial.mcap",
    "models": "There are no grades or flags from here on, but analyze can work them out from trial.mcap",
    "stimulator": "Stimulation is off for the rest of the trial",
    "window": "The trial goes on without it",
}


class Storage:
    """The recording and the results. What the disk does not take waits in memory for the next `flush`.

    ``on_change`` is given a sentence for each of the two that cannot be written, whenever that changes, and
    again if the last attempt fails.
    """

    def __init__(self, folder: Path, info: TrialInfo, on_change: Callable[[list[str]], None]) -> None:
        self._on_change = on_change
        self._recording = RecordingWriter(folder / TRIAL_FILE, info)
        self._results = ResultsWriter(folder, info)
        self._failures: dict[str, str] = {}
        self.closing = False
        self.dropped = 0
        """The packets for which there was room neither on the disk nor in memory."""

    @property
    def dropping(self) -> bool:
        """Whether the memory for the recording is full too."""
        return self._recording.backlog_bytes >= MAX_BACKLOG_BYTES

    def record(self, packet: Packet) -> None:
        if self.dropping:
            self.dropped += 1
        elif not self.closing:
            self._recording.add(packet)

    def tabulate(self, message: Message) -> None:
        self._results.add(message)

    def flush(self, until_s: float) -> None:
        """Write out the recording, and the results that were known by ``until_s``."""
        self._attempt(TRIAL_FILE, self._recording.flush)
        self._attempt(_RESULTS, lambda: self._flush_results(until_s))

    def close(self, end_s: float) -> None:
        """Make a last attempt. A file that fails now stays readable as far as it got."""
        self.closing = True
        self._attempt(TRIAL_FILE, self._recording.close)
        self._attempt(_RESULTS, lambda: self._results.close(end_s))
        if _RESULTS in self._failures:
            with suppress(OSError):
                self._results.abandon()

    def _flush_results(self, until_s: float) -> None:
        self._results.write_until(until_s)
        self._results.update_summary()

    def _attempt(self, what: str, write: Callable[[], None]) -> None:
        before = dict(self._failures)
        try:
            write()
        except OSError as error:
            self._failures[what] = f"{what} cannot be written ({error.strerror})."
        else:
            self._failures.pop(what, None)
        if self._failures != before or (self.closing and what in self._failures):
            self._on_change(list(self._failures.values()))


def run(job: Job, link: SupervisorLink) -> None:
    publisher = open_publisher(job)
    wiring = link.join(publisher)
    folder = Path(wiring.folder)
    with shared_lock(folder):  # This process may outlive the command, and its lock.
        recorder = _Recorder(link, publisher, folder, job.info)
        publisher.wait_for(wiring.viewers)
        senders = [ports.lossless for role, ports in wiring.ports.items() if role != "recorder"]
        recorder.record(Subscriber("recorder", senders))
    publisher.send(End(recorder.time_s))  # The views' sign that the files are whole.


@dataclass
class _Stage:
    reached_s: float = -inf
    """Its last tick. Infinite once it has ended or is lost."""
    silent_s: float = 0.0


class _Recorder:
    def __init__(self, link: SupervisorLink, publisher: Publisher, folder: Path, info: TrialInfo) -> None:
        self._link, self._publisher = link, publisher
        self._storage = Storage(folder, info, self._on_disk_change)
        self._missed = 0
        self._stages: dict[str, _Stage] = {role: _Stage() for role in _STAGES}
        self._flags: dict[tuple[str, str | None], Flag] = {}
        self._orphaned_s = 0.0
        self.time_s = 0.0

    def record(self, subscriber: Subscriber) -> None:
        """Write everything until each stage has ended or is lost."""
        flush_at_s = time.monotonic() + FLUSH_S
        try:
            while self._reached_s() < inf and self._orphaned_s < ORPHAN_S / 2:
                deliveries = list(subscriber.receive(max(0.0, flush_at_s - time.monotonic())))
                for delivery in deliveries:
                    self._process(delivery)
                if 0 < len(deliveries) < _BUSY:
                    time.sleep(_GATHER_S)
                if time.monotonic() >= flush_at_s:
                    flush_at_s = time.monotonic() + FLUSH_S
                    self._storage.flush(self._reached_s())
                    self._publisher.send(Tick(self.time_s))  # The supervisor's sign that it is not stuck.
                    self._report_gaps(subscriber.dropped)
                    self._watch()
            self._storage.flush(self._reached_s())
            self._report_gaps(subscriber.dropped)
        finally:
            self._storage.close(self.time_s)

    def _on_disk_change(self, failures: list[str]) -> None:
        if not failures:
            text = "The disk was full or failing for a while. What waited in memory has now been saved."
            self._announce(Notice(self.time_s, None, "warning", DISK_FAILED, text))
        elif self._storage.closing:
            text = f"{' '.join(failures)} What was waiting for the disk is lost."
            self._announce(Notice(self.time_s, None, "error", DISK_FAILED, text))
        else:
            text = (
                f"{' '.join(failures)} Detection goes on, and what is NOT yet saved waits in memory. "
                "Free some space before you end the trial."
            )
            # Not for the summary, where an error would outlast the recovery.
            self._storage.record(self._publisher.send(Notice(self.time_s, None, "error", DISK_FAILED, text)))

    def _report_gaps(self, missed_on_the_bus: int) -> None:
        # While the disk is full the count keeps growing, so it is given once there is room again.
        missed = missed_on_the_bus + self._storage.dropped
        if missed > self._missed and not self._storage.dropping:
            self._missed = missed
            text = (
                f"The recorder was held up for longer than its buffer lasts, and {missed} messages are "
                "missing from the recording. Record to a faster disk, with room."
            )
            self._announce(Notice(self.time_s, None, "error", RECORDING_GAP, text))

    def _reached_s(self) -> float:
        return min(stage.reached_s for stage in self._stages.values())

    def _process(self, delivery: Delivery) -> None:
        # The stimulator is no stage: nothing waits for it.
        message, stage = delivery.message, self._stages.get(delivery.sender) or _Stage()
        self._storage.record(delivery.packet)
        stage.silent_s = 0.0
        if stage.reached_s == inf:
            return
        if delivery.sender == "source" or not isinstance(message, Label | Entry):  # The engine repeats these.
            self._storage.tabulate(message)
        if isinstance(message, Tick | End):
            stage.reached_s = inf if isinstance(message, End) else message.time_s
            if delivery.sender == "source":
                self.time_s = message.time_s
        elif isinstance(message, Flag):
            self._flags[message.flag, message.side] = message

    def _watch(self) -> None:
        # Time is counted in rounds, so that a machine waking from sleep does not look like a hang.
        self._orphaned_s += FLUSH_S * self._link.orphaned.is_set()
        for upstream, role in pairwise(_STAGES):
            stage = self._stages[role]
            if stage.reached_s < self._stages[upstream].reached_s and not self._held_up(role):
                stage.silent_s += FLUSH_S
                if stage.silent_s >= _HUNG_S:
                    self._link.send(Lost(role, f"It gave no answer for {_HUNG_S:g} s."))
                    stage.silent_s = 0.0
        while isinstance(lost := self._link.receive(), Lost):
            self._handle_loss(lost)

    def _held_up(self, role: Role) -> bool:
        """Whether the stage may only be waiting for the models to take its output."""
        return role == "engine" and self._stages["models"].reached_s < self._stages["engine"].reached_s

    def _handle_loss(self, lost: Lost) -> None:
        text = f"The {lost.role} process was lost. {lost.cause} {_CONSEQUENCES[lost.role]}."
        fatal = lost.role in ("source", "engine")
        self._announce(Notice(self.time_s, None, "error" if fatal else "warning", f"{lost.role}_lost", text))
        if lost.role not in _STAGES:
            return
        for role in _STAGES[_STAGES.index(lost.role) :]:
            self._stages[role].reached_s = inf
        # No flag may stay standing when nothing can update it.
        while self._flags:
            _, flag = self._flags.popitem()
            reason = f"The {lost.role} process was lost."
            self._announce(Flag(max(self.time_s, flag.time_s), flag.flag, flag.side, "unknown", reason))

    def _announce(self, message: Message) -> None:
        self._storage.record(self._publisher.send(message))
        self._storage.tabulate(message)
