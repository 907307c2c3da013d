"""The train command, and where its folds run."""

import csv
import json
import os
import re
import socket

import numpy as np
import pytest
from typer.testing import CliRunner

import gaitlive
from gaitlive.cli import app
from gaitlive.models.store import load_model
from gaitlive.models.studies import plan
from gaitlive.pipeline import cluster
from gaitlive.stream.errors import InputError
from tests.app.commands import save_walk, tables
from tests.models.studies.cohorts import TINY, cohort, save, scored

MARKUP = "<img src=x onerror=1> $\\x$ [/b]"
FEATURE = MARKUP.replace("=", " ")


@pytest.fixture
def train(monkeypatch, tmp_path):
    monkeypatch.setattr(plan, "DEFAULT", TINY)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")

    def run(study, columns, *options, out=tmp_path / "model"):
        arguments = ["train", study, save(columns, tmp_path / "table.csv"), "--out", out, *options]
        words = [*map(str, arguments), "--target", "label", "--group", "subject"]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return run


def test_every_output_is_marked_and_users_text_stays_text(train, tmp_path):
    columns = cohort(12, 2, 9, ("control", MARKUP), (MARKUP, "b", "c", "d", "e", "f, g"))
    columns |= {"subject": [f"={name}+1" for name in columns["subject"]], "simulated": [1] * 24}
    done = train("foot-elevation", columns, "--ignore", "b, c", "--ignore", "f, g", "--seed", 3)
    assert "(simulated)" in done.stdout
    assert "Balanced accuracy" in done.stdout
    assert f"warning: {FEATURE} may give the target label away" in done.stderr
    assert "Folds" in done.stderr

    out = tmp_path / "model"
    assert {file.name for file in out.iterdir()} == {
        "model.json",
        "metrics.json",
        "predictions.csv",
        "card.html",
    }
    figures, model = json.loads((out / "metrics.json").read_bytes()), load_model(out)
    assert (figures["format_version"], figures["seed"], figures["features"]) == (1, 3, [FEATURE, "d", "e"])
    assert figures["simulated"] is model.simulated is True
    assert figures["headline"] == model.headline
    assert "may give" in figures["warnings"][0]

    rows = list(csv.DictReader((out / "predictions.csv").read_text("utf-8").splitlines()))
    assert [row["person"] for row in rows] == [f"'{name}" for name in columns["subject"]]
    assert {row["simulated"] for row in rows} == {"1"}
    assert np.mean([row["vote"] == row["truth"] for row in rows]) == pytest.approx(
        model.headline["balanced_accuracy"]
    )

    card = (out / "card.html").read_text("utf-8")
    assert "<b>Simulated.</b>" in card
    assert "&lt;img src=x" in card
    assert set(re.findall(r'<img [^>]*?src="?(.{10})', card)) == {"data:image"}


def test_a_model_is_replaced_only_on_request(train, tmp_path):
    (out := tmp_path / "model").mkdir()
    for name in ("model.json", "regress_n.json", "notes.txt"):
        (out / name).write_text("old")
    with pytest.raises(InputError, match="--overwrite"):
        train("balance-score", scored(12, 1, 5))
    with pytest.raises(InputError, match="too few people"):
        train("balance-score", scored(5, 1, 5), "--overwrite")
    assert {file.read_text() for file in out.iterdir()} == {"old"}
    train("balance-score", scored(12, 1, 5), "--overwrite")
    assert not load_model(out).simulated
    assert [(out / name).exists() for name in ("regress_n.json", "notes.txt", "shap.csv")] == [
        False,
        True,
        True,
    ]


def test_a_wrong_study_or_folder_is_refused(train, tmp_path):
    with pytest.raises(InputError, match="Choose foot-elevation"):
        train("gait", cohort(8, 1, 1))
    with pytest.raises(InputError, match="a folder that you can write to"):
        train("fall-risk", cohort(8, 1, 1), out=tmp_path / "table.csv")


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, scheduler_kwargs={"dashboard": False}, **loopback
    ) as local:
        yield local


def test_a_seed_gives_the_same_result_on_any_workers(train, dask, tmp_path, monkeypatch):
    monkeypatch.setattr("gaitlive.models.studies.card.card", lambda *_: "")

    def trained(*options):
        train("balance-score", scored(16, 1, 3), "--overwrite", *options)
        return [(tmp_path / "model" / name).read_bytes() for name in ("model.json", "predictions.csv")]

    alone, state = trained(), dask.workers[0].state
    assert trained("--seed", 1) != alone
    executed = state.executed_count
    assert trained("--scheduler", dask.scheduler_address) == alone
    assert state.executed_count > executed


def test_folds_run_on_other_cores_with_their_own_random_numbers(monkeypatch):
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 2)

    def draw(job, rng):
        return job, rng.random(), os.getpid()

    alone = plan.StudyPlan().run("", draw, range(4))
    with cluster.workers(None):
        apart = plan.StudyPlan().run("", draw, range(4))
    assert [each[:2] for each in apart] == [each[:2] for each in alone]
    assert len({each[1] for each in apart}) == 4
    assert os.getpid() not in {each[2] for each in apart}


def test_a_batch_is_analysed_on_a_cluster_as_it_is_here(dask, tmp_path):
    walks = [save_walk(tmp_path / name / "walk", 8, name) for name in ("healthy", "foot-drop")]
    executed = dask.workers[0].state.executed_count
    for out, options in (("here", []), ("there", ["--scheduler", dask.scheduler_address])):
        words = ["analyze", walks[0], tmp_path / "absent", walks[1], "--out", tmp_path / out, *options]
        done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert (done.exit_code, "1 of 3 recordings had errors" in done.stderr) == (2, True)
    assert dask.workers[0].state.executed_count > executed
    for name in ("healthy-walk", "foot-drop-walk"):
        assert tables(tmp_path / "there" / name) == tables(tmp_path / "here" / name)
        assert tables(tmp_path / "there" / name)["strides.csv"].count("\n") > 5


def test_a_scheduler_that_does_not_answer_is_named(train, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            train("fall-risk", cohort(8, 1, 1), "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not (tmp_path / "model").exists()


def test_the_function_trains_as_the_command_does(train, tmp_path):
    train("foot-elevation", cohort(12, 2, 9, ("control", "patient"), ("a", "b")), "--ignore", "b")
    arguments = {"target": "label", "group": "subject", "out": tmp_path / "again", "ignore": "b"}
    with pytest.warns(UserWarning, match="give the target label away"):
        metrics = gaitlive.train("foot-elevation", str(tmp_path / "table.csv"), **arguments)
    assert metrics == json.loads((tmp_path / "model" / "metrics.json").read_bytes())
