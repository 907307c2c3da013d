import copy
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fitting.shank_cases import Case, turning_on_the_spot
from fitting.shank_limits import START, Trial, fit, loss
from gaitlive.drivers.simulator import SCENARIOS, Change, Foot, Gait, Sensor
from gaitlive.online import Engine
from gaitlive.online.trigger_rules import TriggerRule
from gaitlive.stream.messages import Event, Phase, Samples, Stride, Trigger
from tests.online.walks import analyze, of_type, strides, times, values, walk
from tests.shared import shared

SITE = "right_shank"
STOP = Gait(speed_m_s=0)
UPRIGHT = Sensor(mounting_deg=(0, 0, 0))
STIFF = Foot(push_off_deg=8, landing_deg=0, clearance_m=0.005)
GAITS = {
    "healthy": Gait(),
    "fast": Gait(speed_m_s=2),
    "foot-drop": SCENARIOS["foot-drop"].gait,
    "shuffling": SCENARIOS["shuffling"].gait,
    "slow and stiff": Gait(speed_m_s=0.3, right=STIFF),
    "festinating": Gait(speed_m_s=0.2, cadence_steps_min=140, right=STIFF),
    "turning": Gait(speed_m_s=0.5, turn_deg_s=60),
    "on the spot": Gait(speed_m_s=0.2, turn_deg_s=110, cadence_steps_min=85, left=STIFF, right=STIFF),
}


@cache
def walked(name):
    """The samples and true strides of a walk from standing to standing."""
    simulated = walk(GAITS[name], 16, (Change(11, STOP),))
    return simulated.rows(SITE), simulated.strides(SITE)


def true(truth, field):
    return np.array([getattr(stride, field) for stride in truth])


def phases(messages):
    return [message.phase for message in of_type(messages, Phase)]


def rocking(above_pivot_m, amplitude_deg, frequency_hz, offset_deg=0.0, heel_m=0.0):
    """An upright shank that rests for 2 s and then rocks for 10, about its ankle or a joint above it."""
    time_s = np.arange(0, 14, 0.01)
    growth = np.sin(np.pi / 2 * np.minimum(time_s - 2, 12 - time_s).clip(0, 1)) ** 2
    wave = np.sin(2 * np.pi * frequency_hz * time_s)
    pitch = np.radians(growth * (offset_deg + amplitude_deg * wave))
    attitude = Rotation.from_rotvec(np.outer(pitch, [0, -1, 0]))
    place = attitude.apply([0.04, 0, above_pivot_m])
    place += np.outer(growth * (1 - wave) / 2, [heel_m / 2, 0, heel_m])
    acc = np.gradient(np.gradient(place, 0.01, axis=0), 0.01, axis=0) + np.array([0, 0, 9.81])
    rows = np.c_[attitude.inv().apply(acc), np.outer(np.degrees(np.gradient(pitch, 0.01)), [0, -1, 0])]
    return np.c_[time_s, rows + np.random.default_rng(0).normal(0, [0.03] * 3 + [0.3] * 3, rows.shape)]


@cache
def short_walk():
    return walk(Gait(), 7, (Change(4, STOP),), sensors={SITE: UPRIGHT}).rows(SITE)


@pytest.mark.parametrize("name", GAITS)
def test_every_step_is_found_from_the_first_and_in_time(name):
    rows, truth = walked(name)
    found = analyze(rows, SITE)
    assert times(found, "toe_off") == pytest.approx(true(truth, "toe_off_s"), abs=0.08)
    assert times(found, "initial_contact") == pytest.approx(true(truth, "initial_contact_s"), abs=0.05)
    assert np.median([event.detected_at_s - event.time_s for event in of_type(found, Event)]) < 0.05
    assert [stride.activity for stride in strides(found)] == ["walking"] * len(truth)
    assert phases(found)[:2] == ["unknown", "stance"]
    assert phases(found)[phases(found).index("swing") :] == [*["swing", "stance"] * len(truth), "rest"]


@pytest.mark.parametrize("name", ["healthy", "foot-drop", "shuffling"])
def test_every_contact_of_a_long_walk_is_decided_at_the_landing(name):
    simulated = walk(GAITS[name], 45, (Change(42, STOP),))
    found = [e for e in of_type(analyze(simulated.rows(SITE), SITE), Event) if e.event == "initial_contact"]
    expected_s = true(simulated.strides(SITE), "initial_contact_s")
    assert true(found, "time_s") == pytest.approx(expected_s, abs=0.06)
    assert true(found, "detected_at_s") == pytest.approx(expected_s, abs=0.03)


@pytest.mark.parametrize("stride_deg", [60, -60])
@pytest.mark.parametrize("ahead_m", [0.06, 0.2])
def test_a_turn_on_the_spot_is_stepped_in_either_direction(stride_deg, ahead_m):
    rows, swings_s = turning_on_the_spot(stride_deg, ahead_m, seed=1)
    assert times(analyze(rows, SITE), "toe_off") == pytest.approx(swings_s[:, 0], abs=0.12)


def test_strides_of_five_seconds_are_one_walk_and_rest_follows_their_rhythm():
    simulated = walk(Gait(speed_m_s=0.2, cadence_steps_min=24, swing_share=0.2), 45, (Change(28, STOP),))
    found, truth = analyze(simulated.rows(SITE), SITE), simulated.strides(SITE)
    assert times(found, "initial_contact") == pytest.approx(true(truth, "initial_contact_s"), abs=0.15)
    assert values(found, "stride_time_s")[2:] == pytest.approx([5] * (len(truth) - 2), abs=0.4)
    rests_s = [p.time_s for p in of_type(found, Phase) if p.phase == "rest" and p.time_s > truth[1].toe_off_s]
    assert len(rests_s) == 1
    assert rests_s[0] > truth[-1].initial_contact_s + 4


def test_a_stride_is_not_lost_when_the_signal_or_the_trial_ends_at_its_contact():
    rows, truth = walked("healthy")
    end_s = truth[3].initial_contact_s + 0.1
    for kept in (rows[:, 0] < end_s, (rows[:, 0] < end_s) | (rows[:, 0] > end_s + 1)):
        contacts_s = values(analyze(rows[kept], SITE), "initial_contact_s")
        assert contacts_s[:4] == pytest.approx(true(truth, "initial_contact_s")[:4], abs=0.05)


def test_the_refitting_script_finds_limits_that_work():
    rows, truth = walked("slow and stiff")
    trials = [
        Trial(Case("walk", "", rows, np.c_[true(truth, "toe_off_s"), true(truth, "initial_contact_s")]))
    ]
    deaf = START._replace(min_push_rad_s=9)
    assert loss(trials, fit(trials, generations=2)) < 0.2 * loss(trials, deaf)


def test_a_stride_has_times_and_a_turn_but_no_length():
    rows, truth = walked("turning")
    found = analyze(rows, SITE)
    first, second = strides(found)[:2]
    assert (first.start_s, first.stride_time_s) == (None, None)
    assert "first swing" in first.reason
    assert second.start_s == first.initial_contact_s
    assert second.stance_time_s == pytest.approx(second.toe_off_s - second.start_s)
    assert (second.quality, second.turning, second.stride_length_m) == (1, True, None)
    assert values(found, "turn_deg") == pytest.approx(true(truth, "turn_deg"), abs=8)
    assert not values(analyze(walked("healthy")[0], SITE), "turning").any()


def test_the_mounting_does_not_matter():
    rows = walked("foot-drop")[0]
    expected = analyze(rows, SITE)
    for basis in Rotation.random(3, random_state=0).as_matrix():
        found = analyze(np.c_[rows[:, 0], rows[:, 1:4] @ basis, rows[:, 4:] @ basis], SITE)
        assert of_type(found, Event) == of_type(expected, Event)


def test_a_poor_sensor_loses_no_step():
    poor = Sensor(gyr_bias_deg_s=3, acc_bias_m_s2=0.3, acc_noise_m_s2=0.1, loss=0.05, jitter=0.2)
    simulated = walk(Gait(speed_m_s=0.8), 16, (Change(12, STOP),), rate_hz=75, sensors={SITE: poor})
    found = analyze(simulated.rows(SITE), SITE)
    expected_s = true(simulated.strides(SITE), "initial_contact_s")
    assert times(found, "initial_contact") == pytest.approx(expected_s, abs=0.06)
    assert 0.8 < values(found, "quality").mean() < 1


@pytest.mark.parametrize(
    "movement",
    [
        pytest.param((0.2, 3, 0.3, -3), id="swaying"),
        pytest.param((0.35, 15, 1.0, -15), id="bending the knees"),
        pytest.param((0.2, 8, 1.0, -8, 0.08), id="raising a heel"),
        pytest.param((-0.35, 15, 0.8), id="sitting and swinging"),
        pytest.param((-0.25, 15, 1.2, 20), id="sitting and kicking"),
        pytest.param((-0.7, 12, 0.8), id="swinging from the hip"),
    ],
)
def test_what_is_no_step_gives_no_event_before_a_walk_or_after_one(movement):
    parts = [rocking(*movement), short_walk()] * 2
    rows = np.concatenate(parts)
    rows[:, 0] = np.arange(len(rows)) / 100
    toe_offs_s = times(analyze(rows, SITE), "toe_off")
    expected_s = times(analyze(short_walk(), SITE), "toe_off")
    assert len(expected_s) >= 3
    assert toe_offs_s == pytest.approx(np.r_[14 + expected_s, 35 + expected_s], abs=0.02)


def test_a_gap_gives_unknown_and_no_stride_across_it():
    rows, truth = walked("healthy")
    lost_s = truth[3].toe_off_s + 0.1
    found = analyze(rows[(rows[:, 0] < lost_s) | (rows[:, 0] > lost_s + 0.5)], SITE)
    unknown = [phase for phase in of_type(found, Phase) if phase.phase == "unknown"]
    assert [phase.time_s for phase in unknown] == pytest.approx([0, lost_s], abs=0.02)
    after = [stride for stride in strides(found) if stride.initial_contact_s > lost_s]
    assert after[0].start_s is None
    assert after[0].toe_off_s > lost_s + 0.5
    assert len(after) >= len(truth) - 5


def test_a_start_in_mid_walk_invents_nothing():
    rows, truth = walked("foot-drop")
    for first in range(300, 430, 10):
        toe_offs_s = times(analyze(rows[first:], SITE), "toe_off")
        assert np.abs(toe_offs_s[:, None] - true(truth, "toe_off_s")).min(axis=1).max() < 0.06
        assert toe_offs_s[0] < rows[first, 0] + 2.5


def test_neither_chunks_nor_a_restored_copy_change_a_message():
    rows = np.delete(walked("turning")[0], slice(700, 740), axis=0)
    engine, found = Engine(), []
    for k, chunk in enumerate(np.split(rows, np.random.default_rng(0).integers(1, 9, 300).cumsum())):
        engine = {60: copy.deepcopy, 120: lambda e: pickle.loads(pickle.dumps(e))}.get(k, lambda e: e)(engine)
        found += engine.process(Samples.of(SITE, chunk))
    kinds = Event | Phase | Stride
    assert of_type(found, kinds) == of_type(analyze(rows, SITE), kinds)


def test_a_trigger_is_on_for_each_swing():
    rows, truth = walked("foot-drop")
    engine = Engine(triggers=[TriggerRule(1, "right", "toe_off", "initial_contact")], sites=[SITE])
    triggers = of_type(engine.process(Samples.of(SITE, rows)), Trigger)
    assert [trigger.state for trigger in triggers] == ["on", "off"] * len(truth)
    edges_s = np.c_[true(truth, "toe_off_s"), true(truth, "initial_contact_s")].ravel()
    assert [trigger.time_s for trigger in triggers] == pytest.approx(edges_s + 0.03, abs=0.04)


@pytest.mark.parametrize("name", ["pp02_fixed_speed", "pp03_self_paced"])
def test_a_real_shank_agrees_with_its_foot(name):
    shank, foot = (
        analyze(
            np.loadtxt(
                shared(f"data/recordings/stroke_treadmill/{name}/{site}.csv"), delimiter=",", skiprows=1
            ),
            site,
        )
        for site in (SITE, "right_foot")
    )
    for event in ("toe_off", "initial_contact"):
        found_s, expected_s = (at[(at > 4.5) & (at < 55)] for at in (times(shank, event), times(foot, event)))
        assert found_s == pytest.approx(expected_s, abs=0.06)
