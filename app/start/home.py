"""The user's preferences: the last setup, and where results go."""

import os
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Literal, TypeVar

import msgspec
import platformdirs

from gaitlive.runtime.failure import explain
from gaitlive.stream.atomic import atomic_write
from gaitlive.stream.errors import InputError
from gaitlive.stream.text import decode_with_paths, encode_with_paths

_HOME_VARIABLE = "GAITLIVE_HOME"
_T = TypeVar("_T")


class _Preferences(msgspec.Struct):
    version: Literal[1]
    results_folder: str


class Preferences:
    """The stored preferences. A file that cannot be used is set aside, and listed in ``problems``."""

    def __init__(self) -> None:
        moved = os.environ.get(_HOME_VARIABLE)
        folder = Path(moved).absolute() if moved else platformdirs.user_config_path("gaitlive", False)
        usual = folder / "results" if moved else platformdirs.user_documents_path() / "gaitlive"
        self.setup_file, self._preferences_file = folder / "setup.toml", folder / "preferences.json"
        self.problems: list[str] = []
        self.results_folder = self.load(self._preferences_file, _read_results_folder) or usual

    def load(self, path: Path, read: Callable[[Path], _T]) -> _T | None:
        if not os.path.lexists(path):
            return None
        try:
            return read(path)
        except Exception as error:  # Whatever is in the file, the start screen has to open.
            why = f"{error.cause}." if isinstance(error, InputError) else explain(error)
            self.problems.append(f"The saved {path.stem} cannot be used: {why} {_set_aside(path)}")
            return None

    def keep_results_in(self, folder: Path) -> None:
        atomic_write(self._preferences_file, encode_with_paths(_Preferences(1, str(folder))))
        self.results_folder = folder


def _read_results_folder(path: Path) -> Path:
    try:
        return Path(decode_with_paths(path.read_bytes(), msgspec.json.Decoder(_Preferences)).results_folder)
    except (OSError, ValueError, msgspec.DecodeError):
        raise InputError(path, "the file is damaged, or from a newer gaitlive", "") from None


def _set_aside(path: Path) -> str:
    stem = f"{path.stem}-set-aside-{time.strftime('%Y%m%d')}"
    aside = next(new for number in count(1) if not (new := path.with_stem(f"{stem}-{number}")).exists())
    try:
        path.rename(aside)
    except OSError as error:
        return f"It is still at {path}, since it cannot be moved ({error.strerror})."
    return f"It has been kept as {aside}."
