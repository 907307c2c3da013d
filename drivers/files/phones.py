"""One IMU from separate files for the accelerometer and the gyroscope, as phone apps write them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitlive.drivers.files.ordering import in_order
from gaitlive.drivers.files.streams import Clock, Problems, Rows, Stream
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Notice
from gaitlive.stream.sites import GAP_S


def join_parts(where: Path, parts: list[Stream]) -> Stream:
    """Acceleration, interpolated to the gyroscope's times. Gravity is added back if it was logged apart."""
    found = {part.kind: part for part in parts}
    if len(found) < len(parts):
        remedy = "Put each sensor's files in a folder of its own, named after its site."
        raise InputError(where, "there are separate accelerometers or gyroscopes of several sensors", remedy)
    if "acc" in found:
        terms = [found["acc"]]
    elif "free_acc" in found and "gravity" in found:
        terms = [found["free_acc"], found["gravity"]]
    elif "free_acc" in found:
        cause = "this is free acceleration, from which gravity was removed"
        remedy = "Record acceleration with gravity, and angular rate (on a Movella DOT: Rate Quantities)."
        raise InputError(found["free_acc"].path, cause, remedy)
    else:
        terms = []
    if not terms or "gyr" not in found:
        cause = f"there are no {'gyroscope' if terms else 'accelerometer'} columns"
        remedy = "Export both acceleration and angular rate. If they are in two files, give their folder."
        raise InputError(where, cause, remedy)
    gyr = found["gyr"]

    def read(problems: Problems) -> Iterator[Rows]:
        others = [_Interpolator(term) for term in terms]
        for block in _ordered(gyr, problems):
            acc = sum(other.at(block[:, 0]) for other in others)
            yield np.column_stack([block[:, 0], acc, block[:, 1:]])

    origins = {"time": gyr.origins["time"]}
    for axis in "xyz":
        origins[f"acc_{axis}"] = " plus ".join(
            f"{t.path.name}: {t.origins[f'{t.kind}_{axis}']}" for t in terms
        )
    return replace(
        gyr,
        kind="imu",
        read=read,
        clock=Clock("own", gyr.clock.start_s) if gyr.clock.kind == "file" else gyr.clock,
        origins=origins | gyr.origins,
        notices=tuple(dict.fromkeys(notice for part in (*terms, gyr) for notice in part.notices)),
    )


def _ordered(stream: Stream, problems: Problems) -> Iterator[Rows]:
    for item in in_order(stream.path, stream.read(problems), problems):
        if not isinstance(item, Notice):
            yield item
        elif item.code == "clock_step":
            problems.add(item.code)


class _Interpolator:
    """A stream's values at another's times. They are unknown across its gaps and outside its span."""

    def __init__(self, stream: Stream) -> None:
        self._blocks = _ordered(stream, Problems())  # rows lost here show as unknown values
        self._rows: Rows = np.empty((0, 4))

    def at(self, times_s: Rows) -> Rows:
        values = np.full((len(times_s), 3), np.nan)
        self._fill(values, times_s)
        while not len(self._rows) or self._rows[-1, 0] < times_s[-1]:
            if (block := next(self._blocks, None)) is None:
                break
            self._rows = np.concatenate([self._rows[-1:], block])
            self._fill(values, times_s)
        return values

    def _fill(self, values: Rows, times_s: Rows) -> None:
        own_s = self._rows[:, 0]
        if not len(own_s):
            return
        after = np.searchsorted(own_s, times_s).clip(max=len(own_s) - 1)
        bridged = own_s[after] - own_s[(after - 1).clip(min=0)] <= GAP_S
        known = (times_s >= own_s[0]) & (times_s <= own_s[-1]) & (bridged | (own_s[after] == times_s))
        for axis in range(3):
            values[known, axis] = np.interp(times_s[known], own_s, self._rows[:, axis + 1])
