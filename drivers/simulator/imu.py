"""What a sensor reports of the motion of the part that it is strapped to."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitlive.drivers.simulator.motion import SimulatedAttitude
from gaitlive.drivers.simulator.settings import Sensor
from gaitlive.drivers.simulator.spline import Array


class RigidBody(Protocol):
    def imu(self, time_s: Array) -> Array:
        """The exact acceleration and angular rate, in the part's own axes."""


class Imu:
    """One sensor, whose mounting and errors follow from the seed, its ``number`` and the order of calls."""

    def __init__(self, sensor: Sensor, rate_hz: float, seed: int, number: int = 0) -> None:
        self._sensor, self._rate_hz = sensor, rate_hz
        self._rng = rng = np.random.default_rng([seed, 1 + number])
        chosen = [rng.uniform(-np.pi, np.pi), np.arcsin(rng.uniform(-1, 1)), rng.uniform(-np.pi, np.pi)]
        angles = np.array(chosen) if sensor.mounting_deg is None else np.radians(sensor.mounting_deg)
        self._mounting = SimulatedAttitude(np.outer(angles, [1, 0, 0])).axes
        direction = rng.standard_normal((2, 3, 1))
        length = np.reshape([sensor.acc_bias_m_s2, sensor.gyr_bias_deg_s], (2, 1, 1))
        self._bias = direction * (length / np.linalg.norm(direction, axis=1, keepdims=True))
        self._noise = np.reshape([sensor.acc_noise_m_s2, sensor.gyr_noise_deg_s], (2, 1, 1))

    def times_s(self, index: NDArray[np.int_]) -> Array:
        """When the samples with these numbers are taken."""
        return np.abs(index + self._sensor.jitter * self._rng.uniform(-1, 1, len(index))) / self._rate_hz

    def read(self, motion: RigidBody, time_s: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The samples at those times, and which of them arrive."""
        values = self._mounting @ motion.imu(time_s) + self._bias
        values += self._noise * self._rng.standard_normal(values.shape)
        packets = np.arange(len(time_s)) // self._sensor.packet_samples
        arrives = self._rng.random(len(time_s))[packets] >= self._sensor.loss
        return np.column_stack([time_s, values.reshape(6, -1).T]), arrives
