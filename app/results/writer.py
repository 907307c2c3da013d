"""The one writer of results, for live trials and for ``analyze``."""

from collections import Counter
from contextlib import ExitStack, suppress
from io import StringIO, TextIOWrapper
from math import inf
from pathlib import Path
from typing import Any, TextIO

import msgspec
from msgspec.structs import asdict

from gaitlive.domain.strides import StrideContext, StrideSelector, withdrawn_site
from gaitlive.domain.targets import STEERING
from gaitlive.results.folder import SUMMARY_FILE
from gaitlive.results.reader import MemoryResults, Results
from gaitlive.results.tables import TABLES, curve_rows, normalised_rows, row
from gaitlive.results.withdrawal import withdraw_strides
from gaitlive.setup.blocks import read_triggers
from gaitlive.stream.atomic import replacing
from gaitlive.stream.backlog_file import BacklogFile
from gaitlive.stream.codec import plain
from gaitlive.stream.entries import CONDITION
from gaitlive.stream.messages import (
    FORMAT_VERSION,
    Activity,
    Bout,
    Entry,
    Event,
    Feedback,
    Flag,
    Grade,
    Incident,
    Label,
    LinkState,
    Message,
    Normalised,
    Notice,
    Stride,
    Summary,
    Trigger,
    Turn,
)
from gaitlive.stream.sites import KINDS, SIDES, kind_of
from gaitlive.stream.timeline import Timeline
from gaitlive.stream.trial_info import TrialInfo

_NOTICES_KEPT = 100
"""Of each code at each site. More are only counted, so that memory stays flat."""

_MAX_ROW_BYTES = 1 << 16

_PLAIN_TABLES: dict[type[Message], str] = {
    Event: "events",
    Bout: "bouts",
    Entry: "entries",
    Turn: "turns",
    Feedback: "feedback",
    Flag: "flags",
    Trigger: "triggers",
}
_ORDERED = (*_PLAIN_TABLES, Stride, Normalised, Notice, Label, Activity, Incident)


class ResultsWriter:
    """Writes the tables as a trial goes, in `Timeline` order, and ``summary.json`` on request.

    Without a folder, they are kept in memory.
    """

    def __init__(self, folder: Path | None, info: TrialInfo) -> None:
        self._folder, self._info = folder, info
        self._timeline, self._context, self._selector = (
            Timeline(),
            StrideContext(),
            StrideSelector(info.sites),
        )
        self._withdrawn: dict[str, int] = {}
        """For each faulty sensor, how many rows ``strides.csv`` had when it was last named."""
        self._grades: dict[tuple[str, float], Grade] = {}
        self._summaries: dict[str, Any] = {}
        self._notices: list[Notice] = []
        self._notice_counts: Counter[tuple[str, str | None]] = Counter()
        self._strides: Counter[tuple[str, str]] = Counter()
        self._entered_grades: dict[str, str | None] = {}
        self._entries: dict[str, float | str | None] = {}
        self._channels: dict[int, str] = {}
        self._summary_due = False
        self._complete = False
        self._texts = {} if folder else {table: StringIO(newline="") for table in TABLES}
        self._files: dict[str, TextIO] = dict(self._texts)
        with ExitStack() as stack:
            for table in TABLES if folder else ():
                file = BacklogFile(self._path(f"{table}.csv"))
                self._files[table] = stack.enter_context(TextIOWrapper(file, "utf-8", newline=""))
            self._open = stack.pop_all()
        for table, columns in TABLES.items():
            self._files[table].write(row(columns))

    def add(self, message: Message) -> None:
        """Take a message from any sender. Those that are not part of the results are ignored."""
        if type(message) in _ORDERED:
            self._timeline.add(message)
        elif isinstance(message, Grade):
            self._grades[message.site, message.initial_contact_s] = message
        elif isinstance(message, Summary):
            self._summaries[message.key] = message.content
            self._summary_due = True
        elif isinstance(message, LinkState):
            figures = asdict(message)
            del figures["time_s"]
            self._summaries.setdefault("links", {})[figures.pop("site")] = figures

    def write_until(self, time_s: float) -> None:
        """Write what was known by ``time_s``. Every sender must have got that far.

        After an `OSError` nothing is lost: the rows wait in memory for the next call.
        """
        for message in map(self._context.mark, self._timeline.release(time_s)):
            counted = self._selector.select(message)
            if isinstance(message, Stride):
                self._write_stride(message, counted)
            elif isinstance(message, Notice):
                self._keep_notice(message)
                if (site := withdrawn_site(message)) and self._strides:
                    self._withdrawn[site] = self._strides.total()
            elif isinstance(message, Incident):
                cells = message.happened_at_s, message.time_s, message.kind, message.site
                self._files["incidents"].write(row(cells))
            elif isinstance(message, Label):
                self._entered_grades[message.side] = message.level
            elif isinstance(message, Normalised):
                self._files["normalised"].write(normalised_rows(message))
            elif isinstance(message, Trigger) and self._repeats_off(message):
                continue
            elif not isinstance(message, Activity):
                if isinstance(message, Entry) and not message.name.startswith(STEERING):
                    self._entries[message.name] = message.value
                table = _PLAIN_TABLES[type(message)]
                self._files[table].write(row([getattr(message, column) for column in TABLES[table]]))
        for file in self._files.values():
            file.flush()

    def _repeats_off(self, trigger: Trigger) -> bool:
        """Return whether a channel that is off is switched off again, as by its own rule after a fall."""
        before, self._channels[trigger.channel] = self._channels.get(trigger.channel), trigger.state
        return before == trigger.state == "off"

    def update_summary(self) -> None:
        """Write the summary so far, if an assessment has a new result."""
        if self._summary_due:
            with suppress(PermissionError):  # On Windows, someone is reading it.
                self._write_summary()

    def close(self, end_s: float) -> None:
        """Write the rest of a trial whose last sample came at ``end_s``."""
        with self._open:
            self.write_until(inf)
        if self._withdrawn and self._folder:
            path = self._folder / "strides.csv"
            with replacing(path) as new, path.open(encoding="utf-8", newline="") as old:
                new.writelines(map(str.encode, withdraw_strides(old, self._withdrawn)))
        explained = any(notice.code == "no_walking" or notice.level == "error" for notice in self._notices)
        swayed = self._summaries.get("posturography", {}).get("trials")
        if not (self._strides or explained or swayed):
            text = (
                "No strides were found, so the tables are empty. That needs some walking, "
                "and a sensor on a foot, a shank or the lower back, or under the feet."
            )
            self._keep_notice(Notice(end_s, None, "warning", "no_walking", text))
        for rule in read_triggers(self._info.setup.get("trigger", [])):
            if (site := rule.site_among(self._info.sites)) not in self._info.sites:
                text = f"Channel {rule.channel} has no triggers, since there is no sensor at {site}."
                self._keep_notice(Notice(end_s, site, "warning", "trigger_without_sensor", text))
        self._complete = True
        if self._folder:
            self._write_summary()

    def results(self) -> Results:
        """Return the results as far as they have been written."""
        if self._folder:
            return Results(self._folder)
        tables = {table: text.getvalue() for table, text in self._texts.items()}
        if self._withdrawn:
            lines = StringIO(tables["strides"], newline="")
            tables["strides"] = "".join(withdraw_strides(lines, self._withdrawn))
        return MemoryResults(self._summary_json(), tables)

    def _path(self, name: str) -> Path:
        assert self._folder
        return self._folder / name

    def _write_summary(self) -> None:
        with replacing(self._path(SUMMARY_FILE), wait=self._complete) as file:
            file.write(self._summary_json())
        self._summary_due = False

    def _summary_json(self) -> bytes:
        summary = {
            "format_version": FORMAT_VERSION,
            "complete": self._complete,
            **asdict(self._info),
            "stride_count": self._stride_count(),
            "entries": {name: value for name, value in self._entries.items() if value is not None},
            "notices": [asdict(notice) for notice in self._notices],
            "notices_left_out": self._notice_counts.total() - len(self._notices),
            **dict(sorted(self._summaries.items())),
        }
        return msgspec.json.format(msgspec.json.encode(summary, enc_hook=plain)) + b"\n"

    def _stride_count(self) -> int:
        """Several sensors may have seen a stride, which is counted once."""
        if trial := self._summaries.get("statistics", {}).get("trial"):
            return int(trial["strides"])
        return sum(max(self._strides[side, kind] for kind in KINDS) for side in SIDES)

    def abandon(self) -> None:
        """After a write has failed, leave whole rows only, and no summary."""
        with suppress(OSError):
            self._open.close()
        with suppress(PermissionError):  # One that is held open says that it is not complete.
            self._path(SUMMARY_FILE).unlink(missing_ok=True)
        for table in TABLES:
            with self._path(f"{table}.csv").open("r+b") as file:
                start = file.seek(max(0, file.seek(0, 2) - _MAX_ROW_BYTES))
                file.truncate(start + file.read().rfind(b"\n") + 1)

    def _write_stride(self, stride: Stride, counted: bool) -> None:
        self._strides[stride.side, kind_of(stride.site)] += 1
        cells = asdict(stride)
        cells.update(
            counted=counted,
            entered_grade=self._entered_grades.get(stride.side),
            condition=self._entries.get(CONDITION),
        )
        if grade := self._grades.pop((stride.site, stride.initial_contact_s), None):
            cells.update(foot_elevation=grade.level, graded_by=grade.decided_by)
        self._files["strides"].write(row(map(cells.get, TABLES["strides"])))
        self._files["curves"].write(curve_rows(stride))

    def _keep_notice(self, notice: Notice) -> None:
        self._notice_counts[notice.code, notice.site] += 1
        if self._notice_counts[notice.code, notice.site] <= _NOTICES_KEPT:
            self._notices.append(notice)
