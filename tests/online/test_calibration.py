"""Learning a sensor's errors from the walk, and leaving good sensors and real rotations alone."""

from functools import cache

import numpy as np
import pytest

from gaitlive.drivers.simulator import Gait, Seated, Sensor, SimulatedSession, Walking
from gaitlive.online.calibration.calibrator import Calibrator
from gaitlive.online.frames import ACC, GYR, TIME, Resampler
from gaitlive.online.intake import Intake
from tests.online.walks import SITE, analyze, notices, rows_of, summary, values
from tests.shared import shared

MAX_ERROR_M_S2 = {"right_foot": 0.1, "left_shank": 0.15, "lower_back": 0.06}
SITES = list(MAX_ERROR_M_S2)
BIAS_DEG_S = np.array([5.0, -4.0, 3.0])
GAITS = {"brisk": Gait(), "very slow": Gait(speed_m_s=0.25, cadence_steps_min=45)}
EXACT = Sensor(acc_bias_m_s2=0, gyr_bias_deg_s=0)


@cache
def session(*parts):
    return SimulatedSession(parts, rate_hz=300, seed=3, sensors=dict.fromkeys(SITES, EXACT))


def frames_of(rows, from_s=0.0):
    return Resampler().process(Intake(SITE).process(rows[rows[:, 0] >= from_s])[0])


def cheap(rows, gain=1.07, offset_m_s2=0.0, bias_deg_s=BIAS_DEG_S):
    return np.c_[rows[:, 0], gain * rows[:, 1:4] + offset_m_s2, rows[:, 4:] + bias_deg_s]


def errors(site, rows, true_rows, from_s=0.0):
    """For each frame: its time, and the errors left in the reading of gravity and in the angular rate."""
    found, true = Calibrator(site).process(frames_of(rows, from_s))[0], frames_of(true_rows, from_s)
    acc = [np.linalg.norm(each[:, ACC : ACC + 3], axis=1) for each in (found, true)]
    rate_deg_s = np.degrees(np.linalg.norm((found - true)[:, GYR : GYR + 3], axis=1))
    return found[:, TIME] - from_s, np.where(np.abs(acc[1] - 9.81) < 1, acc[0] - acc[1], np.nan), rate_deg_s


def turntable(yaw_deg_s):
    """A level sensor on the axis of a platform."""
    rows = np.zeros((len(yaw_deg_s), 7))
    rows[:, 0], rows[:, 3], rows[:, 6] = np.arange(len(rows)) / 100, 9.81, yaw_deg_s
    rows[:, 1:] += np.random.default_rng(0).normal(0, np.repeat([0.03, 0.2], 3), (len(rows), 6))
    return rows


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("gait", GAITS)
@pytest.mark.parametrize(("gain", "offset_m_s2"), [(1.07, 0), (0.93, 0), (1, [0.3, -0.3, 0.3])])
def test_errors_are_learned_from_mid_walk(site, gait, gain, offset_m_s2):
    true = session(Walking(GAITS[gait], 30)).rows(site)
    time_s, acc, rate = errors(site, cheap(true, gain, offset_m_s2), true, from_s=6)
    settled = (time_s > 12) & (time_s < 24)
    assert abs(np.nanmedian(acc[settled])) < MAX_ERROR_M_S2[site]
    assert rate[settled].mean() < 0.8


@pytest.mark.parametrize("site", [*SITES, "sternum", "head"])
def test_standing_still_teaches_within_two_seconds(site):
    true = turntable(np.zeros(400))
    time_s, acc, rate = errors(site, cheap(true), true)
    assert abs(acc[time_s > 2].mean()) < 0.03
    assert rate[time_s > 2].max() < 0.2


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize(
    "parts",
    [
        pytest.param([Walking(Gait(), 30)], id="straight"),
        pytest.param([Walking(Gait(turn_deg_s=15), 40)], id="a wide circle"),
        pytest.param([Walking(Gait(speed_m_s=0.6, turn_deg_s=-45), 40)], id="a tight circle"),
        pytest.param(
            [Walking(Gait(), 14), Walking(Gait(turn_deg_s=6), 40)], id="straight, then a slow curve"
        ),
        pytest.param([Walking(Gait(), 10), Seated("cycling", 25)], id="cycling"),
    ],
)
def test_a_good_sensor_is_left_as_it_is(site, parts):
    rows = session(*parts).rows(site)
    _, acc, rate = errors(site, rows, rows, from_s=4)
    assert np.nanmean(np.abs(acc)) < MAX_ERROR_M_S2[site]
    assert rate.mean() < 0.6


@pytest.mark.parametrize(
    "yaw_deg_s",
    [
        pytest.param(np.r_[np.zeros(300), np.full(6000, 3.0)], id="steady"),
        pytest.param(np.r_[np.zeros(300), 6 * np.sin(np.arange(6000) / 300)], id="to and fro"),
        pytest.param(np.full(6000, 12.0), id="from the start"),
    ],
)
def test_a_slow_rotation_is_not_taken_for_a_bias(yaw_deg_s):
    rows = turntable(yaw_deg_s)
    assert errors("head", rows, rows)[2].max() < 0.3


def test_a_curve_at_the_start_is_unlearned_on_the_straight():
    rows = session(Walking(Gait(turn_deg_s=6), 16), Walking(Gait(), 24)).rows("lower_back")
    time_s, _, rate = errors("lower_back", rows, rows, from_s=4)
    assert rate[(time_s > 9) & (time_s < 11)].min() > 3
    assert rate[time_s > 28].max() < 1


def test_postures_tell_offset_from_gain():
    roll = np.radians(
        np.interp(np.arange(6000), np.arange(12) * 500, np.repeat([0, 90, 180, 270, 360, 450], 2))
    )
    true = turntable(np.zeros(6000))
    true[:, 2:4] += 9.81 * np.c_[np.sin(roll), np.cos(roll) - 1]
    true[:, 4] += np.degrees(np.gradient(roll, 0.01))
    calibrator = Calibrator("lower_back")
    calibrator.process(frames_of(cheap(true, 1.05, [0, 0.3, -0.3])))
    found = calibrator.summary()
    assert found["acc_gain"] == pytest.approx(1.05, abs=0.005)
    assert found["acc_offset_m_s2"][2] == pytest.approx(-0.3, abs=0.07)


@pytest.mark.parametrize("name", ["healthy", "stroke_treadmill/pp03_fixed_speed"])
def test_a_cheap_foot_sensor_is_reported_and_gives_the_same_strides(name):
    good, poor = analyze(rows_of(name)), analyze(cheap(rows_of(name)))
    assert {code: notice.level for code, notice in notices(poor).items()} == dict.fromkeys(
        ("acc_calibration", "gyr_calibration"), "warning"
    )
    found = summary(poor, "streams")[SITE]["calibration"]
    assert found["needs_attention"]
    assert found["gravity_m_s2"] == pytest.approx(1.07 * 9.81, abs=0.15)
    assert found["gyr_bias_deg_s"] == pytest.approx(BIAS_DEG_S, abs=0.8)
    assert not summary(good, "streams")[SITE]["calibration"]["needs_attention"]
    lengths_m = [np.nanmedian(values(each, "stride_length_m")) for each in (good, poor)]
    assert lengths_m[1] == pytest.approx(lengths_m[0], abs=0.03)


def test_a_real_bias_is_the_same_in_every_walk_of_one_sensor():
    found = []
    for name in ("s004h_test", "s004h_test_aid"):
        path = shared(f"data/recordings/felius_slow/{name}/lower_back.csv")
        calibrator = Calibrator("lower_back")
        calibrator.process(frames_of(np.loadtxt(path, delimiter=",", skiprows=1), from_s=10))
        found.append(calibrator.summary()["gyr_bias_deg_s"])
    assert np.linalg.norm(found[0]) > 5
    assert found[0] == pytest.approx(found[1], abs=0.7)
