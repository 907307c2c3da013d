"""Which page is written, and where, so that only a report is ever replaced."""

from collections.abc import Sequence
from pathlib import Path

from gaitlive.report.page import html
from gaitlive.report.progress import progress_page
from gaitlive.report.series import find_results, gather
from gaitlive.report.trial_page import trial_page
from gaitlive.report.visit import blaming_edits
from gaitlive.results.folder import PROGRESS_FILE, REPORT_FILE, is_report, reading
from gaitlive.stream.atomic import atomic_write
from gaitlive.stream.errors import InputError


def write(paths: Sequence[Path], out: Path | None) -> Path:
    with reading(*find_results(paths)):
        return _write(paths, out)


def _write(paths: Sequence[Path], out: Path | None) -> Path:
    series = gather(paths)
    latest, alone = series.visits[-1], len(series.visits) == 1
    path = out or latest.folder
    if path.is_dir():
        path /= REPORT_FILE if alone else PROGRESS_FILE
    _check_replaceable(path)
    with blaming_edits(latest.folder if alone else ", ".join(map(str, paths))):
        text = html(trial_page(latest, series.remarks) if alone else progress_page(series))
    atomic_write(path, text.encode("utf-8", "replace"))
    return path


def _check_replaceable(path: Path) -> None:
    if path.exists() and not is_report(path):
        remedy = "Move it away, or choose another name with --out."
        raise InputError(path, "is already there, and is not a gaitlive report", remedy)
    if path.suffix.lower() not in (".html", ".htm"):
        remedy = "Give --out a name that ends in .html. For a PDF, print the page from a browser."
        raise InputError(path, "the report is an HTML page", remedy)
