"""The participant.json of a recording."""

import json
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from unicodedata import normalize

from gaitlive.drivers.files.cells import number_or_nan
from gaitlive.drivers.files.streams import warning
from gaitlive.drivers.files.text import encoding_doubt, read_text
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice, Participant

_RANGES = {
    "height_m": (0.5, 2.6, "metres", 1.72),
    "mass_kg": (5, 400, "kilograms", 70),
    "age_y": (0, 125, "years", 64),
    "shoe_length_m": (0.08, 0.5, "metres", 0.28),
    "disease_duration_y": (0, 125, "years", 4),
}
_AIDS = ("none", "monolateral", "bilateral")
_UNKNOWN = ("", "nan", "na", "n/a", "null", "unknown")
_SYNONYMS = {"weight": "mass_kg", "gender": "sex"}
_EXAMPLE = 'Write it like {"height_m": 1.72, "mass_kg": 70}.'
_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'


def read_participant(path: Path) -> tuple[Participant, list[Notice]]:
    """Read the file, with a notice for each key that is not used."""
    values: dict[str, Any] = {}
    unused = []
    for name, value in _pairs(path):
        key = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
        if key not in Participant.__struct_fields__:
            unused.append(_advice(name, key))
        elif not _is_unknown(key, value):
            checked = checked_value(path, key, value)
            if values.setdefault(key, checked) != checked:
                raise InputError(path, f"{key} is given twice, with different values", "Remove one.")
    notices = [warning("unknown_key", f"{path.name}: {text}") for text in unused[:20]]
    if doubt := encoding_doubt(path):
        notices.append(warning("encoding_assumed", doubt))
    return Participant(**values), notices


def _is_unknown(key: str, value: object) -> bool:
    text = str(value).strip()
    is_name = key == "id" and text in ("NA", "Na", "Nan")
    return value is None or (text.lower() in _UNKNOWN and not is_name)


def _pairs(path: Path) -> tuple[tuple[str, Any], ...]:
    text = read_text(path)
    # People type comments and trailing commas, which JSON forbids.
    for extra in (r"(?://|#)[^\n]*", r",(?=\s*+[}\]])"):
        text = re.sub(f"{_STRING}|{extra}", lambda match: match[1] or "", text)
    try:
        # Decimals stay text, or the id 1.10 would become 1.1.
        pairs = json.loads((text.strip() and text) or "{}", object_pairs_hook=tuple, parse_float=str)
    except json.JSONDecodeError as error:
        remedy = f"Save it as UTF-8. {_EXAMPLE}" if encoding_doubt(path) else _EXAMPLE
        raise InputError(path, f"line {error.lineno} is not valid JSON ({error.msg})", remedy) from None
    except (ValueError, RecursionError):
        pairs = None
    if not isinstance(pairs, tuple):
        raise InputError(path, "the file does not hold one object of keys and values", _EXAMPLE)
    return pairs


def _advice(name: str, key: str) -> str:
    stem = key.split("_")[0]
    fields = Participant.__struct_fields__
    near = [field for field in fields if field.split("_")[0] == stem] or get_close_matches(
        key, fields, 1, 0.7
    )
    meant = _SYNONYMS.get(stem) or next(iter(near), None)
    if not meant:
        return f"{name[:40]!r} is not used. The keys are {', '.join(fields)}."
    unit = f", in {_RANGES[meant][2]}" if meant in _RANGES else ""
    return f"{name[:40]!r} is not used. Did you mean {meant}{unit}?"


def checked_value(path: Path, key: str, value: object) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(path, f"{key} is neither a number nor text", _EXAMPLE)
    text = str(value).strip().encode(errors="replace").decode()
    if key == "id":
        return normalize("NFC", text).strip("\0")  # One person has one id, however a system stores accents.
    text = normalize("NFKC", text).lower().rstrip(".")
    if key == "walking_aid" and text not in _AIDS:
        raise InputError(path, f"walking_aid is {text[:40]!r}", f"Write one of {', '.join(_AIDS)}.")
    if key not in _RANGES:
        return {"f": "female", "m": "male"}.get(text, text)
    low, high, unit, example = _RANGES[key]
    number = number_or_nan(text)
    if low <= number <= high:
        return number
    if unit == "metres" and low <= number / 100 <= high:
        cause = f"{key} is {number:g}, which is not in metres"
        raise InputError(path, cause, f"If that is centimetres, write {number / 100:g}.")
    remedy = f"Write a number of {unit} from {low} to {high}, such as {example}, or leave the key out."
    raise InputError(path, f"{key} is {text[:40]!r}", remedy)
