"""A walk that ends in a fall."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from gaitlive.drivers.simulator.session import SimulatedSession, Walking
from gaitlive.drivers.simulator.settings import Gait, Sensor
from gaitlive.drivers.simulator.spline import Array, eased
from gaitlive.drivers.simulator.trunk import STANDING_PITCH_RAD, Segment
from gaitlive.stream.sites import FEET, kind_of

_SITES = (*FEET, "lower_back")
_FALLING_S, _IMPACT_S = 0.6, 0.09
_DROPS_M = {"lower_back": 0.85, "shank": 0.1, "foot": 0.0}
_LYING_RAD = 1.45
_MAX_DURATION_S = 3600.0


class SimulatedFall(SimulatedSession):
    """A ``Source`` of someone who walks, stops, falls backwards and lies still.

    Attributes
    ----------
    impact_s
        The truth: when the trunk meets the floor.
    """

    name = "fall"

    def __init__(
        self,
        walking_s: float = 15.0,
        *,
        duration_s: float = 30.0,
        seed: int = 0,
        sensors: Mapping[str, Sensor] | None = None,
    ) -> None:
        sensors = sensors or dict.fromkeys(_SITES, Sensor())
        super().__init__([Walking(Gait(), walking_s)], seed=seed, sensors=sensors)
        start_s = self._duration_s
        self.impact_s = start_s + _FALLING_S
        self._scenes.append(
            (start_s, {site: Segment(partial(_pose, site, start_s)) for site in self._scenes[0][1]})
        )
        self._duration_s = min(duration_s, _MAX_DURATION_S)


def _pose(site: str, start_s: float, time_s: Array) -> Array:
    """Return a `Segment`'s pose, which tips over as it sinks ever faster and is braked by the floor."""
    since_s, total_s = time_s - start_s, _FALLING_S + _IMPACT_S
    falling_s, braking_s = since_s.clip(0, _FALLING_S), (since_s - _FALLING_S).clip(0, _IMPACT_S)
    fallen = (falling_s**2 / _FALLING_S + 2 * braking_s - braking_s**2 / _IMPACT_S) / total_s
    pose = np.zeros((6, len(time_s)))
    pose[2] = -_DROPS_M[kind_of(site)] * fallen
    pose[4] = STANDING_PITCH_RAD * (site == "lower_back") + _LYING_RAD * eased(since_s / total_s)
    return pose
