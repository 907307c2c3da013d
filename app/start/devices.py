"""A sensor that was found, typed in or read from a setup file, whether or not it has a site yet."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from gaitlive.domain.presentation.readouts import sentence, site_name
from gaitlive.drivers.sensors.links.ports import add_identities
from gaitlive.drivers.sensors.registry import driver_names, load_driver, read_sensors
from gaitlive.drivers.sensors.settings import SerialSettings, Settings
from gaitlive.gui.start.parts import Field
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import COLUMNS

_TITLES = {
    "ftms": "Treadmill's speed, Bluetooth",
    "gaitway": "gaitway-3D treadmill",
    "lsl": "Lab Streaming Layer stream",
    "movella_dot": "Movella DOT",
    "movesense": "Movesense",
    "nordic_uart": "Home-built, Bluetooth",
    "shimmer3": "Shimmer3",
    "text_lines": "Home-built, on a port",
    "witmotion_ble": "WitMotion, Bluetooth",
    "witmotion_serial": "WitMotion, on a port",
    "ximu3": "x-IMU3",
    "xsens_mti": "Xsens MTi",
}
_LINK_FIELDS = (
    Field("address", "Bluetooth address", "Such as D4:22:CD:00:12:34."),
    Field("stream", "Stream's name"),
    Field("host", "Computer", "Its name or IP address."),
    Field("port", "Port"),
    Field("baud", "Baud rate"),
    Field("rate_hz", "Samples a second"),
    Field("columns", "Columns", "Each number that it sends, such as: time (ms), acc_x (g), acc_y (g), …"),
)


class SensorEntry:
    """A ``[[sensor]]`` block whose site may be left out. A mistake raises `InputError`."""

    def __init__(self, block: Mapping[str, Any], title: str = "") -> None:
        self._block = dict(block)
        self.site: str | None = self._block.pop("site", None)
        self.identity: str | None = self._block.get("identity")
        self.title = title or _TITLES.get(block["driver"], block["driver"])
        sites = load_driver(block["driver"]).sites
        self._settings: dict[str, Settings] = {}
        for site in sites:
            with suppress(InputError):
                self._settings[site] = self._at(site)
        self.place = self._at(self.site or next(iter(self._settings), sites[0])).place

    @property
    def name(self) -> str:
        return f"{self.title} ({self.place})"

    @property
    def possible_sites(self) -> tuple[str, ...]:
        return tuple(self._settings)

    @property
    def settings(self) -> Settings:
        """To listen with. They are the same at every site with the same columns, so the link can stay."""
        alike = (each for site, each in self._settings.items() if COLUMNS[site] == COLUMNS[self.site or site])
        return next(alike)

    def block(self) -> dict[str, Any]:
        return {"site": self.site} | self._block

    def _at(self, site: str) -> Settings:
        return read_sensors([{"site": site} | self._block])[0]


def driver_titles() -> dict[str, str]:
    return {name: _TITLES.get(name, name) for name in driver_names()}


def link_fields(driver: str, unknown_ports: Sequence[str]) -> list[Field]:
    """Return the fields that say where a device of this driver is."""
    codec = load_driver(driver)
    keys = {field.name: field for field in msgspec.structs.fields(codec.settings_type)}
    fields = [
        Field("site", "Site", "", {"": "Choose later"} | {site: site_name(site) for site in codec.sites})
    ]
    for field in _LINK_FIELDS:
        if field.key not in keys:
            continue
        hint, default = field.hint, keys[field.key].default
        if field.key == "port" and "baud" in keys:
            hint = f"Seen: {', '.join(unknown_ports)}." if unknown_ports else "Such as COM3 or /dev/ttyUSB0."
        elif isinstance(default, str | int | float):
            hint = f"{hint} Left empty, it is {default}.".strip()
        fields.append(field._replace(hint=hint))
    return fields


def typed_device(driver: str, texts: Mapping[str, str]) -> SensorEntry:
    block: dict[str, Any] = {"driver": driver} | {
        key: text.strip() for key, text in texts.items() if text.strip()
    }
    if "columns" in block:
        block["columns"] = [name.strip() for name in block["columns"].split(",")]
    if "rate_hz" in block:
        block["rate_hz"] = block["rate_hz"].replace(",", ".")
    keys = msgspec.structs.fields(load_driver(driver).settings_type)
    for field in _LINK_FIELDS:
        if field.key not in block and any(key.required and key.name == field.key for key in keys):
            raise InputError(field.label, f"{field.label} is empty", "Fill it in.")
    try:
        typed = SensorEntry(block)
    except InputError as error:
        raise InputError(_TITLES.get(driver, driver), sentence(error.cause), error.remedy) from None
    checked = msgspec.to_builtins(typed.settings)
    block = {key: value if key == "site" else checked[key] for key, value in block.items()}
    add_identities([block] if isinstance(typed.settings, SerialSettings) else [])
    return SensorEntry(block)
