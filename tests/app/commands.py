"""Running gaitlive as a user does."""

import io
import json
import os
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from unittest import mock

import numpy as np
import psutil
import pytest

from gaitlive.cli import main
from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.stream.sites import IMU_COLUMNS

GAITLIVE = [sys.executable, "-P", "-m", "gaitlive"]
PATIENCE_S = 240
"""Long enough for the engine's first compilation on a busy machine."""


def gaitlive(*arguments, cwd=None):
    done = subprocess.run(
        [*GAITLIVE, *map(str, arguments)],
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert "Traceback" not in done.stdout + done.stderr
    return done


def in_this_process(*arguments, cwd=None):
    """Like `gaitlive`, without the second or two that a new interpreter takes to load the engine."""
    out, errors = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["gaitlive", *map(str, arguments)]),
        mock.patch.dict(os.environ),
        chdir(cwd or "."),
        redirect_stdout(out),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as exited,
    ):
        main()
    assert "Unexpected" not in errors.getvalue()
    return subprocess.CompletedProcess(arguments, exited.value.code, out.getvalue(), errors.getvalue())


class Trial:
    """A live command that is under way, and has written its first events."""

    def __init__(self, process, out, events=1):
        self.process, self.out = process, out
        self.wait_for_events(events)
        self.descendants = psutil.Process(process.pid).children(recursive=True)
        self.children = {child.cmdline()[-1]: child for child in self.descendants}

    def count_events(self):
        events = self.out / "events.csv"
        return events.read_text().count("\n") - 1 if events.exists() else 0

    def wait_for_events(self, count):
        wait_until(lambda: self.count_events() >= count or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.communicate()

    def finish(self):
        """Wait for the command, check that nothing outlives it, and give its exit code and errors."""
        _, errors = self.process.communicate(timeout=60)
        assert "Traceback" not in errors
        wait_until(lambda: not any(map(is_alive, self.descendants)), 5)
        return self.process.returncode, errors


@contextmanager
def running(*arguments, out, env=None, events=1, **options):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [*GAITLIVE, *map(str, arguments), "--out", str(out)]
    environment = os.environ | (env or {})
    with subprocess.Popen(command, env=environment, text=True, start_new_session=True, **streams) as process:
        try:
            yield Trial(process, out, events)
        finally:
            with suppress(psutil.Error):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, patience_s=PATIENCE_S):
    deadline_s = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def save_walk(folder, duration_s, scenario="foot-drop", change=lambda rows: rows):
    """Write a simulated walk as a recording."""
    folder.mkdir(parents=True)
    walk = SimulatedWalk(SCENARIOS[scenario], duration_s=duration_s)
    for site in walk.sites:
        rows = change(walk.rows(site))
        np.savetxt(folder / f"{site}.csv", rows, "%.4f", ",", header=",".join(IMU_COLUMNS), comments="")
    (folder / "participant.json").write_text('{"height_m": 1.72, "age_y": 60}')
    return folder


def tables(folder):
    return {file.name: file.read_text("utf-8") for file in folder.glob("*.csv")}


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def notice_codes(folder):
    return [notice["code"] for notice in summary(folder)["notices"]]
