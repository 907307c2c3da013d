"""The tables of a results folder, as they were written or as a spreadsheet saved them again."""

import csv
import io
import math
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, get_args

from gaitlive.domain.sheet import key
from gaitlive.drivers.files.cells import decimal_marks, is_missing, parse_number
from gaitlive.drivers.files.text import read_blocks
from gaitlive.results.tables import TABLES, TEXT_MARK
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages.stride import StrideActivity
from gaitlive.stream.sites import COLUMNS, SIDES

REWRITE = "Restore it, or write the results again with gaitlive analyze."

_SEPARATORS = ",;\t|"
_HEAD_LINES = 200
_CACHED = 1 << 15
"""Cells of each column. Those of a long table repeat."""
_KEYWORDS: dict[str, Collection[str]] = {
    "site": COLUMNS,
    "side": SIDES,
    "state": ("on", "off"),
    "activity": get_args(StrideActivity),
    "kind": ("fall", "stumble"),
}
TEXT_COLUMNS = {
    *_KEYWORDS,
    *("event", "flag", "level", "reason", "foot_elevation", "graded_by", "invalid", "entered_grade"),
    *("condition", "method", "name", "value", "measure", "unit", "result"),
}
TRUTH_COLUMNS = {"turning", "counted", "toe_dip", "belt_speed_estimated", "shown"}
_OUR_COLUMNS = {*chain.from_iterable(TABLES.values())}
_TRUTHS = {"true": 1.0, "false": 0.0}


def read_rows(
    path: Path, needed: Sequence[str], optional: Collection[str] | None = (), text: str | None = None
) -> Iterator[dict[str, Any]]:
    """Yield these columns of each row, with ``None`` for the unknown, holding only one row at a time.

    Parameters
    ----------
    needed
        A row that lacks one of these is a note or a total, and is left out, as is a repeated header.
    optional
        The other columns, or None for all. A cell of a column that is not ours is a number or text.
    text
        The table, if it is not to be read from ``path``.
    """
    blocks = read_blocks(path) if text is None else [text]
    lines = (line.lstrip("\ufeff") for block in blocks for line in io.StringIO(block))
    head = list(islice(lines, _HEAD_LINES))
    header_at, separator, names = _header(path, head, needed)
    wanted = filter(None, names) if optional is None else (*needed, *optional)
    places = {name: names.index(name) for name in wanted if name in names}
    body = head[header_at + 1 :]
    reader = csv.reader(chain(body, lines), delimiter=separator, skipinitialspace=True)
    try:
        marks = decimal_marks([c.strip() for cells in csv.reader(body, delimiter=separator) for c in cells])
        columns = [
            (name, place, lru_cache(_CACHED)(partial(_value, name, marks))) for name, place in places.items()
        ]
        absent = dict.fromkeys(name for name in optional or () if name not in places)
        for cells in reader:
            if len(cells) != len(names):
                cells = _fitted(cells, len(names))
            try:
                row = {name: read(cells[place]) for name, place, read in columns}
            except ValueError:
                if all(key(cells[places[name]].strip()) not in ("", name) for name in needed):
                    raise
            else:
                if None not in map(row.get, needed):
                    yield row | absent
    except (ValueError, csv.Error) as error:
        cause = f"line {header_at + 1 + reader.line_num} cannot be read: {error}"
        raise InputError(path, cause, REWRITE) from None


def _header(path: Path, head: list[str], needed: Sequence[str]) -> tuple[int, str, list[str]]:
    for place, line in enumerate(head):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line.strip("\r\n")], delimiter=separator), [])
            names = [key(cell) if key(cell) in _OUR_COLUMNS else cell.strip() for cell in cells]
            if set(needed) <= set(names):
                return place, separator, names
    raise InputError(path, f"no row names the columns {', '.join(needed)}", REWRITE)


def _fitted(cells: list[str], count: int) -> list[str]:
    if any(cell.strip() for cell in cells[count:]):
        raise ValueError("it has more cells than the header")
    return cells + [""] * (count - len(cells))


def _value(name: str, marks: str, cell: str) -> str | float | bool | None:
    if not (cell := cell.strip()):
        return None
    if name in _KEYWORDS:
        if key(cell) not in _KEYWORDS[name] and not is_missing(cell):
            raise ValueError(f"{cell[:30]!r} is no {name}")
        return None if is_missing(cell) else key(cell)
    if name in TEXT_COLUMNS:
        return None if name == "invalid" and is_missing(cell) else cell.removeprefix(TEXT_MARK)
    try:
        number = parse_number(cell, marks)
    except ValueError:
        if name not in _OUR_COLUMNS:
            return cell
        if cell.lower() not in _TRUTHS:
            raise ValueError(f"its {name} is {cell[:30]!r}, which is no number") from None
        number = _TRUTHS[cell.lower()]
    if not math.isfinite(number):
        return None
    return bool(number) if name in TRUTH_COLUMNS else number
