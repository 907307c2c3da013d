"""Two people are never taken for one, nor one for two."""

import json
import shutil

import pytest

from gaitlive import api
from gaitlive.drivers.files.participant import read_participant
from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.learning.output import train_into
from gaitlive.models.studies.data import prepare
from gaitlive.setup.file import read_setup
from gaitlive.stream.errors import InputError
from tests.app.commands import in_this_process, save_walk
from tests.app.test_table import gathered, results
from tests.models.strides import walk
from tests.models.studies.cohorts import TINY, cohort, save
from tests.models.test_incremental import trial
from tests.models.test_live import levels, sent, visit

IDS = [
    "1.1",
    "1.10",
    "123456789012345678",
    "123456789012345679",
    "NA",
    "Sum",
    "None",
    "007",
    "7",
    "L",
    "left",
]
IDS += ["1e3", "1000", "# 5", "-", "Mean"]
STUDY = "foot-elevation"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def labels_by(rows, column):
    return {row[column].removeprefix("'"): row.get("label_cohort") for row in rows}


def test_ids_are_text_from_the_sheet_to_the_table_to_training(tmp_path):
    cohorts = {person: ("control", "PD")[number % 2] for number, person in enumerate(IDS)}
    for number, person in enumerate(IDS):
        results(tmp_path / f"r/{number}", walk(2, seed=number), id=person)
    sheet = "person,cohort\n" + "".join(f"{person},{label}\n" for person, label in cohorts.items())
    assert labels_by(gathered(tmp_path, STUDY, sheet), "person") == cohorts
    table = read_sheet(tmp_path / f"{STUDY}.csv", ids=("person", "trial"))
    data = prepare(table, STUDY, "label_cohort", "person")
    assert (sorted(data.group.levels), len(data.x)) == (sorted(IDS), 2 * len(IDS))


@pytest.mark.parametrize(
    ("last_rows", "people"),
    [
        ("Sum,PD,1.4,70", 4),
        ("Sum,,3.3,195", 3),
        ("Mean,,9,9", 3),
        ("Mean,PD,1.1,62.5\nSum,control,1.3,61", 4),
        ("# left early,PD,1.0,3", 3),
    ],
)
def test_a_row_of_totals_is_told_from_a_person_of_that_name(tmp_path, last_rows, people):
    path = tmp_path / "table.csv"
    path.write_text(f"id,cohort,speed,mass\na,PD,1.0,60\nb,PD,1.2,65\nc,control,1.1,70\n{last_rows}\n")
    assert len(read_sheet(path, ids=("id",)).lines) == people


@pytest.mark.parametrize(
    ("first_row", "people"), [(",,m/s,", 2), ("a,MS,about 1.5,", 3), ("a,PD,pending,pending", 3)]
)
def test_a_row_of_units_is_told_from_a_first_person_with_a_typo(tmp_path, first_row, people):
    (path := tmp_path / "table.csv").write_text(f"id,cohort,speed,mass\n{first_row}\nb,PD,1,65\nc,PD,2,70\n")
    assert len(read_sheet(path, ids=("id",)).lines) == people


def test_an_id_that_a_spreadsheet_has_rounded_is_refused(tmp_path):
    (path := tmp_path / "table.csv").write_text("id,speed\n1.23457E+17,1.0\n1.23457E+17,1.2\n")
    with pytest.raises(InputError, match="Format that column as text"):
        read_sheet(path, ids=("id",))


@pytest.mark.parametrize(("written", "person"), [("1.10", "1.10"), ('"NA"', "NA"), (IDS[2], IDS[2])])
def test_an_id_is_kept_as_it_was_written(tmp_path, written, person):
    (tmp_path / "participant.json").write_text(f'{{"id": {written}, "height_m": 1.70}}')
    (tmp_path / "setup.toml").write_text(f"[participant]\nid = {written}\nheight_m = 1.70")
    participant, _ = read_participant(tmp_path / "participant.json")
    assert (participant.id, participant.height_m) == (person, 1.7)
    assert read_setup(tmp_path / "setup.toml")["participant"] == {"id": person, "height_m": 1.7}


def test_one_person_has_one_baseline_and_one_name_in_a_table(tmp_path, capsys):
    spellings = ["Anna B1", " anna  b1", "ANNA\xa0B\uff11"]
    baselines = [levels(visit(tmp_path, seed, who), "baseline") for seed, who in enumerate(spellings)]
    assert baselines == [[], ["usual"], ["usual"]]
    for number, person in enumerate([*spellings, "Anna-B01"]):
        results(tmp_path / f"r/{number}", walk(1, seed=number), id=person)
    assert [row["person"] for row in gathered(tmp_path, STUDY)] == ["Anna B1"] * 3 + ["Anna-B01"]
    assert "Anna B1 and Anna-B01 count as different people" in capsys.readouterr().err


def test_a_setup_file_cannot_give_a_recording_to_someone_else(tmp_path):
    own = save_walk(tmp_path / "own", 3)
    (own / "participant.json").write_text('{"id": "p1"}')
    other = shutil.copytree(own, tmp_path / "other")
    (other / "participant.json").write_text('{"id": "P2"}')
    (tmp_path / "setup.toml").write_text('[participant]\nid = "P1"')
    done = in_this_process("analyze", own, other, "--setup", "setup.toml", "--out", "out")
    assert (done.returncode, "of 'P2', but the setup file's participant is 'P1'" in done.stderr) == (2, True)
    with pytest.raises(InputError, match="a recording of 'P2'"):
        api.replay(other, "out/replay", setup="setup.toml")
    assert [folder.name for folder in (tmp_path / "out").iterdir()] == ["own"]


def test_labels_by_trial_stay_with_their_trial_when_more_are_added(tmp_path):
    sheet, wanted = "trial,cohort\np1/walk,control\np2\\walk,PD\n", {"p1/walk": "control", "p2/walk": "PD"}
    for number in (1, 2):
        results(tmp_path / f"r/p{number}/walk", walk(1, seed=number))
    assert labels_by(gathered(tmp_path, STUDY, sheet), "trial") == wanted
    results(tmp_path / "r/p10/walk", walk(1, seed=10))
    assert labels_by(gathered(tmp_path, STUDY, sheet), "trial") == wanted | {"p10/walk": ""}
    with pytest.raises(InputError, match="walk on line 2 may be any of p1/walk, p10/walk"):
        gathered(tmp_path, STUDY, "trial,cohort\nwalk,PD\n")


def test_a_person_tells_trials_of_one_name_apart(tmp_path):
    for number in (1, 2):
        results(tmp_path / f"r/{number}/walk", walk(1, seed=number), id=f"P{number}")
    rows = gathered(tmp_path, STUDY, "person,trial,cohort\nP2,walk,PD\nP1,walk,control\n")
    assert labels_by(rows, "trial") == {"1/walk": "control", "2/walk": "PD"}


def test_a_sheet_assigns_people_to_trials_without_an_id(tmp_path, capsys):
    for number, person in enumerate([None, None, "Ann", None]):
        results(tmp_path / f"r/t{number}", walk(1, seed=number), id=person)
    rows = gathered(tmp_path, STUDY, "person,trial\nann,t0\nBob,t1\nBob,t2\n")
    assert [row["person"] for row in rows] == ["Ann", "Bob", "Ann", "t3 (no id)"]
    assert "no participant id in t3," in capsys.readouterr().err
    rows = gathered(tmp_path, STUDY, "person,trial,cohort\nBob,t0,\nBob,t1,\nBob,,PD\nt3,,control\n")
    assert [row["label_cohort"] for row in rows] == ["PD", "PD", "", "control"]
    with pytest.raises(InputError, match="lines 2 and 3 give the trial t0 to different people"):
        gathered(tmp_path, STUDY, "person,trial\nAnn,t0\nBob,t0\n")


def test_training_makes_no_claim_for_new_people_unless_people_are_known(tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    columns = cohort(12, 2, 9)
    people, trials = columns.pop("subject"), [f"t{number}" for number in range(24)]

    def trained(persons, group="person"):
        table = save({"person": persons, "trial": trials, **columns}, tmp_path / "table.csv")
        train_into(tmp_path / "model", STUDY, table, "label", group, search=TINY, overwrite=True)
        return json.loads((tmp_path / "model/metrics.json").read_bytes())

    assert trained(people)["verdict"].startswith("Better than chance")
    figures = trained([f"{name} (no id)" for name in trials])
    card = (tmp_path / "model/card.html").read_text("utf-8")
    assert (figures["headline"]["signal"], figures["verdict"][:15]) == (False, "Not established")
    assert any("no participant id in t0" in warning for warning in figures["warnings"])
    assert ("no participant id in t0" in card, "Better than" in card, "whole people held" in card) == (
        1,
        0,
        0,
    )
    with pytest.raises(InputError, match="P000 is one person, but has the trial t0 and t1"):
        trained(people, "trial")


def test_a_live_learner_says_how_many_of_its_people_are_trials_without_an_id(tmp_path):
    for number in range(8):
        trial(tmp_path, number, who=None if number < 3 else "numbered")
    reason = sent(trial(tmp_path, 8, None), "it", None)[-1].reason
    assert "8 other people. 3 of those are trials without an id" in reason
