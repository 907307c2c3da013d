"""Telling a table's footnotes and totals from its people, who may be called Sum or Mean."""

import math
from collections.abc import Callable, Collection

import numpy as np

from gaitlive.drivers.files.cells import is_missing
from gaitlive.drivers.files.sheet_rows import Row
from gaitlive.stream.sheet import key

_SUMMARIES = {"total", "totals", "grand_total", "sum", "mean", "average", "median", "std", "stdev"}
_SAMPLED_ROWS = 200
_MAX_COMPARED_ROWS = 50
"""A table has a few totals. So many rows that begin with such a word are a person's strides."""

Number = Callable[[str], float]


def without_remarks(rows: list[Row], id_places: Collection[int], number: Number) -> list[Row]:
    """Return the rows that hold measurements.

    A row that begins like a remark stays if that beginning is in a column of ids, it has text wherever all
    other rows have, and its numbers are no sum, mean, median or standard deviation of theirs.
    """
    rows = [row for row in rows if sum(map(bool, row[1])) > 1]
    ordinary = [cells for _, cells in rows if _remark_place(cells) is None]
    doubtful = [row for row in rows if _remark_place(row[1]) in id_places and not _is_comment(row[1])]
    people = {
        line
        for line, cells in doubtful
        if len(doubtful) > _MAX_COMPARED_ROWS or _is_person(cells, ordinary, id_places, number)
    }
    return [(line, cells) for line, cells in rows if line in people or _remark_place(cells) is None]


def _remark_place(cells: list[str]) -> int | None:
    """Where the word stands that makes the row look like a remark, if there is one."""
    place, first = next((place, cell) for place, cell in enumerate(cells) if cell)
    return place if key(first) in _SUMMARIES or _is_comment(cells) else None


def _is_comment(cells: list[str]) -> bool:
    """An id such as ``# 12`` is none."""
    first = next(filter(None, cells))
    return first.startswith("# ") and not first[2:].strip().isdecimal()


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _is_person(cells: list[str], others: list[list[str]], id_places: Collection[int], number: Number) -> bool:
    def is_text(cell: str) -> bool:
        return not is_missing(cell) and math.isnan(number(cell))

    places = [n for n in range(max(map(len, [cells, *others]))) if n != _remark_place(cells)]
    sampled = others[-_SAMPLED_ROWS:]
    text_places = [
        n
        for n in places
        if all(_cell(row, n) if n in id_places else is_text(_cell(row, n)) for row in sampled)
    ]
    if others and not all(_cell(cells, place) for place in text_places):
        return False
    peers = [row for row in others if all(_cell(row, n) == _cell(cells, n) for n in text_places)]
    columns = {n: [number(_cell(row, n)) for row in peers] for n in places if n not in text_places}
    sums_up = [
        _is_statistic(value, column)
        for place, column in columns.items()
        if math.isfinite(value := number(_cell(cells, place))) and np.isfinite(column).sum() > 1
        if np.nanmin(column) < np.nanmax(column)
    ]
    return not sums_up or np.mean(sums_up).item() < 0.75


def _is_statistic(value: float, column: list[float]) -> bool:
    """To the digits that ``value`` has."""
    known = np.array(column)[np.isfinite(column)]
    decimals = len(np.format_float_positional(value).partition(".")[2])
    statistics = (known.sum(), known.mean(), np.median(known), known.std(), known.std(ddof=1))
    return any(math.isclose(value, each, rel_tol=1e-6, abs_tol=0.51 * 10.0**-decimals) for each in statistics)
