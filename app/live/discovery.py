"""The trials that this user is running on this machine: a file for each, kept fresh while it runs."""

import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import msgspec

_REFRESH_S, _FRESH_S, _KEPT_S = 1.0, 5.0, 3600.0


class RunningTrial(msgspec.Struct, frozen=True):
    """The name and address of a running trial."""

    name: str
    address: str
    version: int = 1


def _folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a temporary folder.
    folder = Path(tempfile.gettempdir(), "gaitlive" if user is None else f"gaitlive-{user}")
    folder.mkdir(0o700, exist_ok=True)
    if user is not None and folder.lstat().st_uid != user:
        raise PermissionError(folder)
    return folder


class TrialListing:
    """One trial's file. A trial that cannot write it can still be watched by its address."""

    def __init__(self, entry: RunningTrial) -> None:
        self._entry, self._due_s = entry, 0.0
        self._name = entry.address.removeprefix("tcp://").replace(":", "-") + ".json"

    def refresh(self) -> None:
        if time.monotonic() >= self._due_s:
            with suppress(OSError):
                path = _folder() / self._name
                if self._due_s and path.exists():
                    path.touch()
                else:
                    path.write_bytes(msgspec.json.encode(self._entry))
            self._due_s = time.monotonic() + _REFRESH_S

    def remove(self) -> None:
        with suppress(OSError):
            (_folder() / self._name).unlink()


def running_trials() -> list[RunningTrial]:
    """Return the trials whose files are fresh, and remove files that killed trials left long ago."""
    entries = []
    with suppress(OSError):
        for path in sorted(_folder().glob("*.json")):
            with suppress(OSError, msgspec.DecodeError):
                age_s = time.time() - path.stat().st_mtime
                if age_s < _FRESH_S:
                    entries.append(msgspec.json.decode(path.read_bytes(), type=RunningTrial))
                elif age_s > _KEPT_S:
                    path.unlink()
    return entries
