"""The results that a report is on: found, checked to be of one person, and put in order."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gaitlive.domain.person import person_key
from gaitlive.models.wording import listed
from gaitlive.report.visit import Visit, read_visit
from gaitlive.results.folder import SUMMARY_FILE, TRIAL_FILE
from gaitlive.stream.errors import InputError

MAX_VISITS = 200

_TELLTALES = (SUMMARY_FILE, TRIAL_FILE, "strides.csv")
_DEPTHS = ("*/", "*/*/")


class Series(NamedTuple):
    visits: list[Visit]
    remarks: list[str]
    """What the reader has to know of how they were chosen and ordered."""


def find_results(paths: Sequence[Path]) -> list[Path]:
    """Return each results folder that is named, or that lies in a folder which is."""
    if not paths:
        raise InputError("report", "no results were given", "Name a results folder.")
    folders = {folder.resolve(): folder for path in _named(paths) for folder in _folders(path)}
    if len(folders) > MAX_VISITS:
        cause = f"that is {len(folders)} results, over the limit of {MAX_VISITS}"
        raise InputError(listed([str(path) for path in paths]), cause, "Name fewer folders.")
    return list(folders.values())


def _named(paths: Sequence[Path]) -> list[Path]:
    return [path.parent if path.name in _TELLTALES and path.is_file() else path for path in paths]


def gather(paths: Sequence[Path]) -> Series:
    """Unusable results are refused if they were named, and left out if they lie in a folder that was."""
    visits, failures = [], {}
    for folder in find_results(paths):
        try:
            visits.append(read_visit(folder))
        except InputError as error:
            if folder in _named(paths):
                raise
            failures[folder] = error
    if not visits:
        raise next(iter(failures.values()))
    _check_one_person(visits)
    remarks = [f"{folder.name} is left out: {error.cause}." for folder, error in failures.items()]
    if len(visits) == 1:
        return Series(visits, remarks)
    if unnamed := [visit.label for visit in visits if not visit.info.participant.id]:
        remarks.append(f"No participant id in {listed(unnamed)}. Check that all are of the same person.")
    dates = {visit: visit.date for visit in visits if visit.date}
    if undated := [visit.label for visit in visits if visit not in dates]:
        remarks.append(f"No date is known for {listed(undated)}, so the trials are in the order given.")
        return Series(visits, remarks)
    return Series(sorted(visits, key=dates.__getitem__), remarks)


def _folders(path: Path) -> list[Path]:
    if not path.is_dir():
        cause = "this is a file" if path.exists() else "there is no such folder"
        raise InputError(path, cause, "Give a results folder, as gaitlive run or analyze wrote it.")
    if any((path / name).exists() for name in _TELLTALES):
        return [path]
    below = {file.parent for depth in _DEPTHS for name in _TELLTALES for file in path.glob(depth + name)}
    if not below:
        remedy = "If it is a recording, run gaitlive analyze on it first, and report on what that writes."
        raise InputError(path, "it holds no results", remedy)
    return sorted(below, key=_as_numbered)


def _as_numbered(folder: Path) -> list[tuple[str, int]]:
    """So that visit-2 comes before visit-10."""
    stems = ((part, part.rstrip("0123456789")) for part in folder.parts)
    return [(stem.casefold(), int(part[len(stem) :] or 0)) for part, stem in stems]


def _check_one_person(visits: Sequence[Visit]) -> None:
    people: dict[str, Visit] = {}
    for visit in visits:
        if person := visit.info.participant.id:
            people.setdefault(person_key(person), visit)
    if len(people) > 1:
        first, second, *_ = people.values()
        cause = f"it is of {second.info.participant.id!r}, but {first.folder} is of "
        remedy = "Progress is of one person: name only that person's results."
        raise InputError(second.folder, cause + repr(first.info.participant.id), remedy)
    if len(kinds := {visit.info.simulated: visit for visit in visits}) > 1:
        cause = f"it is simulated, but {kinds[False].folder} is of a real person"
        raise InputError(kinds[True].folder, cause, "Leave the simulated results out.")
