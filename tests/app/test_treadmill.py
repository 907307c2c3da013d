"""Treadmill trials through the commands: triggers, sensors on the feet as well, and a lab's own norms."""

import tomllib
from collections import Counter

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import gaitlive as api
from gaitlive.cli import app
from gaitlive.cli.learning import norms
from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.drivers.simulator.treadmill import SimulatedTreadmill, TreadmillGait
from gaitlive.models.treadmill.coefficients import read_coefficients
from gaitlive.results import Results
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant
from gaitlive.stream.sites import COLUMNS, FEET

TRIGGER = '[[trigger]]\nchannel = 1\nside = "left"\non = "toe_off"\noff = "initial_contact"\n'
PLATE = SimulatedTreadmill(duration_s=10, rate_hz=200)

fitting = typer.Typer()
fitting.command()(norms)


def command(commands, *arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def save(folder, *walks):
    folder.mkdir(parents=True)
    for walk in walks:
        for site in walk.sites:
            header = ",".join(COLUMNS[site])
            np.savetxt(folder / f"{site}.csv", walk.rows(site), "%.5f", ",", header=header, comments="")
    return folder


def analyzed(folder, setup, *walks):
    (folder / "lab.toml").write_text(setup)
    recording = save(folder / "walk", *walks)
    done = command(app, "analyze", recording, "--setup", folder / "lab.toml", "--out", folder / "out")
    assert done.exit_code == 0, done.output
    return Results(folder / "out" / "walk")


def assert_covers_the_left_swings(triggers):
    for state, name in (("on", "toe_off"), ("off", "initial_contact")):
        true_s = [e.time_s for e in PLATE.events() if (e.side, e.event) == ("left", name)]
        switched_s = [t["time_s"] for t in triggers if t["state"] == state]
        assert len(switched_s) >= len(true_s) - 1
        assert np.abs(np.subtract.outer(switched_s[1:-1], true_s)).min(axis=1).max() < 0.07


def test_a_plate_drives_a_trigger(tmp_path):
    assert_covers_the_left_swings(analyzed(tmp_path, TRIGGER, PLATE).triggers)


def test_a_plate_and_the_feet_share_one_timeline_and_no_stride_counts_twice(tmp_path):
    feet = SimulatedWalk(SCENARIOS["healthy"], duration_s=10, rate_hz=100)
    results = analyzed(tmp_path, TRIGGER + 'site = "treadmill"\n', PLATE, feet)
    known_s = [event["detected_at_s"] for event in results.events]
    assert known_s == sorted(known_s)
    assert {event["site"] for event in results.events} == {"treadmill", *FEET}
    assert_covers_the_left_swings(results.triggers)
    counts, trial = (
        Counter(stride["site"] for stride in results.strides),
        results.summary["statistics"]["trial"],
    )
    assert trial["strides"] == counts["left_foot"] + counts["right_foot"] > 10
    assert (trial["stride_time_s"]["from"], trial["stride_width_m"]["from"]) == ("foot", "treadmill")
    assert results.summary["treadmill"]["valid_strides"] >= 14


def test_a_lab_fits_its_own_norms_from_recordings_and_uses_them(tmp_path):
    for k, height_m in enumerate(np.linspace(1.5, 1.95, 8).tolist()):
        person, gait = Participant(height_m=height_m), TreadmillGait(cadence_steps_min=190 / height_m)
        walk = SimulatedTreadmill(gait, duration_s=6, rate_hz=100, participant=person, seed=k)
        recording = save(tmp_path / f"p{k}", walk)
        (recording / "participant.json").write_text(f'{{"id": "p{k}", "height_m": {height_m}}}')
        api.analyze(recording, tmp_path / "controls")
    command(app, "table", tmp_path / "controls", "--study", "treadmill", "--out", tmp_path / "controls.csv")
    done = command(fitting, tmp_path / "controls.csv", "--out", tmp_path / "ours.json")
    assert "lack mass_kg, age_y, sex" in done.stderr
    terms = read_coefficients(tmp_path / "ours.json").features["stride_time_s"]
    assert terms == pytest.approx({"constant": 0, "height_m": 120 / 190}, abs=0.08)
    advice = done.stdout.partition("\n")[2]
    assert set(tomllib.loads(advice)) == {"normalisation"}
    summary = analyzed(tmp_path, f"[participant]\nheight_m = 1.9\n{advice}", PLATE).summary["treadmill"]
    assert summary["regress_n"]["stride_time_s"] == pytest.approx(1.11 / 1.2, abs=0.02)
    assert summary["normalisation"]["regress_n_source"] == "8 controls of this lab"


@pytest.fixture
def table(tmp_path):
    rows = [
        f"p{k},{cohort},{task},{1 + 0.001 * (k % 3) + 0.2 * (cohort == 'ms') + 0.1 * (task == 'WT')}"
        for k, cohort in enumerate(["healthy"] * 9 + ["ms"] * 3)
        for task in ("W", "WT")
    ]
    (path := tmp_path / "all.csv").write_text("\n".join(["person,label_cohort,task,stride_time", *rows]))
    return path


def test_only_the_chosen_rows_are_fitted_and_nothing_is_replaced_unasked(table):
    out, only = table.with_name("ours.json"), ["cohort = Healthy", "task=w"]
    norms(table, out, only=only)
    assert read_coefficients(out).features == {"stride_time_s": {"constant": pytest.approx(1.001)}}
    for path, overwrite in ((out, False), (table, True)):
        with pytest.raises(InputError, match="already there"):
            norms(table, path, only=only, overwrite=overwrite)


@pytest.mark.parametrize(
    ("only", "words"),
    [
        ([], '--only "label_cohort=healthy"'),
        (["cohort=healthy"], '--only "task=W"'),
        (["cohort=ms", "task=W"], "needs 8 controls, and there are 3"),
        (["cohort=well"], "Choose among healthy, ms"),
        (["cohort"], "has no ="),
    ],
)
def test_patients_mixed_tasks_and_too_few_controls_are_refused(table, only, words):
    with pytest.raises(InputError, match=words):
        norms(table, table.with_name("ours.json"), only=only)
    assert not table.with_name("ours.json").exists()


def test_a_table_of_other_measures_is_refused(table):
    table.write_text(table.read_text().replace("stride_time", "grip"))
    with pytest.raises(InputError, match="no treadmill feature"):
        norms(table, table.with_name("ours.json"), only=["cohort=healthy", "task=W"])
