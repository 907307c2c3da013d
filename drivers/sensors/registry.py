"""Drivers by name, and from a ``[[sensor]]`` block to its settings."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any, cast

import msgspec

from gaitlive.drivers.sensors.belt_speed import is_speedometer
from gaitlive.drivers.sensors.codec import Codec, Driver
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import COLUMNS

ENTRY_POINTS = "gaitlive.drivers"
MAX_SENSORS = len(COLUMNS)

_BUILT_IN = {
    "ftms": "ftms:Ftms",
    "gaitway": "gaitway:Gaitway",
    "lsl": "lsl:LslInlet",
    "movella_dot": "movella_dot:MovellaDot",
    "movesense": "movesense:Movesense",
    "nordic_uart": "text_lines:NordicUart",
    "shimmer3": "shimmer3:Shimmer3",
    "text_lines": "text_lines:SerialLines",
    "witmotion_ble": "witmotion:WitMotionBle",
    "witmotion_serial": "witmotion:WitMotionSerial",
    "ximu3": "ximu3:Ximu3",
    "xsens_mti": "xsens_mti:XsensMti",
}
_KINDS = {"str": 'text in "quotes"', "int": "a whole number", "float": "a number", "bool": "true or false"}


def driver_names() -> list[str]:
    """Return the names of the built-in drivers, then of those that installed packages add."""
    return [*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINTS).names - _BUILT_IN.keys())]


def load_driver(name: str) -> Driver:
    """Import one driver. A plug-in cannot take a built-in driver's name."""
    if name in _BUILT_IN:
        return cast(Driver, resolve_name(f"gaitlive.drivers.sensors.devices.{_BUILT_IN[name]}"))
    if name not in (names := driver_names()):
        raise InputError("driver", f"there is no driver called {name[:40]!r}", _suggestion(name, names))
    entry = entry_points(group=ENTRY_POINTS)[name]
    try:
        driver = entry.load()
        if not (issubclass(driver, Codec) and issubclass(driver.settings_type, Settings)):
            raise TypeError(f"{entry.value} is not a Codec with Settings")
    except Exception as error:
        cause = f"the driver {name} cannot be loaded ({type(error).__name__}: {error})"
        raise InputError("driver", cause, "Update or reinstall the package that provides it.") from None
    return cast(Driver, driver)


def read_sensors(blocks: Sequence[Mapping[str, Any]]) -> tuple[Settings, ...]:
    """Check ``[[sensor]]`` blocks. An `InputError` names the block and the key at fault."""
    if len(blocks) > MAX_SENSORS:
        cause = f"there are {len(blocks)} sensors, above the limit of {MAX_SENSORS}"
        raise InputError("[[sensor]]", cause, "Keep one for each site.")
    sensors: list[Settings] = []
    for number, block in enumerate(blocks, 1):
        try:
            sensor = _read({key.lower(): value for key, value in block.items()})
            for earlier, other in enumerate(sensors, 1):
                if other.site == sensor.site and is_speedometer(other) == is_speedometer(sensor):
                    cause = f"the site {sensor.site} is already that of sensor {earlier}"
                    raise InputError("site", cause, "Give each sensor a site of its own.")
                if other.place == sensor.place:
                    cause = f"{sensor.place} is already used by sensor {earlier}"
                    raise InputError(sensor.place, cause, "Run gaitlive scan to see where each device is.")
        except InputError as error:
            raise InputError(f"[[sensor]] {number}", error.cause, error.remedy) from None
        sensors.append(sensor)
    return tuple(sensors)


def _read(block: dict[str, Any]) -> Settings:
    for key, example in (("driver", "ximu3"), ("site", "left_foot")):
        if key not in block:
            near = get_close_matches(key, list(block), 1)
            remedy = f"Did you mean {key} by {near[0]}?" if near else f'Add one like {key} = "{example}".'
            raise InputError(key, f"the key {key} is missing", remedy)
        block[key] = "_".join(str(block[key]).lower().replace("-", " ").split())
    name, site = block["driver"], block["site"]
    driver = load_driver(name)
    if site not in COLUMNS:
        raise InputError("site", f"there is no site called {site[:40]!r}", _suggestion(site, driver.sites))
    if site not in driver.sites:
        raise InputError("site", f"{name} cannot be at the site {site}", _choice(driver.sites))
    fields = {field.name: field for field in msgspec.structs.fields(driver.settings_type)}
    for key, value in block.items():
        if key not in fields:
            unused = [other for other in fields if other not in block]
            raise InputError(key, f"{name} has no key {key[:40]!r}", _suggestion(key, unused or fields))
        block[key] = _converted(key, value, fields[key].type)
    if missing := [key for key, field in fields.items() if field.required and key not in block]:
        remedy = "Add it. gaitlive scan prints the lines for the devices that it finds."
        raise InputError(missing[0], f"{name} needs the key {missing[0]}", remedy)
    return driver.settings_type(**block)


def _converted(key: str, value: object, kind: Any) -> object:
    try:
        return msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        expected = str(error).partition("`")[2].partition("`")[0].partition(" ")[0]
        wanted = 'a list, like ["a", "b"]' if expected == "array" else _KINDS.get(expected)
        remedy = f"Give {wanted}." if wanted else f"{error}."
        raise InputError(key, f"{key} is {repr(value)[:40]}, the wrong kind of value", remedy) from None


def _suggestion(wrong: str, names: Iterable[str]) -> str:
    near = [name for name in names if wrong and (name.startswith(wrong) or wrong.startswith(name))]
    near = near or get_close_matches(wrong[:40], list(names), 1, 0.7)
    return f"Did you mean {' or '.join(near)}?" if near else _choice(names)


def _choice(names: Iterable[str]) -> str:
    return f"Use one of {', '.join(names)}."
