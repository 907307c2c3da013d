"""Where results go, so that none are overwritten unasked or while they are in use."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from gaitlive.results.inputs import Inputs
from gaitlive.results.names import folder_name, real_path
from gaitlive.results.tables import TABLES
from gaitlive.runtime.logs import LOG_FILE
from gaitlive.stream.atomic import remove
from gaitlive.stream.errors import InputError
from gaitlive.stream.locks import exclusive_lock, shared_lock

RESULTS_FOLDER = Path("results")
TRIAL_FILE = "trial.mcap"
SUMMARY_FILE = "summary.json"
REPORT_FILE, PROGRESS_FILE = "report.html", "progress.html"
REPORT_SIGNATURE = '<meta name="generator" content="gaitlive report">'
"""What tells our own pages, which may be replaced."""
_HEAD_BYTES = 1024
_FILES = (SUMMARY_FILE, *(f"{table}.csv" for table in TABLES), TRIAL_FILE)
"""In the order of their removal. If one cannot be removed, the raw samples are still there."""


def _unusable(folder: Path, error: OSError) -> InputError:
    cause = f"cannot be used for results ({error.strerror})"
    remedy = "Close any program that has its files open, or give --out a folder that you can write to."
    return InputError(folder, cause, remedy)


def check_folder(folder: Path | None, *, overwrite: bool, inputs: Inputs | None = None) -> None:
    """Refuse now what `claim_folder` would refuse later, and change nothing."""
    try:
        with suppress(FileNotFoundError):
            os.scandir(folder or ".").close()
        if folder and folder.exists():
            _check_replaceable(folder, _FILES, overwrite, inputs)
            with exclusive_lock(folder):
                pass
    except OSError as error:
        raise _unusable(folder or Path(), error) from None


@contextmanager
def claim_folder(
    folder: Path | None, name: str, *, overwrite: bool, inputs: Inputs | None = None, keep_trial: bool = False
) -> Iterator[Path]:
    """Make a folder ready for results, and keep other commands from claiming it meanwhile.

    Parameters
    ----------
    folder
        Left out, a new one is made under ``./results``, and called after ``name``.
    overwrite
        Remove the files of earlier results and their reports, and no others.
    inputs
        What must not be removed even so.
    keep_trial
        Spare ``trial.mcap`` and its log, since the new results are its own.

    Raises
    ------
    InputError
        If the folder cannot be written, is in use, or holds results or inputs that have to stay.
    """
    files = tuple(file for file in _FILES if not (keep_trial and file == TRIAL_FILE))
    with ExitStack() as stack:
        try:
            folder = folder or fresh_folder(RESULTS_FOLDER, name)
            if not folder.is_dir():
                check_folder(folder, overwrite=overwrite)
                folder.mkdir(parents=True, exist_ok=True)
            _check_replaceable(folder, files, overwrite, inputs)  # This refusal need not wait for the lock.
            admit_readers = stack.enter_context(exclusive_lock(folder))
            _check_replaceable(folder, files, overwrite, inputs)
            if overwrite:
                reports = [file for file in (REPORT_FILE, PROGRESS_FILE) if is_report(folder / file)]
                logs = [] if keep_trial or (inputs and inputs.holding(folder / LOG_FILE)) else [LOG_FILE]
                for file in (*reports, *logs, *files):
                    remove(folder / file)
            admit_readers()
        except OSError as error:
            raise _unusable(folder or RESULTS_FOLDER, error) from None
        yield folder


def _check_replaceable(folder: Path, files: tuple[str, ...], overwrite: bool, inputs: Inputs | None) -> None:
    for file in files:
        if inputs and (source := inputs.holding(folder / file)):
            cause = f"results here would overwrite the recording or other input {source}, by way of {file}"
            raise InputError(folder, cause, "Choose another folder with --out.")
    if not overwrite and any((folder / file).exists() for file in _FILES):
        remedy = "Choose another folder with --out, or replace them with --overwrite."
        raise InputError(folder, "already holds results", remedy)


def check_output_file(path: Path, inputs: Inputs, option: str) -> None:
    """Refuse to write a table, picture or the like over an input, a recording or a file of results."""
    real = real_path(path)
    has_results = any((real.parent / file).exists() for file in (SUMMARY_FILE, TRIAL_FILE))
    in_results = has_results and real.name.lower() in _FILES
    if inputs.holding(path) or in_results or real.suffix.lower() == ".mcap":
        cause = "this would overwrite an input, a recording or results that are already there"
        raise InputError(path, cause, f"Give {option} another name.")


@contextmanager
def reading(*paths: Path) -> Iterator[None]:
    """Keep these recordings or results, each a file or a folder, from being overwritten meanwhile."""
    with ExitStack() as stack:
        for folder in {folder for path in paths for folder in results_folders_of(path)}:
            stack.enter_context(shared_lock(folder))
        yield


def results_folders_of(path: Path) -> set[Path]:
    """Return the results folders that this file, or this folder's files, lie in. Links can give several."""
    files = [path, *(path / name for name in _FILES)]
    folders = {real_path(file).parent for file in files if os.path.isfile(file)}  # noqa: PTH113
    return {folder for folder in folders if any(os.path.lexists(folder / name) for name in _FILES)}


def is_report(path: Path) -> bool:
    """Whether this is a page that gaitlive wrote."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return REPORT_SIGNATURE.encode() in file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check its permissions.") from None


def fresh_folder(parent: Path, name: str) -> Path:
    """Make a new folder under ``parent``, named after the trial and the time."""
    parent.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^\w.-]+", "_", folder_name(name)) + time.strftime("-%Y%m%d-%H%M%S")
    attempts = count(2)
    folder = parent / stem
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = parent / f"{stem}-{next(attempts)}"
        else:
            return folder
