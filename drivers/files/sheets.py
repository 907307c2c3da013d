"""A table of people's features and labels, as people save it: CSV in any dialect, or xlsx."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from unicodedata import normalize

import numpy as np

from gaitlive.drivers.files.cells import LONG_ROW_REMEDY, decimal_marks, is_missing, number_or_nan
from gaitlive.drivers.files.sheet_remarks import without_remarks
from gaitlive.drivers.files.sheet_rows import Row, read_pages
from gaitlive.stream.errors import InputError
from gaitlive.stream.person import person_key
from gaitlive.stream.sheet import LABEL_PREFIX, Column, Sheet, key

_MAX_TITLE_ROWS = 100
_LARGEST = 1e30
_NO_VALUE = re.compile(r"#[A-ZÄÖÜ/0]{2,}[!?]?|<NA>|\\N|NaT|(?i:missing|unknown|n\.?[ad]\.?|[+-]?inf)")
_KEPT_AS_TEXT = re.compile(r"""'(\s*[=+@-].*|\d.*)|="(.*)\"""", re.S)
_NO_ID = re.compile(r"#N/A|#[A-ZÄÖÜ/0]{3,}[!?]|<NA>|\\N")
_HAS_NUMBER = re.compile(r"(?<![^\s~<>])\d+([.,]\d+)?$")
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")


def read_sheet(path: Path, wanted: Sequence[str] = (), ids: Sequence[str] = ()) -> Sheet:
    """Read the table whose header has the ``wanted`` columns, or else the file's first table.

    Titles, units, repeated headers, footnotes, totals and columns without a name are left out.
    Columns with a name among ``ids`` hold text, even where that looks like a number or a missing value.
    """
    first: list[Row] = []
    for rows in read_pages(path):
        for place, (_, cells) in enumerate(rows[:_MAX_TITLE_ROWS]):
            names = {key(cell).removeprefix(LABEL_PREFIX) for cell in cells}
            if wanted and names >= {key(name).removeprefix(LABEL_PREFIX) for name in wanted}:
                return _sheet(path, rows[place:], ids)
        first = first or rows
    if not first:
        raise InputError(
            path, "the file holds no table", "Give a header row, and a row for each measurement."
        )
    filled = [sum(map(bool, cells)) for _, cells in first[:_MAX_TITLE_ROWS]]
    return _sheet(path, first[next(n for n, count in enumerate(filled) if count > 0.7 * max(filled)) :], ids)


def _sheet(path: Path, rows: list[Row], ids: Sequence[str]) -> Sheet:
    (_, header), *body = rows
    names = [" ".join(_unguarded(cell).split()) for cell in (header[0].lstrip("#% "), *header[1:])]
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(path, f"two columns are named {twice[0]!r}", "Rename or remove one of them.")
    id_keys = {key(name).removeprefix(LABEL_PREFIX) for name in ids}
    id_places = {n for n, name in enumerate(names) if key(name).removeprefix(LABEL_PREFIX) in id_keys}
    body = [(line, cells) for line, cells in body if cells != header]
    sampled = (cells for _, cells in body[:: max(1, len(body) // 2000)])
    marks = decimal_marks([cell for cells in sampled for n, cell in enumerate(cells) if n not in id_places])
    body = without_remarks(body, id_places, partial(_number, marks=marks))
    if not body:
        raise InputError(path, "there are no rows below the header", "Give a row for each measurement.")
    for line, cells in body:
        if any(math.isfinite(_number(cell, ".,")) for cell in cells[len(names) :]):
            cause = f"line {line} has {len(cells)} cells, but the header names {len(names)}"
            raise InputError(path, cause, LONG_ROW_REMEDY)
    by_column = zip_longest(names, *(cells[: len(names)] for _, cells in body), fillvalue="")
    columns = tuple(
        _id_column(path, name, cells) if place in id_places else _column(name, cells, marks)
        for place, (name, *cells) in enumerate(by_column)
        if name
    )
    sheet = Sheet(str(path), columns, np.array([line for line, _ in body]))
    return sheet.take(np.arange(1, len(body))) if _begins_with_units(columns, id_keys) else sheet


def _begins_with_units(columns: Sequence[Column], id_keys: set[str]) -> bool:
    """Units have no numbers, and share no text with the rows below, as a first person with a typo would."""
    numeric = [column for column in columns if column.is_numeric]
    words = [column.text[0] for column in numeric if column.text[0]]
    if any(math.isfinite(column.numbers[0]) for column in numeric) or any(map(_HAS_NUMBER.search, words)):
        return False
    texts = [column for column in columns if not column.is_numeric and column.text[0]]
    if any(column.text[0] in column.text[1:] for column in texts):
        return False
    ids = [column.text[0] for column in texts if key(column.name).removeprefix(LABEL_PREFIX) in id_keys]
    has_id = not id_keys or any(char.isalnum() for text in ids for char in text)
    return len(words) > (len(numeric) / 2 if has_id else 0)


def _id_column(path: Path, name: str, cells: list[str]) -> Column:
    spellings: dict[str, str] = {}
    texts = {}
    for cell, _ in Counter(cells).most_common():
        text = "" if _NO_ID.fullmatch(cell) else " ".join(normalize("NFC", _unguarded(cell)).split())
        if _ROUNDED_ID.fullmatch(text):
            cause = f"a spreadsheet has rounded a long id in the column {name} to {text}"
            raise InputError(path, cause, "Format that column as text, and put the ids in again.")
        texts[cell] = spellings.setdefault(person_key(text), text)
    return Column(name, np.array([texts[cell] for cell in cells], object), np.full(len(cells), np.nan))


def _column(name: str, cells: list[str], marks: str) -> Column:
    counts = Counter(cells)
    numbers = {cell: _number(cell, marks) for cell in counts}
    is_numeric = any(map(math.isfinite, numbers.values()))
    spellings: dict[float | str, str] = {}
    texts = {}
    for cell, _ in counts.most_common():
        if math.isfinite(numbers[cell]):
            texts[cell] = spellings.setdefault(numbers[cell], _unguarded(cell))
        elif (is_missing(cell) and (is_numeric or cell.lower() != "none")) or _NO_VALUE.fullmatch(cell):
            texts[cell] = ""  # Among words, "none" is an answer, as for a walking aid.
        else:
            text = " ".join(normalize("NFC", _unguarded(cell)).split())
            meaning = re.sub(r"(?<=\w)[ _–-](?=\w)", " ", normalize("NFKC", text).casefold())
            texts[cell] = spellings.setdefault(meaning, text)
    return Column(name, np.array([texts[c] for c in cells], object), np.array([numbers[c] for c in cells]))


def _unguarded(cell: str) -> str:
    """Without the marks that keep a spreadsheet from taking text for a formula or a number."""
    match = cell.startswith(("'", "=")) and _KEPT_AS_TEXT.fullmatch(cell)
    return match[1] or match[2] if match else cell


def _number(cell: str, marks: str) -> float:
    number = number_or_nan(cell.removesuffix("%").rstrip(), marks)
    return number if abs(number) < _LARGEST else math.nan
