"""``trial.log`` and ``--verbose``."""

import logging
import os
import threading

import psutil
import pytest

from gaitlive.drivers.sensors.testing import Bench
from gaitlive.results import claim_folder
from gaitlive.runtime import logs
from gaitlive.runtime.failure import explain
from gaitlive.runtime.logs import LOG_FILE, TrialLogHandler
from tests.app.commands import gaitlive, running, wait_until
from tests.drivers.sensors.rigging import needs_linux


@pytest.fixture
def log():
    logger, handler = logging.Logger("test"), TrialLogHandler("source")
    logger.addHandler(handler)
    yield logger, handler
    handler.close()


def text(folder):
    return (folder / LOG_FILE).read_text("utf-8") if (folder / LOG_FILE).exists() else ""


def test_what_came_before_the_folder_is_kept_and_a_faulty_record_costs_no_other(log, tmp_path):
    logger, handler = log
    logger.info("early, on %s", "caf\udce9")
    logger.info("%d", "no number")
    handler.open(tmp_path)
    logger.warning("late")
    wait_until(lambda: "late" in text(tmp_path), 20)
    first, second = text(tmp_path).splitlines()
    assert first.endswith(r"INFO    source     early, on caf\udce9")
    assert second.endswith("WARNING source     late")


@needs_linux
def test_logging_does_not_wait_for_a_stalled_disk(log, tmp_path):
    logger, handler = log
    os.mkfifo(tmp_path / LOG_FILE)  # Opening it blocks until somebody reads.
    handler.open(tmp_path)
    caller = threading.Thread(target=lambda: ([logger.info("x") for _ in range(100)], handler.flush()))
    caller.start()
    caller.join(20)
    stuck = caller.is_alive()
    reader = os.open(tmp_path / LOG_FILE, os.O_RDONLY | os.O_NONBLOCK)
    handler.close()
    os.close(reader)
    assert not stuck


def test_the_log_stops_growing_at_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "MAX_LOG_BYTES", 500)
    handler = TrialLogHandler("source")
    handler.open(tmp_path)
    for _ in range(100):
        handler.handle(logging.makeLogRecord({"msg": "again"}))
    wait_until(lambda: "size limit" in text(tmp_path), 20)
    handler.close()
    assert len(text(tmp_path)) < 700


@pytest.mark.parametrize(("keep_trial", "kept"), [(False, False), (True, True)])
def test_the_log_is_replaced_with_its_recording(tmp_path, keep_trial, kept):
    for name in ("trial.mcap", LOG_FILE):
        (tmp_path / name).write_text("old")
    with claim_folder(tmp_path, "walk", overwrite=True, keep_trial=keep_trial):
        assert (tmp_path / LOG_FILE).exists() == kept


def test_an_unexpected_error_leaves_its_traceback_in_the_log_only(caplog):
    try:
        {}["key"]
    except KeyError as error:
        assert "Traceback" not in explain(error)  # noqa: PT017
    assert "Traceback" in caplog.text


@needs_linux
def test_a_trial_logs_its_handshake_a_lost_link_and_a_lost_process(tmp_path):
    out = tmp_path / "out"
    with Bench() as bench:
        rig = bench.attach("ximu3", "left_foot")
        (tmp_path / "setup.toml").write_text(rig.toml)
        with running("run", tmp_path / "setup.toml", "--headless", out=out, events=0) as trial:
            wait_until(lambda: "first message" in text(out) or trial.process.poll() is not None)
            rig.unplugged = True
            wait_until(lambda: "next attempt in" in text(out), 30)
            children = psutil.Process(trial.process.pid).children()
            next(child for child in children if child.cmdline()[-1] == "models").kill()
            wait_until(lambda: "models was lost: It was killed by signal 9" in text(out), 30)
            trial.process.terminate()
            trial.finish()
    for part in ("connecting", "streaming", "Ask(", "the port has gone", "models_lost", "asked to stop"):
        assert part in text(out)


def test_verbose_tells_of_a_failure_that_comes_before_there_is_a_folder(tmp_path):
    port = (tmp_path / "nothing").as_posix()
    (tmp_path / "setup.toml").write_text(
        f'[[sensor]]\nsite = "left_foot"\ndriver = "ximu3"\nport = "{port}"\n'
    )
    done = gaitlive("run", "setup.toml", "--headless", "--verbose", cwd=tmp_path)
    assert done.returncode == 2
    assert "left_foot: connecting" in done.stderr
    assert "next attempt in" in done.stderr
    assert not (tmp_path / "results").exists()


def test_arming_is_logged(tmp_path):
    gaitlive("demo", "fes", "--headless", "--speed", 0, "--duration", 1, "--out", tmp_path)
    assert "Armed at" in text(tmp_path)
