"""Which results a report takes, in which order, how it reads them, and what it replaces."""

import json
import subprocess
import sys
from datetime import UTC, datetime

import pytest
import typer
from typer.testing import CliRunner

from gaitlive.online.stages import Stretch
from gaitlive.online.statistics import TrialStatistics
from gaitlive.report import write_report
from gaitlive.report.command import report
from gaitlive.report.opening import open_report
from gaitlive.report.page import Grid
from gaitlive.report.progress import progress_page
from gaitlive.report.series import MAX_VISITS, gather
from gaitlive.report.visit import read_visit
from gaitlive.results import ResultsWriter
from gaitlive.results.rows import read_rows
from gaitlive.stream.codec import Packer
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant, Stride, Tick
from gaitlive.stream.recording import RecordingWriter
from gaitlive.stream.trial_info import TrialInfo


def results(folder, person="p1", date=None, speed_m_s=None, site="left_foot", count=8, simulated=False):
    """With no speed, nobody walks, and the page has no figures to draw."""
    folder.mkdir(parents=True)
    info = TrialInfo(folder.name, Participant(id=person), (site,), simulated, recorded_at=date)
    strides = [
        Stride(site, "left", t + 1.1, t + 0.6, t + 1.0, t, 1.0, speed_m_s=speed_m_s)
        for t in map(float, range(count if speed_m_s else 0))
    ]
    writer = ResultsWriter(folder, info)
    for message in (*strides, *TrialStatistics().follow(Stretch(20.0, {}, strides, True))):
        writer.add(message)
    writer.close(20.0)
    return folder


def edit_summary(folder, **changes):
    summary = json.loads((folder / "summary.json").read_bytes()) | changes
    (folder / "summary.json").write_text(json.dumps({k: v for k, v in summary.items() if v != "absent"}))


def labels(*folders):
    return [visit.label for visit in gather(folders).visits]


def changes(*folders):
    section = next(each for each in progress_page(gather(folders)).sections if each.title == "Change")
    grids = [block for block in section.blocks if isinstance(block, Grid)]
    return {first.text: rest for grid in grids for first, *rest in grid.table[1:]}


def test_the_command_writes_into_the_results_and_may_do_so_again(tmp_path):
    folder, app = results(tmp_path / "a"), typer.Typer()
    app.command()(report)
    for given in (folder, folder / "summary.json", tmp_path):
        outcome = CliRunner().invoke(app, [str(given)])
        assert (outcome.exit_code, outcome.output) == (0, f"The report is in {folder / 'report.html'}\n")
    assert write_report([folder], tmp_path / "new" / "a.html").read_bytes().startswith(b"<!DOCTYPE html>")


def test_the_command_and_the_button_load_no_heavy_library():
    code = "import sys, gaitlive.report.command, gaitlive.report.opening; print(*sys.modules)"
    assert not {"matplotlib", "numpy"} & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )


@pytest.mark.parametrize(("opens", "said"), [(True, "is open in your browser"), (False, "No browser")])
def test_the_button_says_where_the_page_is(tmp_path, monkeypatch, opens, said):
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or opens)
    assert said in open_report([results(tmp_path / "a")])
    assert opened == [(tmp_path / "a" / "report.html").as_uri()]


@pytest.mark.parametrize("name", ["report.html", "strides.csv"])
def test_a_file_that_is_no_report_is_never_replaced(tmp_path, name):
    path = results(tmp_path / "a") / name
    path.write_text("<html>My notes</html>")
    with pytest.raises(InputError, match="is not a gaitlive report"):
        write_report([path.parent], path)
    assert path.read_text() == "<html>My notes</html>"


@pytest.mark.parametrize(
    ("out", "cause"), [("a.pdf", "print the page"), ("flags.csv/a.html", "cannot be written")]
)
def test_a_bad_place_for_the_page(tmp_path, out, cause):
    folder = results(tmp_path / "a")
    with pytest.raises(InputError, match=cause):
        write_report([folder], folder / out)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: edit_summary(folder, complete=False), "cut short.*gaitlive analyze"),
        (lambda folder: (folder / "summary.json").unlink(), "no summary.json.*gaitlive analyze"),
        (lambda folder: edit_summary(folder, format_version=99, sites="absent"), "version 99.*Upgrade"),
        (lambda folder: (folder / "summary.json").write_text('{"format_version": 1, "na'), "damaged"),
        (lambda folder: (folder / "summary.json").write_text("[]"), "damaged"),
        (lambda folder: edit_summary(folder, notices=[{}]), "damaged"),
        (lambda folder: (folder / "strides.csv").unlink(), "strides.csv: it is missing"),
        (lambda folder: (folder / "strides.csv").write_text("a,b\n"), "no row names the columns site"),
        (lambda folder: [file.unlink() for file in folder.iterdir()], "holds no results.*analyze"),
        (lambda folder: folder.rename(folder.with_name("b")), "no such folder"),
    ],
)
def test_unusable_results_get_one_message(tmp_path, spoil, cause):
    folder = results(tmp_path / "a", speed_m_s=1.0)
    spoil(folder)
    with pytest.raises(InputError, match=cause):
        write_report([folder])
    assert not list(tmp_path.rglob("*.html"))


def test_progress_is_in_time_order_and_goes_into_the_latest(tmp_path):
    results(tmp_path / "a", " P1", "2026-03-01T09:00:00-05:00", 1.05)
    results(tmp_path / "b", "p1", "2026-03-01T10:00:00+01:00", 0.8, "lower_back")
    results(tmp_path / "c", "p1", "2026-01-01T10:00:00+01:00", 0.1, count=3)
    assert labels(tmp_path, tmp_path / "a") == ["c", "b", "a"]
    *figures, remark = changes(tmp_path)["Speed, m/s"]
    assert (figures, remark.text) == (["0.80", "1.05", "+0.25", "2 and 3", "0.98 to 1.50"], "sensors differ")
    page = write_report([tmp_path])
    assert page == tmp_path / "a" / "progress.html"
    assert "<figure>" in page.read_text("utf-8")


def test_without_dates_the_given_order_stands_and_the_page_says_so(tmp_path):
    ten, two = (
        results(tmp_path / "v10", date="2020-01-01T00:00:00+00:00"),
        results(tmp_path / "v2", person=None),
    )
    assert (labels(ten, two), labels(tmp_path)) == (["v10", "v2"], ["v2", "v10"])
    text = write_report([ten, two]).read_text("utf-8")
    assert "No date is known for v2, so the trials are in the order given." in text
    assert "No participant id in v2." in text


def test_only_older_results_are_dated_by_their_recording(tmp_path):
    """A newer one with no date is a replay, and the day of that says nothing."""
    folder, before = results(tmp_path / "a"), datetime.now(UTC).replace(microsecond=0)
    recording = RecordingWriter(folder / "trial.mcap", read_visit(folder).info)
    recording.add(Packer("source").pack(Tick(0.0)))
    recording.close()
    assert read_visit(folder).date is None
    edit_summary(folder, recorded_at="absent")
    assert before <= read_visit(folder).date <= datetime.now(UTC)
    (folder / "trial.mcap").write_bytes((folder / "trial.mcap").read_bytes()[:40])
    assert read_visit(folder).date is None


@pytest.mark.parametrize(
    ("other", "cause"), [({"person": "p2"}, "of 'p2', but .* of 'p1'"), ({"simulated": True}, "is simulated")]
)
def test_progress_is_of_one_person(tmp_path, other, cause):
    with pytest.raises(InputError, match=cause):
        write_report([results(tmp_path / "a"), results(tmp_path / "b", **other)])


def test_an_unfinished_trial_in_a_folder_of_results_is_left_out_and_named(tmp_path):
    results(tmp_path / "a")
    edit_summary(results(tmp_path / "b"), complete=False)
    assert "b is left out: its trial is still running" in write_report([tmp_path]).read_text("utf-8")


def test_too_many_results_are_refused_before_any_is_read(tmp_path):
    for number in range(MAX_VISITS + 1):
        (tmp_path / str(number)).mkdir()
        (tmp_path / str(number) / "summary.json").touch()
    with pytest.raises(InputError, match=f"over the limit of {MAX_VISITS}"):
        write_report([tmp_path])


CLEAN = 'time_s,name,value,quality\n1234.5,condition,"\'=é, b",0.25\n2000,paused,,\n'


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode("cp1252"),
        'sep=;\nTime_s;Name;Value;Quality;\n"1.234,5";condition;\'=é, b;0,25;\n;;;\n2000;paused\n'.encode(),
        "quality\ttime_s\tname\tvalue\n0.25\t1,234.50\tcondition\t'=é, b\n#N/A\t2E+03\tpaused\t\n".encode(
            "utf-16"
        ),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "a.csv").write_bytes(saved)
    assert list(read_rows(tmp_path / "a.csv", ("time_s", "name"), ("value", "quality", "turning"))) == [
        {"time_s": 1234.5, "name": "condition", "value": "=é, b", "quality": 0.25, "turning": None},
        {"time_s": 2000.0, "name": "paused", "value": None, "quality": None, "turning": None},
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("1-Mar,left", "time_s is '1-Mar'"), ("1,5,left", "more cells"), ("1,links", "is no side")],
)
def test_a_spoiled_cell_is_named_by_its_line(tmp_path, line, cause):
    (tmp_path / "a.csv").write_text(f"time_s,side\n1,Left\n{line}\n")
    with pytest.raises(InputError, match=f"line 3 .*{cause}"):
        list(read_rows(tmp_path / "a.csv", ("time_s", "side")))
