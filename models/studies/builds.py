"""The people's builds in a treadmill table, and the views of its features that they allow."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from gaitlive.domain.sheet import Array, Codes, Sheet
from gaitlive.models.store import Normalisation
from gaitlive.models.studies.columns import DETAILS
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.folds import first_rows, means_by
from gaitlive.models.studies.labels import is_healthy
from gaitlive.models.studies.nested_cv import RAW, View
from gaitlive.models.treadmill import fit, normalise
from gaitlive.models.treadmill.coefficients import Coefficients, published
from gaitlive.models.wording import listed
from gaitlive.stream.messages import TREADMILL_FEATURES, Participant

SIZE_N, REGRESS_N = "size-N", "regress-N"

_KNOWN_SHARE = 0.8
"""Of the people, for whom a detail or a divisor has to be known."""
_PLAUSIBLE = {"height_m": (0.5, 2.5), "mass_kg": (10, 300), "age_y": (1, 120), "shoe_length_m": (0.1, 0.45)}


def participants_of(sheet: Sheet, person: Codes) -> list[Participant]:
    """Each person's build. A value that nobody can have counts as unknown."""
    details: dict[str, list[Any]] = {}
    for name, (least, most) in _PLAUSIBLE.items():
        if column := sheet.find(*DETAILS[name]):
            values = means_by(person, column.numbers[:, None])[:, 0]
            values = np.where(values > 50, values / 100, values) if name == "height_m" else values
            details[name] = [value if least <= value <= most else None for value in values.tolist()]
    if sex := sheet.find(*DETAILS["sex"]):
        details["sex"] = [cell or None for cell in sex.text[first_rows(person)]]
    return [Participant(**{n: v[place] for n, v in details.items()}) for place in range(person.max() + 1)]


@dataclass(frozen=True, eq=False)
class Builds:
    names: tuple[str, ...]
    x: Array
    person: Codes
    participants: list[Participant]
    controls: Codes
    """The rows that regress-N may be fitted to."""
    simulated: bool
    _fits: dict[bytes, Coefficients | None] = field(default_factory=dict)
    """By the controls' rows, since the ablation meets each fold many times."""

    @classmethod
    def of(cls, data: Data) -> Self:
        controls = np.flatnonzero((data.y == 0) & is_healthy(data.classes[0]))
        people = participants_of(data.sheet, data.person)
        return cls(data.names, data.x, data.person, people, controls, data.simulated)

    def details(self) -> dict[str, Array]:
        """Those that most people have, for each row."""
        every = [normalise.predictors(participant) for participant in self.participants]
        values = {n: np.array([each[n] for each in every]) for n in ("height_m", "mass_kg", "age_y", "male")}
        return {n: v[self.person] for n, v in values.items() if np.isfinite(v).mean() >= _KNOWN_SHARE}

    def views(self) -> tuple[dict[str, View], list[str]]:
        """Size-N and regress-N, or else none, and what that leaves out."""
        if not set(self.names) & set(TREADMILL_FEATURES):
            return {}, ["Size-N and regress-N are left out: no column is a treadmill feature that we know."]
        if lacking := [name for name in ("height_m", "mass_kg") if name not in self.details()]:
            return {}, [f"Size-N and regress-N are left out, for lack of {' and '.join(lacking)}."]
        every, notes = np.arange(len(self.x)), []
        views: dict[str, View] = {}
        for name, view in {REGRESS_N: self._regress_n, SIZE_N: self._size_n}.items():
            usable = np.isfinite(view(every)).any(axis=0)
            if usable.any():
                views[name] = view
            if lost := [feature for feature, kept in zip(self.names, usable, strict=True) if not kept]:
                why = "a participant's detail is lacking, or the expected value is near zero"
                notes.append(f"Under {name}, these are left out because {why}: {listed(lost, 21)}.")
        notes.append(
            "Regress-N is fitted to each fold's training controls, and uses the published coefficients where "
            f"those are fewer than {fit.MIN_CONTROLS}."
        )
        return views, notes

    def own_coefficients(self, train: Codes) -> Coefficients | None:
        """Fitted to the controls among these rows, if they are enough."""
        rows = np.intersect1d(train, self.controls)
        if rows.tobytes() not in self._fits:
            self._fits[rows.tobytes()] = self._fit(rows)
        return self._fits[rows.tobytes()]

    def _fit(self, rows: Codes) -> Coefficients | None:
        people = np.unique(self.person[rows])
        if len(people) < fit.MIN_CONTROLS:
            return None
        ours = [place for place, name in enumerate(self.names) if name in TREADMILL_FEATURES]
        means = means_by(self.person[rows], self.x[rows])
        if not (np.isfinite(means[:, ours]).sum(axis=0) >= fit.MIN_CONTROLS).any():
            return None
        controls = [
            (self.participants[person], dict(zip(self.names, row, strict=True)))
            for person, row in zip(people, means.tolist(), strict=True)
        ]
        return fit.fit(controls, f"{len(people)} simulated controls" if self.simulated else "")

    def normalisation(self, view: str) -> Normalisation:
        """For the model that is trained on everyone."""
        if view == REGRESS_N:
            coefficients = self.own_coefficients(np.arange(len(self.x))) or published()
            return Normalisation("regress_n", coefficients.features)
        return Normalisation("none" if view == RAW else "size_n")

    def _size_n(self, train: Codes) -> Array:
        return self._by_row([normalise.body_units(participant) for participant in self.participants], train)

    def _regress_n(self, train: Codes) -> Array:
        coefficients = self.own_coefficients(train) or published()
        return self._by_row([normalise.expected(each, coefficients) for each in self.participants], train)

    def _by_row(self, divisors: list[normalise.Features], train: Codes) -> Array:
        """A feature that many people cannot have is withdrawn, or else the model would seldom answer."""
        table = np.array([[each.get(name, 1.0) for name in self.names] for each in divisors], float)
        table[:, np.isfinite(table[np.unique(self.person[train])]).mean(axis=0) < _KNOWN_SHARE] = math.nan
        return table[self.person]
