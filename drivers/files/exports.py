"""The streams of one file, in any format but our trial file."""

import re
from dataclasses import replace
from pathlib import Path

from gaitlive.drivers.files.channels import MAX_SENSORS, Channels, check_sensor_count
from gaitlive.drivers.files.dialect import open_table
from gaitlive.drivers.files.headers import SensorColumn, header_score, quantity_of_file, read_header
from gaitlive.drivers.files.inertial import inertial_streams
from gaitlive.drivers.files.naming import exact_site, sites_in
from gaitlive.drivers.files.plates import force_streams
from gaitlive.drivers.files.streams import NoSensors, Stream, kind_of
from gaitlive.drivers.files.table import Table
from gaitlive.drivers.files.text import read_text
from gaitlive.drivers.files.timebase import find_timebase
from gaitlive.drivers.files.vendors import Vendor, identify, title_value
from gaitlive.stream.errors import InputError


def open_file(path: Path, rate_hz: float | None) -> list[Stream]:
    """Every sensor in a file, or part of one. Raises NoSensors if the file holds something else."""
    if path.suffix.lower() == ".c3d":
        from gaitlive.drivers.files.c3d_file import open_c3d

        sources = [open_c3d(path)]
    else:
        bare = quantity_of_file(path.stem)
        table = open_table(path, lambda cells: header_score(cells, bare))
        if table is None:
            kind = kind_of(next(iter(sites_in(path.stem)), "left_foot"))
            return [Stream(path, "empty", kind, lambda _: iter(()))]
        table = replace(table, given_rate_hz=rate_hz)
        sources = _text_channels(table, read_header(table.names, table.units, bare))
    streams = [
        stream for channels in sources for stream in inertial_streams(channels) + force_streams(channels)
    ]
    if not streams:
        remedy = "Export the accelerometer and the gyroscope, or the vertical force."
        raise NoSensors(path, "no channel holds acceleration, angular rate or force", remedy)
    check_sensor_count(path, len(streams))
    return streams


def with_site(stream: Stream, alone: bool) -> Stream:
    """Find the site in the sensor's name or, if it is ``alone`` in its file, the file's or folder's."""
    if stream.site:
        return stream
    spelt = exact_site(stream.path.stem) if alone else None
    if spelt and kind_of(spelt) != stream.kind:
        sensor = "an IMU" if stream.kind == "imu" else "a force sensor"
        cause = f"the name says {spelt}, but the columns are those of {sensor}"
        raise InputError(stream.path, cause, "Rename the file after the site where this sensor was.")
    names = [stream.path.stem, stream.label, stream.path.resolve().parent.name] if alone else [stream.label]
    for name in [*names, f"{stream.label} {stream.path.stem}"]:
        sites = [site for site in sites_in(name) if kind_of(site) == stream.kind]
        sites = [site for site in sites if site != "treadmill"] or sites * (alone or name == stream.label)
        if len(sites) == 1:
            return replace(stream, site=sites[0])
    return stream


def _text_channels(table: Table, columns: list[SensorColumn]) -> list[Channels]:
    table.require_numbers(c.index for c in columns if c.quantity not in ("time", "device"))
    vendor = identify(table)
    if vendor.acc_is_free and "total" not in table.path.stem.lower():
        columns = [replace(c, quantity="free_acc") if c.quantity == "acc" else c for c in columns]
    device = next((column for column in columns if column.quantity == "device"), None)
    tables = table.by_value(device.index, MAX_SENSORS + 1) if device else {}
    check_sensor_count(table.path, len(tables))
    return [
        _channels(part, columns, vendor, name)
        for name, part in (tables or {_device_name(table, vendor): table}).items()
    ]


def _channels(table: Table, columns: list[SensorColumn], vendor: Vendor, label: str) -> Channels:
    timebase = find_timebase(table, columns, vendor)
    clock = timebase.clock
    if status := title_value(table, "SyncStatus").lower():
        clock = replace(clock, kind="synchronised" if status == "synced" else "own")
    return Channels(
        table.path,
        vendor,
        columns,
        timebase.read,
        table.first,
        clock,
        timebase.origin,
        label,
        timebase.notices,
    )


def _device_name(table: Table, vendor: Vendor) -> str:
    commands = table.path.with_name("Command.json")
    if vendor.name == "x-IMU3" and commands.is_file():
        match = re.search(r'"name"\s*:\s*"([^"]{1,80})"', read_text(commands))
        return match[1] if match else ""
    return title_value(table, "DeviceTag|DeviceId")
