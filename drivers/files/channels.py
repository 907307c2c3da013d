"""A file's recognised columns, whether it is text or binary, and their units."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaitlive.drivers.files.headers import SensorColumn
from gaitlive.drivers.files.streams import Clock, Kind, Problems, Rows, Stream
from gaitlive.drivers.files.units import known_unit, unit_names, unit_size
from gaitlive.drivers.files.vendors import Vendor
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice

MAX_SENSORS = 32
RAW_REMEDY = (
    "Export calibrated values, and state their unit in the header, as in 'acc_x (m/s^2)' and 'gyr_x (deg/s)'."
)
_RAW_UNITS = ("nounits", "counts", "count", "raw", "lsb", "adc", "bits", "v", "mv", "volts")


@dataclass(frozen=True)
class Pick:
    """A column of the file, and what to multiply it by."""

    column: SensorColumn
    unit: str
    sign: float = 1.0


@dataclass(frozen=True)
class Channels:
    path: Path
    vendor: Vendor
    columns: list[SensorColumn]
    read: Callable[[Sequence[int], Problems], Iterator[Rows]]
    """Yields blocks of the time in seconds and the chosen columns."""
    first: Callable[[Sequence[int]], Rows]
    """The first few rows of the chosen columns."""
    clock: Clock
    time_origin: str
    label: str = ""
    notices: tuple[Notice, ...] = ()

    def sensors(self, quantity: str) -> dict[str, dict[str, SensorColumn]]:
        """For each sensor, its columns of one quantity by axis."""
        found: dict[str, dict[str, SensorColumn]] = defaultdict(dict)
        for column in sorted((c for c in self.columns if c.quantity == quantity), key=_rank):
            chosen = found[column.sensor].setdefault(column.axis, column)
            if chosen is not column and _rank(chosen) == _rank(column):
                cause = f"columns {chosen.index + 1} and {column.index + 1} both seem to hold {column.name!r}"
                raise InputError(
                    self.path, cause, "Remove one, or put each sensor's site in its columns' names."
                )
        check_sensor_count(self.path, len(found))
        return dict(found)

    def stated_unit(self, column: SensorColumn) -> str | None:
        """The unit that the file or its format states."""
        spelling = "".join(filter(str.isalnum, column.unit.lower()))
        if spelling in _RAW_UNITS or column.key.endswith("uncal"):
            raise InputError(self.path, f"{column.name} holds raw counts, not calibrated values", RAW_REMEDY)
        if not spelling:
            return self.vendor.units.get(column.quantity)
        if unit := known_unit(column.quantity, column.unit):
            return unit
        cause = f"the unit {column.unit[:40]!r} of {column.name} is not understood"
        raise InputError(self.path, cause, f"State one of {', '.join(unit_names(column.quantity))}.")

    def stream(
        self, kind: Kind, picks: dict[str, Pick | None], sensor: str, notices: Sequence[Notice]
    ) -> Stream:
        """The stream whose columns after the time are ``picks``. Those that are None stay unknown."""
        known = {name: pick for name, pick in picks.items() if pick}
        indices = [pick.column.index for pick in known.values()]
        places = [0, *(place for place, name in enumerate(picks, 1) if name in known)]
        factors = np.array([1.0, *(p.sign * unit_size(p.column.quantity, p.unit) for p in known.values())])
        as_it_stands = len(known) == len(picks) and bool((factors == 1).all())

        def read(problems: Problems) -> Iterator[Rows]:
            for block in self.read(indices, problems):
                if as_it_stands:
                    yield block
                else:
                    rows = np.full((len(block), len(picks) + 1), np.nan)
                    rows[:, places] = block * factors
                    yield rows

        origins = {
            name: f"{'minus ' * (p.sign < 0)}{p.column.name}, in {p.unit}" for name, p in known.items()
        }
        return Stream(
            self.path,
            self.vendor.name,
            kind,
            read,
            self.clock,
            label=f"{self.label} {sensor}".strip(),
            origins={"time": self.time_origin, **origins},
            notices=(*self.notices, *notices),
        )


def check_sensor_count(path: Path, count: int) -> None:
    if count > MAX_SENSORS:
        cause = f"there are more sensors than the limit of {MAX_SENSORS}"
        raise InputError(path, cause, "Give the sensors of one trial only.")


def _rank(column: SensorColumn) -> tuple[bool, bool, bool]:
    """Calibrated before raw; Shimmer's wide range before its low-noise ±2 g; g-force before a bare ``ax``."""
    key = column.key
    return key.endswith("uncal"), "accelln" in key, not key.startswith("gf")
