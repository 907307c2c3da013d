"""The tables of a results folder, as they were written or as a spreadsheet saved them again."""

import csv
import io
import math
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, get_args

from gaitlive.drivers.files.cells import decimal_marks, is_missing, parse_number
from gaitlive.drivers.files.text import read_blocks
from gaitlive.results.tables import TEXT_MARK
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages.stride import StrideActivity
from gaitlive.stream.sheet import key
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
_TEXTS = {"flag", "level", "reason", "invalid", "name", "value", "measure"}
_TRUTHS = {"true": 1.0, "false": 0.0}


def read_rows(path: Path, needed: Sequence[str], optional: Collection[str] = ()) -> Iterator[dict[str, Any]]:
    """Yield these columns of each row, with ``None`` for the unknown, holding only one row at a time.

    A row that lacks one of the ``needed`` is a note or a total, and is left out, as is a repeated header.
    """
    lines = (line.lstrip("\ufeff") for block in read_blocks(path) for line in io.StringIO(block))
    head = list(islice(lines, _HEAD_LINES))
    header_at, separator, names = _header(path, head, needed)
    places = {name: names.index(name) for name in (*needed, *optional) if name in names}
    body = head[header_at + 1 :]
    reader = csv.reader(chain(body, lines), delimiter=separator, skipinitialspace=True)
    try:
        marks = decimal_marks([c.strip() for cells in csv.reader(body, delimiter=separator) for c in cells])
        columns = [
            (name, place, lru_cache(_CACHED)(partial(_value, name, marks))) for name, place in places.items()
        ]
        absent = dict.fromkeys(name for name in optional if name not in places)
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
            names = [key(cell) for cell in line.split(separator)]
            if set(needed) <= set(names):
                return place, separator, names
    raise InputError(path, f"no row names the columns {', '.join(needed)}", REWRITE)


def _fitted(cells: list[str], count: int) -> list[str]:
    if any(cell.strip() for cell in cells[count:]):
        raise ValueError("it has more cells than the header")
    return cells + [""] * (count - len(cells))


def _value(name: str, marks: str, cell: str) -> str | float | None:
    if not (cell := cell.strip()):
        return None
    if name in _KEYWORDS:
        if key(cell) not in _KEYWORDS[name] and not is_missing(cell):
            raise ValueError(f"{cell[:30]!r} is no {name}")
        return None if is_missing(cell) else key(cell)
    if name in _TEXTS:
        return None if name == "invalid" and is_missing(cell) else cell.removeprefix(TEXT_MARK)
    try:
        number = parse_number(cell, marks)
    except ValueError:
        if cell.lower() in _TRUTHS:
            return _TRUTHS[cell.lower()]
        raise ValueError(f"its {name} is {cell[:30]!r}, which is no number") from None
    return number if math.isfinite(number) else None
