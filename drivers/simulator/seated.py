"""Legs that move without walking: on a bicycle, or on a chair.

A movement gives, for each phase of its cycle, a *leg*: the ankle's place ahead of and above where it stands,
and the pitch of the foot and of the shank. All four are zero in standing.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.motion import HEEL_M, TOE_M
from gaitlive.drivers.simulator.settings import require
from gaitlive.drivers.simulator.shanks import ANKLE_M, SHIN_M
from gaitlive.drivers.simulator.spline import Array, eased
from gaitlive.drivers.simulator.trunk import STANDING_PITCH_RAD
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import FEET, SHANKS

Movement = Literal[
    "cycling", "still", "knee_extension", "dangling", "heel_tap", "toe_tap", "slide", "rocking", "knee_lift"
]

SITTING_DOWN_S = 2.5
"""How long it takes to get seated, and again to stand up."""

_SHANK_M, _THIGH_M, _CRANK_M = 0.42, 0.44, 0.17
_CRANK_AXLE_M, _HIP_M = 0.1 + 0.27j, -0.08 + 0.92j  # Complex numbers are forward + 1j * up.
_SPEEDING_UP_S = 1.5


def _planar(point_m: Array) -> complex:
    return complex(point_m[0], point_m[2])


def _leg(ankle_m: np.ndarray, foot_rad: Array | float, shank_rad: Array | float) -> Array:
    return np.array(np.broadcast_arrays(ankle_m.real, ankle_m.imag, foot_rad, shank_rad))


def _wave(phase: Array) -> Array:
    """From 0 to 1 and back."""
    return np.asarray((1 - np.cos(phase)) / 2)


def _cycling(phase: Array) -> Array:
    """The ankle circles with the pedal, and the knee lies where the thigh and the shank meet."""
    ankle_m = _CRANK_AXLE_M + 1j * _CRANK_M * np.exp(-1j * phase)
    reach_m = np.abs(_HIP_M - ankle_m)
    bend = np.arccos((reach_m**2 + _SHANK_M**2 - _THIGH_M**2) / (2 * reach_m * _SHANK_M))
    return _leg(ankle_m, np.radians(18 * np.sin(phase) - 20), np.angle((_HIP_M - ankle_m) / 1j) - bend)


def _hanging(shank_rad: Array) -> Array:
    """The shank turns about the knee, and takes the foot along."""
    return _leg(1j * _SHANK_M * (1 - np.exp(1j * shank_rad)), 0.8 * shank_rad, shank_rad)


def _tapping(foot_rad: Array, pivot_m: Array) -> Array:
    """The foot turns about a point of its sole, under a knee that only rises and falls."""
    ankle_m = _planar(ANKLE_M - pivot_m) * (np.exp(1j * foot_rad) - 1)
    return _leg(ankle_m, foot_rad, np.arcsin(ankle_m.real / _SHANK_M))


def _sliding(phase: Array) -> Array:
    ahead_m = 0.15 * np.sin(phase)
    return _leg(ahead_m, 0.0, np.arcsin(ahead_m / _SHANK_M))


_MOVEMENTS: dict[str, Callable[[Array], Array]] = {
    "cycling": _cycling,
    "still": lambda phase: _leg(0 * phase, 0.0, 0.0),
    "knee_extension": lambda phase: _hanging(np.radians(60) * _wave(phase)),
    "dangling": lambda phase: _hanging(np.radians(25) * np.sin(phase)),
    "heel_tap": lambda phase: _tapping(np.radians(-25) * _wave(phase), TOE_M),
    "toe_tap": lambda phase: _tapping(np.radians(20) * _wave(phase), HEEL_M),
    "slide": _sliding,
    "rocking": lambda phase: _leg(0 * phase, 0.0, np.radians(-22) * _wave(phase)),
    "knee_lift": lambda phase: _leg(
        0.12j * _wave(phase), np.radians(-10) * _wave(phase), np.radians(5) * _wave(phase)
    ),
}


class Seated(Struct, frozen=True):
    """The person sits down, moves the legs in turn for ``duration_s``, and stands up again."""

    movement: Movement
    duration_s: float
    cycles_min: float = 50.0
    """How often each leg repeats the movement."""

    def __post_init__(self) -> None:
        if self.movement not in _MOVEMENTS:
            remedy = f"Use one of {', '.join(_MOVEMENTS)}."
            raise InputError("simulator", f"there is no movement {self.movement!r}", remedy)
        require("duration_s", self.duration_s, 2 * _SPEEDING_UP_S, 3600)
        require("cycles_min", self.cycles_min, 10, 150)

    def pose(self, site: str, time_s: Array) -> Array:
        """A sensor's pose as a `Segment` takes it, by the time since the person began to sit down."""
        moving_s, none = time_s - SITTING_DOWN_S, 0 * time_s
        inside_s = np.minimum(moving_s, self.duration_s - moving_s)
        seated = eased(1 + inside_s / (SITTING_DOWN_S - 0.5))
        if site not in FEET | SHANKS:
            drop_m = 0.0 if self.movement == "cycling" else 0.42
            lean_rad = STANDING_PITCH_RAD - 2 * seated * (1 - seated)
            return np.array([-0.3 * seated, none, -drop_m * seated, none, lean_rad, none])

        lag = np.pi * ((FEET | SHANKS)[site] == "right")
        if self.movement == "cycling":  # The feet go onto the pedals, which then speed up.
            turning_s = _ramp_s(moving_s) - _ramp_s(moving_s - self.duration_s + _SPEEDING_UP_S)
            size = seated
        else:
            turning_s, size = moving_s, eased(inside_s / _SPEEDING_UP_S)
        ahead_m, up_m, foot_rad, shank_rad = size * _MOVEMENTS[self.movement](
            2 * np.pi * self.cycles_min / 60 * turning_s + lag
        )
        arm_m, pitch_rad = (-ANKLE_M, foot_rad) if site in FEET else (SHIN_M, shank_rad)
        place_m = ahead_m + 1j * up_m + _planar(arm_m) * np.exp(1j * pitch_rad)
        return np.array([place_m.real, none, place_m.imag, none, pitch_rad, none])


def _ramp_s(time_s: Array) -> Array:
    """The integral of a rate that is `eased` from 0 to 1."""
    x = (time_s / _SPEEDING_UP_S).clip(0, 1)
    return np.asarray(_SPEEDING_UP_S * x**4 * (2.5 - 3 * x + x**2) + np.maximum(time_s - _SPEEDING_UP_S, 0))
