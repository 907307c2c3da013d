"""Force plates, belts and insoles among a file's columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaitlive.drivers.files.channels import Channels, Pick
from gaitlive.drivers.files.headers import SensorColumn
from gaitlive.drivers.files.naming import side_in
from gaitlive.drivers.files.streams import Problems, Rows, Stream, warning
from gaitlive.drivers.files.units import unit_size
from gaitlive.drivers.files.vendors import OWN
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice

_PROBE_S, _MAX_PROBE_ROWS = 30.0, 60_000
_LOADED_N = 100.0
_BORNE_N = 20.0
"""Less than this may be noise."""
_MIN_BELT_SPEED_M_S = 0.1
_Axes = dict[str, SensorColumn]


class _Plate:
    """One plate's columns, with enough of their first values to tell how the laboratory's axes lie."""

    def __init__(self, channels: Channels, force: _Axes, cop: _Axes) -> None:
        self.force, self.cop = force, cop
        self.notices: list[Notice] = []
        columns = [*force.values(), *cop.values()]
        rows = np.empty((0, len(columns) + 1))
        if channels.vendor is not OWN or len(force) > 1:
            rows = np.concatenate([rows, *_probe(channels, columns)])
        rows = np.nan_to_num(rows, posinf=0, neginf=0).clip(-1e12, 1e12)
        means = {axis: float(rows[:, i].sum()) / max(len(rows), 1) for i, axis in enumerate(force, 1)}
        usual = (channels.vendor.lab_axes or "yz")[1]
        up = max(means, key=lambda axis: abs(means[axis]))
        up = up if abs(means[up]) > _BORNE_N or usual not in force else usual
        self.vertical = Pick(
            force[up], channels.stated_unit(force[up]) or "N", -1.0 if means[up] < -_BORNE_N else 1.0
        )
        self.up = np.eye(3)["xyz".index(up)] * self.vertical.sign
        self.loaded = np.abs(rows[:, 1 + list(force).index(up)]) > _LOADED_N
        self.times_s = rows[:, 0]
        self.position = np.zeros((len(rows), 3))
        self.position[:, ["xyz".index(axis) for axis in cop]] = rows[:, 1 + len(force) :]
        self.cop_unit = self._cop_unit(channels)

    def _cop_unit(self, channels: Channels) -> str:
        if not self.cop:
            return "m"
        column = next(iter(self.cop.values()))
        if unit := channels.stated_unit(column):
            return unit
        size = float(np.median(np.abs(self.position[self.loaded]).max(axis=1))) if self.loaded.any() else 0.0
        if 10 < size < 300:
            cause = f"{column.name} states no unit, and could be in cm or mm"
            raise InputError(channels.path, cause, f"Name the columns like '{column.name} (mm)'.")
        unit = "m" if size <= 10 else "mm"
        self.notices.append(warning("unit_assumed", f"{column.name} states no unit and was read as {unit}."))
        return unit

    def heading(self) -> Rows | None:
        """Forward, if this is a running belt: against the way it carries the centre of pressure."""
        if len(self.times_s) < 2 or self.times_s[-1] - self.times_s[0] < 2 or self.loaded.mean() < 0.4:
            return None
        period_s = (self.times_s[-1] - self.times_s[0]) / (len(self.times_s) - 1)
        lag = max(1, round(0.05 / period_s))
        moves = (self.position[lag:] - self.position[:-lag])[self.loaded[lag:] & self.loaded[:-lag]]
        if not len(moves):
            return None
        size_m = unit_size("cop", self.cop_unit)
        velocity = np.median(moves, axis=0) * size_m / (lag * period_s) * (self.up == 0)
        second, first = np.sort(np.abs(velocity))[-2:]
        travel_m = np.ptp(np.percentile(self.position[self.loaded], [2, 98], axis=0), axis=0).max() * size_m
        if first < max(_MIN_BELT_SPEED_M_S, 3 * second) or travel_m > 2.5:
            return None
        return np.where(np.abs(velocity) == first, -np.sign(velocity), 0.0)

    def along(self, direction: Rows | None) -> Pick | None:
        if direction is None:
            return None
        axis = int(np.abs(direction).argmax())
        column = self.cop.get("xyz"[axis])
        return Pick(column, self.cop_unit, float(direction[axis])) if column else None


def force_streams(channels: Channels) -> list[Stream]:
    """A stream for each plate, with the centre of pressure turned to point right and forward."""
    forces, cops = channels.sensors("force"), channels.sensors("cop")
    if len(forces) == len(cops) == 1:
        cops = dict(zip(forces, cops.values(), strict=True))
    plates = {name: _Plate(channels, force, cops.get(name, {})) for name, force in forces.items()}
    headings = [plate.heading() for plate in plates.values()]
    agreed = len({None if heading is None else tuple(heading) for heading in headings}) == 1
    forward = headings[0] if agreed else None
    speeds = channels.sensors("speed").get("", {}).get("")
    speed = Pick(speeds, channels.stated_unit(speeds) or "m/s") if speeds and plates else None
    streams = []
    for name, plate in plates.items():
        right, ahead = _directions(channels, plate, forward)
        picks = {
            "force_z": plate.vertical,
            "cop_x": plate.along(right),
            "cop_y": plate.along(ahead),
            "belt_speed": speed,
        }
        stream = channels.stream("force", picks, name, plate.notices)
        side = (
            side_in(name)
            if len(plates) > 1 and "insole" not in f"{name} {channels.path.stem}".lower()
            else None
        )
        streams.append(replace(stream, site=side and f"{side}_belt"))
    if len(plates) == 2 and forward is not None and not any(side_in(name) for name in plates):
        lateral = [np.median(p.position[p.loaded] @ np.cross(forward, p.up)) for p in plates.values()]
        if lateral[0] != lateral[1]:
            sites = ("left_belt", "right_belt") if lateral[0] < lateral[1] else ("right_belt", "left_belt")
            streams = [replace(stream, site=site) for stream, site in zip(streams, sites, strict=True)]
    return streams


def summed(plates: list[Stream]) -> Stream:
    """The plates of one file, as the single plate under all of them."""

    def read(problems: Problems) -> Iterator[Rows]:
        readers = [plate.read(Problems() if i else problems) for i, plate in enumerate(plates)]
        for blocks in zip(*readers, strict=True):
            each = np.stack(blocks)
            loads = np.where(each[:, :, 1:2] > _BORNE_N, each[:, :, 1:2], 0.0)
            rows = blocks[0].copy()
            with np.errstate(all="ignore"):
                rows[:, 1] = each[:, :, 1].sum(axis=0)
                rows[:, 2:4] = np.where(loads > 0, loads * each[:, :, 2:4], 0.0).sum(axis=0) / loads.sum(
                    axis=0
                )
            yield rows

    force = " plus ".join(plate.origins["force_z"] for plate in plates)
    return replace(plates[0], read=read, label="", origins=plates[0].origins | {"force_z": force})


def _directions(channels: Channels, plate: _Plate, forward: Rows | None) -> tuple[Rows | None, Rows | None]:
    """Right and forward. A table with only a vertical force_z is taken to have our axes."""
    convention = channels.vendor.lab_axes
    if list(plate.force) == ["z"] and not convention:
        return np.eye(3)[0], np.eye(3)[1]
    if forward is None and plate.cop:
        usual = convention and plate.vertical.column.axis == convention[1]
        forward = np.eye(3)["xyz".index(convention[0])] if convention and usual else None
        taken = (
            f"{convention[0].upper()} is taken as forward" if convention and usual else "it is left unknown"
        )
        text = f"The centre of pressure does not move as on a running belt, so {taken}."
        plate.notices += [warning("axes_unknown", text)] * bool(len(plate.times_s))
    return (None, None) if forward is None else (np.cross(forward, plate.up), forward)


def _probe(channels: Channels, columns: list[SensorColumn]) -> list[Rows]:
    blocks: list[Rows] = []
    for block in channels.read([column.index for column in columns], Problems()):
        if len(block := block[np.isfinite(block[:, 0])]):
            blocks.append(block)
            if block[-1, 0] - blocks[0][0, 0] > _PROBE_S or sum(map(len, blocks)) > _MAX_PROBE_ROWS:
                break
    return blocks
