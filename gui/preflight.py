"""Whether a window can open here. Qt aborts the process when it cannot, so a child process tries first."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

from gaitlive.stream.errors import InputError

_QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_TIMEOUT_S = 30.0
_NO_FONT = 3
# Leaving at the fatal message spares the user a core dump or a crash dialog.
_PROBE = f"""
import os, sys
from PySide6 import QtCore, QtGui, QtWidgets

def report(kind, context, text):
    print(text, file=sys.stderr, flush=True)
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(1)

QtCore.qInstallMessageHandler(report)
application = QtWidgets.QApplication([])
readable = QtGui.QFontMetrics(application.font()).inFontUcs4(ord("a"))
os._exit(0 if readable else {_NO_FONT})
"""


def has_display() -> bool:
    """Return whether a person could see a window. `check_window` tells whether one really opens."""
    if os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal")):
        return False
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return _display_variable() is not None


def qt_environment(*, offscreen: bool) -> dict[str, str]:
    """Return the variables to set before Qt starts."""
    if not offscreen:
        return {}
    # A desktop's theme plugin would try to reach the display.
    variables = {"QT_QPA_PLATFORM": "offscreen", "QT_QPA_PLATFORMTHEME": ""}
    if "WINDIR" in os.environ:  # Offscreen, Qt does not look for the fonts of Windows.
        variables["QT_QPA_FONTDIR"] = str(Path(os.environ["WINDIR"], "Fonts"))
    return variables


def check_window(*, offscreen: bool = False) -> None:
    """Check that the window can be drawn with readable text. This loads no Qt into the calling process.

    Raises
    ------
    InputError
        Naming the missing system libraries or font and their packages, or the display that does not answer.
    """
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            env=os.environ | qt_environment(offscreen=offscreen),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise _diagnose(f"no answer in {_TIMEOUT_S:g} s", offscreen=offscreen) from None
    if probe.returncode == _NO_FONT:
        raise InputError(
            "The window",
            "this machine has no font, so its text would be unreadable",
            "Install one (Debian or Ubuntu: sudo apt-get install fonts-dejavu-core).",
        )
    if probe.returncode != 0:
        lines = probe.stderr.strip().splitlines() or [f"exit code {probe.returncode}"]
        raise _diagnose(lines[-1] if lines[0].startswith("Traceback") else lines[0], offscreen=offscreen)


def _diagnose(complaint: str, *, offscreen: bool) -> InputError:
    way_out = "leave out --screenshot" if offscreen else "use --headless"
    if sys.platform == "linux":
        libraries = _QT_LIBRARIES if offscreen else _QT_LIBRARIES | _X11_LIBRARIES
        missing = {library: package for library, package in libraries.items() if not _loads(library)}
        if missing:
            packages = " ".join(missing.values())
            return InputError(
                "The window",
                f"Qt needs {', '.join(missing)}, which this system lacks",
                f"Install what is missing (Debian or Ubuntu: sudo apt-get install {packages}), or {way_out}.",
            )
    variable = _display_variable()
    if variable and not offscreen and ("display" in complaint or complaint.startswith("no answer")):
        return InputError(
            f"{variable}={os.environ[variable]}",
            "this display does not answer",
            f"Start gaitlive from a desktop session (over SSH, with ssh -X), or {way_out}.",
        )
    return InputError(
        "The window",
        f"Qt could not start ({complaint})",
        f"Check the QT_ environment variables and reinstall PySide6-Essentials, or {way_out}.",
    )


def _display_variable() -> str | None:
    return next((name for name in ("DISPLAY", "WAYLAND_DISPLAY") if os.environ.get(name)), None)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
