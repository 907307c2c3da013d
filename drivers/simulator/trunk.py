"""Sensors on the trunk and head."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from gaitlive.drivers.simulator.imu import Imu, RigidBody
from gaitlive.drivers.simulator.motion import SimulatedAttitude, sensed
from gaitlive.drivers.simulator.settings import Sensor
from gaitlive.drivers.simulator.spline import Array, eased

TRUNK_SITES = ("lower_back", "sternum", "head")

STANDING_PITCH_RAD = -0.08
"""Of the lower back."""

_DELTA_S = 5e-4
_PENDULUM_GAIN, _LEG_PER_HEIGHT = 1.25, 0.53  # Zijlstra and Hof 2003
_LOWEST_AT = 0.12  # of a step after the contact
_SETTING_OFF = 0.8  # of a step, for which the trunk moves before the first contact and after the last
_STAIR_LIFT = 0.25  # of a stair's height, by which the trunk departs from an even climb
_MAX_LIFT_M = 0.085  # a runner's bounce
_SOFTEST_M_S = 0.5  # people who walk more slowly land and sway no less than at this speed
_USUAL_STEP_S = 0.7  # slower steps shift the weight further
_HARMONICS = np.arange(1, 7)[:, None]
_UNSTEADY_S = 0.12  # between the knots of the trunk's random movement


class Segment:
    """A rigid part of the body.

    Parameters
    ----------
    pose
        From times to six rows: the sensor's place in m (forward, left and up in the room), and the
        segment's yaw, pitch (leaning back) and roll in radians.
    """

    def __init__(self, pose: Callable[[Array], Array]) -> None:
        self._pose = pose

    def imu(self, time_s: Array) -> Array:
        """As `Motion.imu`, in the segment's axes."""
        before, now, after = (self._pose(time_s + shift_s) for shift_s in (-_DELTA_S, 0, _DELTA_S))
        states = np.stack(
            [now, (after - before) / (2 * _DELTA_S), (after - 2 * now + before) / _DELTA_S**2], axis=-1
        )
        return sensed(states[:3], SimulatedAttitude(states[3:]))


def sampled(body: RigidBody, sensor: Sensor, rate_hz: float, duration_s: float, seed: int) -> Array:
    """The rows that a sensor delivers from anything with an ``imu``, such as a `Segment`."""
    imu = Imu(sensor, rate_hz, seed)
    rows, arrives = imu.read(body, imu.times_s(np.arange(max(math.ceil(duration_s * rate_hz), 1))))
    return rows[arrives]


class WalkingTrunk:
    """The lower back, which vaults over each leg like an inverted pendulum and is braked by each contact.

    Parameters
    ----------
    track
        A row for each step: its contact's time, x, y and heading, its length, and the floor's height.
    """

    def __init__(
        self, track: Array, height_m: float, sway_m: float, unsteadiness_m_s2: float, seed: int
    ) -> None:
        time_s, x_m, y_m, heading, length_m, floor_m = track.T
        self._step_s, self._sway_m = float(np.diff(time_s).mean()), sway_m
        self._last_step = len(track) - 1
        leg_m = _LEG_PER_HEIGHT * height_m
        lift_m = leg_m - np.sqrt(leg_m**2 - (length_m / 2 / _PENDULUM_GAIN) ** 2)
        lift_m = np.minimum(lift_m + _STAIR_LIFT * np.abs(np.diff(floor_m, prepend=0)), _MAX_LIFT_M)
        rests_s = self._step_s * np.arange(1, 4)
        knots_s = np.concatenate([time_s[0] - rests_s[::-1], time_s, time_s[-1] + rests_s])
        # At a contact, the trunk is midway between the feet.
        course = np.pad([x_m, y_m, floor_m, heading], ((0, 0), (0, 3)), "edge")
        course = np.pad(course, ((0, 0), (4, 0)))
        sizes = np.pad([lift_m, length_m / self._step_s], ((0, 0), (3, 3)), "edge")
        values = [*(course[:, 1:] + course[:, :-1]) / 2, *sizes, np.arange(len(knots_s)) - 3]
        self._curves = CubicSpline(knots_s, values, axis=1, bc_type="clamped")
        random_s = np.arange(knots_s[0], knots_s[-1] + _UNSTEADY_S, _UNSTEADY_S)
        noise = np.random.default_rng([seed, 9]).standard_normal((3, len(random_s)))
        self._random = CubicSpline(random_s, noise * unsteadiness_m_s2 * _UNSTEADY_S**2 / 4, axis=1)

    def pose(self, time_s: Array) -> Array:
        """As a `Segment` takes it."""
        time_s = time_s.clip(self._curves.x[0], self._curves.x[-1])
        x_m, y_m, floor_m, heading, lift_m, speed_m_s, steps = self._curves(time_s)
        walking = eased(np.minimum(steps, self._last_step - steps) / _SETTING_OFF + 1)
        lift_m, speed_m_s = walking * lift_m, walking * np.maximum(speed_m_s, _SOFTEST_M_S)
        turn, low = 2 * np.pi * steps, 2 * np.pi * (steps - _LOWEST_AT)
        reach_m = speed_m_s * (self._step_s / (2 * np.pi * _HARMONICS)) ** 2  # for 1 m/s² at 1 m/s
        ahead = (1.8 * reach_m / _HARMONICS**1.3 * np.sin(_HARMONICS * turn)).sum(axis=0)
        jolts = (0.7 * reach_m / _HARMONICS * np.cos(_HARMONICS * low))[1:].sum(axis=0)
        up = -lift_m / 2 * (1 + np.cos(low)) - jolts
        swaying = np.sin(low / 2) + np.sin(3 * low / 2) / 20 + np.sin(5 * low / 2) / 90
        left = self._sway_m * max(self._step_s / _USUAL_STEP_S, 1) * walking * swaying
        ahead, left, up = np.array([ahead, left, up]) + walking * self._random(time_s)
        place = x_m + 1j * y_m + (ahead + 1j * left) * np.exp(1j * heading)
        yaw = heading - 0.05 * speed_m_s * np.cos(turn / 2)
        pitch, roll = (
            STANDING_PITCH_RAD + 0.012 * walking * np.sin(turn),
            0.02 * walking * np.sin(turn / 2 + 0.8),
        )
        return np.array([place.real, place.imag, floor_m + up, yaw, pitch, roll])
