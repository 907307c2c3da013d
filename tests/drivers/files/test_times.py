from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gaitlive.drivers.files import describe
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import GAP_S, IMU_COLUMNS
from tests.drivers.files.writing import imu, played, save, text

BEFORE_MIDNIGHT = datetime(2024, 2, 1, 23, 59, 59)


def with_times(tmp_path, times, name="time", above=""):
    rows = [[time, *row[1:]] for time, row in zip(times, imu(len(times)).tolist(), strict=True)]
    return played(save(tmp_path / "head.csv", text(rows, [name, *IMU_COLUMNS[1:]], ";", above)))


def date(form, cut=None):
    return lambda n: (BEFORE_MIDNIGHT + timedelta(milliseconds=10 * n)).strftime(form)[:cut]


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("Time (ms)", lambda n: 10 * n),
        ("time_us", lambda n: 10_000 * n),
        ("Timestamp [µs]", lambda n: 10_000 * n),
        ("millis", lambda n: 10 * n),
        ("timestamp", lambda n: 1_700_000_000_000 + 10 * n),
        ("time", lambda n: 1_700_000_000_000_000_000 + 10_000_000 * n),
        ("time", date("%Y-%m-%dT%H:%M:%S.%f+01:00")),
        ("DateTime", date("%Y-%m-%d %H:%M:%S.%f", -3)),
        ("time", date("%d.%m.%Y %H:%M:%S,%f")),
        ("time", date("%m/%d/%Y %I:%M:%S.%f %p")),
        ("time", date("%H:%M:%S:%f", -3)),
    ],
)
def test_every_spelling_of_time_gives_the_same_samples(tmp_path, name, stamp):
    result = with_times(tmp_path, [stamp(n) for n in range(300)], name)
    assert_array_equal(result.rows["head"], imu())
    assert result.codes == []


def test_a_unit_worked_out_from_the_rate_is_named(tmp_path):
    result = with_times(tmp_path, range(0, 3000, 10))
    assert_array_equal(result.rows["head"], imu())
    assert "read as ms, which gives 100 Hz" in result.said


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_a_counter_wraps(tmp_path, bits):
    counts = (np.arange(600) - 100) % 2**bits
    result = with_times(tmp_path, counts, "Counter", "Sample rate: 100 Hz\n")
    assert_array_equal(result.rows["head"], imu(600))


def test_only_the_wrap_adds_a_period(tmp_path):
    rows = imu(600)
    rows[:, 0] = (np.arange(600) - 300) * 10_000 % 2**24
    rows[100, 0] = 0
    rows = rows[[*range(200), 199, *range(200, 299), 300, 299, *range(301, 600)]]
    result = played(save(tmp_path / "head.csv", text(rows, ["time (us)", *IMU_COLUMNS[1:]])))
    expected = imu(600)[[*range(100), *range(101, 200), 199, *range(200, 600)]]
    assert_allclose(result.rows["head"] - [rows[0, 0] / 1e6, 0, 0, 0, 0, 0, 0], expected, atol=1e-9)


def test_rows_are_counted_where_only_a_rate_is_given(tmp_path):
    path = save(tmp_path / "head_100Hz.csv", text(imu()[:, 1:], IMU_COLUMNS[1:]))
    assert_array_equal(played(path).rows["head"], imu())


@pytest.mark.parametrize("at", [5, 6143, 8192, 9990])
@pytest.mark.parametrize("step_s", [-0.1, -5, -3600, 1e9])
def test_a_clock_step_starts_a_new_segment_and_loses_nothing(tmp_path, at, step_s):
    rows = imu(10_000)
    rows[at:, 0] += step_s
    result = played(save(tmp_path / "head.csv", text(rows)), step_s=10)
    assert_array_equal(result.rows["head"][:, 1:], rows[:, 1:])
    steps_s = np.diff(result.rows["head"][:, 0])
    assert GAP_S < steps_s[at - 1] < 1.5
    assert_allclose(np.delete(steps_s, at - 1), 0.01, atol=1e-6)
    assert result.codes == ["clock_step"]


def test_sensors_that_step_together_stay_together(tmp_path):
    for site, rate_hz in (("left_foot", 100), ("right_foot", 50)):
        rows = imu(10 * rate_hz, rate_hz)
        rows[6 * rate_hz :, 0] -= 5
        save(tmp_path / f"{site}.csv", text(rows))
    result = played(tmp_path)
    assert_allclose(result.rows["left_foot"][::2, 0], result.rows["right_foot"][:, 0])


def test_a_jump_ahead_is_kept_as_a_gap(tmp_path):
    rows = imu()
    rows[100:, 0] += 5
    result = played(save(tmp_path / "head.csv", text(rows)))
    assert_array_equal(result.rows["head"], rows)
    assert "jumps ahead by 5.0 s at 0.99 s" in result.said


@pytest.mark.parametrize(("at", "stamp"), [(150, 0), (150, 9999), (0, -1e9)])
def test_one_wild_stamp_costs_one_row(tmp_path, at, stamp):
    rows = imu()
    rows[at, 0] = stamp
    assert_array_equal(played(save(tmp_path / "head.csv", text(rows))).rows["head"], np.delete(rows, at, 0))


@pytest.mark.parametrize(
    ("order", "code"),
    [
        ([*range(50), 51, 50, *range(52, 300)], "out_of_order"),
        ([*range(50), *range(55, 60), *range(50, 55), *range(60, 300)], "out_of_order"),
        ([*range(50), *range(80, 110), *range(50, 80), *range(110, 300)], "out_of_order"),
        ([*range(50), *range(45, 300)], "sent_again"),
        ([*range(250), *range(300)], "sent_again"),
    ],
)
def test_late_and_resent_rows_change_nothing(tmp_path, order, code):
    result = played(save(tmp_path / "head.csv", text(imu()[order])))
    assert_array_equal(result.rows["head"], imu())
    assert result.codes == [code]


def test_samples_stamped_in_bursts_are_spaced_evenly_and_pauses_kept(tmp_path):
    true_s = np.arange(6000) / 100 + 2 * (np.arange(6000) >= 4000)
    result = with_times(tmp_path, np.repeat(true_s[::4], 4))
    assert_allclose(result.rows["head"][:, 0], true_s, atol=1e-6)
    assert result.codes[0] == "times_spread"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (range(300), "counts frames or milliseconds.*--rate 100"),
        (np.arange(300)[::-1] / 100, "runs backwards"),
        (["1.6294E+12"] * 300, "stays at"),
        (np.arange(300) / 1e5, "limit of 20,000 Hz"),
        ([*np.arange(300) / 100, *[3.0] * 45_000], "limit of 20,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_time_that_cannot_be_used_is_refused(tmp_path, times, message):
    with pytest.raises(InputError, match=message):
        with_times(tmp_path, times)


def test_a_given_rate_times_a_file_that_has_no_times_and_no_other(tmp_path):
    bare = save(tmp_path / "head_50Hz.csv", text(imu()[:, 1:], IMU_COLUMNS[1:]))
    assert describe(bare, rate_hz=128)["streams"][0]["rate_hz"] == 128
    assert describe(tmp_path, rate_hz=128)["streams"][0]["rate_hz"] == 128
    timed = save(tmp_path / "sternum.csv", text(imu(), IMU_COLUMNS))
    assert describe(timed, rate_hz=128)["streams"][0]["rate_hz"] == 100
    for rate_hz in (0, float("nan"), 1e6):
        with pytest.raises(InputError, match="--rate"):
            describe(bare, rate_hz=rate_hz)
