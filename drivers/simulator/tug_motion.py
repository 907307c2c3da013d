"""How a trunk moves in one Timed Up and Go, from sitting to sitting."""

import math

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.motion import GRAVITY_M_S2, SimulatedAttitude, sensed
from gaitlive.drivers.simulator.settings import require
from gaitlive.drivers.simulator.spline import Array, eased

_GRID_S = 0.002
_TRY_S, _BETWEEN_TRIES_S = 1.8, 0.5
_LOWEST_AT = 0.15  # of a step, after its contact
_IMPACT_S = 0.035


class TugPerson(Struct, frozen=True, kw_only=True):
    """How someone does the test. The defaults are those of a fit older adult."""

    height_m: float = 1.72
    rise_s: float = 1.3
    lean_deg: float = 35.0
    lift_m: float = 0.36
    """How much higher the pelvis is standing than sitting."""
    failed_tries: int = 0
    try_lift: float = 0.2
    """The share of ``lift_m`` that a failed try reaches."""
    steadying_s: float = 0.0
    """How long they stand before walking off."""
    step_m: float = 0.7
    cadence_steps_min: float = 114.0
    asymmetry: float = 0.0
    """By what share one foot's steps take longer than the mean, and the other's less."""
    variability: float = 0.02
    """The relative standard deviation of step times, and of durations from one test to the next."""
    sway_m: float = 0.025
    turn_s: float = 1.8
    hesitation_s: float = 0.0
    """A standstill half-way through the 180° turn, which adds to ``turn_s``."""
    last_turn_s: float = 1.4
    turns_deg: tuple[float, float] = (180.0, 180.0)
    """Positive to the left."""
    sit_s: float = 1.6

    def __post_init__(self) -> None:
        for name, low, high in (
            ("height_m", 1, 2.3),
            ("rise_s", 0.7, 8),
            ("lean_deg", 0, 70),
            ("lift_m", 0, 0.6),
            ("failed_tries", 0, 10),
            ("try_lift", 0, 0.7),
            ("steadying_s", 0, 60),
            ("step_m", 0.1, 0.55 * self.height_m),
            ("cadence_steps_min", 40, 180),
            ("asymmetry", 0, 0.3),
            ("variability", 0, 0.15),
            ("sway_m", 0, 0.1),
            ("turn_s", 0.8, 30),
            ("hesitation_s", 0, 60),
            ("last_turn_s", 0.8, 30),
            ("sit_s", 0.8, 8),
        ):
            require(name, getattr(self, name), low, high)
        for angle_deg in self.turns_deg:
            require("turns_deg", angle_deg, -270, 270)


class TrueTug(Struct, frozen=True, kw_only=True):
    """When things really happened. Fields that ``TugTest`` also has mean the same as there."""

    start_s: float
    walk_start_s: float
    turn_start_s: float
    turn_end_s: float
    last_turn_start_s: float
    last_turn_end_s: float
    end_s: float
    contacts_s: tuple[float, ...]


class TugMotion:
    """One test, with ``rest_s`` of sitting before it and after it, from ``from_s`` until ``until_s``.

    Parameters
    ----------
    above_m
        How far up the trunk from the lower back the sensor is.
    looseness
        From 0 to 1: how much the sensor rings at each contact, and rocks on its belt.
    """

    def __init__(
        self,
        person: TugPerson,
        rng: np.random.Generator,
        *,
        from_s: float,
        rest_s: float,
        walk_m: float,
        above_m: float,
        looseness: float,
    ) -> None:
        self._person, self._above_m, self._looseness = person, above_m, looseness
        self._step_s = 60 / person.cadence_steps_min
        paces = 1 + person.variability * rng.standard_normal(6).clip(-2, 2)
        straight_s = 0.9 * walk_m / person.step_m * self._step_s
        rise_s, out_s, turn_s, back_s, last_s, sit_s = (
            paces * (person.rise_s, straight_s, person.turn_s, straight_s, person.last_turn_s, person.sit_s)
        ).tolist()
        rise_from_s = from_s + rest_s + person.failed_tries * (_TRY_S + _BETWEEN_TRIES_S)
        walk_s = rise_from_s + rise_s + person.steadying_s + 0.2 * self._step_s
        turned_s = walk_s + out_s + turn_s + person.hesitation_s
        sit_from_s = turned_s + back_s + last_s - 0.3 * min(last_s, sit_s)
        self._rise, self._sit = (rise_from_s, rise_s), (sit_from_s, sit_s)
        self._halt = (walk_s + out_s + turn_s / 2, person.hesitation_s)

        count = math.ceil(2 * (sit_from_s - walk_s) / self._step_s) + 4
        shares = (-1) ** np.arange(count) * person.asymmetry
        shares += person.variability * rng.standard_normal(count).clip(-2, 2)
        self._beats_s = walk_s + self._step_s * (np.cumsum(1 + shares) - 2 - shares[:2].sum())
        halted = abs(self._beats_s - self._halt[0] - self._halt[1] / 2) < self._halt[1] / 2
        stepping = (self._beats_s > walk_s - 0.01) & (self._beats_s < sit_from_s) & ~halted
        self.truth = TrueTug(
            start_s=from_s + rest_s,
            walk_start_s=walk_s,
            turn_start_s=walk_s + out_s,
            turn_end_s=turned_s,
            last_turn_start_s=turned_s + back_s,
            last_turn_end_s=turned_s + back_s + last_s,
            end_s=sit_from_s + sit_s,
            contacts_s=tuple(self._beats_s[stepping].tolist()),
        )
        self.until_s = self.truth.end_s + rest_s
        self._time_s = np.arange(from_s - 0.1, self.until_s + 0.1, _GRID_S)
        self._readings = self._sense().reshape(6, -1)

    def imu(self, time_s: Array) -> Array:
        """What an ideal IMU reads: (sensor, axis, time), along the trunk's forward, left and up."""
        return np.reshape([np.interp(time_s, self._time_s, row) for row in self._readings], (2, 3, -1))

    def _sense(self) -> Array:
        person, truth = self._person, self.truth
        lean_rad, height_m, forward_m = self._transfers()
        heading_rad = self._heading_rad()
        walking = self._ease(truth.walk_start_s - 0.7 * self._step_s, 0.7 * self._step_s)
        walking -= self._ease(self._sit[0] - 0.3, 0.6)
        if person.hesitation_s:
            walking *= 1 - self._ease(self._halt[0] - 0.3, 0.5) + self._ease(sum(self._halt) - 0.3, 0.5)
        turning = self._ease(truth.turn_start_s - 0.5, 1) - self._ease(truth.turn_end_s - 0.5, 1)
        pace = walking * (1 - 0.5 * turning - 0.7 * self._ease(truth.last_turn_start_s - 0.5, 1))

        beats = np.interp(self._time_s, self._beats_s, np.arange(len(self._beats_s)))
        step_rad = 2 * np.pi * (_blurred(beats, 0.08) - _LOWEST_AT)
        leg_m = 0.53 * person.height_m
        bounce_m = leg_m - math.sqrt(leg_m**2 - (person.step_m / 2.3) ** 2)  # An inverted pendulum's.
        height_m -= (walking + pace) / 2 * bounce_m / 2 * (1 + np.cos(step_rad))
        speed_m_s = _blurred(pace, 0.2) * person.step_m / self._step_s + _slope(forward_m)
        # The pendulum trades height for speed, and real lower backs surge about a third more than that.
        surge_m_s = 1.35 * GRAVITY_M_S2 * bounce_m / 2 * self._step_s / person.step_m
        speed_m_s += pace * surge_m_s * np.cos(step_rad)
        drift_m_s = _slope(walking * person.sway_m * np.sin(step_rad / 2))
        ground_m_s = (speed_m_s + 1j * drift_m_s) * np.exp(1j * heading_rad)
        acc_m_s2 = _slope(np.array([ground_m_s.real, ground_m_s.imag, _slope(height_m)]))

        rocking_rad = np.zeros_like(beats)
        for contact_s in truth.contacts_s:
            near = slice(*np.searchsorted(self._time_s, [contact_s - 0.2, contact_s + 0.5]))
            since_s = self._time_s[near] - contact_s
            blow = (since_s - 0.06) / _IMPACT_S
            acc_m_s2[2, near] += 2.5 * person.step_m * (1 - blow**2) * np.exp(-(blow**2) / 2)
            ringing = self._looseness * since_s.clip(0) / 0.03 * np.exp(1 - since_s.clip(0) / 0.03)
            acc_m_s2[:, near] += 6 * ringing * np.sin(2 * np.pi * 22 * since_s)
            rocking_rad[near] += math.radians(3) * ringing**2 * np.sin(2 * np.pi * 7 * since_s)

        angles = np.array(
            [
                heading_rad + walking * math.radians(5) * np.cos(step_rad / 2),
                -lean_rad + walking * math.radians(1.5) * np.sin(step_rad),
                walking * math.radians(3) * np.sin(step_rad / 2),
            ]
        )
        sensor = SimulatedAttitude(_states(angles)).sweep(np.array([0.0, 0.0, self._above_m]))
        sensor[..., 2] += acc_m_s2
        return sensed(sensor, SimulatedAttitude(_states(angles + rocking_rad)))

    def _transfers(self) -> tuple[Array, Array, Array]:
        """The trunk's forward lean and the pelvis's height and advance, without the steps."""
        person, (rise_from_s, rise_s), (sit_from_s, sit_s) = self._person, self._rise, self._sit
        up = self._ease(rise_from_s + 0.3 * rise_s, 0.7 * rise_s) - self._ease(sit_from_s, 0.65 * sit_s)
        lean = self._bow(rise_from_s, rise_s, 0.45) + 0.85 * self._bow(sit_from_s, sit_s, 0.55)
        for k in range(person.failed_tries):
            from_s = self.truth.start_s + k * (_TRY_S + _BETWEEN_TRIES_S)
            lean += 0.8 * self._bow(from_s, _TRY_S, 0.5)
            up += person.try_lift * (self._ease(from_s + 0.45, 0.55) - self._ease(from_s + 1, 0.5))
        return np.radians(person.lean_deg * (lean + 0.2 * up)), person.lift_m * up, 0.25 * up

    def _heading_rad(self) -> Array:
        truth, (first_deg, last_deg) = self.truth, self._person.turns_deg
        spans_s = [(truth.turn_start_s, truth.turn_end_s)]
        if self._person.hesitation_s:
            spans_s = [(truth.turn_start_s, self._halt[0]), (sum(self._halt), truth.turn_end_s)]
        heading_deg = sum(first_deg / len(spans_s) * self._turn(*span_s) for span_s in spans_s)
        return np.radians(heading_deg + last_deg * self._turn(truth.last_turn_start_s, truth.last_turn_end_s))

    def _turn(self, from_s: float, to_s: float) -> Array:
        """From 0 to 1. The rate takes up to 0.7 s to build up, and to die away."""
        ramp_s = min(0.7, (to_s - from_s) / 2)
        rate = np.minimum(self._time_s - from_s, to_s - self._time_s).clip(0, ramp_s) / ramp_s
        turned = np.cumsum(_blurred(np.sin(np.pi / 2 * rate), 0.04))
        return np.asarray(turned / turned[-1])

    def _ease(self, from_s: float, over_s: float) -> Array:
        return eased((self._time_s - from_s) / over_s)

    def _bow(self, from_s: float, over_s: float, deepest_at: float) -> Array:
        """From 0 to 1 and back."""
        x = np.interp(self._time_s, from_s + over_s * np.array([0, deepest_at, 1]), [0, np.pi / 2, np.pi])
        return _blurred(np.sin(x) ** 2, 0.03)


def _slope(values: Array) -> Array:
    return np.asarray(np.gradient(values, _GRID_S, axis=-1))


def _states(values: Array) -> Array:
    return np.stack([values, _slope(values), _slope(_slope(values))], axis=-1)


def _blurred(values: Array, sigma_s: float) -> Array:
    reach = round(4 * sigma_s / _GRID_S)
    weights = np.hanning(2 * reach + 1) ** 3
    return np.convolve(np.pad(values, reach, "edge"), weights / weights.sum(), "valid")
