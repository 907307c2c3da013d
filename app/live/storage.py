"""A live trial's files, whose failure must not end the trial."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gaitlive.results import TRIAL_FILE, ResultsWriter
from gaitlive.stream.codec import Packet
from gaitlive.stream.messages import Message
from gaitlive.stream.recording import RecordingWriter
from gaitlive.stream.trial_info import TrialInfo

MAX_BACKLOG_BYTES = 128 << 20
"""How much of the recording may wait in memory for the disk. Packets beyond that are dropped."""

_RESULTS = "The results"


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
