import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from gaitlive.drivers.simulator import (
    RUNNING,
    STAIRS_DOWN,
    STAIRS_UP,
    Gait,
    Seated,
    Sensor,
    SimulatedSession,
    Walking,
)
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest
from gaitlive.stream.errors import InputError

IDEAL = Sensor(mounting_deg=(0, 0, 0), acc_noise_m_s2=0, gyr_noise_deg_s=0, acc_bias_m_s2=0, gyr_bias_deg_s=0)
SITES = ["right_foot", "right_shank", "lower_back"]
MOVEMENTS = ["cycling", "knee_extension", "dangling", "heel_tap", "toe_tap", "slide", "knee_lift"]


def navigated(rows):
    """The place and velocity that follow from the samples of a sensor that starts at rest."""
    turns = Rotation.from_rotvec(np.radians(rows[1:, 4:] + rows[:-1, 4:]) / 2 * np.diff(rows[:, :1], axis=0))
    attitudes = [Rotation.align_vectors([0, 0, 1], rows[0, 1:4])[0].as_matrix()]
    for turn in turns.as_matrix():
        attitudes.append(attitudes[-1] @ turn)
    acc = np.einsum("kij,kj->ki", attitudes, rows[:, 1:4]) - [0, 0, 9.81]
    velocity = cumulative_trapezoid(acc, rows[:, 0], axis=0, initial=0)
    return cumulative_trapezoid(velocity, rows[:, 0], axis=0, initial=0), velocity


def ideal(*parts, rate_hz=2000):
    return SimulatedSession(parts, rate_hz=rate_hz, sensors=dict.fromkeys(SITES, IDEAL))


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("gait", [STAIRS_UP, STAIRS_DOWN, RUNNING], ids=["up", "down", "running"])
def test_the_samples_carry_every_site_as_far_and_as_high_as_the_truth(gait, site):
    session = ideal(Walking(Gait(), 2), Walking(gait, 3), Walking(Gait(), 2))
    truth = session.strides("right_foot")
    assert {stride.activity for stride in truth} == {"walking", "stairs" if gait.rise_m else "running"}
    rise_m = sum(stride.rise_m for stride in truth)
    assert rise_m == pytest.approx(gait.rise_m * gait.cadence_steps_min / 20, abs=0.2)
    place, velocity = navigated(session.rows(site))
    assert place[-1, 2] == pytest.approx(rise_m, abs=0.08)
    assert place[-1, 0] == pytest.approx(sum(stride.stride_length_m for stride in truth), abs=0.25)
    assert velocity[-1] == pytest.approx(0, abs=0.1)


def test_a_runner_has_both_feet_in_the_air():
    session = ideal(Walking(RUNNING, 4))
    left, right = session.strides("left_foot")[2], session.strides("right_foot")[2]
    assert right.toe_off_s < left.initial_contact_s - 0.05 < right.initial_contact_s


@pytest.mark.parametrize("movement", MOVEMENTS)
def test_a_seated_leg_moves_and_comes_back_to_where_it_stood(movement):
    session = ideal(Seated(movement, 5), rate_hz=500)
    place, velocity = navigated(session.rows("right_foot"))
    assert np.ptp(place, axis=0).max() > 0.04
    assert np.r_[place[-1], velocity[-1]] == pytest.approx(0, abs=0.01)
    place, velocity = navigated(session.rows("right_shank"))
    assert np.r_[place[-1], velocity[-1]] == pytest.approx(0, abs=0.01)
    assert session.strides("right_foot") == []


def test_the_parts_join_in_standing():
    session = ideal(Walking(Gait(), 3), Seated("cycling", 4), Walking(Gait(), 3), rate_hz=100)
    (_, walked_s), (pedals_s, pedalled_s), (walks_s, _) = session.spans_s
    assert walked_s < pedals_s < pedalled_s < walks_s < session.strides("left_foot")[-3].toe_off_s + 1
    for site in SITES:
        rows = session.rows(site)
        for joint_s in (pedals_s - 2.5, pedalled_s + 2.5):
            near = rows[np.abs(rows[:, 0] - joint_s) < 0.3, 1:]
            assert np.ptp(near, axis=0).max() < 0.5


def test_a_shank_stands_still_after_the_walk_test():
    rows = SimulatedWalkTest(walk_s=4, sensors={"left_shank": IDEAL}).rows()
    assert rows[-1, 1:] == pytest.approx([0, 0, 9.81, 0, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    "make",
    [
        lambda: SimulatedSession([]),
        lambda: Seated("rowing", 5),
        lambda: Walking(Gait(speed_m_s=0), 5),
        lambda: Gait(rise_m=0.5),
    ],
)
def test_an_impossible_session_is_refused(make):
    with pytest.raises(InputError):
        make()
