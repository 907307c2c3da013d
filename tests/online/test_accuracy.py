"""Events and strides against the simulator's truth, and against real references where they are at hand."""

import csv

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitlive.drivers.simulator import SCENARIOS, Change, Foot, Gait, Sensor, SimulatedWalk
from gaitlive.stream.messages import CURVE_PERCENT, ELEVATION_FEATURES, Event, Participant, Phase
from tests.online.walks import SITE, analyze, errors, of_type, rows_of, strides, times, values, walk
from tests.shared import shared

MOCAP = "gaitmap_mocap/5047_2x20m"
WALKS = {
    "0.2 m/s": walk(Gait(speed_m_s=0.2), 30),
    "1.3 m/s": walk(),
    "2 m/s": walk(Gait(speed_m_s=2)),
    "flat": walk(Gait(speed_m_s=0.8, right=Foot(landing_deg=0))),
    "toe first": walk(Gait(speed_m_s=0.8, right=Foot(landing_deg=-15))),
    "no push-off": walk(Gait(speed_m_s=0.3, right=Foot(landing_deg=-5, push_off_deg=8))),
    "turning": walk(Gait(speed_m_s=0.6, turn_deg_s=50)),
    "50 Hz": walk(rate_hz=50),
    "1000 Hz": walk(rate_hz=1000),
    "uneven": walk(sensors={SITE: Sensor(jitter=0.4)}),
}


@pytest.mark.parametrize("name", WALKS)
@pytest.mark.parametrize(
    ("field", "limit"),
    [
        ("toe_off_s", 0.06),
        ("initial_contact_s", 0.05),
        ("stride_length_m", 0.03),
        ("min_toe_clearance_m", 0.007),
        ("max_toe_height_m", 0.01),
        ("max_heel_height_m", 0.01),
        ("foot_strike_angle_deg", 2.5),
    ],
)
def test_every_simulated_stride_is_found_and_measured(name, field, limit):
    assert np.abs(errors(WALKS[name], field)).mean() < limit


def test_a_stride_has_its_four_events_in_order_and_comes_with_its_foot_flat():
    output = analyze(rows_of())
    events = of_type(output, Event)[:40]
    assert [e.event for e in events] == ["heel_off", "toe_off", "initial_contact", "foot_flat"] * 10
    assert np.all(np.diff([e.time_s for e in events]) > 0)
    assert [s.detected_at_s for s in strides(output)[:10]] == [e.detected_at_s for e in events[3::4]]
    true = walk().strides(SITE)[:10]
    assert [e.time_s for e in events[::4]] == pytest.approx([t.heel_off_s for t in true], abs=0.05)
    assert [e.time_s for e in events[3::4]] == pytest.approx([t.foot_flat_s for t in true], abs=0.06)


def test_columns_follow_their_definitions():
    first, second = strides(analyze(rows_of()))[:2]
    assert (first.start_s, first.stride_time_s, first.speed_m_s) == (None, None, None)
    assert "first swing" in first.reason
    assert second.start_s == first.initial_contact_s
    assert second.stride_time_s == pytest.approx(second.initial_contact_s - first.initial_contact_s)
    assert second.swing_time_s == pytest.approx(second.initial_contact_s - second.toe_off_s)
    assert second.stance_time_s == pytest.approx(second.toe_off_s - second.start_s)
    assert second.swing_share == pytest.approx(second.swing_time_s / second.stride_time_s)
    assert second.stance_share == pytest.approx(1 - second.swing_share)
    assert second.speed_m_s == pytest.approx(second.stride_length_m / second.stride_time_s)
    assert len(second.toe_curve_m) == len(second.heel_curve_m) == len(CURVE_PERCENT)
    assert max(second.toe_curve_m) == pytest.approx(second.max_toe_height_m, abs=0.002)
    assert max(second.heel_curve_m) == pytest.approx(second.max_heel_height_m, abs=0.002)
    assert min(second.toe_curve_m[8:20]) == pytest.approx(second.min_toe_clearance_m, abs=0.002)
    assert second.toe_off_angle_deg < second.mid_swing_angle_deg < second.foot_strike_angle_deg
    assert (second.toe_dip, second.turning, second.scuffs, second.quality, second.reason) == (
        True,
        False,
        0,
        1,
        "",
    )
    assert None not in [getattr(second, name) for name in ELEVATION_FEATURES]


def test_the_shoe_length_places_the_heel():
    short, long = (analyze(rows_of(), participant=Participant(shoe_length_m=m)) for m in (0.24, 0.30))
    assert values(long, "max_heel_height_m")[5] - values(short, "max_heel_height_m")[5] == pytest.approx(
        0.057, abs=0.005
    )
    assert np.array_equal(
        values(long, "min_toe_clearance_m"), values(short, "min_toe_clearance_m"), equal_nan=True
    )


def test_lifting_simulated_swings_raises_the_clearance_as_much():
    plain, lifted = (analyze(walk(Gait(right=Foot(lift_m=m))).rows(SITE)) for m in (0, 0.02))
    rise = values(lifted, "min_toe_clearance_m")[:15] - values(plain, "min_toe_clearance_m")[:15]
    assert rise == pytest.approx(0.02, abs=0.004)


def test_lifting_real_swings_raises_the_clearance_as_much():
    rows = rows_of(MOCAP)
    plain = analyze(rows)
    for stride in strides(plain):
        flat = np.searchsorted(rows[:, 0], stride.toe_off_s - 0.35)
        up = rows[flat - 5 : flat + 5, 1:4].mean(axis=0)
        up /= np.linalg.norm(up)
        for row in rows[flat : np.searchsorted(rows[:, 0], stride.initial_contact_s)]:
            up = Rotation.from_rotvec(-row[4:] / 204.8, degrees=True).apply(up)
            if (phase := (row[0] - stride.toe_off_s) / stride.swing_time_s) > 0:  # lift: 2 cm × sin⁴(π phase)
                wave = np.cos(2 * np.pi * phase) - np.cos(4 * np.pi * phase)
                row[1:4] += up * 0.01 * (2 * np.pi / stride.swing_time_s) ** 2 * wave
    rise = np.nanmedian(values(analyze(rows), "min_toe_clearance_m")) - np.nanmedian(
        values(plain, "min_toe_clearance_m")
    )
    assert rise == pytest.approx(0.02, abs=0.005)


def test_scuffs_are_counted_where_they_happen():
    simulated = SimulatedWalk(SCENARIOS["foot-drop"], duration_s=40, seed=1)
    assert {stride.scuffs for stride in simulated.strides(SITE)} == {0, 1}
    assert not errors(simulated, "scuffs").any()


def test_turning_strides_are_marked_with_their_angle():
    left, straight = (analyze(walk(Gait(speed_m_s=0.8, turn_deg_s=rate)).rows(SITE)) for rate in (40, 0))
    assert np.nanmedian(values(left, "turn_deg") / values(left, "stride_time_s")) == pytest.approx(40, abs=2)
    assert values(left, "turning")[1:-1].all()
    assert not values(straight, "turning")[:-1].any()


def test_a_stop_is_rest_and_the_walk_after_it_starts_afresh():
    simulated = walk(changes=(Change(6, Gait(speed_m_s=0)), Change(13, Gait())))
    output = analyze(simulated.rows(SITE))
    assert np.abs(errors(simulated, "initial_contact_s")).max() < 0.04
    assert [6 < phase.time_s < 11 for phase in of_type(output, Phase) if phase.phase == "rest"] == [True]
    assert [stride.initial_contact_s > 13 for stride in strides(output) if stride.start_s is None] == [
        False,
        True,
    ]


def test_a_real_walk_matches_motion_capture():
    with shared(f"data/recordings/{MOCAP}/reference.csv").open() as file:
        reference = [row for row in csv.DictReader(file) if row["side"] == "right"]
    output = analyze(rows_of(MOCAP))
    contacts = values(output, "initial_contact_s")
    nearest = [np.abs(contacts - float(row["initial_contact_s"])).argmin() for row in reference]
    for field, limit in (
        ("toe_off_s", 0.02),
        ("initial_contact_s", 0.025),
        ("stride_length_m", 0.035),
        ("min_toe_clearance_m", 0.01),
    ):
        assert (
            np.abs(values(output, field)[nearest] - [float(row[field]) for row in reference]).mean() < limit
        )


@pytest.mark.parametrize(("recording", "belt_m_s"), [("pp03_fixed_speed", 0.4), ("pp04_fixed_speed", 1.2)])
def test_on_a_treadmill_speed_is_relative_to_the_belt(recording, belt_m_s):
    output = analyze(rows_of(f"stroke_treadmill/{recording}"))
    assert np.nanmean(values(output, "speed_m_s")) == pytest.approx(belt_m_s, abs=0.03)
    assert np.diff(times(output, "initial_contact")).max() < 1.5
