"""No command removes or mixes a recording, whatever else goes on."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from mcap.reader import make_reader

from gaitlive import api
from gaitlive.drivers.files.trial_file import TrialFile
from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.live.roles.recorder import Storage
from gaitlive.results import Results, ResultsWriter, claim_folder
from gaitlive.results.folder import reading
from gaitlive.start.home import Preferences
from gaitlive.stream import atomic, locks
from gaitlive.stream.codec import Packer
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Event, Notice, Participant, Samples, Summary
from gaitlive.stream.trial_info import TrialInfo
from tests.app.commands import (
    gaitlive,
    in_this_process,
    is_alive,
    notice_codes,
    running,
    save_walk,
    summary,
    tables,
    wait_until,
)

STORED = Path(__file__).parent / "stored/results-2"
INFO = TrialInfo("walk", Participant(), ("left_insole",))
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It needs Linux's limits, links or file names.")


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(locks, "PATIENCE_S", 0.1)


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return save_walk(tmp_path_factory.mktemp("old") / "monday", 5)


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def is_whole(recording):
    samples = [
        m for m in TrialFile(recording).messages(10) if isinstance(m, Samples) and m.site == "left_foot"
    ]
    times_s = np.concatenate([m.rows[:, 0] for m in samples])
    return np.allclose(times_s, np.arange(len(times_s)) / 100, atol=1e-6)


@on_linux
def test_a_trial_keeps_its_folder_and_every_sample_through_overwrites_and_a_full_disk(walk, tmp_path):
    out = tmp_path / os.fsdecode(b"caf\xe9") / "monday"
    (tmp_path / "link").symlink_to(out)
    with running("demo", "--headless", "--speed", 4, out=out) as trial:
        recorder, size = trial.children["recorder"], (out / "trial.mcap").stat().st_size
        soft, hard = recorder.rlimit(psutil.RLIMIT_FSIZE)
        recorder.rlimit(psutil.RLIMIT_FSIZE, (101, hard))  # Every write now fails, as on a full disk.
        for line in trial.process.stderr:
            if "The results cannot be written" in line:
                break
        for command in (
            ["analyze", walk, "--out", out.parent],
            ["analyze", out, "--out", out.parent],
            ["demo", "--headless", "--out", tmp_path / "link"],
        ):
            done = in_this_process(*command, "--overwrite")
            assert (done.returncode, "in use by a running trial" in done.stderr) == (2, True)
        events = trial.count_events()
        recorder.rlimit(psutil.RLIMIT_FSIZE, (soft, hard))
        trial.wait_for_events(events + 1)
        assert "has now been saved" in next(line for line in trial.process.stderr if "Warning" in line)
        trial.process.terminate()
        assert trial.finish()[0] == 0
    assert (out / "trial.mcap").stat().st_size > size
    assert is_whole(out / "trial.mcap")
    assert "disk_failed" in notice_codes(out)
    assert tables(api.analyze(out, tmp_path / "again").folder) == tables(out)


def test_the_lock_lasts_as_long_as_the_recorder_and_no_longer(walk, tmp_path):
    out = tmp_path / "monday"
    with running("demo", "--headless", out=out) as trial:
        for child in trial.descendants:
            if child != trial.children["recorder"]:
                child.kill()
        trial.process.kill()
        trial.process.wait()
        trial.children["recorder"].suspend()  # Else it would finish by itself.
        with pytest.raises(InputError, match="in use"):
            api.analyze(walk, tmp_path, overwrite=True)
        trial.children["recorder"].kill()
        wait_until(lambda: not is_alive(trial.children["recorder"]))
    assert api.analyze(walk, tmp_path, overwrite=True).summary["name"] == "monday"


def test_a_recording_that_is_being_replayed_is_not_overwritten(walk, tmp_path):
    before = contents(shutil.copytree(STORED, tmp_path / "monday"))
    with running(
        "replay", tmp_path / "monday/trial.mcap", "--headless", "--speed", 0.5, out=tmp_path / "new"
    ):
        with pytest.raises(InputError, match="in use"):
            api.analyze(walk, tmp_path, overwrite=True)
        assert contents(tmp_path / "monday") == before
        assert api.analyze(tmp_path / "monday", tmp_path / "elsewhere").strides


@pytest.mark.parametrize("command", [["report"], ["table", "--study", "foot-elevation"]])
def test_results_that_are_being_read_are_not_overwritten(command, walk, tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "monday")
    refusals, loads = [], json.loads

    def overwrite_meanwhile(*arguments, **options):
        monkeypatch.setattr(json, "loads", loads)
        with pytest.raises(InputError, match="in use") as refused:
            api.analyze(walk, tmp_path, overwrite=True)
        refusals.append(refused)
        return loads(*arguments, **options)

    import gaitlive.learning.gathering
    import gaitlive.report.writing  # noqa: F401

    monkeypatch.setattr(json, "loads", overwrite_meanwhile)
    assert in_this_process(*command, "monday", cwd=tmp_path).returncode == 0
    assert refusals


def test_windows_lock_is_an_open_file_that_nobody_else_can_remove(tmp_path, monkeypatch):
    unlink, users = Path.unlink, [psutil.Process()]

    def as_on_windows(path, missing_ok=False):
        if any(file.path == str(path) for user in users if is_alive(user) for file in user.open_files()):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        unlink(path, missing_ok)

    def is_free():
        with suppress(InputError), claim_folder(tmp_path, "walk", overwrite=True):
            return True
        return False

    monkeypatch.setattr(locks, "_Lock", locks._OpenFileLock)
    monkeypatch.setattr(Path, "unlink", as_on_windows)
    with claim_folder(tmp_path, "walk", overwrite=True):
        (tmp_path / "trial.mcap").touch()
        with reading(tmp_path):
            pass
        assert not is_free()
    with reading(tmp_path):
        assert not is_free()
    assert [file.name for file in tmp_path.iterdir()] == ["trial.mcap"]

    program = "import sys; file = open(sys.argv[1], 'w'); print(flush=True); input()"
    command = [sys.executable, "-c", program, tmp_path / ".gaitlive.lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        users.append(psutil.Process(other.pid))
        assert not is_free()
        other.kill()
    assert is_free()


def test_a_batch_keeps_its_second_input(walk, tmp_path):
    before = contents(shutil.copytree(STORED, tmp_path / "results/monday"))
    done = in_this_process("analyze", walk, "results/monday", "--out", "results", "--overwrite", cwd=tmp_path)
    assert done.returncode == 0
    assert contents(tmp_path / "results/monday") == before
    assert summary(tmp_path / "results/results-monday")["stride_count"] == summary(STORED)["stride_count"]


@on_linux
@pytest.mark.parametrize("way", ["link to it", "link in a folder", "link from it", "hard link", "setup"])
def test_no_input_is_removed_under_another_name(way, walk, tmp_path):
    trial = shutil.copytree(STORED, tmp_path / "results/monday") / "trial.mcap"
    other = tmp_path / "tuesday.mcap"
    if way == "link in a folder":
        (other := tmp_path / "tuesday").mkdir()
        (other / "raw.mcap").symlink_to(trial)
    elif way == "link from it":
        trial.rename(other)
        trial.symlink_to(other)
    elif way == "setup":
        (other := trial.with_name("events.csv")).write_text("[participant]\nage_y = 50\n")
    else:
        (other.hardlink_to if way == "hard link" else other.symlink_to)(trial)
    before = contents(trial.parent)
    inputs = ["--setup", other] if way == "setup" else [other]
    done = in_this_process("analyze", walk, *inputs, "--out", tmp_path / "x/../results/.", "--overwrite")
    assert (done.returncode, "would overwrite the recording" in done.stderr) == (2, True)
    assert contents(trial.parent) == before


def test_results_beside_their_recording_replace_only_themselves(walk, tmp_path):
    own = shutil.copytree(STORED, tmp_path / "own")
    sensors = shutil.copytree(walk, tmp_path / "sensors")
    for _ in range(2):
        assert in_this_process("analyze", own, sensors, "--out", tmp_path, "--overwrite").returncode == 0
    assert (own / "trial.mcap").read_bytes() == (STORED / "trial.mcap").read_bytes()
    (sensors / "events.csv").write_text("time,what\n1.5,stumbled\n")
    with pytest.raises(InputError, match=r"would overwrite .* events\.csv"):
        api.analyze(sensors, tmp_path, overwrite=True)


@pytest.mark.parametrize(
    "command",
    [
        ["replay", "a", "--headless", "--out", "a/../a", "--overwrite"],
        ["replay", "a", "--headless", "--out", "b", "--screenshot", "a/trial.mcap"],
        ["table", "a", "--study", "foot-elevation", "--out", "a/strides.csv", "--overwrite"],
        ["table", "a", "--study", "foot-elevation", "--out", "a/trial.mcap", "--overwrite"],
        ["norms", "a/strides.csv", "--out", "a/trial.mcap", "--overwrite"],
    ],
)
def test_no_other_output_takes_a_recordings_place(command, tmp_path):
    before = contents(shutil.copytree(STORED, tmp_path / "a"))
    done = in_this_process(*command, cwd=tmp_path)
    assert (done.returncode, "would overwrite" in done.stderr) == (2, True)
    assert contents(tmp_path) == before


@on_linux
def test_any_name_gives_a_folder_inside_out(walk, tmp_path):
    names = ["...mcap", "..mcap", " .mcap", "é" * 125 + ".mcap"]
    recordings = [shutil.copy(STORED / "trial.mcap", tmp_path / name) for name in names]
    recordings.append(shutil.copytree(walk, tmp_path / os.fsdecode(b"caf\xe9")))
    shutil.copy(walk / "left_foot.csv", recordings[-1] / os.fsdecode(b"spare_\xe9.csv"))
    out = tmp_path / "deep/out"
    assert in_this_process("analyze", *recordings, "--out", out).returncode == 0
    assert list(out.parent.iterdir()) == [out]
    assert [(folder / "summary.json").exists() for folder in out.iterdir()] == [True] * 5
    assert summary(out / "caf%E9")["name"] == "caf%E9"
    assert "spare_%E9.csv" in summary(out / "caf%E9")["notices"][0]["text"]
    assert gaitlive("replay", recordings[-1], "--headless", "--speed", 0, cwd=tmp_path).returncode == 0


class HeldOpen:
    """Files cannot be replaced or removed for a while, as on Windows while another program has them open."""

    def __init__(self, monkeypatch, name, duration_s):
        self.refusals, until_s = 0, time.monotonic() + duration_s

        def guarded(act):
            def attempt(*paths, **options):
                if Path(paths[-1]).name == name and time.monotonic() < until_s:
                    self.refusals += 1
                    raise PermissionError(errno.EACCES, "Access is denied")
                return act(*paths, **options)

            return attempt

        monkeypatch.setattr(Path, "replace", guarded(Path.replace))
        monkeypatch.setattr(Path, "unlink", guarded(Path.unlink))


def test_a_summary_that_another_program_has_open_is_retried(tmp_path, monkeypatch):
    writer, held = ResultsWriter(tmp_path, INFO), HeldOpen(monkeypatch, "summary.json", 0.3)
    writer.add(Summary(1.0, "statistics", {"mean": 1.5}))
    writer.update_summary()
    assert held.refusals == 1  # A trial does not wait.
    writer.close(2.0)
    assert held.refusals > 1
    assert (summary(tmp_path)["complete"], summary(tmp_path)["statistics"]) == (True, {"mean": 1.5})
    assert not list(tmp_path.glob(".*"))


def test_an_overwrite_that_cannot_remove_a_table_leaves_the_recording(walk, tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "monday")
    monkeypatch.setattr(atomic, "PATIENCE_S", 0.1)
    HeldOpen(monkeypatch, "triggers.csv", 1000)
    with pytest.raises(InputError, match="Close any program"):
        api.analyze(walk, tmp_path, overwrite=True)
    assert (tmp_path / "monday/trial.mcap").exists()


@on_linux
def test_a_disk_that_stays_full_past_the_backlog_costs_only_a_named_gap(tmp_path, monkeypatch):
    import resource

    monkeypatch.setattr("gaitlive.live.roles.recorder.MAX_BACKLOG_BYTES", 4000)
    said, source, limits = [], Packer("source"), resource.getrlimit(resource.RLIMIT_FSIZE)
    files = Storage(tmp_path, INFO, said.append)
    try:
        for second in range(12):
            if second in (2, 9):
                resource.setrlimit(resource.RLIMIT_FSIZE, limits if second == 9 else (100, limits[1]))
            rows = np.column_stack([second + np.arange(100) / 100, np.zeros(100)])
            files.record(source.pack(Samples.of("left_insole", rows)))
            files.tabulate(Event("left_insole", "left", second + 0.1, "toe_off", second))
            files.flush(second + 1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    files.close(12)
    assert (len(said[0]), said[-1], files.dropped) == (1, [], 5)
    assert [event["time_s"] for event in Results(tmp_path).events] == list(range(12))
    (notice,) = (m for m in TrialFile(tmp_path / "trial.mcap").messages(1) if isinstance(m, Notice))
    assert "from 4.99 s to 10.00 s" in notice.text
    with closing((tmp_path / "trial.mcap").open("rb")) as file:
        assert len(list(make_reader(file, validate_crcs=True).iter_messages())) == 7


@on_linux
def test_the_start_screen_remembers_a_folder_whose_name_is_not_utf_8(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITLIVE_HOME", str(tmp_path))
    Preferences().keep_results_in(folder := tmp_path / os.fsdecode(b"caf\xe9"))
    assert Preferences().results_folder == folder


def test_one_faulty_sensor_in_memory_does_not_cost_the_others_results():
    walk = SimulatedWalk(SCENARIOS["healthy"], duration_s=10)
    arrays = {site: walk.rows(site).copy() for site in ("left_foot", "right_foot")}
    arrays["left_foot"][:, 1:4] /= 9.81
    with pytest.raises(InputError, match="attribute results") as raised:
        api.analyze(arrays)
    assert {stride["side"] for stride in raised.value.results.strides if stride["counted"]} == {"right"}
