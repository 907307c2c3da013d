import subprocess
import sys

import pytest

from gaitlive.drivers.sensors.registry import read_sensors
from gaitlive.stream.errors import InputError
from tests.drivers.sensors.rigging import block

IMU = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ([{"site": "head"}], "the key driver is missing"),
        ([{"driver": "ximu3", "sight": "head", "sit": "head"}], "Did you mean site by sit?"),
        ([block("ximu3") | {"driver": "x-imu3"}], "Did you mean ximu3?"),
        ([block("ximu3") | {"driver": "witmotion"}], "Did you mean witmotion_ble or witmotion_serial?"),
        ([block("ximu3", site="left_fot")], "Did you mean left_foot?"),
        ([block("ximu3", site="treadmill")], "ximu3 cannot be at the site treadmill"),
        ([block("ximu3", rate=100)], "no key 'rate'. Did you mean rate_hz?"),
        ([block("ximu3", baudrate=9600)], "Did you mean baud?"),
        ([{"driver": "ximu3", "site": "head"}], "ximu3 needs the key port"),
        ([block("movella_dot", rate_hz=120)], "120 Hz only for recording"),
        ([block("ximu3", rate_hz=120)], "rate_hz cannot be 120. Choose one of 50, 100, 200, 400"),
        ([block("ximu3", baud="fast")], "baud is 'fast', the wrong kind of value. Give a whole number"),
        ([block("ximu3", port=3)], 'Give text in "quotes"'),
        ([block("movesense", address="Movesense 1")], "no Bluetooth address"),
        ([block("xsens_mti", rate_hz=400)], "cannot carry rate_hz = 400"),
        ([block("gaitway", host="pc:49500")], "the port apart"),
        ([block("gaitway", rate_hz="500\r\nsetSpeed 1")], "wrong kind of value"),
        ([block("text_lines", columns="acc_x")], "Give a list"),
        ([block("text_lines", columns=IMU[1:])], "columns lacks acc_x"),
        ([block("text_lines", columns=[*IMU, "acc_x"])], "acc_x twice"),
        ([block("text_lines", columns=[*IMU, "mag_x"])], "unknown name, 'mag_x'"),
        ([block("text_lines", columns=[*IMU, "time (h)"])], "unknown unit, 'h'"),
        ([block("text_lines", columns=[*IMU, "counter"])], "needs the key rate_hz"),
        ([block("text_lines", rate_hz=1e6)], "from 1 to 2,000"),
        (
            [block("ximu3"), block("movesense")],
            "[[sensor]] 2: the site left_foot is already that of sensor 1",
        ),
        ([block("ximu3"), block("ximu3", site="head")], "already used by sensor 1"),
        ([{}] * 10_000, "above the limit of 12"),
    ],
)
def test_a_mistake_names_the_key_and_the_fix(blocks, words):
    with pytest.raises(InputError) as caught:
        read_sensors(blocks)
    assert words in str(caught.value)


def test_names_may_be_in_any_case_and_numbers_in_quotes():
    (sensor,) = read_sensors([{"Site": "Left Foot", "DRIVER": "XIMU3", "Port": "COM3", "rate_hz": "100"}])
    assert (sensor.site, sensor.driver, sensor.port, sensor.rate_hz) == ("left_foot", "ximu3", "COM3", 100)


def test_no_links_library_is_imported_until_a_link_is_opened():
    script = (
        "import sys; from gaitlive.drivers.sensors import live, registry, scan;"
        "[registry.load_driver(name) for name in registry.driver_names()];"
        "print({'bleak', 'serial', 'pylsl'} & sys.modules.keys())"
    )
    assert (
        subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True).stdout
        == "set()\n"
    )
