"""The Timed Up and Go on plain signals that owe nothing to the simulator, with some signs left out."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitlive.stream.messages import Notice, TugTest
from tests.online.tugs import found, run

RATE_HZ, START_S = 100, 3
MOUNTING = Rotation.from_euler("xyz", (70, -20, 130), degrees=True)
FORWARD_M_S2, SIDEWAYS_M_S2 = 1.5, 0.6  # as much against the bounce as in level walking, and not on stairs


def textbook(
    bows_deg=(30, 30), lifts_m=(0.4, 0.4), turns_deg=(180, -180), slowness=1, bounce_m_s2=1.5, rest_s=2
):
    """The rows, and when the test starts, begins and ends its first turn, and ends."""
    rise, out, turn, back, last_turn, sit, end = START_S + slowness * np.cumsum([0, 1.5, 3, 2, 3, 1.5, 1.5])
    time_s = np.arange(0, end + rest_s, 1 / RATE_HZ)

    def share(from_s, to_s):
        return ((time_s - from_s) / (to_s - from_s)).clip(0, 1)

    def rate(values):
        return np.gradient(values, time_s)

    rising, sitting = share(rise, out), share(sit, end)
    pitch_deg = np.dot(bows_deg, np.sin(np.pi * np.array([rising, sitting])) ** 2)
    yaw_deg = np.dot(turns_deg, np.sin(np.pi / 2 * np.array([share(turn, back), share(last_turn, sit)])) ** 2)
    height_m = np.dot(lifts_m, [u**3 * (10 - 15 * u + 6 * u**2) for u in (rising, 1 - sitting)])
    walking = share(out, out + 0.4) - share(sit - 0.4, sit)
    phase = 2 * np.pi * 1.8 / slowness**0.3 * (time_s - out)
    steps = [FORWARD_M_S2 * np.sin(phase + 1), SIDEWAYS_M_S2 * np.cos(phase / 2), bounce_m_s2 * np.cos(phase)]
    level_m_s2 = (walking * steps).T + np.outer(9.81 + rate(rate(height_m)), [0, 0, 1])
    level_deg_s = np.column_stack([0 * time_s, rate(pitch_deg), rate(yaw_deg)])
    into_sensor = MOUNTING * Rotation.from_rotvec(np.outer(-pitch_deg, [0, 1, 0]), degrees=True)
    signals = np.hstack([into_sensor.apply(level_m_s2), into_sensor.apply(level_deg_s)])
    signals += np.random.default_rng(0).normal(0, np.repeat([0.03, 0.3], 3), signals.shape)
    return np.column_stack([time_s, signals]), (rise, turn, back, end)


@pytest.mark.parametrize(
    ("options", "notices"),
    [
        ({}, []),
        ({"bows_deg": (0, 0)}, []),
        ({"lifts_m": (0, 0)}, ["tug_no_height"]),
        ({"lifts_m": (0, 0), "rest_s": 0.5}, ["tug_no_height"]),
        ({"lifts_m": (0, 0.4)}, ["tug_no_height"]),
        ({"lifts_m": (0.4, 0)}, ["tug_no_height"]),
        ({"slowness": 3, "bounce_m_s2": 0.4}, []),
    ],
    ids=["all", "no bows", "no height", "no height, cut close", "no rise", "no descent", "slow short steps"],
)
def test_two_signs_of_three_are_enough(options, notices):
    rows, true_s = textbook(**options)
    messages = run(rows)
    (test,) = [m for m in messages if isinstance(m, TugTest)]
    assert (test.start_s, test.turn_start_s, test.turn_end_s, test.end_s) == pytest.approx(true_s, abs=0.3)
    assert [m.code for m in messages if isinstance(m, Notice)] == notices
    assert None not in test.features.values()
    for axis, amplitude in (("Anterior-Posterior", FORWARD_M_S2), ("Medio-Lateral", SIDEWAYS_M_S2)):
        rms = test.features[f"Root Mean Square of the {axis} Acceleration during the Walk Phase [m/s^2]"]
        assert rms == pytest.approx(amplitude / 2**0.5, rel=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"bows_deg": (0, 0)},
        {"bows_deg": (30, 0)},
        {"bows_deg": (0, 30)},
        {"bows_deg": (10, 10)},
        {"turns_deg": (180, 0)},
        {"turns_deg": (0, 0)},
    ],
    ids=["a walk", "a stoop first", "a stoop last", "nods", "no last turn", "no turns"],
)
def test_without_height_less_than_the_whole_course_gives_nothing(options):
    assert run(textbook(lifts_m=(0, 0), **options)[0]) == []


def test_a_bow_at_the_chair_does_not_end_a_test_that_goes_on():
    bowing = textbook(lifts_m=(0.4, 0), rest_s=4)[0]
    rows, (_, _, _, end_s) = textbook(turns_deg=(0, 0))
    sitting = rows[rows[:, 0] >= end_s - 1.5]
    sitting[:, 0] += bowing[-1, 0] + 1 / RATE_HZ - sitting[0, 0]
    (test,) = found(np.vstack([bowing, sitting]))
    assert (test.reason, test.end_s) == ("", pytest.approx(bowing[-1, 0] + 1.5, abs=0.3))


@pytest.mark.parametrize("slowness", [2.3, 3])
def test_steps_that_belie_the_walk_bring_a_warning_and_no_speed(slowness):
    notice, test = run(textbook(slowness=slowness, bounce_m_s2=1.7)[0])[-3:-1]
    assert (notice.code, test.walk_m, test.features["Gait Speed [m/s]"]) == ("tug_walk_length", None, None)
    assert "gaitlive analyze" in notice.text


def test_a_test_of_bows_does_not_depend_on_the_steps():
    rows = textbook(lifts_m=(0, 0))[0]
    assert run(rows, step_s=0.13) == run(rows) != []
