import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gaitlive.drivers.files import describe, open_recording
from gaitlive.stream.codec import Packer
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant, Samples, Tick
from gaitlive.stream.recording import RecordingWriter
from gaitlive.stream.sites import COLUMNS
from gaitlive.stream.trial_info import TrialInfo
from tests.drivers.files.writing import imu, played, save, text


def test_every_site_is_read_exactly_as_numpy_reads_it(tmp_path):
    for seed, (site, names) in enumerate(COLUMNS.items()):
        rows = imu(1500, seed=seed)[:, : len(names)] / 3
        save(tmp_path / f"{site}.csv", text(rows, names))
    save(tmp_path / "reference.csv", "side,event,time_s\nleft,toe_off,1.0\n")
    save(tmp_path / "truth.json", "{}")
    save(tmp_path / "._left_foot.csv", b"\0\5\x16\7")
    result = played(tmp_path)
    assert (result.source.name, result.codes) == (tmp_path.name, [])
    for site in COLUMNS:
        assert (
            result.rows[site].tobytes()
            == np.loadtxt(tmp_path / f"{site}.csv", delimiter=",", skiprows=1).tobytes()
        )


@pytest.mark.parametrize("step_s", [0.001, 0.05, 1000])
def test_ticks_keep_their_promise_for_sensors_of_different_rates_starts_and_lengths(tmp_path, step_s):
    left, right = imu(400), imu(300, 204.8)
    right[:, 0] += 7
    save(tmp_path / "left_foot.csv", text(left))
    save(tmp_path / "right_foot.csv", text(right))
    result = played(tmp_path, step_s=step_s)
    assert_array_equal(result.rows["left_foot"], left)
    assert_array_equal(result.rows["right_foot"], right)
    tick_s, held = -np.inf, []
    for message in result.messages:
        if isinstance(message, Tick):
            assert message.time_s == max(rows[-1, 0] for rows in held)
            assert message.time_s - min(rows[0, 0] for rows in held) <= step_s
            tick_s, held = message.time_s, []
        else:
            assert message.rows[0, 0] > tick_s
            held.append(message.rows)
    assert not held
    assert list(result.source.messages(step_s)) == result.messages


def test_unknown_zero_and_repeated_samples_pass_as_they_are(tmp_path):
    rows = imu()
    rows[10:20, 1:], rows[30, 2], rows[31, 6] = 0, np.nan, np.nan
    rows = np.repeat(rows, 2, axis=0)
    save(tmp_path / "left_foot.csv", text(rows).replace("nan", "", 3))
    result = played(tmp_path)
    assert_array_equal(result.rows["left_foot"], rows)
    assert result.codes == []


def test_wrong_units_under_our_own_names_are_left_to_the_engine(tmp_path):
    rows = imu() / [1, 9.81, 9.81, 9.81, 57.3, 57.3, 57.3]
    assert_array_equal(played(save(tmp_path / "head.csv", text(rows))).rows["head"], rows)


@pytest.mark.parametrize("time", ["", "nan", "inf", "oops", "#DIV/0!", "1e300"])
def test_a_row_without_a_time_is_dropped_and_counted(tmp_path, time):
    rows = imu().tolist()
    rows[0][0] = rows[50][0] = time
    result = played(save(tmp_path / "head.csv", text(rows)))
    assert_array_equal(result.rows["head"], np.delete(imu(), [0, 50], axis=0))
    assert result.codes == ["no_time"]
    assert "head.csv: 2 rows" in result.said


@pytest.mark.parametrize("lost", [3, 12, 30])
def test_a_last_line_cut_short_loses_only_itself(tmp_path, lost):
    content = text([[f"{x:.6f}" for x in row] for row in imu()])
    result = played(save(tmp_path / "head.csv", content[:-lost] + "\0" * 200_000))
    assert_array_equal(result.rows["head"], imu()[:-1])
    assert result.codes == ["cut_line"]


@pytest.mark.parametrize("extra", [[], ["battery"]])
def test_two_rows_run_together_are_not_taken_for_one(tmp_path, extra):
    lines = text([row + [1] * len(extra) for row in imu().tolist()], [*COLUMNS["head"], *extra]).splitlines(
        True
    )
    lines[40] = lines[40][:25]
    result = played(save(tmp_path / "head.csv", "".join(lines)))
    assert_array_equal(result.rows["head"], np.delete(imu(), [39, 40], axis=0))
    assert "line 41" in result.said


@pytest.mark.parametrize("content", ["", "\ufeff\n\n", text([]), text([]).strip()])
def test_a_file_without_samples_is_a_success_with_a_notice(tmp_path, content):
    save(tmp_path / "left_foot.csv", content)
    result = played(tmp_path)
    assert (result.source.sites, result.rows, result.codes) == (("left_foot",), {}, ["no_samples"])
    assert result.messages[0].time_s == 0
    assert result.messages[-1] == Tick(0.0)
    assert describe(tmp_path)["streams"][0]["samples"] == 0


@pytest.mark.parametrize(
    "name",
    ["leftfoot.csv", "Left Foot.CSV", "LEFT-FOOT.txt", "left_foot.csv.txt", "P01_foot_L.csv", "lfoot.tsv"],
)
def test_a_near_miss_name_is_understood(tmp_path, name):
    save(tmp_path / name, text(imu()))
    assert open_recording(tmp_path).sites == ("left_foot",)


@pytest.mark.parametrize("name", ["rigth_foot.csv", "left_foot (copy).csv", "rf.csv", "right_foot.xlsx"])
def test_a_sensor_file_that_is_not_read_is_named(tmp_path, name):
    save(tmp_path / "left_foot.csv", text(imu()))
    save(tmp_path / name, text(imu(seed=1)))
    result = played(tmp_path)
    assert result.source.sites == ("left_foot",)
    assert_array_equal(result.rows["left_foot"], imu())
    assert f"{name} was not read" in result.said


def test_site_names_a_lone_sensor_or_picks_one_of_several(tmp_path):
    walk = save(tmp_path / "a" / "walk.csv", text(imu()))
    assert open_recording(walk, "Right Foot").sites == ("right_foot",)
    assert describe(walk)["streams"][0]["site"] is None
    for site in ("left_foot", "head"):
        save(tmp_path / "b" / f"{site}.csv", text(imu()))
    assert open_recording(tmp_path / "b", "head").sites == ("head",)


@pytest.mark.parametrize(
    ("files", "site", "message"),
    [
        ([], None, "holds no sensor files"),
        (["walk.csv"], None, "--site left_foot"),
        (["walk.csv"], "left_fot", "Did you mean left_foot"),
        (["walk.csv"], "treadmill", "do not suit the site"),
        (["treadmill.csv"], None, "columns are those of an IMU"),
        (["leftfoot.csv", "left_foot.txt"], None, "both .* are for left_foot"),
        (["treadmill_1/left_foot.csv"], None, "folder of one recording"),
        ([f"{n}.csv" for n in range(33)], None, "limit of 32"),
        ([f"{n}.png" for n in range(1001)], None, "limit of 1,000"),
    ],
)
def test_refusals(tmp_path, files, site, message):
    for name in files:
        save(tmp_path / name, text(imu(3)))
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path, site)


def test_a_results_folder_opens_as_its_trial_file(tmp_path):
    writer = RecordingWriter(tmp_path / "trial.mcap", TrialInfo("walk", Participant(age_y=70), ("head",)))
    packer = Packer("source")
    for message in (Samples.of("head", imu()), Tick(2.99)):
        writer.add(packer.pack(message))
    writer.close()
    save(tmp_path / "strides.csv", "site,side,toe_off_s\n")
    assert_array_equal(played(tmp_path).rows["head"], imu())
    description = describe(tmp_path / "trial.mcap")
    assert description["participant"] == {"age_y": 70}
    assert (description["streams"][0]["samples"], description["streams"][0]["rate_hz"]) == (300, 100)


def test_a_missing_path_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file or folder"):
        open_recording(tmp_path / "nothing")


def test_memory_does_not_grow_with_the_file(tmp_path):
    path = save(
        tmp_path / "head.csv", text([]) + "".join(f"{n / 100},0,0,9.8,1,2,3\n" for n in range(150_000))
    )
    tracemalloc.start()
    count = sum(len(m.rows) for m in open_recording(path).messages(5) if isinstance(m, Samples))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 150_000
    assert peak < count * 7 * 8 / 2


def test_reading_imports_no_heavy_library(tmp_path):
    path = save(tmp_path / "head.csv", text(imu()))
    script = (
        "import sys; from gaitlive.drivers.files import describe; describe(sys.argv[1]); print(*sys.modules)"
    )
    modules = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    assert {"pandas", "scipy", "mcap", "c3d", "numba"}.isdisjoint(modules.stdout.split())
