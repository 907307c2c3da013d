"""Faults that users of similar tools have met. Those of clocks alone are among the clocks' tests."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gaitlive.drivers.sensors.codec import MAX_FRAME_BYTES
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.drivers.sensors.registry import driver_names
from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.online import Engine
from gaitlive.stream.messages import End, Health, Notice, Samples, Stride
from tests.drivers.sensors.rigging import codec, deliver, emulator, received, sent


def numbered(count, rate_hz):
    rows = np.random.default_rng(0).uniform(-20, 20, (count, 7))
    rows[:, 0] = np.arange(count) / rate_hz
    return rows


def analysed(site, rows):
    engine = Engine()
    messages = engine.process(Samples.of(site, rows)) + engine.process(End(rows[-1, 0]))
    return [m for m in messages if isinstance(m, Stride)], [m for m in messages if isinstance(m, Health)]


def values(strides, name):
    return np.array([getattr(stride, name) for stride in strides[2:]], float)


WALK = SimulatedWalk(SCENARIOS["healthy"], duration_s=20)


@pytest.mark.parametrize("driver", ["ximu3", "witmotion_ble"])
def test_irregular_bursts_give_the_stride_times_of_the_file(driver):
    rows = WALK.rows("left_foot")
    _, timed = received(*sent(driver, rows, (0.005, 0.09)))
    live, filed = analysed("left_foot", timed)[0], analysed("left_foot", rows)[0]
    assert len(live) == len(filed) > 10
    assert_allclose(values(live, "stride_time_s"), values(filed, "stride_time_s"), atol=0.012)


def test_half_of_one_foots_packets_lost_shows_as_loss_and_not_as_asymmetry():
    driver, deliveries = sent("movella_dot", WALK.rows("left_foot"))
    numbers = random.Random(3)
    left, health = analysed(
        "left_foot", received(driver, [d for d in deliveries if numbers.random() < 0.5])[1]
    )
    right, _ = analysed("right_foot", received(*sent("movella_dot", WALK.rows("right_foot")))[1])
    assert np.median([report.loss for report in health]) == pytest.approx(0.5, abs=0.1)
    assert len(left) > 10
    left_s, right_s = (np.nanmedian(values(foot, "stride_time_s")) for foot in (left, right))
    assert left_s == pytest.approx(right_s, rel=0.03)
    assert np.isnan(values(left, "swing_time_s")[1:]).all()
    assert np.isfinite(values(right, "swing_time_s")).all()


@pytest.mark.parametrize("driver", ["ximu3", "witmotion_ble"])
def test_200_hz_declared_and_25_delivered_gives_the_measured_rate_and_a_warning(driver):
    rows = numbered(400, 25)
    driver_codec, deliveries = sent(driver, rows, rate_hz=200)
    messages = Engine().process(Samples.of("left_foot", received(driver_codec, deliveries)[1]))
    assert [m.rate_hz for m in messages if isinstance(m, Health)][-1] == pytest.approx(25, rel=0.02)
    assert "low_rate" in [m.code for m in messages if isinstance(m, Notice)]


@pytest.mark.parametrize("driver", ["movella_dot", "movesense", "witmotion_ble", "nordic_uart"])
def test_packets_delivered_twice_after_a_reconnection_are_discarded(driver):
    rows = numbered(800, 100)
    keys = {"rate_hz": 104} if driver == "movesense" else {}
    _, once = received(*sent(driver, rows, **keys))
    (first, before), (second, after) = sent(driver, rows[:400], **keys), sent(driver, rows[400:], **keys)
    receiver, timed = received(first, before)
    receiver.connect(second)
    again = [row for delivery in after for _ in range(2) for row in deliver(receiver, *delivery)]
    assert_allclose(timed[:, 1:], once[: len(timed), 1:])
    assert len(again) >= 399
    assert_allclose(np.array(again)[:, 1:], once[-len(again) :, 1:])
    assert receiver.duplicates >= 399


def test_a_device_that_repeats_a_value_is_not_taken_for_one_that_delivers_twice():
    deliveries = [(b"0\n", "uart", n // 4 / 25) for n in range(400)]
    receiver, timed = received(codec("nordic_uart", site="left_insole"), deliveries)
    assert (len(timed), receiver.duplicates) == (399, 0)


@pytest.mark.parametrize("family", ["witmotion_ble", "witmotion_serial"])
def test_noise_and_cut_frames_of_either_witmotion_type_are_skipped_and_counted(family):
    rows, device, stream = numbered(300, 100), emulator(family), []
    for number, row in enumerate(rows.tolist()):
        device.sample(row[0], row[1:])
        data = b"".join(packet for packet, _ in device.outbox)
        device.outbox.clear()
        stream.append(data[:15] if number % 50 == 20 else b"\x55\x00noise" * (number == 0) + data)
    deliveries = [(b"".join(stream[n : n + 4]), "", (n + 3) / 100) for n in range(0, 300, 4)]
    receiver, timed = received(codec("witmotion_serial"), deliveries)
    assert_allclose(timed[:, 1:], np.delete(rows, np.s_[20::50], axis=0)[:, 1:], atol=0.04)
    assert receiver.undecoded_bytes == 7 + 6 * (15 if family == "witmotion_ble" else 4)


@pytest.mark.parametrize("driver", ["shimmer3", "xsens_mti", "ximu3"])
def test_a_cut_frame_never_becomes_a_sample(driver):
    rows = numbered(400, 204.8)
    driver_codec, deliveries = sent(driver, rows, (1e-3, 1e-3))
    data = b"".join(d[0][: 1 + n % 13] if n % 10 == 5 else d[0] for n, d in enumerate(deliveries))
    receiver, timed = received(driver_codec, [(data, "", 2.0)])
    assert len(timed) > 310
    assert np.abs(timed[:, None, 1:] - rows[:, 1:]).max(axis=2).min(axis=1).max() < 0.04
    assert receiver.undecoded_bytes > 200


def test_500_hz_in_16_ms_bursts_loses_nothing_and_the_wait_is_reported():
    receiver, timed = received(*sent("ximu3", numbered(5000, 500)))
    assert (len(timed), receiver.undecoded_bytes) == (5000, 0)
    assert_allclose(np.diff(timed[:, 0]), 0.002, rtol=0.011)
    assert receiver.wait_s == pytest.approx(0.007, abs=0.0015)


@pytest.mark.parametrize("driver", driver_names())
@given(data=st.data())
def test_any_bytes_leave_the_times_in_order_and_the_buffer_bounded(driver, data):
    width = 5 if driver in ("ftms", "gaitway") else 7
    driver_codec, deliveries = sent(driver, np.abs(numbered(60, 100)[:, :width]), (1e-3, 1e-3))
    real = st.sampled_from([packet for packet, _, _ in deliveries])
    cut = st.builds(
        lambda packet, at, junk: packet[:at] + junk + packet[at + len(junk) :],
        real,
        st.integers(0, 30),
        st.binary(max_size=4),
    )
    receiver, times_s = Receiver(driver_codec), []
    for number, packet in enumerate(data.draw(st.lists(real | cut | st.binary(max_size=64), max_size=30))):
        times_s += [row[0] for row in deliver(receiver, packet, deliveries[0][1], number / 10)]
        assert sum(map(len, receiver._pending.values())) < MAX_FRAME_BYTES
    assert np.isfinite(times_s).all()
    assert (np.diff(times_s) > 0).all()


def test_a_line_past_the_limit_is_dropped_whole():
    deliveries = [(b"\n", "", 0.0), (b"1" * 100_000, "", 0.0), (b"\n5\n", "", 0.0)]
    receiver, timed = received(codec("text_lines", site="left_insole"), deliveries)
    assert timed[:, 1].tolist() == [5]
    assert receiver.undecoded_bytes > 99_000
