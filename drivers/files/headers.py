"""What a column's name says that it holds."""

import re
from dataclasses import dataclass
from functools import lru_cache

from gaitlive.drivers.files.units import known_unit

_MAX_NAME_CHARS = 120
_AXIS = r"(?P<axis>[xyz])(?:_?axis)?(?![a-z])"
_START = r"(?<![a-z])"
_ACC = r"(?:acc(?:el(?:eration|erometer)?)?_?)+"
_ANGULAR = r"ang(?:ular)?_?(?:vel(?:ocity)?|rate|speed)|rot(?:ation)?_?rate|omega"
_GYR = rf"(?:gyro?(?:scope)?(?:_?rotation)?|{_ANGULAR})_?"
_INNER = r"(?P<inner>(?:[a-z0-9]+_){0,3}?)"
_PATTERNS = tuple(
    (quantity, re.compile(pattern))
    for quantity, pattern in (
        ("gravity", rf"grav(?:ity)?_?(?:acc[a-z]*_)?{_AXIS}"),
        ("acc", rf"{_ACC}{_INNER}{_AXIS}"),
        ("gyr", rf"{_GYR}{_INNER}{_AXIS}"),
        ("acc", rf"{_START}(?P<axis>[xyz])_?(?:axis_)?{_ACC}"),
        ("gyr", rf"{_START}(?P<axis>[xyz])_?(?:axis_)?{_GYR}"),
        ("acc", rf"{_START}(?:a|gf)_?{_AXIS}"),
        ("gyr", rf"{_START}(?:g|w|as)_?{_AXIS}"),
        ("cop", rf"(?:cop|cent(?:re|er)_of_pressure)_?{_INNER}{_AXIS}"),
        ("cop", rf"force_?{_INNER}p{_AXIS}"),
        ("force", rf"(?:force|grf)_?{_INNER}[vf]?{_AXIS}"),
        ("force", rf"{_START}f_?{_AXIS}"),
        ("force", r"^(?:vertical_?|total_?)?(?:force|v?grf)(?=(?:_k?n|_lbf)?$)"),
        ("speed", r"^(?:belt_?|treadmill_?)?speed(?=(?:_[a-z]{1,3}){0,2}$)"),
        ("counter", r"^(?:(?:packet|sample|frame)_?(?:count(?:er)?|index|number|no|id)?|counter|index|seq)$"),
        ("device", r"^(?:(?:device|sensor|imu)_?(?:name|id)?|site)$"),
        (
            "time",
            rf"time_?(?:stamp)?(?:_?fine)?(?![a-z])|{_START}(?:epoch|elapsed)|^(?:t|ts|zeit|temps|tijd|tiempo)$",
        ),
        ("time", r"^(?:date|seconds|secs?|millis|ms|micros|us|milliseconds|microseconds)$"),
    )
)
_MEASURED = {"acc", "free_acc", "gravity", "gyr", "force"}
_BARE = re.compile(_START + _AXIS)
_FREE = re.compile(r"free|linear|user|(?<![a-z])lin(?![a-z])|without|no_?grav|dynamic")
_NOISE = {
    "cal",
    "uncal",
    "ln",
    "wr",
    "total",
    "ground",
    "reaction",
    "motion",
    "free",
    "linear",
    "user",
    "lin",
}
_BRACKETS = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]\s*")


@dataclass(frozen=True)
class SensorColumn:
    """One recognised column."""

    index: int
    name: str
    quantity: str
    """time, counter, device, acc, free_acc, gravity, gyr, force, cop or speed."""
    axis: str = ""
    unit: str = ""
    """As the file spells it."""
    sensor: str = ""
    """The rest of the name, which tells apart the sensors of one table."""

    @property
    def key(self) -> str:
        """The name in lower case, with letters and digits only."""
        return re.sub(r"[^a-z0-9]", "", self.name.lower())


def read_header(names: tuple[str, ...], units: tuple[str, ...], bare: str | None) -> list[SensorColumn]:
    """The columns that are understood. ``bare`` is the quantity of columns named only x, y or z."""
    found = (
        (index, name, _meaning(name, unit, bare))
        for index, (name, unit) in enumerate(zip(names, units, strict=True))
    )
    return [SensorColumn(index, name, *meaning) for index, name, meaning in found if meaning]


def header_score(cells: list[str], bare: str | None) -> int:
    """How many of a row's cells name a column that is understood, if one of them is a sensor's."""
    meanings = (_meaning(cell, "", bare) for cell in cells if cell.strip("0123456789.,+-eE \t;"))
    quantities = [meaning[0] for meaning in meanings if meaning]
    return 0 if _MEASURED.isdisjoint(quantities) else len(quantities)


def quantity_of_file(stem: str) -> str | None:
    """What a phone app's file holds, going by a name such as ``Gyroscope``."""
    text = stem.lower()
    if "uncalibrated" in text:
        return None
    if "accel" in text:
        return "free_acc" if _FREE.search(text) else "acc"
    return "gyr" if "gyro" in text else "gravity" if "gravity" in text else None


@lru_cache(maxsize=4096)
def _meaning(name: str, unit_below: str, bare: str | None) -> tuple[str, str, str, str] | None:
    if len(name) > _MAX_NAME_CHARS:
        return None
    name, unit = (match[1], match[2]) if (match := _BRACKETS.fullmatch(name)) else (name, "")
    unit = unit or unit_below
    text = re.sub(r"[\s_.:,;/\\()\[\]'\"^*-]+", "_", name.lower().replace("\ufeff", "")).strip("_")
    for quantity, pattern in _PATTERNS:
        if found := pattern.search(text):
            return _parts(quantity, text, found, unit)
    if found := _BARE.search(text):
        by_unit = next((quantity for quantity in ("acc", "gyr") if known_unit(quantity, unit)), None)
        if chosen := (bare if bare and found[0] == text else by_unit):
            return _parts(chosen, text, found, unit)
    return None


def _parts(quantity: str, text: str, found: re.Match[str], unit: str) -> tuple[str, str, str, str]:
    groups = found.groupdict()
    after = text[found.end() :].strip("_").split("_")
    if quantity == "time" and not unit and known_unit("time", text.split("_")[0]):
        unit = text.split("_")[0]
    for start in range(len(after)):
        if known_unit(quantity, suffix := "_".join(after[start:])):
            after, unit = after[:start], unit or suffix
            break
    rest = "_".join([text[: found.start()], groups.get("inner") or "", *after])
    if quantity == "acc" and _FREE.search(rest):
        quantity = "free_acc"
    if quantity == "gyr" and found[0].startswith("g") and known_unit("acc", unit):
        quantity = "gravity"
    sensor = " ".join(word for word in rest.split("_") if word and word not in _NOISE)
    return quantity, groups.get("axis") or "z" * (quantity == "force"), unit, sensor
