"""Trials that are watched, disturbed, starved of disk and killed. They run side by side, each once."""

import csv
import errno
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import gaitlive as api
from gaitlive.drivers.files.trial_file import TrialFile
from gaitlive.live.watch import LateFeed
from gaitlive.stream.access import make_keys
from gaitlive.stream.messages import End, Flag, Health, Notice, Phase, Samples, Stride
from tests.app.commands import (
    GAITLIVE,
    PATIENCE_S,
    in_this_process,
    is_alive,
    notice_codes,
    running,
    summary,
    wait_until,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and process limits")

CLIENT = Path(__file__).parents[2] / "examples" / "subscribe.py"
SMALL_BUFFER = """
import sys
if sys.orig_argv[-1] == "source":
    import zmq
    zmq.Context.instance().setsockopt(zmq.SNDBUF, 2048)
    import gaitlive.live.child
    gaitlive.live.child.BUFFER_LENGTH = 10
if sys.orig_argv[-1] == "recorder":
    import zmq
    zmq.Context.instance().setsockopt(zmq.RCVBUF, 2048)
    import gaitlive.stream.bus
    gaitlive.stream.bus.QUEUE_LENGTH = 10
"""


class Lines:
    """What a process has printed so far."""

    def __init__(self, stream):
        self.text, self._stream = "", os.fdopen(os.dup(stream.fileno()))
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self._stream:
            for line in self._stream:
                self.text += line

    def wait_for(self, pattern):
        wait_until(lambda: re.search(pattern, self.text), 60)
        return re.search(pattern, self.text)[0]

    def all(self):
        self._reader.join(60)
        return self.text


@contextmanager
def trial_in(folder, *arguments, env=None):
    """An endless demo, which only commands with the same TMPDIR can find."""
    env = {"TMPDIR": str(folder)} | (env or {})
    with running("demo", "--headless", "--duration", 3600, *arguments, out=folder / "out", env=env) as trial:
        trial.said, trial.complained = Lines(trial.process.stdout), Lines(trial.process.stderr)
        trial.address = trial.said.wait_for(r"tcp://\S+")
        yield trial


@contextmanager
def started(*command, folder):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(folder)}, **streams) as process:
        try:
            process.said = Lines(process.stdout)
            yield process
        finally:
            process.kill()


def gather(feed, enough):
    heard = []
    wait_until(lambda: heard.extend(feed.poll()) or enough(heard), 60)
    return heard


def of(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def stop(trial):
    trial.process.terminate()
    return trial.process.wait(PATIENCE_S)


def recorded_times_s(folder):
    chunks = of(Samples, TrialFile(folder / "trial.mcap").messages(60))
    return np.concatenate([chunk.rows[:, 0] for chunk in chunks if chunk.site == "left_foot"])


def watched_until_the_disk_is_full(folder):
    with (
        trial_in(folder, "--speed", 5) as trial,
        started(sys.executable, CLIENT, trial.address, folder=folder) as client,
    ):
        trial.said.wait_for("Foot elevation, right: Severe")
        with (
            started(*GAITLIVE, "watch", "--headless", folder=folder) as watch,
            closing(LateFeed(trial.address, None)) as feed,
        ):
            first = feed.poll()
            watch.said.wait_for("Foot elevation, right: Severe")
            # Writes past this size fail as on a full disk, in mid-row and mid-chunk.
            size = (trial.out / "curves.csv").stat().st_size + 3001
            trial.children["recorder"].rlimit(psutil.RLIMIT_FSIZE, (size, size))
            trial.complained.wait_for("trial.mcap cannot be written")
            trial.complained.wait_for("The results cannot be written")
            with closing(LateFeed(trial.address, None)) as later:
                failed_s = of(Notice, later.poll())[-1].time_s
                gather(later, lambda heard: any(s.toe_off_s > failed_s + 2 for s in of(Stride, heard)))
            code = stop(trial)
            client.wait(60)
            watch.wait(60)
    return SimpleNamespace(trial=trial, code=code, client=client, watch=watch, first=first, feed=feed)


def stalled_and_then_killed(folder):
    trial_key, viewer_key = make_keys(folder / "keys")
    (folder / "setup.toml").write_text(f'[bus]\nkey = "keys/{trial_key.name}"')
    with (
        trial_in(folder, "--setup", folder / "setup.toml") as trial,
        closing(LateFeed(trial.address, viewer_key)) as feed,
    ):
        trial.children["recorder"].suspend()
        gather(feed, lambda heard: any(n.code == "recorder_stuck" for n in of(Notice, heard)))
        resumed_s = of(Stride, gather(feed, lambda heard: of(Stride, heard)))[-1].known_at_s
        trial.children["recorder"].resume()
        gather(feed, lambda heard: any("writing again" in n.text for n in of(Notice, heard)))
        gather(feed, lambda _: recorded_times_s(trial.out)[-1] > resumed_s)
        # A kill loses what the bus has carried and the file lacks. A busy machine can delay the odd flush.
        at_risk_s = []
        while len(at_risk_s) < 30:
            sent_s = of(Samples, gather(feed, lambda heard: of(Samples, heard)))[-1].known_at_s
            at_risk_s.append(sent_s - (flushed_s := recorded_times_s(trial.out)[-1]))
        trial.process.send_signal(signal.SIGSTOP)  # Or the survivors of the first kill may end the trial.
        for process in trial.descendants:
            process.suspend()
        for process in (*trial.descendants, trial.process):
            process.kill()
        gather(feed, lambda heard: of(End, heard))
    return SimpleNamespace(trial=trial, feed=feed, flushed_s=flushed_s, at_risk_s=at_risk_s)


def stalled_past_the_buffer(folder):
    (folder / "sitecustomize.py").write_text(SMALL_BUFFER)
    with (
        trial_in(folder, env={"PYTHONPATH": str(folder)}) as trial,
        closing(LateFeed(trial.address, None)) as feed,
    ):
        trial.children["recorder"].suspend()
        gather(feed, lambda heard: len(of(Samples, heard)) > 500)
        trial.process.terminate()
        gather(feed, lambda heard: any(n.code == "stopped" for n in of(Notice, heard)))
        trial.children["recorder"].resume()
        trial.process.wait(60)
    return trial


def robbed_of_window_models_and_parent(folder):
    with (
        trial_in(folder, "--speed", 5, "--screenshot", folder / "end.png") as trial,
        closing(LateFeed(trial.address, None)) as feed,
    ):
        trial.children["window"].suspend()
        while_frozen = gather(feed, lambda heard: len(of(Stride, heard)) > 25)
        for role in ("window", "models"):
            trial.children[role].kill()
            trial.said.wait_for(f"The {role} process was lost")
        trial.wait_for_events(trial.count_events() + 40)
        with closing(LateFeed(trial.address, None)) as later:
            state = later.poll()
        trial.children["engine"].suspend()
        trial.process.kill()
        with suppress(AssertionError):
            wait_until(lambda: not any(map(is_alive, trial.descendants)), 20)
        survivors = list(filter(is_alive, trial.descendants))
        for process in survivors:
            process.kill()
    return SimpleNamespace(trial=trial, while_frozen=while_frozen, state=state, survivors=survivors)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    stories = (
        watched_until_the_disk_is_full,
        stalled_and_then_killed,
        stalled_past_the_buffer,
        robbed_of_window_models_and_parent,
    )
    with ThreadPoolExecutor() as pool:
        runs = {story: pool.submit(story, tmp_path_factory.mktemp("trial")) for story in stories}
        yield lambda story: runs[story].result()


def test_a_slow_joiner_gets_the_present_state_and_counts_nothing_as_dropped(trials):
    run = trials(watched_until_the_disk_is_full)
    assert (run.feed.info.name, run.feed.info.sites) == ("foot-drop", ("left_foot", "right_foot"))
    levels = {(flag.flag, flag.side): flag.level for flag in of(Flag, run.first)}
    assert (len(levels), levels["foot_elevation", "right"]) == (5, "severe")
    for kind in (Phase, Health, Stride):
        assert {message.site for message in of(kind, run.first)} == set(run.feed.info.sites)
    assert not of(Notice, run.first)
    assert run.feed.start_s < 0.5


def test_watch_finds_the_trial_and_follows_it_to_its_end(trials):
    watch = trials(watched_until_the_disk_is_full).watch
    assert watch.returncode == 0
    assert "Trial ended" in watch.said.all()


def test_the_short_client_needs_only_pyzmq_and_msgpack(trials):
    client, source = trials(watched_until_the_disk_is_full).client, CLIENT.read_text()
    assert len(source.splitlines()) <= 15
    assert re.findall(r"import (\w+)", source) == ["sys", "msgpack", "zmq"]
    assert client.returncode == 0
    assert "'event': 'toe_off'" in client.said.all()


def test_a_full_disk_is_announced_everywhere_and_what_was_written_stays_readable(trials, tmp_path):
    run = trials(watched_until_the_disk_is_full)
    assert run.code == 2
    for view in (run.trial.said, run.trial.complained, run.watch.said):
        assert f"trial.mcap cannot be written ({os.strerror(errno.EFBIG)})" in view.all()
    assert "the disk was full" in run.trial.complained.all().splitlines()[-1]
    for table in run.trial.out.glob("*.csv"):
        assert table.read_text().endswith("\n")
        assert len({len(row) for row in csv.reader(table.read_text().splitlines())}) == 1
    assert len(api.analyze(run.trial.out / "trial.mcap", tmp_path).strides) >= 10


def test_a_frozen_recorder_is_announced_delays_no_stride_and_loses_no_sample(trials):
    trial = trials(stalled_and_then_killed).trial
    assert "The recorder has written nothing for 5 s" in trial.complained.all()
    times_s = recorded_times_s(trial.out)
    np.testing.assert_allclose(times_s, np.arange(len(times_s)) / 100, atol=1e-6)


def test_killing_every_process_loses_half_a_second_at_most(trials, tmp_path):
    run = trials(stalled_and_then_killed)
    results = api.analyze(run.trial.out / "trial.mcap", tmp_path)
    assert "recording_cut_short" in notice_codes(results.folder)
    assert results.strides
    assert recorded_times_s(run.trial.out)[-1] >= run.flushed_s
    assert np.percentile(run.at_risk_s, 80) <= 0.5
    assert run.feed.gone


def test_a_recorder_frozen_past_its_buffer_says_what_is_missing_and_the_trial_still_ends(trials):
    trial = trials(stalled_past_the_buffer)
    assert trial.process.returncode == 2
    assert re.search(r"\d+ messages are missing from the recording", trial.complained.all())
    engine_saw = summary(trial.out)["streams"]["left_foot"]["samples"]
    assert len(recorded_times_s(trial.out)) < engine_saw


def test_a_frozen_plot_holds_up_no_stride_and_a_dead_window_and_models_are_reported(trials):
    run = trials(robbed_of_window_models_and_parent)
    assert not [notice for notice in of(Notice, run.while_frozen) if notice.level != "info"]
    assert "Warning: The window process was lost" in run.trial.said.all()
    assert "Warning: The models process was lost" in run.trial.said.all()
    assert {flag.level for flag in of(Flag, run.state)} == {"unknown"}


def test_not_even_a_frozen_child_outlives_a_killed_parent(trials):
    assert not trials(robbed_of_window_models_and_parent).survivors


def test_watch_says_when_there_is_no_trial_and_lists_several(tmp_path, monkeypatch):
    from gaitlive.live.discovery import RunningTrial, TrialListing
    from gaitlive.live.watch import watch

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    TrialListing(RunningTrial("killed", "tcp://127.0.0.1:1")).refresh()
    os.utime(next(tmp_path.rglob("*.json")), (0, time.time() - 60))
    with pytest.raises(api.InputError, match="no trial on this machine"):
        watch(None, None, headless=True)
    for port, name in enumerate(("anna", "ben"), 2):
        TrialListing(RunningTrial(name, f"tcp://127.0.0.1:{port}")).refresh()
    with pytest.raises(api.InputError, match=r"(?s)2 trials .*:2 +# anna.*:3 +# ben"):
        watch(None, None, headless=True)


def test_a_port_in_use_is_refused_before_any_result_is_touched(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = in_this_process(
            "demo", "--headless", "--bus", taken.getsockname()[1], "--out", tmp_path / "out"
        )
    assert (done.returncode, (tmp_path / "out").exists()) == (2, False)
    assert "Choose another address with --bus" in done.stderr
