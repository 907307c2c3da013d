"""What takes both feet: the trial's statistics, and turns."""

import pytest

from gaitlive.drivers.simulator import Change, Gait
from gaitlive.online import Engine
from gaitlive.online.statistics import WalkStatistics
from gaitlive.stream.messages import End, Notice, Stride, Turn
from tests.online.walks import of_type, summary, walk


def stride(side, start_s, toe_off_s, contact_s, length_m, **fields):
    times = {"stride_time_s": contact_s - start_s, "swing_time_s": contact_s - toe_off_s}
    return Stride(
        f"{side}_foot",
        side,
        contact_s,
        toe_off_s,
        contact_s,
        start_s,
        stride_length_m=length_m,
        **times,
        **fields,
    )


def test_a_hand_computed_walk():
    statistics = WalkStatistics()
    for each in (
        stride("left", 0.0, 0.7, 1.0, 1.0),
        stride("right", 0.6, 1.1, 1.6, 1.4),
        stride("left", 1.0, 1.7, 2.0, 1.2),
        stride("right", 1.6, 2.1, 2.6, 1.6),
        stride("left", 2.0, 2.7, 3.0, 9.0, turning=True),
        stride("right", 2.6, 3.1, 3.6, 9.0, quality=0.2),
    ):
        statistics.add(each)
    found = statistics.summary()
    sd = 0.02**0.5
    assert found["left"]["stride_length_m"] == pytest.approx(
        {"n": 2, "mean": 1.1, "sd": sd, "cv_percent": 100 * sd / 1.1}
    )
    assert found["trial"]["stride_length_m"] == pytest.approx(
        {"n": 4, "mean": 1.3, "sd": sd, "cv_percent": 100 * sd / 1.3}
    )
    assert (found["trial"]["strides"], found["trial"]["cadence_steps_min"]) == pytest.approx((6, 120))
    assert found["trial"]["double_support_s"]["mean"] == pytest.approx(0.2)
    assert found["trial"]["double_support_share"]["mean"] == pytest.approx(0.2)
    assert [found[side]["step_time_s"]["mean"] for side in ("left", "right")] == pytest.approx([0.4, 0.6])
    assert found["asymmetry"]["swing_time_s"] == pytest.approx({"left_minus_right": -0.2, "percent": -50})
    assert found["asymmetry"]["speed_m_s"] is None


def run(simulated, *first):
    engine = Engine()
    return [m for message in (*first, *simulated.messages(1), End(20)) for m in engine.process(message)]


def test_a_simulated_walk_s_figures():
    found = summary(run(walk(Gait(speed_m_s=1.1, cadence_steps_min=100))), "statistics")
    assert found["trial"]["cadence_steps_min"] == pytest.approx(100, abs=1.5)
    assert found["trial"]["speed_m_s"]["mean"] == pytest.approx(1.1, abs=0.03)
    both = 2 * found["trial"]["stance_share"]["mean"] - 1
    assert found["trial"]["double_support_share"]["mean"] == pytest.approx(both, abs=0.01)
    assert abs(found["asymmetry"]["stance_time_s"]["percent"]) < 2


def test_without_a_common_clock_double_support_is_unknown():
    found = summary(run(walk(), Notice(0, None, "warning", "no_common_clock", "")), "statistics")["trial"]
    assert found["double_support_s"]["mean"] is found["step_time_s"]["mean"] is None
    assert found["stride_time_s"]["n"] > 25


def test_turns_are_found_with_their_direction():
    changes = [
        Change(at_s, Gait(speed_m_s=0.8, turn_deg_s=rate))
        for at_s, rate in ((4, 60), (7, 0), (12, -45), (14, 0))
    ]
    first, second = of_type(run(walk(Gait(speed_m_s=0.8), changes=tuple(changes))), Turn)
    assert (first.start_s, first.end_s, second.start_s, second.end_s) == pytest.approx(
        (4, 7, 12, 14), abs=1.3
    )
    assert (first.angle_deg, second.angle_deg) == pytest.approx((180, -90), abs=35)
