"""The window's banner for a fall, which stays in sight in every view, and its sound."""

import math
import time
from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QFrame

from gaitlive.domain.presentation.results import activity
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.gui.layout import column, row
from gaitlive.gui.patient.mixer import ALARM, RATE_HZ
from gaitlive.gui.patient.speaker import Speaker
from gaitlive.gui.widgets import Button, ElidedText, set_tone

MAX_AGE_S = 5.0
"""An older fall makes no sound, as when a replay jumps past it."""
_ADVICE = "Check on the person. The fall risk stays high unless this is dismissed."
_AFTERWARDS = "The fall risk is high. If it was no fall, the report says how to dismiss it."
_OPENING_S = 2.0  # allowed for the audio device


class FallAlarm(QFrame):
    """Hidden unless a fall stands. It holds the audio device only while it sounds."""

    def __init__(self, state: TrialState, send: Send, open_speaker: Callable[[], Speaker] = Speaker) -> None:
        super().__init__()
        self._state, self._send, self._open_speaker = state, send, open_speaker
        self.speaker: Speaker | None = None
        self._announced, self._silent_at_s = 0, math.inf
        self.headline, self.text = ElidedText(role="headline"), ElidedText(role="headline")
        self.headline.setProperty("large", True)
        self.dismiss = Button("It was no fall", activity.DISMISS_KEY, self._dismiss, "primary")
        self.setObjectName("banner")
        layout = row((column(self.headline, self.text, spacing_px=0), 1), self.dismiss)
        layout.setContentsMargins(14, 6, 14, 6)
        self.setLayout(layout)
        for widget in (self, self.headline, self.text):
            set_tone(widget, "alert")
        self.hide()

    def refresh(self) -> None:
        state, falls = self._state, self._state.falls.standing
        if len(state.falls.detected) > self._announced and falls:
            self._sound(age_s=(state.now_s or 0.0) - falls[-1].time_s)
        self._announced = len(state.falls.detected)
        if self.speaker and (self.speaker.problem or not falls or time.monotonic() > self._silent_at_s):
            if self.speaker.problem:
                QApplication.beep()
            self.silence()
        self.setVisible(bool(falls))
        if falls:
            earlier = f" (fall {len(falls)} of this trial)" * (len(falls) > 1)
            self.headline.setText(activity.fall_verdict(state, falls[-1]).headline.upper() + earlier)
            self.text.setText(_AFTERWARDS if state.ended else _ADVICE)
            self.dismiss.setVisible(state.can_enter)

    def silence(self) -> None:
        """Stop the sound, and let go of the audio device."""
        if self.speaker:
            self.speaker.close(wait=False)
            self.speaker = None

    def _sound(self, age_s: float) -> None:
        if age_s <= MAX_AGE_S:
            self.speaker = self.speaker or self._open_speaker()
            self.speaker.mixer.play(ALARM)
            self._silent_at_s = time.monotonic() + _OPENING_S + len(ALARM) / RATE_HZ
            QApplication.alert(self.window())

    def _dismiss(self) -> None:
        self._state.dismiss_fall(self._send)
        self.refresh()
