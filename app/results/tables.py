"""The columns of each table, and how values become cells."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import isfinite
from typing import Any

from gaitlive.stream.messages import CURVE_PERCENT, TREADMILL_FEATURES, Normalised, Stride

_STRIDE_FIRST = (
    "site",
    "side",
    "toe_off_s",
    "initial_contact_s",
    "stride_time_s",
    "stride_length_m",
    "speed_m_s",
    "foot_strike_angle_deg",
    "min_toe_clearance_m",
    "max_toe_height_m",
    "max_heel_height_m",
    "ankle_rom_deg",
    "turning",
    "quality",
    "activity",
    "counted",
    "foot_elevation",
    "graded_by",
)
_STRIDE_REST = (
    name for name in Stride.__struct_fields__ if name not in _STRIDE_FIRST and not name.endswith("_curve_m")
)

TABLES = {
    "events": ("site", "side", "event", "time_s", "detected_at_s"),
    "strides": (*_STRIDE_FIRST, *_STRIDE_REST, "entered_grade", "condition"),
    "normalised": ("site", "side", "initial_contact_s", "condition", "method", *TREADMILL_FEATURES),
    "curves": ("site", "side", "initial_contact_s", "percent", "toe_m", "heel_m"),
    "turns": ("start_s", "end_s", "angle_deg"),
    "bouts": ("start_s", "end_s", "steps", "cadence_steps_min", "step_length_m", "speed_m_s"),
    "entries": ("time_s", "name", "value"),
    "feedback": (
        *("site", "side", "initial_contact_s", "measure", "unit", "measured", "low", "high"),
        *("result", "shown", "hits", "judged"),
    ),
    "incidents": ("time_s", "detected_at_s", "kind", "site"),
    "flags": ("time_s", "flag", "side", "level", "reason"),
    "triggers": ("time_s", "channel", "state", "reason", "intensity"),
}

_SMALL = 1e-3
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
TEXT_MARK = "'"
"""Put before text that a spreadsheet would take for a formula, and before text that begins with it."""
_CURVE_ROWS = "".join(f"|{percent},%.5f,%.5f\n" for percent in CURVE_PERCENT)


@lru_cache(maxsize=256)
def _text_cell(text: str) -> str:
    if text.lstrip(" ").startswith((*_FORMULA_STARTS, TEXT_MARK)):
        text = TEXT_MARK + text
    return quoted(text)


def quoted(text: str) -> str:
    """Return a cell's text, in quotation marks if it holds a separator."""
    # A semicolon separates cells too, in the spreadsheets of many countries.
    if any(mark in text for mark in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    number = float(value)  # type: ignore[arg-type]
    if 0 < abs(number) < _SMALL:
        return f"{number:.4g}"
    return f"{number:.6f}".rstrip("0").rstrip(".") if isfinite(number) else ""


def row(values: Iterable[object]) -> str:
    """One line of a table. Numbers keep six decimals or four digits, truth is 0 or 1, the unknown empty."""
    return ",".join(["" if value is None else _cell(value) for value in values]) + "\n"


def stride_of(cells: Mapping[str, Any]) -> Stride:
    """Return the stride of a row of ``strides.csv``. A column that is absent or empty gets its default."""
    known = {name: cells[name] for name in Stride.__struct_fields__ if cells.get(name) is not None}
    return Stride(**{"toe_off_s": None, "detected_at_s": cells["initial_contact_s"], **known})


def normalised_rows(stride: Normalised) -> str:
    """The lines of ``normalised.csv`` for a stride: one for each method."""
    start = stride.site, stride.side, stride.initial_contact_s, stride.condition
    methods = {"size-N": stride.size_n, "regress-N": stride.regress_n}
    return "".join(row((*start, name, *map(each.get, TREADMILL_FEATURES))) for name, each in methods.items())


def curve_rows(stride: Stride) -> str:
    """The lines of ``curves.csv`` for a stride: none if its curves are unknown."""
    if not (stride.toe_curve_m and stride.heel_curve_m):
        return ""
    heights = [0.0] * (2 * len(CURVE_PERCENT))
    heights[::2], heights[1::2] = stride.toe_curve_m, stride.heel_curve_m
    start = row((stride.site, stride.side, stride.initial_contact_s, None))[:-1]
    return (_CURVE_ROWS % tuple(heights)).replace("nan", "").replace("|", start)
