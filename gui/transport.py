"""The buttons that start, pause and stop a trial or open its report, and the bar that steers a replay."""

import math
import threading
from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QMouseEvent, QShortcut
from PySide6.QtWidgets import QSlider, QStyle, QWidget

from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation.controls import Controls, Playback
from gaitlive.domain.presentation.readouts import clock_text
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import row
from gaitlive.gui.widgets import Button, Text

_SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_SKIP_S = 5.0
_SLIDER_STEPS = 10_000


class TrialButtons(QWidget):
    """Pause holds a replay. In a live trial, recording goes on but the strides do not count."""

    def __init__(self, state: TrialState, send: Send, controls: Controls | None) -> None:
        super().__init__()
        self._state, self._send, self._controls = state, send, controls
        self._report: Future[str] | None = None
        self._reported_at_rewind = 0
        self.stopped = False
        """Whether the user has ended the trial from here."""
        self.pause = Button("Pause", "P", self._pause_or_start, "choice")
        self.stop = Button("Stop trial", "Ctrl+E", self._stop, "choice")
        self.report = Button("Report", "R", self._write_report, "primary")
        self.setLayout(row(self.pause, self.stop, self.report, spacing_px=4))

    def refresh(self) -> None:
        state, playback = self._state, self._state.playback
        held = state.held if playback else state.paused
        self.pause.show_text("Play again" if state.ended else "Start" if held else "Pause")
        self.pause.setVisible(bool(playback) or not (state.read_only or state.ended))
        self.pause.setEnabled(state.now_s is not None if playback else state.can_enter)
        self.stop.setVisible(self._controls is not None and not state.over)
        self.stop.setEnabled(not self.stopped)
        self.report.setVisible(self._controls is not None and state.over)
        self.report.setEnabled(self._report is None or self._report.done())

    def remark(self) -> tuple[str, str] | None:
        """Give what has to be said in place of the activity's instructions, and its tone."""
        state, report = self._state, self._report
        if report and not report.done():
            return "Writing the report…", "good"
        if report and (state.ended or self._reported_at_rewind == self._rewinds):
            error = report.exception()
            return (f"No report. {error}", "refusal") if error else (report.result(), "good")
        if state.ended:
            return ("The trial is over. Press R for its report.", "good") if self._controls else None
        if state.playback and state.playback.looking_back:
            return "Looking back. Nothing can be marked or graded in a part that has been played.", "good"
        if state.paused and not state.playback:
            start = " Press P to start again." * (not state.read_only)
            return f"Paused: recording goes on, but strides do not count.{start}", "good"
        if state.held:
            return "Paused: this is the trial as it stood at that moment. Press P to go on.", "good"
        if self.stopped:
            return "Stopping…", "good"
        if state.playback or state.status(list(state.sensors)) != "stale":
            return None
        if state.read_only:
            return "Nothing is arriving. A replay may have been paused, or the sensors have stopped.", "good"
        return "No sensor is delivering. Check that they are on, and in range or plugged in.", "refusal"

    @property
    def _rewinds(self) -> int:
        return self._state.playback.rewinds if self._state.playback else 0

    def _pause_or_start(self) -> None:
        state, playback = self._state, self._state.playback
        if playback and state.ended:
            playback.pause(False)
            playback.seek(-math.inf)
        else:
            state.toggle_pause(self._send)
        self.refresh()

    def _stop(self) -> None:
        assert self._controls
        self.stopped = True
        self._controls.stop()
        self.refresh()

    def _write_report(self) -> None:
        assert self._controls
        write, report = self._controls.report, Future[str]()

        def run() -> None:
            try:
                report.set_result(write())
            except Exception as error:
                report.set_exception(error)

        self._report, self._reported_at_rewind = report, self._rewinds
        threading.Thread(target=run, daemon=True).start()
        self.refresh()


class _Slider(QSlider):
    """A click takes hold of it right there."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(True)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            x_px = round(event.position().x())
            self.setSliderPosition(QStyle.sliderValueFromPosition(0, self.maximum(), x_px, self.width()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)


class PlaybackBar(QWidget):
    def __init__(self, state: TrialState, playback: Playback) -> None:
        super().__init__()
        self._state, self._playback = state, playback
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_SLIDER_STEPS)
        self.slider.setSingleStep(0)  # The wheel would move it without seeking.
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.sliderReleased.connect(lambda: self._seek(self._slider_s()))
        self.position, self.speed = Text(), Text(role="heading")
        self.to_start = Button("Beginning", "Home", partial(self._seek, -math.inf), "choice")
        self.back = Button(f"−{_SKIP_S:g} s", "Left", partial(self._skip, -_SKIP_S), "choice")
        self.forward = Button(f"+{_SKIP_S:g} s", "Right", partial(self._skip, _SKIP_S), "choice")
        self.to_end = Button("End", "End", partial(self._seek, math.inf), "choice")
        self.slower = Button("Slower", "-", partial(self._change_speed, -1), "choice")
        self.faster = Button("Faster", "+", partial(self._change_speed, 1), "choice")
        QShortcut(QKeySequence("="), self.faster, self.faster.click)  # It spares the Shift key.
        self._seekers = (self.to_start, self.back, self.forward, self.to_end)
        speeds = (self.slower, self.speed, self.faster)
        self.setLayout(row(*self._seekers, (self.slider, 1), self.position, Text(" "), *speeds, spacing_px=6))

    def refresh(self) -> None:
        playback = self._playback
        start_s, end_s, speed = playback.start_s, playback.end_s, playback.speed or math.inf
        length_s = None if start_s is None or end_s is None else end_s - start_s
        time_s = self._slider_s() if self.slider.isSliderDown() else playback.time_s
        if start_s is not None and length_s and not self.slider.isSliderDown():
            self.slider.setValue(round(_SLIDER_STEPS * min(max(time_s - start_s, 0.0) / length_s, 1.0)))
        self.slider.setEnabled(bool(length_s))
        at, end = (
            UNKNOWN if s is None else clock_text(self._state.since_start_s(s)) for s in (time_s, end_s)
        )
        self.position.setText(f"{at} of {end}")
        self.speed.setText(f"{speed:g}×" if playback.speed else "Full speed")
        for button in self._seekers:
            button.setEnabled(start_s is not None)
        self.slower.setEnabled(speed > _SPEEDS[0])
        self.faster.setEnabled(speed < _SPEEDS[-1])

    def _slider_s(self) -> float:
        start_s, end_s = self._playback.start_s or 0.0, self._playback.end_s or 0.0
        share_left: float = 1 - self.slider.sliderPosition() / _SLIDER_STEPS
        return end_s - share_left * (end_s - start_s)

    def _seek(self, time_s: float) -> None:
        self._playback.seek(time_s)
        self.refresh()

    def _skip(self, by_s: float) -> None:
        self._seek(self._playback.time_s + by_s)

    def _change_speed(self, way: int) -> None:
        speed = self._playback.speed or math.inf
        self._playback.set_speed(next(each for each in _SPEEDS[::way] if way * each > way * speed))
        self.refresh()
