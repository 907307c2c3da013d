import pytest
from msgspec.structs import replace

from gaitlive.models.conditions import MAX_CONDITIONS, Conditions
from gaitlive.stream.messages import End, Entry, Notice, Summary
from tests.models.strides import walk


def compare(messages, end_s=60):
    conditions = Conditions()
    ordered = sorted(messages, key=lambda message: message.known_at_s)
    return [out for message in [*ordered, End(end_s)] for out in conditions.process(message)]


def marks(*pairs):
    return [Entry(time_s, "condition", name) for time_s, name in pairs]


def test_the_dual_task_cost_by_hand():
    usual = walk(20, speed_m_s=1.25, stride_time_s=[0.99, 1.01] * 10)
    talking = walk(20, start_s=30, speed_m_s=1.0, stride_time_s=[1.067, 1.133] * 10, stride_length_m=1.54)
    content = compare([*usual, *talking, *marks((-1, "walking"), (29, "talking"))])[-1].content
    first, second = content["conditions"]
    assert (content["reference"], content["current"], content["reason"]) == ("walking", "talking", "")
    assert (first["strides"], first["duration_s"], second["duration_s"]) == (20, 30, 31)
    assert not any(first["cost_percent"].values())
    costs = {"speed_m_s": 20, "stride_time_s": 10, "stride_length_m": -10, "stride_time_cv_percent": 200}
    assert {name: second["cost_percent"][name] for name in costs} == pytest.approx(costs)
    assert second["means"]["stride_width_m"] is None


def test_only_valid_straight_strides_wholly_within_a_condition_count():
    strides = walk(30)
    strides[3], strides[4] = replace(strides[3], turning=True), replace(strides[4], invalid="handrail")
    # The stride that lands at 9.9 s is known only after the change, and the next one spans it.
    out = compare([*strides, *marks((-1, "a"), (9.95, "b"), (20.5, None), (24.5, "a"))])
    assert [row["strides"] for row in out[-1].content["conditions"]] == [8 + 5, 9]


def test_each_measure_comes_from_the_best_kind_of_site_that_has_it():
    back = [replace(stride, site="lower_back", speed_m_s=9) for stride in walk(20)]
    plate = [replace(stride, site="treadmill", stride_width_m=0.1, speed_m_s=5) for stride in walk(20)]
    content = compare([*back, *plate, *walk(20), *marks((-1, "a"))])[-1].content
    (row,) = content["conditions"]
    assert (row["strides"], row["means"]["speed_m_s"], row["means"]["stride_width_m"]) == (20, 1.4, 0.1)
    assert content["from"]["stride_width_m"] == "treadmill"
    assert "two conditions" in content["reason"]


def test_a_condition_marked_by_mistake_is_not_the_reference():
    content = compare([*walk(40), *marks((-1, "slip"), (2, "a"), (20, "b"))])[-1].content
    assert content["reference"] == "a"
    assert not any(content["conditions"][0]["means"].values())


def test_no_marks_no_summary_and_too_many_are_refused():
    assert compare([*walk(20), Entry(0, "cohort", "ms")]) == []
    out = compare(marks(*((k, f"c{k}") for k in range(MAX_CONDITIONS + 1))))
    assert [m.code for m in out if isinstance(m, Notice)] == ["too_many_conditions"]
    assert isinstance(out[-1], Summary)
    assert len(out[-1].content["conditions"]) == MAX_CONDITIONS


def test_a_faulty_sensors_strides_are_withdrawn():
    out = compare([*walk(20), *marks((-1, "a")), Notice(25, "left_foot", "error", "gyr_scale", "")])
    assert [row["strides"] for row in out[-1].content["conditions"]] == [0]
