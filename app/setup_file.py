"""The setup file: what the user says about the participant, the sensors and the flags."""

import re
import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import msgspec

from gaitlive.drivers.files.participant import checked_value
from gaitlive.drivers.files.text import read_text
from gaitlive.models import FlagSettings
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Participant

Setup = dict[str, Any]
"""The values that were given, by table and key. ``sensor`` is a list of blocks, checked only when used."""


class LslSettings(msgspec.Struct, frozen=True):
    """The ``[lsl]`` table."""

    out: bool = False


class BusSettings(msgspec.Struct, frozen=True):
    """The ``[bus]`` table."""

    address: str = "tcp://127.0.0.1:0"
    key: str = ""


_DOUBLE_BRACKETS = "Begin each sensor with the line [[sensor]], in double brackets."
_TABLES: dict[str, type[msgspec.Struct]] = {
    "participant": Participant,
    "flags": FlagSettings,
    "lsl": LslSettings,
    "bus": BusSettings,
}


def read_setup(path: Path | None) -> Setup:
    """Read and check the setup file, if there is one. Names may be in any letter case."""
    setup: Setup = {}
    if path is None:
        return setup
    for written, table in _parse(path).items():
        name = written.lower()
        if name == "sensor":
            if not (isinstance(table, list) and all(isinstance(block, dict) for block in table)):
                raise InputError(path, f"{written} is not a list of blocks", _DOUBLE_BRACKETS)
            setup.setdefault(name, []).extend(table)
            continue
        if name in ("site", "driver", "port", "address"):
            raise InputError(
                path,
                f"{written} stands outside any table",
                f"Put it under [[sensor]]{' or [bus]' * (name == 'address')}.",
            )
        if home := next((title for title, kind in _TABLES.items() if name in kind.__struct_fields__), None):
            raise InputError(path, f"{written} stands outside any table", f"Put it under [{home}].")
        if name not in _TABLES:
            remedy = _suggestion(name, [*_TABLES, "[sensor]"], "[{}]")
            raise InputError(path, f"there is no table called {written[:40]!r}", remedy)
        if not isinstance(table, dict):
            raise InputError(path, f"{written} is not a table", f"Begin it with the line [{name}].")
        for key, value in table.items():
            setup.setdefault(name, {})[key.lower()] = _checked(path, name, key.lower(), value)
    try:
        msgspec.convert(setup.get("flags", {}), FlagSettings)
    except InputError as error:
        raise InputError(path, f"in {error.where}, {error.cause}", error.remedy) from None
    return setup


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ")
    if '"' not in text:
        text = re.sub("[“”„]", '"', text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.strip().rpartition("\n")[2]
        if re.fullmatch(r"\s*\[\s*sensor\s*\]\s*", line, re.I):
            raise InputError(path, "[sensor] comes twice", _DOUBLE_BRACKETS) from None
        raise InputError(
            path,
            f"{line.strip()[:60]!r} is not valid TOML: {error}",
            'Write each key once, as key = value, with text in "quotes" and decimals with a point.',
        ) from None


def _checked(path: Path, table: str, key: str, value: object) -> object:
    fields = {field.name: field for field in msgspec.structs.fields(_TABLES[table])}
    if key not in fields:
        raise InputError(path, f"[{table}] has no key {key[:40]!r}", _suggestion(key, fields, "{}"))
    if table == "participant":
        return checked_value(path, key, value)
    try:
        return msgspec.convert(value, fields[key].type)
    except msgspec.ValidationError:
        remedy = f"Write it like its default, {msgspec.json.encode(fields[key].default).decode()}."
        raise InputError(path, f"{key} is {value!r}, the wrong kind of value", remedy) from None


def _suggestion(wrong: str, names: Iterable[str], form: str) -> str:
    stem = wrong.split("_")[0]
    near = get_close_matches(wrong, list(names), 1, 0.7) or [n for n in names if n.split("_")[0] == stem]
    if near:
        return f"Did you mean {form.format(near[0])}?"
    return f"Remove it, or use one of {', '.join(map(form.format, names))}."
