"""The walk test against the simulator's truth, and on real walks."""

import math
from functools import cache

import msgspec
import numpy as np
import pytest

from gaitlive.drivers.simulator import Gait, Sensor
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest, Walker
from gaitlive.online import Engine, EngineSettings
from gaitlive.online.frames import ACC, TIME, WIDTH
from gaitlive.online.stages import Stretch
from gaitlive.online.walk_test.analysis import WalkTest
from gaitlive.online.walk_test.names import FEATURES, PHASES, QUALITY_FEATURES, TEMPORAL_FEATURES
from gaitlive.online.walk_test.settings import WalkTestSettings
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import (
    End,
    Entry,
    Health,
    Notice,
    Participant,
    Samples,
    Stage,
    Stride,
    Summary,
    Tick,
    Turn,
)
from tests.shared import shared

DISTANCE = "six_minute_distance_m"
LIMPING = Walker(gait=Gait(speed_m_s=0.7, variability=0.04), asymmetry=0.08, turn_steps=6)


@cache
def simulated(**options):
    test = SimulatedWalkTest(**options)
    return test, {site: test.rows(site) for site in test.sites}


def short_walk():
    return simulated(corridor_m=22, walk_s=55)[1]


def run(rows, step_s=60.0, participant=None, first=(), **settings):
    """What the engine says of the walk test, when it gets each site's rows in steps."""
    engine = Engine(
        participant, sites=tuple(rows), settings=EngineSettings(walk_test=WalkTestSettings(**settings))
    )
    end_s = max(table[-1, 0] for table in rows.values())
    out = [message for given in first for message in engine.process(given)]
    for step in range(math.floor(end_s / step_s) + 1):
        for site, table in rows.items():
            start, end = table[:, 0].searchsorted([step * step_s, (step + 1) * step_s])
            engine.process(Samples.of(site, table[start:end]))
        out += engine.process(Tick(min((step + 1) * step_s - 1e-9, end_s)))
    out += engine.process(End(end_s))
    return [m for m in out if "walk_test" in (getattr(m, "key", None), getattr(m, "test", None))]


def result(rows, **options):
    return run(rows, **options)[-1].content


def test_six_minutes_give_every_input_of_the_model_within_a_second():
    test, rows = simulated(walker=LIMPING)
    *_, stage, summary = messages = run(rows, participant=test.participant, corridor_m=30)
    content, features = summary.content, summary.content["features"]
    assert content["start_s"] == pytest.approx(test.start_s, abs=0.3)
    assert 360 < summary.time_s - test.start_s < 1 + 360
    assert (tuple(features), content["missing"], content["reason"], stage.stage) == (FEATURES, [], "", "")
    assert (content["strides_from"], content["distance_from"]) == ("shank", "corridor")
    assert features[DISTANCE] == pytest.approx(test.distance_m(test.start_s + 360), rel=0.01)
    assert [features[name] for name in FEATURES[:4]] == [60, 1, 0, 0]
    assert all(m.content["features"][DISTANCE] is None for m in messages[:-1] if isinstance(m, Summary))
    assert msgspec.json.decode(msgspec.json.encode(content)) == content

    starts_s = [test.start_s, *(end_s for _, end_s in test.turns_s)]
    shown_s = np.array([m.time_s for m in messages if isinstance(m, Stage)])
    for done, from_s, turn_s in zip(content["passes"], starts_s, test.turns_s, strict=False):
        assert (done["start_s"] + done["end_s"]) / 2 == pytest.approx((from_s + turn_s[0]) / 2, abs=1)
        assert ((shown_s > turn_s[0]) & (shown_s < turn_s[1] + 3)).any()
        steps = [s for leg in test.steps.values() for s in leg if s.contact_s > done["start_s"] - 0.2]
        steps = sorted(steps, key=lambda step: step.contact_s)[:21]
        steps_s = np.diff([step.contact_s for step in steps])
        found = done["features"]
        assert found["stride_time_s"] / 2 == pytest.approx(steps_s.mean(), abs=0.002)
        assert found["step_time_s"] == pytest.approx(max(steps_s[::2].mean(), steps_s[1::2].mean()), abs=0.02)
        assert found["step_time_cv_percent"] == pytest.approx(
            100 * steps_s.std(ddof=1) / steps_s.mean(), abs=2
        )
        assert found["swing_time_s"] == pytest.approx(
            max(np.mean([s.contact_s - s.toe_off_s for s in steps[leg::2]]) for leg in (0, 1)), abs=0.06
        )
    assert len(content["passes"]) - len(test.turns_s) in (0, 1)
    assert features["rms_v_m_s2"] == np.median([done["features"]["rms_v_m_s2"] for done in content["passes"]])


def by_hand(steps, step_s=(0.5, 0.6), acc=None, messages=(), until_s=0.0, corridor_m=None):
    """The summary for exact strides of 1.1 m, with 0.15 s on both feet each step, and this ``acc``."""
    contacts_s = np.cumsum([2, *np.resize(step_s, steps + 1)]).tolist()
    known = [Health(1, "lower_back", 1000, 0), *messages]
    for k, (start_s, end_s) in enumerate(zip(contacts_s, contacts_s[2:], strict=False)):
        side = ("left", "right")[k % 2]
        sizes = {"start_s": start_s, "stride_time_s": end_s - start_s, "stride_length_m": 1.1}
        known.append(Stride(f"{side}_foot", side, end_s, contacts_s[k + 1] + 0.15, end_s, **sizes))
    frames = np.zeros((round(100 * max(until_s, contacts_s[-1] + 2)), WIDTH))
    frames[:, :ACC] = 0.005 + np.arange(len(frames))[:, None] / 100
    frames[:, ACC : ACC + 3] = acc(2 * np.pi * frames[:, TIME] / 1.1) if acc else (0, 0, 9.81)
    stretch = Stretch(
        frames[-1, TIME], {"lower_back": frames}, sorted(known, key=lambda m: m.known_at_s), True
    )
    analysis = WalkTest(Participant(), ["lower_back"], WalkTestSettings(corridor_m=corridor_m))
    return analysis.follow(stretch)[-1].content


def test_each_feature_has_its_closed_form_in_a_skew_mounting():
    mounting = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]

    def acc(angle):
        up = 9.81 + 2 * np.sin(2 * angle) + np.sin(angle)
        return np.column_stack([1.5 * np.sin(2 * angle + 1), 0.8 * np.sin(angle), up]) @ mounting

    features = by_hand(70, acc=acc)["features"]
    step_cv = 100 * 0.05 / 0.55 * math.sqrt(20 / 19)
    assert [features[name] for name in TEMPORAL_FEATURES] == pytest.approx(
        [1.1, *(phases_s := np.array([0.6, 0.45, 0.35, 0.3])), 0, step_cv, *phases_s / 1.1], abs=1e-9
    )
    rms = [1.5 / math.sqrt(2), 0.8 / math.sqrt(2), math.sqrt(2.5)]
    expected = [*rms, 1, 1, 0.6, 1, 1, 1, 100, 100, 80]
    assert [features[name] for name in QUALITY_FEATURES[:12]] == pytest.approx(expected, rel=0.015)
    jerks = [math.log(2 * math.pi**4), math.log(math.pi**4 / 2)]
    assert [features["log_jerk_ap"], features["log_jerk_ml"]] == pytest.approx(jerks, abs=0.02)


def test_a_trunk_that_shows_no_forward_gives_only_the_vertical():
    content = by_hand(70, acc=lambda angle: np.outer(9.81 + np.sin(2 * angle), [0, 0, 1]))
    assert all((name in content["missing"]) != ("_v" in name) for name in QUALITY_FEATURES)
    assert "which way is forward" in content["reason"]


def test_without_turns_tens_follow_each_other_and_the_distance_is_the_strides():
    content = by_hand(700, messages=[Turn(390, 388, 389, 180)], corridor_m=30)
    passes = content["passes"]
    assert len(passes) == 32
    assert [done["start_s"] for done in passes[1:]] == [done["end_s"] for done in passes[:-1]]
    assert (content["features"][DISTANCE], content["distance_from"]) == (pytest.approx(360, abs=0.6), "foot")


def test_turning_to_step_off_a_treadmill_leaves_its_tens():
    assert len(by_hand(100, messages=[Turn(66, 63, 65, 180)], until_s=70)["passes"]) == 4


@pytest.mark.parametrize(("missed", "source", "distance_m"), [(None, "corridor", 540), (5, "foot", 360)])
def test_lengths_are_counted_unless_a_turn_was_missed(missed, source, distance_m):
    turns = [Turn(20 * k + 5, 20 * k + 2, 20 * k + 3.4, 180) for k in range(1, 18) if k != missed]
    content = by_hand(700, messages=turns, corridor_m=30)
    assert (content["features"][DISTANCE], content["distance_from"]) == (
        pytest.approx(distance_m, abs=1),
        source,
    )


@pytest.mark.parametrize(
    ("steps", "until_s", "cause"), [(640, 0, "of the 360 s have passed"), (200, 400, "filled only")]
)
def test_a_shorter_walk_is_never_extrapolated(steps, until_s, cause):
    content = by_hand(steps, until_s=until_s)
    assert content["features"][DISTANCE] is None
    assert content["walked_m"] == pytest.approx(0.55 * steps, abs=1)
    assert cause in content["reason"]


@pytest.mark.parametrize(("value", "distance_m"), [(412.0, 412), ("far", None), (-3.0, None), (None, None)])
def test_the_distance_may_be_entered_even_after_the_end(value, distance_m):
    content = by_hand(200, messages=[Entry(0, DISTANCE, 1.0), Entry(390, DISTANCE, value)], until_s=400)
    assert content["features"][DISTANCE] == distance_m
    assert ("distance" in content["reason"]) == (distance_m is None)


@cache
def at_three_rates():
    found = []
    for rate_hz, mounting_deg in ((75, (0, 0, 0)), (100, (40, 170, -75)), (500, (90, 90, 0))):
        sensor = Sensor(mounting_deg=mounting_deg, acc_noise_m_s2=0.002 * math.sqrt(rate_hz))
        sensors = dict.fromkeys(("lower_back", "left_foot", "right_foot"), sensor)
        test = SimulatedWalkTest(walk_s=60, corridor_m=math.inf, rate_hz=rate_hz, sensors=sensors)
        found.append(result({site: test.rows(site) for site in test.sites})["features"])
    return found


def test_features_agree_across_rates_and_mountings():
    found = at_three_rates()
    for name in (*TEMPORAL_FEATURES, *QUALITY_FEATURES):
        tolerance = {"abs": 0.4} if "_cv_" in name else {"rel": 0.05 if "lyapunov" in name else 0.02}
        if "double_support" in name:  # One frame. The next test has the target.
            tolerance = {"abs": 0.01}
        assert [found[0][name], found[1][name]] == pytest.approx([found[2][name]] * 2, **tolerance), name


@pytest.mark.xfail(reason="a foot's contact comes 2 to 4 ms earlier at 100 Hz, which makes 2.6%", strict=True)
def test_double_support_agrees_within_2_percent_across_rates():
    slow, usual, fast = (features["double_support_s"] for features in at_three_rates())
    assert [slow, usual] == pytest.approx([fast] * 2, rel=0.02)


def test_messages_do_not_depend_on_the_steps():
    assert run(short_walk(), 0.13) == run(short_walk())


def test_the_last_pass_is_out_within_a_second_of_the_last_step():
    test, rows = simulated(corridor_m=22, walk_s=55)
    first = next(m for m in run(rows) if isinstance(m, Summary) and len(m.content["passes"]) == 3)
    assert 0 < first.time_s - max(leg[-1].contact_s for leg in test.steps.values()) < 1


def test_the_way_to_the_start_does_not_start_the_clock():
    before, (test, rows) = simulated(walk_s=6)[1], simulated(corridor_m=22, walk_s=55)
    joined = {site: np.vstack([before[site][:1100], rows[site] + 11 * np.eye(7)[0]]) for site in rows}
    assert result(joined)["start_s"] == pytest.approx(11 + test.start_s, abs=0.3)


def test_no_ten_spans_a_gap_in_the_lower_back():
    rows = short_walk()
    whole = result(rows)["passes"]
    back, gap_s = rows["lower_back"], (whole[1]["start_s"] + whole[1]["end_s"]) / 2
    passes = result(rows | {"lower_back": back[abs(back[:, 0] - gap_s) > 0.15]})["passes"]
    assert [done["start_s"] for done in passes] == pytest.approx(
        [whole[0]["start_s"], whole[2]["start_s"]], abs=0.6
    )


@pytest.mark.parametrize("fault", ["absent", "slow", "no_common_clock"])
def test_without_usable_shanks_the_lower_back_gives_what_it_can(fault):
    rows = short_walk()
    given = {
        "absent": {"lower_back": rows["lower_back"]},
        "slow": {s: t[:: 1 + ("shank" in s)] for s, t in rows.items()},
    }
    content = result(given.get(fault, rows), first=[Notice(0, "lower_back", "warning", fault, "")])
    assert content["missing"][5:] == [*list(PHASES)[1:], *list(PHASES.values())[1:]]
    assert {"absent": "both shanks", "slow": "75 Hz", "no_common_clock": "no clock"}[fault] in content[
        "reason"
    ]
    assert "age, sex" in content["reason"]


def test_a_slow_or_missing_lower_back_or_too_few_strides_give_nothing():
    rows = short_walk()
    for given, advice in (
        (rows | {"lower_back": rows["lower_back"][::2]}, "Set it to 75 Hz"),
        ({"left_shank": rows["left_shank"]}, "needs a sensor on the lower back"),
        (simulated(corridor_m=10, walk_s=30)[1], "20 m or more"),
    ):
        (summary,) = run(given)
        assert set(summary.content["features"].values()) <= {None}
        assert advice in summary.content["reason"]


@pytest.mark.parametrize("corridor_m", [0, math.nan, 3000])
def test_an_impossible_corridor_is_refused(corridor_m):
    with pytest.raises(InputError, match="corridor_m"):
        WalkTestSettings(corridor_m=corridor_m)


def test_a_severe_limp_on_a_treadmill_is_less_regular_and_symmetric_than_a_mild_one():
    def features(name):
        folder = shared(f"data/recordings/stroke_treadmill/{name}_fixed_speed")
        sites = ("lower_back", "left_shank", "right_shank")
        return result({s: np.loadtxt(folder / f"{s}.csv", delimiter=",", skiprows=1) for s in sites})[
            "features"
        ]

    mild, severe = features("pp02"), features("pp03")
    assert None not in [found[name] for found in (mild, severe) for name in FEATURES[5:]]
    assert mild["step_regularity_v"] > 0.8 > 0.3 > severe["step_regularity_v"]
    assert mild["ihr_v_percent"] > 90 > 60 > severe["ihr_v_percent"]


def test_a_gap_leaves_the_distance_unknown():
    test, rows = simulated(walker=LIMPING)
    back = rows["lower_back"]
    content = result({"lower_back": back[abs(back[:, 0] - 200) > 5]}, corridor_m=30)
    assert content["start_s"] == pytest.approx(test.start_s, abs=0.5)
    assert content["features"][DISTANCE] is None
    assert "missed 10 s" in content["reason"]
