import csv
from pathlib import Path

import numpy as np
import pytest

from gaitlive.results import Results, ResultsWriter, claim_folder
from gaitlive.results.folder import REPORT_SIGNATURE
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import (
    CURVE_PERCENT,
    Entry,
    Event,
    Flag,
    Grade,
    Notice,
    Participant,
    Stride,
    Summary,
    Turn,
)
from gaitlive.stream.trial_info import TrialInfo

INFO = TrialInfo("walk", Participant(id="p1"), ("left_foot",), simulated=True)


def written(folder, *messages):
    writer = ResultsWriter(folder, INFO)
    for message in messages:
        writer.add(message)
    writer.close(9.0)
    return Results(folder)


def lines(folder, table):
    return (folder / f"{table}.csv").read_text("utf-8").splitlines()


def test_no_walking_gives_headers_and_a_reason(tmp_path):
    results = written(tmp_path)
    assert lines(tmp_path, "events") == ["site,side,event,time_s,detected_at_s"]
    assert lines(tmp_path, "curves") == ["site,side,initial_contact_s,percent,toe_m,heel_m"]
    assert lines(tmp_path, "turns") == ["start_s,end_s,angle_deg"]
    assert lines(tmp_path, "flags") == ["time_s,flag,side,level,reason"]
    assert lines(tmp_path, "triggers") == ["time_s,channel,state,reason,intensity"]
    assert [notice["code"] for notice in results.summary["notices"]] == ["no_walking"]


def test_a_stride_has_its_fields_its_grade_and_its_curves(tmp_path):
    curve = tuple(percent / 1000 for percent in CURVE_PERCENT)
    known = Stride(
        "left_foot",
        "left",
        2.0,
        1.0,
        1.4,
        turning=True,
        toe_dip=False,
        toe_off_angle_deg=-60.0,
        scuffs=10,
        speed_m_s=np.nan,
        toe_curve_m=curve,
        heel_curve_m=(np.nan, *curve[1:]),
    )
    ungraded = Stride("left_foot", "left", 3.0, 2.0, 2.4)
    grade = Grade("left_foot", "left", 2.0, 1.4, "severe", "rule")
    first, second = written(tmp_path, ungraded, grade, known, Turn(5.0, 3.0, 4.5, -90.0)).strides
    assert set(Stride.__struct_fields__) - set(first) == {"toe_curve_m", "heel_curve_m"}
    names = "turning toe_dip toe_off_angle_deg scuffs speed_m_s ankle_rom_deg foot_elevation graded_by"
    assert [first[name] for name in names.split()] == [1, 0, -60, 10, None, None, "severe", "rule"]
    assert (second["initial_contact_s"], second["foot_elevation"]) == (2.4, None)
    curves = lines(tmp_path, "curves")[1:]
    assert len(curves) == len(CURVE_PERCENT)
    assert (curves[0], curves[-1]) == (
        "left_foot,left,1.4,0,0.00000,",
        "left_foot,left,1.4,100,0.10000,0.10000",
    )
    assert lines(tmp_path, "turns")[1:] == ["3,4.5,-90"]


def test_rows_are_on_disk_as_soon_as_their_time_has_passed(tmp_path):
    writer = ResultsWriter(tmp_path, INFO)
    writer.add(Event("left_foot", "left", 2.0, "toe_off", 1.9))
    writer.add(Event("right_foot", "right", 1.0, "foot_flat", 0.9))
    writer.write_until(1.5)
    assert lines(tmp_path, "events")[1:] == ["right_foot,right,foot_flat,0.9,1"]
    writer.close(2.0)


def test_unix_times_keep_a_microsecond(tmp_path):
    time_s = 1_766_000_000.1234564
    (event,) = written(tmp_path, Event("left_foot", "left", time_s, "toe_off", time_s - 0.05)).events
    assert abs(event["detected_at_s"] - time_s) < 1e-6


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", ' =HYPERLINK("a","b")'])
def test_text_never_becomes_a_formula(tmp_path, text):
    written(tmp_path, Flag(1.0, "fall_risk", None, "low", text))
    assert list(csv.reader(lines(tmp_path, "flags")))[1] == ["1", "fall_risk", "", "low", "'" + text]


def test_the_summary(tmp_path):
    summary = written(
        tmp_path,
        Summary(1.0, "statistics", {"old": 1}),
        Summary(2.0, "statistics", {"mean": np.float64(1.5), "sd": np.nan}),
        *(Notice(time_s, "left_foot", "warning", "gap", "A gap.") for time_s in range(150)),
        Notice(200.0, "left_foot", "error", "units", "Wrong units."),
    ).summary
    assert (summary["format_version"], summary["participant"], summary["simulated"]) == (
        1,
        {"id": "p1"},
        True,
    )
    assert summary["statistics"] == {"mean": 1.5, "sd": None}
    assert summary["notices_left_out"] == 50
    assert "units" in [notice["code"] for notice in summary["notices"]]


def claimed(folder, name, overwrite):
    with claim_folder(folder, name, overwrite=overwrite) as ready:
        return ready


def test_results_are_replaced_only_on_request_and_other_files_never(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    written(claimed(tmp_path, "walk", overwrite=False))
    with pytest.raises(InputError, match="--overwrite"):
        claimed(tmp_path, "walk", overwrite=False)
    claimed(tmp_path, "walk", overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


def test_without_a_folder_each_trial_gets_a_new_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {claimed(None, "a/b: c", overwrite=False) for _ in range(3)}
    assert len(folders) == 3
    assert all(folder.parent == Path("results") and folder.is_dir() for folder in folders)


@pytest.mark.parametrize("name", ["report.html", "progress.html"])
def test_a_report_alone_is_no_results_but_goes_when_they_are_overwritten(tmp_path, name):
    (tmp_path / name).write_text(REPORT_SIGNATURE)
    assert (claimed(tmp_path, "walk", overwrite=False) / name).exists()
    assert not (claimed(tmp_path, "walk", overwrite=True) / name).exists()
    (tmp_path / name).write_text("<html>My notes</html>")
    assert (claimed(tmp_path, "walk", overwrite=True) / name).exists()


def test_a_stride_that_overlaps_a_pause_is_written_as_invalid(tmp_path):
    strides = [Stride("left_foot", "left", end_s + 0.2, end_s - 0.4, end_s) for end_s in (1.0, 2.0, 3.0)]
    results = written(tmp_path, *strides, Entry(1.5, "paused", "yes"), Entry(2.5, "paused", None))
    assert [stride["invalid"] for stride in results.strides] == [None, "paused", None]


def test_typed_text_reads_back_as_it_was_typed(tmp_path):
    texts = ["=1+1", "'=1+1", " @home", "it's"]
    results = written(tmp_path, *(Entry(1.0, "note", text) for text in texts))
    assert [entry["value"] for entry in results.table("entries")] == texts
