"""A trial's results, read from its folder or from memory."""

import json
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaitlive.results.folder import SUMMARY_FILE
from gaitlive.results.tables import TABLES
from gaitlive.stream.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, init=False)
class Results:
    """The results in ``folder``, each file read when it is first asked for.

    A table is a list of rows, each a dict from column to text, float, bool or ``None`` for unknown.
    `to_pandas` gives it as a DataFrame.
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
        path = self.folder / f"{name}.csv"
        if name in TABLES and not path.exists() and self.summary:
            return []
        return _rows(name, path, None)

    def to_pandas(self, name: str = "strides") -> "DataFrame":
        """Return a table as a DataFrame, which has its columns even if it has no rows.

        Unknown numbers are NaN. Columns of truth values have the nullable type ``boolean``.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        from gaitlive.results.rows import TEXT_COLUMNS, TRUTH_COLUMNS

        try:
            import pandas as pd
        except ImportError:
            raise ImportError('to_pandas needs pandas. Install it: pip install "gaitlive[pandas]"') from None
        rows, ours = self.table(name), TABLES.get(name, ())
        frame = pd.DataFrame(rows, columns=list(rows[0] if rows else ours))
        typed = [column for column in frame if column in ours and column not in TEXT_COLUMNS]
        return frame.astype({column: "boolean" if column in TRUTH_COLUMNS else float for column in typed})


class MemoryResults(Results):
    """Results that were written to no folder, so ``folder`` is None."""

    def __init__(self, summary_json: bytes, tables: dict[str, str]) -> None:
        vars(self).update(folder=None, summary=json.loads(summary_json))
        self._tables = tables

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MemoryResults):
            return False
        return (self.summary, self._tables) == (other.summary, other._tables)

    def table(self, name: str) -> list[dict[str, Any]]:
        return _rows(name, None, self._tables.get(name))


def _rows(name: str, path: Path | None, text: str | None) -> list[dict[str, Any]]:
    from gaitlive.results.rows import read_rows  # It loads the readers of files, which a recorder can spare.

    if text is None and not (path and path.exists()):
        raise InputError(path or name, "there is no such table", f"Use one of {', '.join(TABLES)}.")
    return list(read_rows(path or Path(name), TABLES.get(name, ())[:1], None, text))
