import ctypes
import sys

import pytest

from gaitlive.gui import check_window, has_display, preflight
from gaitlive.stream.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="about Linux's displays and libraries")


@pytest.fixture(autouse=True)
def _no_desktop(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE"):
        monkeypatch.delenv(name, raising=False)


def lack(monkeypatch, *libraries):
    def load(name):
        if name in libraries:
            raise OSError(name)

    monkeypatch.setattr(ctypes, "CDLL", load)


def test_a_display_is_one_that_a_person_can_see(monkeypatch):
    assert not has_display()
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    assert has_display()
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert not has_display()


def test_offscreen_needs_a_font_and_no_display(monkeypatch, tmp_path):
    check_window(offscreen=True)
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><cachedir>{tmp_path}</cachedir></fontconfig>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    with pytest.raises(InputError, match=r"no font.*fonts-dejavu-core"):
        check_window(offscreen=True)


def test_a_library_that_stops_the_import_is_named_with_its_package(monkeypatch, tmp_path):
    (tmp_path / "libEGL.so.1").write_text("broken")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    lack(monkeypatch, "libEGL.so.1", "libxcb-cursor.so.0")
    with pytest.raises(InputError, match=r"needs libEGL.so.1, which.*install libegl1\)"):
        check_window(offscreen=True)


def test_libraries_that_would_make_qt_abort_are_all_named(monkeypatch):
    lack(monkeypatch, "libxcb-cursor.so.0", "libxcb-icccm.so.4")
    with pytest.raises(InputError, match=r"install libxcb-cursor0 libxcb-icccm4\), or use --headless"):
        check_window()


def test_a_display_that_does_not_answer_is_named(monkeypatch):
    lack(monkeypatch)
    monkeypatch.setenv("DISPLAY", "nowhere")
    with pytest.raises(InputError, match="DISPLAY=nowhere: this display does not answer"):
        check_window()


def test_a_probe_that_hangs_is_given_up(monkeypatch):
    monkeypatch.setattr(preflight, "_TIMEOUT_S", 0.001)
    with pytest.raises(InputError, match="no answer"):
        check_window(offscreen=True)
