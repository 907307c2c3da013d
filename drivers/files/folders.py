"""Which files of a folder make up a recording."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from gaitlive.drivers.files.channels import check_sensor_count
from gaitlive.drivers.files.exports import open_file, with_site
from gaitlive.drivers.files.inertial import PARTS
from gaitlive.drivers.files.naming import exact_site, nearest_site, sites_in
from gaitlive.drivers.files.phones import join_parts
from gaitlive.drivers.files.streams import NoSensors, Stream, warning
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice
from gaitlive.stream.text import valid_unicode

MAX_ENTRIES = 1000
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".mot", ".sto", ".c3d")


@dataclass
class Found:
    """The streams at a path. Some may have no site yet."""

    streams: list[Stream] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def skip(self, path: Path, why: str) -> None:
        self.notices.append(warning("file_ignored", f"{path.name} was not read: {why}"))


def entries(folder: Path) -> list[Path]:
    """A folder's contents, without the hidden and lock files that systems and editors leave."""
    try:
        paths = list(islice(folder.iterdir(), MAX_ENTRIES + 1))
    except OSError as error:
        raise InputError(
            folder, f"the folder cannot be read ({error.strerror})", "Check its permissions."
        ) from None
    if len(paths) > MAX_ENTRIES:
        cause = f"the folder holds more than the limit of {MAX_ENTRIES:,} files"
        raise InputError(folder, cause, "Put each recording in a folder of its own.")
    return sorted(path for path in paths if not path.name.startswith((".", "~$", "__MACOSX")))


def trial_file(path: Path) -> Path | None:
    """The trial file that ``path`` is, or that it holds in place of SITE.csv files."""
    if not path.is_dir():
        return path if path.suffix.lower() == ".mcap" else None
    files = entries(path)
    trials = [file for file in files if file.suffix.lower() == ".mcap"]
    trials = [file for file in trials if file.stem.lower() == "trial"] or trials
    return trials[0] if len(trials) == 1 and not any(map(_spells_site, files)) else None


def named_path(path: Path) -> Path:
    """Return the absolute path whose last part is the recording's name.

    That is its folder, the folder of a ``trial.mcap``, or any other file without its suffix.
    """
    with suppress(InputError, OSError):  # Opening it will say what is wrong.
        path = trial_file(path) or path
    real = Path(os.path.realpath(path))
    if os.path.isdir(path):  # noqa: PTH112
        return real
    if path.name == "trial.mcap" and real.parent.name:
        return real.parent
    return Path(os.path.realpath(path.parent), path.stem if path.stem.strip(".") else path.name)


def recording_name(path: Path) -> str:
    """Return the name of a recording, as text that can be stored."""
    return valid_unicode(named_path(path).name)


def find_streams(path: Path, rate_hz: float | None) -> Found:
    if not path.is_dir():
        streams = open_file(path, rate_hz)
        whole = [stream for stream in streams if stream.kind not in PARTS] or [join_parts(path, streams)]
        return Found([with_site(stream, _alone(stream, whole)) for stream in whole])
    found = Found()
    refusals = _search(path, found, rate_hz)
    folders = [entry for entry in entries(path) if entry.is_dir()]
    for folder in filter(_is_device_folder, folders):
        refusals += _search(folder, found, rate_hz)
    if not found.streams:
        if refusals:
            raise refusals[0]
        remedy = "Give a folder with files named like left_foot.csv, a trial.mcap, or a sensor's export."
        if folders:
            remedy = f"Give the folder of one recording, such as {folders[0]}."
        said = "".join(f"{notice.text} " for notice in found.notices[:1])
        raise InputError(path, "the folder holds no sensor files", said + remedy)
    for refusal in refusals:
        found.skip(Path(refusal.where), f"{refusal.cause}. {refusal.remedy}")
    return found


def choose(path: Path, found: Found) -> dict[str, Stream]:
    """One stream for each site. Streams without a site are named in a notice, unless there are no others."""
    chosen: dict[str, Stream] = {}
    for stream in sorted(found.streams, key=lambda stream: not _spells_site(stream.path)):
        if stream.site is None:
            continue
        other = chosen.setdefault(stream.site, stream)
        if other is not stream and _spells_site(other.path) and not _spells_site(stream.path):
            found.skip(stream.path, f"{other.path.name} already gives {stream.site}.")
        elif other is not stream:
            cause = f"both {_title(other)} and {_title(stream)} are for {stream.site}"
            raise InputError(path, cause, "Keep one trial in a folder, or give one file.")
    for stream in found.streams:
        if stream.site is None:
            cause, remedy = _no_site(stream, found.streams)
            if not chosen:
                raise InputError(stream.path, cause, remedy)
            found.skip(stream.path, f"{cause}. {remedy}")
    return chosen


def _search(folder: Path, found: Found, rate_hz: float | None) -> list[InputError]:
    """Add a folder's streams. Returns the refusals of files that may not be meant as part of it."""
    refusals: list[InputError] = []
    parts: list[Stream] = []
    for file in entries(folder):
        meant = _spells_site(file)
        if file.is_dir():
            continue
        if file.suffix.lower() not in _SUFFIXES:
            if exact_site(file.stem) and not any(
                _spells_site(file.with_suffix(s)) and file.with_suffix(s).exists() for s in _SUFFIXES
            ):
                found.skip(file, "save it as CSV.")
            continue
        try:
            streams = open_file(file, rate_hz)
            if meant and all(stream.kind in PARTS for stream in streams):
                streams = [join_parts(file, streams)]
        except InputError as refusal:
            named = bool(sites_in(file.stem) or nearest_site(file.stem))
            if meant or (named and not isinstance(refusal, NoSensors) and not _has_own_files(folder)):
                raise
            if named or not isinstance(refusal, NoSensors):
                refusals.append(refusal)
            continue
        if streams[0].format != "empty" or sites_in(file.stem):
            parts += [stream for stream in streams if stream.kind in PARTS]
            whole = [stream for stream in streams if stream.kind not in PARTS]
            found.streams += [with_site(stream, _alone(stream, whole)) for stream in whole]
        check_sensor_count(folder, len(found.streams))
    for sites in dict.fromkeys(tuple(sites_in(part.path.stem)) for part in parts):
        try:
            group = [part for part in parts if tuple(sites_in(part.path.stem)) == sites]
            found.streams.append(
                with_site(join_parts(group[0].path if len(group) == 1 else folder, group), True)
            )
        except InputError as refusal:
            refusals.append(refusal)
    return refusals


def _alone(stream: Stream, others: list[Stream]) -> bool:
    return sum(other.kind == stream.kind for other in others) == 1


def _spells_site(file: Path) -> bool:
    return file.suffix.lower() in _SUFFIXES and exact_site(file.name.split(".")[0]) is not None


def _has_own_files(folder: Path) -> bool:
    return any(map(_spells_site, entries(folder)))


def _is_device_folder(folder: Path) -> bool:
    """Whether a subfolder holds one sensor's files, and is not a recording of its own."""
    return bool(sites_in(folder.name) or (folder / "Inertial.csv").is_file()) and not _has_own_files(folder)


def _title(stream: Stream) -> str:
    return f"{stream.path.parent.name}/{stream.path.name}" + (f" ({stream.label})" if stream.label else "")


def _no_site(stream: Stream, streams: list[Stream]) -> tuple[str, str]:
    example = "left_foot" if stream.kind == "imu" else "treadmill"
    if _alone(stream, [other for other in streams if other.path == stream.path]):
        example = nearest_site(stream.path.stem) or example
        rename = f"put the site in the file's name, as in {example}{stream.path.suffix}"
        remedy = (
            f"Give --site {example} or another site, or {rename}." if len(streams) == 1 else f"P{rename[1:]}."
        )
        return "no name says at which site this sensor was", remedy
    cause = f"the file holds several sensors, and the name {stream.label!r} says no site"
    if stream.kind == "force":
        return (
            cause,
            "Put left and right in the columns' names, or give --site treadmill to add the plates up.",
        )
    return cause, "Replace each sensor's name in the file by its site, such as left_foot."
