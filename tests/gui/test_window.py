import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QLabel

from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import SIDE_COLOURS
from gaitlive.gui import show_window
from gaitlive.gui.widgets import ElidedText
from gaitlive.gui.window import Window
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Flag, Health, Label, LinkState, Notice, Participant
from gaitlive.stream.sites import COLUMNS, FEET, SIDES
from tests.gui.looking import clipped, has_colour
from tests.gui.trial import EPOCH_S, Clock, new_state, samples, stride, walk

REASON = "The toe passes 0.4 cm above the floor, against a baseline of 2.0 cm. " * 4


def polls(*batches):
    remaining = list(batches)
    return lambda: remaining.pop(0) if remaining else []


@pytest.mark.parametrize("size", [(1366, 700), (1920, 1040)])
def test_nothing_is_clipped_with_long_reasons_and_seven_sensors(shown, size):
    sites = list(COLUMNS)[:7]
    flags = [
        Flag(9, "fall_risk", None, "medium", REASON),
        *(Flag(9, "foot_clearance", side, "reduced", REASON) for side in SIDES),
        *(Flag(9, "foot_elevation", side, "moderate", REASON) for side in SIDES),
    ]
    sensors = [message for site in sites for message in (samples(site, 9, 10), Health(9, site, 1000, 0.01))]
    sensors += [LinkState(9, site, True, False, 9000, 120, 0, None, 75, 0.012) for site in sites]
    window = shown(new_state(sites, simulated=True), [*walk(0, 9), *flags, *sensors], size=size)
    assert window.size().toTuple() == size
    assert window.sidebar.fall_risk.reason.toPlainText() == REASON
    assert clipped(window) == []
    assert "Simulated walker" in [label.text() for label in window.findChildren(QLabel)]


def test_plots_show_the_walk_at_epoch_times_and_1000_hz(shown):
    last = stride("left", EPOCH_S + 11.9, min_toe_clearance_m=0.016, turning=True)
    window = shown(new_state(), [*walk(EPOCH_S, 12, rate_hz=1000), last])
    view = window.view
    time_s, _ = view.signals["left"].curve.getData()
    assert len(time_s) < 700
    assert time_s[[0, -1]] == pytest.approx([-8, 0], abs=0.02)
    assert has_colour(view.signals["right"], palette.SWING_FILLS["right"])
    assert view.toes["left"].minimum.points()[0].pos().toTuple() == pytest.approx((52, 1.6))
    assert all(len(curve.getData()[0]) for curve in view.toes["left"].earlier)
    assert view.trend.plot.filled["right"].getData()[0][:2] == pytest.approx([0.8, 1.8])
    assert view.trend.plot.hollow["left"].getData()[1] == pytest.approx([1.6])
    assert window.header.status.text() == "Live"


def test_a_stride_without_a_curve_shows_its_reason_and_no_older_curve_as_the_latest(shown):
    saturated = stride("left", 3, min_toe_clearance_m=None, toe_curve_m=(), reason="gyroscope clipped")
    view = shown(new_state(), [*walk(0, 3), saturated]).view
    assert view.toe_captions["left"].text() == "Unknown: gyroscope clipped"
    assert len(view.toes["left"].latest.getData()[0]) == len(view.toes["left"].minimum.getData()[0]) == 0


def test_an_axis_keeps_nothing_of_its_picture_at_another_size(shown, tmp_path):
    state = new_state(["lower_back"])
    resized, fresh = shown(state, [samples("lower_back", 0, 3)]), shown(state, [], size=(1920, 1010))
    resized.resize(1920, 1010)
    resized.save_screenshot(tmp_path / "resized.png")
    assert resized.view.signals.curves.grab().toImage() == fresh.view.signals.curves.grab().toImage()


def test_stale_data_turn_grey(shown):
    clock = Clock()
    window = shown(new_state(clock=clock), [*walk(0, 5), Flag(5, "fall_risk", None, "low", "Brisk.")])
    view = window.view
    marks = [
        (window.sidebar.fall_risk, palette.TONES["good"][0]),
        (view.signals["left"], palette.SWING_FILLS["left"]),
        (view.toes["left"], SIDE_COLOURS["left"]),
        (view.trend.plot, SIDE_COLOURS["right"]),
    ]
    assert all(has_colour(*mark) for mark in marks)
    clock.now_s = 3
    window.redraw()
    assert not any(has_colour(*mark) for mark in marks)
    assert window.header.status.text() == window.sidebar.fall_risk.headline.text() == "No data for 3 s"


def test_buttons_and_keys_enter_and_withdraw_grades(shown, qtbot):
    sent = []
    window = shown(new_state(), walk(0, 2), sent.append)
    left = window.view.feet["left"].grades.buttons
    qtbot.mouseClick(left["severe"], Qt.MouseButton.LeftButton)
    qtbot.keyClick(window, "2")
    qtbot.keyClick(window, "2")
    assert [level for level, button in left.items() if button.isChecked()] == ["moderate"]
    qtbot.keyClick(window, "7")
    qtbot.keyClick(window, "4")
    grades = [("left", "severe"), ("left", "moderate"), ("right", "unimpaired"), ("left", None)]
    assert sent == [Label(1.99, *grade) for grade in grades]
    assert not any(button.isChecked() for button in left.values())


def test_a_missing_foot_is_named_and_cannot_be_graded(shown):
    view = shown(new_state(["left_foot"]), walk(0, 2, ["left"])).view
    assert (
        view.feet["right"].clearance.headline.text()
        == view.signals["right"].placeholder.text()
        == "No sensor"
    )
    assert not any(button.isEnabled() for button in view.feet["right"].grades.buttons.values())


def test_typed_text_stays_text_and_cannot_stretch_the_window(shown):
    text = "<h1>a &amp; b</h1>" * 200
    messages = [Flag(1, "fall_risk", None, "high", text), Notice(1, None, "error", "code", text)]
    window = shown(new_state(title=text, participant=Participant(id=text)), [*walk(0, 1), *messages])
    assert window.sidebar.fall_risk.reason.toPlainText() == text
    assert window.sidebar.notices.text.toPlainText() == f"0:01 Error: {text}"
    assert [label.text() for label in window.header.findChildren(ElidedText)] == [text, text]
    assert {label.textFormat() for label in window.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    assert window.header.status.width() >= window.header.status.sizeHint().width()
    assert window.size().toTuple() == (1366, 700)


@pytest.mark.usefixtures("qapp")
class TestShowWindow:
    def show(self, poll, **options):
        show_window("Walk", Participant(), list(FEET), poll, print, **options)

    def test_the_screenshot_holds_what_came_with_the_end_of_a_flood(self, tmp_path):
        last = [Flag(900, "foot_clearance", "left", "low", "Scuffs."), End(900)]
        path = tmp_path / "new" / "shot.png"
        self.show(polls(walk(0, 900), last), screenshot=path, stay_open=True, offscreen=True)
        image = QImage(str(path))
        column = {image.pixelColor(image.width() // 3, y).name() for y in range(image.height())}
        assert palette.TONES["alert"][0] in column

    def test_it_stays_open_after_the_end_until_it_is_closed(self):
        seen = []

        def poll():
            windows = [w for w in QApplication.topLevelWidgets() if isinstance(w, Window) and w.isVisible()]
            if not windows:
                return walk(0, 1)
            (window,) = windows
            window.redraw()
            seen.append(window.header.status.text())
            if len(seen) == 3:
                window.close()
            return [End(0)] if len(seen) == 1 else []

        self.show(poll, stay_open=True)
        assert seen == ["Live", "Trial ended", "Trial ended"]

    def test_an_unwritable_screenshot_is_bad_input(self, tmp_path):
        with pytest.raises(InputError, match=f"{tmp_path.name}: it cannot be written"):
            self.show(polls([End(0)]), screenshot=tmp_path)

    def test_ctrl_c_reaches_the_caller(self):
        def poll():
            raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            self.show(poll)
