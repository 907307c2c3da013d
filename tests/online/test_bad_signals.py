"""The faults that real sensors and real users bring."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitlive.drivers.simulator import Gait, Sensor
from gaitlive.stream.messages import Event, Health, Phase
from tests.online.walks import (
    SITE,
    analyze,
    heel_raises,
    notices,
    of_type,
    rows_of,
    strides,
    summary,
    times,
    values,
    walk,
)
from tests.shared import shared

SPATIAL = ("stride_length_m", "speed_m_s", "min_toe_clearance_m", "max_toe_height_m", "foot_strike_angle_deg")
FEET = ["healthy", "shuffling", "stroke_treadmill/pp03_fixed_speed", "gaitmap_mocap/5047_2x20m"]


def turned(rows, rotation):
    return np.c_[rows[:, 0], rotation.apply(rows[:, 1:4]), rotation.apply(rows[:, 4:])]


@pytest.mark.parametrize("name", FEET)
@pytest.mark.parametrize(
    ("acc", "gyr", "named"),
    [
        (1, np.pi / 180, {"gyr_in_rad_s": "rad/s"}),
        (1 / 9.81, 1, {"acc_in_g": "in g"}),
        (1 / 9.81, np.pi / 180, {"acc_in_g": "in g", "gyr_in_rad_s": "rad/s"}),
        (30, 1, {"acc_scale": "unit"}),
    ],
)
def test_wrong_units_are_named_and_give_no_events(name, acc, gyr, named):
    output = analyze(rows_of(name) * [1, *[acc] * 3, *[gyr] * 3])
    found = {code: notice.text for code, notice in notices(output).items() if notice.level == "error"}
    assert found.keys() == named.keys()
    assert all(named[code] in text for code, text in found.items())
    assert not of_type(output, Event)


def test_acceleration_in_milli_g_is_named():
    assert "acc_scale" in notices(analyze(rows_of() * [1, 102, 102, 102, 1, 1, 1]))


def test_raw_gyroscope_counts_are_named():
    assert "gyr_scale" in notices(analyze(rows_of() * [1, 1, 1, 1, 16.4, 16.4, 16.4]))


@pytest.mark.parametrize("name", FEET)
def test_a_good_signal_gets_no_notice(name):
    assert not notices(analyze(rows_of(name)))


def test_without_gravity_nothing_is_measured_and_the_reason_is_given():
    rows = walk(sensors={SITE: Sensor(gyr_bias_deg_s=0)}, rate_hz=200).rows(SITE)
    gravity = rows[:20, 1:4].mean(axis=0)
    for row in rows:
        gravity = Rotation.from_rotvec(-row[4:] / 200, degrees=True).apply(gravity)
        row[1:4] -= gravity
    output = analyze(rows)
    assert "gravity" in notices(output)["no_gravity"].text
    assert not strides(output)


@pytest.mark.parametrize("name", FEET[:3])
@pytest.mark.parametrize("turn_deg", [(180, 0, 0), (0, 180, 0), (0, 0, 180), (40, -110, 75)])
def test_mounting_changes_nothing(name, turn_deg):
    plain, other = (
        analyze(rows_of(name)),
        analyze(turned(rows_of(name), Rotation.from_rotvec(turn_deg, degrees=True))),
    )
    for field in ("toe_off_s", "initial_contact_s", *SPATIAL):
        np.testing.assert_allclose(values(other, field), values(plain, field), atol=1e-4)


def test_a_mirror_image_or_the_other_label_gives_the_same_strides():
    plain, mirrored = analyze(rows_of()), analyze(rows_of() * [1, 1, -1, 1, -1, 1, -1], "left_foot")
    for field in SPATIAL:
        np.testing.assert_allclose(values(mirrored, field), values(plain, field), atol=1e-6)


def on_the_shank(rows):
    """As read 25 cm higher up a leg that turns with the foot."""
    arm = 0.25 * rows[:20, 1:4].mean(axis=0) / 9.81
    rate = np.radians(rows[:, 4:])
    rows[:, 1:4] += np.cross(np.gradient(rate, rows[:, 0], axis=0), arm) + np.cross(rate, np.cross(rate, arm))
    return rows


@pytest.mark.parametrize(
    "real", [None, "neura/S02_walk1/right_shank", "stroke_treadmill/pp12_fixed_speed/left_shank"]
)
def test_a_shank_sensor_declared_as_a_foot_gets_a_warning_and_no_heights(real):
    if real:
        rows = np.loadtxt(shared(f"data/recordings/{real}.csv"), delimiter=",", skiprows=1)
    else:
        rows = on_the_shank(walk(Gait(speed_m_s=0.8), rate_hz=500).rows(SITE))
    output = analyze(rows)
    assert "placement" in notices(output)["placement"].text
    assert all(s.min_toe_clearance_m is s.foot_strike_angle_deg is None for s in strides(output)[3:])
    assert "placement" in strides(output)[-1].reason


def test_accelerometer_bias_and_scale_error_leave_clearance_bounded():
    rows = rows_of()
    rows[:, 1:4] = rows[:, 1:4] * 1.02 + 0.2 / np.sqrt(3)
    error = values(analyze(rows), "min_toe_clearance_m") - values(analyze(rows_of()), "min_toe_clearance_m")
    assert np.abs(error[:-1]).max() < 0.008


def test_gyroscope_bias_is_learned_while_standing():
    rows = rows_of()
    standing = np.c_[np.arange(-300, 0) / 100, np.tile(rows[:30, 1:], (10, 1))]
    biased = analyze(np.r_[standing, rows] + [0, 0, 0, 0, 4, -3, 4])
    error = values(biased, "foot_strike_angle_deg") - values(analyze(rows), "foot_strike_angle_deg")
    assert np.abs(error[:-1]).max() < 0.4


def test_a_start_in_mid_swing_warms_up_until_the_first_foot_flat():
    rows = turned(rows_of(), Rotation.from_rotvec((90, 0, 0), degrees=True))
    whole = strides(analyze(rows))
    output = analyze(rows[rows[:, 0] > whole[3].toe_off_s + 0.15])
    assert [phase.phase for phase in of_type(output, Phase)[:3]] == ["unknown", "stance", "swing"]
    assert strides(output)[0].initial_contact_s == pytest.approx(whole[4].initial_contact_s, abs=0.02)
    assert strides(output)[0].stride_length_m == pytest.approx(whole[4].stride_length_m, abs=0.02)


@pytest.mark.parametrize("name", ["healthy", "gaitmap_mocap/5047_2x20m"])
@pytest.mark.parametrize(
    ("columns", "limit", "cause"),
    [
        (slice(4, 7), 125, "gyroscope"),
        (slice(4, 7), 250, "gyroscope"),
        (slice(4, 7), 317.3, "gyroscope"),
        (slice(1, 4), 19.6, "accelerometer"),
    ],
)
def test_clipped_strides_keep_their_times_and_lose_their_spatial_values(name, columns, limit, cause):
    rows = rows_of(name)
    rows[:, columns] = rows[:, columns].clip(-limit, limit)
    output, clean = analyze(rows), strides(analyze(rows_of(name)))
    brisk = [stride.initial_contact_s for stride in clean if (stride.speed_m_s or 0) > 1.2]
    clipped = [s for s in strides(output) if np.abs(np.array(brisk) - s.initial_contact_s).min() < 0.15]
    assert len(clipped) >= 0.9 * len(brisk) > 10
    for stride in clipped:
        assert f"{cause} clipped" in stride.reason
        assert stride.quality < 1
        spoiled = SPATIAL if cause == "gyroscope" else SPATIAL[:-1]
        assert tuple(field for field in SPATIAL if getattr(stride, field) is None) == spoiled
        assert cause == "gyroscope" or stride.quality > 0.9
        assert (stride.pitch_range_deg if cause == "gyroscope" else stride.acc_range_m_s2) is None
    assert "range" in notices(output)[f"{cause[:3]}_clipped"].text


@pytest.mark.parametrize("name", FEET)
def test_ringing_after_contact_adds_no_event(name):
    rows, clean = rows_of(name), analyze(rows_of(name))
    for contact_s in times(clean, "initial_contact"):
        after_s = (rows[:, 0] - contact_s).clip(0)
        wobble = np.exp(-after_s / 0.08) * np.sin(2 * np.pi * 25 * after_s)
        rows[:, 1:] += np.outer(np.diff(wobble, prepend=0), [15, 5, 20, 60, 200, 40])
    output = analyze(rows)
    for event in ("toe_off", "initial_contact"):
        assert len(times(output, event)) == len(times(clean, event))
        assert np.percentile(np.abs(times(output, event) - times(clean, event)), 95) < 0.03


@pytest.mark.parametrize("start_s", [8.0, 8.3, 8.6, 8.9])
@pytest.mark.parametrize("length_s", [0.16, 2.0])
@pytest.mark.parametrize("filler", [None, np.nan, 0.0])
def test_no_stride_spans_a_gap_and_later_strides_are_unchanged(start_s, length_s, filler):
    rows, clean = rows_of(), analyze(rows_of())
    hole = (rows[:, 0] >= start_s) & (rows[:, 0] < start_s + length_s)
    rows[hole, 1:] = filler
    output = analyze(rows[~hole] if filler is None else rows)
    for stride in strides(output):
        assert stride.initial_contact_s < start_s or (stride.start_s or stride.toe_off_s) > start_s + length_s
    assert values(output, "initial_contact_s")[-6:] == pytest.approx(
        values(clean, "initial_contact_s")[-6:], abs=0.003
    )
    assert values(output, "stride_length_m")[-6:-1] == pytest.approx(
        values(clean, "stride_length_m")[-6:-1], abs=0.005
    )
    assert "gap" in notices(output)
    assert summary(output, "streams")[SITE]["gaps"] == 1
    assert [p.phase for p in of_type(output, Phase)].count("unknown") == 2


@pytest.mark.parametrize("lost", [np.nan, "held", "missing"])
def test_a_few_lost_samples_are_bridged_at_the_cost_of_their_stride_s_quality(lost):
    rows, clean = rows_of(), analyze(rows_of())
    first = np.searchsorted(rows[:, 0], strides(clean)[6].toe_off_s + 0.1)
    if lost == "missing":
        rows = np.delete(rows, range(first, first + 4), axis=0)
    elif lost == "held":
        rows[first : first + 4, 1:] = rows[first - 1, 1:]
    else:
        rows[first : first + 4, 2] = lost
    output = analyze(rows)
    assert np.flatnonzero(values(output, "quality") < 1).tolist() == [6]
    assert strides(output)[6].quality == pytest.approx(1 - 0.04 / 1.2, abs=0.01)
    assert values(output, "stride_length_m")[:-1] == pytest.approx(
        values(clean, "stride_length_m")[:-1], abs=0.03
    )
    assert not notices(output)


def test_repeated_samples_change_nothing():
    rows = rows_of()
    output = analyze(np.r_[np.repeat(rows[:1000], 2, axis=0), rows[700:]])
    assert output[:-2] == analyze(rows)[:-2]
    assert summary(output, "streams")[SITE]["repeated_samples"] == 1300


def test_a_unix_clock_gives_the_same_events():
    shifted = analyze(rows_of() + np.eye(7)[0] * 1.8e9)
    assert times(shifted, "initial_contact") - 1.8e9 == pytest.approx(
        times(analyze(rows_of()), "initial_contact"), abs=1e-3
    )


def test_standing_is_rest_and_gives_no_event():
    output = analyze(
        walk(Gait(speed_m_s=0), sensors={SITE: Sensor(gyr_noise_deg_s=1, acc_noise_m_s2=0.1)}).rows(SITE)
    )
    assert not of_type(output, Event)
    assert not notices(output)
    assert of_type(output, Phase)[-1].phase == "rest"
    assert summary(output, "statistics")["trial"]["speed_m_s"] == {
        "n": 0,
        "mean": None,
        "sd": None,
        "cv_percent": None,
        "from": None,
    }


def test_a_belt_that_starts_under_a_standing_foot_gives_no_event():
    rows = walk(Gait(speed_m_s=0), sensors={SITE: Sensor(mounting_deg=(0, 0, 0))}).rows(SITE)
    rows[500:550, 1] += 2.0
    assert not of_type(analyze(rows), Event)


def test_raising_the_heel_on_the_spot_is_no_step():
    output = analyze(heel_raises())
    assert {event.event for event in of_type(output, Event)} <= {"heel_off"}


@pytest.mark.parametrize(("rate_hz", "loss"), [(50, 0), (102.4, 0.05), (200, 0.5), (1000, 0.1)])
def test_rate_and_loss_are_measured(rate_hz, loss):
    output = analyze(walk(rate_hz=rate_hz, sensors={SITE: Sensor(loss=loss)}).rows(SITE))
    stream, health = summary(output, "streams")[SITE], of_type(output, Health)[-1]
    assert (stream["rate_hz"], health.rate_hz) == pytest.approx((rate_hz, rate_hz), rel=0.03)
    assert (stream["loss"], health.loss) == pytest.approx((loss, loss), abs=0.04)


def test_a_rate_too_low_is_shown_with_a_warning_and_not_analysed():
    output = analyze(rows_of()[::4])
    assert "25 samples a second" in notices(output)["low_rate"].text
    assert of_type(output, Health)[-1].rate_hz == pytest.approx(25)
    assert not strides(output)


@pytest.mark.parametrize(("force", "belt_speed"), [(700, np.nan), (np.nan, 1.2)])
def test_a_plate_s_samples_count_if_they_have_a_force_or_a_speed(force, belt_speed):
    output = analyze([(n / 100, force, np.nan, np.nan, belt_speed) for n in range(300)], "treadmill")
    stream = summary(output, "streams")["treadmill"]
    assert (stream["samples"], stream["rate_hz"]) == (300, pytest.approx(100))


def test_a_treadmill_that_only_tells_its_speed_may_do_so_rarely():
    output = analyze([(n * 0.9, np.nan, np.nan, np.nan, 1.2) for n in range(30)], "treadmill")
    assert not notices(output)
    assert summary(output, "streams")["treadmill"]["gaps"] == 0
