"""Locks on folders, which the system releases however their process ends.

Whoever reads or writes a folder's files holds a shared lock on it. Whoever is to replace them first has to be
its only user. Linux and macOS lock the folder itself, with ``flock``. Windows cannot, but it refuses to
remove a file that anyone has open, so there the lock is an open file in the folder.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gaitlive.stream.errors import InputError

PATIENCE_S = 3.0
"""How long a folder is waited for. The processes of a trial whose command was killed are gone by then."""

_RETRY_S = 0.05


class _OpenFileLock:
    """The lock on Windows. Its methods raise `BlockingIOError` while the folder is another's."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".gaitlive.lock"
        self._handle: int | None = None

    def share(self) -> None:
        if self._handle is None:
            self._handle = os.open(self._path, os.O_RDONLY | os.O_CREAT, 0o666)

    def take(self) -> None:
        try:
            self._path.unlink(missing_ok=True)
        except PermissionError:
            raise BlockingIOError from None
        try:
            self._handle = os.open(self._path, os.O_RDONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            raise BlockingIOError from None

    def release(self) -> None:
        if self._handle is not None:
            os.close(self._handle)
            with suppress(OSError):  # Only its last user can.
                self._path.unlink()


if sys.platform == "win32":
    _Lock = _OpenFileLock
else:
    import fcntl
    import resource

    _MIN_OPEN_FILES = 1024

    def _allow_many_open_files() -> None:
        """A report on a person's progress locks up to 200 folders, and macOS begins with 256 files."""
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _MIN_OPEN_FILES:
            with suppress(ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (_MIN_OPEN_FILES, hard))

    class _Lock:
        """The lock on Linux and macOS, with the methods of `_OpenFileLock`."""

        def __init__(self, folder: Path) -> None:
            self._folder = folder
            self._handle: int | None = None

        def share(self) -> None:
            self._lock(fcntl.LOCK_SH)

        def take(self) -> None:
            self._lock(fcntl.LOCK_EX)

        def release(self) -> None:
            if self._handle is not None:
                with suppress(OSError):  # Closing is not enough if a forked process has a copy.
                    fcntl.flock(self._handle, fcntl.LOCK_UN)
                os.close(self._handle)

        def _lock(self, kind: int) -> None:
            if self._handle is None:
                _allow_many_open_files()
                self._handle = os.open(self._folder, os.O_RDONLY)
            fcntl.flock(self._handle, kind | fcntl.LOCK_NB)


@contextmanager
def shared_lock(folder: Path) -> Iterator[None]:
    """Keep others from replacing the folder's files. They may still read them."""
    lock = _Lock(folder)
    try:
        _acquire(lock.share, folder, "Try again in a moment.")
        yield
    finally:
        lock.release()


@contextmanager
def exclusive_lock(folder: Path) -> Iterator[Callable[[], None]]:
    """Be the folder's only user, or raise `InputError`.

    Yields
    ------
    callable
        Turns the lock into a shared one, which admits readers but still no other exclusive lock.
    """
    lock = _Lock(folder)
    try:
        _acquire(lock.take, folder, "Let it end and close its window, or choose another folder with --out.")
        yield lambda: _acquire(lock.share, folder, "Try again in a moment.")
    finally:
        lock.release()


def _acquire(attempt: Callable[[], None], folder: Path, remedy: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while True:
        try:
            return attempt()
        except BlockingIOError:
            if time.monotonic() >= deadline_s:
                cause = "it is in use by a running trial or another gaitlive command"
                raise InputError(folder, cause, remedy) from None
            time.sleep(_RETRY_S)
        except OSError:
            # Some file systems have no locks. If the folder itself is at fault, using it will say so.
            return None
