"""Logging: ``--verbose``, and the ``trial.log`` that each process of a live trial appends to."""

import logging
import os
import queue
import sys
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

LOG_FILE = "trial.log"
VERBOSE_VARIABLE = "GAITLIVE_VERBOSE"
"""If this is set, a live trial's processes print their log on stderr too."""

MAX_LOG_BYTES = 8 << 20
"""What one process may write, so that a link which fails all day cannot fill the disk."""

_MAX_WAITING = 5000
"""Records that wait for a folder or a stalled disk."""
_FLUSH_S = 0.25


def _formatter(role: str) -> logging.Formatter:
    return logging.Formatter(f"%(asctime)s %(levelname)-7s {role:10} %(message)s")


def enable_verbose() -> None:
    """Print gaitlive's log on stderr, from this process and from those that it starts."""
    os.environ[VERBOSE_VARIABLE] = "1"
    logger = logging.getLogger("gaitlive")
    if logger.level != logging.DEBUG:
        handler = logging.StreamHandler()
        handler.setFormatter(_formatter("command"))
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)


class TrialLogHandler(logging.Handler):
    """Appends records to a trial's log from a thread of its own, so that logging never waits for the disk.

    Records are kept in memory until `open` names the folder. Those that cannot be written are dropped.
    """

    def __init__(self, role: str) -> None:
        super().__init__()
        self.setFormatter(_formatter(role))
        self._verbose = bool(os.environ.get(VERBOSE_VARIABLE))
        self._queue: queue.SimpleQueue[logging.LogRecord | Path | threading.Event | None] = (
            queue.SimpleQueue()
        )
        self._room_bytes = MAX_LOG_BYTES
        self._thread = threading.Thread(target=self._write_forever, name="log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._queue.qsize() < _MAX_WAITING:
            self._queue.put(record)

    def open(self, folder: Path) -> None:
        """Write to this results folder from now on, beginning with the records so far."""
        self._queue.put(folder / LOG_FILE)

    def flush(self) -> None:
        """Wait until the records so far are written, but only briefly."""
        if self._thread.is_alive():
            self._queue.put(written := threading.Event())
            written.wait(_FLUSH_S)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(_FLUSH_S)
        super().close()

    def _write_forever(self) -> None:
        path: Path | None = None
        lines: deque[str] = deque(maxlen=_MAX_WAITING)
        for item in iter(self._queue.get, None):
            if isinstance(item, threading.Event):
                item.set()
            elif isinstance(item, Path):
                path = item
            else:
                with suppress(Exception):  # A library's faulty record, or a closed stderr.
                    lines.append(self.format(item) + "\n")
                    if self._verbose:
                        print(lines[-1], end="", file=sys.stderr, flush=True)
            if path and lines:
                self._append(path, "".join(lines).encode(errors="backslashreplace"))
                lines.clear()

    def _append(self, path: Path, data: bytes) -> None:
        if self._room_bytes <= 0:
            return
        self._room_bytes -= len(data)
        if self._room_bytes <= 0:
            data += b"This process has reached the log's size limit, and writes no more.\n"
        # Opened for each write, since on Windows an open file would stand in the way of --overwrite.
        with suppress(OSError), path.open("ab", buffering=0) as file:
            file.write(data)
