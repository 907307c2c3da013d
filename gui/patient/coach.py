"""What goes on whichever tab is in front: the results, the patient's screen and the sound."""

from collections.abc import Callable, Iterable
from itertools import chain
from statistics import fmean

from PySide6.QtWidgets import QWidget

from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.state import Send, TrialState
from gaitlive.domain.targets import STEERING
from gaitlive.gui.patient.mixer import cue
from gaitlive.gui.patient.scoreboard import Scoreboard
from gaitlive.gui.patient.screen import PatientScreen
from gaitlive.gui.patient.speaker import Speaker
from gaitlive.stream.entries import checked_entry
from gaitlive.stream.messages import Feedback, Message

TEMPO_STEPS_MIN = (30, 180)

_USUAL_STEPS_MIN = 100
_LATEST_CUE_S = 0.7
"""A later cue would be taken for the next step's."""


class Coach:
    """Call `add` on every frame, after the state has taken the same messages."""

    def __init__(self, state: TrialState, send: Send, open_speaker: Callable[[], Speaker] = Speaker) -> None:
        self._state, self._send, self._open_speaker = state, send, open_speaker
        self.scoreboard = Scoreboard(state)
        self.screen: PatientScreen | None = None
        self.speaker: Speaker | None = None
        self.cues_on = self.metronome_on = False
        self._tempo: int | None = None
        self._tempo_is_adjusted = False

    def add(self, messages: Iterable[Message]) -> None:
        sounding = self.speaker if self._state.is_running else None
        for message in messages:
            if isinstance(message, Feedback):
                self.scoreboard.add(message)
                timely = message.detected_at_s >= (self._state.now_s or 0.0) - _LATEST_CUE_S
                if sounding and self.cues_on and message.shown and timely and not self.speaker_problem:
                    sounding.mixer.play(cue(message.side, hit=message.result == "hit"))
        if self.speaker:
            self.speaker.mixer.beats_min = self.tempo if sounding and self.metronome_on else None
        if self.screen and self.screen.isVisible():
            self.screen.refresh(self.scoreboard.picture(for_patient=True))

    def rewind(self) -> None:
        self.scoreboard.clear()

    def close(self) -> None:
        if self.screen:
            self.screen.close()
        if self.speaker:
            self.speaker.close(wait=True)

    def steer(self, key: str, value: float | str | None) -> None:
        """Send an entry, even if it is the same as the last: two nudges are two."""
        if self._state.can_enter:
            self._send(checked_entry(STEERING + key, value, self._state.now_s or 0.0))

    @property
    def is_screen_shown(self) -> bool:
        return bool(self.screen and self.screen.isVisible())

    def toggle_screen(self, therapist: QWidget) -> None:
        self.screen = self.screen or PatientScreen(self._state, self.steer)
        if self.screen.isVisible():
            self.screen.close()
        else:
            self.screen.refresh(self.scoreboard.picture(for_patient=True))
            self.screen.show_beside(therapist)

    @property
    def speaker_problem(self) -> str:
        return self.speaker.problem if self.speaker else ""

    @property
    def tempo(self) -> int:
        """In steps a minute. It never changes by itself while the metronome beats."""
        return self._tempo or min(
            max(round(self._cadence_steps_min()), TEMPO_STEPS_MIN[0]), TEMPO_STEPS_MIN[1]
        )

    def toggle_cues(self) -> None:
        self.cues_on = not self.cues_on
        self.steer("cues", "yes" if self.cues_on else None)
        self._fit_speaker()

    def toggle_metronome(self) -> None:
        self.metronome_on = not self.metronome_on
        self._tempo = self.tempo if self.metronome_on or self._tempo_is_adjusted else None
        self.steer("metronome", self._tempo if self.metronome_on else None)
        self._fit_speaker()

    def change_tempo(self, by_steps_min: int) -> None:
        self._tempo = min(max(self.tempo + by_steps_min, TEMPO_STEPS_MIN[0]), TEMPO_STEPS_MIN[1])
        self._tempo_is_adjusted = True
        if self.metronome_on:
            self.steer("metronome", self._tempo)

    def _cadence_steps_min(self) -> float:
        """That of the baseline, or else of the latest strides."""
        baselines = [run["baseline"] for run in self.scoreboard.runs if run["baseline"]]
        if cadences := [each["cadence_steps_min"] for each in baselines if each["cadence_steps_min"]]:
            return fmean(cadences)
        stride_s = readouts.middle([*chain(*readouts.recent(self._state, "stride_time_s").values())])
        return 120 / stride_s if stride_s else _USUAL_STEPS_MIN

    def _fit_speaker(self) -> None:
        """Hold the device only while a sound is on, and try anew after a problem."""
        wanted = self.cues_on or self.metronome_on
        if self.speaker and (self.speaker.problem or not wanted):
            self.speaker.close(wait=False)
            self.speaker = None
        if wanted and not self.speaker:
            self.speaker = self._open_speaker()
