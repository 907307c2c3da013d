"""A simulated walk as a source of samples, with the truth behind them."""

import math
from collections.abc import Iterator, Mapping
from itertools import count, takewhile

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.footsteps import NEVER_S, Footstep, footsteps
from gaitlive.drivers.simulator.imu import Imu
from gaitlive.drivers.simulator.motion import DIP_PERCENT, SHOE_LENGTH_M, Motion
from gaitlive.drivers.simulator.settings import Scenario, Sensor
from gaitlive.drivers.simulator.shanks import ShankMotion
from gaitlive.drivers.simulator.source import BLOCK_SAMPLES, SimulatedSource
from gaitlive.drivers.simulator.spline import Array
from gaitlive.stream.messages import CURVE_PERCENT, Participant
from gaitlive.stream.messages.stride import StrideActivity
from gaitlive.stream.sites import FEET, SHANKS, Side

_BLOCK_STRIDES = 50
_SITES = FEET | SHANKS


class TrueStride(Struct, frozen=True, kw_only=True):
    """What a foot really did. Fields that ``Stride`` also has mean the same as there."""

    side: Side
    start_s: float | None
    heel_off_s: float
    toe_off_s: float
    initial_contact_s: float
    foot_flat_s: float
    stride_length_m: float
    turn_deg: float
    toe_off_angle_deg: float
    foot_strike_angle_deg: float
    min_toe_clearance_m: float
    max_toe_height_m: float
    max_heel_height_m: float
    scuffs: int
    rise_m: float = 0.0
    activity: StrideActivity = "walking"
    toe_curve_m: tuple[float, ...]
    heel_curve_m: tuple[float, ...]


class SimulatedWalk(SimulatedSource):
    """A ``Source`` whose samples follow from its arguments alone. A longer walk extends a shorter one.

    Parameters
    ----------
    duration_s
        May be infinite, for ``messages`` only.
    sensors
        The feet and shanks that wear a sensor, by site. Left out, both feet wear the default one.
        ``rows`` gives any other foot or shank the default one too.

    Examples
    --------
    >>> walk = SimulatedWalk(Scenario("healthy"), duration_s=10)
    >>> walk.rows("left_foot").shape, len(walk.strides("left_foot"))
    ((1000, 7), 9)
    """

    participant = Participant(id="simulated", height_m=1.72, shoe_length_m=SHOE_LENGTH_M)

    def __init__(
        self,
        scenario: Scenario,
        *,
        duration_s: float = 60.0,
        rate_hz: float = 100.0,
        seed: int = 0,
        sensors: Mapping[str, Sensor] | None = None,
    ) -> None:
        self._sensors = dict.fromkeys(FEET, Sensor()) if sensors is None else dict(sensors)
        super().__init__(self._sensors, _SITES, min(duration_s, NEVER_S), rate_hz, seed)
        self.sites = tuple(site for site in _SITES if site in self._sensors)
        self.name, self._scenario = scenario.name, scenario

    def strides(self, site: str) -> list[TrueStride]:
        """Every stride of that leg which reaches foot-flat within the walk."""
        side = _SITES[site]
        planned = footsteps(self._scenario, side, self._seed)
        steps = list(takewhile(lambda step: step.flat_s < self._duration_s, planned))
        return [
            stride
            for first in range(0, len(steps), _BLOCK_STRIDES)
            for stride in true_strides(steps[first : first + _BLOCK_STRIDES], side)
        ]

    def _blocks(self, site: str) -> Iterator[Array]:
        side = _SITES[site]
        imu = Imu(self._sensors.get(site, Sensor()), self._rate_hz, self._seed, list(_SITES).index(site))
        body = ShankMotion if site in SHANKS else Motion
        planned = footsteps(self._scenario, side, self._seed)
        steps = [next(planned)]
        for first in count(0, BLOCK_SAMPLES):
            index = np.arange(first, first + BLOCK_SAMPLES)
            time_s = imu.times_s(index)
            while steps[-1].flat_s < time_s[-1]:
                steps.append(next(planned))
            rows, arrives = imu.read(body(steps, side), time_s)
            yield rows[arrives & (index / self._rate_hz < self._duration_s)]
            if (first + BLOCK_SAMPLES) / self._rate_hz >= self._duration_s:
                return
            del steps[:-2]  # A shank's stance follows from the landing before it.


def true_strides(steps: list[Footstep], side: Side) -> Iterator[TrueStride]:
    """Measure the stride of each step."""
    motion = Motion(steps, side)
    swings_s = np.array([np.linspace(step.toe_off_s, step.contact_s, 101) for step in steps])
    toes_m, heels_m = (height.reshape(swings_s.shape) for height in motion.heights_m(swings_s.ravel()))
    for step, toe_m, heel_m in zip(steps, toes_m, heels_m, strict=True):
        yield TrueStride(
            side=side,
            start_s=None if math.isnan(step.previous_contact_s) else step.previous_contact_s,
            heel_off_s=step.heel_off_s,
            toe_off_s=step.toe_off_s,
            initial_contact_s=step.contact_s,
            foot_flat_s=step.flat_s,
            stride_length_m=math.hypot(step.to_x_m - step.from_x_m, step.to_y_m - step.from_y_m),
            turn_deg=math.degrees(step.to_rad - step.from_rad),
            toe_off_angle_deg=-math.degrees(step.push_off_rad),
            foot_strike_angle_deg=math.degrees(step.landing_rad),
            min_toe_clearance_m=float(toe_m[DIP_PERCENT]),
            max_toe_height_m=float(toe_m.max()),
            max_heel_height_m=float(heel_m.max()),
            scuffs=int(step.scuff),
            rise_m=step.rise_m,
            activity="running" if step.running else "stairs" if step.rise_m else "walking",
            toe_curve_m=tuple(toe_m[list(CURVE_PERCENT)].tolist()),
            heel_curve_m=tuple(heel_m[list(CURVE_PERCENT)].tolist()),
        )
