import csv

import pytest
from msgspec.structs import replace

import gaitlive
from gaitlive.cli.learning import table
from gaitlive.results import ResultsWriter
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import ELEVATION_FEATURES, Entry, Label, Participant, Summary
from gaitlive.stream.trial_info import TrialInfo
from tests.models.live import belt_walk
from tests.models.strides import walk


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results(folder, messages, simulated=False, **participant):
    folder.mkdir(parents=True)
    writer = ResultsWriter(folder, TrialInfo(folder.name, Participant(**participant), (), simulated))
    for message in messages:
        writer.add(message)
    writer.close(100)
    return folder


def gathered(folder, study, labels=None):
    if labels:
        (folder / "labels.csv").write_text(labels)
    table([folder / "r"], study, labels=labels and folder / "labels.csv", overwrite=True)
    with (folder / f"{study}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_row_for_each_valid_stride_with_its_grade(tmp_path, capsys):
    strides = walk(6, turning=[False] * 5 + [True], quality=[0.5] + [1] * 5) + walk(2, "right", seed=1)
    said = [Label(2.5, "left", "severe"), Entry(0, "sprs", 12.0), Entry(3.2, "condition", "fast")]
    results(tmp_path / "r/a", strides + said, True, id="P1", height_m=1.7)
    rows = gathered(tmp_path, "foot-elevation")
    assert list(rows[0]) == [
        *("person", "trial", "simulated", "side", "condition"),
        *("height_m", "mass_kg", "age_y", "sex", "shoe_length_m"),
        *(*ELEVATION_FEATURES, "label_foot_elevation", "label_sprs"),
    ]
    left = [(row["condition"], row["label_foot_elevation"]) for row in rows if row["side"] == "left"]
    assert left == [("", ""), ("", "severe"), ("fast", "severe"), ("fast", "severe")]
    shared = {(r["person"], r["trial"], r["simulated"], r["height_m"], r["label_sprs"]) for r in rows}
    assert shared == {("P1", "a", "1", "1.7", "12")}
    assert float(rows[0]["gyr_range_deg_s"]) == pytest.approx(strides[6].gyr_range_deg_s)
    assert "6 rows, 1 person, 1 trial (1 simulated)" in capsys.readouterr().out


def test_a_grade_that_was_taken_back_is_no_label(tmp_path):
    said = [Label(0, "left", "moderate"), Label(2.5, "left", "severe"), Entry(3.5, "take_back", "left")]
    results(tmp_path / "r/a", [*walk(6), *said, Label(4.5, "left", "moderate")])
    rows = gathered(tmp_path, "foot-elevation")
    assert [row["label_foot_elevation"][:3] for row in rows] == ["mod", "mod", "", "", "mod", "mod"]
    assert "label_take_back" not in rows[0]


def test_only_the_best_kind_of_site_counts(tmp_path):
    insoles = [replace(stride, site="right_insole") for stride in belt_walk(5, seed=1)]
    results(tmp_path / "r/a", belt_walk(4) + insoles + walk(9))
    assert len(gathered(tmp_path, "treadmill")) == 4


def test_a_row_for_each_test_and_other_folders_are_named(tmp_path, capsys):
    def test(time_s, reason=""):
        return [
            Summary(1, "walk_test", {"features": {"stride_time_s": time_s, "age_y": 70}, "reason": reason})
        ]

    results(tmp_path / "r/good", [*test(1.1), Entry(0, "mdgi", 40.0)], id="P1")
    results(tmp_path / "r/later/good", test(1.2))
    results(tmp_path / "r/repeat", test(1.1))
    results(tmp_path / "r/short", test(None, "Walk for longer."))
    results(tmp_path / "r/walk", walk(3))
    (results(tmp_path / "r/cut", []) / "summary.json").write_text("{")
    rows = gathered(tmp_path, "balance-score")
    assert [(row["person"], row["stride_time_s"], row["label_mdgi"]) for row in rows] == [
        ("P1", "1.1", "40"),
        ("later/good (no id)", "1.2", ""),
    ]
    said = capsys.readouterr().err
    assert all(f"{name}: skipped" in said for name in ("repeat", "short", "walk", "cut"))
    assert all(
        text in said for text in ("Walk for longer", "same measurements", "no participant id in later/good")
    )


def test_a_sheet_gives_labels_by_person_or_foot(tmp_path, capsys):
    results(tmp_path / "r/a", [*walk(1), *walk(1, "right"), Entry(0, "cohort", "wrong")], id="007")
    results(tmp_path / "r/b", walk(1, seed=1), id="P2")
    sheet = (
        "ID;Foot;Cohort;Foot elevation;Age (y)\n7;L;HSP;severe;61,5\n7;R;HSP;moderate;\nP9;L;HSP;severe;50\n"
    )
    rows = gathered(tmp_path, "foot-elevation", sheet)
    assert [(row["label_cohort"], row["label_foot_elevation"], row["age_y"]) for row in rows] == [
        ("HSP", "severe", "61.5"),
        ("HSP", "moderate", ""),
        ("", "", ""),
    ]
    said = capsys.readouterr().err
    assert all(text in said for text in ("no line for P2", "on line 4", "replaces label_cohort of a"))


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("name,cohort\nP1,MS\n", "whom the labels are for"),
        ("person,cohort\nP5,MS\n", "none of its people"),
        ("person,cohort\nP1,MS\np1,control\n", "lines 2 and 3 disagree"),
    ],
)
def test_a_bad_sheet_is_refused(tmp_path, sheet, cause):
    results(tmp_path / "r/a", walk(2), id="P1")
    with pytest.raises(InputError, match=cause):
        gathered(tmp_path, "foot-elevation", sheet)
    assert not (tmp_path / "foot-elevation.csv").exists()


def test_users_text_stays_text(tmp_path):
    said = [Entry(0, "cohort", '@SUM(1),"é"'), Entry(0, "condition", "-fast")]
    results(tmp_path / "r/a", walk(1) + said, id="=1+1")
    (row,) = gathered(tmp_path, "foot-elevation")
    assert (row["person"], row["label_cohort"], row["condition"]) == ("'=1+1", '\'@SUM(1),"é"', "'-fast")


def test_refusals(tmp_path):
    folder = results(tmp_path / "a", walk(2))
    (tmp_path / "foot-elevation.csv").write_text("mine")
    for paths, study, cause in (
        ([folder], "walking", "no such study"),
        ([folder], "treadmill", "no results for treadmill"),
        ([tmp_path / "absent"], "treadmill", "no such folder"),
        ([folder], "foot-elevation", "already there"),
    ):
        with pytest.raises(InputError, match=cause):
            table(paths, study)
    assert (tmp_path / "foot-elevation.csv").read_text() == "mine"


def test_the_function_returns_the_table_and_warns_of_what_it_leaves_out(tmp_path):
    kept = gaitlive.Results(results(tmp_path / "r/a", walk(6), id="P1"))
    with pytest.warns(UserWarning, match="b: skipped"):
        path = gaitlive.table([kept, str(results(tmp_path / "r/b", []))], "foot elevation")
    assert path.name == "foot-elevation.csv"
    assert path.read_text("utf-8-sig").count("P1") == 6
    with pytest.raises(InputError, match="already there"):
        gaitlive.table(kept, "foot-elevation")
