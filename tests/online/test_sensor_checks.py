"""A broken, miswired or misplaced sensor is put right or named, and a sound one is left alone."""

from functools import cache

import numpy as np
import pytest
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
from gaitlive.drivers.simulator.tug import FIT, SimulatedTug
from gaitlive.online import Engine, TriggerRule
from gaitlive.online.frames import ACC_CLIPPED, GYR_CLIPPED, Resampler
from gaitlive.online.imu import ImuFrontEnd, as_unmended
from gaitlive.online.intake import Intake
from gaitlive.stream.messages import End, Notice, Samples, Tick, Trigger, TugTest, Turn
from gaitlive.stream.sites import FEET
from gaitlive.stream.timeline import Timeline
from tests.online.walks import SITE, analyze, notices, of_type, rows_of, strides, summary, values, walk
from tests.shared import shared

SHANK, BACK = "right_shank", "lower_back"
SLOW = Gait(speed_m_s=0.3, cadence_steps_min=60)
CROSS_AXIS = np.array([[1, 0.01, -0.008], [-0.01, 1, 0.012], [0.007, -0.01, 1]])
FAULTS = {
    "left-handed": lambda rows: rows * [1, 1, 1, -1, 1, 1, -1],
    "negated": lambda rows: rows * [1, 1, 1, 1, -1, -1, -1],
    "rotated axes": lambda rows: rows[:, [0, 1, 2, 3, 5, 6, 4]],
    "doubled": lambda rows: rows * [1, 1, 1, 1, 2, 2, 2],
}


@cache
def simulated(site, *parts):
    return SimulatedSession(parts, rate_hz=100, seed=2, sensors={BACK: Sensor()}).rows(site)


@cache
def recorded(name, site):
    return np.loadtxt(shared(f"data/recordings/{name}/{site}.csv"), delimiter=",", skiprows=1)


def mounted(rows, turn_deg):
    rotation = Rotation.from_rotvec(turn_deg, degrees=True)
    return np.c_[rows[:, 0], rotation.apply(rows[:, 1:4].copy()), rotation.apply(rows[:, 4:].copy())]


def findings(rows, site):
    """The front end's warnings and errors, but for those of calibration."""
    front_end = ImuFrontEnd(site)
    found = front_end.process(Intake(site).process(np.ascontiguousarray(rows))[0])[1] + front_end.finish(
        rows[-1, 0]
    )
    return [notice for notice in found if notice.level != "info" and "calibration" not in notice.code]


def stimulated(rows, chunks=1):
    engine, timeline = Engine(triggers=[TriggerRule(1, "right", "heel_off", "initial_contact")]), Timeline()
    for chunk in np.array_split(rows, chunks):
        timeline.extend(engine.process(Samples.of(SITE, chunk)) + engine.process(Tick(chunk[-1, 0])))
    timeline.extend(engine.process(End(rows[-1, 0])))
    return timeline.release(np.inf)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("turn_deg", [(0, 0, 0), (40, -110, 75)])
@pytest.mark.parametrize(
    ("site", "source"),
    [
        (SITE, Gait()),
        (SITE, SLOW),
        (SHANK, Gait()),
        (SITE, "felius_slow/s004h_test"),
        (SITE, "voisard/s01_t1"),
        (SHANK, "tripod/fz_usual"),
    ],
)
def test_a_miswired_gyroscope_on_a_leg_is_found_within_15_s(site, source, turn_deg, fault):
    rows = recorded(source, site) if isinstance(source, str) else simulated(site, Walking(source, 20))
    walking_s = rows[np.argmax(np.abs(rows[:, 4:]).max(axis=1) > 60), 0]
    (notice,) = findings(FAULTS[fault](mounted(rows[rows[:, 0] < walking_s + 20], turn_deg)), site)
    assert (notice.level, notice.code) in (("warning", "gyr_rewired"), ("error", "gyr_miswired"))
    assert notice.time_s < walking_s + 15


@pytest.mark.parametrize("fault", ["left-handed", "negated", "rotated axes"])
def test_a_rewired_foot_gives_the_strides_and_triggers_of_a_sound_one(fault):
    rows = mounted(rows_of(), (40, -110, 75))
    sound, mended = stimulated(rows), stimulated(FAULTS[fault](rows))
    assert mended == stimulated(FAULTS[fault](rows), chunks=301)
    assert [notice.code for notice in of_type(mended, Notice)][-2:] == ["gyr_suspect", "gyr_rewired"]
    assert summary(mended, "streams")[SITE]["gyr_correction"] is not None
    for field in ("stride_length_m", "min_toe_clearance_m", "swing_time_s"):
        assert values(mended, field)[-6:-1] == pytest.approx(values(sound, field)[-6:-1], abs=0.01)
    switches_s = [[trigger.time_s for trigger in of_type(each, Trigger)[-10:]] for each in (sound, mended)]
    assert switches_s[1] == pytest.approx(switches_s[0], abs=0.02)
    later = [
        stride for stride in strides(mended) if stride.detected_at_s > notices(mended)["gyr_rewired"].time_s
    ]
    assert 5 < summary(mended, "statistics")["right"]["stride_time_s"]["n"] <= len(later)


@pytest.mark.parametrize(
    ("factors", "code"),
    [([1, 1, 1, 1, 1, 0, 1], "dead_axis"), ([1, 1, 1, 1, -1.4, -1.4, -1.4], "gyr_miswired")],
)
def test_a_named_sensor_gives_no_triggers_and_no_valid_strides(factors, code):
    rows = mounted(rows_of(), (40, -110, 75)) * factors
    output = stimulated(rows)
    assert output == stimulated(rows, chunks=301)
    error = notices(output)[code]
    assert (error.level, summary(output, "streams")[SITE]["fault"]) == ("error", code)
    assert error.time_s < 15
    triggers = of_type(output, Trigger)
    assert all(trigger.time_s <= error.time_s for trigger in triggers)
    assert not triggers or triggers[-1].state == "off"
    assert all(stride.invalid for stride in strides(output) if stride.detected_at_s >= error.time_s)
    assert summary(output, "statistics")["right"]["stride_time_s"]["n"] == 0


def test_a_trunk_sensor_is_never_rewired_and_gives_no_test():
    rows = SimulatedTug(FIT, repetitions=3).rows()
    assert of_type(analyze(rows, BACK), Turn)
    output = analyze(FAULTS["left-handed"](rows), BACK)
    assert summary(output, "streams")[BACK]["gyr_correction"] is None
    assert notices(output)["gyr_miswired"].time_s < 15
    assert not [
        m for m in output if isinstance(m, TugTest | Turn) and m.time_s > 15 and not getattr(m, "reason", "")
    ]


@pytest.mark.parametrize("site", [SITE, SHANK, BACK])
@pytest.mark.parametrize("column", ["acc_y", "gyr_x", "gyr_z"])
@pytest.mark.parametrize("from_s", [0, 30])
def test_a_dead_axis_is_named(site, column, from_s):
    rows = recorded("stroke_treadmill/pp04_fixed_speed", site)[:4000].copy()
    dead, index = rows[:, 0] >= from_s, 1 + 3 * column.startswith("gyr") + "xyz".index(column[-1])
    rows[dead, index] = rows[:, index].mean() + np.random.default_rng(0).normal(0, 0.01, dead.sum())
    notice = findings(rows, site)[-1]
    assert (notice.code, column in notice.text) == ("dead_axis", True)
    assert from_s < notice.time_s < from_s + 5


@pytest.mark.parametrize("source", [Gait(), "stroke_treadmill/pp04_fixed_speed"])
@pytest.mark.parametrize(
    ("worn", "declared"), [(SITE, BACK), (SHANK, BACK), (SHANK, "sternum"), (SITE, "head"), (BACK, SHANK)]
)
def test_a_signal_from_another_site_is_named(source, worn, declared):
    rows = recorded(source, worn)[:2000] if isinstance(source, str) else simulated(worn, Walking(source, 20))
    notice = findings(rows, declared)[-1]
    assert (notice.level, notice.code) == ("error", "placement")
    assert notice.time_s < 15


def test_a_brisk_foot_declared_as_a_shank_is_named():
    assert "like a foot" in findings(rows_of(), SHANK)[-1].text


@pytest.mark.parametrize("site", [SITE, SHANK, BACK])
@pytest.mark.parametrize(
    "part",
    [
        *(Walking(gait, 30) for gait in (SLOW, STAIRS_UP, STAIRS_DOWN, RUNNING, Gait(turn_deg_s=50))),
        *(
            Seated(movement, 30)
            for movement in ("cycling", "knee_extension", "dangling", "heel_tap", "slide")
        ),
    ],
)
def test_a_sound_sensor_is_not_blamed_for_what_the_person_does(site, part):
    rows = simulated(site, part) * [1, 1.07, 1.07, 1.07, 1, 1, 1] + [0, 0, 0, 0, 5, -4, 3]
    assert not findings(rows, site)
    assert not findings(rows[600:], site)


def test_no_sound_sensor_of_any_recording_is_blamed():
    paths = [
        path
        for kind in ("foot", "shank", "back")
        for path in shared("data/recordings").glob(f"*/*/*_{kind}.csv")
    ]
    assert len(paths) > 500
    blamed = {
        str(path): found
        for path in paths
        if (found := findings(np.loadtxt(path, delimiter=",", skiprows=1, max_rows=7000), path.stem))
    }
    assert not blamed


def clipped_frames(rows, column=GYR_CLIPPED):
    return Resampler().process(Intake(SITE).process(rows)[0])[:, column] > 0


def test_a_maximum_that_is_reached_twice_is_not_clipping():
    rows = rows_of()
    for first, column in ((1, ACC_CLIPPED), (4, GYR_CLIPPED)):
        row, axis = np.unravel_index(np.abs(rows[:, first : first + 3]).argmax(), (len(rows), 3))
        rows[-50, first + axis] = rows[row, first + axis]
        assert not clipped_frames(rows, column).any()


@pytest.mark.parametrize("name", ["healthy", "stroke_treadmill/pp04_fixed_speed", "gaitmap_mocap/5047_2x20m"])
def test_clipping_is_seen_through_a_calibration_matrix(name):
    rows = rows_of(name)
    rows[:, 4:] = rows[:, 4:].clip(-200, 200)
    plain = clipped_frames(rows)
    rows[:, 4:] = rows[:, 4:] @ CROSS_AXIS.T + [2, -1, 1]
    assert np.mean(clipped_frames(rows)[plain]) > 0.9
    assert clipped_frames(rows).sum() < 1.1 * plain.sum()
    assert notices(analyze(rows)).keys() == {"gyr_clipped"}


def test_heavy_loss_on_one_foot_costs_its_swing_asymmetry_and_not_the_cadence():
    lossy = walk(duration_s=60, rate_hz=100, sensors={SITE: Sensor(loss=0.5, packet_samples=2)})
    engine = Engine()
    output = [m for site in FEET for m in engine.process(Samples.of(site, lossy.rows(site)))]
    output += engine.process(End(60.0))
    statistics = summary(output, "statistics")
    assert (notices(output)["high_loss"].site, notices(output)["high_loss"].level) == (SITE, "warning")
    for name in ("swing_time_s", "stance_share", "double_support_s", "stride_length_m"):
        assert statistics["asymmetry"][name] is None
    assert statistics["left"]["swing_time_s"]["n"] > 30
    assert abs(statistics["asymmetry"]["stride_time_s"]["percent"]) < 3


def test_an_empty_column_is_named():
    rows = rows_of()
    rows[:, 6] = np.nan
    found = of_type(analyze(rows), Notice)
    assert [(notice.level, "gyr_z" in notice.text) for notice in found] == [
        ("warning", True),
        ("error", True),
    ]
    assert found[0].time_s < 5


def test_a_column_that_begins_late_is_no_error():
    rows = rows_of()
    rows[:500, 4:] = np.nan
    output = analyze(rows)
    assert [(notice.level, notice.code) for notice in of_type(output, Notice)] == [
        ("warning", "empty_column")
    ]
    assert len(strides(output)) > 8


def test_a_sensor_that_is_already_distrusted_is_not_said_to_be_put_right():
    front_end = ImuFrontEnd(SITE)
    rewired = front_end.process(Intake(SITE).process(FAULTS["negated"](rows_of()))[0])[1][-1]
    error = as_unmended(rewired)
    assert (error.level, error.code) == ("error", "gyr_miswired")
    assert ["put right" in each.text for each in (rewired, error)] == [True, False]
