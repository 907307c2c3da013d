"""Recordings on disk: our own folders and trial files, and what vendors' software exports."""

from pathlib import Path

import numpy as np

from gaitlive.drivers.files.naming import exact_site
from gaitlive.drivers.files.participant import read_participant
from gaitlive.drivers.files.recording import Recording
from gaitlive.drivers.files.streams import Stream, kind_of
from gaitlive.drivers.files.table import open_table
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant
from gaitlive.stream.roles import Source
from gaitlive.stream.sites import COLUMNS

__all__ = ["open_recording"]


def open_recording(path: str | Path, site: str | None = None) -> Source:
    """Open a folder of SITE.csv files, one such file, or a trial.mcap."""
    path = Path(path)
    if not path.exists():
        raise InputError(path, "there is no such file or folder", "Check the path.")
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    named = {
        at: file for file in files if file.suffix.lower() == ".csv" and (at := site or exact_site(file.stem))
    }
    if not named:
        for file in files:
            if file.suffix.lower() == ".mcap":
                from gaitlive.drivers.trial_file import TrialFile

                return TrialFile(file)
        raise InputError(path, "no file is named after a site", "Name the files like left_foot.csv.")
    person = path / "participant.json"
    participant, notices = read_participant(person) if person.exists() else (Participant(), [])
    streams = {at: _stream(file, at) for at, file in named.items()}
    return Recording(
        path.resolve().name if path.is_dir() else path.stem, participant, streams, tuple(notices)
    )


def _stream(path: Path, site: str) -> Stream:
    table = open_table(path, lambda cells: sum(cell.lower() in COLUMNS[site] for cell in cells))
    if table is None:
        return Stream(path, "gaitlive", kind_of(site), lambda _: iter([np.empty((0, 7))]), site=site)
    names = [name.lower() for name in table.names]
    if missing := [name for name in COLUMNS[site] if name not in names]:
        raise InputError(path, f"there is no column {missing[0]}", f"Give {', '.join(COLUMNS[site])}.")
    columns = [names.index(name) for name in COLUMNS[site]]
    return Stream(path, "gaitlive", kind_of(site), lambda problems: table.read(columns, problems), site=site)
