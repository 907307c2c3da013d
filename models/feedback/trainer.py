"""The processor: strides and the therapist's entries in, ``Feedback`` and its summary out."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import asdict

from gaitlive.domain.strides import withdrawn_site
from gaitlive.domain.targets import BOTH, OFF, STEERING, TARGETS
from gaitlive.models.feedback.fading import is_shown
from gaitlive.models.feedback.run import Run
from gaitlive.models.feedback.settings import TABLE, FeedbackSettings
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Message, Notice, Stride, Summary, Tick
from gaitlive.stream.sites import SIDES, Side

_RUNS_KEPT = 24
"""Of those that a new baseline has ended. ``feedback.csv`` has the strides of all."""
_SWITCHES = {"yes": True, "no": False, 1: True, 0: False}
_NUDGES = ("harder", "easier")
_FOR_THE_RECORD = ("cues", "metronome")


class Trainer:
    """A ``Processor`` for messages in ``Timeline`` order. It is silent until a measure is chosen.

    Each measure and side keeps its baseline, target and score while another is trained.
    """

    def __init__(self, settings: FeedbackSettings, sites: Sequence[str], min_quality: float) -> None:
        self._given = self._settings = settings
        self._sites, self._min_quality = sites, min_quality
        self._latest: dict[tuple[str, Side | None], Run] = {}
        self._runs: list[Run] = []
        self._cycles = 0.0
        self._told: object = None
        self._active = self._choose_runs()
        for run in self._active:
            run.typed = settings.target

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Entry) and message.name.startswith(STEERING):
            try:
                self._steer(message.name.removeprefix(STEERING), message.value, message.time_s)
            except InputError as error:
                text = f"The entry {message.name} was not used: {error.cause}. {error.remedy}"
                return [Notice(message.time_s, None, "warning", "feedback_entry", text)]
            return self._news(message.time_s)
        if not self._runs:
            return []
        if site := withdrawn_site(message):
            for run in [run for run in self._latest.values() if run.rests_on(site)]:
                self._begin(run.name, run.side).typed = run.typed
            self._active = self._choose_runs()
            return self._news(message.known_at_s)
        if isinstance(message, Stride):
            return [*self._judge(message), *self._news(message.detected_at_s)]
        if isinstance(message, End):
            return [self._summary(message.time_s)]
        is_first = self._told is None and not isinstance(message, Tick)  # Ticks depend on the chunks.
        return self._news(message.known_at_s) if is_first else []

    def _judge(self, stride: Stride) -> list[Message]:
        out: list[Message] = []
        shown = not self._settings.fade or is_shown(int(self._cycles))
        for run in self._active:
            if feedback := run.take(stride, self._settings, shown=shown):
                out.append(feedback)
                self._cycles += 1 / sum(each.target is not None for each in self._active)
            elif run.is_abandoned:  # Two kinds of sensor differ too much to share a baseline.
                self._begin(run.name, run.side).typed = run.typed
                self._active = self._choose_runs()
        return out

    def _steer(self, key: str, value: float | str | None, time_s: float) -> None:
        value = value.lower() if isinstance(value, str) else value
        if key in ("target", "nudge", "baseline"):
            if value is not None:
                self._command(key, value, time_s)
        elif key in FeedbackSettings.__struct_fields__:
            self._change(key, getattr(self._given, key) if value is None else value)
        elif key not in _FOR_THE_RECORD:
            keys = ", ".join((*FeedbackSettings.__struct_fields__, "nudge", "baseline"))
            raise InputError(TABLE, "there is no such setting", f"After {STEERING}, write one of {keys}.")

    def _change(self, key: str, value: float | str) -> None:
        before = self._settings
        wanted = _SWITCHES.get(value, value) if key in ("adapt", "fade") else value
        try:
            changed = asdict(before) | {key: wanted, "target": None}
            self._settings = msgspec.convert(changed, FeedbackSettings, strict=False)
        except msgspec.ValidationError:
            default = getattr(FeedbackSettings(), key)
            remedy = "Give yes or no." if isinstance(default, bool) else f"Write it like {default}."
            raise InputError(TABLE, f"{value!r} is the wrong kind of value", remedy) from None
        if (before.measure, before.fade) != (self._settings.measure, self._settings.fade):
            self._cycles = 0.0
        self._active = self._choose_runs()

    def _command(self, key: str, value: float | str, time_s: float) -> None:
        if not self._active:
            raise InputError(TABLE, "feedback is off", "Choose a measure first.")
        if key == "baseline":
            self._active = [self._begin(run.name, run.side) for run in self._active]
            self._cycles = 0.0
        elif key == "target":
            target = TARGETS[self._settings.measure].checked_target(value)
            for run in self._active:
                run.typed = target
                if run.target:
                    run.target.type_in(target, time_s)
        elif value in _NUDGES:
            for run in self._active:
                if run.target:
                    run.target.nudge(time_s, harder=value == "harder")
                    run.typed = run.target.value
        else:
            raise InputError(TABLE, f"{value!r} is no nudge", "Give harder or easier.")

    def _choose_runs(self) -> list[Run]:
        name, chosen = self._settings.measure, self._settings.side
        if name == OFF:
            return []
        sides = [None] if TARGETS[name].is_symmetry else [side for side in SIDES if chosen in (side, BOTH)]
        return [self._latest.get((name, side)) or self._begin(name, side) for side in sides]

    def _begin(self, name: str, side: Side | None) -> Run:
        measure = TARGETS[name]
        lacking = "" if measure.can_be_had(self._sites, side) else measure.lacking
        run = self._latest[name, side] = Run(name, side, self._min_quality, lacking)
        latest = self._latest.values()
        ended = [each for each in self._runs if each.judged and each not in latest][-_RUNS_KEPT:]
        self._runs = [*(each for each in self._runs if each in latest or each in ended), run]
        return run

    def _news(self, time_s: float) -> list[Message]:
        """The summary, if more than its counts has changed. Each ``Feedback`` brings those."""
        standing = self._settings, [(run, run.standing) for run in self._active]
        if standing == self._told or not self._runs:
            return []
        self._told = standing
        return [self._summary(time_s)]

    def _summary(self, time_s: float) -> Summary:
        content = asdict(self._settings)
        del content["target"]
        content["measure"] = self._settings.measure if self._active else None
        content["runs"] = [
            run.summary(active=run in self._active) for run in self._runs if run.target or run in self._active
        ]
        return Summary(time_s, "feedback", content)
