import json
import math

import pytest

from gaitlive.models.store import Band, Normalisation
from gaitlive.stream.messages import Entry, Flag, Notice, Summary
from gaitlive.stream.sensor_faults import REWIRED
from tests.models.live import belt_walk, opened, play, report, sent, stored
from tests.models.strides import levels, walk


def test_each_foot_gets_the_vote_of_its_strides_with_its_grounds(tmp_path):
    headline = {"balanced_accuracy": 0.8, "balanced_accuracy_interval": [0.7, 0.9]}
    strides = walk(20, gyr_range_deg_s=[91] * 19 + [89]) + walk(20, "right", gyr_range_deg_s=88)
    output = play(opened(tmp_path, [stored(tmp_path, headline=headline)]), strides)
    assert (levels(output, "grade"), levels(output, "grade", "right")) == (["moderate"], ["unimpaired"])
    assert sent(output, "grade", "left")[-1].reason == (
        "Last 12 strides: 12 moderate. Support for moderate: 95%. Mainly gyr_range_deg_s at 91 (+45%). "
        "A test model of grade, trained on 12 people; "
        "balanced accuracy 0.80 (0.70 to 0.90) with people held out."
    )
    summary = json.loads(json.dumps(report(output, "grade"), allow_nan=False))
    assert (summary["simulated"], summary["flags"]["left"]["final"]["votes"]) == (False, {"moderate": 12})


def test_a_model_that_may_be_at_chance_says_so(tmp_path):
    block = stored(tmp_path, headline={"balanced_accuracy": 0.6, "signal": False})
    output = play(opened(tmp_path, [block]), walk(6, kind=2))
    assert "may be chance" in sent(output, "grade", "left")[-1].reason


def test_the_flag_goes_stale_and_does_not_depend_on_the_ticks(tmp_path):
    strides = walk(10, kind=2) + walk(12, "right", kind=2) + walk(10, start_s=30, kind=-2)
    outputs = [play(opened(tmp_path, [stored(tmp_path)]), strides, 60, tick_s) for tick_s in (None, 0.3)]
    assert levels(outputs[0], "grade") == ["moderate", "unknown", "unimpaired", "unknown"]
    assert sent(outputs[0], "grade", "left")[2].time_s == pytest.approx(18)
    coarse, fine = (sorted(output, key=lambda message: message.known_at_s) for output in outputs)
    assert coarse == fine


@pytest.mark.parametrize("fields", [{"turning": True}, {"quality": 0.5}, {"invalid": "handrail"}])
def test_only_valid_strides_vote(tmp_path, fields):
    assert levels(play(opened(tmp_path, [stored(tmp_path)]), walk(20, **fields)), "grade") == []


@pytest.mark.parametrize(
    ("value", "why"), [(None, "No value for"), (math.nan, "No value for"), (200, "Far outside the training")]
)
def test_strides_that_it_cannot_judge_turn_the_flag_unknown(tmp_path, value, why):
    output = play(opened(tmp_path, [stored(tmp_path)]), walk(30, gyr_range_deg_s=[91] * 15 + [value] * 15))
    assert levels(output, "grade") == ["moderate", "unknown"]
    assert sent(output, "grade", "left")[-1].reason.startswith(why)
    assert "gyr_range_deg_s" in sent(output, "grade", "left")[-1].reason


def test_a_simulated_model_says_so_in_every_flag(tmp_path):
    output = play(opened(tmp_path, [stored(tmp_path, simulated=True)]), walk(20, kind=2), end_s=40)
    flags = [m for m in output if isinstance(m, Flag) and m.flag == "grade"]
    assert {flag.level for flag in flags} == {"unknown", "moderate"}
    assert all(flag.reason.startswith("SIMULATED model") for flag in flags)
    assert report(output, "grade")["simulated"]


def test_a_labs_own_feature_is_named_until_it_is_entered(tmp_path):
    block = stored(tmp_path, features=[("Knee Angle", 50, 5), ("Stride Time (s)", 1, 0.1)], weights=[3, 1])
    output = play(opened(tmp_path, [block]), [*walk(30), Entry(10.5, "knee_angle", 55.0)])
    first, *_, last = sent(output, "grade", "left")
    assert "needs Knee Angle, which gaitlive does not measure" in first.reason
    assert (first.level, last.level) == ("unknown", "moderate")
    assert report(output, "grade")["not_measured"] == ["Knee Angle"]


def test_a_model_without_its_sensor_says_so(tmp_path):
    block = stored(tmp_path, "treadmill", [("stride_time_s", 1, 0.1)])
    (flag,) = sent(play(opened(tmp_path, [block]), walk(20)), "grade")
    assert (flag.level, "no such sensor" in flag.reason) == ("unknown", True)


@pytest.mark.parametrize(
    "normalisation",
    [Normalisation("size_n"), Normalisation("regress_n", {"stride_length_m": {"height_m": 1}})],
)
def test_treadmill_strides_are_normalised_as_in_training(tmp_path, normalisation):
    block = stored(tmp_path, "treadmill", [("stride_length_m", 0.6, 0.1)], normalisation=normalisation)
    short, tall, unknown = (
        sent(play(opened(tmp_path, [block], ("treadmill",), height_m=height_m), belt_walk(20)), "grade")[-1]
        for height_m in (1.4, 2.0, None)
    )
    assert (short.level, tall.level, unknown.level) == ("moderate", "unimpaired", "unknown")
    assert "needs height_m" in unknown.reason


def mdgi(folder, **parts):
    bands = Band("high", 0), Band("medium", 29), Band("low", 49)
    parts |= {"target": "mdgi", "classes": (), "interval": (-6, 6), "limits": (0, 64), "bands": bands}
    return stored(
        folder, "balance-score", [("stride_time_s", 1.2, 0.1), ("age_y", 60, 10)], [-5, -1], **parts
    )


def test_a_walk_test_gets_its_score_interval_and_band(tmp_path):
    result = Summary(9, "walk_test", {"features": {"stride_time_s": 1.1, "age_y": None}, "reason": ""})
    output = play(opened(tmp_path, [mdgi(tmp_path)], age_y=70), [result])
    flag = sent(output, "mdgi")[-1]
    assert (flag.time_s, flag.level) == (9, "medium")
    assert flag.reason.startswith(
        "Score 44.0 (95% interval 38.0 to 50.0): medium fall risk, "
        "though the interval runs from medium to low. "
        "Mainly stride_time_s at 1.1 (+5.0), age_y at 70 (-1.0)."
    )
    assert report(output, "mdgi")["flags"]["person"]["final"]["interval"] == pytest.approx([38, 50])


def test_a_score_that_may_be_at_chance_says_so(tmp_path):
    block = mdgi(tmp_path, headline={"median_absolute_error": 9.0, "signal": False})
    result = Summary(9, "walk_test", {"features": {"stride_time_s": 1.1}})
    assert "may be chance" in sent(play(opened(tmp_path, [block], age_y=70), [result]), "mdgi")[-1].reason


def test_a_failed_test_gives_its_reason(tmp_path):
    result = Summary(9, "walk_test", {"features": {"stride_time_s": None}, "reason": "Walk for longer."})
    flag = sent(play(opened(tmp_path, [mdgi(tmp_path)], age_y=70), [result]), "mdgi")[-1]
    assert (flag.level, flag.reason) == ("unknown", "Walk for longer. No value for stride_time_s.")


BASELINE = [{"learn": "baseline", "path": "baselines"}]


def visit(folder, seed, who="P1", **fields):
    fields = {"min_toe_clearance_m": 0.035} | fields
    return play(opened(folder, BASELINE, id=who), walk(40, seed=seed, **fields))


def test_a_baseline_carries_over_to_the_same_persons_next_visit(tmp_path):
    assert levels(visit(tmp_path, 1), "baseline") == []
    assert levels(visit(tmp_path, 2), "baseline") == ["usual"]
    worse = {"min_toe_clearance_m": 0.018, "speed_m_s": 1.1}
    output = visit(tmp_path, 3, "p1", **worse)
    assert levels(output, "baseline") == ["changed"]
    assert "speed 1.40 m/s then, 1.10 now" in sent(output, "baseline", "left")[-1].reason
    assert levels(output, "foot_clearance")[-1] == "reduced"
    assert "an earlier visit's baseline of 3.5 cm" in sent(output, "foot_clearance", "left")[-1].reason
    assert levels(visit(tmp_path, 4, "P2", **worse), "foot_clearance") == ["normal"]


def test_the_first_visit_gives_the_same_result_again(tmp_path):
    first, again = ([m for m in visit(tmp_path, 1) if isinstance(m, Flag)] for _ in range(2))
    assert first == again
    assert len(list((tmp_path / "baselines").iterdir())) == 1


def test_a_simulated_visit_is_no_baseline_for_a_real_one(tmp_path):
    play(opened(tmp_path, BASELINE, simulated=True, id="P1"), walk(40, seed=9))
    assert levels(visit(tmp_path, 1), "baseline") == []


def test_a_baseline_needs_an_id(tmp_path):
    assert "needs an id" in sent(visit(tmp_path, 1, None), "baseline", "left")[-1].reason
    assert not (tmp_path / "baselines").exists()


def test_a_folder_that_fails_in_mid_trial_gives_one_warning(tmp_path):
    assessment = opened(tmp_path, BASELINE, id="P1")
    (tmp_path / "baselines").write_text("a file in its place")
    output = play(assessment, walk(100))
    assert [m.code for m in output if isinstance(m, Notice)] == ["model_not_saved"]


def test_a_miswired_sensor_leaves_neither_a_models_flag_nor_a_baseline(tmp_path):
    rewired = Notice(12.5, "left_foot", "warning", REWIRED, "")
    output = play(opened(tmp_path, [stored(tmp_path), *BASELINE], id="P1"), [*walk(12), rewired])
    assert report(output, "grade")["flags"]["left"]["last_known"] is None
    play(opened(tmp_path, BASELINE, id="P1"), [*walk(12, speed_m_s=0.2), rewired, *walk(30, start_s=13)])
    assert report(visit(tmp_path, 2), "baseline")["earlier"]["left"]["means"]["speed_m_s"] == pytest.approx(
        1.4
    )
