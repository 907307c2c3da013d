"""What takes several sensors: the trial's statistics, and turns."""

import pytest
from msgspec.structs import replace

from gaitlive.drivers.simulator import Change, Gait
from gaitlive.online import Engine
from gaitlive.online.stages import Stretch
from gaitlive.online.statistics import TrialStatistics
from gaitlive.stream.messages import End, Notice, Stride, Turn
from tests.online.walks import of_type, summary, walk


def stride(side, start_s, toe_off_s, contact_s, length_m, kind="foot", **fields):
    times = {"stride_time_s": contact_s - start_s, "swing_time_s": contact_s - toe_off_s}
    return Stride(
        kind if kind == "lower_back" else f"{side}_{kind}",
        side,
        contact_s,
        None if kind == "lower_back" else toe_off_s,
        contact_s,
        start_s,
        stride_length_m=length_m,
        **times,
        **fields,
    )


def statistics_of(*strides):
    in_order = sorted(strides, key=lambda message: message.known_at_s)
    statistics = TrialStatistics({message.site for message in strides if message.site})
    return statistics.follow(Stretch(99.0, {}, in_order, ended=True))[0].content


def steady(kind, count, length_m, sides=("left", "right")):
    starts = {"left": 0.0, "right": 0.5}
    return [
        stride(side, n + starts[side], n + starts[side] + 0.6, n + starts[side] + 1, length_m, kind)
        for n in range(count)
        for side in sides
    ]


def test_each_figure_comes_from_the_best_sensor_and_no_stride_counts_twice():
    found = statistics_of(
        *steady("shank", 10, None), *steady("lower_back", 10, 1.2), *steady("foot", 9, 1.3, ["left"])
    )
    assert found["trial"]["strides"] == found["trial"]["stride_time_s"]["n"] == 19
    assert [found[side]["stride_length_m"]["from"] for side in ("left", "right")] == ["foot", "lower_back"]
    assert found["right"]["swing_time_s"]["from"] == "shank"
    assert found["asymmetry"]["stride_length_m"]["left_minus_right"] == 0


def test_a_sensor_that_died_early_yields_and_invalid_strides_are_left_out():
    crossed = stride("left", 10.0, 10.6, 11.0, 9.0, "belt", invalid="cross-over")
    length = statistics_of(*steady("foot", 2, 1.3), *steady("belt", 10, 1.2), crossed)["trial"][
        "stride_length_m"
    ]
    assert (length["from"], length["n"], length["mean"]) == (
        "belt+foot",
        16,
        pytest.approx((4 * 1.3 + 12 * 1.2) / 16),
    )


def test_a_foot_whose_swings_could_not_be_timed_gives_no_double_support_or_swing_asymmetry():
    lossy = [replace(each, swing_time_s=None) for each in steady("foot", 10, 1.3, ["left"])]
    found = statistics_of(*lossy, *steady("foot", 10, 1.3, ["right"]))
    assert (found["trial"]["double_support_s"]["n"], found["asymmetry"]["swing_time_s"]) == (0, None)
    assert found["trial"]["stride_time_s"]["n"] == 20


def test_a_hand_computed_walk():
    found = statistics_of(
        stride("left", 0.0, 0.7, 1.0, 1.0),
        stride("right", 0.6, 1.1, 1.6, 1.4),
        stride("left", 1.0, 1.7, 2.0, 1.2),
        stride("right", 1.6, 2.1, 2.6, 1.6),
        stride("left", 2.0, 2.7, 3.0, 9.0, turning=True),
        stride("right", 2.6, 3.1, 3.6, 9.0, quality=0.2),
    )
    sd = 0.02**0.5
    assert found["left"]["stride_length_m"] == pytest.approx(
        {"n": 2, "mean": 1.1, "sd": sd, "cv_percent": 100 * sd / 1.1, "from": "foot"}
    )
    assert found["trial"]["stride_length_m"] == pytest.approx(
        {"n": 4, "mean": 1.3, "sd": sd, "cv_percent": 100 * sd / 1.3, "from": "foot"}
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
