"""Live trials, with real processes."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import zmq

import gaitlive as api
from gaitlive.domain.presentation.readouts import GRADE_KEYS
from gaitlive.drivers.files.trial_file import TrialFile
from gaitlive.stream.messages import End, Flag, Label, Notice, Samples, Stride
from tests.app.commands import (
    PATIENCE_S,
    gaitlive,
    notice_codes,
    running,
    save_walk,
    summary,
    tables,
    wait_until,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")
ENDLESS = ("demo", "--duration", 3600, "--speed", 5)
PNG = b"\x89PNG"


def assert_whole(folder):
    """The results are what the recording gives, and the recording is not cut short."""
    again = api.analyze(folder / "trial.mcap", folder.parent / "again")
    assert tables(again.folder) == tables(folder)
    assert again.summary["statistics"] == summary(folder)["statistics"]
    assert "recording_cut_short" not in notice_codes(again.folder)


def test_two_replays_at_once_lose_nothing_and_agree_with_analyze(tmp_path):
    walk = save_walk(tmp_path / "walk", 40, change=lambda rows: rows + np.eye(7)[0] * 1.7e9)
    expected = api.analyze(walk, tmp_path / "analyzed")
    assert len(expected.strides) > 40
    assert any(flag["level"] != "unknown" for flag in expected.flags)

    def replay(speed, *more):
        return gaitlive("replay", walk, "--speed", speed, "--out", tmp_path / str(speed), *more)

    with ThreadPoolExecutor() as pool:
        runs = [
            pool.submit(replay, 13),
            pool.submit(replay, 0, "--headless", "--screenshot", tmp_path / "a.png"),
        ]
    assert [(run.result().returncode, run.result().stderr) for run in runs] == [(0, "")] * 2
    assert (tmp_path / "a.png").read_bytes().startswith(PNG)
    for folder in (tmp_path / "13", tmp_path / "0"):
        assert tables(folder) == tables(expected.folder)
        assert_whole(folder)
        chunks = [m for m in TrialFile(folder / "trial.mcap").messages(60) if isinstance(m, Samples)]
        for site in ("left_foot", "right_foot"):
            recorded = np.concatenate([chunk.rows for chunk in chunks if chunk.site == site])
            np.testing.assert_array_equal(
                recorded, np.loadtxt(walk / f"{site}.csv", delimiter=",", skiprows=1)
            )


SHORT_QUEUES = """
import sys
if sys.orig_argv[-1] in ("source", "engine", "models"):
    import zmq
    zmq.Context.instance().setsockopt(zmq.SNDBUF, 8192)
    import gaitlive.stream.bus
    gaitlive.stream.bus.QUEUE_LENGTH = 10
"""


def test_a_stuck_viewer_delays_nothing_and_still_sees_how_the_trial_ended(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SHORT_QUEUES)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("gaitlive.stream.bus.QUEUE_LENGTH", 200)  # It has to hold the subscriptions.
    monkeypatch.setitem(zmq.Context.instance().sockopts, zmq.RCVBUF, 8192)
    seen = []

    def stick(message):
        if not seen:
            wait_until(lambda: (tmp_path / "summary.json").exists() and summary(tmp_path)["complete"])
        seen.append(message)

    results = api.demo("healthy", tmp_path, duration_s=60, speed=0, on_message=stick)
    assert (results.summary["simulated"], results.summary["notices"]) == (True, [])
    assert [message for message in seen if isinstance(message, End)] == [seen[-1]]
    strides = [message for message in seen if isinstance(message, Stride)]
    assert strides[-1].initial_contact_s == pytest.approx(results.strides[-1]["initial_contact_s"], abs=1e-6)
    assert any(isinstance(message, Notice) and message.code == "view_behind" for message in seen)
    assert len([message for message in seen if isinstance(message, Flag)]) > 0


@posix
def test_ctrl_c_leaves_whole_results_and_no_process(tmp_path):
    with running(*ENDLESS, out=tmp_path / "out") as trial:
        assert set(trial.children) == {"source", "engine", "models", "recorder"}
        os.killpg(trial.process.pid, signal.SIGINT)  # As a terminal does.
        assert trial.finish() == (0, "")
    assert "stopped" in notice_codes(trial.out)
    assert_whole(trial.out)


def test_the_children_end_with_whole_results_when_the_parent_is_killed(tmp_path):
    with running(*ENDLESS, out=tmp_path / "out") as trial:
        trial.process.kill()
        trial.finish()
    assert_whole(trial.out)


CLOSER = """
import os, sys, threading, time

def close_when_asked():
    while not os.path.exists(os.environ["CLOSE_FILE"]):
        time.sleep(0.02)
    from PySide6.QtCore import QCoreApplication, QMetaObject, Qt
    QMetaObject.invokeMethod(QCoreApplication.instance(), "closeAllWindows", Qt.QueuedConnection)

if sys.orig_argv[-1] == "window":
    threading.Thread(target=close_when_asked, daemon=True).start()
"""


def test_a_frozen_window_delays_nothing_and_closing_it_ends_the_trial(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(CLOSER)
    env = {"PYTHONPATH": str(tmp_path), "CLOSE_FILE": str(tmp_path / "close")}
    with running(*ENDLESS, "--screenshot", tmp_path / "a.png", out=tmp_path / "out", env=env) as trial:
        trial.children["window"].suspend()
        trial.wait_for_events(trial.count_events() + 40)
        trial.children["window"].resume()
        (tmp_path / "close").touch()
        assert trial.finish() == (0, "")
    assert (tmp_path / "a.png").read_bytes().startswith(PNG)
    assert_whole(trial.out)


def test_the_trial_outlives_its_frozen_models_and_withdraws_their_flags(tmp_path):
    with running("demo", "--duration", 60, "--speed", 20, out=tmp_path / "out") as trial:
        wait_until(lambda: ",severe," in tables(trial.out)["flags.csv"])
        trial.children["models"].suspend()
        code, errors = trial.finish()
    assert code == 0
    assert "foot-drop: warning: The models process was lost" in errors
    results, again = api.Results(trial.out), api.analyze(trial.out / "trial.mcap", tmp_path / "again")
    assert results.events == again.events
    assert len(results.strides) == len(again.strides)
    assert results.strides[-1]["foot_elevation"] is None
    last_levels = {(flag["flag"], flag["side"]): flag["level"] for flag in results.flags}
    assert set(last_levels.values()) == {"unknown"}


@pytest.mark.parametrize("role", ["source", "engine", "recorder"])
def test_a_crash_ends_the_trial_with_a_message_and_a_readable_recording(tmp_path, role):
    with running(*ENDLESS, out=tmp_path / "out") as trial:
        trial.children[role].kill()
        code, errors = trial.finish()
    assert code == 2
    assert f"{role} process was lost" in errors
    assert len(api.analyze(trial.out / "trial.mcap", tmp_path / "again").events) >= trial.count_events()


@posix
def test_a_grade_typed_in_the_terminal_is_recorded_p_leaves_no_mark_and_q_ends_the_trial(tmp_path):
    import fcntl
    import termios

    (keys, terminal), shown = os.openpty(), bytearray()

    def drain():
        with suppress(OSError):
            while data := os.read(keys, 65536):
                shown.extend(data)

    threading.Thread(target=drain, daemon=True).start()
    key = next(key for key, level in GRADE_KEYS["left"].items() if level == "severe")
    at_terminal = {
        "env": {"TERM": "xterm"},
        "stdin": terminal,
        "stdout": terminal,
        "preexec_fn": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    }
    with running(*ENDLESS, out=tmp_path / "out", **at_terminal) as trial:
        for _ in range(6):  # A key that comes before the view is up has no effect, and nor has a repeat.
            os.write(keys, key.encode())
            trial.wait_for_events(trial.count_events() + 10)
        os.write(keys, b"p")
        wait_until(lambda: "PAUSED" in shown.decode(errors="ignore"), 60)
        os.write(keys, b"q")
        assert trial.finish() == (0, "")
    os.close(terminal)
    os.close(keys)
    labels = [m for m in TrialFile(trial.out / "trial.mcap").messages(60) if isinstance(m, Label)]
    assert [(label.side, label.level) for label in labels] == [("left", "severe")]
    assert not api.Results(trial.out).table("entries")
    assert_whole(trial.out)


def test_the_example_runs_as_a_plain_script_beside_a_module_named_like_ours(tmp_path):
    (tmp_path / "models.py").write_text("raise SystemExit('not this one')")
    example = Path(__file__).parents[2] / "examples" / "live_flags.py"
    done = subprocess.run(
        [sys.executable, example], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "foot_elevation right" in done.stdout
    assert done.stdout.endswith("the same when analysed again: True\n")
