"""The recorder's process: it writes the recording and the results, and sees when a stage falls silent."""

import time
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from pathlib import Path

from gaitlive.live.child import ORPHAN_S, Link, open_publisher
from gaitlive.live.control import DISK_FAILED, RECORDING_GAP, Job, Lost
from gaitlive.live.roles import PUBLISHERS, Role
from gaitlive.live.storage import Storage
from gaitlive.stream.bus import Publisher, Subscriber
from gaitlive.stream.codec import Delivery
from gaitlive.stream.locks import shared_lock
from gaitlive.stream.messages import End, Entry, Flag, Label, Message, Notice, Tick
from gaitlive.stream.recording import FLUSH_S
from gaitlive.stream.trial_info import TrialInfo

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


def run(job: Job, link: Link) -> None:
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
    def __init__(self, link: Link, publisher: Publisher, folder: Path, info: TrialInfo) -> None:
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
                    self._take(delivery)
                if 0 < len(deliveries) < _BUSY:
                    time.sleep(_GATHER_S)
                if time.monotonic() >= flush_at_s:
                    flush_at_s = time.monotonic() + FLUSH_S
                    self._storage.flush(self._reached_s())
                    self._publisher.send(Tick(self.time_s))  # The supervisor's sign that it is not stuck.
                    self._own_up(subscriber.dropped)
                    self._watch()
            self._storage.flush(self._reached_s())
            self._own_up(subscriber.dropped)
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

    def _own_up(self, missed_on_the_bus: int) -> None:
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

    def _take(self, delivery: Delivery) -> None:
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
            self._give_up(lost)

    def _held_up(self, role: Role) -> bool:
        """Whether the stage may only be waiting for the models to take its output."""
        return role == "engine" and self._stages["models"].reached_s < self._stages["engine"].reached_s

    def _give_up(self, lost: Lost) -> None:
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
