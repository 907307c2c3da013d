"""A file that loses nothing while its disk is full."""

import io
from pathlib import Path
from typing import Any


class BacklogFile(io.BufferedIOBase):
    """A new binary file whose writes never fail: they wait in memory until a `flush` succeeds.

    A flush that fails raises `OSError` and keeps the rest, so the next goes on at the byte where it stopped.
    """

    def __init__(self, path: Path) -> None:
        self._backlog = bytearray()
        self._flushed_bytes = 0
        self._file = path.open("xb", buffering=0)
        self.name = str(path)

    @property
    def backlog_bytes(self) -> int:
        """How much has yet to reach the disk."""
        return len(self._backlog)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._backlog += data
        return len(data)

    def tell(self) -> int:
        return self._flushed_bytes + len(self._backlog)

    def flush(self) -> None:
        while self._backlog:
            count = self._file.write(self._backlog)
            self._flushed_bytes += count
            del self._backlog[:count]

    def close(self) -> None:
        """Flush and close. The file is closed even if the flush fails."""
        if not self.closed:
            with self._file:
                super().close()
