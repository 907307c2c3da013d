"""Finding devices, without sending them anything, and the setup lines for them."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from gaitlive.drivers.files.naming import sites_in
from gaitlive.drivers.sensors.codec import Driver
from gaitlive.drivers.sensors.links import LinkError, Sighting
from gaitlive.drivers.sensors.links.ports import find_ports
from gaitlive.drivers.sensors.registry import driver_names, load_driver
from gaitlive.drivers.sensors.settings import BleSettings, SerialSettings, Settings
from gaitlive.stream.errors import InputError


class FoundDevice(NamedTuple):
    """Something found. ``key`` and ``place`` are the line of a setup file that says where it is."""

    title: str
    driver: str | None
    key: str
    place: str
    identity: str | None = None

    @property
    def keys(self) -> dict[str, str]:
        """What its block says of where and which it is."""
        return {self.key: self.place} | ({"identity": self.identity} if self.identity else {})


def scan(duration_s: float) -> tuple[str, list[str]]:
    """Return TOML with a ``[[sensor]]`` block for each device found, and what could not be searched."""
    devices, problems = find_devices(duration_s)
    return "\n".join(_blocks(devices, _drivers([]))), problems


def find_devices(duration_s: float) -> tuple[list[FoundDevice], list[str]]:
    """Return the devices found, and what could not be searched."""
    if not 0 < duration_s <= 120:
        raise InputError("--duration", f"{duration_s:g} is no time to scan for", "Give up to 120 seconds.")
    problems: list[str] = []
    drivers = _drivers(problems)
    return [*_ports(drivers), *asyncio.run(_search(drivers, duration_s, problems))], problems


def _drivers(problems: list[str]) -> dict[str, Driver]:
    drivers = {}
    for name in driver_names():
        try:
            drivers[name] = load_driver(name)
        except InputError as error:
            problems.append(str(error))
    return drivers


def _driver_for(sighting: Sighting, link: type[Settings], drivers: dict[str, Driver]) -> str | None:
    # Plug-ins come first, since a board of their own may also offer the Nordic UART.
    fitting = (name for name, driver in reversed(drivers.items()) if issubclass(driver.settings_type, link))
    return next((name for name in fitting if drivers[name].recognises(sighting)), None)


def _ports(drivers: dict[str, Driver]) -> Iterator[FoundDevice]:
    for port in find_ports():
        sighting = Sighting(f"{port.title} {port.device}", usb_id=port.usb_id)
        driver = _driver_for(sighting, SerialSettings, drivers)
        if driver or port.usb_id or not port.device.startswith("/dev/ttyS"):
            yield FoundDevice(port.title, driver, "port", port.device, port.identity)


async def _search(drivers: dict[str, Driver], duration_s: float, problems: list[str]) -> list[FoundDevice]:
    from gaitlive.drivers.sensors.links.ble import discover

    streams = asyncio.create_task(asyncio.to_thread(_streams, duration_s))
    devices = []
    try:
        for address, sighting in (await asyncio.wait_for(discover(duration_s), duration_s + 10)).items():
            if driver := _driver_for(sighting, BleSettings, drivers):
                devices.append(FoundDevice(sighting.name or address, driver, "address", address))
    except LinkError as error:
        problems.append(f"Bluetooth was not searched: {error}")
    except TimeoutError:
        problems.append("Bluetooth was not searched: it does not answer. Switch it off and on again.")
    return devices + await streams


def _streams(duration_s: float) -> list[FoundDevice]:
    from gaitlive.drivers.sensors.links.lsl import library

    with suppress(LinkError):
        pylsl = library()
        return [
            FoundDevice(f"{info.name()}, {info.channel_count()} channels", "lsl", "stream", info.name())
            for info in pylsl.resolve_streams(min(duration_s, 2.0))
            if info.channel_format() != pylsl.cf_string and not info.name().startswith("gaitlive_")
        ]
    return []


def _blocks(devices: list[FoundDevice], drivers: dict[str, Driver]) -> Iterator[str]:
    """A device whose name gives no site gets the first free one. One with no driver is a comment."""
    sites: dict[FoundDevice, str] = {}
    for by_name in (True, False):
        for device in devices:
            possible = drivers[device.driver].sites if device.driver else ()
            wanted = sites_in(device.title) if by_name else possible
            if free := [site for site in wanted if site in possible and site not in sites.values()]:
                sites.setdefault(device, free[0])
    serial = ", ".join(
        name for name, each in drivers.items() if issubclass(each.settings_type, SerialSettings)
    )
    for device in devices:
        lines = [
            "[[sensor]]",
            f'site = "{sites.get(device, "left_foot")}"  # Check this.',
            f'driver = "{device.driver}"' if device.driver else f'driver = ""  # One of {serial}',
            *(f"{key} = {_quoted(value)}" for key, value in device.keys.items()),
        ]
        if device.identity and not device.driver:
            lines.append("# If it is a stimulator, copy port and identity into its [[stimulator]] block.")
        title = "".join(char if char.isprintable() else " " for char in device.title)
        yield f"# {title}\n" + "".join(f"{'' if device in sites else '# '}{line}\n" for line in lines)


def _quoted(text: str) -> str:
    """A TOML string in which only printable characters stand for themselves."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08X}" for char in escaped)
