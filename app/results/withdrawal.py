"""Withdrawing the strides that a sensor gave before it was found to be faulty."""

import csv
from collections.abc import Iterable, Iterator, Mapping

from gaitlive.domain.strides import SENSOR_FAULT
from gaitlive.results.tables import TABLES, quoted

_SITE, _COUNTED, _INVALID = map(TABLES["strides"].index, ("site", "counted", "invalid"))


def withdraw_strides(lines: Iterable[str], last_rows: Mapping[str, int]) -> Iterator[str]:
    """Yield the lines of ``strides.csv``, with each site's strides invalid and not counted up to its row."""
    for number, cells in enumerate(csv.reader(lines)):
        if number <= last_rows.get(cells[_SITE], -1):
            cells[_COUNTED], cells[_INVALID] = "0", cells[_INVALID] or SENSOR_FAULT
        yield ",".join(map(quoted, cells)) + "\n"
