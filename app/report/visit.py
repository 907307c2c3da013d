"""One results folder, as the report reads it."""

import json
import struct
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import msgspec
from mcap.exceptions import McapError
from mcap.records import Message
from mcap.stream_reader import StreamReader

from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation.readouts import clock_text
from gaitlive.domain.presentation.state import FlagKey, TrialState
from gaitlive.domain.strides import counts, needs_stand_in
from gaitlive.drivers.files.cells import number_or_nan
from gaitlive.drivers.files.text import read_blocks
from gaitlive.report.measures import OF_THE_SHOE
from gaitlive.results.folder import SUMMARY_FILE, TRIAL_FILE
from gaitlive.results.rows import REWRITE, read_rows
from gaitlive.results.tables import stride_of
from gaitlive.stream.entries import FALL_DISMISSED
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import FORMAT_VERSION, End, Entry, Flag, Incident, Stride, Summary
from gaitlive.stream.recording import read_info
from gaitlive.stream.sites import SIDES, Side, best_kind, kind_of
from gaitlive.stream.trial_info import TrialInfo

_STRIDE_COLUMNS = (
    *(name for name in MEASURES if name in Stride.__struct_fields__),
    *("start_s", "toe_off_s", "turning", "quality", "invalid", "reason", "activity", "counted"),
    *("crossing_x_m", "crossing_y_m"),
)


@dataclass(frozen=True, eq=False)
class Visit:
    """A finished trial. Each table is read when it is first asked for."""

    folder: Path
    summary: dict[str, Any]
    info: TrialInfo

    @property
    def label(self) -> str:
        return self.folder.resolve().name

    @cached_property
    def date(self) -> datetime | None:
        """When it was recorded. Where results could not yet say, and for a simulation, when it was run."""
        if self.info.recorded_at:
            with suppress(ValueError):
                date = datetime.fromisoformat(self.info.recorded_at)
                return date if date.tzinfo else date.astimezone()
        if "recorded_at" in self.summary and not self.info.simulated:
            return None
        return _first_logged(self.folder / TRIAL_FILE)

    @property
    def duration_s(self) -> float | None:
        streams = self.summary.get("streams", {}).values()
        return max((each["duration_s"] for each in streams if each["duration_s"]), default=None)

    @cached_property
    def state(self) -> TrialState:
        """What the window knew of the summaries as the trial ended, so that its wording serves here too."""
        state = TrialState(
            self.info.name,
            self.info.participant,
            self.info.sites,
            chosen=chosen_activity(self.info.setup),
            clock=time.monotonic,
        )
        state.update([*(Summary(0.0, key, content) for key, content in self.summary.items()), End(0.0)])
        state.update(self._falls())
        return state

    def _falls(self) -> Iterator[Incident | Entry]:
        """Yield the falls and their dismissals from the tables, which outlast the loss of the models."""
        for row in self.rows("incidents", ("time_s", "detected_at_s", "kind", "site")):
            yield Incident(row["detected_at_s"], row["site"], row["kind"], row["time_s"])
        for row in self.entries:
            if row["name"] == FALL_DISMISSED:
                yield Entry(row["time_s"], FALL_DISMISSED, row["value"] and number_or_nan(row["value"]))

    @cached_property
    def start_s(self) -> float:
        """The flags are first sent as the trial begins."""
        firsts_s = [changes[0].time_s for changes in self.flags.values()]
        return min([*firsts_s, *(stride.initial_contact_s for stride in self.strides[:1])], default=0.0)

    @property
    def span_s(self) -> float:
        """Of a time axis."""
        return max([self.duration_s or 0.0, *(s.initial_contact_s - self.start_s for s in self.strides[-1:])])

    def clock(self, time_s: float) -> str:
        return clock_text(max(time_s - self.start_s, 0.0))

    def rows(
        self, table: str, needed: Sequence[str], optional: Collection[str] = ()
    ) -> Iterator[dict[str, Any]]:
        """A table that is not there has none, since earlier releases wrote fewer."""
        path = self.folder / f"{table}.csv"
        return read_rows(path, needed, optional) if path.exists() else iter(())

    @cached_property
    def entries(self) -> list[dict[str, Any]]:
        return sorted(self.rows("entries", ("time_s", "name"), ("value",)), key=itemgetter("time_s"))

    @cached_property
    def flags(self) -> dict[FlagKey, list[Flag]]:
        """What each flag has shown, in order."""
        changes = defaultdict(list)
        rows = self.rows("flags", ("time_s", "flag", "level"), ("side",))
        for row in sorted(rows, key=itemgetter("time_s")):
            changes[row["flag"], row["side"]].append(Flag(**row, reason=""))
        return dict(changes)

    @cached_property
    def strides(self) -> list[Stride]:
        """Of every sensor, in order."""
        return [stride for stride, _ in self._stride_rows]

    def strides_with(self, measure: str, side: Side) -> list[Stride]:
        """Return the strides that the statistics take this measure from, and their sensor's excluded ones."""
        if self._is_misplaced(measure, side):
            return []
        known = [row for row in self._by_side[side] if getattr(row[0], measure) is not None]
        valid = Counter(kind_of(stride.site) for stride, _ in known if counts(stride))
        main = best_kind(valid or Counter(kind_of(stride.site) for stride, _ in known))
        total = sum(counted for _, counted in self._by_side[side])  # Released results mark none.
        if not total or needs_stand_in(total, sum(counted for _, counted in known)):
            return [stride for stride, _ in known if kind_of(stride.site) == main]
        return [s for s, counted in known if counted or (kind_of(s.site) == main and not counts(s))]

    def values(self, measure: str, side: Side) -> list[float]:
        """What the statistics of this measure rest on."""
        return [getattr(stride, measure) for stride in self.strides_with(measure, side) if counts(stride)]

    def statistic(self, measure: str, of: str = "trial") -> dict[str, Any]:
        """The summary's ``n``, ``mean``, ``sd``, ``cv_percent`` and ``from``, of a side or of the trial."""
        figures = self.summary.get("statistics", {}).get(of, {})
        unknown = {"n": 0, "mean": None, "sd": None, "cv_percent": None, "from": "foot"}
        if measure == "cadence_steps_min":
            return self.statistic("stride_time_s", of) | {"mean": figures.get(measure), "sd": None}
        if measure == "stride_time_cv_percent":
            time = self.statistic("stride_time_s", of)
            return time | {"mean": time["cv_percent"], "sd": None}
        return unknown if self._is_misplaced(measure, of) else unknown | dict(figures.get(measure, {}))

    def asymmetry(self, measure: str) -> dict[str, float | None]:
        """The summary's ``left_minus_right`` and ``percent``."""
        found = self.summary.get("statistics", {}).get("asymmetry", {}).get(measure)
        if not found or self._is_misplaced(measure, "trial"):
            return dict.fromkeys(("left_minus_right", "percent"))
        return dict(found)

    def _is_misplaced(self, measure: str, of: str) -> bool:
        """It takes a few strides to find that a sensor is not on the shoe, and those have values."""
        sites = {each["site"] for each in self.summary["notices"] if each["code"] == "placement"}
        return measure in OF_THE_SHOE and any(
            f"{side}_foot" in sites for side in SIDES if of in (side, "trial")
        )

    @cached_property
    def _stride_rows(self) -> list[tuple[Stride, bool]]:
        """Each stride, and whether it is counted."""
        path = self.folder / "strides.csv"
        if self.summary["stride_count"] and not path.exists():
            raise InputError(path, "it is missing", REWRITE)
        rows = self.rows("strides", ("site", "side", "initial_contact_s"), _STRIDE_COLUMNS)
        strides = ((stride_of(row), bool(row["counted"])) for row in rows)
        return sorted(strides, key=lambda row: row[0].initial_contact_s)

    @cached_property
    def _by_side(self) -> dict[Side, list[tuple[Stride, bool]]]:
        return {side: [row for row in self._stride_rows if row[0].side == side] for side in SIDES}


def read_visit(folder: Path) -> Visit:
    path = folder / SUMMARY_FILE
    if not path.exists():
        raise _unfinished(folder, f"it has no {SUMMARY_FILE}, so its trial is still running or was cut short")
    with blaming_edits(path):
        summary = json.loads("".join(read_blocks(path)).lstrip("\ufeff"))
        if (version := summary["format_version"]) > FORMAT_VERSION:
            cause = f"it has format version {version}, and this gaitlive reads up to {FORMAT_VERSION}"
            raise InputError(folder, cause, "Upgrade gaitlive to open it.")
        if not summary.get("complete", True):
            raise _unfinished(folder, "its trial is still running or was cut short")
        return Visit(folder, summary, msgspec.convert(summary, TrialInfo))


@contextmanager
def blaming_edits(where: object) -> Iterator[None]:
    """A summary that is not as we write it fails wherever it is first used."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"the results are damaged or have been edited ({type(error).__name__}: {str(error)[:80]})"
        raise InputError(where, cause, "Write them again with gaitlive analyze.") from error


def _unfinished(folder: Path, cause: str) -> InputError:
    recording = folder / TRIAL_FILE if (folder / TRIAL_FILE).exists() else "RECORDING"
    remedy = f"Let it end, or run gaitlive analyze {recording} --out DIR and report on what that writes."
    return InputError(folder, cause, remedy)


def _first_logged(path: Path) -> datetime | None:
    with suppress(InputError, OSError, McapError, ValueError, OverflowError, struct.error):
        read_info(path)
        with path.open("rb") as file:
            for record in StreamReader(file).records:
                if isinstance(record, Message):
                    return datetime.fromtimestamp(record.log_time / 1e9, UTC).astimezone()
    return None
