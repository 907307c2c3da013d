"""Files that are replaced whole or not at all, even while another program has them open."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from gaitlive.stream.errors import InputError

PATIENCE_S = 5.0
"""How long a file may stay open in another program. Windows can neither replace nor remove it meanwhile."""

_RETRY_S = 0.05


def atomic_write(path: Path, data: bytes) -> None:
    """Write a file and any missing folders, or raise `InputError` and leave what was there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(data)
    except OSError as error:
        remedy = "Close any program that has it open, or choose a folder that you may write to, with room."
        raise InputError(path, f"it cannot be written ({error.strerror})", remedy) from None


@contextmanager
def replacing(path: Path, *, wait: bool = True) -> Iterator[BinaryIO]:
    """Yield a new file, which takes the place of ``path`` once it is whole. A failure raises `OSError`."""
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(partial, path, wait=wait)
    finally:
        partial.unlink(missing_ok=True)


def move(source: Path, target: Path, *, wait: bool = True) -> None:
    """Put one file in another's place. With ``wait``, other programs get time to close that."""
    _retry(lambda: source.replace(target), PATIENCE_S if wait else 0.0)


def remove(path: Path) -> None:
    """Remove a file if it is there, waiting for other programs to close it."""
    _retry(lambda: path.unlink(missing_ok=True), PATIENCE_S)


def _retry(action: Callable[[], object], patience_s: float) -> None:
    deadline_s = time.monotonic() + patience_s
    while True:
        try:
            action()
        except PermissionError:
            if time.monotonic() >= deadline_s:
                raise
            time.sleep(_RETRY_S)
        else:
            return
