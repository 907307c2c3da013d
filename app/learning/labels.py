"""A sheet of labels, laid over the rows of a table."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gaitlive.domain.person import person_key
from gaitlive.domain.sheet import LABEL_PREFIX, Column, key
from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.models.wording import listed
from gaitlive.stream.errors import InputError

Cell = float | str | None
Row = dict[str, Cell]

DETAILS = ("height_m", "mass_kg", "age_y", "sex", "shoe_length_m")
_PERSON = ("person", "id", "participant", "participant_id", "subject", "subject_id", "patient", "patient_id")
_KEYS = {"person": _PERSON, "trial": ("trial",), "side": ("side", "foot")}
"""The columns that say which rows a line is for."""
_SIDES = {"l": "left", "r": "right"}


@dataclass
class Trial:
    """One results folder's rows. Its name is the folder's, or the end of its path if others share that."""

    person: str | None
    name: str
    rows: list[Row]


class LabelSheet:
    """Labels by person, trial or side. An empty trial or side means all of that person's.

    A line with both a person and a trial also says whose that trial is, if it has no id of its own.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        sheet = read_sheet(path, ("person",), ids=(*_PERSON, "trial"))
        keys = {name: found for name, names in _KEYS.items() if (found := sheet.find(*names))}
        if not keys.keys() - {"side"}:
            remedy = "Name the column of participant ids person, or that of results folders trial."
            raise InputError(path, "no column says whom the labels are for", remedy)
        self._columns = [column for column in sheet.columns if column not in keys.values()]
        if not self._columns and not keys.keys() >= {"person", "trial"}:
            raise InputError(path, "there is no column of labels", "Add one, such as cohort or mdgi.")
        self._lines = sheet.lines.tolist()
        self._people, self._trials, sides = (
            keys[name].text.tolist() if name in keys else [""] * len(self._lines) for name in _KEYS
        )
        self._sides = [_SIDES.get(side.casefold(), side.casefold()) for side in sides]

    def apply(self, trials: Sequence[Trial], remark: Callable[[str], None]) -> None:
        """Fill in the trials' people, their labels over any that were entered, and any of the ``DETAILS``."""
        named = self._named_trials(trials)
        self._assign_people(trials, named)
        places_of = self._places_by_trial(trials, named)
        names = [
            k if (k := key(c.name).removeprefix(LABEL_PREFIX)) in DETAILS else LABEL_PREFIX + k
            for c in self._columns
        ]
        used, missed, replaced = set(), [], []
        for number, trial in enumerate(trials):
            who = trial.person or trial.name
            for side in dict.fromkeys(row.get("side") for row in trial.rows):
                rows = [row for row in trial.rows if row.get("side") == side]
                places = [place for place in places_of[number] if self._sides[place] in ("", side)]
                used.update(places)
                missed += [who] * (not places)
                for name, column in zip(names, self._columns, strict=True):
                    if (value := self._value(column, places, who)) is not None:
                        if any(_plain(row.get(name) or value) != _plain(value) for row in rows):
                            replaced.append(f"{name} of {trial.name}")
                        for row in rows:
                            row[name] = value
        if not used:
            first = trials[0]
            remedy = f"Write them as the results do: person {first.person or first.name}, trial {first.name}."
            raise InputError(self._path, "none of its people or trials is among the results", remedy)
        unused = [str(line) for place, line in enumerate(self._lines) if place not in used]
        for what, cases in (
            ("has no line for", missed),
            ("matches no results on line", unused),
            ("replaces", replaced),
        ):
            if cases:
                remark(f"{self._path} {what} {listed(list(dict.fromkeys(cases)), 12)}.")

    def _named_trials(self, trials: Sequence[Trial]) -> dict[int, int]:
        """Return which trial each line names, for those that name one. The end of a path may be enough."""
        endings = _Index([_endings(trial.name) for trial in trials], list(map(_slashed, self._trials)))
        people = _Index([[trial.person or ""] for trial in trials], self._people)
        named = {}
        for place, (person, name) in enumerate(zip(self._people, self._trials, strict=True)):
            found = endings.find(_slashed(name))
            if person:
                own = [number for number in found if number in people.find(person)]
                found = own or [number for number in found if not trials[number].person]
            if len(found) > 1:
                choices = listed([trials[number].name for number in found], 5)
                cause = f"the trial {name} on line {self._lines[place]} may be any of {choices}"
                raise InputError(self._path, cause, "Write the one that is meant, with its folders.")
            if found:
                named[place] = found[0]
        return named

    def _assign_people(self, trials: Sequence[Trial], named: dict[int, int]) -> None:
        people = _Index([[trial.person or ""] for trial in trials], self._people)
        anonymous = {place: n for place, n in named.items() if self._people[place] and not trials[n].person}
        first: dict[int, int] = {}
        for place, number in anonymous.items():
            person, earlier = self._people[place], first.setdefault(number, place)
            if person_key(person) != person_key(self._people[earlier]):
                lines = f"lines {self._lines[earlier]} and {self._lines[place]}"
                cause = f"{lines} give the trial {trials[number].name} to different people"
                raise InputError(self._path, cause, "Correct one of them.")
            trials[number].person = next((trials[known].person for known in people.find(person)), person)

    def _places_by_trial(self, trials: Sequence[Trial], named: dict[int, int]) -> dict[int, list[int]]:
        """A trial whose person is unknown answers to its own name."""
        people = _Index([[trial.person or ""] for trial in trials], self._people)
        stand_ins = _Index([[] if trial.person else [trial.name] for trial in trials], self._people)
        places = defaultdict(list)
        for place, person in enumerate(self._people):
            if place in named:
                places[named[place]].append(place)
            elif not self._trials[place]:
                for number in people.find(person) or stand_ins.find(person):
                    places[number].append(place)
        return places

    def _value(self, column: Column, places: list[int], person: str) -> Cell:
        filled = [place for place in places if column.text[place]]
        if other := [place for place in filled if column.text[place] != column.text[filled[0]]]:
            lines = f"lines {self._lines[filled[0]]} and {self._lines[other[0]]}"
            cause = f"{lines} disagree on {column.name} of {person}"
            raise InputError(self._path, cause, "Keep one, or tell them apart with a column trial or side.")
        if not filled:
            return None
        number = float(column.numbers[filled[0]])
        return str(column.text[filled[0]]) if math.isnan(number) else number


class _Index:
    """Finds trials by any of their ``names``, for the ``cells`` of a sheet's column.

    A spreadsheet turns 007 into 7. So 7 finds 007, unless that could be a mistake: where the results have 7
    or 07 too, or the sheet has 007.
    """

    def __init__(self, names: Sequence[Sequence[str]], cells: Sequence[str]) -> None:
        self._exact: defaultdict[str, list[int]] = defaultdict(list)
        for number, each in enumerate(names):
            for name in filter(None, each):
                self._exact[person_key(name)].append(number)
        self._written = set(map(person_key, cells))
        self._by_value: defaultdict[str, list[str]] = defaultdict(list)
        for name in filter(str.isdecimal, self._exact):
            self._by_value[name.lstrip("0") or "0"].append(name)

    def find(self, cell: str) -> list[int]:
        name = person_key(cell)
        if name not in self._exact:
            padded = self._by_value.get(name.removesuffix(".0"), [])
            if len(padded) == 1 and padded[0] not in self._written:
                name = padded[0]
        return self._exact.get(name, [])


def _slashed(name: str) -> str:
    return re.sub(r"[\\/]+", "/", name).strip("/")


def _endings(name: str) -> list[str]:
    parts = _slashed(name).split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


def _plain(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else person_key(str(cell))
