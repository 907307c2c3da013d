"""The files that a command reads, which it must never remove or replace."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from gaitlive.results.tables import TABLES

_DEPTH = 2
"""A recording's files lie in its folder, or in a folder for each device within that."""
_HEAD_BYTES = 64


class Inputs:
    """Files, and the recordings in folders. Each is known by device and inode, so under any spelling or link.

    Our own tables and summary in a folder are not part of its recording. They count only if they are named.
    """

    def __init__(self, paths: Iterable[Path | None] = ()) -> None:
        self._paths = [path for path in paths if path]

    def holding(self, file: Path) -> Path | None:
        """Return the input that ``file`` is, or is a part of."""
        identity = _identity(file)
        if identity is None:
            return None
        return self._named.get(identity) or (None if _is_derived(file) else self._contained.get(identity))

    @cached_property
    def _named(self) -> dict[tuple[int, int] | None, Path]:
        return {_identity(path): path for path in self._paths}

    @cached_property
    def _contained(self) -> dict[tuple[int, int] | None, Path]:
        return {_identity(file): path for path in self._paths for file in _files_in(path, _DEPTH)}


def same_file(one: Path, other: Path) -> bool:
    """Whether both exist, and are one file or folder."""
    return (identity := _identity(one)) is not None and identity == _identity(other)


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _files_in(folder: Path, depth: int) -> Iterator[Path]:
    with suppress(OSError, ValueError), os.scandir(folder) as entries:
        for entry in entries:
            yield Path(entry.path)
            if depth > 1:
                yield from _files_in(Path(entry.path), depth - 1)


def _is_derived(file: Path) -> bool:
    """Whether this begins as one of our tables or summaries does."""
    try:
        with file.open("rb") as opened:
            head = opened.read(_HEAD_BYTES)
    except OSError:
        return False
    if file.suffix == ".csv" and file.stem in TABLES:
        return not head or head.startswith(",".join(TABLES[file.stem][:3]).encode())
    return file.suffix == ".json" and b'"format_version"' in head
