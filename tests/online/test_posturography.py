"""Posturography against the simulator's truth."""

import math
from functools import cache

import numpy as np
import pytest

from gaitlive.domain.posturography_features import FEATURES, PAIRS, SEGMENTS
from gaitlive.drivers.simulator import Gait, Sensor
from gaitlive.drivers.simulator.posturography import PROTOCOL, Perturbation, SimulatedPosturography, Stance
from gaitlive.drivers.simulator.trunk import Segment, sampled
from gaitlive.drivers.simulator.tug import FIT, FRAIL, SimulatedTug
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest, Walker
from gaitlive.online import Engine
from gaitlive.stream.messages import End, Notice, Samples, Stage, Summary, Tick
from tests.shared import shared

SITE_OF = {segment: site for site, segment in SEGMENTS.items()}
QUICK = (Perturbation(0.5, 35, "right"),)


def tables(session):
    return {site: session.rows(site) for site in session.sites}


def run(rows, step_s=60.0, first=()):
    """What the engine says of posturography, when it gets each site's rows in steps."""
    engine, end_s = Engine(sites=tuple(rows)), max(table[-1, 0] for table in rows.values())
    out = [message for given in first for message in engine.process(given)]
    for step in range(math.floor(end_s / step_s) + 1):
        for site, table in rows.items():
            engine.process(Samples.of(site, table[table[:, 0] // step_s == step]))
        out += engine.process(Tick((step + 1) * step_s - 1e-6))
    out += engine.process(End(end_s))
    return [m for m in out if "posturography" in (getattr(m, "key", None), getattr(m, "test", None))]


def result(rows, **options):
    return run(rows, **options)[-1].content


@cache
def whole_protocol():
    session = SimulatedPosturography(Stance(gains=(0.95, 1.1, 0.6), lags_s=(0.03, -0.04, 0.15)), seed=2)
    return session, run(tables(session))


def assert_true(found, true):
    hz = true.perturbation.frequency_hz
    assert (found["start_s"], found["end_s"]) == pytest.approx((true.start_s, true.end_s), abs=0.3)
    assert (found["side"], found["frequency_hz"]) == (true.perturbation.side, pytest.approx(hz, rel=0.01))
    for upper, lower in PAIRS:
        above, below = SITE_OF[upper], SITE_OF[lower]
        gain, phase_deg = (found["features"][f"{upper}_{lower}_{name}"] for name in ("gain", "phase_deg"))
        assert gain == pytest.approx(true.gains[above] / true.gains[below], rel=0.02)
        assert phase_deg == pytest.approx(360 * hz * (true.lags_s[above] - true.lags_s[below]), abs=2)


def test_six_conditions_give_72_features_each_within_a_second():
    session, messages = whole_protocol()
    summaries = [m for m in messages if isinstance(m, Summary)]
    for summary, true in zip(summaries, session.trials, strict=True):
        assert 0 < summary.time_s - true.end_s < 1
        assert_true(summary.content["trials"][-1], true)
    known = [sum(value is not None for value in s.content["features"].values()) for s in summaries]
    assert known == [12, 24, 36, 48, 60, 72]
    assert tuple(summaries[-1].content["features"]) == FEATURES
    assert [s.content["reason"] for s in summaries[-2:]] == ["Run these conditions: 0.5 Hz right.", ""]
    stages = [m.stage for m in messages if isinstance(m, Stage)]
    assert stages == ["trial, left first", "", "trial, right first", ""] * 3


def test_range_of_motion_is_that_of_the_true_path_through_scipys_filters():
    from scipy import signal

    session, messages = whole_protocol()
    sections = signal.butter(1, 0.2, "high", fs=100, output="sos")
    for found, true in zip(messages[-1].content["trials"], session.trials, strict=True):
        time_s = np.arange(true.start_s - 1, true.end_s + 0.6, 0.01)
        for site, segment in SEGMENTS.items():
            steps_m = signal.sosfiltfilt(
                sections, np.gradient(session.pose(site, time_s)[:2], axis=1), padlen=600
            )
            path_m = signal.sosfiltfilt(sections, steps_m.cumsum(axis=1), padlen=600)[:, 100:-60]
            ranges_mm = [found["features"][f"{segment}_rom_{axis}_mm"] for axis in ("ap", "ml")]
            assert ranges_mm == pytest.approx(1000 * np.ptp(path_m, axis=1), abs=8)


def test_features_agree_across_rates_and_mountings():
    found = []
    for rate_hz, mounting_deg in ((75, (0, 0, 0)), (100, (40, 170, -75)), (500, (90, 90, 0))):
        sensors = dict.fromkeys(
            SEGMENTS, Sensor(mounting_deg=mounting_deg, acc_bias_m_s2=0, gyr_bias_deg_s=2)
        )
        session = SimulatedPosturography(protocol=QUICK, rate_hz=rate_hz, sensors=sensors)
        found.append(result(tables(session))["trials"][0]["features"])
    assert found[0] == pytest.approx(found[2], rel=0.03)
    assert found[1] == pytest.approx(found[2], rel=0.03)


def test_a_recording_of_one_cycle_that_starts_and_stops_with_the_platform():
    session = SimulatedPosturography(protocol=[Perturbation(0.2, 55, "right", cycles=1)])
    (true,) = session.trials
    rows = {
        site: t[(t[:, 0] >= true.start_s) & (t[:, 0] <= true.end_s)] for site, t in tables(session).items()
    }
    (found,) = result(rows)["trials"]
    assert_true(found, true)


def test_repeats_are_averaged_and_other_frequencies_only_listed():
    protocol = (*QUICK, *QUICK, Perturbation(0.4, 35, "right"))
    content = result(tables(SimulatedPosturography(protocol=protocol)))
    first, second, odd = content["trials"]
    means = {f"high_right_{k}": (v + second["features"][k]) / 2 for k, v in first["features"].items()}
    assert {k: v for k, v in content["features"].items() if v is not None} == pytest.approx(means)
    assert odd["condition"] is None
    assert "0.40 Hz" in content["reason"]


def test_messages_do_not_depend_on_the_steps():
    rows = tables(SimulatedPosturography(protocol=PROTOCOL[-2:], rate_hz=75))
    assert run(rows, 0.07) == run(rows)


@pytest.mark.parametrize("lost_s", [(6.5, 99), (5.8, 6.1), (0, 4.1), (0, 3.6)])
def test_a_trial_that_is_not_whole_is_not_scored(lost_s):
    rows = tables(SimulatedPosturography(protocol=QUICK))
    content = result({site: t[(t[:, 0] < lost_s[0]) | (t[:, 0] > lost_s[1])] for site, t in rows.items()})
    assert (content["trials"], set(content["features"].values())) == ([], {None})
    assert "Repeat that trial" in content["reason"]


def test_a_missing_sensor_leaves_its_features_unknown():
    rows = tables(SimulatedPosturography(protocol=QUICK))
    head = rows.pop("head")
    for given, advice in ((rows, "Add head"), (rows | {"head": head[:500]}, "head did not deliver")):
        content = result(given)
        assert advice in content["reason"]
        assert all((v is None) == ("head" in k) for k, v in content["trials"][0]["features"].items())
    assert "Add head, sternum" in result({"lower_back": head})["reason"]


def test_sensors_without_a_common_clock_give_no_phase():
    notice = Notice(0, None, "warning", "no_common_clock", "")
    (trial,) = result(tables(SimulatedPosturography(protocol=QUICK)), first=[notice])["trials"]
    assert all((v is None) == ("phase" in k) for k, v in trial["features"].items())


def turning_on_the_spot(yaw_deg, circling_m=0):
    def pose(time_s):
        circle = np.array(circling_m) * np.array([np.cos(np.pi * time_s), np.sin(np.pi * time_s)])
        return np.vstack([circle, np.outer([0, 1, 0, 0], np.radians(yaw_deg(time_s)))])

    return dict.fromkeys(SEGMENTS, sampled(Segment(pose), Sensor(), 100, 16, 0))


def test_forward_is_needed_only_where_the_ranges_differ():
    (on_the_axis,) = result(turning_on_the_spot(lambda t: 35 * QUICK[0].shape(t - 2)))["trials"]
    assert all(v < 8 for k, v in on_the_axis["features"].items() if "rom" in k)
    (oval,) = result(turning_on_the_spot(lambda t: 35 * QUICK[0].shape(t - 2), [[0.03], [0.045]]))["trials"]
    assert all((v is None) == ("rom" in k) for k, v in oval["features"].items())
    assert "which way is forward" in oval["reason"]


def plain_sines(rest_s, wave, bias_deg_s):
    """Five cycles at 0.3 Hz as a textbook has them: no ramps, no sway and no noise."""
    time_s = np.arange(0, 5 / 0.3 + 2 * rest_s, 0.01)
    angle = 2 * np.pi * 0.3 * (time_s - rest_s)
    rows = {}
    for site, gain, lag_deg in (("head", 0.5, 30), ("sternum", 0.8, 10), ("lower_back", 1, 0)):
        rate = (
            55
            * 2
            * np.pi
            * 0.3
            * gain
            * wave(angle - np.radians(lag_deg))
            * (abs(angle - 5 * np.pi) <= 5 * np.pi)
        )
        rows[site] = np.column_stack([time_s, np.tile([0, 0, 9.81, 0, 0], (len(rate), 1)), rate + bias_deg_s])
    return rows


@pytest.mark.parametrize(
    ("rest_s", "wave", "bias_deg_s"),
    [(0, np.cos, 0), (2, np.sin, 0), (1, np.cos, 3)],
    ids=["recorded without rest", "from one extreme", "a biased gyroscope"],
)
def test_plain_sines_give_every_feature(rest_s, wave, bias_deg_s):
    (trial,) = result(plain_sines(rest_s, wave, bias_deg_s))["trials"]
    features = trial["features"]
    assert (trial["condition"], trial["reason"]) == ("medium_left", "")
    assert features["head_pelvis_gain"] == pytest.approx(0.5, rel=0.02)
    assert features["head_trunk_phase_deg"] == pytest.approx(20, abs=2)


@pytest.mark.parametrize(
    "yaw_deg",
    [
        lambda t: 90 * np.tanh(2 * t - 8) - 90 * np.tanh(2 * t - 14),
        lambda t: 50 * np.sin(2 * (t - 2).clip(0, np.pi)),
        lambda t: 40 * np.tanh(6 * np.sin(1.9 * (t - 2).clip(0, 6 * np.pi / 1.9))),
    ],
    ids=["there and back", "a look each way", "jerks"],
)
def test_turning_is_no_trial(yaw_deg):
    assert result(turning_on_the_spot(yaw_deg))["trials"] == []


def test_walking_and_the_timed_up_and_go_are_no_trial():
    slow = Walker(gait=Gait(speed_m_s=0.25, cadence_steps_min=60), sway_m=0.05)
    walks = [SimulatedWalkTest(w, corridor_m=5, walk_s=45).rows("lower_back") for w in (Walker(), slow)]
    for rows in (*walks, *(SimulatedTug(person, repetitions=2).rows() for person in (FIT, FRAIL))):
        assert [m.content["trials"] for m in run({"sternum": rows, "head": rows})] == [[]]


def test_daily_life_is_no_trial():
    paths = sorted(shared("data/recordings/mobilised").glob("*/lower_back.csv"))
    assert paths
    for path in paths:
        rows = np.loadtxt(path, delimiter=",", skiprows=1)
        assert [m.content["trials"] for m in run({"sternum": rows, "head": rows})] == [[]]
