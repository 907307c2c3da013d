"""Where and when a simulated person treads on a moving belt, and how each foot loads it."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.settings import require
from gaitlive.drivers.simulator.spline import Array
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import SIDES, Side

_FIRST_CONTACT_S = -2.3


class TreadmillGait(Struct, frozen=True, kw_only=True):
    """A way of walking on a treadmill. The default is a healthy adult's."""

    speed_m_s: float = 1.2
    """Of the belt."""
    cadence_steps_min: float | None = None
    """Left out, it is the usual one for the speed and the person's height."""
    double_support_share: float | None = None
    """Of a step. Left out, it is the usual one for the speed."""
    width_m: float = 0.12
    toe_out_deg: float = 6.0
    step_asymmetry: float = 0.0
    """The left step's length less the right's, as a share of their mean."""
    stance_asymmetry: float = 0.0
    """Likewise for stance time."""
    variability: float = 0.015
    """Relative standard deviation of step time and length."""
    wander_m: float = 0.007
    """Standard deviation of a foot's sideways placement, and of each step's drift over the belt."""

    def __post_init__(self) -> None:
        require("speed_m_s", self.speed_m_s, 0.2, 2.2)
        require("cadence_steps_min", self.cadence_steps_min, 40, 160)
        require("double_support_share", self.double_support_share, 0.1, 0.55)
        require("width_m", self.width_m, 0.02, 0.4)
        require("toe_out_deg", self.toe_out_deg, -20, 30)
        require("step_asymmetry", self.step_asymmetry, -0.6, 0.6)
        require("stance_asymmetry", self.stance_asymmetry, -0.3, 0.3)
        require("variability", self.variability, 0, 0.1)
        require("wander_m", self.wander_m, 0, 0.03)

    def figures(self, height_m: float) -> Array:
        """The fields in order, with the usual value for any left out."""
        cadence = self.cadence_steps_min or 100 * self.speed_m_s**0.42 * math.sqrt(1.72 / height_m)
        support = self.double_support_share or min(0.5, 0.26 / math.sqrt(self.speed_m_s))
        rest = [getattr(self, name) for name in self.__struct_fields__[3:]]
        return np.array([self.speed_m_s, cadence, support, *rest])


class Stint(Struct, frozen=True):
    """From ``at_s`` on, belt and walker go over evenly to ``gait``, which takes ``over_s``."""

    at_s: float
    gait: TreadmillGait
    over_s: float = 1.0
    condition: str = ""
    """If given, it is marked at ``at_s``."""

    def __post_init__(self) -> None:
        require("at_s", self.at_s, 0, 1e6)
        require("over_s", self.over_s, 0.01, 1e6)


class SimulatedBelt:
    """The belt's speed and the gait that goes with it, over time."""

    def __init__(self, gait: TreadmillGait, stints: Sequence[Stint]) -> None:
        times_s, self._gaits = [2 * _FIRST_CONTACT_S], [gait]
        for stint in stints:
            if stint.at_s < times_s[-1]:
                cause = f"the stint at {stint.at_s:g} s begins before the change ahead of it is over"
                raise InputError("simulator", cause, "List the stints in order, without overlap.")
            times_s += [stint.at_s, stint.at_s + stint.over_s]
            self._gaits += [self._gaits[-1], stint.gait]
        self._times_s = np.array(times_s)
        self._speeds_m_s = np.array([gait.speed_m_s for gait in self._gaits])
        legs_m = np.diff(self._times_s) * (self._speeds_m_s[1:] + self._speeds_m_s[:-1]) / 2
        self._travels_m = np.concatenate([[0], np.cumsum(legs_m)])

    def speed_m_s(self, time_s: Array) -> Array:
        return np.asarray(np.interp(time_s, self._times_s, self._speeds_m_s))

    def travel_m(self, time_s: Array) -> Array:
        knot = np.searchsorted(self._times_s, time_s, "right") - 1
        mean_m_s = (self._speeds_m_s[knot] + self.speed_m_s(time_s)) / 2
        return np.asarray(self._travels_m[knot] + mean_m_s * (time_s - self._times_s[knot]))

    def gait_at(self, time_s: float, height_m: float) -> list[float]:
        knot, share = divmod(float(np.interp(time_s, self._times_s, range(len(self._gaits)))), 1)
        before, after = (self._gaits[min(int(knot) + k, len(self._gaits) - 1)] for k in (0, 1))
        return list(map(float, (1 - share) * before.figures(height_m) + share * after.figures(height_m)))


class Tread(NamedTuple):
    """One foot's stance."""

    side: Side
    contact_s: float
    alone_s: float
    """The other foot's toe-off."""
    joined_s: float
    """The other foot's contact."""
    toe_off_s: float
    heel_x_m: float
    along_m: float
    """Where the heel lands, along the unrolled belt."""
    roll_m: tuple[float, float]
    """From the heel to where the centre of pressure leaves the foot: to the right, and forward."""
    dip: float
    """How far the force sinks between its two peaks, as a share of them."""
    crosses: bool

    @property
    def mid_s(self) -> float:
        return (self.alone_s + self.joined_s) / 2

    def load(self, time_s: Array, belt: SimulatedBelt) -> Array:
        """Three rows: the force in body weights, and that times the centre of pressure's x and y."""
        stance_s = self.toe_off_s - self.contact_s
        borne_s = (self.toe_off_s + self.joined_s - self.alone_s - self.contact_s) / 2
        mean = self._shape(self.contact_s + stance_s * np.linspace(0.0025, 0.9975, 200)).mean()
        force = self._shape(time_s) * borne_s / (mean * stance_s)
        share = (time_s - self.contact_s) / stance_s
        rolled = np.interp(share, [0, 0.15, 0.55, 0.85, 1], [0, 0.15, 0.62, 0.8, 1])
        bow_m = (0.01 if self.side == "right" else -0.01) * np.sin(np.pi * share)
        x_m = self.heel_x_m + self.roll_m[0] * rolled + bow_m
        y_m = self.along_m + self.roll_m[1] * rolled - belt.travel_m(time_s)
        return np.array([force, force * x_m, force * y_m])

    def _shape(self, time_s: Array) -> Array:
        """Two peaks with a dip between, and the heel's impact on the way up to the first."""
        since_s = time_s - self.contact_s
        first_s = self.alone_s + 0.2 * (self.alone_s - self.contact_s)
        second_s = self.joined_s - 0.3 * (self.toe_off_s - self.joined_s)
        rise = np.sin(np.pi / 2 * np.clip(since_s / (first_s - self.contact_s), 0, 1))
        between = np.clip((time_s - first_s) / (second_s - first_s), 0, 1)
        late = np.clip((time_s - second_s) / (self.toe_off_s - second_s), 0, 1)
        impact = 0.5 * self.dip * (since_s / 0.012) * np.exp(1 - since_s / 0.012)
        return np.asarray(
            rise * (1 - self.dip * np.sin(np.pi * between) ** 2) * (1 - late**2) ** 1.3 + impact
        )


def treads(
    belt: SimulatedBelt, height_m: float, crossings: Sequence[tuple[float, float, Side]], seed: int
) -> Iterator[Tread]:
    """Every stance in order, from before the recording begins, for ever."""
    for tread, following in pairwise(_landings(belt, height_m, crossings, seed)):
        yield tread._replace(toe_off_s=following.alone_s)


def _landings(
    belt: SimulatedBelt, height_m: float, crossings: Sequence[tuple[float, float, Side]], seed: int
) -> Iterator[Tread]:
    random = np.random.default_rng([seed, 0])
    time_s, drift_m = _FIRST_CONTACT_S, np.zeros(2)
    for index in count():
        side, sign = SIDES[index % 2], 1 if index % 2 else -1
        speed, cadence, support, width_m, toe_out_deg, longer, slower, spread, wander_m = belt.gait_at(
            time_s, height_m
        )
        noise = np.clip(random.normal(size=7), -2.5, 2.5)
        drift_m = 0.85 * drift_m + wander_m * noise[:2]
        step_s = 60 / cadence
        step_m, lag = speed * step_s, slower * (1 + support) / 2
        joined_s = time_s + step_s * (1 - sign * lag + spread * float(noise[2]))
        alone_s = time_s + step_s * support * (1 + 2 * spread * float(noise[3]))
        crosses = any(start_s <= time_s < end_s and side == which for start_s, end_s, which in crossings)
        x_m = sign * (-0.03 if crosses else width_m / 2) + drift_m[0] + wander_m * noise[4]
        y_m = step_m * (0.4 - sign * (longer / 2 + lag) / 2 + spread * noise[5] / 2) + drift_m[1]
        foot_m, toe_out = 0.125 * height_m, sign * math.radians(toe_out_deg * (1 + 8 * spread * noise[6]))
        yield Tread(
            side,
            time_s,
            alone_s,
            joined_s,
            math.nan,
            float(x_m),
            float(y_m + belt.travel_m(np.array(time_s))),
            (foot_m * math.sin(toe_out), foot_m * math.cos(toe_out)),
            min(0.55, 0.2 * speed**1.7),
            crosses,
        )
        time_s = joined_s
