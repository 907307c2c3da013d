"""A table made ready for a study, or refused."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitlive.domain.person import NO_ID
from gaitlive.domain.sheet import Array, Codes, Column, Sheet, key
from gaitlive.models.store import Study
from gaitlive.models.studies.columns import features_of
from gaitlive.models.studies.labels import is_healthy, is_unknown, medication, ordered_classes
from gaitlive.models.wording import listed
from gaitlive.stream.errors import InputError

MIN_PEOPLE_PER_CLASS = 3
MIN_PEOPLE_FOR_SCORE = 8
MAX_PEOPLE = 5000
MAX_CLASSES = 8
MAX_FEATURES = 500


@dataclass(frozen=True, eq=False)
class Data:
    study: Study
    sheet: Sheet
    """The rows that have a person, a target and a feature."""
    target: Column
    group: Column
    names: tuple[str, ...]
    x: Array
    """A column for each name, with NaN for a missing cell."""
    classes: tuple[str, ...]
    """Empty for a score. The first is the healthy class, if its name says so."""
    y: Codes
    """Each row's class. A score is in ``target.numbers``."""
    person: Codes
    simulated: bool
    notes: tuple[str, ...]

    @property
    def people(self) -> int:
        return int(self.person.max()) + 1

    @property
    def unidentified(self) -> list[str]:
        """The trials without a participant id, each of which has been taken for a person."""
        column = self.sheet.find("person") or self.group
        return [level.removesuffix(NO_ID) for level in column.levels if level.endswith(NO_ID)]


def prepare(sheet: Sheet, study: Study, target: str, group: str, ignore: Sequence[str] = ()) -> Data:
    """Give the columns their roles, and raise `InputError` if the study cannot be judged on them."""
    labels, people = sheet.require(target, "--target"), sheet.require(group, "--group")
    if labels is people:
        remedy = "Give --group the column that names the person."
        raise InputError(sheet.source, f"{labels.name} is both the target and the group", remedy)
    simulated = sheet.simulated
    ignored = {sheet.require(name, "--ignore").name for name in ignore} - {labels.name, people.name}
    _check_whole_people(sheet, people)
    ignored -= {"person"}  # It is never a feature, and it says whose ids are unknown.
    sheet = replace(sheet, columns=tuple(column for column in sheet.columns if column.name not in ignored))

    notes = [f"Ignored on request: {listed(sorted(ignored), 40)}."] if ignored else []
    named = labels.codes(level for level in labels.levels if not is_unknown(level)) >= 0
    labelled = np.isfinite(labels.numbers) if labels.is_numeric else named
    rows = labelled & (people.text != "")
    if not rows.any():
        cause = f"no row has both {labels.name} and {people.name}"
        raise InputError(sheet.source, cause, "Fill in those columns, or choose others.")
    kept = sheet.take(rows)
    features = features_of(kept, study, _person(people.take(rows)), (labels.name, people.name))
    if not features.values:
        remedy = " ".join([*features.notes, "Add columns of measurements."])
        raise InputError(sheet.source, "no column is left to learn from", remedy)
    if len(features.values) > MAX_FEATURES:
        cause = f"there are {len(features.values)} features, over the limit of {MAX_FEATURES}"
        raise InputError(sheet.source, cause, "Remove some columns.")
    x = np.column_stack(list(features.values.values()))
    measured = np.isfinite(x).any(axis=1)
    rows[rows] = measured
    if not rows.all():
        lines = listed([str(line) for line in sheet.lines[~rows]])
        notes.append(f"Rows without {labels.name}, {people.name} or any feature are left out: line {lines}.")
    x, labels, people = x[measured], labels.take(rows), people.take(rows)
    if gaps := np.isnan(x).sum():
        notes.append(f"Missing cells ({gaps:,} of {x.size:,}) are filled with each fold's training median.")

    person = _person(people)
    if person.max() >= MAX_PEOPLE:
        cause = f"{people.name} names over the limit of {MAX_PEOPLE:,} people"
        raise InputError(sheet.source, cause, "Check that --group is the column that names the person.")
    classes: tuple[str, ...] = ()
    if study == "balance-score":
        _check_score(sheet.source, labels, person)
        y = np.zeros(len(x), np.intp)
    else:
        classes, y, remarks = _classes(study, labels)
        _check_classes(sheet.source, study, labels.name, classes, y, person)
        notes += remarks
    names, told = tuple(features.values), (*notes, *features.notes)
    return Data(study, sheet.take(rows), labels, people, names, x, classes, y, person, simulated, told)


def _check_whole_people(sheet: Sheet, group: Column) -> None:
    """Refuse groups, such as trials, that would put one person on both sides of a fold."""
    people = sheet.find("person")
    if people is None or people is group or not sheet.find("trial"):
        return
    groups: dict[str, str] = {}
    for person, own in zip(people.text, group.text, strict=True):
        if person and own and groups.setdefault(person, own) != own:
            cause = f"{person} is one person, but has the {group.name} {groups[person]} and {own}"
            raise InputError(sheet.source, cause, f"Give --group {people.name}, to hold whole people out.")


def _person(group: Column) -> Codes:
    return group.codes(group.levels)


def _classes(study: Study, labels: Column) -> tuple[tuple[str, ...], Codes, list[str]]:
    classes = ordered_classes(labels)
    y = labels.codes(classes)
    if len(classes) > 2 and is_healthy(classes[0]):
        is_count = not labels.is_numeric or not (labels.numbers % 1).any()
        if study == "fall-risk" and is_count:
            note = f"Everyone whose {labels.name} is not {classes[0]} counts as a faller."
            return ("non-faller", "faller"), np.minimum(y, 1), [note]
        if study == "posturography" and set(map(medication, classes[1:])) == {"on", "off"}:
            note = f"The model and the headline are for patients (PD), on or off, against {classes[0]}."
            return (classes[0], "PD"), np.minimum(y, 1), [note]
    if study == "foot-elevation":  # The live grades are in lower case.
        grades = ("unimpaired", "moderate", "severe", "impaired")
        classes = tuple(key(name) if key(name) in grades else name for name in classes)
    if study == "fall-risk" or is_healthy(classes[0]):
        return classes, y, []
    note = (
        f"No class has a name such as control or 0, so {classes[0]!r} stands as the reference, and the "
        "rest as patients. If that is wrong, rename the healthy class."
    )
    return classes, y, [note]


def _check_classes(
    source: str, study: Study, target: str, classes: Sequence[str], y: Codes, person: Codes
) -> None:
    if len(classes) < 2:
        cause = f"{target} has only one class, {classes[0]!r}"
        raise InputError(source, cause, "Add people of another class, or choose another --target.")
    if len(classes) > (most := 2 if study == "fall-risk" else MAX_CLASSES):
        cause = f"{target} has {len(classes)} classes ({listed(classes, 5)}), and {study} takes up to {most}"
        raise InputError(source, cause, "Merge some classes, or train balance-score to predict a number.")
    for code, name in enumerate(classes):
        if (count := len(np.unique(person[y == code]))) < MIN_PEOPLE_PER_CLASS:
            raise InputError(
                source,
                f"too few people to hold some out: {count} with {target} {name!r}",
                f"Each class needs at least {MIN_PEOPLE_PER_CLASS} people. Add some, or correct that label.",
            )


def _check_score(source: str, scores: Column, person: Codes) -> None:
    if not scores.is_numeric:
        cause = f"balance-score predicts a number, but {scores.name} holds text such as {scores.text[0]!r}"
        raise InputError(source, cause, "Choose a score as --target, or another study for classes.")
    if len(scores.levels) < 2:
        cause = f"{scores.name} has only one value, {scores.text[0]}"
        raise InputError(source, cause, "Add people with other scores, or choose another --target.")
    if (count := person.max() + 1) < MIN_PEOPLE_FOR_SCORE:
        cause = f"too few people to hold some out: {count} with {scores.name}"
        raise InputError(source, cause, f"A score needs at least {MIN_PEOPLE_FOR_SCORE} people. Add some.")
