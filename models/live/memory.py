"""What a learning model keeps: a file of labelled examples for each trial.

Trials never write to one file, so two at once lose nothing, and deleting a file takes back what it taught.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from msgspec import Struct

from gaitlive.domain.person import person_key
from gaitlive.models.live.incremental import Example
from gaitlive.models.store import Study, files

MAX_LESSONS = 2000


class Case(Struct, frozen=True):
    """Strides or a test under one label."""

    label: str
    rows: list[dict[str, float]]
    predicted: str | None = None
    """The commonest answer for them, from a model that had learned nothing of this person."""


class LabelledTrial(Struct, frozen=True):
    """What one trial, or one person's rows of a table, has to teach."""

    study: Study
    target: str
    person: str | None
    recording: str
    """Its fingerprint, or empty for a table's rows."""
    simulated: bool
    cases: list[Case]
    until_s: float = 0.0
    """How far into the recording it reaches."""

    @property
    def file_name(self) -> str:
        return f"{self.target}-{file_word(self.person or 'anonymous')}-{self.recording}.json"

    @property
    def who(self) -> str:
        return person_key(self.person or self.recording)

    def is_among(self, names: Collection[str]) -> bool:
        """Whether one of the names is its person's or its file's."""
        return any(person_key(name) == self.who or name.endswith(f"-{self.recording}.json") for name in names)

    def examples(self) -> list[Example]:
        return [Example(self.who, case.label, row) for case in self.cases for row in case.rows]


def file_word(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower())[:40]


def read_lessons(folder: Path, study: Study, target: str) -> list[LabelledTrial]:
    """The newest ``MAX_LESSONS``, in an order that does not depend on when they were written."""
    paths = list(folder.glob(f"{target}-*.json"))
    if len(paths) > MAX_LESSONS:
        paths = sorted(paths, key=lambda path: path.stat().st_mtime)[-MAX_LESSONS:]
    remedy = "Delete it, and analyse its recording again."
    lessons = (files.read(path, "lesson", LabelledTrial, remedy) for path in paths if path.exists())
    # A copy of a file teaches nothing more.
    return sorted({each.recording: each for each in lessons if each.study == study}.values(), key=_order)


def write_lesson(folder: Path, lesson: LabelledTrial) -> None:
    """Replace what its recording taught before, under whatever id. Without cases, just remove that."""
    if lesson.cases:
        files.write(folder / lesson.file_name, "lesson", lesson)
    for path in folder.glob(f"{lesson.target}-*-{lesson.recording}.json"):
        if not lesson.cases or path.name != lesson.file_name:
            path.unlink(missing_ok=True)


def running_score(lessons: Iterable[LabelledTrial]) -> dict[str, int]:
    """How the model did on people before it learned them. A person counts once, however much they walked.

    A trial without an id is left out, since the model may have known its person.
    """
    by_person: defaultdict[str, list[Case]] = defaultdict(list)
    for lesson in lessons:
        if lesson.person and lesson.recording:
            by_person[lesson.who] += lesson.cases
    answered = [cases for each in by_person.values() if (cases := [case for case in each if case.predicted])]
    labels = Counter(Counter(case.label for case in cases).most_common(1)[0][0] for cases in answered)
    return {
        "people": len(answered),
        "right": sum(2 * sum(c.predicted == c.label for c in cases) > len(cases) for cases in answered),
        "commonest_label": max(labels.values(), default=0),
        "unanswered": sum(map(bool, by_person.values())) - len(answered),
    }


def _order(lesson: LabelledTrial) -> tuple[str, str]:
    return lesson.who, lesson.recording
