import webbrowser

import pytest
from PySide6.QtWidgets import QFileDialog
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from gaitlive.drivers.sensors import scan
from gaitlive.drivers.sensors.testing import Bench
from gaitlive.start import sensor_manager
from tests.gui.start.clinic import Therapist


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITLIVE_HOME", str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def bluetooth():
    return "on"


@pytest.fixture
def bench(bluetooth):
    with Bench(bluetooth) as bench:
        yield bench


@pytest.fixture
def plug_in(monkeypatch):
    """A search sees these ports, and none of the machine's own ports or LSL streams."""
    ports = []

    def plug_in(device, product):
        ports.append(ListPortInfo(device, skip_link_detection=True))
        ports[-1].product = product

    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setattr(scan, "_streams", lambda _: [])
    monkeypatch.setattr(sensor_manager, "SEARCH_S", 0.5)
    return plug_in


@pytest.fixture
def browser(monkeypatch):
    """The addresses that it was asked to open."""
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    return opened


@pytest.fixture
def choose(monkeypatch):
    """Say what will be picked in the next dialog."""

    def choose(path):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    return choose


@pytest.fixture
def arrive(qtbot, home, bench, plug_in, browser):
    """Open the start screen, having closed the one before."""
    present = []

    def arrive():
        if present:
            present.pop().leave()
        present.append(Therapist(qtbot))
        return present[0]

    yield arrive
    for therapist in present:
        therapist.leave()
