import time

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QApplication, QWidget

from gaitlive.domain.presentation.state import TrialState
from gaitlive.gui import Controls
from gaitlive.gui.activities import ACTIVITIES
from gaitlive.gui.window import Window
from gaitlive.stream.messages import ChannelState, Participant, Stimulation, Trigger
from gaitlive.stream.sites import COLUMNS
from tests.gui.trial import StillPlayback, walk

DISARMED = Stimulation(0.0, False, "Not armed yet.", (ChannelState("ttl", 1, False, 0.0, 0.0),))
ARMED = Stimulation(0.0, True, "", (ChannelState("ttl", 1, True, 0.5, 15.0),))


def trial(wishes, now_s):
    return TrialState("t", Participant(), ["left_foot"], switch=wishes.append, clock=lambda: now_s[0])


def test_arming_takes_two_keys_in_a_row_within_three_seconds():
    wishes, now_s = [], [0.0]
    state = trial(wishes, now_s)
    for keys, pause_s in (("y", 0), ("aa", 0), ("1y", 0), ("a1y", 0), ("ay", 3.1), ("AY", 2.9)):
        assert not wishes
        for key in keys:
            state.update([DISARMED])
            state.stimulation.press(key)
            now_s[0] += pause_s
    assert wishes == [True]


def test_the_window_arms_stops_and_never_shows_an_old_state_as_current(qtbot):
    wishes, now_s = [], [0.0]
    state = trial(wishes, now_s)
    window = Window(state, list, print)
    qtbot.addWidget(window)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    card = window.stimulation

    def shown(*messages):
        state.update(messages)
        window.redraw()
        return card.headline.text(), card.text.toPlainText()

    assert shown(DISARMED) == ("Disarmed", "Channel 1 off, intensity 0%, 0 mA (ttl)\nNot armed yet.")
    for button in (card.confirm, card.arm, card.arm):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    assert not wishes
    qtbot.mouseClick(card.confirm, Qt.MouseButton.LeftButton)
    assert shown(ARMED) == ("Armed", "Channel 1 ON, intensity 50%, 15 mA (ttl)")
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Escape):
        qtbot.keyClick(window, key)
    qtbot.mouseClick(card.stop, Qt.MouseButton.LeftButton)
    assert wishes == [True, False, False, False]
    now_s[0] += 1.1
    assert shown() == ("No word from the stimulator", "Check the device.")


def test_the_prompt_and_the_fes_view_show_the_current_against_its_limit(shown, qtbot):
    channels = ChannelState("ttl", 1, False, 0.2, 8, 25.2, 40), ChannelState("ttl", 2, False, 0, 0, 6, 12.5)
    state = trial([], [0.0])
    window = shown(state, [Stimulation(0.0, False, "Not armed yet.", channels)], activity="walking")
    currents = window.stimulation.currents
    assert not currents.isVisible()
    for key in (Qt.Key.Key_A, getattr(Qt.Key, f"Key_{ACTIVITIES['fes'].key}")):
        state.stimulation.press("n")
        qtbot.keyClick(window, key)
        window.redraw()
        assert currents.isVisible()
        assert " ".join(currents.text().split()) == "Channel 1: 25.2 of 40 mA Channel 2: 6 of 12.5 mA"
        assert currents.fontMetrics().height() > 2 * window.stimulation.text.fontMetrics().height()


def test_in_every_view_each_key_has_one_owner_and_the_stop_keys_work_whatever_has_the_focus(shown, qtbot):
    wishes = []
    state = TrialState(
        "t", Participant(), COLUMNS, switch=wishes.append, playback=StillPlayback(), clock=time.monotonic
    )
    window = shown(state, [*walk(0, 1), ARMED], controls=Controls(list, str))
    for opening in (*(getattr(Qt.Key, f"Key_{each.key}") for each in ACTIVITIES.values()), Qt.Key.Key_I):
        qtbot.keyClick(window, opening)
        keys = [each.key().toString() for each in window.findChildren(QShortcut) if each.parent().isVisible()]
        assert len(keys) == len(set(keys)) > 20
        takers = [w for w in window.findChildren(QWidget) if w.isVisible() and w.focusPolicy().value]
        for widget in (window, *takers):
            for key in (Qt.Key.Key_Space, Qt.Key.Key_Escape):
                wishes.clear()
                widget.setFocus()
                qtbot.keyClick(QApplication.focusWidget(), key)
                assert wishes == [False]


def test_no_menu_keeps_the_stop_keys_while_armed(shown):
    window = shown(trial([], [0.0]), [ARMED])
    menu = window.sidebar.notices.text.createStandardContextMenu()
    menu.popup(QPoint())
    assert QApplication.activePopupWidget() is menu
    window.timer.timeout.emit()
    assert QApplication.activePopupWidget() is None


def test_a_view_without_controls_shows_triggers_as_driving_nothing():
    state = TrialState("t", Participant(), ["left_foot"], clock=time.monotonic)
    assert not state.stimulation.shown
    state.update([Trigger(1.0, "left_foot", 2, "on", "heel_off", 0.4)])
    assert state.stimulation.reading(ended=False).detail == "No stimulator is driven."
    assert state.stimulation.channel_lines(ended=False) == ["Channel 2 ON, intensity 40%"]
