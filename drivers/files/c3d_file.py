"""The force platforms and the inertial analog channels of a C3D file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import c3d
import numpy as np

from gaitlive.drivers.files.channels import Channels, check_sensor_count
from gaitlive.drivers.files.headers import SensorColumn, read_header
from gaitlive.drivers.files.ordering import MAX_FILE_RATE_HZ
from gaitlive.drivers.files.streams import Clock, Problems, Rows
from gaitlive.drivers.files.text import open_binary
from gaitlive.drivers.files.units import known_unit, unit_size
from gaitlive.drivers.files.vendors import Vendor
from gaitlive.stream.errors import InputError

_VENDOR = Vendor("C3D")
_BLOCK_VALUES = 1 << 18
_CHANNELS_OF_TYPE = {1: 6, 2: 6, 3: 8, 4: 6}


@dataclass(frozen=True)
class _Platform:
    type: int
    channels: list[int]
    corners: Rows
    origin: Rows
    calibration: Rows
    moment_factor: float
    """Brings moments to newtons times the unit of length."""

    def in_laboratory(self, analog: Rows) -> Rows:
        """The reaction force and the centre of pressure, in the laboratory's axes."""
        signals = analog[:, self.channels] @ self.calibration.T
        force = signals[:, :3]
        if self.type == 1:
            cop = signals[:, 3:5]
        else:
            if self.type == 3:
                vertical = signals[:, 4:]
                force = np.column_stack([signals[:, :2].sum(1), signals[:, 2:4].sum(1), vertical.sum(1)])
                a, b, depth = self.origin
                moment = np.column_stack([b * vertical @ [1, 1, -1, -1], a * vertical @ [-1, 1, 1, -1]])
                surface = np.array([0, 0, -abs(depth)])
            else:
                moment = signals[:, 3:5] * self.moment_factor
                surface = -self.origin if self.origin[2] > 0 else self.origin  # files differ in this sign
            moment = moment + np.cross(force, surface)[:, :2]
            load = np.where(force[:, 2] == 0, np.nan, force[:, 2])
            cop = np.column_stack([-moment[:, 1] / load, moment[:, 0] / load])
        x = self.corners[0] - self.corners[1]
        z = np.cross(x, self.corners[0] - self.corners[3])
        axes = np.array([x, np.cross(z, x), z])
        if not z.any():  # no corners were entered, so only the force is known
            return np.hstack([force, np.full_like(force, np.nan)])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        return np.hstack([force @ axes, cop @ axes[:2] + self.corners.mean(axis=0)])


def open_c3d(path: Path) -> Channels:
    with open_binary(path) as file, _guarded(path):
        reader = c3d.Reader(file)
        count, per_frame = int(reader.analog_used), int(reader.analog_per_frame)
        if not count or not per_frame:
            remedy = "Export it with its force plates or inertial sensors: markers are not read."
            raise InputError(path, "the file has no analog channels", remedy)
        rate_hz = float(reader.analog_rate)
        if not 1 <= rate_hz <= MAX_FILE_RATE_HZ or count * per_frame > _BLOCK_VALUES:
            cause = (
                f"{count} channels at {rate_hz:g} Hz are outside the limits (1 to {MAX_FILE_RATE_HZ:,} Hz)"
            )
            raise InputError(path, cause, "Export the channels that are needed, at a lower rate.")
        names, units = _texts(reader, "ANALOG:LABELS", count), _texts(reader, "ANALOG:UNITS", count)
        length = known_unit("cop", _texts(reader, "POINT:UNITS", 1)[0]) or "mm"
        platforms = _platforms(path, reader, units, length)
        before, frames = max(int(reader.first_frame) - 1, 0) * per_frame, int(reader.frame_count)
    columns = read_header(names, units, None)
    columns = [
        c for c in columns if c.quantity != "time" and not (platforms and c.quantity in ("force", "cop"))
    ]
    for number in range(len(platforms)):
        for place, (quantity, axis) in enumerate((q, a) for q in ("force", "cop") for a in "xyz"):
            unit, sensor = "N" if quantity == "force" else length, f"platform {number + 1}"
            columns.append(
                SensorColumn(
                    count + 6 * number + place, f"{sensor} {quantity} {axis}", quantity, axis, unit, sensor
                )
            )

    def read(indices: Sequence[int], problems: Problems) -> Iterator[Rows]:
        done = 0
        with open_binary(path) as file:
            with _guarded(path):
                remaining = c3d.Reader(file).read_frames(copy=False)
            while True:
                with _guarded(path):
                    block = [frame[2] for frame in islice(remaining, _BLOCK_VALUES // (count * per_frame))]
                    if not block:
                        break
                    analog = np.hstack(block).T
                    values = np.hstack([analog, *(platform.in_laboratory(analog) for platform in platforms)])
                yield np.column_stack(
                    [(before + done + np.arange(len(analog))) / rate_hz, values[:, indices]]
                )
                done += len(analog)
        if done < frames * per_frame:
            problems.add("cut_file", rows=frames * per_frame - done)

    def first(indices: Sequence[int]) -> Rows:
        return next(read(indices, Problems()), np.empty((0, len(indices) + 1)))[:, 1:]

    return Channels(
        path, _VENDOR, columns, read, first, Clock("file", before / rate_hz), f"frames, at {rate_hz:g} Hz"
    )


@contextmanager
def _guarded(path: Path) -> Iterator[None]:
    """The library warns of harmless things, and meets a damaged file with any kind of exception."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            path, f"this is not a sound C3D file ({str(error)[:80]})", "Export it again."
        ) from None


def _texts(reader: Any, name: str, count: int) -> tuple[str, ...]:
    parameter = reader.get(name)
    texts = [] if parameter is None else [str(text).strip(" \0") for text in np.ravel(parameter.string_array)]
    return tuple((texts + [""] * count)[:count])


def _platforms(path: Path, reader: Any, units: tuple[str, ...], length: str) -> list[_Platform]:
    def numbers(name: str) -> Rows:
        parameter = reader.get(f"FORCE_PLATFORM:{name}")
        if parameter is None or not parameter.bytes:
            return np.zeros(1)
        if parameter.bytes_per_element == 4:
            values = parameter.float_array if parameter.dimensions else parameter.float_value
        else:
            values = parameter.int16_array if parameter.dimensions else parameter.int16_value
        return np.ravel(values).astype(np.float64)

    used = int(numbers("USED")[0])
    check_sensor_count(path, used)
    platforms = []
    for number in range(used):
        kind = int(numbers("TYPE")[number])
        if kind not in _CHANNELS_OF_TYPE:
            remedy = "Export it as type 1, 2, 3 or 4, or as a table of forces."
            raise InputError(path, f"force platform {number + 1} is of type {kind}", remedy)
        count = _CHANNELS_OF_TYPE[kind]
        per_platform = reader.get("FORCE_PLATFORM:CHANNEL").dimensions[0] if used > 1 else count
        channels = [int(channel) - 1 for channel in numbers("CHANNEL")[number * per_platform :][:count]]
        calibration = np.eye(count)
        if kind == 4:
            calibration = numbers("CAL_MATRIX")[36 * number :][:36].reshape(6, 6).T
        moment_length = known_unit("cop", units[channels[3]].lower().removeprefix("n")) if kind == 2 else None
        factor = unit_size("cop", moment_length or length) / unit_size("cop", length)
        corners, origin = numbers("CORNERS")[12 * number :][:12], numbers("ORIGIN")[3 * number :][:3]
        corners, origin = (
            (corners if len(corners) == 12 else np.zeros(12)),
            (origin if len(origin) == 3 else np.zeros(3)),
        )
        platforms.append(_Platform(kind, channels, corners.reshape(4, 3), origin, calibration, factor))
    return platforms
