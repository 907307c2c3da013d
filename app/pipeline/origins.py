"""Where a trial's samples come from. A command names one before it has loaded anything, so this is light."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import msgspec

from gaitlive.stream.errors import InputError

if TYPE_CHECKING:
    from gaitlive.stream.roles import Source


class Recording(msgspec.Struct, frozen=True, tag=True):
    """A trial to be read from disk."""

    path: str
    site: str | None = None
    rate_hz: float | None = None

    def open(self) -> "Source":
        from gaitlive.drivers.files import open_recording

        return open_recording(Path(self.path), self.site, self.rate_hz)


class Simulation(msgspec.Struct, frozen=True, tag=True):
    """A trial to be simulated."""

    scenario: str | None = None
    duration_s: float | None = None

    @property
    def responds(self) -> bool:
        """Whether the walker has a foot that responds to stimulation."""
        return (self.scenario or "").lower() == "fes"

    def open(self) -> "Source":
        from gaitlive.drivers.simulator.demos import open_demo

        return open_demo(self.scenario, self.duration_s)


class Sensors(msgspec.Struct, frozen=True, tag=True):
    """A trial to be measured, with the sensors of these checked ``[[sensor]]`` blocks."""

    name: str
    blocks: list[dict[str, Any]]
    lsl_out: bool
    stimulators: list[dict[str, Any]]
    """Checked blocks too. No other kind of trial can have any."""
    arm: bool
    """Whether to arm them once, as soon as all is well."""

    @classmethod
    def of(cls, setup_file: Path, *, arm: bool) -> Self:
        from gaitlive.drivers.sensors.registry import read_sensors
        from gaitlive.setup.blocks import as_blocks, read_stimulators, read_triggers
        from gaitlive.setup.file import error_context, read_setup

        setup = read_setup(setup_file)
        if not setup.get("sensor"):
            remedy = "Run gaitlive scan, and paste the lines that it prints."
            raise InputError(setup_file, "there is no [[sensor]] block", remedy)
        with error_context(setup_file):
            sensors, rules = read_sensors(setup["sensor"]), read_triggers(setup.get("trigger", []))
            sites = _measuring_sites(as_blocks(sensors))
            for number, rule in enumerate(rules, 1):
                if (site := rule.site_among(sites)) not in sites:
                    remedy = f'Add a [[sensor]] with site = "{site}", or change the side or the events.'
                    cause = f"the {site.replace('_', ' ')} has no sensor"
                    raise InputError(f"[[trigger]] {number}", cause, remedy)
            taken = [sensor.place for sensor in sensors]
            stimulators = read_stimulators(setup.get("stimulator", []), rules, taken)
        if arm and not stimulators:
            raise InputError(setup_file, "there is no [[stimulator]] to arm", "Add one, or leave out --arm.")
        lsl_out = setup.get("lsl", {}).get("out", False)
        return cls(setup_file.stem, as_blocks(sensors), lsl_out, as_blocks(stimulators), arm)

    @property
    def sites(self) -> tuple[str, ...]:
        return _measuring_sites(self.blocks)


def _measuring_sites(blocks: list[dict[str, Any]]) -> tuple[str, ...]:
    """A treadmill that only tells its speed is no plate, so no trigger or view may count on it."""
    measuring = [block for block in blocks if block["driver"] != "ftms"]
    return tuple(block["site"] for block in measuring or blocks)


Origin = Recording | Simulation | Sensors
