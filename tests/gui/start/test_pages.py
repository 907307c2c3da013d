"""The start screen's pages, short of running a trial."""

import json
import tomllib
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QComboBox, QLabel, QLineEdit, QPushButton

from gaitlive.pipeline.origins import Simulation
from gaitlive.start import session
from gaitlive.stream.messages import Participant
from tests.drivers.sensors.rigging import needs_linux
from tests.gui.start.clinic import Worn

pytestmark = needs_linux

Key = Qt.Key
P01 = '[participant]\nid = "P01"\nheight_m = 1.6\nage_y = 80\n[entries]\nberg = 41\n'
FES = """
[[trigger]]
channel = 1
side = "left"
on = "heel_off"
off = "initial_contact"

[[stimulator]]
driver = "rehamove3"
port = "{port}"
channels = [1]
max_current_ma = 20
pulse_width_us = 200
frequency_hz = 30
ramp_s = 0.1
max_on_s = 1.5
"""


@pytest.fixture
def launched(monkeypatch):
    """The requests for trials, which last until they are stopped but never run."""
    requests = []

    class Launch:
        over = stopping = False
        failure = ""

        def __init__(self, request, until_free):
            self.folder = Path(request.out)
            self.stimulates = bool(getattr(request.origin, "stimulators", None))
            requests.append(request)
            until_free()

        def stop(self):
            self.over = True

    monkeypatch.setattr(session, "Launch", Launch)
    return requests


def test_the_participant_is_typed_by_keyboard_and_a_mistake_holds_the_page(arrive):
    therapist = arrive()
    therapist.keys(Key.Key_Return, "007", Key.Key_Tab, "172", Key.Key_Tab, "70,5", Key.Key_Return)
    assert "Height is 172, which is not in metres. If that is centimetres, write 1.72." in therapist.reads()
    assert QApplication.focusWidget() is therapist.field("Height, m")
    therapist.keys(*[Key.Key_Backspace] * 3, "1.72", Key.Key_Tab, Key.Key_Tab, "64", Key.Key_Tab, "f")
    therapist.keys(Key.Key_Tab, "0,27", Key.Key_Tab, "0", Key.Key_Tab, Key.Key_End, Key.Key_Return)
    assert therapist.screen.front == "sensors"
    assert therapist.session.plan.participant == Participant(
        "007", 1.72, 70.5, 64, "female", 0.27, 0, "bilateral"
    )
    therapist.keys(Key.Key_Escape)
    assert therapist.field("Body mass, kg").text() == "70.5"


@pytest.mark.parametrize("bluetooth", ["no bus"])
def test_another_person_inherits_nothing(arrive, bench, home):
    (home / "setup.toml").write_text(P01 + bench.attach("ximu3").toml)
    therapist = arrive()
    therapist.presses("Continue with P01", "1  Participant")
    therapist.fills("Height, m", "1.9")
    therapist.fills("ID", "P02")
    assert "the details of P01 were cleared" in therapist.reads()
    assert therapist.field("Age, years").text() == ""
    assert therapist.session.plan.participant == Participant("P02", 1.9)
    assert "entries" not in therapist.session.plan.setup()

    therapist = arrive()
    therapist.presses("New participant")
    assert not any(therapist.page.form.texts().values())
    assert "entries" not in therapist.session.plan.setup()
    assert len(therapist.session.sensor_manager.blocks()) == 1


@pytest.mark.parametrize("bluetooth", ["off"])
def test_a_treadmill_that_no_search_finds_is_added_by_hand(arrive, bench, plug_in, home, launched):
    rig = bench.attach("gaitway")
    plug_in(str(home / "adapter"), "USB serial adapter")
    therapist = arrive()
    therapist.presses("New participant", "Next")
    therapist.waits_for("Bluetooth is switched off. Switch it on")
    assert f"Not recognised: {home / 'adapter'}" in therapist.reads()
    therapist.presses("Add by hand")
    therapist.picks(therapist.page.adding.driver, "gaitway-3D treadmill")
    therapist.picks(therapist.page.adding.form.inputs["site"], "Treadmill")
    therapist.fills("Port", "many")
    therapist.presses("Add")
    assert "Give a whole number" in therapist.reads()
    assert not therapist.misses()
    therapist.fills("Port", str(rig.block["port"]))
    therapist.keys(Key.Key_Return)
    therapist.presses("Next")
    therapist.waits_for("| Force ")
    therapist.presses("Next", "Treadmill")
    therapist.fills("Belt speed, m/s", "4")
    therapist.presses("Start the trial")
    assert "km/h divided by 3.6" in therapist.reads()
    assert not launched
    therapist.fills("Belt speed, m/s", "1,1")
    therapist.presses("Start the trial")
    assert tomllib.loads((home / "setup.toml").read_text()) == {
        "treadmill": {"belt_speed_m_s": 1.1},
        "window": {"activity": "treadmill"},
        "sensor": [{"site": "treadmill", "driver": "gaitway", "port": rig.block["port"]}],
    }


def test_an_opened_file_keeps_its_stimulator_disarmed_and_its_port_unopened(
    arrive, bench, plug_in, choose, home, tmp_path, launched
):
    foot, lookalike = Worn(bench, "ximu3"), Worn(bench, "ximu3")
    plug_in(lookalike.place, "x-IMU3")
    text = P01 + foot.rig.toml + FES.format(port=lookalike.place)
    (tmp_path / "lab.toml").write_text(text)
    therapist = arrive()
    therapist.presses("New participant")
    therapist.fills("ID", "P02")
    therapist.presses("Next")
    choose(tmp_path / "missing.toml")
    therapist.presses("Open a setup file…")
    assert f"{tmp_path / 'missing.toml'}: " in therapist.reads()
    choose(tmp_path / "lab.toml")
    therapist.presses("Open a setup file…")
    assert "without its participant's details" in therapist.reads()
    therapist.waits_for("No new sensor was found")
    foot.rig.unplugged = True
    therapist.waits_for("No link")
    therapist.presses("4  Activity", "FES")
    assert "1 trigger, 1 stimulator. Stimulation starts disarmed" in therapist.reads()
    assert "Signals that need attention: left foot" in therapist.reads()
    assert not therapist.misses()
    therapist.presses("Start the trial")
    assert (launched[0].origin.arm, len(launched[0].origin.stimulators)) == (False, 1)
    saved, opened = tomllib.loads((home / "setup.toml").read_text()), tomllib.loads(text)
    assert [saved[name] for name in ("trigger", "stimulator")] == [opened["trigger"], opened["stimulator"]]
    assert (saved["participant"], "entries" in saved) == ({"id": "P02"}, False)
    assert (tmp_path / "lab.toml").read_text() == text
    assert not lookalike.rig.written
    therapist.keys(Key.Key_Space)
    therapist.waits_for("The trial was stopped")


def test_tab_reaches_every_control_and_no_label_takes_rich_text(arrive, bench, home):
    sites = ("left_foot", "right_foot", "left_shank", "right_shank", "lower_back", "sternum", "head")
    (home / "setup.toml").write_text(P01 + "".join(bench.attach("ximu3", site).toml for site in sites))
    therapist = arrive()
    for step in ("Continue with P01", "3  Signals", "2  Sensors", "1  Participant", "Home"):
        therapist.presses(step)
        controls = {each for kind in (QPushButton, QLineEdit, QComboBox) for each in therapist.seen(kind)}
        for _ in range(len(controls) + 2):
            therapist.keys(Key.Key_Tab)
            controls.discard(QApplication.focusWidget())
        assert not [each for each in controls if each.isEnabled()]
        assert {label.textFormat() for label in therapist.seen(QLabel)} == {Qt.TextFormat.PlainText}
        assert not therapist.misses()


@pytest.mark.parametrize("bluetooth", ["no bus"])
def test_earlier_results_are_searched_and_reported_by_person(
    arrive, choose, home, tmp_path, launched, monkeypatch
):
    trials = {"a": ("P01", 3), "replay-a": ("P01", 3), "b": ("p01", 1), "c": ("P02", 2)}
    for name, (person, day) in trials.items():
        summary = {"name": "Walking", "stride_count": 9, "participant": {"id": person, "age_y": 70}}
        (tmp_path / name).mkdir()
        (tmp_path / name / "summary.json").write_text(
            json.dumps(summary | {"recorded_at": f"2026-05-0{day}T12:00:00Z"})
        )
    (home / "summary.json").write_text("{")
    therapist, reported = arrive(), []
    choose(tmp_path)
    therapist.presses("Change folder…")

    therapist = arrive()
    monkeypatch.setattr(therapist.session.archive, "report", reported.append)
    results = therapist.page.results
    therapist.waits_for(lambda: results.tree.topLevelItemCount() == 4)
    therapist.presses("Progress")
    results.search.setText("p02 walk")
    results.tree.setFocus()
    therapist.keys(Key.Key_Return)
    assert reported == [[tmp_path / "b", tmp_path / "a"], [tmp_path / "c"]]
    therapist.presses("Measure again")
    assert (therapist.field("ID").text(), therapist.field("Age, years").text()) == ("P02", "70")
    therapist.presses("Home")
    therapist.picks(therapist.page.demos, "Walk test")
    therapist.presses("Play demo")
    therapist.keys(Key.Key_Escape)
    therapist.screen.refresh()
    assert therapist.screen.front == "running"
    assert launched[0].origin == Simulation("walk-test")
    assert launched[0].out.startswith(str(tmp_path / "demo-walk-test-"))


@pytest.mark.parametrize("bluetooth", ["no bus"])
def test_damaged_saved_files_are_set_aside_and_never_over_each_other(arrive, home):
    for damage in (b"[[sensor", b"\xff\x00\x01"):
        for name in ("setup.toml", "preferences.json"):
            (home / name).write_bytes(damage)
        words = arrive().reads()
        assert words.count("cannot be used") == words.count(f"It has been kept as {home}") == 2
    assert sorted(file.read_bytes() for file in home.iterdir()) == [b"[[sensor"] * 2 + [b"\xff\x00\x01"] * 2
