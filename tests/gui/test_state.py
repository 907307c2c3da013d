import tracemalloc

import numpy as np

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.results import flags, sensors
from gaitlive.stream.messages import End, Flag, Health, Label, Notice, Samples
from tests.gui.trial import EPOCH_S, Clock, new_state, rows, samples, stride, walk


def values(state):
    return [figure.value for figure in readouts.figures(state)]


def test_a_silent_foot_loses_its_flag_until_it_is_heard_again():
    clock = Clock()
    state = new_state(clock=clock)
    assert readouts.trial_status(state)[0] == "Waiting for data"
    state.update([*walk(0, 3), Flag(3, "foot_clearance", "left", "normal", "Fine.")])
    assert readouts.trial_status(state) == ("Live", "good")

    clock.now_s = 4
    state.update([samples("right_foot", 3, 4), Health(4, "left_foot", 100, 0)])
    assert readouts.trial_status(state)[1] == "caution"
    stale = flags.verdict(state, "foot_clearance", "left")
    assert stale == ("No data for 4 s", "muted", "Was: normal clearance. Fine.")
    assert sensors.rows(state)[0] == ("Left foot", "–", "–", "no data", "alert")

    clock.now_s = 7
    assert readouts.trial_status(state) == ("No data for 3 s", "alert")
    assert values(state) == ["–", "–", "–", "6"]
    state.update([samples("left_foot", 7, 8)])
    assert flags.verdict(state, "foot_clearance", "left").tone == "good"


def test_invalid_samples_do_not_keep_a_foot_live():
    clock = Clock()
    state = new_state(clock=clock)
    state.update(walk(0, 1))
    clock.now_s = 2
    missing, zeros = rows(1, 3), rows(1, 3)
    missing[:, 1:], zeros[:, 1:] = np.nan, 0
    state.update([Samples.of("left_foot", missing), Samples.of("right_foot", zeros)])
    assert state.status(["left_foot", "right_foot"]) == "stale"


def test_figures_are_of_recent_straight_strides():
    state = new_state()
    turns = [stride("left", 2.9, turning=True, speed_m_s=0.1)] * 9
    state.update([*walk(0, 3), *turns])
    assert values(state) == ["1.20", "120", "1.20", "15"]
    state.update([samples("left_foot", 3, 20)])
    assert values(state) == ["–", "–", "–", "15"]
    state.update([End(20)])
    assert values(state)[0] == "1.20"


def test_sensors_are_judged_by_rate_and_loss():
    state = new_state(["left_foot", "right_foot", "head"])
    state.update([*walk(0, 1), samples("head", 0, 1)])
    state.update([Health(1, "left_foot", 25, 0), Health(1, "right_foot", 100, 0.5), Health(1, "head", 60, 0)])
    assert [row[1:4] for row in sensors.rows(state)] == [
        ("25 Hz", "0.0%", "low rate"),
        ("100 Hz", "50.0%", "high loss"),
        ("60 Hz", "0.0%", "good"),
    ]


def test_a_grade_needs_a_running_trial_and_that_foot():
    state, sent = new_state(["left_foot"]), []
    state.grade("left", "severe", sent.append)
    state.update(walk(EPOCH_S, 1, ["left"]))
    state.grade("right", "severe", sent.append)
    state.grade("left", "moderate", sent.append)
    state.grade("left", "moderate", sent.append)
    state.update([End(EPOCH_S + 1)])
    state.grade("left", None, sent.append)
    assert sent == [Label(EPOCH_S + 0.99, "left", "moderate")]


def test_an_error_is_never_buried_by_lesser_notices():
    state = new_state()
    state.update([Notice(0, None, "error", "units", "Wrong units.")])
    state.update(Notice(n, None, "info", f"code{n}", f"Note {n}.") for n in range(100))
    assert [notice.text for notice in state.notices[:2]] == ["Wrong units.", "Note 99."]
    assert len(state.notices) < 100


def test_the_state_stops_growing():
    state = new_state(["left_foot"])
    sizes = []
    tracemalloc.start()
    for start_s in (0, 700):
        state.update(walk(start_s, 700, ["left"], rate_hz=50))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] < 1.2 * sizes[0]
    assert state.feet["left"].stride_count == 1400


def test_a_sensor_s_row_says_what_its_notices_do():
    sites = ["left_foot", "right_foot", "lower_back", "head"]
    state = new_state(sites)
    state.update([samples(site, 0, 1) for site in sites])
    found = [("warning", "gyr_calibration"), ("warning", "gyr_rewired"), ("error", "dead_axis")]
    state.update([Notice(1, site, *notice, "") for site, notice in zip(sites, found, strict=False)])
    assert [row[3:] for row in sensors.rows(state)] == [
        ("calibrate", "caution"),
        ("rewired", "caution"),
        ("faulty", "alert"),
        ("good", "good"),
    ]
