"""What a foot counts and stimulates: slow walks, stairs, running, cycling, sitting, and the wrong site."""

import csv

import numpy as np
import pytest

from gaitlive.drivers.simulator import (
    RUNNING,
    STAIRS_DOWN,
    STAIRS_UP,
    Change,
    Foot,
    Gait,
    Seated,
    Sensor,
    SimulatedSession,
    Walking,
)
from gaitlive.online.rhythm import RestTimer
from gaitlive.stream.messages import Activity, Phase
from tests.online.test_triggers import is_on, rule, run, switch_times, switches
from tests.online.walks import SITE, analyze, notices, of_type, rows_of, strides, times, values, walk
from tests.shared import shared

LEVEL = Walking(Gait(), 6)
SLOWEST = Gait(speed_m_s=0.2, cadence_steps_min=24)


def real(name):
    return np.loadtxt(shared(f"data/recordings/{name}.csv"), delimiter=",", skiprows=1)


def stimulated(output, true_strides):
    return is_on(output, np.array([(s.toe_off_s + s.initial_contact_s) / 2 for s in true_strides]))


def reports(output):
    return [message for message in of_type(output, Activity) if message.site == SITE]


def test_a_rest_is_twice_the_usual_stance_within_limits():
    timer, limits_s = RestTimer(), []
    for stance_s in (2.5, 60.0, 4.0, 4.0, 0.7, 0.7, 0.7):
        timer.add(stance_s)
        limits_s.append(timer.limit_s)
    assert limits_s == [5.0, 5.0, 5.0, 6.0, 5.0, 5.0, 2.0]


def test_five_second_strides_are_one_walk_and_a_stop_still_ends_it():
    simulated = walk(SLOWEST, 55, (Change(38, Gait(speed_m_s=0)),))
    output = run(simulated.rows(SITE), rule(max_on_s=3))
    assert len(strides(output)) == len(simulated.strides(SITE)) > 6
    assert values(output, "stride_time_s")[2:-1] == pytest.approx(5, abs=0.2)
    assert stimulated(output, simulated.strides(SITE)).all()
    assert of_type(output, Phase)[-1].phase == "rest"


@pytest.mark.parametrize("gait", [STAIRS_UP, STAIRS_DOWN])
def test_stairs_are_named_and_stimulated(gait):
    session = SimulatedSession([LEVEL, Walking(gait, 6), LEVEL])
    output, true = run(session.rows(SITE), rule()), session.strides(SITE)
    assert [s.activity for s in strides(output)] == [s.activity for s in true]
    assert stimulated(output, true).all()
    assert {s.min_toe_clearance_m for s in strides(output) if s.activity == "stairs"} == {None}


@pytest.mark.parametrize(
    "gait",
    [
        Gait(speed_m_s=0.8, right=Foot(landing_deg=-15)),
        Gait(speed_m_s=0.2, right=Foot(landing_deg=0, push_off_deg=8)),
        Gait(speed_m_s=2),
        Gait(rise_m=0.05),
    ],
    ids=["toe first", "shuffling", "brisk", "a ramp"],
)
def test_these_are_walking_and_stimulated_from_the_first_step(gait):
    session = SimulatedSession([Walking(gait, 10)])
    output = run(session.rows(SITE), rule())
    assert {stride.activity for stride in strides(output)} == {"walking"}
    assert stimulated(output, session.strides(SITE)).all()


def test_running_is_named_and_never_holds_a_channel_on():
    session = SimulatedSession([LEVEL, Walking(RUNNING, 8), LEVEL])
    output, (start_s, end_s) = run(session.rows(SITE), rule()), session.spans_s[1]
    running = [s for s in strides(output) if start_s + 1.5 < s.initial_contact_s < end_s]
    assert {stride.activity for stride in running} == {"running"}
    assert max(s.stride_length_m or 0 for s in running) < 1.2 * max(
        s.stride_length_m for s in session.strides(SITE)
    )
    assert (switch_times(output, "off") - switch_times(output, "on")).max() < 1.1
    assert strides(output)[-2].activity == "walking"


def test_a_real_run_is_named_and_never_holds_a_channel_on():
    output = run(rows_of("hugadb/p06_run1"), rule())
    begins, ends = reports(output)
    assert (begins.activity, ends.activity) == ("running", "other")
    assert (begins.since_s, ends.since_s) == pytest.approx((17.6, 77.0), abs=1.5)
    assert "max_on_s" not in {switch.reason for switch in switches(output, "off")}


@pytest.mark.parametrize("cycles_min", [30, 50, 90])
def test_cycling_is_reported_and_stimulation_resumes_once_the_foot_has_stepped(cycles_min):
    session = SimulatedSession([LEVEL, Seated("cycling", 12, cycles_min), LEVEL])
    output, (start_s, end_s) = run(session.rows(SITE), rule()), session.spans_s[1]
    begins, ends = reports(output)
    assert (begins.activity, ends.activity) == ("cycling", "other")
    assert (begins.since_s, ends.since_s) == pytest.approx((start_s, end_s), abs=2)
    assert not is_on(output, np.arange(start_s - 2, end_s + 2, 0.05)).any()
    assert stimulated(output, [s for s in session.strides(SITE) if s.toe_off_s > end_s][1:]).all()


def test_real_cycling_and_coasting_give_no_stride_and_no_blame():
    output = run(rows_of("hugadb/p01_cycle1"), rule())
    assert reports(output)[0].activity == "cycling"
    assert not strides(output)
    assert not switches(output, "on")
    assert "placement" not in notices(output)


@pytest.mark.parametrize("cycles_min", [30, 70])
@pytest.mark.parametrize("movement", ["knee_extension", "dangling", "heel_tap", "slide", "knee_lift"])
def test_a_leg_moved_while_seated_is_not_stimulated(movement, cycles_min):
    session = SimulatedSession([Seated(movement, 9, cycles_min), Walking(Gait(), 3)])
    output = run(session.rows(SITE), rule())
    assert switch_times(output, "on").min() > session.spans_s[0][1] + 2
    assert stimulated(output, session.strides(SITE)).all()
    assert not notices(output)


def assert_named_and_withheld(rows, name):
    output = run(rows, rule())
    notice = notices(output)["placement"]
    assert (notice.level, name in notice.text) == ("error", True)
    assert notice.time_s < 15
    assert len(switches(output, "on")) <= 5
    assert all(switch.time_s <= notice.time_s for switch in switches(output, "on"))
    assert {s.stride_length_m for s in strides(output) if s.detected_at_s >= notice.time_s} <= {None}


@pytest.mark.parametrize(("site", "name"), [("right_shank", "shank"), ("lower_back", "lower back")])
def test_another_site_declared_as_a_foot_is_named_and_withheld(site, name):
    assert_named_and_withheld(
        SimulatedSession([Walking(Gait(), 15)], sensors={site: Sensor()}).rows(site), name
    )


@pytest.mark.parametrize(
    ("recording", "name"),
    [
        ("stroke_treadmill/pp02_fixed_speed/right_shank", "shank"),
        ("tripod/fz_slow/left_shank", "shank"),
        ("felius_slow/s016h_hertest/lower_back", "lower back"),
    ],
)
def test_a_real_one_too(recording, name):
    assert_named_and_withheld(real(recording), name)


@pytest.mark.parametrize("walk_name", ["s016h_hertest", "s7798h_t0_aid", "s1747vl_t0_aid", "s2439p_t4_aid"])
def test_the_slowest_real_feet_land_on_time_and_are_not_blamed(walk_name):
    with shared(f"data/recordings/felius_slow/{walk_name}/reference.csv").open() as file:
        true_s = [float(row["initial_contact_s"]) for row in csv.DictReader(file) if row["side"] == "right"]
    output = analyze(rows_of(f"felius_slow/{walk_name}"))
    errors_s = np.abs(times(output, "initial_contact")[:, None] - true_s).min(axis=0)
    assert np.median(errors_s) < 0.08  # The reference comes before the impact of a foot that hovers.
    assert np.mean(errors_s < 0.25) > 0.9
    assert np.isnan(values(output, "stride_time_s")).sum() <= 4
    assert "placement" not in notices(output)


def test_a_foot_that_never_lies_quiet_is_tracked_from_its_first_stance_after_a_gap():
    rows = rows_of()
    up = rows[:20, 1:4].mean(axis=0) / 9.81
    rows[:, 4:] += 50 * np.outer(np.sin(2 * np.pi * 20 * rows[:, 0]) ** 2 + 0.5, up) * (rows[:, :1] > 8)
    whole = strides(analyze(rows_of()))
    after = next(k for k, stride in enumerate(whole) if stride.toe_off_s > 10)
    output = analyze(rows[np.abs(rows[:, 0] - whole[after].toe_off_s) > 0.2])
    assert np.abs(times(output, "initial_contact") - whole[after + 1].initial_contact_s).min() < 0.05
