"""Single key presses from the terminal."""

import ctypes
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

KeyReader = Callable[[], str]
"""Returns what was typed since the last call, without waiting."""

_ESCAPE = "\x1b"
_SEQUENCE = re.compile(_ESCAPE + r"(\[\[?[0-?]*[ -/]*[@-~]|O.)")
"""What a special key sends. Its characters are no keys: those of Delete would grade a foot, and F2's quit."""
_WINDOWS_PREFIXES = (b"\x00", b"\xe0")
_LINE_INPUT, _ECHO_INPUT, _QUICK_EDIT, _EXTENDED_FLAGS = 0x2, 0x4, 0x40, 0x80


def is_terminal(stream: TextIO | None) -> bool:
    """Whether a person can be at the other end. On Windows, ``isatty`` is true for NUL as well."""
    if stream is None or not stream.isatty():
        return False
    return sys.platform != "win32" or _console_mode(stream) is not None


def _console_mode(stream: TextIO, new_mode: int | None = None) -> int | None:
    """The mode that a Windows console had before the call, or None if the stream is not one."""
    if sys.platform == "win32":
        import msvcrt

        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_uint32()
        if ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.pointer(mode)):
            if new_mode is not None:
                ctypes.windll.kernel32.SetConsoleMode(handle, new_mode)
            return mode.value
    return None


@contextmanager
def keyboard() -> Iterator[KeyReader | None]:
    """Read keys without echo while the block runs. Gives None if this process has no terminal to read.

    Meanwhile nothing can hold up the terminal's output, and with it the stop key: neither Ctrl-S, nor on
    Windows a selection with the mouse.
    """
    if not is_terminal(sys.stdin):
        yield None
    elif sys.platform == "win32":
        import msvcrt

        def read_console() -> str:
            key = msvcrt.getch() if msvcrt.kbhit() else b""
            if key in _WINDOWS_PREFIXES and msvcrt.kbhit():
                msvcrt.getch()
            return key.decode(errors="ignore")

        mode = _console_mode(sys.stdin) or 0
        _console_mode(sys.stdin, mode & ~(_LINE_INPUT | _ECHO_INPUT | _QUICK_EDIT) | _EXTENDED_FLAGS)
        try:
            yield read_console
        finally:
            _console_mode(sys.stdin, mode)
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
            typed = os.read(terminal, 1024).decode(errors="ignore") if ready else ""
            return _SEQUENCE.sub(_ESCAPE, typed)  # It may have been Esc after all, which stops the current.

        if not in_foreground():
            yield None
            return
        usual = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        attributes = termios.tcgetattr(terminal)
        attributes[tty.IFLAG] &= ~termios.IXON
        termios.tcsetattr(terminal, termios.TCSANOW, attributes)
        try:
            yield read
        finally:
            if in_foreground():
                termios.tcsetattr(terminal, termios.TCSAFLUSH, usual)
