"""Delimited text: find the header and the dialect, then stream chosen columns as numbers."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from gaitlive.drivers.files.cells import has_decimal_commas, is_missing, parse_number
from gaitlive.drivers.files.streams import NoSensors, Problems, Rows
from gaitlive.drivers.files.text import read_blocks
from gaitlive.stream.errors import InputError

MAX_TITLE_LINES = 1000
MAX_COLUMNS = 2000
_SAMPLE_LINES = 200
_MAX_NUMERIC_TITLES = 30
_DELIMITERS = (",", "\t", ";", "|", None)  # None is any run of blanks
_FILLER = ' \t\xa0\ufeff,;|"'
_NUMERIC = re.compile(r"[\s'=\"+−(-]*[.,]?\d(?![/_])|\s*\d+/\d")


@dataclass(frozen=True)
class Table:
    """The shape of a text table. Its body stays on disk."""

    path: Path
    titles: tuple[str, ...]
    """The lines above the header."""
    names: tuple[str, ...]
    units: tuple[str, ...]
    """The row below the header if that holds text, else empty cells."""
    sample: tuple[tuple[str, ...], ...]
    """The first rows, as text, each as wide as the header."""
    delimiter: str | None
    decimal_comma: bool
    body_line: int
    """How many lines precede the first row."""
    only: tuple[int, str] | None = None
    """A column and a value. Rows with another value there belong to another sensor."""

    def first(self, columns: Sequence[int], parser: Callable[[str], float] | None = None) -> Rows:
        """The sample's ``columns`` as numbers, with NaN for any other text."""

        def number(cell: str) -> float:
            try:
                return parser(cell) if parser else parse_number(cell, self.decimal_comma)
            except ValueError:
                return math.nan

        return np.array([number(row[column]) for row in self.sample for column in columns]).reshape(
            -1, len(columns)
        )

    def by_value(self, column: int, limit: int) -> "dict[str, Table]":
        """A table for each value that recurs in ``column``, from one pass over the file, up to ``limit``."""
        samples: dict[str, list[tuple[str, ...]]] = {}
        lines = (line for text in read_blocks(self.path) for line in text.removesuffix("\n").split("\n"))
        for line in islice(lines, self.body_line, None):
            cells = split(line, self.delimiter)
            if len(cells) > column and cells[column] and _is_data(cells):
                rows = samples.setdefault(cells[column], [])
                if len(rows) < _SAMPLE_LINES:
                    rows.append(_padded(cells, len(self.names)))
                if len(samples) >= limit:
                    return dict.fromkeys(samples, self)
        if len(samples) == 1:
            return dict.fromkeys(samples, self)
        return {
            value: replace(self, sample=tuple(rows), only=(column, value))
            for value, rows in samples.items()
            if len(rows) > 1
        }

    def read(
        self,
        columns: Sequence[int],
        problems: Problems,
        parsers: dict[int, Callable[[str], float]] | None = None,
        timed: bool = True,
    ) -> Iterator[Rows]:
        """Yield blocks of ``columns``, of which the first is the time if ``timed``.

        ``parsers`` turn the text columns among them into numbers.
        """
        line = 0
        previous: list[str] = []
        for text in read_blocks(self.path):
            lines = text.split("\n")
            unfinished = lines.pop()
            if unfinished and line >= self.body_line:
                if self._is_cut(unfinished, previous):
                    problems.add("cut_line", line + 1)
                    return
                lines.append(unfinished)
            skipped = min(max(self.body_line - line, 0), len(lines))
            line += len(lines)
            if skipped:
                del lines[:skipped]
                text = "\n".join(lines)
            previous = lines
            if self.only:
                at, value = self.only
                lines = [
                    line if split(line, self.delimiter)[at : at + 1] == [value] else "" for line in lines
                ]
                text = "\n".join(lines)
            if not text or text.isspace():
                continue
            try:
                rows = self._read_regular(text, lines, columns, parsers)
            except ValueError:
                rows = self._read_by_cell(lines, line - len(lines), columns, parsers or {}, problems, timed)
            if len(rows):
                yield rows

    def _read_regular(
        self,
        text: str,
        lines: list[str],
        columns: Sequence[int],
        parsers: dict[int, Callable[[str], float]] | None,
    ) -> Rows:
        """Read at numpy's speed. Raises ValueError unless every row is whole and every cell a number."""
        delimiter, width = self.delimiter, len(self.names)
        if self.decimal_comma and delimiter != "," and not parsers:
            lines = text.replace(",", ".").split("\n")
        if len(set(columns)) == width and not parsers:
            rows = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
            if rows.shape[1] != width:
                raise ValueError
            return rows if list(columns) == sorted(columns) else rows[:, columns]
        rows = np.loadtxt(
            lines,
            delimiter=delimiter,
            comments=None,
            quotechar='"',
            ndmin=2,
            usecols=columns,
            converters=dict(parsers.items()) if parsers else None,
        )
        # numpy does not count the cells that it skips, and two rows run together must not pass as one.
        cells = len(text.split()) if delimiter is None else text.count(delimiter) + len(rows)
        if cells != len(rows) * width and (cells != len(rows) * (width + 1) or lines[0][-1:] != delimiter):
            raise ValueError
        return rows

    def _read_by_cell(
        self,
        lines: list[str],
        lines_before: int,
        columns: Sequence[int],
        parsers: dict[int, Callable[[str], float]],
        problems: Problems,
        timed: bool,
    ) -> Rows:
        rows, width = [], len(self.names)
        for number, line in enumerate(lines, lines_before + 1):
            if _is_blank(line):
                continue
            cells = split(line, self.delimiter)
            if any(cells[width:]):
                problems.add("long_row", number)
                continue
            cells += [""] * (width - len(cells))
            row = []
            for column in columns:
                cell = cells[column]
                try:
                    row.append(
                        parsers[column](cell) if column in parsers else parse_number(cell, self.decimal_comma)
                    )
                except ValueError:
                    if row or not timed:
                        problems.add("not_a_number", number)
                    row.append(math.nan)
                if timed and math.isnan(row[0]):
                    problems.add("no_time", number)
                    break
            else:
                rows.append(row)
        return np.array(rows, np.float64).reshape(-1, len(columns))

    def _is_cut(self, line: str, previous: list[str]) -> bool:
        """Whether a last line without a line feed stops short of what the lines before it all have."""
        others = [split(other, self.delimiter) for other in previous[-20:] if not _is_blank(other)]
        if _is_blank(line):
            return False
        cells = split(line, self.delimiter)
        if len(cells) < min([len(self.names), *map(len, others)]):
            return True
        endings = {_decimals(other[len(cells) - 1]) for other in others if len(other) >= len(cells)}
        if not endings or (len(endings) == 1 and len(others) < 20):
            return False
        return _decimals(cells[-1]) < (min(endings) if len(endings) == 1 else min(*endings, 0))


def open_table(path: Path, score: Callable[[list[str]], int]) -> Table | None:
    """Find the table whose header has the highest ``score``, or None if the file holds no text."""
    numbered = enumerate(line for text in read_blocks(path) for line in text.removesuffix("\n").split("\n"))
    lines = ((number, line.lstrip("\ufeff")) for number, line in numbered if line.strip(_FILLER))
    above: list[str] = []
    best, header_at, delimiter, numeric = 1, -1, None, 0
    for number, line in islice(lines, MAX_TITLE_LINES):
        if header_at >= 0 and _is_data(split(line, delimiter)):
            body = [line, *(line for _, line in islice(lines, _SAMPLE_LINES))]
            return _table(path, above, header_at, delimiter, body, number)
        numeric = numeric + 1 if _is_data(re.split(r"[,;|\s]+", line[:200])) else 0
        if numeric > _MAX_NUMERIC_TITLES:
            break
        for candidate in _DELIMITERS:
            cells = _header_cells(line, candidate)
            if len(cells) > MAX_COLUMNS:
                cause = f"line {number + 1} has more than the limit of {MAX_COLUMNS:,} columns"
                raise InputError(path, cause, "Give a table with one sample on each line.")
            # Blanks also stand inside names, so they only count where nothing else splits the line.
            if (candidate or header_at != len(above)) and (points := score(cells)) > best:
                best, header_at, delimiter = points, len(above), candidate
        above.append(line)
    if not above:
        return None
    if header_at < 0:
        likeliest = max(above, key=lambda line: sum(map(str.isalpha, line[:200])))
        raise NoSensors(
            path,
            f"no row names columns of acceleration, angular rate or force (it has {likeliest[:80]!r})",
            "Export those, under a header such as time,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z or time,force_z.",
        )
    if sum(not _is_blank(line) for line in above[header_at + 1 :]) > 2:
        cause = f"the rows below the header hold no numbers (one is {above[-1][:60]!r})"
        raise InputError(path, cause, "Save the header and the samples with the same separator.")
    return _table(path, above, header_at, delimiter, [], number + 1)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without quotes or padding."""
    if '"' in line:
        line = line if delimiter else line.strip()
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=delimiter != " "))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _table(
    path: Path, above: list[str], header_at: int, delimiter: str | None, body: list[str], body_line: int
) -> Table:
    names = _header_cells(above[header_at], delimiter)
    below = (split(line, delimiter) for line in above[header_at + 1 :] if not _is_blank(line))
    units = next((cells for cells in below if cells != names), [])
    body = [line for line in body if not _is_blank(line)]
    # Some exports separate cells by one space, and leave unknown ones empty.
    spaced = [len(line.split()) < len(names) == len(line.split(" ")) for line in body]
    if delimiter is None and any(spaced):
        delimiter = " "
    rows = [split(line, delimiter) for line in body]
    if rows and sum(any(row[len(names) :]) for row in rows) > len(rows) / 2:
        raise InputError(
            path,
            f"the header has {len(names)} columns, but line {body_line + 1} and most others have more",
            "Name every column. If commas mark decimals, save with semicolons or tabs between cells.",
        )
    sample = tuple(_padded(row, len(names)) for row in rows)
    decimal_comma = has_decimal_commas([cell for row in sample for cell in row])
    return Table(
        path,
        tuple(above[:header_at]),
        tuple(names),
        _padded(units, len(names)),
        sample,
        delimiter,
        decimal_comma,
        body_line,
    )


def _header_cells(line: str, delimiter: str | None) -> list[str]:
    line = line.lstrip("#%/ ") if line.startswith(("#", "%", "//")) else line
    if delimiter is None and '"' not in line:
        line = re.sub(r"(?<=\S) (?=[(\[])", "", line)  # a unit belongs to the name before it
    return split(line, delimiter)


def _padded(cells: list[str], width: int) -> tuple[str, ...]:
    return tuple(cells[:width] + [""] * (width - len(cells)))


def _is_blank(line: str) -> bool:
    return not line.strip(_FILLER) or line.startswith(("#", "//"))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "nan" in map(str.lower, cells)
    return sum(bool(_NUMERIC.match(cell)) for cell in filled) > len(filled) / 3


def _decimals(cell: str) -> int:
    """How many characters follow the decimal mark; -1 for a cell with no digits."""
    return len(re.sub(r"^[^.,]*[.,]?", "", cell)) if cell.strip("+-") else -1
