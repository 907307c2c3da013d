"""Serial devices are known by what they are, and not by the port that they are on."""

import ctypes
import sys
import tomllib
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from gaitlive.drivers.sensors import LinkError, scan
from gaitlive.drivers.sensors.links import ports
from gaitlive.drivers.sensors.links.ports import Locator, locators
from gaitlive.drivers.sensors.registry import read_sensors
from gaitlive.drivers.sensors.testing.rig import Usb
from gaitlive.drivers.stimulators.outputs import open_output
from gaitlive.drivers.stimulators.testing import StimulatorBench
from gaitlive.start.devices import typed_device
from gaitlive.start.sensor_manager import SensorManager
from gaitlive.start.setups import read_portable
from gaitlive.stream.errors import InputError
from tests.drivers.sensors.rigging import block, exchange, needs_linux, streaming, wait_until
from tests.drivers.stimulators.blocks import LIMITS, settings

LEFT, RIGHT = Usb(0x0403, 0x6001, "LEFT0001", "1-1"), Usb(0x0403, 0x6001, "RIGHT002", "1-2")
CHEAP_1, CHEAP_2 = Usb(0x1A86, 0x7523, None, "1-1"), Usb(0x1A86, 0x7523, None, "1-2")


@pytest.fixture
def plug(monkeypatch):
    """Say what the system lists: each port's USB descriptor, or its other attributes."""

    def plug(**devices):
        infos = [ListPortInfo(name, skip_link_detection=True) for name in devices]
        for info, device in zip(infos, devices.values(), strict=True):
            vars(info).update(device if isinstance(device, dict) else device._asdict())
        monkeypatch.setattr(list_ports, "comports", lambda: infos)

    return plug


def port_only(*names, strict=True):
    return locators([{"port": name, "identity": None} for name in names], strict=strict).values()


def test_a_device_is_followed_and_a_stranger_refused(plug):
    locator = Locator("com3", "usb:0403:6001:left0001")
    plug(COM3=RIGHT, COM4=LEFT)
    assert locator.find() == "COM4"
    plug(COM3=RIGHT)
    with pytest.raises(LinkError, match=r"another device is on the port \(usb:0403:6001:RIGHT002\)"):
        locator.find()
    plug()
    with pytest.raises(LinkError, match="is on no port"):
        locator.find()


def test_a_port_alone_is_pinned_to_the_first_device_on_it_that_is_nobody_elses(plug):
    left, right = port_only("COM3", "COM4")
    plug(COM3=LEFT)
    assert left.find() == "COM3"
    plug(COM4=LEFT)
    with pytest.raises(LinkError, match="another device"):
        right.find()
    plug(COM4=RIGHT, COM5=LEFT)
    assert (left.find(), right.find()) == ("COM5", "COM4")


def test_two_blocks_cannot_have_one_device(plug):
    plug(COM3=LEFT)
    blocks = [{"port": name, "identity": "usb:0403:6001:LEFT0001"} for name in ("COM3", "COM4")]
    with pytest.raises(LinkError, match="two blocks"):
        locators(blocks, strict=True)["COM3"].find()


@pytest.mark.parametrize("serial_number", [None, "0001", "SAME123456"])
def test_devices_with_no_serial_number_of_their_own_are_known_by_their_sockets(plug, serial_number):
    one, other = (each._replace(serial_number=serial_number) for each in (CHEAP_1, CHEAP_2))
    left, _ = port_only("COM3", "COM4")
    plug(COM3=one, COM4=other)
    assert left.find() == "COM3"
    plug(COM3=other, COM4=one)
    assert left.find() == "COM4"


@pytest.mark.parametrize("strict", [True, False])
def test_look_alikes_that_were_unplugged_together_are_in_doubt_for_good(plug, strict):
    left, _ = port_only("COM3", "COM4", strict=strict)
    for plugged in (
        {"COM3": CHEAP_1, "COM4": CHEAP_2},
        {"COM4": CHEAP_2},
        {"COM3": CHEAP_1, "COM4": CHEAP_2},
    ):
        plug(**plugged)
        with nullcontext() if "COM3" in plugged else pytest.raises(LinkError, match="stay in its USB socket"):
            left.find()
    assert not left.doubt
    plug()
    with pytest.raises(LinkError):
        left.find()
    plug(COM3=CHEAP_1, COM4=CHEAP_2)
    with pytest.raises(LinkError, match="not exchanged") if strict else nullcontext():
        left.find()
    assert left.doubt


def test_a_bluetooth_port_on_linux_is_known_by_its_address(plug, monkeypatch, tmp_path):
    (tmp_path / "rfcomm0").mkdir()
    (tmp_path / "rfcomm0" / "address").write_text("00:06:66:aa:bb:cc\n")
    monkeypatch.setattr(ports, "_TTY_CLASS", tmp_path)
    plug(**{"/dev/rfcomm0": {}, "/dev/rfcomm1": {}})
    assert [port.identity for port in ports.find_ports()] == ["bluetooth:00:06:66:AA:BB:CC", None]


def test_scan_on_windows_recognises_devices_that_have_no_product_name(plug, monkeypatch):
    names = {"000666aabbcc": b"Shimmer3-BBCC\0"}
    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE=0,
        OpenKey=lambda _, path: nullcontext(path.rpartition("\\")[2]),
        QueryValueEx=lambda key, _: (names[key], 3),
    )
    products = ["", "x-IMU3"]

    def locate(node, instance, _):
        node.contents.value = instance == r"USB\VID_1234&PID_ABCD\64F0EBCE"
        return 0 if node.contents.value else 13

    def read_property(node, key, kind, name, size, _):
        assert (key.hex(), size.contents.value) == (
            "7e940b54408bbc45a8a26a0b894cbda204000000",
            ctypes.sizeof(name),
        )
        name.value = products[node.value]

    devices = SimpleNamespace(CM_Locate_DevNodeW=locate, CM_Get_DevNode_PropertyW=read_property)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(cfgmgr32=devices), raising=False)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="win32"))
    radio = {"description": "Standard Serial over Bluetooth link"}
    service = r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}_LOCALMFG&0002\7&1F2E3D&0&"
    plug(
        COM4={"description": "USB Serial Device", "vid": 0x1234, "pid": 0xABCD, "serial_number": "64F0EBCE"},
        COM5=radio | {"hwid": service + "000666AABBCC_C00000000"},
        COM6=radio | {"hwid": service + "000000000000_00000002"},
        COM7={
            "description": "USB Serial Device (COM7)",
            "vid": 0x2639,
            "pid": 1,
            "serial_number": "DB5SJ3KL",
        },
    )
    drivers = scan._drivers([])
    sensors = read_sensors(tomllib.loads("".join(scan._blocks([*scan._ports(drivers)], drivers)))["sensor"])
    assert [(each.driver, each.port, each.identity) for each in sensors] == [
        ("ximu3", "COM4", "usb:1234:abcd:64F0EBCE"),
        ("shimmer3", "COM5", "bluetooth:00:06:66:AA:BB:CC"),
        ("xsens_mti", "COM7", "usb:2639:0001:DB5SJ3KL"),
    ]


def test_the_start_screen_writes_identities_and_keeps_sites_with_their_devices(plug, tmp_path):
    plug(COM3=LEFT, COM4=RIGHT, COM5=CHEAP_1)
    assert typed_device("ximu3", {"port": "COM4"}).block()["identity"] == "usb:0403:6001:RIGHT002"
    (tmp_path / "old.toml").write_text(
        '[[sensor]]\nsite = "left_foot"\ndriver = "ximu3"\nport = "COM3"\n'
        '[[trigger]]\nchannel = 1\nside = "left"\non = "heel_off"\noff = "initial_contact"\n'
        '[[stimulator]]\ndriver = "ttl"\nPort = "COM5"\n' + "".join(f"{k} = {v}\n" for k, v in LIMITS.items())
    )
    setup = read_portable(tmp_path / "old.toml")
    assert setup["stimulator"][0]["identity"] == "usb:1a86:7523@1-1"
    kit = SensorManager(None, lambda: ["COM5", "usb:1a86:7523@1-1"])
    kit.load(setup["sensor"])
    now = {"COM3": "usb:0403:6001:RIGHT002", "COM4": "usb:0403:6001:LEFT0001", "COM6": "usb:1a86:7523@1-1"}
    kit._take_found([scan.FoundDevice("x-IMU3", "ximu3", "port", *each) for each in now.items()], [])
    assert kit.blocks() == [block("ximu3", port="COM4", identity="usb:0403:6001:LEFT0001")]
    assert [sensor[0] for sensor in kit.sensors()] == ["COM4", "COM3"]


def test_what_is_no_identity_is_refused():
    with pytest.raises(InputError, match="Copy it from gaitlive scan"):
        read_sensors([block("ximu3", identity="LEFT0001")])
    with pytest.raises(InputError, match="Copy it from gaitlive scan"):
        settings(identity="")


@needs_linux
def test_feet_that_are_replugged_onto_each_others_ports_keep_their_sides():
    def steady(value):
        return ((n / 200, value, 0, 9.81, 0, 0, 0) for n in range(10**6))

    with StimulatorBench("no bus") as bench:
        left = bench.attach("ximu3", "left_foot", steady(-1), usb=LEFT)
        right = bench.attach("ximu3", "right_foot", steady(1), usb=RIGHT)
        with streaming(dict(left.block), dict(right.block)) as heard:
            wait_until(lambda: len(heard.rows("left_foot")) and len(heard.rows("right_foot")))
            exchange(left, right)
            sites = ("left_foot", "right_foot")
            wait_until(lambda: all(heard.state(site).reconnections for site in sites))
    assert [set(heard.rows(site)[:, 1].round()) for site in sites] == [{-1}, {1}]
    assert heard.said("port_changed").count("followed") == 2


@needs_linux
def test_nothing_is_written_to_a_stranger():
    with StimulatorBench("no bus") as bench:
        board, sensor = bench.attach_stimulator("ttl", usb=LEFT), bench.attach("ximu3", usb=RIGHT)
        absent = {"identity": "usb:0403:6001:ELSEWHERE"}
        with (
            pytest.raises(InputError, match="another device"),
            streaming(block("ximu3", **absent, port=board.block["port"])),
        ):
            pass
        with pytest.raises(LinkError, match="another device"):
            open_output(settings("rehamove3", **absent, port=sensor.block["port"]))
        assert not any(rig.connected or rig.written for rig in (board, sensor))
