"""The therapist's buttons and keys for feedback."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit

from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.targets import BOTH, OFF, TARGETS
from gaitlive.gui.layout import row
from gaitlive.gui.patient.coach import Coach
from gaitlive.gui.patient.screen import STOPPING
from gaitlive.gui.widgets import Button, EvenCard, Paragraph, Text, set_tone
from gaitlive.stream.entries import checked_entry
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import SIDES

_TEMPO_STEP = 2


class _TargetField(QLineEdit):
    """It leaves the stimulator's stop keys to the window, and gives the keyboard back on either."""

    def event(self, event: QEvent) -> bool:
        is_offer = event.type() == QEvent.Type.ShortcutOverride
        if is_offer and isinstance(event, QKeyEvent) and event.key() in STOPPING:
            self.clear()
            self.clearFocus()
            event.ignore()
            return False
        return super().event(event)


class Steering(EvenCard):
    """A pressed button shows what the trial has taken, not what was asked for."""

    def __init__(self, state: TrialState, coach: Coach) -> None:
        super().__init__()
        self._state, self._coach, self._refusal = state, coach, ""
        button, steer = self._button, coach.steer
        self.measures = {
            name: button(m.title, "", partial(self._choose, name)) for name, m in TARGETS.items()
        }
        self.measures[OFF] = button("Off", "O", partial(steer, "measure", OFF))
        self.sides = {s: button(s.capitalize(), "", partial(steer, "side", s)) for s in (*SIDES, BOTH)}
        for side in SIDES:
            self.sides[side].setProperty("side", side)
        self.next_measure = button("Next", "G", self._next_measure)
        self.next_side = button("Next side", "D", self._next_side)
        self.easier = button("Easier", "Down", partial(steer, "nudge", "easier"))
        self.harder = button("Harder", "Up", partial(steer, "nudge", "harder"))
        self.field = _TargetField(maxLength=12)
        self.field.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.field.returnPressed.connect(self._submit)
        self.type_in = button("Target", "E", self.field.setFocus)
        self.baseline = button("New baseline", "B", partial(steer, "baseline", "again"))
        self.switches = {
            key: button(key.capitalize(), shortcut, partial(self._flip, key))
            for key, shortcut in (("adapt", "J"), ("fade", "F"))
        }
        self.full_screen = button("Patient's screen", "F11", lambda: coach.toggle_screen(self.window()))
        self.cues = button("Hit and miss sounds", "C", coach.toggle_cues)
        self.metronome = button("Metronome", "K", coach.toggle_metronome)
        self.slower = button("Slower", "PgDown", partial(coach.change_tempo, -_TEMPO_STEP))
        self.faster = button("Faster", "PgUp", partial(coach.change_tempo, _TEMPO_STEP))
        self.tempo, self.remark = Text(), Paragraph(min_lines=1)
        toggles = (self.full_screen, self.cues, self.metronome)
        for each in (*self.measures.values(), *self.sides.values(), *self.switches.values(), *toggles):
            each.setCheckable(True)
        sides = row(Text("Side ", "caption"), *self.sides.values(), self.next_side, spacing_px=2)
        target = row(self.easier, self.harder, self.type_in, (self.field, 1), spacing_px=2)
        results = row(self.full_screen, self.cues, self.switches["fade"], spacing_px=2)
        metronome = row(self.metronome, self.slower, self.faster, spacing_px=2)
        self.fill(
            row(Text("Train ", "caption"), *self.measures.values(), self.next_measure, None, spacing_px=2),
            row(sides, (target, 1), row(self.baseline, self.switches["adapt"], spacing_px=2), spacing_px=10),
            row(results, metronome, self.tempo, None, spacing_px=10),
            self.remark,
        )

    def refresh(self) -> None:
        coach, summary, runs = self._coach, self._coach.scoreboard.summary, self._coach.scoreboard.runs
        can_enter = self._state.can_enter
        on, sided = can_enter and bool(runs), any(run["side"] for run in runs)
        for name, button in self.measures.items():
            button.setChecked(name == (summary.get("measure") or OFF))
        for side, button in self.sides.items():
            button.setChecked(sided and side == summary["side"])
        for key, button in self.switches.items():
            button.setChecked(bool(runs) and summary[key])
        for widgets, enabled in (
            ((self.next_measure, *self.measures.values()), can_enter),
            ((self.next_side, *self.sides.values()), on and sided),
            ((self.easier, self.harder), on and any(run["targets"] for run in runs)),
            ((self.type_in, self.field, self.baseline, *self.switches.values()), on),
        ):
            for widget in widgets:
                widget.setEnabled(enabled)
        measure = TARGETS.get(summary.get("measure", OFF))
        self.field.setPlaceholderText(
            f"{measure.least:g} to {measure.most:g} {measure.unit}" if measure else ""
        )
        self.full_screen.setChecked(coach.is_screen_shown)
        self.cues.setChecked(coach.cues_on)
        self.metronome.setChecked(coach.metronome_on)
        self.tempo.setText(f"{coach.tempo} steps/min")
        reasons = dict.fromkeys(run["reason"] for run in runs if can_enter or not run["targets"])
        problems = " ".join(filter(None, (self._refusal, *reasons, coach.speaker_problem)))
        self.remark.show_text(problems or self._status())
        set_tone(self.remark, "refusal" if problems else "muted")

    def _status(self) -> str:
        scoreboard = self._coach.scoreboard
        runs, summary = scoreboard.runs, scoreboard.summary
        if not runs:
            return "Feedback is off." + " Choose what to train." * self._state.can_enter
        if not all(run["targets"] for run in runs):
            return f"The baseline takes {summary['baseline_strides']} straight strides of usual walking."
        holds = f"adapts to hold {summary['success_percent']:g}% hits" if summary["adapt"] else "is fixed"
        faded = any(not each.shown for run in runs for each in scoreboard.results(run)[-1:])
        bounds = "".join(
            f" {(run['side'] or 'it').capitalize()} is at its {run['held_at']}."
            for run in runs
            if run["held_at"] and summary["adapt"]
        )
        return f"The target {holds}.{bounds}" + " Faded out: the patient gets no results for now." * faded

    def _button(self, text: str, key: str, pressed: Callable[[], object]) -> Button:
        def press() -> None:
            self._refusal = ""
            pressed()
            self.refresh()

        return Button(text, key, press, "choice")

    def _can_be_had(self, name: str) -> bool:
        measure = TARGETS[name]
        sites = self._state.worn(*measure.kinds)
        return any(measure.can_be_had(sites, side) for side in ([None] if measure.is_symmetry else SIDES))

    def _choose(self, name: str) -> None:
        if self._can_be_had(name):
            self._coach.steer("measure", name)
        else:
            self._refusal = TARGETS[name].lacking

    def _next_measure(self) -> None:
        names = [name for name in TARGETS if self._can_be_had(name)] or [*TARGETS]
        self._choose(_after(self._coach.scoreboard.summary.get("measure"), names))

    def _next_side(self) -> None:
        self._coach.steer("side", _after(self._coach.scoreboard.summary["side"], [*self.sides]))

    def _flip(self, key: str) -> None:
        self._coach.steer(key, "no" if self._coach.scoreboard.summary[key] else "yes")

    def _submit(self) -> None:
        self._refusal = ""
        measure = TARGETS.get(self._coach.scoreboard.summary.get("measure", OFF))
        try:
            typed = checked_entry("target", self.field.text().replace("−", "-")).value
            if measure and typed is not None:
                self._coach.steer("target", measure.checked_target(typed))
        except InputError as error:
            self._refusal = f"Not entered: {error.cause}. {error.remedy}"
            self.field.selectAll()
        else:
            self.field.clear()
            self.field.clearFocus()
        self.refresh()


def _after(current: str | None, choices: list[str]) -> str:
    return choices[(choices.index(current) + 1) % len(choices)] if current in choices else choices[0]
