"""From a path to a Source, or to an account of what it holds."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from gaitlive.drivers.files.alignment import align
from gaitlive.drivers.files.folders import Found, choose, entries, find_streams, recording_name, trial_file
from gaitlive.drivers.files.naming import checked_site
from gaitlive.drivers.files.ordering import MAX_FILE_RATE_HZ
from gaitlive.drivers.files.participant import read_participant
from gaitlive.drivers.files.plates import summed
from gaitlive.drivers.files.recording import FileSource, opening_notices, play
from gaitlive.drivers.files.streams import Rows, Stream, kind_of
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice, Participant, Samples
from gaitlive.stream.roles import Source
from gaitlive.stream.sites import COLUMNS, GAP_S


def open_recording(path: str | Path, site: str | None = None, rate_hz: float | None = None) -> Source:
    """Open a folder of sensor files, a trial.mcap, or a vendor's export.

    Parameters
    ----------
    site
        Where the sensor was, if there is one. Among several sensors, the one to read.
    rate_hz
        The sample rate of files that hold no times.

    Raises
    ------
    InputError
        If the files cannot be understood. Playing them raises it too, for a limit passed further in.
    """
    path = _existing(path)
    if trial := trial_file(path):
        return _open_trial(trial, site)
    found = _find(path, site, rate_hz)
    chosen = choose(path, found)
    participant, unused = _participant(path)
    streams, unaligned = align(list(chosen.values()))
    notices = [
        *found.notices,
        *unused,
        *unaligned,
        *(n for stream in streams for n in opening_notices(stream)),
    ]
    return FileSource(
        recording_name(path), participant, dict(zip(chosen, streams, strict=True)), tuple(notices)
    )


def describe(path: str | Path, site: str | None = None, rate_hz: float | None = None) -> dict[str, Any]:
    """Read a recording through, and say what was understood. Sites need not be known.

    The result holds only JSON's types. ``docs/files.md`` lists its keys.
    """
    path = _existing(path)
    if trial := trial_file(path):
        return _describe_trial(_open_trial(trial, site))
    found = _find(path, site, rate_hz)
    participant, unused = _participant(path)
    streams, unaligned = align(found.streams)
    notices = [*found.notices, *unused, *unaligned]
    described = []
    for stream in streams:
        count = SampleCount(stream.columns)
        notices += opening_notices(stream)
        for item in play(stream):
            if isinstance(item, Notice):
                notices.append(item)
            else:
                count.add(item)
        described.append(
            {
                "kind": stream.kind,
                "site": stream.site,
                **count.facts(),
                "file": stream.path.relative_to(path if path.is_dir() else path.parent).as_posix(),
                "format": stream.format,
                "sensor": stream.label or None,
                "clock_origin_s": stream.origin_s or 0.0,
                "columns": stream.origins,
            }
        )
    return _account(recording_name(path), participant, described, notices)


def _existing(path: str | Path) -> Path:
    try:
        Path(path).stat()
    except (OSError, ValueError) as error:
        cause = (
            "there is no such file or folder"
            if isinstance(error, FileNotFoundError)
            else "this cannot be opened"
        )
        raise InputError(path, cause, "Check the path and its permissions.") from None
    return Path(path)


def _find(path: Path, site: str | None, rate_hz: float | None) -> Found:
    if rate_hz is not None and not 1 <= rate_hz <= MAX_FILE_RATE_HZ:
        raise InputError("--rate", f"{rate_hz:g} Hz is no sample rate", f"Give 1 to {MAX_FILE_RATE_HZ:,}.")
    site = None if site is None else checked_site(site)
    found = find_streams(path, rate_hz)
    if site:
        found.streams = _at_site(path, found.streams, site)
    return found


def _at_site(path: Path, streams: list[Stream], site: str) -> list[Stream]:
    if named := [stream for stream in streams if stream.site == site]:
        return named
    fitting = [stream for stream in streams if stream.kind == kind_of(site) or stream.format == "empty"]
    if site == "treadmill" and len(fitting) > 1 and len({(s.path, s.clock) for s in fitting}) == 1:
        fitting = [summed(fitting)]
    if len(fitting) == 1:
        return [replace(fitting[0], site=site, kind=kind_of(site))]
    if fitting:
        cause = f"there are {len(fitting)} sensors, and none is named {site}"
        raise InputError(path, cause, "Give one sensor's file, or put each one's site in its name.")
    others = [other for other in COLUMNS if kind_of(other) != kind_of(site)]
    raise InputError(path, f"the columns do not suit the site {site}", f"Choose one of {', '.join(others)}.")


def _participant(path: Path) -> tuple[Participant, list[Notice]]:
    for file in entries(path) if path.is_dir() else []:
        if file.name.lower() in ("participant.json", "participant.json.txt"):
            return read_participant(file)
    return Participant(), []


def _open_trial(path: Path, site: str | None) -> Source:
    from gaitlive.drivers.files.trial_file import TrialFile

    if site is not None:
        raise InputError(path, "a trial file names its own sites", "Leave out --site.")
    return TrialFile(path)


def _describe_trial(source: Source) -> dict[str, Any]:
    counts = {site: SampleCount(COLUMNS[site]) for site in source.sites}
    notices = []
    for message in source.messages(10.0):
        if isinstance(message, Samples):
            counts.setdefault(message.site, SampleCount(COLUMNS[message.site])).add(message.rows)
        elif isinstance(message, Notice):
            notices.append(message)
    streams = [
        {"kind": kind_of(site), "site": site, **count.facts(), "format": "trial"}
        for site, count in counts.items()
    ]
    return _account(source.name, source.participant, streams, notices)


def _account(
    name: str, participant: Participant, streams: list[dict[str, Any]], notices: list[Notice]
) -> dict[str, Any]:
    return {
        "name": name,
        "participant": msgspec.to_builtins(participant),
        "streams": streams,
        "warnings": list(dict.fromkeys(notice.text for notice in notices)),
    }


@dataclass
class SampleCount:
    """Counts a stream's samples as they pass."""

    columns: tuple[str, ...]
    samples: int = 0
    _first: Rows | None = None
    _last_s: float = math.nan
    _steps: int = 0
    _covered_s: float = 0.0

    def add(self, rows: Rows) -> None:
        if self._first is None:
            self._first = rows[0].copy()
        steps_s = np.diff(rows[:, 0], prepend=self._last_s)
        steps_s = steps_s[(steps_s > 0) & (steps_s <= GAP_S)]
        self.samples += len(rows)
        self._steps += len(steps_s)
        self._covered_s += float(steps_s.sum())
        self._last_s = float(rows[-1, 0])

    def facts(self) -> dict[str, Any]:
        """The rate is that of distinct samples outside gaps, or over the whole span if all is gaps."""
        if self._first is None:
            return {"samples": 0, "rate_hz": None, "duration_s": 0.0, "first": None}
        duration_s = self._last_s - float(self._first[0])
        steps, span_s = (self._steps, self._covered_s) if self._steps else (self.samples - 1, duration_s)
        first = {
            name: x if math.isfinite(x) else None
            for name, x in zip(self.columns, self._first.tolist(), strict=True)
        }
        return {
            "samples": self.samples,
            "rate_hz": round(steps / span_s, 3) if span_s > 1e-9 else None,
            "duration_s": round(duration_s, 6),
            "first": first,
        }
