"""The lower back alone: on signals with a closed form, on the simulator, and on real walks."""

import copy
import csv
import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitlive.domain.strides import counts
from gaitlive.drivers.simulator import (
    RUNNING,
    STAIRS_DOWN,
    STAIRS_UP,
    Gait,
    Sensor,
    SimulatedSession,
    Walking,
)
from gaitlive.drivers.simulator.tug import FIT, FRAIL, SimulatedTug
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest, Walker
from gaitlive.online import Engine
from gaitlive.online.frames import KNOWN_AT, TIME, Resampler
from gaitlive.online.intake import Intake
from gaitlive.online.trunk import attitude, lengths
from gaitlive.online.trunk.bouts import DAMAGE, Bouts, Contact
from gaitlive.online.trunk.processor import TrunkProcessor
from gaitlive.online.trunk.steps import Step
from gaitlive.stream.messages import Bout, Event, Participant, Samples, Stride, Turn
from tests.online.walks import notices, of_type, strides, times, values
from tests.shared import shared

SITE, HEIGHT_M = "lower_back", 1.8
TIME_S = np.arange(0, 20, 0.01)
ASKEW = Rotation.from_rotvec([1.9, -0.7, 0.8])


def ramp(start_s, duration_s):
    return np.sin(np.pi / 2 * ((TIME_S - start_s) / duration_s).clip(0, 1)) ** 2


def sensed(acc=(0, 0, 0), yaw_deg=0, pitch_deg=0, mounting=ASKEW):
    """A sensor's rows, from the trunk's forward, left and upward acceleration, its heading and its lean."""
    *acc, yaw, pitch, _ = np.broadcast_arrays(*acc, yaw_deg, pitch_deg, TIME_S)
    lean = Rotation.from_rotvec(np.outer(pitch, [0, 1, 0]), degrees=True)
    rates = np.c_[0 * TIME_S, np.gradient(pitch, 0.01), np.gradient(yaw, 0.01)]
    vectors = (np.column_stack(acc) + np.array([0, 0, 9.81]), rates)
    return np.column_stack([TIME_S, *((mounting * lean.inv()).apply(v) for v in vectors)])


def walking(steps=20, step_s=0.55, bounce=2.0, braking=1.5, sway=0.8, start_s=3.0):
    """Acceleration whose pushes are at ``start_s`` and each step after it. The first leg is the left."""
    phase = (TIME_S - start_s) / step_s
    on = (phase > -0.75) * (2 * (steps - phase) - 0.5).clip(0, 1)
    return [
        -braking * np.sin(2 * np.pi * phase) * on,
        -sway * np.sin(np.pi * phase) * on,
        bounce * np.cos(2 * np.pi * phase) * on,
    ]


def frames_of(rows):
    return Resampler().process(Intake(SITE).process(rows)[0])


def run(rows, height_m=HEIGHT_M):
    processor = TrunkProcessor(SITE, Participant(height_m=height_m))
    return processor.process(frames_of(rows)) + processor.finish(rows[-1, 0])


def contacts(messages):
    return times(messages, "initial_contact")


def sides(messages):
    return "".join(event.side[0] for event in of_type(messages, Event))


def test_attitude_separates_lean_yaw_and_acceleration():
    pitch_deg, acc = 40 * ramp(4, 1.5), walking(start_s=9)
    found = attitude.Attitude().process(frames_of(sensed(acc, 90 * ramp(5, 2), pitch_deg)))
    middle = [0.5 * (a[1:] + a[:-1]) for a in acc]
    up = ASKEW.apply([-math.sin(math.radians(40)), 0, math.cos(math.radians(40))])
    assert found[800, attitude.UP : attitude.UP + 3] == pytest.approx(up, abs=0.005)
    assert found[:, attitude.VERTICAL_ACC] == pytest.approx(middle[2], abs=0.05)
    level = np.hypot(*found[:, attitude.LEVEL_ACC : attitude.LEVEL_ACC + 2].T)
    assert level == pytest.approx(np.hypot(*middle[:2]), abs=0.15)
    tilt_rad = 0.01 * np.hypot(*found[:, attitude.TILT_RATE : attitude.TILT_RATE + 2].sum(axis=0))
    assert np.degrees([tilt_rad, found[-1, attitude.HEADING]]) == pytest.approx([40, 90], abs=1)


@pytest.mark.parametrize(("step_s", "bounce"), [(0.38, 4.0), (0.55, 2.0), (1.0, 0.7)])
def test_a_walk_gives_each_contact_with_its_side_and_the_pendulum_s_length(step_s, bounce):
    output = run(sensed(walking(12, step_s, bounce)))
    lead_s = 3 + step_s * np.arange(12) - contacts(output)
    assert lead_s == pytest.approx(0.08 * step_s, abs=0.055)
    assert sides(output) == "lr" * 6
    lift_m = 2 * bounce * (step_s / (2 * math.pi)) ** 2
    step_m = lengths.GAIN * 2 * math.sqrt(2 * 0.53 * HEIGHT_M * lift_m - lift_m**2)
    for field, expected in {
        "stride_time_s": 2 * step_s,
        "cadence_steps_min": 60 / step_s,
        "stride_length_m": 2 * step_m,
        "speed_m_s": step_m / step_s,
        "quality": 1,
    }.items():
        assert values(output, field)[5:] == pytest.approx(expected, rel=0.03)
    assert np.mean(values(output, "step_length_m")[4:]) == pytest.approx(step_m, rel=0.03)
    assert [s.start_s for s in strides(output)] == [None, None, *contacts(output)[:-2]]
    assert not any(s.toe_off_s or s.turning or s.invalid for s in strides(output))
    (bout,) = of_type(output, Bout)
    assert (bout.start_s, bout.end_s, bout.steps) == (*contacts(output)[[0, -1]], 12)
    means = (bout.cadence_steps_min, bout.step_length_m, bout.speed_m_s)
    assert means == pytest.approx((60 / step_s, step_m, step_m / step_s), rel=0.02)
    assert bout.time_s - bout.end_s < 5
    assert max(e.detected_at_s - e.time_s for e in of_type(output, Event)[3:]) < 0.9


def test_stooping_in_mid_walk_does_not_end_the_bout():
    output = run(sensed(walking(), pitch_deg=35 * (ramp(7, 1) - ramp(10, 1))))
    assert sides(output) == "lr" * 10
    assert len(of_type(output, Bout)) == 1


def test_a_limp_s_lift_gains_no_ground():
    phase = np.linspace(0, 2 * np.pi, 110, endpoint=False)
    even = lengths.stride_length_m(np.cos(2 * phase), HEIGHT_M)
    limping = lengths.stride_length_m(np.cos(2 * phase) + np.sin(phase), HEIGHT_M)
    assert limping == pytest.approx(even / (1 + 4 * lengths.LIMP_WEIGHT))


@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_the_mounting_makes_no_difference(seed):
    first, second = (run(sensed(walking(), mounting=m)) for m in (ASKEW, Rotation.random(None, seed)))
    assert sides(second) == sides(first)
    assert values(second, "speed_m_s")[2:] == pytest.approx(values(first, "speed_m_s")[2:], rel=0.02)


def test_a_ripple_between_slow_steps_is_no_step():
    acc = walking(12, 1.0, 0.8)
    acc[2] += 0.45 * np.cos(4 * np.pi * TIME_S) * (abs(TIME_S - 11) < 3)
    assert sides(run(sensed(acc))) == "lr" * 6


def reported(contacts_s, sides, probability=0.6, certainty=0.99):
    """What the bouts make of these candidate steps."""
    bouts, before, output = Bouts(SITE, Participant(height_m=HEIGHT_M)), np.zeros((802, DAMAGE + 1)), []
    before[:, attitude.LEVEL_ACC] = np.sin(np.arange(802))
    for contact_s, side in zip(contacts_s, sides, strict=True):
        step = Step(contact_s, contact_s + 0.8, probability, certainty if side == "l" else 1 - certainty)
        output += bouts.add(Contact(step, before))
    return output + bouts.close(99)


def test_a_missed_step_gives_no_stride_of_three_steps():
    output = reported(np.delete(0.55 * np.arange(20), 9), "lr" * 4 + "l" + "lr" * 5)
    assert sides(output) == "lr" * 4 + "l" + "lr" * 5
    assert np.nanmax(values(output, "stride_time_s")) < 1.2
    assert sum("alternate" in stride.reason for stride in strides(output)) == 2


def test_a_stride_whose_side_is_in_doubt_is_invalid():
    assert [s.invalid for s in strides(reported(range(6), "lr" * 3, certainty=0.7))] == ["side uncertain"] * 6


@pytest.mark.parametrize(
    ("sides_", "probability", "steps"), [("lr", 0.6, 0), ("lrl", 0.6, 3), ("llll", 0.6, 0), ("lrlr", 0.35, 0)]
)
def test_a_bout_takes_three_clear_steps_in_turn(sides_, probability, steps):
    assert len(contacts(reported(range(len(sides_)), sides_, probability))) == steps


@pytest.mark.parametrize(
    ("step_s", "wait_s", "bouts", "whole"), [(0.5, 3, 1, 8), (2.5, 3, 1, 10), (0.5, 5, 2, 8)]
)
def test_a_pause_is_judged_by_the_person_s_own_rhythm(step_s, wait_s, bouts, whole):
    output = reported(np.cumsum([step_s] * 6 + [wait_s] + [step_s] * 5), "lr" * 6)
    assert (len(contacts(output)), len(of_type(output, Bout))) == (12, bouts)
    assert sum(stride.start_s is not None for stride in strides(output)) == whole


def test_an_assumed_height_is_said_once():
    rows = sensed(np.add(walking(6), walking(6, start_s=12)))
    output = run(rows, None)
    assert len(of_type(output, Bout)) == 2
    assert "1.70 m" in notices(output)["height_assumed"].text
    assert [m for m in output if m not in run(rows, 1.7)] == [notices(output)["height_assumed"]]


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(sensed(), id="standing"),
        pytest.param(sensed(walking(2)), id="two steps"),
        pytest.param(sensed(walking(sway=0)), id="bouncing on the spot"),
        pytest.param(sensed(walking(bounce=0)), id="swaying"),
        pytest.param(sensed((0, 0, 2 * np.sin(40 * TIME_S))), id="a jiggling leg"),
        pytest.param(
            sensed(walking(12, 1.2, sway=0), pitch_deg=20 * np.sin(5.2 * TIME_S)), id="rocking to rise"
        ),
    ],
)
def test_what_is_no_walk_gives_nothing(rows):
    assert run(rows) == []


@pytest.mark.parametrize("angle_deg", [180, -90])
def test_a_turn_has_its_sign_and_edges_and_marks_its_strides(angle_deg):
    pelvis_deg = 6 * np.sin(np.pi * TIME_S / 0.55)
    output = run(sensed(walking(), angle_deg * ramp(7, 2) + pelvis_deg))
    (turn,) = of_type(output, Turn)
    assert turn.angle_deg == pytest.approx(angle_deg, abs=6)
    assert (turn.start_s, turn.end_s) == pytest.approx((7, 9), abs=0.3)
    assert turn.time_s - 9 < (1 if angle_deg == 180 else 2.5)
    for stride in strides(output)[2:]:
        turned = np.diff(np.interp([stride.start_s, stride.initial_contact_s], TIME_S, ramp(7, 2)))[0]
        assert stride.turn_deg == pytest.approx(angle_deg * turned, abs=2)
        assert stride.turning == (abs(stride.turn_deg) > 20)


@pytest.mark.parametrize(
    ("second_s", "second_deg", "expected"), [(7.5, 80, [160]), (10, 80, [80, 80]), (6.5, -80, [80, -80])]
)
def test_a_hesitation_is_merged_but_not_a_pause_or_a_turn_back(second_s, second_deg, expected):
    rows = sensed(yaw_deg=80 * ramp(5, 1.2) + second_deg * ramp(second_s, 1.2) + 35 * ramp(15, 1))
    assert [turn.angle_deg for turn in run(rows)] == pytest.approx(expected, abs=5)


def test_the_end_closes_the_bout_and_the_turn_under_way():
    *_, bout, turn = run(sensed(walking(), 180 * ramp(9, 2))[:1001])
    assert (bout.time_s, bout.steps, turn.time_s) == (10, 12, 10)
    assert (turn.end_s, turn.angle_deg) == pytest.approx((10, 90), rel=0.03)


def test_nothing_spans_a_gap_and_a_loss_lowers_quality():
    rows = sensed(walking(28))
    output = run(rows[(abs(TIME_S - 9) > 0.3) & (abs(TIME_S - 14.2) > 0.05)])
    first, second = of_type(output, Bout)
    assert first.end_s < 8.7 < 9.3 < second.start_s
    assert not any(s.start_s and s.start_s < 9 < s.initial_contact_s for s in strides(output))
    assert [s.start_s < 14.2 < s.initial_contact_s for s in strides(output) if s.quality < 0.95] == [True] * 2


def test_a_sensor_put_back_the_other_way_round_is_learned_again():
    level = Rotation.identity()
    before, after = (sensed(walking(), mounting=m) for m in (level, Rotation.from_euler("z", np.pi)))
    assert sides(run(np.r_[before, after + 30 * np.eye(7)[0]])) == "lr" * 20


@pytest.fixture(scope="module")
def eventful():
    """Frames with a pause, turns, a gap and uneven samples, and all that they give."""
    rows = sensed(np.add(walking(9), walking(16, start_s=11)), 120 * ramp(5, 2) - 90 * ramp(14, 2))
    kept = (np.random.default_rng(0).random(len(rows)) > 0.2) & (abs(TIME_S - 15.3) > 0.2)
    frames = frames_of(rows[kept])
    whole = TrunkProcessor(SITE, Participant()).process(frames)
    assert [len(of_type(whole, kind)) for kind in (Bout, Turn)] == [1, 2]
    return frames, whole


@settings(max_examples=20)
@given(cuts=st.lists(st.floats(0, 1), max_size=20))
def test_chunks_and_copies_make_no_difference(eventful, cuts):
    frames, whole = eventful
    processor, output = TrunkProcessor(SITE, Participant()), []
    for start, end in pairwise([0, 0, *sorted(int(cut * len(frames)) for cut in cuts), len(frames)]):
        output += processor.process(frames[start:end])
        processor = pickle.loads(pickle.dumps(copy.deepcopy(processor)))
    assert output == whole


def test_each_message_comes_with_the_frame_that_it_names(eventful):
    frames, whole = eventful
    processor = TrunkProcessor(SITE, Participant())
    live = [(m, frame[KNOWN_AT]) for frame in frames for m in processor.process(frame[None])]
    assert live == [(message, message.known_at_s) for message in whole]


def test_memory_is_bounded_in_an_endless_walk_round_a_circle():
    frames = frames_of(sensed(walking(100, 0.5, start_s=-5), 30 * TIME_S))
    processor, sizes = TrunkProcessor(SITE, Participant()), []
    for _ in range(8):
        assert len(of_type(processor.process(frames), Stride)) > 30
        frames[:, [TIME, KNOWN_AT]] += 19.99
        frames[0, -1] = 0
        sizes.append(len(pickle.dumps(processor)))
    assert sizes[-1] < 1.02 * sizes[1]


@pytest.mark.parametrize("rate_hz", [50, 200])
def test_a_simulated_corridor_walk_is_found(rate_hz):
    test = SimulatedWalkTest(Walker(asymmetry=0.08), corridor_m=10, walk_s=24, rate_hz=rate_hz)
    output = run(test.rows(SITE), test.participant.height_m)
    for side, steps in test.steps.items():
        found = np.array([e.time_s for e in of_type(output, Event) if e.side == side])
        assert max(abs(found - step.contact_s).min() for step in steps[1:-1]) < 0.1
        assert len(found) <= len(steps) + 1
    edges_s = [(turn.start_s, turn.end_s) for turn in of_type(output, Turn)]
    assert np.array(edges_s) == pytest.approx(np.array(test.turns_s), abs=0.5)


@pytest.mark.parametrize("person", [FIT, FRAIL], ids=["fit", "frail"])
def test_rising_and_sitting_down_give_no_steps(person):
    tug = SimulatedTug(person, repetitions=1)
    (true,), output = tug.tests(), run(tug.rows())
    assert true.contacts_s[0] - 0.6 < contacts(output)[0] < true.contacts_s[1] + 0.1
    assert true.contacts_s[-2] - 0.1 < contacts(output)[-1] < true.contacts_s[-1] + 0.7
    assert len(of_type(output, Turn)) == 2


@pytest.mark.parametrize("name", ["mobilised/MS001_Test5_Trial1", "neura/S02_walk1"])
def test_real_contacts_and_sides_are_found(name):
    folder = shared(f"data/recordings/{name}")
    rows = np.loadtxt(folder / f"{SITE}.csv", delimiter=",", skiprows=1)
    events = of_type(run(rows), Event)
    reference = list(csv.DictReader((folder / "reference.csv").read_text().splitlines()))
    reference = [
        row for row in reference if float(row["initial_contact_s"]) < rows[-1, 0] - 0.9
    ]  # the look-ahead
    assert len(reference) > 8
    for row in reference:
        assert [e.side for e in events if abs(e.time_s - float(row["initial_contact_s"])) < 0.2] == [
            row["side"]
        ]


def session(gait, duration_s=20):
    return SimulatedSession([Walking(gait, duration_s)], sensors={SITE: Sensor()})


@pytest.mark.parametrize(("cadence", "speed_m_s"), [(40, 0.25), (54, 0.3), (150, 1.6)])
def test_the_cadence_is_right_at_any_pace(cadence, speed_m_s):
    output = run(session(Gait(speed_m_s=speed_m_s, cadence_steps_min=cadence), 30).rows(SITE))
    found = values(output, "cadence_steps_min")
    assert np.isfinite(found).sum() >= 0.35 * cadence
    assert np.nanmedian(found) == pytest.approx(cadence, rel=0.03)


@pytest.mark.parametrize(("gain", "offset", "bias"), [(1.07, 0, 0), (0.93, 0, 0), (1, 0.3, 0), (1, 0, 4)])
def test_an_uncalibrated_sensor_gives_the_same_steps(gain, offset, bias):
    rows = session(Gait(speed_m_s=0.7)).rows(SITE)[300:]
    cheap = rows * np.repeat([1, gain, 1], [1, 3, 3]) + np.repeat([0, offset, bias], [1, 3, 3])
    assert contacts(run(cheap)) == pytest.approx(contacts(run(rows)), abs=0.03)
    assert len(contacts(run(cheap))) > 20


@pytest.mark.parametrize(
    ("gait", "activity"),
    [(Gait(), "walking"), (STAIRS_UP, "stairs"), (STAIRS_DOWN, "stairs"), (RUNNING, "running")],
)
def test_only_level_walking_has_a_length(gait, activity):
    steady = strides(run(session(gait).rows(SITE)))[4:-3]
    assert {(s.activity, s.speed_m_s is not None) for s in steady} == {(activity, activity == "walking")}


def test_acceleration_in_g_gives_no_stride_that_counts():
    rows = sensed(walking(bounce=5)) * [1, 0.102, 0.102, 0.102, 1, 1, 1]
    output = Engine().process(Samples.of(SITE, rows))
    assert "acc_in_g" in notices(output)
    assert not any(map(counts, strides(output)))


def test_the_steps_just_before_a_gap_are_found():
    rows = sensed(walking(28))
    found = contacts(run(rows[abs(TIME_S - 9) > 0.3]))
    assert found[found < 9] == pytest.approx(contacts(run(rows))[:11], abs=0.04)


@pytest.mark.parametrize("name", ["s006p_hertest", "s016h_hertest", "s017p_test_aid"])
def test_the_slowest_real_walkers_get_their_cadence(name):
    folder = shared(f"data/recordings/felius_slow/{name}")
    output = run(np.loadtxt(folder / f"{SITE}.csv", delimiter=",", skiprows=1))
    contacts_s = np.sort(np.loadtxt(folder / "reference.csv", delimiter=",", skiprows=1, usecols=2))
    whole = [s for s in strides(output) if s.start_s and contacts_s[0] - 0.3 < s.start_s < contacts_s[-3]]
    first = [abs(contacts_s - stride.start_s).argmin() for stride in whole]
    assert len(whole) > 0.65 * len(contacts_s)
    true_s = contacts_s[np.add(first, 2)] - contacts_s[first]
    assert np.mean([stride.stride_time_s for stride in whole]) == pytest.approx(true_s.mean(), rel=0.02)


@pytest.mark.parametrize("pattern", ["felius_sway/*", "sisfall/*_D07", "sisfall/*_D11"])
def test_real_swaying_and_chair_rises_give_no_steps(pattern):
    files = sorted(shared("data/recordings").glob(f"{pattern}/{SITE}.csv"))
    assert files
    assert [f for f in files if len(contacts(run(np.genfromtxt(f, delimiter=",", skip_header=1))))] == []
