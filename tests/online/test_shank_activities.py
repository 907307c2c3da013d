"""What a shank makes of stairs, running, a bicycle and a chair."""

import csv
import json

import numpy as np
import pytest

from fitting.shank_cases import cheapened, fidgeting
from gaitlive.drivers.simulator import (
    RUNNING,
    STAIRS_DOWN,
    STAIRS_UP,
    Gait,
    Seated,
    SimulatedSession,
    Walking,
)
from gaitlive.online import Engine
from gaitlive.online.trigger_rules import TriggerRule
from gaitlive.stream.messages import Activity, End, Event, Phase, Samples, Stride, Trigger
from tests.online.walks import of_type, strides, times
from tests.shared import shared

SITE = "right_shank"
WALK = Walking(Gait(speed_m_s=1), 5)


def stimulated(rows, chunks=1):
    engine = Engine(triggers=[TriggerRule(1, "right", "toe_off", "initial_contact")], sites=[SITE])
    found = [m for chunk in np.array_split(rows, chunks) for m in engine.process(Samples.of(SITE, chunk))]
    return found + engine.process(End(rows[-1, 0]))


def is_on(messages, times_s):
    return np.searchsorted([trigger.time_s for trigger in of_type(messages, Trigger)], times_s) % 2 == 1


def mid_swings_s(session):
    return np.array([(true.toe_off_s + true.initial_contact_s) / 2 for true in session.strides(SITE)])


def news(messages):
    return [message for message in of_type(messages, Activity) if message.site == SITE]


def recording(name):
    folder = shared(f"data/recordings/{name}")
    with (folder / "reference.csv").open() as file:
        reference = [row for row in csv.DictReader(file) if row["side"] == "right"]
    rows = np.loadtxt(folder / f"{SITE}.csv", delimiter=",", skiprows=1)
    return stimulated(rows), reference, json.loads((folder / "truth.json").read_text())


@pytest.mark.parametrize("sensor", [np.asarray, cheapened], ids=["good", "cheap"])
@pytest.mark.parametrize("gait", [STAIRS_UP, STAIRS_DOWN, RUNNING], ids=["up", "down", "running"])
def test_every_swing_is_stimulated_and_its_stride_is_named(gait, sensor):
    session = SimulatedSession([WALK, Walking(gait, 8), WALK])
    found, truth = stimulated(sensor(session.rows(SITE))), session.strides(SITE)
    assert is_on(found, mid_swings_s(session)).all()
    assert [t.reason for t in of_type(found, Trigger)] == ["toe_off", "initial_contact"] * len(truth)
    wrong = [
        true.activity for true, s in zip(truth, strides(found), strict=True) if s.activity != true.activity
    ]
    assert wrong in ([], ["running"])  # A run's first stride begins with a walk's stance.


@pytest.mark.parametrize("cycles_min", [25, 50, 90])
def test_cycling_is_named_and_not_stimulated_and_the_first_step_after_it_is(cycles_min):
    session = SimulatedSession([WALK, Seated("cycling", 20, cycles_min), WALK])
    found, (start_s, end_s) = stimulated(session.rows(SITE)), session.spans_s[1]
    began, ended = news(found)
    assert (began.activity, ended.activity) == ("cycling", "other")
    assert began.time_s < start_s + 1.5 + 3 * 60 / cycles_min
    assert (began.since_s, ended.since_s) == pytest.approx((start_s, end_s), abs=2.5)
    two_turns_s = 0.75 + 2 * 60 / cycles_min  # from a standstill
    assert not is_on(found, np.arange(start_s + two_turns_s, end_s + 4, 0.01)).any()
    assert not [
        s
        for s in strides(found)
        if s.stride_time_s and s.activity == "walking" and began.time_s < s.toe_off_s < end_s
    ]
    assert is_on(found, mid_swings_s(session)).all()


def test_cycling_ends_after_a_long_pause_however_the_samples_are_chunked():
    session = SimulatedSession([Seated("cycling", 10), Seated("still", 10)])
    whole, chunked = (stimulated(session.rows(SITE), chunks) for chunks in (1, 400))
    assert [message.activity for message in news(whole)] == ["cycling", "other"]
    assert news(whole)[1].time_s == pytest.approx(session.spans_s[0][1] + 10, abs=1.5)
    assert news(chunked) == news(whole)
    assert of_type(chunked, Event | Phase | Stride) == of_type(whole, Event | Phase | Stride)


@pytest.mark.parametrize(
    "movement", ["knee_extension", "dangling", "heel_tap", "toe_tap", "slide", "rocking", "knee_lift"]
)
def test_a_seated_leg_is_never_stimulated_and_the_first_step_is(movement):
    session = SimulatedSession([Seated(movement, 8, 30), WALK, Seated(movement, 8, 70), WALK])
    found = stimulated(session.rows(SITE))
    assert times(found, "toe_off") == pytest.approx([t.toe_off_s for t in session.strides(SITE)], abs=0.06)
    assert is_on(found, mid_swings_s(session)).all()
    assert not news(found)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_leg_that_sways_and_twists_over_its_foot_is_not_stimulated(seed):
    assert not of_type(stimulated(fidgeting(0.15, seed)), Trigger)


def test_a_real_shuffle_is_found_at_its_contacts():
    found, reference, _ = recording("virtual_parkinson/sub07_off")
    expected_s = [float(row["initial_contact_s"]) for row in reference]
    assert times(found, "initial_contact") == pytest.approx(expected_s, abs=0.12)
    assert {stride.activity for stride in strides(found)} == {"walking"}


@pytest.mark.parametrize("name", ["p02_run1", "p06_stairs1"])
def test_real_stairs_and_running_are_stimulated_and_named(name):
    found, reference, truth = recording(f"hugadb/{name}")
    swings_s = np.array([float(row["mid_swing_s"]) for row in reference])
    assert is_on(found, swings_s[swings_s > 3]).mean() > 0.97
    right = [
        label.startswith(stride.activity)
        for start_s, end_s, label in truth["activities"]
        for stride in strides(found)
        if start_s + 1 < stride.initial_contact_s < end_s - 1
    ]
    assert np.mean(right) > 0.85


def test_real_cycling_with_pauses_is_named_and_not_stimulated():
    found, _, _ = recording("hugadb/p01_cycle2")
    assert news(found)[0].activity == "cycling"
    assert is_on(found, np.arange(0, 154, 0.01)).mean() < 0.005
