"""Single key presses from the terminal."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

KeyReader = Callable[[], str]
"""Returns what was typed since the last call, without waiting."""


@contextmanager
def keyboard() -> Iterator[KeyReader | None]:
    """Read keys without echo while the block runs. Gives None if this process has no terminal to read."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield None
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch() if msvcrt.kbhit() else ""
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def in_foreground() -> bool:
            """A background job that touched the terminal would be stopped."""
            try:
                return os.tcgetpgrp(terminal) == os.getpgrp()
            except OSError:
                return False

        def read() -> str:
            ready = in_foreground() and select.select([terminal], [], [], 0)[0]
            return os.read(terminal, 1024).decode(errors="ignore") if ready else ""

        if not in_foreground():
            yield None
            return
        usual = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        try:
            yield read
        finally:
            if in_foreground():
                termios.tcsetattr(terminal, termios.TCSAFLUSH, usual)
