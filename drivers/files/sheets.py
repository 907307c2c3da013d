"""A table of people's features and labels, as people save it: CSV in any dialect, or xlsx."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from statistics import median
from unicodedata import normalize

import numpy as np

from gaitlive.domain.person import person_key
from gaitlive.domain.sheet import LABEL_PREFIX, Column, Sheet, key
from gaitlive.drivers.files.cells import (
    FILLER,
    LONG_ROW_REMEDY,
    decimal_marks,
    is_missing,
    number_or_nan,
    split,
)
from gaitlive.drivers.files.text import ZIP_MARK, open_binary, read_lines, refuse_other_scripts
from gaitlive.stream.errors import InputError

_MAX_TITLE_ROWS = 100
_LARGEST = 1e30
_NO_VALUE = re.compile(r"#[A-ZÄÖÜ/0]{2,}[!?]?|<NA>|\\N|NaT|(?i:missing|unknown|n\.?[ad]\.?|[+-]?inf)")
_KEPT_AS_TEXT = re.compile(r"""'(\s*[=+@-].*|\d.*)|="(.*)\"""", re.S)
_NO_ID = re.compile(r"#N/A|#[A-ZÄÖÜ/0]{3,}[!?]|<NA>|\\N")
_HAS_NUMBER = re.compile(r"(?<![^\s~<>])\d+([.,]\d+)?$")
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")


MAX_BYTES = 50 << 20
MAX_ROWS = 200_000
MAX_COLUMNS = 1000
MAX_CELLS = 5_000_000
_MAX_UNPACKED_BYTES = 200 << 20
_SNIFF_LINES = 200
_SMALLER = "Keep fewer columns, or fewer rows for each person."

Row = tuple[int, list[str]]
"""A line number, and the cells up to the last that is filled."""


_SUMMARIES = {"total", "totals", "grand_total", "sum", "mean", "average", "median", "std", "stdev"}
_SAMPLED_ROWS = 200
_MAX_COMPARED_ROWS = 50
"""A table has a few totals. So many rows that begin with such a word are a person's strides."""

Number = Callable[[str], float]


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


def read_pages(path: Path) -> Iterator[list[Row]]:
    """The filled rows of a text file, or of each visible sheet of a workbook in turn."""
    with open_binary(path) as file:
        is_workbook = file.read(4) == ZIP_MARK
        if file.seek(0, io.SEEK_END) > MAX_BYTES:
            raise InputError(path, f"the file is larger than the limit of {MAX_BYTES >> 20} MB", _SMALLER)
    if is_workbook:
        yield from _workbook(path)
    else:
        refuse_other_scripts(path)
        yield _filled(path, _text(path))


def _filled(path: Path, rows: Iterable[Row]) -> list[Row]:
    kept: list[Row] = []
    widest = 0
    for line, raw in rows:
        cells = [cell.strip().strip("\ufeff\u200b") for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((line, cells))
            widest = max(widest, len(cells))
            if len(kept) > MAX_ROWS or widest > MAX_COLUMNS or len(kept) * widest > MAX_CELLS:
                limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
                raise InputError(path, f"the table is over the limit of {limits}", _SMALLER)
    return kept


def _text(path: Path) -> Iterator[Row]:
    lines = (f"{line}\n" for line in read_lines(path))
    head = list(islice(lines, _SNIFF_LINES))
    separator = _separator([re.sub(r'"[^"]*"', "x", line) for line in head if line.strip(FILLER + "\n")])
    if separator is None:
        for number, line in enumerate(chain(head, lines), 1):
            yield number, split(line, None)
        return
    reader, start = csv.reader(chain(head, lines), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 1 and cell.count(separator) > 2 * cell.count("\n") for cell in cells):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        cause = f"line {start} opens a quotation that it does not close"
        raise InputError(path, cause, "Remove the stray quotation mark.") from None


def _separator(lines: list[str]) -> str | None:
    """Commas also mark decimals, so they have to be clearly the most common."""
    counts = {mark: median([line.count(mark) for line in lines] or [0]) for mark in "\t;|,"}
    best = max(counts, key=lambda mark: counts[mark] * (1 if mark == "," else 3))
    if not counts[best]:
        return None
    spaced = best == "," and any("," not in line and len(line.split()) > counts[","] for line in lines[:1])
    return None if spaced and len(lines[0].split()) == len(lines[-1].split()) else best


def _workbook(path: Path) -> Iterator[list[Row]]:
    import openpyxl

    with open_binary(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                    limit = f"{_MAX_UNPACKED_BYTES >> 20} MB"
                    raise InputError(path, f"the workbook unpacks to over the limit of {limit}", _SMALLER)
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # Some programs state them wrongly.
                    rows = enumerate(sheet.iter_rows(values_only=True), 1)
                    yield _filled(path, ((n, ["" if c is None else str(c) for c in row]) for n, row in rows))
        except (zipfile.BadZipFile, LookupError, ValueError, TypeError, SyntaxError, OSError, EOFError):
            cause = "this is a damaged workbook, or an archive of another kind"
            raise InputError(path, cause, "Save the table again, as xlsx or CSV.") from None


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
