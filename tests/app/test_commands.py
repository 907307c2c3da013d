"""The commands' options, messages and exit codes."""

import json
import re
import subprocess
import sys

import numpy as np
import psutil
import pytest

import gaitlive as api
from gaitlive.drivers.simulator import SCENARIOS
from tests.app.commands import gaitlive, in_this_process, save_walk, summary, tables


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return save_walk(tmp_path_factory.mktemp("recordings") / "walk", 20)


def in_radians(rows):
    return np.column_stack([rows[:, :4], np.radians(rows[:, 4:])])


def standing(rows):
    return np.column_stack(
        [rows[:, 0], np.random.default_rng(0).normal([0, 0, 9.81, 0, 0, 0], 0.03, (len(rows), 6))]
    )


def test_version_and_help():
    assert re.fullmatch(r"gaitlive \d+\.\d+\.\d+\n", gaitlive("--version").stdout)
    described = in_this_process("demo", "--help").stdout
    assert all(name in described for name in SCENARIOS)


def test_a_batch_goes_on_past_bad_recordings_and_keeps_equal_names_apart(walk, tmp_path):
    twin = save_walk(tmp_path / "other" / "walk", 10)
    radians = save_walk(tmp_path / "radians", 20, change=in_radians)
    done = in_this_process("analyze", tmp_path / "absent", walk, radians, twin, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert re.search(r"absent: .*\nradians: error: .*rad/s.*2 of 4 recordings", done.stderr, re.DOTALL)
    names = f"{walk.parent.name}-walk", "other-walk"
    assert {folder.name for folder in (tmp_path / "out").iterdir()} == {"radians", *names}
    first, second = (summary(tmp_path / "out" / name)["stride_count"] for name in names)
    assert first > second > 0
    assert re.search(rf"walk: {first} strides.* m/s", done.stdout)
    with pytest.raises(api.InputError, match="rad/s"):
        api.analyze(radians, tmp_path / "api")


def test_standing_still_succeeds_with_empty_tables_and_a_reason(tmp_path):
    done = in_this_process("analyze", save_walk(tmp_path / "still", 10, change=standing), cwd=tmp_path)
    (folder,) = (tmp_path / "results").iterdir()
    assert done.returncode == 0
    assert folder.name in done.stdout
    assert re.search("still: .*walking", done.stdout + done.stderr)
    assert [tables(folder)[name].count("\n") for name in ("events.csv", "strides.csv")] == [1, 1]


def test_results_are_overwritten_only_on_request(walk, tmp_path):
    before = tables(api.analyze(walk, tmp_path).folder)
    for command in (("analyze", walk, "--out", tmp_path), ("demo", "--out", tmp_path / "walk")):
        done = in_this_process(*command)
        assert (done.returncode, "--overwrite" in done.stderr) == (2, True)
    assert tables(tmp_path / "walk") == before
    assert in_this_process("analyze", walk, "--out", tmp_path, "--overwrite").returncode == 0


def test_the_setup_overrides_the_participant_file_and_travels_with_the_recording(walk, tmp_path):
    setup, out = tmp_path / "setup.toml", tmp_path / "out"
    setup.write_text("[participant]\nheight_m = 1.9\n[flags]\nmin_strides = 3\n")
    live = api.replay(walk, out, setup=setup, speed=0, duration_s=12)
    assert live.summary["participant"] == {"height_m": 1.9, "age_y": 60}
    assert live.summary["setup"] != api.analyze(walk, tmp_path).summary["setup"]
    assert 10 < live.events[-1]["detected_at_s"] < 12

    recording, before = (out / "trial.mcap").read_bytes(), tables(out)
    with pytest.raises(api.InputError, match="would overwrite the recording"):
        api.replay(out / "trial.mcap", out, overwrite=True)
    again = api.analyze(out / "trial.mcap", tmp_path, overwrite=True)
    assert (again.folder, tables(out), (out / "trial.mcap").read_bytes()) == (out, before, recording)
    assert [again.summary[key] == live.summary[key] for key in ("participant", "setup")] == [True, True]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["demo", "sprint"], "healthy"),
        (["demo", "--speed", "-1"], "--speed"),
        (["demo", "--duration", "nan"], "--duration"),
        (["demo", "--setup", "absent.toml"], "absent.toml"),
        (["demo", "--out", "junk.mcap/in"], "junk.mcap"),
        (["replay", "absent"], "absent"),
        (["replay", "junk.mcap"], "junk.mcap"),
        (["inspect", "absent"], "absent"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, arguments, expected):
    (tmp_path / "junk.mcap").write_text("junk")
    children = set(psutil.Process().children())
    done = in_this_process(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stdout == "" or done.stdout.startswith("Still starting")
    assert expected in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["junk.mcap"]
    assert set(psutil.Process().children()) <= children


def test_inspect(walk):
    streams = json.loads(in_this_process("inspect", walk, "--json").stdout)["streams"]
    assert [(stream["samples"], round(stream["rate_hz"])) for stream in streams] == [(2000, 100)] * 2
    assert (
        "samples: 2000" in in_this_process("inspect", walk / "left_foot.csv", "--site", "right_foot").stdout
    )


def test_analyze_loads_no_library_that_it_does_not_need(walk, tmp_path):
    script = "import gaitlive.cli, sys; gaitlive.analyze(*sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", script, walk, tmp_path], text=True).split()
    assert "numba" in loaded
    assert not {"PySide6", "zmq", "mcap", "rich", "sklearn"} & set(loaded)
