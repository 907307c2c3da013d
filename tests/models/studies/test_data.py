"""Which columns become features, which are suspect, and which tables are refused."""

import numpy as np
import pytest

from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.models.studies.data import prepare
from gaitlive.models.studies.leakage import leakage_warnings
from gaitlive.stream.errors import InputError
from tests.models.studies.cohorts import PLAIN, cohort, data_of, scored
from tests.shared import shared


def test_bookkeeping_labels_and_details_are_never_features(tmp_path):
    columns = cohort(12, 2, 1)
    noise = columns["f7"] * 2
    columns |= {
        "person": columns.pop("subject"),
        "label_cohort": columns.pop("label"),
        "simulated": [0, 1] * 12,
    }
    columns |= dict.fromkeys(("trial", "label_other", "height_m", "age_y", "date", "Berg"), noise)
    columns |= {"side": ["left", "right"] * 12, "No.": range(1, 25), "code": np.repeat(range(101, 113), 2)}
    data = data_of(columns, "treadmill", tmp_path, "Cohort", "person")
    assert (data.names, data.simulated) == (PLAIN, True)
    assert all(name in " ".join(data.notes) for name in ("label_other", "height_m", "No.", "code"))
    assert data_of(columns, "balance-score", tmp_path, "other", "person").names == (*PLAIN, "age_y", "Berg")


def test_text_becomes_levels_and_gaps_stay_gaps(tmp_path):
    columns = cohort(12, 1, 1, names=("a", "b", "c"))
    columns |= {
        "sex": ["F", "m ", "M", "NA"] * 3,
        "aid": ["none", "Cane", "frame"] * 4,
        "a": ["unable", *[1, 3] * 5, 2],
    }
    columns |= {"note": [f"seen on day {n}" for n in range(12)], "label": ["", *columns["label"][1:]]}
    columns["b"] = [*columns["b"][:-1], "refused"]
    data = data_of(columns, "posturography", tmp_path, ignore=["C"])
    assert data.names == ("a", "b", "sex=m", "aid=cane", "aid=frame", "aid=none")
    assert np.array_equal(data.x[:3, 2:], [[1, 1, 0, 0], [1, 0, 1, 0], [np.nan, 0, 0, 1]], equal_nan=True)
    assert "left out: line 2." in data.notes[1]
    assert any("'refused' on line 13" in note for note in data.notes)


@pytest.mark.parametrize(
    "classes", [("non-faller", "faller"), ("HC", "Ataxia"), ("2", "10"), ("FALSE", "TRUE")]
)
def test_the_healthy_class_comes_first(classes, tmp_path):
    assert data_of(cohort(8, 1, 1, classes[::-1]), "fall-risk", tmp_path).classes == classes


def test_an_unknown_label_is_neither_a_faller_nor_a_control(tmp_path):
    data = data_of(cohort(16, 1, 1, ("no", "yes", "Unknown", "not assessed")), "fall-risk", tmp_path)
    assert (data.classes, data.people) == (("no", "yes"), 8)


def test_the_reference_class_is_named_if_none_is_healthy(tmp_path):
    (note,) = data_of(cohort(8, 1, 1, ("volunteer", "ataxia")), "treadmill", tmp_path).notes
    assert "'ataxia' stands as the reference" in note


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_time_is_a_feature_if_it_is_a_duration_and_not_a_clock(repeats, tmp_path):
    columns = cohort(12, repeats, 1, names=("a", "Time"))
    assert data_of(columns, "fall-risk", tmp_path).names == ("a", "Time")
    columns["Time"] = 1.1 * (np.arange(12 * repeats) % (12 if repeats == 1 else repeats))
    assert data_of(columns, "fall-risk", tmp_path).names == ("a",)


def test_a_count_of_falls_says_who_fell(tmp_path):
    data = data_of(cohort(12, 1, 1, ("0", "1", "4")), "fall-risk", tmp_path)
    assert (data.classes, data.y[:3].tolist()) == (("non-faller", "faller"), [0, 1, 1])


@pytest.mark.parametrize(
    ("columns", "study", "options", "message"),
    [
        (cohort(4, 50, 1), "treadmill", {}, "too few people to hold some out: 2 with label 'control'"),
        (scored(7, 9, 1), "balance-score", {}, "too few people"),
        (cohort(12, 2, 1, ("PD", " pd")), "posturography", {}, "only one class"),
        (cohort(12, 1, 1, ("7", "7.0")), "balance-score", {}, "only one value"),
        (scored(40, 1, 9), "treadmill", {}, "train balance-score"),
        (cohort(12, 1, 1), "balance-score", {}, "holds text such as 'control'"),
        (cohort(12, 1, 1), "fall-risk", {"target": "lable"}, "Did you mean 'label'"),
        (cohort(12, 1, 1), "fall-risk", {"ignore": ["zz"]}, "no column 'zz' for --ignore"),
        (cohort(12, 1, 1), "fall-risk", {"group": "label"}, "both the target and the group"),
        (cohort(12, 1, 1), "fall-risk", {"ignore": PLAIN}, "no column is left"),
        (cohort(12, 1, 1, ("", "n/a")), "fall-risk", {}, "no row has both"),
    ],
)
def test_a_table_that_cannot_be_judged_is_refused(columns, study, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        data_of(columns, study, tmp_path, **options)


def test_columns_that_give_the_class_away_are_named(tmp_path):
    columns = cohort(40, 2, 1.5)
    assert leakage_warnings(data_of(columns, "treadmill", tmp_path)) == []
    ill = np.array(columns["label"]) == "patient"
    columns |= {
        "ward": np.where(ill, "neurology", "visitor"),
        "dose": ill * columns["f3"],
        "years": np.where(ill, columns["f4"].astype(str), ""),
        "old_label": columns["f5"] * 2,
    }
    named = [
        warning.partition(" may give")[0]
        for warning in leakage_warnings(data_of(columns, "treadmill", tmp_path))
    ]
    assert named == ["ward, dose", "years", "old_label"]


def test_a_sum_of_columns_and_a_copy_give_a_score_away(tmp_path):
    columns = scored(60, 1, 4)
    assert leakage_warnings(data_of(columns, "balance-score", tmp_path)) == []
    (copy,) = leakage_warnings(
        data_of(columns | {"percent": columns["label"] / 0.64}, "balance-score", tmp_path)
    )
    assert copy.startswith("percent may give")
    columns |= {"label": columns["f2"] + columns["f4"] + columns["f6"], "f4": ["", *columns["f4"][1:]]}
    (summed,) = leakage_warnings(data_of(columns, "balance-score", tmp_path))
    assert sorted(summed.partition(" may give")[0].split(", ")) == ["f2", "f4", "f6"]


def test_the_sppb_of_gstride_is_found_to_be_a_sum():
    data = prepare(
        read_sheet(shared("data/tables/gstride.csv")), "balance-score", "sppb_assessment", "subject"
    )
    (warning,) = leakage_warnings(data)
    assert set(warning.partition(" may")[0].split(", ")) == {
        "balance_test",
        "gait_speed_test",
        "chair_stand_test",
    }
