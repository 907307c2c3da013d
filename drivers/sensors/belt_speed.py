"""A treadmill that reports only its speed, at a site where another sensor measures force."""

import math
from collections.abc import Sequence

import numpy as np

from gaitlive.drivers.sensors.settings import Settings
from gaitlive.stream.messages import Samples

_LASTS_S = 3.0


def is_speedometer(sensor: Settings) -> bool:
    """Return whether the sensor reports only a belt's speed."""
    return sensor.driver == "ftms"


def lends_speed(sensor: Settings, sensors: Sequence[Settings]) -> bool:
    """Return whether its readings go into another sensor's rows, since a site has only one stream."""
    return is_speedometer(sensor) and any(o.site == sensor.site and o is not sensor for o in sensors)


class BeltSpeed:
    """Holds the latest reading, and writes it into the rows of the force sensor that lack a speed."""

    def __init__(self) -> None:
        self._time_s, self._speed_m_s = -math.inf, math.nan

    def note(self, samples: Samples) -> None:
        self._time_s, *_, self._speed_m_s = samples.rows[-1].tolist()

    def filled(self, samples: Samples) -> Samples:
        rows = samples.rows.copy()
        rows[np.isnan(rows[:, -1]) & (rows[:, 0] < self._time_s + _LASTS_S), -1] = self._speed_m_s
        return Samples.of(samples.site, rows)
