"""The setup file: what the user says about the participant, the sensors, the flags and stimulation."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import starmap
from pathlib import Path
from typing import Any

import msgspec

from gaitlive.drivers.files.participant import checked_value
from gaitlive.drivers.files.text import read_text
from gaitlive.gui.activities import activity_named
from gaitlive.models import FlagSettings
from gaitlive.models.feedback import FeedbackSettings
from gaitlive.models.treadmill.settings import NormalisationSettings
from gaitlive.online import EngineSettings, TriggerRule
from gaitlive.processors.loading import read_processors
from gaitlive.setup.blocks import read_triggers, suggestion
from gaitlive.setup.model_blocks import read_models
from gaitlive.stream.entries import MAX_NAMES, checked_entry
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant

Setup = dict[str, Any]
"""The values that were given, by table and key. Sensors and stimulators are checked only when used."""


class LslSettings(msgspec.Struct, frozen=True):
    """The ``[lsl]`` table."""

    out: bool = False


class BusSettings(msgspec.Struct, frozen=True):
    """The ``[bus]`` table."""

    address: str = "tcp://127.0.0.1:0"
    key: str = ""
    entries: bool = False
    """Whether the address takes entries. Left out, it does unless it has a key."""


class WindowSettings(msgspec.Struct, frozen=True):
    """The ``[window]`` table."""

    activity: str = "walking"
    """The view to open on. Left out, the sites and the tests choose."""

    def __post_init__(self) -> None:
        activity_named(self.activity, "[window]")


TRIAL_TABLES: dict[str, type[msgspec.Struct]] = {
    "flags": FlagSettings,
    "feedback": FeedbackSettings,
    "normalisation": NormalisationSettings,
    **{field.name: field.type for field in msgspec.structs.fields(EngineSettings)},
}
"""The tables that results depend on, and that a recording therefore keeps."""

_BLOCKS = ("sensor", "trigger", "stimulator", "model", "processor")
_ENTRIES = "entries"
_DOUBLE_BRACKETS = "Begin each {0} with the line [[{0}]], in double brackets."
_TABLES: dict[str, type[msgspec.Struct]] = {
    "participant": Participant,
    **TRIAL_TABLES,
    "lsl": LslSettings,
    "bus": BusSettings,
    "window": WindowSettings,
}


def read_setup(path: Path | None) -> Setup:
    """Read and check the setup file, if there is one. Names may be in any letter case."""
    return {} if path is None else checked_setup(_parse(path), path)


def checked_setup(tables: Mapping[str, Any], path: Path) -> Setup:
    """Check a setup's tables. Errors name ``path``, and other files are found from its folder."""
    setup: Setup = {}
    for written, table in tables.items():
        name = written.lower()
        if name in _BLOCKS:
            if not (isinstance(table, list) and all(isinstance(block, dict) for block in table)):
                raise InputError(path, f"{written} is not a list of blocks", _DOUBLE_BRACKETS.format(name))
            setup.setdefault(name, []).extend(table)
            continue
        if name in ("site", "driver", "port", "address"):
            raise InputError(
                path,
                f"{written} stands outside any table",
                f"Put it under [[sensor]]{' or [bus]' * (name == 'address')}.",
            )
        if name in TriggerRule.__struct_fields__:
            raise InputError(path, f"{written} stands outside any table", "Put it under [[trigger]].")
        if not isinstance(table, dict) and (
            home := next((title for title, kind in _TABLES.items() if name in kind.__struct_fields__), None)
        ):
            raise InputError(path, f"{written} stands outside any table", f"Put it under [{home}].")
        if name not in (*_TABLES, _ENTRIES):
            remedy = suggestion(name, [*_TABLES, _ENTRIES, *(f"[{block}]" for block in _BLOCKS)], "[{}]")
            raise InputError(path, f"there is no table called {written[:40]!r}", remedy)
        if not isinstance(table, dict):
            raise InputError(path, f"{written} is not a table", f"Begin it with the line [{name}].")
        if name == _ENTRIES:
            setup[name] = _entries(path, table)
            continue
        for key, value in table.items():
            setup.setdefault(name, {})[key.lower()] = _checked(path, name, key.lower(), value)
    with error_context(path):
        for name, kind in TRIAL_TABLES.items():
            msgspec.convert(setup.get(name, {}), kind)
        if "model" in setup:
            setup["model"] = read_models(setup["model"], path.parent)
        if "processor" in setup:
            setup["processor"] = read_processors(setup["processor"], path.parent)
        read_triggers(setup.get("trigger", []))
        msgspec.convert(setup.get("window", {}), WindowSettings)
    if "normalisation" in setup:
        named = msgspec.convert(setup["normalisation"], NormalisationSettings)
        setup["normalisation"] = msgspec.to_builtins(named.loaded(path.parent))
    return setup


@contextmanager
def error_context(path: Path) -> Iterator[None]:
    """Add the file's name to an error in one of its tables or blocks."""
    try:
        yield
    except InputError as error:
        raise InputError(path, f"in {error.where}, {error.cause}", error.remedy) from None


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return _with_id_as_written(tomllib.loads(text), text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.strip().rpartition("\n")[2]
        if found := re.fullmatch(rf"\s*\[\s*({'|'.join(_BLOCKS)})\s*\]\s*", line.lower()):
            raise InputError(path, f"[{found[1]}] comes twice", _DOUBLE_BRACKETS.format(found[1])) from None
        raise InputError(
            path,
            f"{line.strip()[:60]!r} is not valid TOML: {error}",
            'Write each key once, as key = value, with text in "quotes" and decimals with a point.',
        ) from None


def _with_id_as_written(tables: dict[str, Any], text: str) -> dict[str, Any]:
    """Read as a number, ``id = 1.10`` would name the person 1.1."""
    for name, table in tables.items():
        if name.lower() == "participant" and isinstance(table, dict):
            for key, value in table.items():
                if key.lower() == "id" and isinstance(value, float):
                    table[key] = tomllib.loads(text, parse_float=str)[name][key]
    return tables


def _entries(path: Path, table: dict[str, Any]) -> dict[str, float | str | None]:
    if len(table) > MAX_NAMES:
        raise InputError(path, f"[entries] has {len(table)} keys", f"Give {MAX_NAMES} at most.")
    with error_context(path):
        return {entry.name: entry.value for entry in starmap(checked_entry, table.items())}


def _checked(path: Path, table: str, key: str, value: object) -> object:
    fields = {field.name: field for field in msgspec.structs.fields(_TABLES[table])}
    if key not in fields:
        raise InputError(path, f"[{table}] has no key {key[:40]!r}", suggestion(key, fields))
    if table == "participant":
        return checked_value(path, key, value)
    try:
        return msgspec.convert(value, fields[key].type)
    except msgspec.ValidationError:
        remedy = f"Write it like its default, {msgspec.json.encode(fields[key].default).decode()}."
        raise InputError(path, f"{key} is {value!r}, the wrong kind of value", remedy) from None
