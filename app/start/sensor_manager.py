"""The sensors at hand: finding them, listening to them and giving each a site."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from typing import Any

import numpy as np

from gaitlive.domain.presentation.readouts import site_name
from gaitlive.domain.presentation.trace import Array
from gaitlive.drivers.files.naming import sites_in
from gaitlive.drivers.sensors import scan
from gaitlive.drivers.sensors.belt_speed import is_speedometer
from gaitlive.drivers.sensors.registry import MAX_SENSORS
from gaitlive.gui.start.parts import Field, ListedSensor, StatusNote
from gaitlive.start.devices import SensorEntry, driver_titles, link_fields, typed_device
from gaitlive.start.monitor import SHAKE_S, Listener, SignalStatus
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import FORCE_SITES

_TURNING_DEG_S, _JOLTING_M_S2 = 100.0, 5.0
"""A movement of either size is a shake."""
_MIN_SPAN_S, _MIN_SAMPLES = 0.8 * SHAKE_S, 10
_RIVAL_SHARE = 1 / 3


SEARCH_S = 5.0

_NONE_FOUND = "No new sensor was found. Switch them on, and disconnect them from phones and other programs."


class ShakeDetector:
    """Detects which sensor is being shaken, and then waits until all are still again."""

    def __init__(self) -> None:
        self.moving: list[str] = []
        """The sensors that it is waiting for to calm down."""

    def judge(self, recent: Mapping[str, Array]) -> list[str]:
        """Return nothing, the one sensor that is shaken, or it and its rivals.

        A shake has to fill most of the time, so a knock is none. A rival need only move for some of it.
        """
        vigours = {name: _vigour(rows) for name, rows in recent.items() if len(rows) >= _MIN_SAMPLES}
        overall = {name: float(np.sqrt(np.mean(vigour**2))) for name, vigour in vigours.items()}
        if self.moving:
            self.moving = [name for name, level in overall.items() if level >= _RIVAL_SHARE]
            return []
        lasting = {
            name: float(np.median(vigour))
            for name, vigour in vigours.items()
            if np.ptp(recent[name][:, 0]) >= _MIN_SPAN_S
        }
        if max(lasting.values(), default=0.0) < 1:
            return []
        shaken = max(lasting, key=lambda name: lasting[name])
        least = min(_RIVAL_SHARE * lasting[shaken], 1.0)
        self.moving = [shaken, *(name for name in overall if name != shaken and overall[name] >= least)]
        return self.moving


def _vigour(rows: Array) -> Array:
    """For each sample, where 1 is a shake. No bias, gravity or mounting changes it."""
    swing = rows[:, 1:7] - np.median(rows[:, 1:7], axis=0)
    jolting, turning = np.linalg.norm(swing[:, :3], axis=1), np.linalg.norm(swing[:, 3:], axis=1)
    vigour: Array = np.maximum(jolting / _JOLTING_M_S2, turning / _TURNING_DEG_S)
    return vigour


class SensorManager:
    """Finds sensors, keeps them connected, and assigns each a site.

    ``reserved`` gives the stimulators' places and identities, which are never opened from here.
    """

    def __init__(self, workers: Executor, reserved: Callable[[], Collection[str]]) -> None:
        self._workers, self._reserved = workers, reserved
        self._devices: dict[str, SensorEntry] = {}
        self._unknown_ports: list[str] = []
        self._search: Future[tuple[list[scan.FoundDevice], list[str]]] | None = None
        self._listener: Listener | None = None
        self._judge, self._asked_at_s = ShakeDetector(), 0.0
        self.search_note: StatusNote | None = None
        self.shake_note: StatusNote | None = None
        self.asked_site: str | None = None

    def load(self, blocks: Sequence[Mapping[str, Any]]) -> None:
        """Without any blocks, the present sensors stay."""
        devices = [*map(SensorEntry, blocks)] or self._devices.values()
        self._devices = {each.place: each for each in devices if not self._is_reserved(each)}
        self.search_note = None
        self.ask_for_shake(None)

    def blocks(self) -> list[dict[str, Any]]:
        return [device.block() for device in self._devices.values() if device.site]

    def measuring_sites(self) -> list[str]:
        return [
            each.site for each in self._devices.values() if each.site and not is_speedometer(each.settings)
        ]

    def sensors(self) -> list[ListedSensor]:
        return [
            ListedSensor(
                place, device.title, device.site, device.possible_sites, reading.checks, reading.trace
            )
            for place, device in self._devices.items()
            for reading in [self._reading(place)]
        ]

    def poll(self, listen_to: Sequence[str]) -> None:
        if listen_to and self._listener is None:
            self._listener = Listener()
        if self._listener:
            self._listener.wanted = [
                each.settings for each in self._devices.values() if each.place in listen_to
            ]
        if self._search and self._search.done():
            search, self._search, self.search_note = self._search, None, None
            self._take_found(*search.result())
        self._follow_shaking()

    def release(self) -> Callable[[], None]:
        """Let go of every sensor. What is returned waits until they and the radio are free."""
        listener, self._listener, searches = self._listener, None, [self._search] if self._search else []

        def until_free() -> None:
            if listener:
                listener.close()
            wait(searches)

        return until_free

    @property
    def searching(self) -> bool:
        return self._search is not None

    def search(self) -> None:
        self._search = self._search or self._workers.submit(scan.find_devices, SEARCH_S)
        self.search_note = StatusNote("Searching by Bluetooth and on the ports. This takes a few seconds.")

    def drivers(self) -> dict[str, str]:
        return driver_titles()

    def link_fields(self, driver: str) -> list[Field]:
        return link_fields(driver, [port for port in self._unknown_ports if port not in self._devices])

    def add(self, driver: str, texts: Mapping[str, str]) -> None:
        self._add(typed_device(driver, texts))
        self.search_note = None

    def remove(self, place: str) -> None:
        del self._devices[place]

    def assign(self, place: str, site: str | None) -> None:
        """A site has one sensor, and perhaps a treadmill's speed besides. The one that was there is freed."""
        device = self._devices[place]
        was, device.site = device.site, site
        self.ask_for_shake(None)
        if site is None:
            return
        losses = [f"The {site_name(was).lower()} now has none."] if was and was != site else []
        for other in self._devices.values():
            alike = is_speedometer(other.settings) == is_speedometer(device.settings)
            if other is not device and other.site == site and alike:
                other.site = None
                losses.append(f"{other.name} is no longer used.")
        text = " ".join([f"{site_name(site)}: {device.name}.", *losses])
        self.shake_note = StatusNote(text, "caution" if losses else "good")

    def ask_for_shake(self, site: str | None) -> None:
        self.asked_site, self._asked_at_s = site, time.perf_counter()
        if site and self._judge.moving:
            self.shake_note = StatusNote("Let every sensor rest for a moment first.")
        else:
            self.shake_note = _question(site) if site else None

    def _reading(self, place: str) -> SignalStatus:
        return (self._listener.readings if self._listener else {}).get(place, SignalStatus())

    def _add(self, device: SensorEntry) -> None:
        if device.place in self._devices:
            raise InputError(
                device.place, f"{device.place} is already in the list", "Remove it to change it."
            )
        if device.identity and any(device.identity == other.identity for other in self._devices.values()):
            raise InputError(
                device.place, f"{device.name} is already in the list", "Search for sensors again."
            )
        if self._is_reserved(device):
            raise InputError(device.place, f"{device.place} is a stimulator's", "Give the sensor's own port.")
        if len(self._devices) >= MAX_SENSORS:
            cause = f"the list is full at {MAX_SENSORS} sensors"
            raise InputError(device.place, cause, "Remove those that you do not use, and switch them off.")
        self._devices[device.place] = device
        if device.site:
            self.assign(device.place, device.site)

    def _take_found(self, found: Sequence[scan.FoundDevice], problems: Sequence[str]) -> None:
        self._follow_to_ports(found)
        before, remarks = len(self._devices), list(problems)
        found = [each for each in found if not self._is_reserved(each)]
        self._unknown_ports = [each.place for each in found if each.driver is None]
        for each in found:
            try:
                if each.driver:
                    self._add_found(SensorEntry({"driver": each.driver, **each.keys}, each.title))
            except InputError as error:
                remarks.append(f"Not added: {error.cause}. {error.remedy}")
        count = len(self._devices) - before
        said = [f"Found {count} new sensor{'s' * (count > 1)}." if count else _NONE_FOUND, *remarks]
        if unknown := [port for port in self._unknown_ports if port not in self._devices]:
            said.append(f"Not recognised: {', '.join(unknown)}. If that is a sensor, add it by hand.")
        self.search_note = StatusNote(
            " ".join(dict.fromkeys(said)), "good" if count and not remarks else "caution"
        )

    def _is_reserved(self, device: SensorEntry | scan.FoundDevice) -> bool:
        return any(each in self._reserved() for each in (device.place, device.identity))

    def _follow_to_ports(self, found: Sequence[scan.FoundDevice]) -> None:
        """Known sensors keep their sites on whatever ports they are now, unless two would share a row."""
        ports = {each.identity: each.place for each in found if each.identity}
        moved = [
            SensorEntry(each.block() | {"port": ports[each.identity]}, each.title)
            if each.identity and ports.get(each.identity, each.place) != each.place
            else each
            for each in self._devices.values()
        ]
        if len({each.place for each in moved}) == len(moved):
            self._devices = {each.place: each for each in moved}

    def _add_found(self, device: SensorEntry) -> None:
        """It gets a site only if its own name gives one."""
        if device.place not in self._devices:
            free = set(device.possible_sites) - {each.site for each in self._devices.values()}
            named = sites_in(device.title)
            device.site = named[0] if len(named) == 1 and named[0] in free else None
            self._add(device)

    def _follow_shaking(self) -> None:
        site = self.asked_site
        if not (site or self._judge.moving):
            return
        recent = {
            place: self._reading(place).recent
            for place, device in self._devices.items()
            if device.settings.site not in FORCE_SITES
        }
        waiting = bool(self._judge.moving)
        if not waiting:  # What was shaken before the question is no answer to it.
            recent = {place: rows[rows[:, 0] > self._asked_at_s] for place, rows in recent.items()}
        shaken = [self._devices[place] for place in self._judge.judge(recent)]
        if site and waiting and not self._judge.moving:
            self.shake_note = _question(site)
        if not (site and shaken):
            return
        if len(shaken) > 1:
            names = " and ".join(each.name for each in shaken[:3])
            text = f"More than one moved: {names}. Let them all rest, then shake only one."
            self.shake_note = StatusNote(text, "caution")
        elif site not in shaken[0].possible_sites:
            self.shake_note = StatusNote(f"{shaken[0].title} cannot be worn there. Shake another.", "caution")
        else:
            self.assign(shaken[0].place, site)


def _question(site: str) -> StatusNote:
    return StatusNote(f"Shake the sensor for the {site_name(site).lower()}, and keep the rest still.")
