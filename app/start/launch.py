"""A trial in a process of its own, so that neither it nor the start screen can hold up or kill the other."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

from gaitlive.live.options import Options
from gaitlive.live.run import run_trial
from gaitlive.pipeline.origins import Origin, Sensors
from gaitlive.runtime.failure import explain, for_a_window
from gaitlive.stream.errors import InputError
from gaitlive.stream.text import decode_with_paths, encode_with_paths

_PROGRAM = "from gaitlive.start.launch import serve; serve()"


class Request(msgspec.Struct, frozen=True):
    """The trial that a launched process is to run."""

    origin: Origin
    out: str
    setup: str | None = None


class Launch:
    """A trial's process. It begins once ``until_free`` has returned, and stops if this process dies."""

    def __init__(self, request: Request, until_free: Callable[[], None]) -> None:
        self.folder = Path(request.out)
        self.stimulates = isinstance(request.origin, Sensors) and bool(request.origin.stimulators)
        self.stopping = False
        self.failure = ""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the start screen, which ends the trial in order.
        )
        self._thread = threading.Thread(target=self._attend, args=(request, until_free), daemon=True)
        self._thread.start()

    @property
    def over(self) -> bool:
        return not self._thread.is_alive()

    def stop(self) -> None:
        self.stopping = True
        self._send(b"")

    def close(self) -> None:
        """Return once the trial has ended, with whole results."""
        self.stop()
        self._thread.join()

    def _send(self, line: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):
            self._process.stdin.write(line + b"\n")

    def _attend(self, request: Request, until_free: Callable[[], None]) -> None:
        assert self._process.stdout
        with self._process:
            until_free()
            self._send(encode_with_paths(request))
            self.failure = self._process.stdout.read().decode(errors="replace")
        if self._process.returncode and not (self.failure or self.stopping):
            self.failure = f"The trial's process was lost, with exit code {self._process.returncode}."


def serve() -> None:
    """Run the trial on the first line of standard input until more comes, and print only why it failed."""
    # Moved aside, so that no library reads from the pipe.
    orders = os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if not (line := orders.readline().strip()):
        return
    request: Request = decode_with_paths(line, msgspec.json.Decoder(Request))
    threading.Thread(target=_stop_when_told, args=(orders,), daemon=True).start()
    setup = Path(request.setup) if request.setup else None
    options = Options(out=Path(request.out), setup=setup, view="window")
    try:
        with suppress(KeyboardInterrupt), redirect_stdout(sys.stderr):
            run_trial(request.origin, options)
    except Exception as error:
        why = explain(for_a_window(error) if isinstance(error, InputError) else error)
        sys.stdout.buffer.write(why.encode(errors="replace"))


def _stop_when_told(orders: BinaryIO) -> None:
    orders.read(1)
    signal.raise_signal(signal.SIGTERM)
