"""Accelerometers and gyroscopes among a file's columns."""

import numpy as np

from gaitlive.drivers.files.channels import RAW_REMEDY, Channels, Pick
from gaitlive.drivers.files.headers import SensorColumn
from gaitlive.drivers.files.streams import Kind, Stream, warning
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice

PARTS: tuple[Kind, ...] = ("acc", "free_acc", "gravity", "gyr")
_Triad = dict[str, SensorColumn]


def inertial_streams(channels: Channels) -> list[Stream]:
    """A stream for each whole IMU or, where there is none, for each part of one."""
    found = {part: _triads(channels, part) for part in PARTS}
    accs, gyrs = found["acc"], found["gyr"]
    pairs = {sensor: (acc, gyrs[sensor]) for sensor, acc in accs.items() if sensor in gyrs}
    if not pairs and len(accs) == len(gyrs) == 1:
        (acc,), (gyr,) = accs.values(), gyrs.values()
        pairs = {"": (acc, gyr)}
    if pairs:
        return [_stream(channels, "imu", list(triads), sensor) for sensor, triads in pairs.items()]
    return [_stream(channels, part, [triad], "") for part in PARTS for triad in found[part].values()]


def _triads(channels: Channels, quantity: str) -> dict[str, _Triad]:
    sensors = channels.sensors(quantity)
    whole = {sensor: triad for sensor, triad in sensors.items() if len(triad) == 3}
    if sensors and not whole and quantity in ("acc", "gyr"):
        triad = next(iter(sensors.values()))
        missing = " or ".join(f"{quantity}_{axis}" for axis in "xyz" if axis not in triad)
        cause = f"there is a column {next(iter(triad.values())).name}, but none for {missing}"
        raise InputError(channels.path, cause, "Export all three axes, and check the header's spelling.")
    return whole


def _stream(channels: Channels, kind: Kind, triads: list[_Triad], sensor: str) -> Stream:
    picks: dict[str, Pick | None] = {}
    notices: list[Notice] = []
    for triad in triads:
        columns = [triad[axis] for axis in "xyz"]
        units = [channels.stated_unit(column) for column in columns]
        if columns[0].quantity == "acc" and not any(column.unit for column in columns):
            _refuse_counts(channels, columns)
        usual = next(filter(None, units), None) or _assumed_unit(channels, columns, notices)
        for column, unit in zip(columns, units, strict=True):
            picks[f"{column.quantity}_{column.axis}"] = Pick(column, unit or usual)
    return channels.stream(kind, picks, sensor, notices)


def _typical_size(channels: Channels, columns: list[SensorColumn]) -> float | None:
    sizes = np.hypot.reduce(channels.first([column.index for column in columns]).clip(-1e9, 1e9), axis=1)
    sizes = np.sort(sizes[sizes > 0])
    return float(sizes[len(sizes) // 2]) if len(sizes) else None


def _refuse_counts(channels: Channels, columns: list[SensorColumn]) -> None:
    size = _typical_size(channels, columns)
    if size and size > 200:
        cause = f"the acceleration states no unit and is about {size:.0f}, which looks like raw counts"
        raise InputError(channels.path, cause, RAW_REMEDY)


def _assumed_unit(channels: Channels, columns: list[SensorColumn], notices: list[Notice]) -> str:
    name = columns[0].name
    if columns[0].quantity == "gyr":
        unit, other = "deg/s", "rad/s"
    else:
        size = _typical_size(channels, columns) or 9.8
        if columns[0].quantity == "free_acc" or not (0.8 < size < 2.5 or 8 < size < 25):
            cause = f"{name} states no unit, and does not look like acceleration with gravity in m/s² or g"
            remedy = f"Export acceleration with gravity left in, and name the columns like '{name} (m/s^2)'."
            raise InputError(channels.path, cause, remedy)
        unit, other = ("g", "m/s^2") if size < 2.5 else ("m/s²", "g")
    text = f"{name} states no unit and was read as {unit}. If that is wrong, name it like '{name} ({other})'."
    notices.append(warning("unit_assumed", text))
    return unit
