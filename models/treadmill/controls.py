"""A table of healthy people's strides, made into the coefficients of regress-N."""

from collections.abc import Sequence

import numpy as np

from gaitlive.domain.sheet import Sheet, key
from gaitlive.models.studies.builds import Builds, participants_of
from gaitlive.models.studies.columns import CONDITION, PATHOLOGY, features_of
from gaitlive.models.treadmill.coefficients import Coefficients
from gaitlive.models.treadmill.fit import MIN_CONTROLS
from gaitlive.models.wording import listed
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import TREADMILL_FEATURES

_DETAILS = {"height_m": "height_m", "mass_kg": "mass_kg", "age_y": "age_y", "male": "sex"}


def fit_controls(sheet: Sheet, group: str, only: Sequence[str] = ()) -> tuple[Coefficients, list[str]]:
    """The coefficients, and what the user should know of them. ``only`` holds choices like ``task=W``."""
    sheet = sheet.take(sheet.require(group, "--group").text != "")
    for choice in only:
        sheet = _chosen(sheet, choice)
    for names in (PATHOLOGY, CONDITION):
        if (column := sheet.find(*names)) and len(column.levels) > 1:
            cause = f"{column.name} is not the same in all rows ({listed(column.levels)})"
            remedy = f'Choose the controls\' usual walks, like --only "{column.name}={column.levels[0]}".'
            raise InputError(sheet.source, cause, remedy)
    people = sheet.require(group, "--group")
    if len(people.levels) < MIN_CONTROLS:
        cause = f"regress-N needs {MIN_CONTROLS} controls, and there are {len(people.levels)}"
        raise InputError(sheet.source, cause, "Record more controls, or use the published coefficients.")

    person = people.codes(people.levels)
    values = features_of(sheet, "treadmill", person, (people.name,)).values
    if known := tuple(name for name in TREADMILL_FEATURES if name in values):
        x, every = np.column_stack([values[name] for name in known]), np.arange(len(person))
        builds = Builds(known, x, person, participants_of(sheet, person), every, sheet.simulated)
        if coefficients := builds.own_coefficients(every):
            return coefficients, _warnings(builds, coefficients)
    cause = f"no treadmill feature is known for {MIN_CONTROLS} of its people"
    raise InputError(sheet.source, cause, "Make the table with gaitlive table --study treadmill.")


def _chosen(sheet: Sheet, choice: str) -> Sheet:
    name, equals, value = choice.partition("=")
    if not equals:
        raise InputError("--only", f"{choice[:40]!r} has no =", "Write it like condition=walking.")
    column = sheet.require(name.strip(), "--only")
    levels = [level for level in column.levels if key(level) == key(value.strip())]
    if not levels:
        cause = f"no row has {column.name} {value[:40]!r}"
        raise InputError(sheet.source, cause, f"Choose among {listed(column.levels)}.")
    return sheet.take(column.codes(levels) >= 0)


def _warnings(builds: Builds, coefficients: Coefficients) -> list[str]:
    warnings, details = [], builds.details()
    if lacking := [name for predictor, name in _DETAILS.items() if predictor not in details]:
        warnings.append(f"Many of the controls lack {listed(lacking)}. Fill that in for a closer fit.")
    if unfitted := [name for name in TREADMILL_FEATURES if name not in coefficients.features]:
        warnings.append(f"Too few controls have these, which stay empty: {listed(unfitted, 21)}.")
    return warnings
