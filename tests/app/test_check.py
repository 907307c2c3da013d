"""gaitlive check: on a virtual clock for its figures, and as a real process against the bench."""

import json
import signal
import subprocess
from functools import cache, partial

import numpy as np
import pytest
from msgspec import to_builtins
from scipy.spatial.transform import Rotation

from gaitlive.check import capture
from gaitlive.check.capture import TappedReceiver
from gaitlive.check.checking import judge
from gaitlive.check.replay import replay
from gaitlive.drivers.sensors.codec import IMU_SITES, Ask, Read, Write
from gaitlive.drivers.sensors.registry import _BUILT_IN, load_driver
from gaitlive.drivers.sensors.testing.rig import Usb, made_up_rows
from gaitlive.drivers.simulator import SCENARIOS, Gait, Sensor, SimulatedSession, SimulatedWalk, Walking
from gaitlive.drivers.stimulators.testing import StimulatorBench
from tests.app.commands import GAITLIVE, gaitlive, in_this_process, wait_until
from tests.drivers.sensors.rigging import codec, emulator, needs_linux
from tests.drivers.stimulators.blocks import LIMITS

IMU_DRIVERS = [name for name in _BUILT_IN if set(IMU_SITES) <= set(load_driver(name).sites)]


def by_hand(rate_hz=100.0, still_s=3.0, turning_s=9.0, axes=(1, 1, 1), wander_m_s2=0.4, seed=0):
    """A sensor that lies still, and is then turned about these axes by a hand that wanders and shakes."""
    rng, times_s = np.random.default_rng(seed), np.arange(0, still_s + turning_s, 1 / rate_hz)
    held = np.clip(times_s - still_s, 0, 1)[:, None]

    def waves(size, frequencies_hz):
        return held * size * np.sin(2 * np.pi * np.outer(times_s, frequencies_hz) + rng.uniform(0, 6, 3))

    rates = waves(2.0, [0.21, 0.33, 0.47]) * axes + waves(0.05, [7, 8, 9])
    attitudes = [Rotation.random(random_state=seed).as_matrix()]
    for step in Rotation.from_rotvec((rates[1:] + rates[:-1]) / 2 / rate_hz).as_matrix():
        attitudes.append(attitudes[-1] @ step)
    forces = waves(wander_m_s2, [0.6, 0.8, 1.1]) + waves(0.2, [7.5, 8.5, 9.5]) + [0, 0, 9.80665]
    rows = np.column_stack([times_s, np.einsum("nji,nj->ni", attitudes, forces), np.degrees(rates)])
    rows[:, 1:] += rng.normal(0, [0.03] * 3 + [0.15] * 3, (len(rows), 6))
    return rows


def captured(path, driver, rows=by_hand, arrival=lambda s: s, lost=lambda n: False, stimulates=False, **keys):
    """Capture an emulator on a virtual clock. ``rows`` takes its rate, and ``arrival`` the device's time."""
    device, events, now_s = emulator(driver), [], [0.0]
    made = partial(codec, driver, **{**device.setup, **keys})
    receiver = TappedReceiver(made(), 0, events.append, lambda: now_s[0])
    receiver.connect(own := made())

    def deliver():
        for packet, channel in device.outbox:
            receiver.process(packet, channel, now_s[0])
        device.outbox.clear()

    dialogue, answer = own.start(), None
    while step := next_step(dialogue, answer):
        receiver.replies.clear()
        if isinstance(step, Write | Ask):
            device.receive(step.data, step.channel)
        deliver()
        answer = device.read(step.channel) if isinstance(step, Read) else None
        if isinstance(step, Ask):
            answer = next((reply for reply in receiver.replies if reply.startswith(step.reply)), None)
    for number, (time_s, *values) in enumerate(np.asarray(rows(device.rate_hz)).tolist()):
        if (burst_s := 0.016 * np.ceil(arrival(time_s) / 0.016).item()) > now_s[0]:
            receiver.release()
            now_s[0] = burst_s
        device.sample(time_s, values)
        if lost(number):
            device.outbox.clear()
        deliver()
    receiver.release()
    block = to_builtins(own.settings)
    header = capture.CaptureHeader(capture.FORMAT, 1, "", [block], [block["site"]] * stimulates)
    path.write_bytes(b"".join(map(capture.encode, [header, *events, capture.MeasuringDone(now_s[0])])))


def next_step(dialogue, answer):
    try:
        return dialogue.send(answer)
    except StopIteration:
        return None


@pytest.fixture
def checked(tmp_path):
    def check(driver="text_lines", **options):
        captured(tmp_path / "capture.jsonl", driver, **options)
        return {finding.measure: finding for finding in judge(tmp_path / "capture.jsonl")[0].findings}

    return check


def troubles(found):
    return {measure: each.level for measure, each in found.items() if each.level != "ok"}


def changed(acc=1.0, gyr=None, bias=0.0, **options):
    def rows(rate_hz):
        made = by_hand(rate_hz, **options)
        made[:, 1:4] *= acc
        made[:, 4:] = made[:, 4:] @ np.transpose(np.eye(3) if gyr is None else gyr) + bias
        return made

    return rows


@pytest.mark.parametrize("driver", IMU_DRIVERS)
def test_a_sound_sensor_passes_with_every_driver(checked, driver):
    found = checked(driver, rows=changed(acc=1.02, bias=[2, -1, 2]))
    assert (list(found), troubles(found)) == (
        ["link", "rate", "loss", "delay", "drift", "gravity", "bias", "axes"],
        {},
    )
    assert found["gravity"].value == pytest.approx(10.0, abs=0.03)
    assert found["bias"].value == pytest.approx(3, abs=0.1)
    assert found["axes"].value == pytest.approx(1, abs=0.06)
    assert found["loss"].value < 0.002
    assert 0 < found["delay"].value < 0.05


@pytest.mark.parametrize("driver", _BUILT_IN)
def test_a_replay_gives_the_samples_that_the_driver_gave(tmp_path, driver, monkeypatch):
    live, release = [], TappedReceiver.release
    monkeypatch.setattr(TappedReceiver, "release", lambda self: live.extend(rows := release(self)) or rows)
    source = made_up_rows(load_driver(driver).sites[0], emulator(driver))
    captured(
        tmp_path / "c.jsonl",
        driver,
        rows=lambda rate_hz: [(number / rate_hz, *next(source)[1:]) for number in range(int(2 * rate_hz))],
    )
    assert len(live) > 10
    np.testing.assert_array_equal(replay(tmp_path / "c.jsonl").sensors[0].rows, live)


@pytest.mark.parametrize(
    ("fault", "expected", "words"),
    [
        ({"acc": 1.07}, {"gravity": "warning"}, "A trial corrects that"),
        ({"acc": 1 / 9.81}, {"gravity": "fault"}, "probably sends g"),
        ({"bias": [0, 7, 0]}, {"bias": "warning"}, "7.0 deg/s"),
        ({"bias": [30, 0, 0]}, {"bias": "fault"}, "Calibrate the gyroscope"),
        ({"gyr": np.diag([1, 1, -1])}, {"axes": "fault"}, "as its x, y, -z"),
        ({"gyr": -np.eye(3)}, {"axes": "fault"}, "as its -x, -y, -z"),
        ({"gyr": [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]}, {"axes": "fault"}, "as its -y, x, z"),
        ({"gyr": np.diag([1, 0, 1])}, {"axes": "fault"}, "constant in gyr_y"),
        ({"gyr": [[1, 0, 0], [0, 1, 0], [1, 0, 0]]}, {"axes": "fault"}, "twice, as x and z"),
        ({"gyr": np.radians(np.eye(3))}, {"axes": "fault"}, "rad/s"),
        ({"gyr": 2 * np.eye(3)}, {"axes": "fault"}, "range that the device is set to"),
        ({"gyr": Rotation.from_euler("z", 30, True).as_matrix()}, {"axes": "fault"}, "askew"),
        ({"gyr": np.diag([1, 1, -1]), "wander_m_s2": 3}, {"axes": "fault"}, "as its x, y, -z"),
        ({"wander_m_s2": 3}, {"axes": "unknown"}, "turn it slowly"),
        ({"axes": (1, 0, 0)}, {"axes": "unknown"}, "not turned about every axis"),
        ({"still_s": 12, "turning_s": 0}, {"axes": "unknown"}, "not turned slowly"),
        ({"still_s": 0, "turning_s": 12}, {"gravity": "unknown", "bias": "unknown"}, "never lay still"),
    ],
)
def test_a_wrong_reading_is_named(checked, fault, expected, words):
    found = checked(rows=changed(**fault))
    assert troubles(found) == expected
    assert words in str(found[next(iter(expected))])


@pytest.mark.parametrize("site", ["left_foot", "left_shank", "lower_back"])
def test_walking_with_a_sound_sensor_is_no_fault(checked, site):
    rows = SimulatedSession([Walking(Gait(), 12)], sensors={site: Sensor()}).rows(site)
    assert set(troubles(checked(rows=lambda _: rows)).values()) <= {"unknown"}


@cache
def still(rate_hz):
    return by_hand(rate_hz, still_s=40, turning_s=0)


@pytest.mark.parametrize(
    ("link", "measure", "levels", "value"),
    [
        ({"lost": lambda n: n % 20 == 7}, "loss", ("warning", "warning"), 0.05),
        ({"lost": lambda n: n % 5 == 3}, "loss", ("fault", "fault"), 0.2),
        ({"lost": lambda n: 500 < n <= 530}, "loss", ("warning", "fault"), 0.025),
        ({"rows": lambda _: by_hand(30)}, "rate", ("fault", "fault"), 30),
        ({"rate_hz": 200}, "rate", ("warning", "warning"), 100),
        ({"arrival": lambda s: np.ceil(s / 0.2) * 0.2}, "delay", ("ok", "fault"), 0.1),
        ({"rows": still, "arrival": lambda s: s * 0.9997}, "drift", ("ok", "ok"), 300),
        ({"rows": still, "arrival": lambda s: s * 0.998}, "drift", ("warning", "fault"), 2004),
        ({"rows": still, "arrival": lambda s: s * 1.015}, "drift", ("warning", "fault"), -14778),
    ],
)
def test_a_poor_link_is_measured_and_matters_more_for_stimulation(checked, link, measure, levels, value):
    plain, stimulating = (checked(stimulates=stimulates, **link)[measure] for stimulates in (False, True))
    assert (plain.level, stimulating.level) == levels
    assert plain.value == pytest.approx(value, rel=0.1, abs=50 * (measure == "drift"))


def test_the_clock_error_that_it_advises_mends_the_fault(checked):
    link = {"rows": still, "arrival": lambda s: s * 1.002, "stimulates": True}
    advised = int(checked(**link)["drift"].remedy.partition("clock_error_ppm = ")[2].split()[0])
    assert checked(clock_error_ppm=advised, **link)["drift"].level == "ok"


def test_a_link_that_is_late_for_a_while_is_a_fault_only_for_stimulation(checked):
    link = {"arrival": lambda s: max(s + 0.09 * (5 < s <= 8), 8.09 * (s > 8))}
    assert (troubles(checked(**link)), troubles(checked(stimulates=True, **link))) == (
        {},
        {"timing": "fault"},
    )


def test_a_sensor_that_falls_silent_or_sends_zeros_is_a_fault(checked):
    assert "nothing for the last 4 s" in checked(lost=lambda n: n > 800)["link"].text
    assert troubles(checked(rows=changed(acc=0, gyr=np.zeros((3, 3))))) == {"values": "fault"}


def test_a_driver_that_fails_on_replay_is_named_with_the_time(tmp_path, monkeypatch):
    captured(tmp_path / "capture.jsonl", "ximu3")
    monkeypatch.setattr(load_driver("ximu3"), "decode", lambda *_: 1 / 0)
    assert "At 0.000 s: Unexpected ZeroDivisionError" in judge(tmp_path / "capture.jsonl")[0].findings[0].text


def test_bad_input_gets_one_message(tmp_path):
    captured(path := tmp_path / "capture.jsonl", "ximu3")
    whole = path.read_bytes()
    path.write_bytes(whole[:-200])  # as after a kill
    assert in_this_process("check", tmp_path).returncode == 0
    for content, words in (
        (b"", "not a capture"),
        (b'{"a": 1}\n', "not a capture"),
        (whole.replace(b'"version":1', b'"version":2', 1), "Upgrade gaitlive"),
        (whole.replace(b'"ximu3"', b'"other"', 1), "no driver called"),
        (whole.replace(b'"sensor":0', b'"sensor":3', 1), "line 2 is damaged"),
        (whole.replace(b'"hex":"', b'"hex":"z', 1), "is damaged"),
    ):
        path.write_bytes(content)
        done = in_this_process("check", path)
        assert (done.returncode, done.stdout, words in done.stderr) == (2, "", True)
    (setup := tmp_path / "setup.toml").write_text('[[sensor]]\nsite = "head"\ndriver = "ximu3"\nport = "no"')
    for options, words in ((["--out", tmp_path], "already holds"), (["--duration", 1e6], "1 to 600")):
        done = in_this_process("check", setup, *options)
        assert (done.returncode, words in done.stderr) == (2, True)


def setup_of(path, sensors, stimulators=()):
    trigger = '[[trigger]]\nchannel = {}\nside = "left"\non = "heel_off"\noff = "initial_contact"\n'
    triggers = [trigger.format(each.block["channels"][0]) for each in stimulators]
    path.write_text("".join([*(each.toml for each in (*sensors, *stimulators)), *triggers]))
    return path


@needs_linux
def test_devices_on_every_kind_of_link_are_checked_with_no_current_and_replayed(tmp_path):
    walk = SimulatedWalk(SCENARIOS["foot-drop"], duration_s=60).rows("left_foot")
    rows = partial(changed, still_s=3.2, turning_s=30)
    with StimulatorBench() as bench:
        sensors = [
            bench.attach("text_lines", "left_foot", walk.tolist(), usb=Usb(0x2341, 0x43, "BOARD1")),
            bench.attach("shimmer3", "right_foot", rows()(102.4).tolist()),
            bench.attach("nordic_uart", "lower_back", rows(gyr=np.diag([1, -1, 1]))(100).tolist()),
            bench.attach("gaitway"),
            bench.attach("ximu3", "head"),
        ]
        kinds = [("rehastim2", {}), ("rehamove3", {}), ("ttl", {}), ("ttl", {"framed": True})]
        stimulators = [
            bench.attach_stimulator(driver, **LIMITS | {"channels": [channel]}, **keys)
            for channel, (driver, keys) in enumerate(kinds, 1)
        ]
        sensors[-1].unplugged = True
        setup = setup_of(tmp_path / "clinic.toml", sensors, stimulators)
        done = gaitlive("check", setup, "--duration", 9, "--json", cwd=tmp_path)
        assert [(each.emulator.pulses, bool(each.written)) for each in stimulators] == [([], True)] * 4
        wait_until(lambda: not any(each.emulator.streaming for each in sensors[1:4]), 5)
    assert done.returncode == 2
    assert 0 < done.stderr.index("KEEP STILL") < done.stderr.index("TURN left_foot")
    report = json.loads(done.stdout)
    *measured, absent, stim2, move3, plain, framed, advice = (
        {each["measure"]: each for each in device["findings"]} for device in report["devices"]
    )
    assert [round(each["rate"]["value"] / 100) for each in measured] == [1, 1, 1, 5]
    assert [each["axes"]["level"] for each in measured[:3]] == ["unknown", "ok", "fault"]
    assert measured[1]["gravity"]["value"] == pytest.approx(9.81, abs=0.05)
    assert (absent["link"]["level"], "port" in absent["link"]["remedy"]) == ("fault", True)
    assert [each["handshake"]["text"][:11] for each in (stim2, move3)] == ["It answered"] * 2
    assert all("cannot answer" in each["handshake"]["text"] for each in (plain, framed))
    assert 'identity = "usb:2341:0043:BOARD1"' in advice["identity"]["text"]
    again = in_this_process("check", report["capture"], "--json", cwd=tmp_path)
    assert (again.returncode, json.loads(again.stdout)) == (2, report)


@needs_linux
def test_a_silent_or_strange_stimulator_is_a_fault_and_ctrl_c_keeps_the_capture(tmp_path):
    with StimulatorBench("no bus") as bench:
        sensor = bench.attach("xsens_mti", "left_foot")
        deaf = bench.attach_stimulator("rehamove3", **LIMITS)
        board = LIMITS | {"channels": [2], "identity": "usb:2341:0043:BOARD1"}
        stranger = bench.attach_stimulator("ttl", usb=Usb(0x2341, 0x43, "OTHER1"), **board)
        deaf.deaf = True
        command = [
            *GAITLIVE,
            "check",
            setup_of(tmp_path / "s.toml", [sensor], [deaf, stranger]),
            "--out",
            "o",
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as process:
            next(line for line in process.stderr if "KEEP STILL" in line)
            process.send_signal(signal.SIGINT)
            said = " ".join(process.communicate(timeout=120)[0].split())
        assert (deaf.emulator.pulses, stranger.written) == ([], [])
    assert process.returncode == 130
    for words in ("does not answer", "nother device is on the port", "Not ready"):
        assert words in said
    assert replay(tmp_path / "o/capture.jsonl").sensors[0].received_bytes
