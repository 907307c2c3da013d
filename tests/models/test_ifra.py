"""The IFRA scale, its use on a trial's tests, and the clinical scales."""

import json
import math
import re

import pytest

from gaitlive.domain.tug_features import TUG_FEATURES
from gaitlive.drivers.simulator.tug import FIT, FRAIL
from gaitlive.models import Assessor, FlagSettings
from gaitlive.models.ifra import PUBLISHED, Item, Scale, rate
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Notice, Participant, Summary, TugTest
from tests.models.strides import flags, walk
from tests.online.tugs import found, simulated
from tests.shared import shared

SPEED = "Gait Speed [m/s]"


def in_strata(*strata):
    """Features that put the published items, in order, in these strata. The rest are unknown."""
    values = {}
    for item, stratum in zip(PUBLISHED.items, strata, strict=False):
        on_upper = (stratum == "high") == item.risk_rises
        limit = item.upper if on_upper else item.lower
        values[item.feature] = (item.lower + item.upper) / 2 if stratum == "medium" else limit
    return values


def tug(time_s, stratum, walk_m=3.0, **features):
    values = in_strata(*[stratum] * 22) | features
    return TugTest(time_s, time_s - 10, time_s - 0.4, time_s - 6, time_s - 4, {}, values, "", walk_m)


def assess(messages, sites=("lower_back",), **settings):
    """The messages that follow, and each summary as it is last sent."""
    assessor = Assessor(Participant(), FlagSettings(**settings), sites=sites)
    ordered = sorted(messages, key=lambda message: message.known_at_s)
    output = [out for message in [*ordered, End(500)] for out in assessor.process(message)]
    contents = {m.key: m.content for m in output if isinstance(m, Summary)}
    return output, json.loads(json.dumps(contents, allow_nan=False))


def test_the_items_are_table_2():
    text = shared("papers/fall-risk-ifra-maccio.txt").read_text(encoding="utf-8")
    rows = re.findall(r"^\d+\t(.+)\tx ?([<>])= ([\d.]+)\t.+\tx ?[<>]= ([\d.]+)\t\d+%$", text, re.MULTILINE)

    def letters(name):
        return re.sub(r"[^a-z0-9]", "", name.replace("deg", "").lower())

    for item, (name, sign, *limits) in zip(PUBLISHED.items, rows, strict=True):
        limits = sorted(float(limit) * (100 if "[%]" in name else 1) for limit in limits)
        assert (letters(item.feature), item.risk_rises) == (letters(name), sign == "<")
        assert [item.lower, item.upper] == pytest.approx(limits)


def test_22_items_are_features_and_five_are_provisional():
    assert len({item.feature for item in PUBLISHED.items} & set(TUG_FEATURES)) == 22
    assert [k for k, item in enumerate(PUBLISHED.items, 1) if item.provisional] == [16, 17, 18, 20, 21]


def test_a_value_on_a_limit_is_not_medium():
    values = (0.5, 1, 1.01, 1.99, 2, 9, None, math.nan)
    strata = ["low", "low", "medium", "medium", "high", "high"]
    assert [Item("x", 1, 2, True).stratum(value) for value in values] == [*strata, None, None]
    assert [Item("x", 1, 2, False).stratum(value) for value in values] == [*strata[::-1], None, None]
    with pytest.raises(InputError, match="lower first"):
        Item("x", 2, 1, True)


@pytest.mark.parametrize(
    ("low", "medium", "high", "risk"),
    [
        (8, 7, 7, "low"),
        (10, 3, 9, "low"),
        (8, 8, 6, "medium"),
        (6, 8, 8, "high"),
        (11, 0, 11, "high"),
        (15, 0, 0, "low"),
        (14, 0, 0, None),
    ],
)
def test_the_risk_is_the_mode_with_ties_to_the_higher(low, medium, high, risk):
    rating = rate(PUBLISHED, in_strata(*["low"] * low, *["medium"] * medium, *["high"] * high))
    assert (rating.risk, list(rating.votes.values())) == (risk, [low, medium, high])


def test_an_empty_scale_gives_no_risk():
    assert rate(Scale("empty", "", ()), {}).risk is None


@pytest.mark.parametrize(("person", "risk"), [(FIT, "low"), (FRAIL, "high")])
def test_the_summary_lists_each_test_as_it_ends(person, risk):
    tests = found(simulated(person, repetitions=2)[0], height_m=person.height_m)
    output, summaries = assess(tests)
    listed = [(m.time_s, len(m.content)) for m in output if isinstance(m, Summary) and m.key == "tug"]
    assert listed == [(tests[0].time_s, 1), (tests[1].time_s, 2), (500, 2)]
    for entry, test in zip(summaries["tug"], tests, strict=True):
        for key in ("start_s", "end_s", "turn_start_s", "turn_end_s", "features"):
            assert entry[key] == getattr(test, key)
        assert (entry["risk"], tuple(entry["features"])) == (risk, TUG_FEATURES)
    assert summaries["fall_risk"]["final"]["level"] == risk


def test_the_flag_rates_the_mean_of_the_tests_and_shows_every_item():
    output, summaries = assess([tug(20, "low"), tug(40, "high", **{"Cadence [steps/min]": math.nan})])
    mean = summaries["tug_mean"]
    assert [test["risk"] for test in summaries["tug"]] == ["low", "high"]
    assert [flag.level for flag in flags(output, "fall_risk")] == ["unknown", "low", "medium"]
    assert (mean["features"]["Cadence [steps/min]"], mean["features"]["Total Duration [s]"]) == (109.99, None)
    assert (mean["votes"], len(mean["items"])) == ({"low": 1, "medium": 19, "high": 0}, 22)
    assert mean["items"][7] == {
        "feature": SPEED,
        "unit": "m/s",
        "value": pytest.approx(0.925),
        "low_risk_limit": 1.13,
        "high_risk_limit": 0.72,
        "risk_rises": False,
        "stratum": "medium",
        "provisional": False,
        "note": "",
    }
    assert "mean of 2" in mean["basis"] == flags(output, "fall_risk")[-1].reason


def test_a_test_takes_the_flag_from_the_gait_screen_for_good():
    output, summaries = assess(
        [*walk(10), tug(15, "high"), *walk(20, start_s=60)], ("left_foot", "lower_back")
    )
    assert [flag.level for flag in flags(output, "fall_risk")] == ["unknown", "low", "high"]
    assert summaries["fall_risk"]["final"]["level"] == "high"
    assert summaries["fall_risk"]["gait_screen"]["last_known"]["time_s"] > 60


@pytest.mark.parametrize(("walk_m", "by_length"), [(3, []), (10, [18, 19, 20, 22]), (None, [18, 19, 20, 22])])
def test_items_that_rate_everyone_alike_never_vote_and_those_that_grow_only_at_3_m(walk_m, by_length):
    items = assess([tug(20, "low", walk_m)])[1]["tug_mean"]["items"]
    assert [k for k, item in enumerate(items, 1) if item["note"] and not item["stratum"]] == [
        16,
        17,
        *by_length,
    ]


def test_row_16_votes_only_if_it_is_reversed():
    printed, turned = (assess([tug(20, "low")], reverse_stride_regularity=on)[1] for on in (False, True))
    assert [s["tug_mean"]["items"][15]["stratum"] for s in (printed, turned)] == [None, "high"]
    assert "reversed" in turned["tug_mean"]["basis"]


@pytest.mark.parametrize(
    ("messages", "site", "advice"),
    [
        ([], "left_foot", "needs a sensor at lower_back"),
        ([], "sternum", "No Timed Up and Go was found"),
        ([TugTest(9, 2, 9, None, None, {}, {}, "Cut short. Repeat it.")], "lower_back", "Repeat it"),
        ([TugTest(9, 2, 9, 4, 6, {}, {SPEED: 1.5})], "lower_back", "Too few"),
    ],
)
def test_without_a_whole_test_the_risk_is_unknown(messages, site, advice):
    summaries = assess(messages, [site])[1]
    assert [test["risk"] for test in [*summaries["tug"], summaries["tug_mean"]]] in ([None], [None, None])
    assert advice in summaries["tug_mean"]["reason"]
    assert summaries["fall_risk"]["final"]["level"] == "unknown"


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("mini_bestest", 24, 11),
        ("fim_total", 72, 37),
        ("fim_motor", 65, 26),
        ("poma_b", 14, 7),
        ("tug_time_s", 12, 22),
        ("fes_i", 19, 28),
        ("conley", 2, 7),
        ("ten_metre_walk_m_s", 1.0, 0.6),
    ],
)
def test_the_clinical_scales_are_table_3(name, low, high):
    scores = [low, low + (high - low) / 50, high - (high - low) / 50, high]
    output = assess([Entry(k, name, float(score)) for k, score in enumerate(scores)])[0]
    sent = [m.content[name] for m in output if isinstance(m, Summary) and m.key == "clinical_scales"]
    assert [scale["stratum"] for scale in sent[:4]] == ["low", "medium", "medium", "high"]


@pytest.mark.parametrize(("value", "score"), [("20,5", 20.5), (29.0, None), ("good", None), (None, None)])
def test_a_score_is_corrected_or_withdrawn(value, score):
    output, summaries = assess([Entry(1, "mini_bestest", 25.0), Entry(2, "mini_bestest", value)])
    assert summaries["clinical_scales"].get("mini_bestest", {}).get("value") == score
    warned = ["from 0 to 28" in m.text for m in output if isinstance(m, Notice)]
    assert warned == [True] * (score is None and value is not None)
