"""Sensors on real links: what fails, what the user is told, and what goes on meanwhile."""

import errno
import os
import socket
import sys
import time
import tomllib
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.tools import list_ports

from gaitlive.drivers.sensors import Ask, LinkError, Write, transport
from gaitlive.drivers.sensors.devices.ftms import Ftms
from gaitlive.drivers.sensors.links import lsl, serial_port
from gaitlive.drivers.sensors.live import LiveSensors
from gaitlive.drivers.sensors.registry import driver_names, load_driver, read_sensors
from gaitlive.drivers.sensors.scan import scan
from gaitlive.drivers.sensors.testing import Bench
from gaitlive.drivers.sensors.testing.emulator import converse
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Label, LinkState, Samples, Tick
from tests.drivers.sensors.rigging import Heard, block, codec, emulator, needs_linux, streaming, wait_until

pytestmark = needs_linux


def refusal(*blocks):
    with pytest.raises(InputError) as caught, streaming(*blocks):
        pass
    return str(caught.value)


def test_a_silent_stall_is_shown_holds_up_no_other_sensor_and_is_mended(bench):
    stalling, sound = bench.attach("movella_dot", "left_foot"), bench.attach("ximu3", "right_foot")
    with streaming(stalling.block, sound.block) as heard:
        wait_until(lambda: not heard.state("left_foot").stale)
        stalling.silent = True
        wait_until(lambda: "stopped sending" in heard.said("link_failed"))
        assert any(
            state.connected and state.stale and state.samples for state in heard.of(LinkState, "left_foot")
        )
        assert heard.of(Tick)[-1].time_s > heard.rows("left_foot")[-1, 0] + 2
        stalling.silent = False
        wait_until(lambda: heard.said("link_restored"))
    state = heard.state("left_foot")
    assert (state.reconnections, state.stale_s > 2) == (1, True)
    assert (np.diff([tick.time_s for tick in heard.of(Tick)]) >= 0).all()
    assert heard[-1] == End(max(samples.known_at_s for samples in heard.of(Samples)))


def test_odd_devices_are_used_as_they_are_with_a_warning(bench):
    """Each takes seconds to show, so they share a trial."""
    slow = bench.attach("witmotion_ble", "left_foot", rate_hz=200)
    slow.deaf, slow.emulator.rate_hz = True, 25
    rows = [(n / 100, n, 0, 9.8, 0, 0, 0) for n in range(10_000)]
    jumping = bench.attach("ximu3", "right_foot", rows, rate_hz=100)
    sample = jumping.emulator.sample
    factory_set = bench.attach("witmotion_serial", "sternum")
    factory_set.emulator.baud = 9600
    garbled = bench.attach("ximu3", "head", baud=57600)
    with streaming(slow.block, jumping.block, factory_set.block, garbled.block) as heard:
        wait_until(lambda: len(heard.rows("right_foot")) > 50)
        jumping.emulator.sample = lambda time_s, row: sample(time_s - 5, row)
        wait_until(lambda: heard.said("clock_step") and "left_foot" in heard.said("rate_differs"))
        wait_until(lambda: len(heard.rows("sternum")) and "head" in heard.said("link_failed"))
    assert "did not confirm its frame content, low-pass filter, rate" in heard.said("setting_unconfirmed")
    assert 1 / np.median(np.diff(heard.rows("left_foot")[:, 0])) == pytest.approx(25, rel=0.3)
    stepped = heard.rows("right_foot")
    assert (np.diff(stepped[:, 0]) > 0).all()
    assert np.allclose(np.diff(stepped[:, 1]), 1, atol=0.01)
    assert (factory_set.emulator.baud, factory_set.emulator.rate_hz) == (115200, 100)
    assert "cannot be decoded. Check that baud = 57600" in heard.said("link_failed")


def test_sensors_that_drive_no_trigger_send_all_their_samples_in_few_messages(bench):
    rows = [(n / 500, n, 0, 9.8, 0, 0, 0) for n in range(30_000)]
    rigs = {
        "head": bench.attach("movella_dot", "head", rows),
        "sternum": bench.attach("text_lines", "sternum", rows),
    }
    started_s = time.perf_counter()
    for rig in rigs.values():
        rig.burst_s = 0.004
    with streaming(*(rig.block for rig in rigs.values())) as heard:
        wait_until(lambda: all(len(heard.rows(site)) > 300 for site in rigs))
        rigs["sternum"].unplugged = True
        wait_until(lambda: "port has gone" in heard.said("link_failed"))
    for site in rigs:
        assert (np.diff(heard.rows(site)[:300, 1]) == 1).all()
        assert len(heard.of(Samples, site)) < 25 * (time.perf_counter() - started_s)


def test_a_trial_can_be_stopped_and_started_again_with_several_sensors(bench):
    rigs = [bench.attach("movella_dot", site) for site in ("left_foot", "right_foot", "head")]
    for _ in range(2):
        with streaming(*(rig.block for rig in rigs)) as heard:
            wait_until(lambda: all(len(heard.rows(rig.block["site"])) for rig in rigs))
        assert not heard.said("link_failed")
        wait_until(lambda: not any(rig.connected or rig.emulator.streaming for rig in rigs))


def test_a_duration_ends_the_trial_even_if_every_sensor_has_stalled(bench):
    rig, heard = bench.attach("xsens_mti", rows=[(n / 100, 0, 0, 9.8, 0, 0, 0) for n in range(10)]), Heard()
    with closing(LiveSensors(read_sensors([rig.block]), time.perf_counter(), duration_s=0.3)) as sensors:
        sensors.connect()
        sensors.stream(heard.append)
        wait_until(lambda: sensors.over)
    assert (len(heard.rows("left_foot")), type(heard[-1])) == (10, End)


def test_a_grade_is_stamped_with_the_next_tick(bench):
    heard = Heard()
    with closing(
        LiveSensors(read_sensors([bench.attach("text_lines").block]), time.perf_counter())
    ) as sensors:
        sensors.connect()
        sensors.stream(heard.append)
        sensors.add_label(Label(-1, "left", "severe"))
        wait_until(lambda: heard.of(Label))
    (label,) = heard.of(Label)
    assert heard[heard.index(label) + 1] == Tick(label.time_s)


def test_a_port_is_read_by_a_thread_where_the_loop_cannot_watch_it(bench, monkeypatch):
    monkeypatch.setattr(serial_port, "POLLABLE", False)
    rig = bench.attach("text_lines")
    with streaming(rig.block) as heard:
        rig.unplugged = True
        wait_until(lambda: "port has gone" in heard.said("link_failed"))
    assert len(heard.rows("left_foot"))


def test_retries_wait_longer_each_time(bench, monkeypatch):
    waits_s, sleep = [], transport.asyncio.sleep

    async def hurried(duration_s):
        if duration_s > 0.2:
            waits_s.append(duration_s)
        await sleep(min(duration_s, 0.1) if duration_s <= 0.2 or len(waits_s) > 7 else 0)

    monkeypatch.setattr(transport.asyncio, "sleep", hurried)
    with streaming(
        bench.attach("text_lines").block, block("ximu3", site="head", port="/no/such/port")
    ) as heard:
        wait_until(lambda: len(waits_s) >= 7)
    assert waits_s[:7] == [0.5, 1, 2, 4, 8, 8, 8]
    assert heard.said("link_failed").count("no such port") == 1


@pytest.mark.parametrize(
    ("bluetooth", "words"),
    [
        ("no adapter", "no Bluetooth adapter. Plug in"),
        ("off", "switched off. Switch it on"),
        ("no service", "systemctl start bluetooth"),
        ("no bus", "systemctl start bluetooth"),
    ],
)
def test_no_bluetooth_gets_its_remedy(bluetooth, words, monkeypatch):
    monkeypatch.setattr(list_ports, "comports", list)
    with Bench(bluetooth):
        assert words in refusal(block("movesense"))
        lines, (problem,) = scan(0.05)
    assert (lines, words in problem) == ("", True)


def test_a_bluetooth_device_that_is_absent_hung_or_of_another_kind(bench):
    assert "not found within 0.2 s" in refusal(block("movesense", connect_timeout_s=0.2))
    other = bench.attach("witmotion_ble")
    assert "GATT SensorData Protocol" in refusal(other.block | {"driver": "movesense"})
    hung = bench.attach("movesense", connect_timeout_s=0.5)
    hung.hung = True
    assert "within 0.5 s" in refusal(hung.block)


def test_a_port_that_is_busy_forbidden_or_no_port(bench, monkeypatch, tmp_path):
    rig = bench.attach("ximu3")
    with serial.Serial(rig.block["port"], exclusive=True):
        assert "busy. Close the program" in refusal(rig.block)
    (tmp_path / "notes.txt").write_text("kept")
    message = refusal(
        block("ximu3", port=str(tmp_path / "notes.txt")), block("ximu3", site="head", port="/no/tty")
    )
    assert "no working serial port" in message
    assert "head at /no/tty: there is no such port" in message
    assert (tmp_path / "notes.txt").read_text() == "kept"

    def forbidden(*_):  # File modes would not stop root.
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial.serialposix, "os", SimpleNamespace(**{**vars(os), "open": forbidden}))
    assert "usermod -aG dialout" in refusal(rig.block)


def test_a_tcp_port_where_nothing_listens():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        assert "nothing listens there" in refusal(block("gaitway", port=ours.getsockname()[1]))


def test_lsl_without_its_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(LinkError, match="pip install pylsl"):
        lsl.library.__wrapped__()


def test_no_driver_for_a_treadmill_can_send_a_command_that_moves_its_belt(bench, monkeypatch):
    allowed = {b"stopDS\r\n", b"startDS 500 0 0 0 2 0\r\n"}
    for name in driver_names():
        if "treadmill" in load_driver(name).sites:
            driver = codec(name, site="treadmill")
            dialogues = (driver.start(), driver.poll(), driver.stop())
            steps = [step for dialogue in dialogues for step in converse(driver, dialogue, emulator(name))]
            assert {s.data for s in steps if isinstance(s, Write | Ask)} == (
                allowed if name == "gaitway" else set()
            )
    for name in ("text_lines", "nordic_uart"):
        with pytest.raises(InputError, match="might move its belt"):
            codec(name, site="left_belt", start="run\n")

    # The link itself refuses the control point, by any spelling, whichever driver asks.
    treadmill = bench.attach("ftms")
    for channel in ("2AD9", "00002ad9-0000-1000-8000-00805f9b34fb"):
        monkeypatch.setattr(Ftms, "start", lambda _, to=channel: (step for step in [Write(b"\x07", to)]))
        assert "only reads treadmills" in refusal(treadmill.block)
    assert treadmill.written == []


def test_scan_prints_blocks_that_can_be_pasted_and_sends_nothing(bench, monkeypatch):
    names = ["movella_dot", "movesense", "witmotion_ble", "nordic_uart", "ftms"]
    rigs = [*map(bench.attach, names), bench.attach("lsl", stream='Right foot "IMU"')]
    rigs[1].emulator.name = "Movesense 1\n[participant]\x1b[2J"

    def port(device, product, vid=None, pid=None):
        found = serial.tools.list_ports_common.ListPortInfo(device, skip_link_detection=True)
        found.product, found.vid, found.pid = product, vid, pid
        return found

    ports = [port("COM3", "x-IMU3", 1, 1), port("COM4", "MTi", 0x2639, 1), port("COM5", "CH340", 0x1A86, 1)]
    monkeypatch.setattr(list_ports, "comports", lambda: [*ports, port("/dev/ttyS0", None)])
    results = []
    wait_until(
        lambda: results.append(scan(0.3 * (1 + len(results)))) or results[-1][0].count("[[sensor]]") == 9
    )
    text, problems = results[-1]
    setup = tomllib.loads(text)
    sensors = {sensor.driver: sensor for sensor in read_sensors(setup["sensor"])}
    assert (list(setup), problems, "\x1b" in text) == (["sensor"], [], False)
    assert sensors.keys() == {*names, "lsl", "ximu3", "xsens_mti"}
    assert (sensors["lsl"].site, sensors["ftms"].site) == ("right_foot", "treadmill")
    assert '# port = "COM5"' in text
    assert not any(rig.written or rig.connected for rig in rigs)


def test_a_shimmer_gets_its_owners_settings_back_even_after_a_lost_link(bench):
    rig = bench.attach("shimmer3")
    owners = bytes(rig.emulator.stored)
    with streaming(rig.block) as heard:
        assert rig.emulator.stored != owners
        rig.unplugged = True
        wait_until(lambda: not heard.state("left_foot").connected and heard.said("link_failed"))
        rig.unplugged = False
        wait_until(lambda: heard.state("left_foot").reconnections)
    assert rig.emulator.stored == owners


def test_sensors_that_are_poor_for_stimulation_are_warned_of_only_if_they_drive_it(bench):
    rigs = [bench.attach("movesense", site, rate_hz=104) for site in ("left_foot", "head")]
    rigs += [bench.attach("witmotion_ble", site) for site in ("right_foot", "sternum")]
    sensors, heard = read_sensors([rig.block for rig in rigs]), Heard()
    with closing(LiveSensors(sensors, time.perf_counter(), stimulating=["left_foot", "right_foot"])) as live:
        live.connect()
        live.stream(heard.append)
        wait_until(lambda: heard.said("no_clock") and len(heard.rows("sternum")) > 150)
    assert "Set rate_hz = 208" in heard.said("poor_for_stimulation")
    warnings = heard.said("poor_for_stimulation") + heard.said("no_clock")
    assert [rig.block["site"] in warnings for rig in rigs] == [True, False, True, False]
