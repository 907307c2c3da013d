"""Setup files, read so that they can be written again in another folder."""

from pathlib import Path

import msgspec
import tomli_w

from gaitlive.drivers.sensors.links.ports import add_identities
from gaitlive.drivers.sensors.registry import read_sensors
from gaitlive.setup.blocks import read_stimulators, read_triggers
from gaitlive.setup.file import Setup, error_context, read_setup
from gaitlive.stream.atomic import atomic_write

_HEADING = "# Written by gaitlive's start screen. gaitlive run takes it as it is.\n\n"


def read_portable(path: Path) -> Setup:
    """Check all of a setup file, make the paths in it whole, and say which device is on each serial port."""
    setup: Setup = msgspec.to_builtins(read_setup(path))
    with error_context(path):
        sensors = read_sensors(setup.get("sensor", []))
        rules = read_triggers(setup.get("trigger", []))
        stimulators = read_stimulators(
            setup.get("stimulator", []), rules, [sensor.place for sensor in sensors]
        )
    setup["sensor"] = [
        {key.lower(): value for key, value in block.items()} | {"site": sensor.site, "driver": sensor.driver}
        for block, sensor in zip(setup.get("sensor", []), sensors, strict=True)
    ]
    blocks = [*setup["sensor"], *setup.get("stimulator", [])]
    add_identities(
        [b for b, each in zip(blocks, (*sensors, *stimulators), strict=True) if hasattr(each, "identity")]
    )
    if file := setup.get("normalisation", {}).get("file"):
        setup["normalisation"] = {"file": str((path.parent / file).resolve())}
    if key := setup.get("bus", {}).get("key"):
        setup["bus"]["key"] = str((path.parent / Path(key).expanduser()).resolve())
    return setup


def write_setup(path: Path, setup: Setup) -> None:
    """Write the file whole or not at all."""
    tables = {name: _known(table) for name, table in setup.items() if table}
    # One at a time, since short blocks would otherwise become inline tables, which are hard to edit.
    parts = [
        f"[[{name}]]\n{tomli_w.dumps({name: block}).partition(chr(10))[2]}"
        if isinstance(table, list)
        else tomli_w.dumps({name: block})
        for name, table in tables.items()
        for block in (table if isinstance(table, list) else [table])
    ]
    atomic_write(path, (_HEADING + "\n".join(parts)).encode())


def _known(value: object) -> object:
    """TOML has no word for unknown: a key is left out."""
    if isinstance(value, dict):
        return {key: _known(each) for key, each in value.items() if each is not None}
    return list(map(_known, value)) if isinstance(value, list) else value
