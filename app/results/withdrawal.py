"""Withdrawing the strides that a sensor gave before it was found to be faulty."""

import csv
from collections.abc import Mapping
from pathlib import Path

from gaitlive.domain.strides import SENSOR_FAULT
from gaitlive.results.tables import TABLES, quoted
from gaitlive.stream.atomic import replacing

_SITE, _COUNTED, _INVALID = map(TABLES["strides"].index, ("site", "counted", "invalid"))


def withdraw_strides(path: Path, last_rows: Mapping[str, int]) -> None:
    """Rewrite ``strides.csv`` with each site's strides invalid and not counted, up to its row number."""
    with replacing(path) as new, path.open(encoding="utf-8", newline="") as old:
        for number, cells in enumerate(csv.reader(old)):
            if number <= last_rows.get(cells[_SITE], -1):
                cells[_COUNTED], cells[_INVALID] = "0", cells[_INVALID] or SENSOR_FAULT
            new.write((",".join(map(quoted, cells)) + "\n").encode())
