"""What releases have written has to open for ever. Add to ``stored/`` for a new format, and change nothing.

Each results folder is a replay of one simulated foot drop at 50 Hz. Commit 4370723 wrote ``results-1``.
"""

import csv
import math
import shutil
from pathlib import Path

import pytest
from mcap.reader import make_reader

import gaitlive
from gaitlive.cli.learning import table
from gaitlive.models.store import load_model
from gaitlive.report import write_report
from gaitlive.stream.recording import read_deliveries

STORED = Path(__file__).with_name("stored")


@pytest.fixture(params=sorted(STORED.glob("results-*")), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return gaitlive.Results(str(shutil.copytree(request.param, tmp_path / "stored")))


def header(file):
    return file.read_text("utf-8").partition("\n")[0].split(",")


def test_the_recording_is_analysed_whole_with_its_settings(stored, tmp_path):
    again = gaitlive.analyze(stored.folder / "trial.mcap", tmp_path / "again")
    assert not [notice for notice in again.summary["notices"] if notice["level"] != "info"]
    assert again.summary["streams"]["right_foot"]["samples"] == 310
    assert again.summary["participant"] == {"id": "simulated", "height_m": 1.72}
    assert (again.summary["simulated"], again.summary["setup"]["flags"]["min_strides"]) == (True, 3)
    assert again.table("entries") == stored.table("entries")
    assert len(again.triggers) == len(stored.triggers) > 0
    before_s, now_s = ([stride["initial_contact_s"] for stride in each.strides] for each in (stored, again))
    assert now_s == pytest.approx(before_s, abs=0.05)

    assert stored.summary.keys() <= again.summary.keys()
    for file in stored.folder.glob("*.csv"):
        assert set(header(file)) <= set(header(again.folder / file.name))


def test_every_recorded_message_is_understood(stored):
    with (stored.folder / "trial.mcap").open("rb") as file:
        topics = [channel.topic for _, channel, _ in make_reader(file).iter_messages()]
    understood = [delivery.packet.topic for delivery in read_deliveries(stored.folder / "trial.mcap")]
    assert sorted(understood) == sorted(topics)


def test_the_results_give_a_report_and_a_table_to_train_on(stored, tmp_path):
    page = write_report([stored.folder]).read_text("utf-8")
    assert "Severely impaired" in page
    assert page.count("<img") >= 3
    table([stored.folder], "foot-elevation", out=tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) >= 3


def test_a_model_gives_the_answer_that_it_gave():
    answer = load_model(STORED / "model-1").predict({"foot_strike_angle_deg": 20.0})
    assert answer.value == "unimpaired"
    assert answer.proba["unimpaired"] == pytest.approx(1 / (1 + math.exp(-2)))
