import numpy as np
import pytest

from gaitlive.models.elevation_classifier import Classifier
from gaitlive.stream.messages import ELEVATION_FEATURES, Grade, Label
from tests.models.strides import FLAT, assess, flags, levels, summary, walk


def grades(output, side="left"):
    return [(m.level, m.decided_by) for m in output if isinstance(m, Grade) and m.side == side]


@pytest.mark.parametrize(
    ("fields", "level"),
    [
        ({}, "unimpaired"),
        ({"min_toe_clearance_m": -0.005}, "unimpaired"),
        ({"scuffs": 1}, "unimpaired"),
        ({"foot_strike_angle_deg": 11}, "moderate"),
        ({"pitch_range_deg": 40}, "moderate"),
        ({"pitch_range_deg": 40, "speed_m_s": 0.4}, "unimpaired"),
        ({"foot_strike_angle_deg": 11, "speed_m_s": 0.4}, "unimpaired"),
        ({"foot_strike_angle_deg": 7, "speed_m_s": 0.4}, "moderate"),
        ({"foot_strike_angle_deg": -5, "min_toe_clearance_m": -0.005}, "moderate"),
        ({"foot_strike_angle_deg": -5, "scuffs": 2}, "severe"),
    ],
)
def test_the_rule(fields, level):
    output = assess(walk(6, **fields))
    assert grades(output) == [(level, "rule")] * 6
    assert levels(output, "foot_elevation") == [level]


ANKLE = {"ankle_rom_deg": 24.0, "ankle_mid_swing_deg": -4.0, "ankle_contact_deg": -2.0}


@pytest.mark.parametrize(
    ("fields", "level"),
    [
        ({}, "unimpaired"),
        ({"ankle_rom_deg": 8}, "moderate"),
        ({"ankle_rom_deg": 8, "speed_m_s": 0.4}, "unimpaired"),
        ({"ankle_mid_swing_deg": -18}, "moderate"),
        ({"ankle_contact_deg": -18}, "moderate"),
        ({"ankle_contact_deg": 18}, "unimpaired"),
        ({"ankle_rom_deg": 8, "scuffs": 1}, "severe"),
        ({"foot_strike_angle_deg": 5}, "moderate"),
        ({"ankle_rom_deg": float("nan")}, "unimpaired"),
    ],
)
def test_the_ankle_can_worsen_a_grade_but_not_excuse_one(fields, level):
    assert grades(assess(walk(6, **ANKLE | fields))) == [(level, "rule")] * 6


def test_the_reason_gives_the_ankle_of_the_strides_that_have_one():
    stiff = assess(walk(6, **ANKLE | {"ankle_rom_deg": [7, None, 7, 7, 7, None]}))
    reason = flags(stiff, "foot_elevation")[-1].reason
    assert "Ankle range 7° and drop 4°; our rule asks 10° and allows 15°." in reason
    assert "Ankle" not in flags(assess(walk(6)), "foot_elevation")[-1].reason


def test_the_limit_is_a_setting():
    assert levels(assess(walk(6), strike_angle_deg=30), "foot_elevation") == ["moderate"]


def test_two_impaired_grades_together_outvote_the_commonest_one():
    output = assess(walk(4) + walk(3, start_s=4, **FLAT) + walk(3, start_s=7, scuffs=1, **FLAT))
    left = summary(output, "foot_elevation")["left"]
    assert left["majority"] == "moderate"
    assert left["strides"] == {"unimpaired": 4, "moderate": 3, "severe": 3, "unknown": 0}


def test_too_few_strides_have_no_majority():
    assert summary(assess(walk(4)), "foot_elevation")["left"]["majority"] == "unknown"


def test_a_foot_on_the_limit_does_not_flicker():
    output = assess(walk(600, foot_strike_angle_deg=np.random.default_rng(0).normal(14, 2, 600)))
    assert np.count_nonzero(np.diff([level == "moderate" for level, _ in grades(output)])) > 250
    assert len(levels(output, "foot_elevation")) <= 12


def test_the_flag_follows_a_lasting_change_both_ways():
    output = assess(walk(20) + walk(20, start_s=20, scuffs=1, **FLAT) + walk(20, start_s=40))
    assert levels(output, "foot_elevation") == ["unimpaired", "severe", "unimpaired"]
    reason = next(flag.reason for flag in flags(output, "foot_elevation") if flag.level == "severe")
    assert "Foot-strike angle 2.0° and foot range 90°; our rule asks 14.0° and 50° at 1.4 m/s" in reason


def test_the_classifier_takes_over_only_after_beating_the_rule():
    output = assess([Label(0, "left", "moderate"), *walk(40)])
    given = grades(output)
    assert given[:10] == [("unimpaired", "rule")] * 10
    assert given[12:] == [("moderate", "classifier")] * 28
    assert "classifier" in flags(output, "foot_elevation")[-1].reason
    score = summary(output, "foot_elevation")["left"]["learning"]
    assert (score["strides"], score["rule_right"], score["classifier_leads"]) == (40, 0, True)
    assert 35 <= score["classifier_right"] <= 38, "it cannot know the first strides before learning them"


def test_a_rule_that_agrees_with_the_therapist_keeps_its_say():
    assert set(grades(assess([Label(0, "left", "unimpaired"), *walk(60)]))) == {("unimpaired", "rule")}


def test_the_classifier_hands_back_when_it_falls_behind():
    labels = [Label(0, "left", "moderate"), Label(100.2, "left", "unimpaired")]
    given = grades(assess([*labels, *walk(125)]))
    assert given[99] == ("moderate", "classifier")
    assert given[-1] == ("unimpaired", "rule")


def test_one_foots_label_is_not_imposed_on_the_other():
    output = assess([Label(0, "left", "severe"), *walk(40), *walk(40, "right", seed=1)])
    assert grades(output)[-1] == ("severe", "classifier")
    assert set(grades(output, "right")) == {("unimpaired", "rule")}


def test_it_tells_two_learned_gaits_apart_once_the_labels_stop():
    labels = [Label(0, "left", "moderate"), Label(20.2, "left", "severe"), Label(40.2, "left", None)]
    strides = walk(20) + walk(20, start_s=20, kind=6) + walk(5, start_s=40) + walk(5, start_s=45, kind=6)
    output = assess(labels + strides)
    assert grades(output)[40:] == [("moderate", "classifier")] * 5 + [("severe", "classifier")] * 5
    assert summary(output, "foot_elevation")["left"]["learning"]["strides"] == 40


def test_the_rule_grades_strides_unlike_any_that_were_labelled():
    labels = [Label(0, "left", "moderate"), Label(20.2, "left", None)]
    given = grades(assess(labels + walk(20) + walk(5, start_s=20, kind=20)))
    assert given[19:] == [("moderate", "classifier")] + [("unimpaired", "rule")] * 5


@pytest.mark.parametrize("missing", [None, float("nan")])
def test_a_missing_feature_gives_unknown_and_is_not_learned(missing):
    strides = walk(20) + walk(1, start_s=20, gyr_range_deg_s=missing) + walk(1, start_s=21)
    output = assess([Label(0, "left", "moderate"), *strides])
    assert grades(output)[20:] == [("unknown", "classifier"), ("moderate", "classifier")]
    assert summary(output, "foot_elevation")["left"]["learning"]["strides"] == 21


def test_turning_strides_are_not_learned():
    output = assess([Label(0, "left", "moderate"), *walk(20, turning=True)])
    assert summary(output, "foot_elevation")["left"]["learning"]["strides"] == 0


def test_predicting_never_changes_the_classifier():
    def features(count, kind):
        return [{name: getattr(s, name) for name in ELEVATION_FEATURES} for s in walk(count, kind=kind)]

    asked, left_alone = Classifier(), Classifier()
    probes = [probe for kind in np.linspace(-6, 9, 16) for probe in features(2, kind)]
    for classifier in (asked, left_alone):
        classifier.load()
        for level, kind in (("moderate", 0), ("severe", 3)):
            for stride in features(10, kind):
                classifier.learn(stride, level)
    first = list(map(asked.predict, probes))
    assert set(first) == {"moderate", "severe", None}
    assert list(map(asked.predict, probes)) == first == list(map(left_alone.predict, probes[::-1]))[::-1]
