"""Counted strides, activities and falls, from the samples to the results folder and the report."""

from itertools import pairwise
from statistics import fmean

import numpy as np
import pytest

from gaitlive import analyze, demo
from gaitlive.domain.clinical_tests import DISTANCE, shows_tug, shows_walk_test
from gaitlive.drivers.simulator import STAIRS_DOWN, STAIRS_UP, Gait, Seated, SimulatedSession, Walking
from gaitlive.drivers.simulator.tug import SimulatedTug
from gaitlive.pipeline.batch import run_steps
from gaitlive.report.page import html
from gaitlive.report.trial_page import trial_page
from gaitlive.report.visit import read_visit
from gaitlive.stream.entries import FALL_DISMISSED
from gaitlive.stream.messages import End, Entry, Notice, Samples
from gaitlive.stream.sites import IMU_COLUMNS
from gaitlive.stream.trial_info import TrialInfo
from tests.app.test_report import simulate

SITES = ("left_foot", "right_foot", "left_shank", "right_shank", "lower_back")
WALK = (Walking(Gait(), 24),)


def run(folder, left_foot_until_s=999.0, notices=(), parts=WALK, sites=SITES):
    session = SimulatedSession(parts)
    rows = {site: session.rows(site) for site in sites}
    end_s = max(each[-1, 0] for each in rows.values())
    if "left_foot" in sites:
        rows["left_foot"] = rows["left_foot"][rows["left_foot"][:, 0] < left_foot_until_s]
    step = [*(Samples.of(*each) for each in rows.items()), *notices, End(end_s)]
    return run_steps(
        iter([step]),
        TrialInfo(
            name="walk", participant=session.participant, sites=sites, simulated=True, setup={"flags": {}}
        ),
        folder,
    )


@pytest.mark.parametrize(
    ("trouble", "left_sites"),
    [
        ({}, {"left_foot"}),
        ({"left_foot_until_s": 16}, {"left_foot", "left_shank"}),
        ({"left_foot_until_s": 12, "notices": [Notice(12, "left_foot", "error", "gyr", "")]}, {"left_shank"}),
    ],
)
def test_the_counted_rows_are_those_behind_the_summary_and_the_report(tmp_path, trouble, left_sites):
    results = run(tmp_path, **trouble)
    for side in ("left", "right"):
        rows = [row for row in results.strides if row["counted"] and row["side"] == side]
        figures, contacts_s = results.summary["statistics"][side], [row["initial_contact_s"] for row in rows]
        assert figures["counted"] == figures["stride_time_s"]["n"] == len(rows) > 10
        assert figures["stride_time_s"]["mean"] == pytest.approx(
            fmean(r["stride_time_s"] for r in rows), abs=1e-5
        )
        assert min(b - a for a, b in pairwise(contacts_s)) > 0.8
        assert {row["site"] for row in rows} == (left_sites if side == "left" else {"right_foot"})
        for measure in ("stride_time_s", "stride_length_m", "swing_time_s"):
            assert len(read_visit(tmp_path).values(measure, side)) == figures[measure]["n"]


def test_no_figure_or_asymmetry_rests_on_a_faulty_foot(tmp_path):
    results = run(tmp_path, 20, [Notice(20, "left_foot", "error", "gyr", "")])
    assert {row["invalid"] for row in results.strides if row["site"] == "left_foot"} == {"sensor fault"}
    statistics = results.summary["statistics"]
    assert statistics["left"]["max_toe_height_m"]["n"] == 0 < statistics["right"]["max_toe_height_m"]["n"]
    assert statistics["asymmetry"]["max_toe_height_m"] is None


def risks(results):
    return {row["level"] for row in results.flags if row["flag"] == "fall_risk"} - {"unknown"}


def test_stairs_a_landing_and_a_bicycle_are_timed_and_do_not_raise_the_risk(tmp_path):
    stairs = [Walking(STAIRS_UP, 10), Walking(Gait(speed_m_s=0.45), 3), Walking(STAIRS_DOWN, 10)]
    results = run(tmp_path, parts=[*stairs, Seated("cycling", 30), Walking(Gait(), 15)])
    spent_s = results.summary["activity"]["durations_s"]
    assert [spent_s[name] for name in ("stairs", "cycling", "walking")] == pytest.approx([20, 30, 18], abs=4)
    assert "cycling" in [notice["code"] for notice in results.summary["notices"]]
    assert risks(results) == {"low"}
    assert 20 <= sum(row["counted"] for row in results.strides) <= 32


@pytest.mark.parametrize(("sites", "cadence"), [(SITES[:2], 24), (SITES[:1], 24), (SITES[-1:], 40)])
def test_the_slowest_walker_is_at_high_risk_throughout(tmp_path, sites, cadence):
    results = run(tmp_path, parts=[Walking(Gait(speed_m_s=0.2, cadence_steps_min=cadence), 80)], sites=sites)
    levels = [row["level"] for row in results.flags if row["flag"] == "fall_risk"]
    assert set(levels[levels.index("high") :]) == {"high"}
    assert results.summary["statistics"]["trial"]["cadence_steps_min"] == pytest.approx(cadence, rel=0.04)
    assert results.summary["activity"]["durations_s"]["walking"] > 65


def headlines(folder):
    return [block.verdict.headline for block in trial_page(read_visit(folder)).sections[0].blocks[:-1]]


def test_a_fall_leads_the_report_is_the_same_live_and_can_be_dismissed_afterwards(tmp_path):
    live = demo("fall", tmp_path / "live", speed=0)
    again = analyze(live.folder / "trial.mcap", tmp_path / "again")
    for table in ("incidents", "flags", "strides"):
        assert again.table(table) == live.table(table)
    (fall,) = live.table("incidents")
    assert headlines(live.folder)[:2] == ["Fall detected at 0:18", "High fall risk"]
    assert trial_page(read_visit(live.folder)).facts["Time spent"].startswith("Walking 0:13, no steps")
    (tmp_path / "setup.toml").write_text(f"[entries]\n{FALL_DISMISSED} = {fall['time_s']:.1f}")
    dismissed = analyze(live.folder / "trial.mcap", tmp_path / "dismissed", setup=tmp_path / "setup.toml")
    assert {"Low fall risk", "Fall alarm at 0:18, dismissed"} <= set(headlines(dismissed.folder))


def test_a_dismissal_in_the_trial_reaches_the_report(tmp_path):
    folder = simulate(tmp_path, "fall", 16, marks=[Entry(15.0, FALL_DISMISSED, 11.0)])
    assert "High fall risk" not in headlines(folder)
    assert read_visit(folder).summary["falls"][0]["dismissed"]


@pytest.mark.parametrize(("activity", "shown"), [("walk_test", True), ("walking", False)])
def test_straight_passes_alone_are_no_walk_test(tmp_path, activity, shown):
    visit = read_visit(simulate(tmp_path, "walk-test", 35, f'[window]\nactivity = "{activity}"'))
    assert visit.summary["walk_test"]["passes"]
    assert ("Walk test" in [section.title for section in trial_page(visit).sections]) == shown


def test_a_test_that_was_not_chosen_shows_only_once_it_was_done():
    six_minutes = {"features": {DISTANCE: 400.0}, "distance_from": "foot"}
    assert shows_walk_test({"walk_test": six_minutes | {"turns": 12}}, None)
    assert not shows_walk_test({"walk_test": six_minutes | {"turns": 0}}, None)
    tried = {"tug": [], "tug_mean": {"unscored": [{}]}}
    assert (shows_tug(tried, None), shows_tug(tried, "tug")) == (False, True)


def test_the_report_says_how_to_correct_a_tests_distance_and_that_works(tmp_path):
    path, setup = tmp_path / "lower_back.csv", tmp_path / "setup.toml"
    rows = SimulatedTug(repetitions=1, walk_m=9).rows()
    np.savetxt(path, rows, delimiter=",", header=",".join(IMU_COLUMNS), comments="")
    setup.write_text("[participant]\nage_y = 72")
    page = trial_page(read_visit(analyze(path, tmp_path / "wrong", setup=setup).folder))
    assert "give walk_m under [tug]" in str(page.sections[1].blocks)
    assert "slower" not in html(page)
    setup.write_text("[tug]\nwalk_m = 9")
    (test,) = analyze(path, tmp_path / "right", setup=setup).summary["tug"]
    assert test["features"]["Gait Speed [m/s]"] == pytest.approx(0.7 * 114 / 60, rel=0.1)
