"""What sets the fall risk, and what may not."""

import pytest
from msgspec.structs import replace

from gaitlive.models import Assessor
from gaitlive.stream.entries import FALL_DISMISSED
from gaitlive.stream.messages import End, Entry, Incident, Notice, Participant, Summary
from tests.models.strides import assess, flags, levels, summary, walk
from tests.models.test_ifra import tug

SLOW = {"speed_m_s": 0.4, "stride_length_m": 0.6, "stride_time_s": 1.5}


def fall(at_s):
    return Incident(at_s + 2, "lower_back", "fall", at_s)


def final(output, key):
    return [m.content for m in output if isinstance(m, Summary) and m.key == key][-1]


def test_after_a_fall_no_walk_test_or_pause_lowers_the_risk():
    output = assess([*walk(10), fall(11), *walk(30, start_s=20), tug(70, "low")], end_s=200)
    assert levels(output, "fall_risk") == ["low", "high"]
    assert (final(output, "fall_risk")["set_by"], final(output, "fall_risk")["final"]["time_s"]) == (
        "fall",
        13,
    )


def test_only_dismissing_every_fall_brings_the_screen_back():
    dismissals = [Entry(40.5, FALL_DISMISSED, 30.0), Entry(45.5, FALL_DISMISSED, 11.3)]
    output = assess([*walk(50), fall(11), fall(30), *dismissals])
    assert levels(output, "fall_risk") == ["low", "high", "low"]
    assert flags(output, "fall_risk")[-1].time_s == 45.5
    assert final(output, "fall_risk")["worst"]["level"] == "low"
    assert [each["dismissed"] for each in final(output, "falls")] == [True, True]


def test_a_fall_can_be_dismissed_beforehand_as_a_setup_file_does():
    assert levels(assess([Entry(0, FALL_DISMISSED, 11.0), *walk(20), fall(11)]), "fall_risk") == ["low"]


@pytest.mark.parametrize(("activity", "level"), [(None, "high"), ("tug", "high"), ("walking", "low")])
def test_a_test_sets_the_flag_unless_another_activity_was_chosen(activity, level):
    assessor = Assessor(Participant(), sites=("left_foot", "lower_back"), activity=activity)
    output = [out for message in [*walk(10), tug(12, "high"), End(13)] for out in assessor.process(message)]
    assert flags(output, "fall_risk")[-1].level == final(output, "fall_risk")["final"]["level"] == level
    assert len(final(output, "tug")) == 1


def test_slow_steps_on_a_landing_do_not_open_the_flag_but_a_slow_walk_after_the_stairs_does():
    flights = [
        *walk(9, activity="stairs"),
        *walk(7, start_s=9, **SLOW),
        *walk(9, start_s=16, activity="stairs"),
    ]
    assert levels(assess(flights), "fall_risk") == []
    assert levels(assess([*flights, *walk(12, start_s=25, **SLOW)]), "fall_risk") == ["high"]


def test_flags_outlast_the_slowest_strides_and_a_turn_between_them():
    slowest = walk(
        12, speed_m_s=0.1, stride_length_m=0.6, stride_time_s=6.0, turning=[k in (7, 8) for k in range(12)]
    )
    output = assess([replace(each, detected_at_s=6 * each.detected_at_s) for each in slowest], end_s=100)
    assert levels(output, "fall_risk") == ["high", "unknown"]
    assert [flags(output, name)[-1].time_s for name in ("fall_risk", "foot_clearance")] == [72 + 24] * 2


def test_what_rested_on_a_faulty_sensor_is_withdrawn():
    named = Notice(10.7, "left_foot", "error", "gyr_scale", "")
    output = assess([*walk(10, **SLOW), *walk(10, "right"), named])
    for record in (summary(output, "fall_risk"), summary(output, "foot_elevation")["left"]):
        assert (record["worst"], record["last_known"]) == (None, None)
        assert "sensor fault" in record["final"]["reason"]
    assert summary(output, "foot_elevation")["left"]["majority"] == "unknown"
    assert summary(output, "foot_elevation")["right"]["final"]["level"] == "unimpaired"


def test_a_few_of_the_slowest_steps_between_turns_are_a_walk_to_the_lower_back():
    turning = [k % 6 == 5 for k in range(12)]
    steps = walk(12, speed_m_s=0.1, stride_length_m=0.4, stride_time_s=4.0, turning=turning)
    output = assess(
        [replace(each, site="lower_back", detected_at_s=2 * each.detected_at_s) for each in steps]
    )
    assert levels(output, "fall_risk") == ["high"]
