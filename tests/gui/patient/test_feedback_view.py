import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

from gaitlive.domain.presentation.readouts import SIDE_COLOURS
from gaitlive.domain.presentation.state import TrialState
from gaitlive.gui.patient.board import HIT, MISS
from gaitlive.gui.patient.coach import Coach
from gaitlive.gui.patient.mixer import Mixer, cue
from gaitlive.gui.window import Window
from gaitlive.models.feedback import FeedbackSettings, Trainer
from gaitlive.stream.messages import End, Entry, Notice, Participant, Stimulation
from gaitlive.stream.sites import FEET, SIDES
from tests.gui.looking import cells, clipped
from tests.gui.trial import Clock, samples, stride

Key = Qt.Key


class Speaker:
    """It keeps what it is asked to play."""

    def __init__(self):
        self.mixer, self.played, self.problem, self.closed = Mixer(), [], "", False
        self.mixer.play = self.played.append

    def close(self, wait):
        self.closed = True


class Trial:
    """A coach, with the real processor between its entries and its results."""

    def __init__(self, **settings):
        self.clock, self.switched, self.sent, self.now_s = Clock(), [], [], 0
        self.state = TrialState("Walk", Participant(), FEET, switch=self.switched.append, clock=self.clock)
        self.trainer = Trainer(FeedbackSettings(baseline_strides=5, **settings), list(FEET), 0.7)
        self.coach, self.window = Coach(self.state, self.send, Speaker), None

    def open_window(self, qtbot, size=(1366, 700)):
        self.window = Window(self.state, list, self.send, "feedback")
        self.coach = self.window.coach
        qtbot.addWidget(self.window)
        self.window.resize(*size)
        with qtbot.waitActive(self.window):
            self.window.show()
            self.window.activateWindow()
        self.walk(1)
        return self.window.view

    def send(self, entry):
        self.sent.append((entry.name, entry.value))
        self.take(entry)

    def take(self, *messages):
        batch = [each for message in messages for each in (message, *self.trainer.process(message))]
        self.state.update(batch)
        self.coach.add(batch)
        if self.window:
            self.window.redraw()

    def walk(self, strides, left_deg=10, right_deg=10, sides=SIDES):
        messages = []
        for at_s in range(self.now_s, self.now_s + strides):
            for side in sides:
                contact_s, angle_deg = (at_s + 0.4, left_deg) if side == "left" else (at_s + 0.8, right_deg)
                fields = {"start_s": contact_s - 1, "turning": False, "foot_strike_angle_deg": angle_deg}
                fields["stance_time_s"] = 0.7 if side == "left" else 0.5
                messages += [samples(f"{side}_foot", at_s, at_s + 1), stride(side, contact_s, **fields)]
        self.now_s += strides
        self.take(*messages)

    def lanes(self, for_patient=True):
        return self.coach.scoreboard.picture(for_patient=for_patient).lanes


def practised(**settings):
    trial = Trial(measure="strike_angle", adapt=False, **settings)
    trial.walk(5)
    trial.walk(1, left_deg=15)
    return trial


def colours(widget):
    image = widget.grab().toImage()
    places = ((x, y) for x in range(0, image.width(), 12) for y in range(0, image.height(), 12))
    return {image.pixelColor(*place).name() for place in places}


def test_a_result_has_a_word_a_shape_a_number_and_a_score():
    found = [
        (e.side, e.word, e.mark, e.measured_text, e.target_text, e.score_text) for e in practised().lanes()
    ]
    assert found == [
        ("left", "Good", "hit", "15°", "Target 12 to 30°", "100% hit"),
        ("right", "Toes up", "up", "10°", "Target 12 to 30°", "0% hit"),
    ]


def test_a_result_keeps_its_band_while_the_target_adapts_away_from_it():
    trial = Trial(measure="strike_angle", side="left")
    trial.walk(5)
    trial.walk(5, left_deg=12)
    assert trial.coach.scoreboard.runs[0]["targets"][-1]["target"] == 13
    assert [(lane.word, lane.band) for lane in trial.lanes()] == [("Good", (12, 30))]


def test_a_symmetry_points_to_the_leg_that_is_spared():
    trial = Trial(measure="stance_symmetry")
    trial.walk(6)
    assert [(e.word, e.mark, e.measured_text) for e in trial.lanes()] == [
        ("Stay on right", "right", "Left +33%")
    ]


@pytest.mark.parametrize(
    ("message", "headline"),
    [
        (None, "No signal"),
        (Entry(6.0, "paused", "yes"), "Paused"),
        (End(6.0), "Finished"),
        (Notice(6.0, None, "warning", "models_lost", "Lost."), "Feedback has stopped"),
    ],
)
def test_what_is_not_live_never_looks_it(qtbot, message, headline):
    trial = practised()
    trial.coach.toggle_screen(QPushButton())
    qtbot.addWidget(screen := trial.coach.screen)
    vivid = {HIT, MISS, *SIDE_COLOURS.values()}
    assert vivid <= colours(screen)
    trial.clock.now_s += 0 if message else 2
    trial.take(*[message] * bool(message))
    assert screen.board.picture.headline == headline
    assert not vivid & colours(screen)


def test_one_silent_foot_greys_its_own_side_and_a_result_does_not_outlast_the_walk():
    trial = practised()
    trial.clock.now_s += 2
    trial.walk(1, sides=["right"])
    assert [(lane.live, lane.word) for lane in trial.lanes()] == [(False, "No signal"), (True, "Toes up")]
    trial.take(*(samples(site, 7, 11) for site in FEET))
    assert [(lane.word, lane.mark) for lane in trial.lanes()] == [("Keep walking", None)] * 2


def test_faded_strides_reach_the_therapist_but_neither_the_patients_eyes_nor_ears():
    trial = practised(fade=True)
    trial.walk(54, left_deg=15)
    trial.coach.toggle_cues()
    trial.walk(1, left_deg=0)
    patient, therapist = trial.lanes()[0], trial.lanes(for_patient=False)[0]
    assert (patient.word, patient.mark, patient.strip, patient.score_text) == (
        "On your own",
        None,
        (),
        "100% hit",
    )
    assert (therapist.mark, therapist.score_text) == ("up", "98% hit")
    assert trial.coach.speaker.played == []


def test_only_timely_strides_sound_and_only_while_cues_are_on():
    trial = practised()
    assert trial.coach.speaker is None
    trial.coach.toggle_cues()
    speaker = trial.coach.speaker
    trial.walk(4, left_deg=15)  # All in one batch, as for a view that has fallen behind.
    assert [*map(id, speaker.played)] == [id(cue("left", hit=True)), id(cue("right", hit=False))]
    trial.coach.toggle_cues()
    assert speaker.closed


def test_the_metronome_beats_at_the_baseline_cadence_and_rests_in_a_pause():
    trial = practised()
    trial.coach.toggle_metronome()
    trial.take()
    mixer, tempos = trial.coach.speaker.mixer, []
    for message in (Entry(6.0, "paused", "yes"), Entry(6.0, "paused", None), End(6.0)):
        tempos.append(mixer.beats_min)
        trial.coach.change_tempo(2)
        trial.take(message)
    assert [*tempos, mixer.beats_min] == [120, None, 124, None]
    assert trial.sent[0] == ("feedback_metronome", 120)


def test_the_therapist_steers_it_all_by_keys(qtbot):
    trial = Trial()
    view = trial.open_window(qtbot)
    steering, window = view.steering, trial.window
    qtbot.mouseClick(steering.measures["step_length"], Qt.MouseButton.LeftButton)
    assert "needs a force treadmill" in steering.remark.toPlainText()
    assert steering.measures["off"].isChecked()
    qtbot.keyClicks(window, "ggdjf")
    trial.walk(6)
    for key in (Key.Key_Up, Key.Key_Up, Key.Key_Down):
        qtbot.keyClick(window, key)
    assert cells(view.scores.table) == {
        "": ["Left"],
        "Baseline": ["10°"],
        "Target": ["14 to 30°"],
        "Hits": ["0 of 1, 0%"],
        "Sensor": ["foot"],
    }
    assert [button.isChecked() for button in steering.switches.values()] == [False, True]
    qtbot.keyClick(window, "e")
    for text, said in (("90", "from -15 to 25"), ("8,0", "The target is fixed")):
        qtbot.keyClicks(QApplication.focusWidget(), text + "\r")
        assert said in steering.remark.toPlainText()
    assert cells(view.scores.table)["Target"] == ["8 to 30°"]
    qtbot.keyClick(window, "b")
    assert view.board.picture.headline == "Walk as usual"
    qtbot.keyClick(window, "o")
    assert view.board.picture.headline == "Feedback is off"


@pytest.mark.parametrize("key", [Key.Key_Space, Key.Key_Escape])
def test_the_stop_keys_stop_the_current_from_the_patients_screen_and_the_target_field(qtbot, key):
    trial = Trial(measure="strike_angle")
    steering = trial.open_window(qtbot).steering
    trial.take(Stimulation(1.0, True, "", ()))
    qtbot.keyClick(trial.window, "e")
    assert QApplication.focusWidget() is steering.field
    qtbot.keyClick(steering.field, key)
    assert trial.switched == [False]
    qtbot.keyClick(trial.window, Key.Key_F11)
    screen = trial.coach.screen
    qtbot.waitUntil(screen.isActiveWindow)
    assert screen.isFullScreen()
    assert "Space stops it" in screen.stimulation.text()
    qtbot.keyClick(screen.windowHandle(), key)
    assert trial.switched == [False, False]
    assert screen.isVisible() == (key == Key.Key_Space)
    trial.window.close()
    assert not screen.isVisible()


@pytest.mark.parametrize("size", [(1024, 600), (1366, 700), (1920, 1040)])
def test_the_tab_fits_with_a_line_for_the_missing_loudspeaker(qtbot, tmp_path, size):
    trial = Trial(measure="strike_angle")
    view = trial.open_window(qtbot, size)
    trial.coach._open_speaker = Speaker
    qtbot.keyClicks(trial.window, "ck")
    qtbot.keyClick(trial.window, Key.Key_PageUp)
    assert trial.sent == [("feedback_cues", "yes"), ("feedback_metronome", 120), ("feedback_metronome", 122)]
    trial.coach.speaker.problem = "No sound: there is no audio device."
    trial.walk(12)
    trial.window.save_screenshot(tmp_path / "window.png")
    assert view.steering.remark.toPlainText() == trial.coach.speaker.problem
    assert clipped(view) == []
    assert [b.text() for b in view.findChildren(QPushButton) if b.width() < b.sizeHint().width()] == []
