"""The folder of results: what is in it, a place for the next trial, and reports."""

import os
import re
import tempfile
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import msgspec

from gaitlive.domain.person import person_key
from gaitlive.gui.start.parts import Result, StatusNote
from gaitlive.report.opening import open_report
from gaitlive.results.folder import SUMMARY_FILE, fresh_folder
from gaitlive.start.demos import trial_title
from gaitlive.start.home import Preferences
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant

REPLAY = "replay"
"""How the name of a replay's folder begins."""

_MAX_WORD_LENGTH = 40


class _Summary(msgspec.Struct):
    name: str
    stride_count: int
    participant: Participant = Participant()
    simulated: bool = False
    recorded_at: datetime | None = None


class ResultsArchive:
    """The folder of results: lists earlier trials, makes a folder for the next, and opens reports."""

    def __init__(self, home: Preferences, workers: Executor) -> None:
        self._home, self._workers = home, workers
        self._reports: list[Future[str]] = []
        self.results: list[Result] = []
        self.look_again()

    @property
    def folder(self) -> Path:
        return self._home.results_folder

    def look_again(self) -> None:
        self._listing: Future[list[Result]] | None = self._workers.submit(_results_in, self.folder)

    def poll(self) -> StatusNote | None:
        if self._listing and self._listing.done():
            listing, self._listing = self._listing, None
            self.results = listing.result()
        return (
            StatusNote(self._reports.pop(0).result()) if self._reports and self._reports[0].done() else None
        )

    def move_to(self, folder: Path) -> None:
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise _unusable(folder, error) from None
        self._home.keep_results_in(folder.absolute())
        self.look_again()

    def new_folder(self, *words: str) -> Path:
        """Make a folder that nothing has used, named after these words and the time."""
        safe = (re.sub(r"[^\w-]+", "_", word)[:_MAX_WORD_LENGTH].strip("_-") for word in words)
        try:
            return fresh_folder(self.folder, "-".join(filter(None, safe)))
        except OSError as error:
            raise _unusable(self.folder, error) from None

    def report(self, folders: Sequence[Path]) -> None:
        self._reports.append(self._workers.submit(open_report, folders))

    def report_progress(self, result: Result) -> None:
        if not result.participant.id:
            cause = "this trial has no participant's ID to find the others by"
            raise InputError(result.folder.name, cause, "Select the trials with Ctrl, and press Report.")
        # A replay has the time of the trial that it repeats, which comes last and so takes its place.
        ordered = sorted(self.results, key=lambda each: not each.folder.name.startswith(REPLAY))
        visits = {each.time: each.folder for each in ordered if _person(each) == _person(result)}
        self.report([visits[time] for time in sorted(visits)])


def _person(result: Result) -> tuple[str, bool]:
    return person_key(result.participant.id or ""), result.simulated


def _unusable(folder: Path, error: OSError) -> InputError:
    return InputError(folder, f"results cannot be saved here ({error.strerror})", "Choose another folder.")


def _results_in(folder: Path) -> list[Result]:
    """Folders that hold no readable results are passed over."""
    results = []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError, ValueError, msgspec.DecodeError):
                results.append(_read_result(Path(entry.path)))
    return sorted(results, key=lambda result: (result.time, result.folder), reverse=True)


def _read_result(folder: Path) -> Result:
    file = folder / SUMMARY_FILE
    summary = msgspec.json.decode(file.read_bytes(), type=_Summary)
    time = (summary.recorded_at or datetime.fromtimestamp(file.stat().st_mtime)).astimezone()
    kind = " (simulated)" if summary.simulated else " (replay)" if folder.name.startswith(REPLAY) else ""
    title = trial_title(summary.name, simulated=summary.simulated) + kind
    return Result(folder, time, summary.participant, title, summary.stride_count, summary.simulated)
