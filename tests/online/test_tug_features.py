"""The features of the Timed Up and Go: closed forms, the simulator's truth, and agreement across rates."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from gaitlive.domain.tug_features import TUG_FEATURES
from gaitlive.drivers.simulator import Sensor
from gaitlive.drivers.simulator.tug import FIT, FRAIL
from gaitlive.online.tug import measures
from tests.online.tugs import found, simulated
from tests.shared import shared

STEADY = replace(FIT, variability=0)


def features(person, walk_m=3, **options):
    return found(simulated(person, walk_m=walk_m, **options)[0], walk_m=walk_m)[0].features


def test_the_names_are_the_appendixs_in_its_order():
    text = shared("papers/fall-risk-ifra-maccio.txt").read_text(encoding="utf-8")
    table = text.partition("\nInstrumented TUG Features\n")[2].partition("A.2 List of clinical")[0]
    assert " ".join(table.split()) == " ".join(TUG_FEATURES)


@pytest.mark.parametrize("person", [FIT, FRAIL], ids=["fit", "frail"])
def test_a_test_gives_all_100(person):
    values = features(person)
    assert (tuple(values), len(values)) == (TUG_FEATURES, 100)
    assert all(type(value) is float and math.isfinite(value) for value in values.values())


@pytest.mark.parametrize(("duration_s", "angle_deg"), [(2, 180), (5, 90)])
def test_the_smoothest_turn_scores_the_root_of_360(duration_s, angle_deg):
    x = np.linspace(0, 1, 100 * duration_s + 1)
    rate_deg_s = angle_deg / duration_s * 30 * x**2 * (1 - x) ** 2
    assert measures.angular_jerk_score(rate_deg_s, angle_deg) == pytest.approx(math.sqrt(360), rel=0.03)


def test_a_sine_over_one_step_has_a_jerk_score_of_pi_a_t_squared():
    acc = 1.7 * np.sin(np.linspace(0, 2 * np.pi, 59))
    assert measures.jerk_score_m(acc) == pytest.approx(math.pi * 1.7 * 0.58**2, rel=0.002)
    assert measures.jerk_ratio_db(acc / 10, acc) == pytest.approx(-10)


def test_the_phase_is_the_slower_steps_share_whichever_foot_begins():
    steps = np.array([40, 60, 45, 55, 50])
    assert measures.phases_deg(steps).tolist() == [216, 198]
    assert measures.phases_deg(steps[1:]).tolist() == pytest.approx([360 * 60 / 105, 360 * 55 / 105])
    sd = 18 / math.sqrt(2)
    cv = 100 * sd / 207
    assert measures.coordination(np.array([216.0, 198.0])) == pytest.approx((27, sd, 207, sd, cv, cv + 15))


def test_push_off_is_force_times_speed():
    assert measures.push_off_w_kg(np.repeat([2.0, -2.0], 40)) == pytest.approx((9.81 + 2) * 0.8, rel=0.001)


def test_plain_features_are_what_the_simulated_person_did():
    person = replace(STEADY, asymmetry=0.06, turn_s=2.4, turns_deg=(180, -140))
    values, (true,) = features(person, walk_m=10), simulated(person, walk_m=10)[1]
    turning = sum(true.turn_start_s < contact_s < true.turn_end_s for contact_s in true.contacts_s)
    straight_s = 0.9 * 10 / 0.7 * 60 / 114
    for name, expected, tolerance in (
        ("Cadence [steps/min]", 114, 0.01),
        ("Mean Step Length [m]", 0.7, 0.15),
        ("Mean Phase [°]", 180 * 1.06, 0.03),
        ("Turning Angle 180° Turn [°]", 180, 0.06),
        ("Turning Angle of the Turn-to-Sit Phase [°]", 140, 0.06),
        ("Mean Angular Velocity of the 180° Turn [°/s]", 180 / 2.4, 0.1),
        ("Number of Steps in the 180° Turn", turning, 0.26),
        ("Walk/Turn Ratio Return", straight_s / 2.4, 0.12),
        ("Walk/Turn Ratio Overall", 2 * straight_s / 2.4 + 1, 0.12),
        (
            "Root Mean Square of the Angular Velocity about Vertical Axis during the Walk Phase [°/s]",
            21.1,
            0.1,
        ),
        ("Stride Regularity in the Vertical Direction [%]", 100, 0.1),
    ):
        assert values[name] == pytest.approx(expected, rel=tolerance), name


def test_forward_and_sideways_are_told_apart_in_any_mounting():
    during = "during the Sit-to-Walk Transition [°/s]"
    for seed in range(3):
        values = features(STEADY, seed=seed)
        pitch, roll = (
            values[f"Range of the Angular Velocity about {axis} Axis {during}"]
            for axis in ("Medio-Lateral", "Anterior-Posterior")
        )
        assert pitch == pytest.approx(35 * np.pi / 2 / 1.3 * (1 / 0.45 + 1 / 0.55), rel=0.1)
        assert roll < pitch / 5
        assert values["Step Regularity in the Medio-Lateral Direction [%]"] > 50


def test_features_agree_across_rates_and_mountings():
    slow, usual, fast = (
        features(
            replace(FRAIL, variability=0.03),
            rate_hz=rate_hz,
            sensor=Sensor(mounting_deg=mounting_deg, acc_noise_m_s2=0, gyr_noise_deg_s=0, acc_bias_m_s2=0),
        )
        for rate_hz, mounting_deg in ((75, (0, 0, 0)), (100, (40, 170, -75)), (500, (90, 90, 0)))
    )
    for name in TUG_FEATURES:
        tolerance = {"abs": 0.05} if "Jerk Ratio" in name else {"rel": 0.03}  # It is in dB.
        assert [slow[name], usual[name]] == pytest.approx([fast[name]] * 2, **tolerance), name
