"""A model that learns from the labels of one trial after another."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gaitlive.domain.person import NO_ID, person_key
from gaitlive.models.live.incremental import KINDS, Example, Incremental, Kind, compare, thinned
from gaitlive.models.live.memory import Case, LabelledTrial, read_lessons, running_score, write_lesson
from gaitlive.models.store.model import Prediction, Study, Values
from gaitlive.stream.sites import Side

MAX_EXAMPLES = 3000
MAX_ROWS = 32
"""Kept of the strides under one label."""
MAX_GRADES = 32
"""How many of a trial's grades are kept, the latest."""
MIN_PEOPLE, MIN_STRIDES = 3, 5
"""What two labels must each rest on before there is an answer: people, or for foot elevation strides."""
_USUAL_SHARE = 0.8


@dataclass(frozen=True)
class LearningTask:
    """What a model learns, and from what."""

    study: Study
    target: str
    names: Sequence[str]
    """The study's features."""
    folder: Path
    table: Sequence[LabelledTrial] = ()
    kind: Kind | None = None
    """Without one, it is chosen by measurement."""
    forget: Sequence[str] = ()


@dataclass
class _Run:
    """Strides under one label, thinned evenly so that they stay few however long it lasts."""

    side: Side | None
    label: str | None = None
    rows: list[dict[str, float]] = field(default_factory=list)
    answers: Counter[str] = field(default_factory=Counter)
    seen: int = 0
    every: int = 1

    def keep(self, row: dict[str, float]) -> bool:
        if len(self.rows) == MAX_ROWS and self.seen % self.every == 0:
            self.rows, self.every = self.rows[::2], 2 * self.every
        if kept := self.seen % self.every == 0:
            self.rows.append(row)
        self.seen += 1
        return kept


class Learner:
    """A ``Predictor`` that is rebuilt from plain examples as each trial starts.

    A grade of foot elevation can change within a trial, and is learned at once. A label of the person, such
    as a cohort, serves only for other people: a model that had learned it would just repeat it.
    """

    def __init__(self, course: LearningTask, person: str | None, *, simulated: bool) -> None:
        self.study, self.target, self._course = course.study, course.target, course
        self.grades = course.study == "foot-elevation"
        self._person, self._trial_simulated = person, simulated
        self._recording = ""
        self._stored = read_lessons(course.folder, course.study, course.target)
        self._earlier_until_s = -math.inf
        self._runs = [] if self.grades else [_Run(None)]
        self._open: dict[Side | None, _Run] = {run.side: run for run in self._runs}
        self._told = False
        self._saved: LabelledTrial | None = None
        self._kind = course.kind
        self._comparison: dict[Kind, float] = {}
        self._build()

    @property
    def simulated(self) -> bool:
        return self._rests_on_simulated or (self.grades and self._trial_simulated and bool(self._runs))

    def identify(self, recording: str) -> None:
        """Name the recording, the first time, and unlearn whatever an earlier run of it taught."""
        if self._recording:
            return
        self._recording = recording
        if earlier := [lesson for lesson in self._stored if lesson.recording == recording]:
            self._earlier_until_s = earlier[0].until_s
            self._stored.remove(earlier[0])
            self._build()

    def label(self, side: Side | None, label: str | None) -> None:
        """Grade a foot's coming strides, or without a side label the whole trial."""
        self._told = True
        if side is None:
            self._open[side].label = label
        elif label is None:
            self._open.pop(side, None)
        elif side not in self._open or self._open[side].label != label:
            self._open[side] = _Run(side, label)
            self._runs = [*self._runs[1 - MAX_GRADES :], self._open[side]]

    def take_back(self, side: Side) -> None:
        """Unlearn the foot's last grade, and learn no more of that foot until it gets another."""
        self._open.pop(side, None)
        if wrong := [run for run in self._runs if run.side == side]:
            self._runs = [run for run in self._runs if run is not wrong[-1]]
            self._adapt()

    def predict(self, values: Values) -> Prediction:
        return self._answer(self._model, values)

    def learn(self, side: Side | None, values: Values, answer: Prediction) -> None:
        """Take in a stride that has had its answer. A test replaces the one before, being their mean."""
        if (run := self._open.get(side)) is None:
            return
        if self.study == "fall-risk":
            run.rows, run.answers, run.seen = [], Counter(), 0
        held_out = self._answer(self._stranger, values) if self.grades else answer
        if held_out.value is not None:
            run.answers[str(held_out.value)] += 1
        cells = ((name, values.get(name)) for name in self._course.names)
        row = {name: float(v) for name, v in cells if isinstance(v, int | float) and math.isfinite(v)}
        if row and run.keep(row) and self.grades and run.label:
            self._model.learn(row, run.label)

    def save(self, time_s: float) -> None:
        """Keep this trial's lesson, if it has changed. A part of a recording never replaces the whole."""
        lesson = self._lesson(time_s)
        due = self._told and self._recording and time_s >= self._earlier_until_s
        if due and not (self._saved and self._saved.cases == lesson.cases):
            write_lesson(self._course.folder, lesson)
            self._saved = lesson

    def contributions(self, values: Values, towards: str | None) -> dict[str, float]:
        return self._model.contributions(values, str(towards))

    def credentials(self) -> str:
        score = self._score()
        own = ", and this person's grades" if self._model.counts != self._stranger.counts else ""
        text = f"Learning by {self._model.kind.replace('_', ' ')} from {self._people} other people{own}."
        if self._unidentified:
            text += f" {self._unidentified} of those are trials without an id, and may be of anyone."
        if not score["people"]:
            return f"{text} Not yet scored on anyone new."
        return (
            f"{text} Right on {score['right']} of {score['people']} people before learning them; "
            f"the commonest label would get {score['commonest_label']}."
        )

    def summary(self) -> dict[str, Any]:
        lesson = self._lesson(0.0)
        return {
            "target": self.target,
            "method": self._model.kind,
            "people": self._people,
            "features": list(self._model.names),
            "examples": dict(sorted(self._model.counts.items())),
            "comparison": self._comparison,
            "running_score": self._score(),
            "lesson": lesson.file_name if lesson.cases else None,
        }

    def _build(self) -> None:
        """A real trial learns nothing from simulated ones, though it may be told to from a table."""
        course, me = self._course, person_key(self._person or "")
        stored = [lesson for lesson in self._stored if self._trial_simulated or not lesson.simulated]
        self._lessons = [each for each in (*course.table, *stored) if not each.is_among(course.forget)]
        self._rests_on_simulated = any(lesson.simulated for lesson in self._lessons)
        examples = thinned([each for lesson in self._lessons for each in lesson.examples()], MAX_EXAMPLES)
        others = [example for example in examples if example.person != me]
        present = Counter(name for example in others for name in example.values)
        names = [name for name in course.names if present[name] >= _USUAL_SHARE * len(others)] or course.names
        self._examples = [example for example in examples if all(name in example.values for name in names)]
        others = [example for example in self._examples if example.person != me]
        if self._kind is None:
            self._comparison = scores = compare(names, others)
            self._kind = next((k for k, s in scores.items() if s == max(scores.values())), KINDS[0])
        self._people = len({example.person for example in others})
        unidentified = {each.who for each in self._lessons if not each.person or each.person.endswith(NO_ID)}
        self._unidentified = len({example.person for example in others} & unidentified)
        self._people_by_label = Counter(label for _, label in {example[:2] for example in others})
        self._stranger = Incremental(self._kind, names, others)
        self._adapt()

    def _adapt(self) -> None:
        self._model = stranger = self._stranger
        if self.grades:
            given = [Example("", run.label, row) for run in self._runs if run.label for row in run.rows]
            self._model = Incremental(stranger.kind, stranger.names, [*self._examples, *given])

    def _answer(self, model: Incremental, values: Values) -> Prediction:
        counts, least, unit = (
            (model.counts, MIN_STRIDES, "strides")
            if self.grades
            else (self._people_by_label, MIN_PEOPLE, "people")
        )
        if sum(count >= least for count in counts.values()) < 2:
            return Prediction(
                reason=f"still learning {self.target}: it needs two labels with {least} {unit} each"
            )
        return model.predict(values)

    def _lesson(self, time_s: float) -> LabelledTrial:
        cases = [
            Case(run.label, list(run.rows), max(run.answers, key=run.answers.__getitem__, default=None))
            for run in self._runs
            if run.label and run.rows
        ]
        head = self.study, self.target, self._person, self._recording, self._trial_simulated
        lesson = LabelledTrial(*head, cases, time_s)
        return LabelledTrial(*head, [], time_s) if lesson.is_among(self._course.forget) else lesson

    def _score(self) -> dict[str, int]:
        return running_score([*self._lessons, self._lesson(0.0)])
