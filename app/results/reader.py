"""A results folder, read back."""

import csv
import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from gaitlive.results.folder import SUMMARY_FILE
from gaitlive.results.tables import TABLES, TEXT_MARK

_TEXT_COLUMNS = {
    *("site", "side", "event", "flag", "level", "reason", "foot_elevation", "graded_by", "state"),
    *("invalid", "entered_grade", "condition", "method", "name", "value", "measure", "unit", "result"),
    *("activity", "kind"),
}


@dataclass(frozen=True, init=False)
class Results:
    """The results in ``folder``, each file read when it is first asked for.

    A table is a list of rows, each a dict from column to text, float or ``None`` for unknown, which is what
    ``pandas.DataFrame`` takes.
    """

    folder: Path

    def __init__(self, folder: str | PathLike[str]) -> None:
        object.__setattr__(self, "folder", Path(folder))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """``summary.json``."""
        summary: dict[str, Any] = json.loads((self.folder / SUMMARY_FILE).read_bytes())
        return summary

    @cached_property
    def events(self) -> list[dict[str, Any]]:
        """``events.csv``."""
        return self.table("events")

    @cached_property
    def strides(self) -> list[dict[str, Any]]:
        """``strides.csv``."""
        return self.table("strides")

    @cached_property
    def flags(self) -> list[dict[str, Any]]:
        """``flags.csv``."""
        return self.table("flags")

    @cached_property
    def triggers(self) -> list[dict[str, Any]]:
        """``triggers.csv``."""
        return self.table("triggers")

    def table(self, name: str) -> list[dict[str, Any]]:
        """Any table, such as ``turns``. One that the release that wrote the folder did not have is empty."""
        if name in TABLES and not (self.folder / f"{name}.csv").exists() and self.summary:
            return []
        with (self.folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return [{key: _value(key, cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def _value(column: str, cell: str) -> str | float | None:
    if not cell:
        return None
    return cell.removeprefix(TEXT_MARK) if column in _TEXT_COLUMNS else float(cell)
