"""Bytes from real devices and vendors' documents, against values that others decoded from them."""

import json
import re
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gaitlive.drivers.sensors import Ask, LinkError, Warn, Write
from gaitlive.drivers.sensors.testing.emulator import converse
from tests.drivers.sensors.rigging import codec, emulator, frames, received, rows
from tests.shared import shared

G = 9.80665


def writes(driver, dialogue="start", **keys):
    driver_codec = codec(driver, **keys)
    steps = converse(driver_codec, getattr(driver_codec, dialogue)(), emulator(driver))
    return [step.data for step in steps if isinstance(step, Write | Ask)]


@pytest.mark.parametrize("driver", ["witmotion_ble", "witmotion_serial"])
def test_witmotion_long_frames(driver):
    notification = (
        "55612706bc0179065500e7fec4fa3e00eaff0000 55613806c7016b0698ff79fe74fb3e00eaff0000"
        "55618006cc017f06b2feb8fe0dfc3e00eaff0000 55618206ad018c0696fe58ff65fc3e00eaff0000"
    )
    usb = "55610a0025001608deff07000000d58020ffd0d9"
    dated = "5561d8fd3905de05bb01ff00fbffab0fb1ed808a1a06160e29011903"
    expected = [
        (7.5417, 2.1261, 7.9344, 5.188, -17.151, -81.787),
        (7.6231, 2.1787, 7.8673, -6.348, -23.865, -71.045),
        (7.9679, 2.2027, 7.9631, -20.386, -20.020, -61.707),
        (7.9775, 2.0542, 8.0254, -22.095, -10.254, -56.335),
        (0.0479, 0.1772, 9.9120, -2.075, 0.427, 0),
        *[(-2.6432, 6.4021, 7.1922, 27.039, 15.564, -0.305)] * 2,
    ]
    assert_allclose(rows(codec(driver), notification, usb, dated * 2), expected, atol=6e-4)


def test_witmotion_standard_frames():
    sample = "555103000b004d08de09f0 5552f5ffeaff1500de0980 55533a00dfff1c00582d61 55545201ef00f2fcde09c0"
    expected = [(0.0144, 0.0527, 10.1754, -0.6714, -1.3428, 1.2817)]
    assert_allclose(rows(codec("witmotion_serial"), sample), expected, atol=6e-5)


def test_witmotion_commands_unlock_first_and_never_save_or_calibrate():
    for driver in ("witmotion_ble", "witmotion_serial"):
        sent = [data.hex() for data in writes(driver, rate_hz=200)]
        assert sent[sent.index("ffaa030b00") - 1] == "ffaa6988b5"
        assert not [data for data in sent if data.startswith(("ffaa00", "ffaa01"))]


def test_witmotion_capture_with_its_real_arrival_times():
    """Three notifications are missing after the ninth. Its author measured 99.26 Hz."""
    lines = shared("data/exports/witmotion/ble_notifications_100hz.jsonl").read_text("utf-8").splitlines()[1:]
    deliveries = [(bytes.fromhex(each["hex"]), "ffe4", each["t"]) for each in map(json.loads, lines)]
    receiver, timed = received(codec("witmotion_ble"), deliveries)
    assert (len(timed), receiver.undecoded_bytes, receiver.duplicates) == (288, 0, 0)
    assert_allclose(timed[0, 1:], (7.5417, 2.1261, 7.9344, 5.188, -17.151, -81.787), atol=6e-4)
    steps_s = np.diff(timed[:, 0])
    assert np.flatnonzero(steps_s > 0.011).tolist() == [35]
    assert 1 / steps_s[36:].mean() == pytest.approx(99.26, rel=0.01)
    assert receiver.clock.loss == pytest.approx(12 / 300, abs=0.004)


def test_movella_dot_layout_and_commands():
    (frame,) = frames(
        codec("movella_dot"), "40420f00 00000000 00000000 c3f51c41 0000803f 000000c0 00007a43" + "00" * 12
    )
    assert_allclose([*frame.ticks, *frame.rows[0]], (1e6, 0, 0, 9.81, 1, -2, 250), rtol=1e-6)
    _, control, start = writes("movella_dot")
    assert (control[0], control[24:26].hex(), len(control), start.hex()) == (0x10, "3c00", 32, "010115")
    assert writes("movella_dot", "stop") == [bytes.fromhex("010015")]


def test_movella_dot_export_sent_again_keeps_its_values_and_times():
    table = np.loadtxt(shared("data/exports/movella_dot/app_stream_tibia.csv"), delimiter=",", skiprows=12)
    deliveries = [(struct.pack("<I6f12x", int(r[1]), *r[2:8]), "2003", r[1] / 1e6 + 3) for r in table]
    _, timed = received(codec("movella_dot"), deliveries)
    assert_allclose(timed, np.column_stack([table[:, 1] / 1e6 + 3, table[:, 2:8]]), atol=1e-4)


def test_movesense_real_packet_and_commands():
    """The capture is of IMU9, whose first 100 bytes have the layout of IMU6."""
    body = (
        "159e0100 5c6e61bd56d29cbd8c2a1dc1 ee54e6bdccd5febc8c2a1dc1 c987dcbd310513bd273e1dc1"
        "ccd5febdec0644bdf7a91dc1 48e1fa3f8fc225c0c3f5683f 66660640cdcc1cc03e0a573f"
        "85eb0140cdcc1cc03e0a573f 66660640ae4721c0b81e453f"
    )
    (frame,) = frames(codec("movesense", rate_hz=52), "0263" + body)
    assert_allclose(frame.ticks, 106005 + np.arange(4) * 1000 / 52)
    assert_allclose(frame.rows[0], (-0.0550, -0.0766, -9.8229, 1.96, -2.59, 0.91), atol=6e-5)
    assert_allclose(frame.rows[3], (-0.1244, -0.0479, -9.8540, 2.10, -2.52, 0.77), atol=6e-5)
    assert writes("movesense", rate_hz=104) == [bytes.fromhex("01632f4d6561732f494d55362f31303400")]
    assert writes("movesense", "stop") == [b"\x02\x63"]


def test_movesense_samples_are_spaced_by_the_true_rate_and_halves_need_their_partners():
    device = emulator("movesense")
    for n in range(800):
        device.sample(n / 106.9, [n] * 6)
    packets = [packet for number, packet in enumerate(device.outbox) if number not in (101, 120)]
    deliveries = [(*packet, (number // 2 + 2) * 8 / 106.9) for number, packet in enumerate(packets)]
    _, timed = received(codec("movesense", rate_hz=104), deliveries)
    assert len(timed) == 784
    assert_allclose((np.diff(timed[:, 0]) / np.diff(timed[:, 1]))[16:], 1 / 106.9, atol=1.2e-3)


def test_movesense_says_why_it_refuses():
    device = emulator("movesense")
    device.receive = lambda data, channel: device.send(b"\x01\x63" + struct.pack("<H", 429), "notify")
    with pytest.raises(LinkError, match="429"):
        converse(driver := codec("movesense"), driver.start(), device)


def test_ftms_speeds():
    packets = ("9c25" + "00" * 24, "8424640020000001000000002800380000", "0100", "0000c201")
    assert_allclose(rows(codec("ftms"), *packets)[:, 3], (0, 1 / 3.6, 1.25))
    assert_allclose(rows(codec("ftms", speed_unit="mph"), "00006400")[:, 3], 0.44704)


def test_ximu3_messages():
    values = "0000803f 000000c0 00007a43 00000000 00000000 0000803f 0a"
    found = frames(
        codec("ximu3"),
        "D7 40420F0000000000 0000C842 000048C2 0A",
        b'{"ping":{"interface":"UDP","name":"Left Foot","sn":"64F0EBCE"}}\n',
        "c9 40420f0000000000" + values,
        "c9 dbdcdbdd000000000000" + values,
        b"I,2000000,1.0,-2.0,250.0,0.0,0.0,1.0\r\nB,5,80,4.0,0\nQ,5,1,0,0,0\n",
    )
    assert [tick for frame in found for tick in frame.ticks] == [1_000_000, 56074, 2_000_000]
    assert_allclose([row for frame in found for row in frame.rows], [(0, 0, G, 1, -2, 250)] * 3)
    assert b"64f0ebce" in found[1].reply
    assert found[5].battery_percent == 80


def test_ximu3_log_sent_again_as_ascii_keeps_its_values_and_times():
    path = shared("data/exports/ximu3/Left_Foot_64F0EBCE/Inertial.csv")
    table, lines = np.loadtxt(path, delimiter=",", skiprows=1), path.read_bytes().splitlines()[1:]
    _, timed = received(
        codec("ximu3"), [(b"I,%s\n" % x, "", r[0] / 1e6) for x, r in zip(lines, table, strict=True)]
    )
    assert_allclose(timed, np.column_stack([table[:, 0] / 1e6, table[:, 4:] * G, table[:, 1:4]]), atol=1e-6)


def test_xsens_frame_and_commands():
    frame = (
        "faff3662 102002a986 1060040314ed53 10100c07440be007e301140d2f1837 e0200401800007"
        "40200cbc8e5466c0e82f10bf9ad29e 40100cb935269fbd949930bc462346 80200cbb425c343b1068df3ae1c7e5"
        "8030103f800001b778c7f03738d82737107fee f7"
    )
    (found,) = frames(codec("xsens_mti"), frame)
    assert list(found.ticks) == [51703123]
    assert_allclose(found.rows, [(-0.017374, -7.255745, -1.209553, -0.16992, 0.12625, 0.09870)], atol=6e-6)
    body = bytes.fromhex("ff361e 40210c00007d65ff8bb2caffebfc2e 80200c") + bytes(12)
    fixed = rows(codec("xsens_mti"), b"\xfa" + body + bytes([-sum(body) % 256]))
    assert_allclose(fixed[0, :3], (0.030614, -7.268850, -1.250933), atol=6e-7)
    expected = ("FAFF3000D1", "FAFFC014 1020FFFF 1060FFFF 40200190 80200190 E020FFFF 71", "FAFF1000F1")
    assert writes("xsens_mti", rate_hz=400, baud=460800) == list(map(bytes.fromhex, expected))


@pytest.mark.parametrize("number", [1, 2, 3], ids=["float32", "fixed 12.20", "fixed 16.32"])
def test_xsens_captures(number):
    found = frames(codec("xsens_mti"), shared(f"data/exports/xsens_mt/xbus_{number}.bin").read_bytes())
    expected = []
    for text in shared(f"data/exports/xsens_mt/xbus_{number}.decoded.txt").read_text().strip().split("\n\n"):
        acc, gyr = (
            re.search(rf"^{name}\(.*\n +X:(.*)\n +Y:(.*)\n +Z:(.*)", text, re.M)
            for name in ("Acceleration", "RateOfTurn")
        )
        if acc and gyr:
            ticks = int(re.search(r"SampleTimeFine:\s+(\d+)", text)[1])
            expected.append([ticks, *map(float, acc.groups()), *np.degrees(list(map(float, gyr.groups())))])
    assert (len(found), len(expected) > 90) == (100, True)
    assert_allclose([[*f.ticks, *f.rows[0]] for f in found if f.rows], expected, rtol=1e-12)


def shimmer(blocks, channels, step=448):
    """A codec that has met a device with these calibration blocks and channels, and its warnings."""
    device, driver = emulator("shimmer3"), codec("shimmer3")
    inquiry = struct.pack("<BH4x2B", 2, step, len(channels), 1) + bytes(channels)
    replies = {0x2C: b"\x2d" + blocks, 0x01: inquiry, 0x3F: b"\x25\x03", 0x8E: b"\x8d\x0a" + bytes(10)}
    device.receive = lambda data, channel: device.send(b"\xff" + replies.get(data[0], b""))
    return driver, [step.text for step in converse(driver, driver.start(), device) if isinstance(step, Warn)]


SD_CHANNELS = (0, 1, 2, 3, 10, 11, 12, 4, 5, 6, 7, 8, 9)
BLOCKS = bytes.fromhex(
    "07fd081707f1 005300530053 00640064000202ff9c  ff85ffe3ffdd 1624169f1721 0064fe640003e7019f"
    + "00" * 21
    + "0020fff3ff66 01a101b101b1 0064ff9c00ff02009c"
)


def test_shimmer_real_sample_and_replies():
    first, second = (
        "00" + ticks + "a10785077007 1e0b 800080001f80 28ff0c03dcf9 a1015f017ffe"
        for ticks in ("58498f", "184b8f")
    )
    driver, warnings = shimmer(BLOCKS, SD_CHANNELS)
    found = frames(driver, first + second, "ff 8a942e0b80 ff 8a7100")
    gyr = (-565.305108, -575.977827, -1.255493)
    assert (list(found[0].ticks), warnings) == ([9390424], [])
    assert_allclose(found[0].rows, [(-1.863784, -0.562349, 3.237551, *gyr)], atol=6e-7)
    assert found[3].battery_percent == 100  # 4.168 V

    driver, warnings = shimmer(BLOCKS, SD_CHANNELS[:7])
    low_noise = rows(driver, bytes.fromhex(first)[:18] + bytes.fromhex(second)[:18])
    assert_allclose(low_noise[0], (-1.789626, -1.108434, 1.529509, *gyr), atol=6e-7)
    assert "clips at 2 g" in warnings[0]

    assert frames(codec("shimmer3"), "ff 02400001ff0109010112")[1].reply[9:] == b"\x12"
    with pytest.raises(LinkError, match="other channels"):
        shimmer(BLOCKS, [0x12], step=64)
    assert "no calibration" in shimmer(bytes(84), SD_CHANNELS)[1][0]


def test_shimmer_log_gives_the_values_of_the_vendors_export():
    log = shared("data/exports/shimmer/sd_imu.bin").read_bytes()
    export = np.loadtxt(
        shared("data/exports/shimmer/consensys_imu_calibrated.csv"),
        delimiter=",",
        skiprows=3,
        usecols=range(11),
    )
    wide_range, gyro, magnetic, low_noise = (log[at : at + 21] for at in range(76, 160, 21))
    driver, _ = shimmer(low_noise + gyro + magnetic + wide_range, SD_CHANNELS)
    found = frames(
        driver, b"".join(b"\0" + log[at : at + 29] for at in range(256, 256 + 29 * len(export), 29))
    )
    assert len(found) == len(export) > 1000
    assert_allclose([frame.rows[0] for frame in found], export[:, [4, 5, 6, 8, 9, 10]], atol=1e-9)
    times_ms = np.array([frame.ticks[0] for frame in found]) / 32.768
    assert_allclose(times_ms - times_ms[0], export[:, 0] - export[0, 0], atol=1e-3)


@pytest.mark.parametrize("gains", [(1631, 815, 408, 135), (1671, 209, 836, 418)], ids=["older", "newer"])
def test_shimmer_ends_up_at_16_g_on_either_accelerometer(gains):
    device, driver = emulator("shimmer3"), codec("shimmer3")
    device.acc_gains = gains
    converse(driver, driver.start(), device)
    assert gains[device.acc_range] == min(gains)


def test_gaitway_leaves_a_hole_for_a_missing_packet():
    def packet(number):
        sample = struct.pack("<8f2H", 700, 1, 2, 0.5, -0.125, 3, 1.25, 4, 5, 6)
        return struct.pack("<2HI8x", 16 + 72, 1, number) + sample * 2

    found = frames(codec("gaitway"), packet(7), packet(8), packet(10))
    assert [tick for frame in found for tick in frame.ticks] == [0, 1, 2, 3, 6, 7]
    assert found[0].rows[0] == (700, -0.125, 0.5, 1.25)


@pytest.mark.parametrize(
    ("site", "columns", "line", "expected"),
    [
        ("head", None, b"1,2,3,4,5,6\n", (1, 2, 3, 4, 5, 6)),
        ("head", None, b"ax:1 ay:2\taz=3; gx: 4, gy:5, gz:-6e0,\r\n", (1, 2, 3, 4, 5, -6)),
        (
            "head",
            ["Gyr_X (rad/s)", "gyr_y", "gyr_z", "-", "acc_x (g)", "acc_y (mg)", "acc_z"],
            b"1 2 3 25.5 1 1000 3\r",
            (G, G, 3, 180 / np.pi, 2, 3),
        ),
        ("left_insole", ["force_z"] * 3, b"100,200,50\n", (350,)),
        ("treadmill", ["force_z (kN)", "cop_y (mm)"], b"0.7,120\n", (700, np.nan, 0.12, np.nan)),
    ],
)
def test_text_lines_as_people_print_them(site, columns, line, expected):
    driver = codec("text_lines", site=site, columns=columns)
    assert_allclose(rows(driver, line[2:] + line), [expected])
