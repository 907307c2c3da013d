"""A fall and the person's activity, in the window and the terminal."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.results import activity, flags
from gaitlive.gui.fall_alarm import FallAlarm
from gaitlive.gui.patient.mixer import Mixer
from gaitlive.gui.terminal import Log, press
from gaitlive.stream.entries import FALL_DISMISSED
from gaitlive.stream.messages import Activity, Entry, Flag, Incident, Notice
from tests.gui.looking import clipped
from tests.gui.trial import Clock, new_state, samples, stride, walk

FALL = Incident(8.0, "lower_back", "fall", 6.0)


class Ear:
    problem = ""

    def __init__(self):
        self.mixer, self.closed = Mixer(), False

    def close(self, wait):
        self.closed = True


def test_the_banner_stays_in_every_view_until_its_key_dismisses_it(shown, qtbot):
    sent = []
    window = shown(new_state(), [*walk(0, 20), FALL], sent.append)
    assert window.fall_alarm.headline.text() == "FALL DETECTED AT 0:06"
    assert (window.size().toTuple(), clipped(window)) == ((1366, 700), [])
    qtbot.keyClick(window, Qt.Key.Key_F7)
    assert window.fall_alarm.isVisible()
    qtbot.keyClick(window, Qt.Key.Key_X)
    assert not window.fall_alarm.isVisible()
    assert [(entry.name, entry.value) for entry in sent] == [(FALL_DISMISSED, 6.0)]


@pytest.mark.parametrize(("now_s", "sounds"), [(9, True), (30, False)])
def test_a_fresh_fall_sounds_until_it_is_dismissed(qtbot, now_s, sounds):
    state, ear = new_state(), Ear()
    alarm = FallAlarm(state, print, lambda: ear)
    qtbot.addWidget(alarm)
    state.update([*walk(0, now_s), FALL])
    alarm.refresh()
    assert (np.abs(ear.mixer.render(4800)).max() > 0.5) == sounds
    alarm.dismiss.click()
    assert ear.closed == sounds


def test_the_high_risk_outlasts_silent_sensors():
    state = new_state(clock=(clock := Clock()))
    state.update([*walk(0, 9), FALL, Flag(8, "fall_risk", None, "high", "A fall.")])
    clock.now_s += 10
    assert flags.verdict(state, "fall_risk", None).headline == "High fall risk"


def test_the_terminal_tells_of_stairs_and_a_fall_and_dismisses_it():
    state, sent = new_state(), []
    doings = [Activity(n, None, name, n) for n, name in enumerate(["still", "walking", "stairs", "walking"])]
    _, *lines = Log(state).lines([*walk(0, 9), *doings, FALL])
    assert [line[7:] for line in lines] == [
        "On stairs. Not counting: only level walking counts.",
        "Walking.",
        "FALL DETECTED AT 0:06.",
    ]
    press(state, "x", sent.append)
    assert (len(sent), state.falls.standing) == (1, [])


@pytest.mark.parametrize(
    ("messages", "doing", "why"),
    [
        ([], "Walking", ""),
        ([stride("left", 5.9, turning=True)], "Walking", ""),
        (
            [stride("left", 5.9, quality=0.1)] * 3,
            "Walking",
            "Not counting: too many samples lost or clipped.",
        ),
        (
            [Notice(5.9, f"{s}_foot", "error", "gyr", "") for s in ("left", "right")],
            "Walking",
            "Not counting: sensor fault.",
        ),
        ([Entry(5.9, "paused", "yes")], "Walking", "Not counting: the trial is paused."),
        ([Activity(5.9, None, "cycling", 3)], "Cycling", "Not counting: only level walking counts."),
    ],
)
def test_the_view_says_what_the_person_does_and_why_nothing_counts(messages, doing, why):
    state = new_state()
    state.update([Activity(1, None, "walking", 0), *walk(0, 6), *messages])
    assert activity.verdict(state)[::2] == (doing, why)


def test_the_slowest_walker_has_a_cadence_between_steps_and_through_a_turn():
    state = new_state(["left_foot"])
    slow = [stride("left", s, start_s=s - 6, stride_time_s=6.0, turning=s == 18) for s in (6, 12, 18)]
    state.update([samples("left_foot", 0, 23.5), *slow])
    assert readouts.figures(state)[1].value == "20"
    assert state.walk_s == (0, 18)
