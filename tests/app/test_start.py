"""The start screen's rules, without its widgets."""

import numpy as np
import pytest

import gaitlive.start
from gaitlive.drivers.sensors.registry import read_sensors
from gaitlive.drivers.simulator.demos import DEMOS
from gaitlive.online import TriggerRule
from gaitlive.setup.file import read_setup
from gaitlive.start.devices import typed_device
from gaitlive.start.monitor import SignalMonitor
from gaitlive.start.needs import readiness
from gaitlive.start.plan import SetupEditor
from gaitlive.start.sensor_manager import ShakeDetector
from gaitlive.start.session import StartSession
from gaitlive.start.setups import read_portable, write_setup
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import LinkState, Participant, Samples
from tests.drivers.sensors.rigging import block


def moving(gyr_deg_s=0.0, acc_m_s2=0.0, *, share=1.0, duration_s=1.0, rate_hz=100, gravity=9.81):
    """Swinging at 4 Hz for the last ``share`` of the time."""
    time_s = np.arange(0, duration_s, 1 / rate_hz)
    swing = np.sin(25 * time_s) * (time_s >= (1 - share) * duration_s)
    zero = 0 * time_s
    return np.column_stack(
        [time_s, acc_m_s2 * swing, zero, zero + gravity, gyr_deg_s * swing, zero + 2, zero]
    )


@pytest.fixture
def session(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITLIVE_HOME", str(tmp_path))
    session = StartSession()
    yield session
    session.close()


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (moving(300), moving(), ["a"]),
        (moving(20), moving(acc_m_s2=15), ["b"]),
        (moving(60), moving(), []),
        (moving(2000, 80, share=0.2), moving(), []),
        (moving(300, duration_s=0.5), moving(), []),
        (moving(300), moving(150), ["a", "b"]),
        (moving(1500), moving(200), ["a", "b"]),
        (moving(300), moving(300, share=0.4), ["a", "b"]),
        (moving(300), moving()[:0], ["a"]),
    ],
    ids=[
        "turned",
        "jolted",
        "handled",
        "knocked",
        "too brief",
        "both",
        "one harder",
        "one later",
        "one silent",
    ],
)
def test_only_one_clear_shake_wins(first, second, verdict):
    assert ShakeDetector().judge({"a": first, "b": second}) == verdict


def test_of_two_that_were_shaken_the_one_that_stops_last_does_not_win():
    judge, shaken, still = ShakeDetector(), moving(300), moving()
    turns = [(shaken, shaken), (still, shaken), (still, shaken), (still, still), (still, shaken)]
    assert [judge.judge({"a": a, "b": b}) for a, b in turns] == [["a", "b"], [], [], [], ["b"]]


@pytest.mark.parametrize(
    ("rows", "link", "words", "tone", "remedy"),
    [
        (moving(duration_s=3, rate_hz=25), {}, "25 Hz", "alert", "45 Hz or more"),
        (np.delete(moving(duration_s=6), np.s_[::10], 0), {}, "10% lost", "caution", "closer"),
        (moving(duration_s=3), {"estimated_loss": 0.3}, "30% lost", "caution", "closer"),
        (moving(duration_s=3, gravity=1), {}, "Gravity 1.0 m/s²", "alert", "measure in g"),
        (moving(duration_s=3, gravity=12), {}, "Gravity 12.0 m/s²", "alert", "Calibrate"),
        (moving(90, duration_s=3), {}, "Not at rest", "muted", "still"),
        (moving(duration_s=3), {"battery_percent": 9}, "Battery 9%", "caution", "Charge"),
        (moving(duration_s=3), {"stale": True}, "No data", "alert", "range or cable"),
    ],
)
def test_each_fault_of_a_signal_has_its_own_remedy(rows, link, words, tone, remedy):
    state = LinkState(3, "left_foot", **{"connected": True, "stale": False, "samples": len(rows)} | link)
    monitor = SignalMonitor(read_sensors([block("ximu3")])[0])
    checks = monitor.process([Samples.of("left_foot", rows), state], None, 3).checks
    (fault,) = (check for check in checks if check.tone != "good")
    assert (fault.words, fault.tone) == (words, tone)
    assert remedy in fault.remedy


@pytest.mark.parametrize(
    ("activity", "sites", "tone", "words"),
    [
        ("walking", ["left_foot", "right_foot"], "good", "Ready"),
        ("walking", ["lower_back"], "caution", "without left foot and right foot"),
        ("walking", ["head"], "alert", "Missing: left foot and right foot"),
        ("treadmill", ["left_insole"], "alert", "Missing: treadmill"),
        ("treadmill", ["left_belt", "right_belt"], "good", "Ready"),
        ("tug", ["sternum"], "good", "Ready"),
        ("walk_test", ["sternum"], "alert", "Missing: lower back"),
        ("posturography", ["head"], "alert", "Missing: sternum and lower back"),
        ("posturography", ["head", "sternum"], "caution", "without lower back"),
        ("fes", ["left_foot"], "alert", "stimulator"),
    ],
)
def test_an_activity_says_what_it_lacks(activity, sites, tone, words):
    note = readiness(activity, sites, [], has_stimulator=False)
    assert (note.tone, words in note.text) == (tone, True)


def test_a_trigger_needs_its_sensor_whatever_the_activity():
    rule = TriggerRule(channel=1, side="right", on="heel_off", off="initial_contact")
    for activity in ("fes", "tug"):
        note = readiness(activity, ["lower_back", "left_foot"], [rule], has_stimulator=True)
        assert note == ("Missing: right foot, for the setup file's triggers.", "alert")


def test_a_setup_means_the_same_when_saved_in_another_folder(tmp_path):
    (tmp_path / "lab.toml").write_text(
        '[Participant]\nid = "a \\"b\\" \\\\ ü"\nheight_m = "1,7"\n[tug]\nwalk_m = 7\n[entries]\nberg = 41\n'
        '[bus]\nkey = "trial.key"\n[lsl]\nout = true\n[[model]]\nlearn = "baseline"\npath = "visits"\n'
        '[[sensor]]\nSite = "left_foot"\ndriver = "ximu3"\nport = "unopened"\nrate_hz = 100\n'
        '[[trigger]]\nchannel = 1\nside = "left"\non = "heel_off"\noff = "initial_contact"\nintensity = 0.2\n'
        'adapt = { measure = "foot_strike_angle_deg", target = 15, min_intensity = 0.1,max_intensity = 1}\n',
        "utf-16",
    )
    write_setup(tmp_path / "elsewhere" / "setup.toml", read_portable(tmp_path / "lab.toml"))
    before, after = read_setup(tmp_path / "lab.toml"), read_setup(tmp_path / "elsewhere" / "setup.toml")
    assert read_sensors(after.pop("sensor")) == read_sensors(before.pop("sensor"))
    assert after == before | {"bus": {"key": str(tmp_path / "trial.key")}}


def test_the_form_has_every_field_of_a_participant():
    assert tuple(field.key for field in SetupEditor().participant_fields()) == Participant.__struct_fields__


def test_every_demo_is_offered(session):
    assert set(session.demos()) == set(DEMOS)


@pytest.mark.parametrize("person", ["", "..", "/etc/x", "C:\\x", "CON.", "-rf", "a\0b\n", "語" * 400])
def test_any_id_gives_a_new_visible_folder_among_the_results(session, tmp_path, person):
    folders = {session.archive.new_folder(person, "tug") for _ in range(2)}
    assert folders == set((tmp_path / "results").iterdir())
    assert [folder.name[0].isalnum() and "." not in folder.name for folder in folders] == [True, True]


def test_a_folder_that_cannot_take_results_is_refused(session, tmp_path):
    with pytest.raises(InputError, match="Choose another folder"):
        session.archive.move_to(tmp_path / "absent")
    (tmp_path / "results").write_text("")
    with pytest.raises(InputError, match="Choose another folder"):
        session.play_demo("healthy")


def test_a_site_has_one_sensor_and_perhaps_a_speed_besides(session):
    sensor_manager = session.sensor_manager
    sensor_manager.add("gaitway", {"site": "treadmill"})
    sensor_manager.add("ftms", {"site": "treadmill", "address": "02:00:00:00:00:01"})
    assert len(sensor_manager.blocks()) == 2
    sensor_manager.add("text_lines", {"site": "treadmill", "port": "unopened"})
    assert [each["driver"] for each in sensor_manager.blocks()] == ["ftms", "text_lines"]
    assert "gaitway-3D treadmill (127.0.0.1:49500) is no longer used" in sensor_manager.shake_note.text
    with pytest.raises(InputError, match="already in the list"):
        sensor_manager.add("ximu3", {"port": "unopened"})
    sensor_manager.remove("unopened")
    assert session.readiness("treadmill").tone == "alert"


def test_typed_columns_decide_where_a_home_built_sensor_can_be():
    device = typed_device(
        "text_lines", {"port": " unopened ", "columns": "time (ms), force_z", "rate_hz": "62,5"}
    )
    assert "left_insole" in device.possible_sites
    assert "left_foot" not in device.possible_sites
    assert (device.place, device.block()["rate_hz"]) == ("unopened", 62.5)


def test_without_a_window_there_is_one_message(monkeypatch, tmp_path):
    monkeypatch.setenv("GAITLIVE_HOME", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="The window"):
        gaitlive.start.main()


@pytest.mark.parametrize(("typed", "kept"), [("anna b", True), ("Anna C", False)])
def test_an_id_typed_another_way_keeps_the_person_s_details(typed, kept):
    editor = SetupEditor()
    editor.change_participant(Participant(id="Anna B", height_m=1.7))
    editor.enter_participant("id", typed)
    assert (editor.participant.height_m == 1.7) == kept
