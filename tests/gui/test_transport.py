import math
import threading
import time

import pytest
from PySide6.QtCore import QPoint, Qt

from gaitlive.domain.presentation.state import TrialState
from gaitlive.drivers.stimulators import Controller
from gaitlive.gui import Controls
from gaitlive.gui.terminal import Log
from gaitlive.gui.transport import TrialButtons
from gaitlive.live.control import Arm, Disarm, Entered
from gaitlive.live.stimulation import ArmingRequests
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import ChannelState, End, Entry, Fresh, Participant, Stimulation
from gaitlive.stream.sites import FEET
from gaitlive.stream.trial_info import TrialInfo
from tests.drivers.stimulators.blocks import settings
from tests.gui.looking import clipped
from tests.gui.trial import Clock, StillPlayback, new_state, samples, walk

LEFT = Qt.MouseButton.LeftButton


def test_a_pause_holds_the_timers_and_leaves_its_strides_out(shown, qtbot):
    sent, state = [], new_state()
    window = shown(state, [Entry(0, "condition", "walking"), *walk(0, 5)], sent.append)

    def after(messages):
        state.update(messages)
        window.redraw()
        header = window.header
        return (
            header.status.text(),
            header.clock.text(),
            window.guide.time.text(),
            window.buttons.pause.text(),
        )

    qtbot.keyClick(window, "p")
    assert after(walk(5, 4)) == ("PAUSED", "0:05", "0:05", "Start [P]")
    qtbot.mouseClick(window.buttons.pause, LEFT)
    assert after(walk(9, 3)) == ("Live", "0:08", "0:08", "Pause [P]")
    assert sent == [Entry(4.99, "paused", "yes"), Entry(8.99, "paused", None)]
    assert window.view.trend.plot.hollow["left"].getData()[0] == pytest.approx([5.8, 6.8, 7.8, 8.8, 9.8])


@pytest.mark.parametrize(("read_only", "words"), [(False, "Check that they are on"), (True, "A replay may")])
def test_silence_comes_with_its_likely_cause(qtbot, read_only, words):
    clock = Clock()
    state = TrialState("t", Participant(), FEET, read_only=read_only, clock=clock)
    buttons = TrialButtons(state, print, None)
    state.update(walk(0, 1))
    assert buttons.remark() is None
    clock.now_s = 2
    assert words in buttons.remark()[0]


def test_the_log_tells_a_pause_that_came_over_the_bus():
    log = Log(new_state(), Clock())
    batches = walk(0, 2), [Entry(2, "paused", "yes")], [Entry(2, "paused", None)]
    lines = [line for batch in batches for line in log.lines(batch)]
    assert lines[1:] == [" 0:02  Paused: strides do not count.", " 0:02  Started again."]


def test_a_paused_trial_cannot_be_armed_but_can_be_disarmed(shown, qtbot):
    requests = []
    state = TrialState("t", Participant(), ["left_foot"], switch=requests.append, clock=Clock())
    disarmed = Stimulation(1, False, "", (ChannelState("ttl", 1, False, 0, 0),))
    window = shown(state, [*walk(0, 1, ["left"]), disarmed])
    qtbot.keyClicks(window, "pay ")
    assert (requests, window.stimulation.arm.isEnabled()) == ([False], False)
    qtbot.keyClicks(window, "pay")
    assert requests == [False, True]


def test_the_stimulator_itself_refuses_in_a_pause_whatever_a_view_asks():
    info = TrialInfo("t", Participant(), ("left_foot",), setup={"entries": {"paused": "yes"}})
    controller = Controller([settings()], {1: "left_foot"}, 1.0)
    controller.process(Fresh(0, "left_foot"), 0)
    requests = ArmingRequests(controller, lambda: controller.arm(0), info)
    pause, start = (Entered(Entry(0, "paused", value)) for value in ("yes", None))
    armed = []
    for request in (Arm(0), start, Arm(0), pause, Arm(0), start, Arm(0), Disarm()):
        requests.process(request, 0)
        armed.append(controller.armed)
    assert armed == [False, False, True, False, False, False, True, False]


def test_stop_is_followed_by_a_report_that_neither_blocks_nor_raises(shown, qtbot):
    stops, go_on, state = [], threading.Event(), new_state()
    outcomes = [InputError("report.html", "the disk is full", "Free some space."), "It is <b>open</b>."]

    def report():
        go_on.wait(30)
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    def says(text):
        window.redraw()
        return window.guide.instructions.toPlainText() == text

    window = shown(state, walk(0, 2), controls=Controls(lambda: stops.append(1), report))
    qtbot.keyClick(window, "r")
    for _ in range(2):
        qtbot.keyClick(window, "e", Qt.KeyboardModifier.ControlModifier)
    assert (stops, says("Stopping…")) == ([1], True)
    state.update([End(2)])
    assert says("The trial is over. Press R for its report.")
    assert (window.buttons.pause.isVisible(), window.buttons.stop.isVisible()) == (False, False)
    qtbot.keyClicks(window, "rr")
    assert says("Writing the report…")
    go_on.set()
    qtbot.waitUntil(lambda: says("No report. report.html: the disk is full. Free some space."))
    qtbot.mouseClick(window.buttons.report, LEFT)
    qtbot.waitUntil(lambda: says("It is <b>open</b>."))


def test_keys_and_the_slider_steer_a_replay(shown, qtbot):
    playback = StillPlayback(start_s=100, end_s=160, time_s=110)
    window = shown(
        TrialState("t", Participant(), FEET, playback=playback, clock=time.monotonic), walk(100, 10)
    )
    bar = window.playback
    assert (window.header.status.text(), bar.position.text(), clipped(window)) == (
        "Playing",
        "0:10 of 1:00",
        [],
    )
    for key in ("Left", "Right", "Home", "End"):
        qtbot.keyClick(window, getattr(Qt.Key, f"Key_{key}"))
    qtbot.mouseClick(bar.slider, LEFT, pos=QPoint(bar.slider.width() * 3 // 4, 5))
    assert playback.sought == [105, 115, -math.inf, math.inf, pytest.approx(145, abs=0.5)]
    qtbot.keyClicks(window, "+=+++")
    assert bar.speed.text() == "16×"
    qtbot.keyClicks(window, "-" * 8 + "p")
    window.redraw()
    assert (playback.speed, playback.paused, window.header.status.text()) == (0.25, True, "PAUSED")


def test_going_back_empties_the_window_and_takes_no_grade(shown, qtbot):
    playback, sent, batches = StillPlayback(), [], [[End(9)], walk(0, 3)]
    state = TrialState("t", Participant(), FEET, playback=playback, clock=time.monotonic)
    window = shown(
        state, walk(0, 9), sent.append, poll=lambda: batches.pop(0), controls=Controls(list, lambda: "Saved.")
    )
    window.timer.timeout.emit()
    playback.rewinds, playback.looking_back = 1, True
    window.timer.timeout.emit()
    window.redraw()
    qtbot.keyClicks(window, "1w")
    assert (window.header.status.text(), window.header.clock.text(), sent) == ("Playing again", "0:03", [])
    assert len(window.view.trend.plot.filled["left"].points()) == 3
    qtbot.keyClick(window, "r")
    qtbot.waitUntil(lambda: window.buttons.remark()[0] == "Saved.")


def test_a_sensor_that_had_died_is_not_live_after_a_seek():
    state = TrialState("t", Participant(), FEET, playback=StillPlayback(), clock=time.monotonic)
    state.update([*walk(0, 3), samples("left_foot", 3, 9)])
    assert [state.status([site]) for site in FEET] == ["live", "stale"]
