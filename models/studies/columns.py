"""Which columns of a table are features, and as which numbers."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gaitlive.domain.sheet import LABEL_PREFIX, Array, Codes, Column, Sheet, key
from gaitlive.models.store import Study
from gaitlive.models.studies.labels import medication
from gaitlive.models.wording import listed
from gaitlive.stream.messages import TREADMILL_FEATURES

MAX_LEVELS = 12

SIDE = ("side", "foot")
CONDITION = ("condition", "task")
PATHOLOGY = ("pathology", "diagnosis", "cohort", "disease")
DETAILS = {
    "height_m": ("height_m", "height", "height_cm"),
    "mass_kg": ("mass_kg", "mass", "weight_kg", "weight"),
    "age_y": ("age_y", "age", "age_yr", "age_years"),
    "sex": ("sex", "gender"),
    "shoe_length_m": ("shoe_length_m",),
}
SCALES = {
    "Mini-BESTest": ("mini_bestest", "minibestest", "mini_best", "minibest", "mb"),
    "FIM": ("fim", "fim_total"),
    "FIM motor": ("fim_motor",),
    "POMA-B": ("poma_b", "pomab", "poma"),
    "TUG time": ("tug_s", "tug", "ttd", "tug_time_s", "time_duration_tug_test_s", "tuag"),
    "FES-I": ("fes_i", "fesi"),
    "Conley": ("conley",),
    "10 m walk speed": ("10mwt", "10mwt_m_s", "ten_metre_walk_m_s", "walk_10m_m_s"),
    "EDSS": ("edss",),
    "SPRS": ("sprs",),
    "UPDRS": ("updrs",),
    "UPDRS III": ("updrs_iii", "mds_updrs_iii", "updrsm"),
    "Hoehn and Yahr": ("hoehn_yahr", "hoehnyahr", "h_y"),
    "PIGD": ("pigd",),
    "Berg": ("berg", "bbs"),
    "mDGI": ("mdgi",),
}
"""Clinical scales, which the cards compare with, by the names of their columns."""
RATER = re.compile(rf"({LABEL_PREFIX})?(rater|annotator)_?\w+")

_BOOKKEEPING = re.compile(
    r"(person|subject|participant|patient|trial|session|visit|record|row)(_?(id|no|nr|number))?|id|index"
    r"|(stride|test)_?(id|no|nr|number|index)|stride|test|repeat|repetition|rep|unnamed_\d+|fold"
    r"|simulated|site|side|foot|condition|task|date|timestamp|start_s|end_s|toe_off_s|initial_contact_s"
)
_TIMES = ("t", "time", "time_s")
_RISING_SHARE = 0.8
_AUTHORS_NAMES = {
    "stride_time": "stride_time_s",
    "stance_time": "stance_time_s",
    "swing_time": "swing_time_s",
    "ss_r": "single_support_s",
    "ds_r": "initial_double_support_s",
    "ds_l": "terminal_double_support_s",
    "cadence": "cadence_steps_min",
    "stride_length": "stride_length_m",
    "stride_width": "stride_width_m",
    "leftfpa": "left_progression_deg",
    "rightfpa": "right_progression_deg",
    "stride_speed": "speed_m_s",
    "walk_ratio": "walk_ratio_m_min",
    "force_hsr": "force_right_contact_n",
    "force_tol": "force_left_toe_off_n",
    "force_midssr": "force_right_mid_stance_n",
    "force_hsl": "force_left_contact_n",
    "force_tor": "force_right_toe_off_n",
    "force_midssl": "force_left_mid_stance_n",
    "butterfly_x_abs": "lateral_shift_m",
    "butterflysq_x": "lateral_deviation_m2",
}
"""The treadmill features as the code of Kaur et al. names them."""


class Features(NamedTuple):
    values: dict[str, Array]
    notes: list[str]


def features_of(sheet: Sheet, study: Study, person: Codes, taken: Collection[str]) -> Features:
    """Every column that is not ``taken`` and has no other role. Text becomes 0/1, as ``column=level``."""
    names = _our_names(sheet) if study == "treadmill" else {}
    roles = _roles(sheet, study, person, bool(names))
    values: dict[str, Array] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    notes = []
    for column in sheet.columns:
        if column.name in taken:
            continue
        name = names.get(column.name, column.name).replace("=", " ").strip()  # To a model, = marks a level.
        if why := roles.get(column.name) or _objection(column, person):
            left_out[why].append(column.name)
        elif column.is_numeric:
            values[name] = column.numbers
            if (strays := np.flatnonzero((column.text != "") & np.isnan(column.numbers))).size:
                notes.append(
                    f"In {column.name}, text such as {column.text[strays[0]][:30]!r} on line "
                    f"{sheet.lines[strays[0]]} counts as missing (cells: {strays.size})."
                )
        else:
            levels = sorted(level.casefold() for level in column.levels)
            folded = np.array([cell.casefold() for cell in column.text], object)
            for level in levels[len(levels) == 2 :]:
                values[f"{name}={level}"] = np.where(folded == "", np.nan, folded == level)
    if renamed := [
        f"{theirs} as {ours}" for theirs, ours in names.items() if theirs != ours and ours in values
    ]:
        notes.append(f"Read under our names, whose units they are taken to have: {listed(renamed, 21)}.")
    return Features(values, notes + [f"Not features, {why}: {listed(n, 12)}." for why, n in left_out.items()])


def scales_of(sheet: Sheet, target: str) -> dict[str, Array]:
    """The clinical scales that are known by name, and every other label with more than two numbers."""
    known = {found.name: title for title, names in SCALES.items() if (found := sheet.find(*names))}
    return {
        known.get(column.name, column.name): column.numbers
        for column in sheet.columns
        if column.name != target and column.is_numeric and not RATER.fullmatch(key(column.name))
        if column.name in known or (key(column.name).startswith(LABEL_PREFIX) and len(column.levels) > 2)
    }


def medication_column(sheet: Sheet) -> Column | None:
    """The column that says whether patients were on or off their medication."""
    texts = (column for column in sheet.columns if not column.is_numeric and len(column.levels) <= 5)
    return next((c for c in texts if {"on", "off"} <= set(map(medication, c.levels))), None)


def _our_names(sheet: Sheet) -> dict[str, str]:
    ours = {
        key(column.name): column.name for column in sheet.columns if key(column.name) in TREADMILL_FEATURES
    }
    for column in sheet.columns:
        if name := _AUTHORS_NAMES.get(key(column.name)):
            ours.setdefault(name, column.name)
    return {theirs: name for name, theirs in ours.items()}


def _roles(sheet: Sheet, study: Study, person: Codes, normalises: bool) -> dict[str, str]:
    roles: list[tuple[Column | None, str]] = []
    is_ours = {"person", "trial", "simulated"} <= {key(column.name) for column in sheet.columns}
    if study == "balance-score":
        roles.append((sheet.find(*PATHOLOGY), "as the pathology"))
        covered = ["height_m", "mass_kg", "shoe_length_m", *["sex"] * bool(sheet.find("is_female"))]
        covered += ["walking_aid"] * bool(sheet.find("walking_aid_level"))
        roles += [(sheet.find(name), "as participants' details") for name in covered if is_ours]
    else:
        roles += [(sheet.find(*names), "as clinical scales") for names in SCALES.values()]
        if is_ours or normalises:
            details = (*DETAILS.values(), ("walking_aid",), ("disease_duration_y",))
            roles += [(sheet.find(*names), "as participants' details") for names in details]
    if study == "posturography":
        roles.append((medication_column(sheet), "as the state of medication"))
    for column in sheet.columns:
        if key(column.name).startswith(LABEL_PREFIX) or RATER.fullmatch(key(column.name)):
            roles.append((column, "as labels"))
        elif _BOOKKEEPING.fullmatch(key(column.name)) or _is_clock(column, person):
            roles.append((column, "as bookkeeping (rename one to use it)"))
    return {column.name: role for column, role in roles if column}


def _is_clock(column: Column, person: Codes) -> bool:
    """Whether a time mostly rises within each person, or else down the table. A duration does not."""
    if key(column.name) not in _TIMES:
        return False
    if not column.is_numeric:
        return True
    order = np.argsort(person, kind="stable")
    steps = np.nan_to_num(np.diff(column.numbers[order]))
    own = steps[np.diff(person[order]) == 0]
    steps = own if own.any() else steps
    return bool((steps > 0).sum() >= _RISING_SHARE * np.count_nonzero(steps))


def _objection(column: Column, person: Codes) -> str | None:
    known = np.isfinite(column.numbers) if column.is_numeric else column.text != ""
    if known.mean() < 0.5:
        return "being mostly empty"
    levels = np.unique(column.numbers[known]) if column.is_numeric else column.levels
    people = person.max() + 1
    if len(levels) < 2:
        return "being constant"
    if not column.is_numeric:
        too_many = len(levels) > min(MAX_LEVELS, max(3, people / 2))
        return "being text of too many kinds" if too_many else None
    # Tables are often sorted by class, and then a running number would tell the class.
    first_seen = column.numbers[np.sort(np.unique(column.numbers, return_index=True)[1])]
    counts = len(levels) >= people and (np.diff(first_seen) == 1).all()
    return "being a running number" if counts else None
