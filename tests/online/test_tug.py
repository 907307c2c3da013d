"""Finding the Timed Up and Go and its phases, against the simulator's truth."""

import math
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from gaitlive.drivers.simulator import Sensor
from gaitlive.drivers.simulator.tug import FIT, FRAIL, SimulatedTug
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest
from gaitlive.online.tug.attempt import PHASES, STAGES
from gaitlive.online.tug.settings import TugSettings
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice, Stage
from tests.online.tugs import found, run, simulated

POOR = Sensor(acc_bias_m_s2=0.3, gyr_bias_deg_s=2.5, acc_noise_m_s2=0.08, loss=0.1, jitter=0.3)
SPRINTER = replace(FIT, rise_s=0.85, step_m=0.8, cadence_steps_min=140, turn_s=1.2, last_turn_s=1, sit_s=1)
SLOWEST = replace(
    FRAIL, rise_s=4.5, steadying_s=4, step_m=0.25, cadence_steps_min=70, asymmetry=0.2, sit_s=4.5
)

CASES = {
    "fit": (FIT, {}),
    "frail": (FRAIL, {}),
    "very fast": (SPRINTER, {}),
    "very slow, with a limp": (SLOWEST, {}),
    "hesitant turns": (replace(FRAIL, turn_s=8, hesitation_s=4, last_turn_s=6), {}),
    "five tries": (replace(FRAIL, failed_tries=4), {}),
    "tries that get half-way up": (replace(FRAIL, failed_tries=2, try_lift=0.5), {}),
    "a high chair": (replace(FIT, lift_m=0.2, lean_deg=18), {}),
    "short turns to the right": (replace(FIT, turns_deg=(-165, -120)), {}),
    "fit, loose": (FIT, {"looseness": 1}),
    "frail, loose": (FRAIL, {"looseness": 1}),
    "fit, on the sternum": (FIT, {"site": "sternum"}),
    "frail, loose on the sternum": (FRAIL, {"site": "sternum", "looseness": 0.5}),
    "fit, 10 m": (FIT, {"walk_m": 10}),
    "frail, 7 m": (FRAIL, {"walk_m": 7}),
    "fit, a poor sensor": (FIT, {"sensor": POOR, "rate_hz": 60}),
    "frail, a poor sensor": (FRAIL, {"sensor": POOR, "rate_hz": 60}),
    "no rest between": (FIT, {"rest_s": 0.8}),
}


@pytest.mark.parametrize("case", CASES)
def test_boundaries_are_within_0_3_s_and_known_within_a_second(case):
    person, options = CASES[case]
    source = SimulatedTug(person, repetitions=2, seed=list(CASES).index(case), **options)  # in any mounting
    walk_m = options.get("walk_m", 3)
    tests = found(source.rows(), site=source.sites[0], walk_m=walk_m, height_m=person.height_m)
    assert [test.reason for test in tests] == ["", ""]
    for test, true in zip(tests, source.tests(), strict=True):
        edges_s = [true.start_s, true.walk_start_s, true.turn_start_s, true.turn_end_s]
        edges_s += [true.last_turn_start_s, true.end_s]
        assert tuple(test.phases_s) == PHASES
        within_s = 0.4 if person is SLOWEST else 0.3  # A turn's edges are blurred over one stride.
        found_s = np.ravel(list(test.phases_s.values()))
        assert found_s == pytest.approx(np.repeat(edges_s, 2)[1:-1], abs=within_s)
        assert (test.start_s, test.end_s) == pytest.approx((true.start_s, true.end_s), abs=0.3)
        assert (test.turn_start_s, test.turn_end_s) == test.phases_s["turn"]
        assert test.end_s < test.time_s < true.end_s + 1
        assert test.features["Total Number of Steps"] == pytest.approx(len(true.contacts_s), abs=2)
        straight_s = edges_s[2] - edges_s[1] + edges_s[4] - edges_s[3]
        straight_m = 0.9 * 2 * walk_m  # The simulator covers the rest in turning and in the transfers.
        assert test.features["Gait Speed [m/s]"] == pytest.approx(straight_m / straight_s, rel=0.1)


def test_the_stages_are_told_as_they_come():
    rows, (true,) = simulated(FRAIL)
    stages = [m for m in run(rows) if isinstance(m, Stage)]
    assert [m.stage for m in stages] == [*STAGES, ""]
    assert stages[0].since_s == pytest.approx(true.start_s, abs=0.3)
    assert true.turn_start_s < stages[2].time_s < stages[3].time_s < true.turn_end_s
    assert true.last_turn_start_s < stages[4].time_s < true.end_s


def test_a_recording_that_starts_and_stops_with_the_test():
    rows, (true,) = simulated(FIT)
    (test,) = found(rows[(rows[:, 0] > true.start_s - 0.3) & (rows[:, 0] < true.end_s)])
    assert test.reason == ""
    assert (test.start_s, test.end_s) == pytest.approx((true.start_s, true.end_s), abs=0.3)


@pytest.mark.parametrize("missing_s", [0.6, 1, 2, 6, 18])
def test_a_test_cut_short_is_not_scored(missing_s):
    rows, (true,) = simulated(FRAIL)
    (test,) = found(rows[rows[:, 0] < true.end_s - missing_s])
    assert (test.features, test.turn_start_s) == ({}, None)
    assert "Record until they have sat" in test.reason


def test_a_gap_spoils_only_its_own_test():
    rows, (first, second) = simulated(FIT, repetitions=2)
    spoilt, whole = found(rows[abs(rows[:, 0] - first.turn_start_s) > 0.15])
    assert "broke off" in spoilt.reason
    assert spoilt.time_s < first.turn_start_s + 1
    assert (whole.reason, whole.start_s) == ("", pytest.approx(second.start_s, abs=0.3))


def test_a_clipped_gyroscope_or_heavy_loss_is_not_scored():
    rows = simulated(FIT, sensor=Sensor(mounting_deg=(0, 0, 0)))[0]
    clipped = np.column_stack([rows[:, :4], rows[:, 4:].clip(-110, 110)])
    assert "past its range" in found(clipped)[0].reason
    assert "samples were lost" in found(rows[(np.arange(len(rows)) % 12 < 6) | (rows[:, 0] < 2)])[0].reason


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"turns_deg": (0, 180)}, "without having turned round"),
        ({"turns_deg": (90, 0)}, "without having turned round"),
        ({"hesitation_s": 20}, "stood still for over 15 s"),
    ],
)
def test_another_course_is_not_scored(changes, cause):
    (test,) = found(simulated(replace(FIT, **changes))[0])
    assert cause in test.reason
    assert "Repeat the test" in test.reason


def test_a_walk_with_turns_and_no_chair_is_no_test():
    assert run(SimulatedWalkTest(corridor_m=5, walk_s=40).rows("lower_back")) == []
    rows, (true,) = simulated(FIT)
    assert run(rows[rows[:, 0] > true.walk_start_s]) == []


def test_walking_on_to_a_chair_after_a_bump_in_the_path_is_no_test():
    rows, (true,) = simulated(replace(FIT, lean_deg=12), sensor=Sensor(mounting_deg=(0, 0, 0)))
    walk = rows[(rows[:, 0] > true.walk_start_s + 0.5) & (rows[:, 0] < true.turn_start_s)]
    joined = np.vstack([walk, walk, rows[rows[:, 0] > true.start_s - 0.4]])
    joined[:, 0] = 0.01 * np.arange(len(joined))
    assert found(rows)[0].reason == ""
    assert found(joined) == []


def test_speed_is_withheld_if_the_steps_belie_the_walk_that_is_set():
    messages = run(simulated(FIT, walk_m=10)[0], walk_m=3)
    (notice,), test = [m for m in messages if isinstance(m, Notice)], messages[-2]
    assert "walk_m" in notice.text
    assert [name for name, value in test.features.items() if value is None] == ["Gait Speed [m/s]"]


def test_messages_do_not_depend_on_the_steps():
    rows = simulated(FIT, repetitions=2)[0]
    rows = rows[abs(rows[:, 0] - 6) > 0.4]
    assert run(rows, step_s=0.07) == run(rows)


@pytest.mark.parametrize("walk_m", [2.9, 11, math.nan])
def test_an_impossible_walk_is_refused(walk_m):
    with pytest.raises(InputError, match="walk_m"):
        TugSettings(walk_m=walk_m)


def test_warming_up_for_the_sternum_loads_the_kernels_of_the_lower_back_that_the_test_uses():
    script = (
        "from gaitlive.online import Engine; from gaitlive.online.trunk import activity, network; "
        "Engine.warm_up(['sternum']); "
        "print(len(network._infer.signatures), len(activity.stride_signs.signatures))"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split() == ["1", "1"]
