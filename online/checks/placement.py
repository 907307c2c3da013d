"""Checking that the signal of a shank, trunk or head sensor fits its site. The foot's detector does its own.

Each rule describes walking as only another part of the body does it, and has to hold for several windows in
a row. The limits lie well beyond what any sound sensor of the public recordings reaches.
"""

import math
from typing import NamedTuple

import numpy as np

from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART
from gaitlive.online.kernel import (
    ZERO,
    Array,
    Record,
    Records,
    across,
    cross,
    dot,
    kernel,
    load,
    norm,
    plus,
    rotated,
    scaled,
    store,
    towards,
    unit,
)
from gaitlive.stream.sites import FEET, SHANKS

_WINDOW_FRAMES, _WINDOWS_IN_A_ROW = 200, 4
_MAX_WINDOWS = 30  # of movement, after which the site stands
_MIN_MOVING_M_S = 0.05
_MAX_FLAT_RAD_S, _MAX_QUIET_M_S2 = math.radians(20), 0.4


class _Window(NamedTuple):
    """Two seconds of movement. Velocities are about their recent mean; rates and velocities are RMS."""

    tilt_deg_s: float
    level_m_s: float
    vertical_m_s: float
    yaw_deg_s: float
    """To and fro, without any turn."""
    flat_share: float
    """Of the time in which the sensor hardly tilts."""
    quiet_share: float
    """Of the time in which it hardly accelerates."""
    leaning: float
    """The correlation of velocity with tilt rate: 1 for a part that pivots below, -1 for one that hangs."""


_STATE = np.dtype(
    [
        ("frames", "i8"),
        *((name, "f8", 3) for name in ("gravity", "smooth_gravity", "posture", "velocity", "mean_velocity")),
        ("smooth_acc", "f8", 3),
        ("sums", "f8", 8),
    ],
    align=True,
)


@kernel
def _add(states: Records, frames: Array) -> None:
    state: Record = states[0]
    for frame in frames:
        acc, gyr = load(frame, ACC), load(frame, GYR)
        if frame[RESTART]:
            state.frames = 0
            store(state.velocity, ZERO)
            store(state.mean_velocity, ZERO)
        state.frames += 1
        turn, share = scaled(gyr, -FRAME_S), max(1 / state.frames, 0.01)
        gravity = towards(rotated(load(state.gravity), turn), acc, share)
        smooth_gravity = towards(rotated(load(state.smooth_gravity), turn), gravity, share)
        posture = towards(load(state.posture), acc, max(1 / state.frames, 0.005))
        velocity = plus(scaled(rotated(load(state.velocity), turn), 0.98), plus(acc, gravity, -1.0), FRAME_S)
        mean_velocity = towards(rotated(load(state.mean_velocity), turn), velocity, 0.02)
        smooth_acc = towards(load(state.smooth_acc), acc, 0.1)
        store(state.gravity, gravity)
        store(state.smooth_gravity, smooth_gravity)
        store(state.posture, posture)
        store(state.velocity, velocity)
        store(state.mean_velocity, mean_velocity)
        store(state.smooth_acc, smooth_acc)

        axis, up, velocity = unit(posture), unit(smooth_gravity), plus(velocity, mean_velocity, -1.0)
        tilt_rate, level, sums = across(gyr, axis), across(velocity, up), state.sums
        sums[0] += dot(tilt_rate, tilt_rate)
        sums[1] += dot(level, level)
        sums[2] += dot(velocity, up) ** 2
        sums[3] += dot(gyr, axis) ** 2
        sums[4] += dot(gyr, axis)
        sums[5] += norm(tilt_rate) < _MAX_FLAT_RAD_S
        sums[6] += norm(plus(acc, smooth_acc, -1.0)) < _MAX_QUIET_M_S2
        sums[7] += dot(cross(tilt_rate, axis), velocity)


def _window(sums: Array) -> _Window:
    tilt, level, vertical, yaw, turn, flat, quiet, leaning = (sums / _WINDOW_FRAMES).tolist()
    tilt, level, vertical, yaw = map(math.sqrt, (tilt, level, vertical, max(yaw - turn**2, 0.0)))
    leaning /= tilt * level + 1e-9
    return _Window(math.degrees(tilt), level, vertical, math.degrees(yaw), flat, quiet, leaning)


def _swings(seen: _Window, min_level_m_s: float) -> bool:
    """Only a leg keeps swinging to and fro. A trunk that bows pivots below, and one that rises goes up."""
    is_level = seen.level_m_s > max(min_level_m_s, seen.vertical_m_s / 0.7)
    return is_level and seen.tilt_deg_s > 40 and seen.leaning < 0.4


def _is_carried(seen: _Window) -> bool:
    """A walker's trunk bobs and twists about as much as it sways, and neither swings nor pauses."""
    bobs = seen.vertical_m_s > 0.035 and 0.5 < seen.level_m_s / seen.vertical_m_s < 2.5
    sways = _MIN_MOVING_M_S < seen.level_m_s < 0.26 and seen.tilt_deg_s < min(60, seen.yaw_deg_s / 0.45)
    return bobs and sways and seen.quiet_share < 0.2


def _lies_flat(seen: _Window) -> bool:
    """In a brisk walk the shank rolls on through stance, and only the foot stops."""
    return seen.tilt_deg_s > 150 and seen.flat_share > 0.15


class PlacementCheck:
    """Names the part of the body that a sensor is really on, if its first minute of movement shows that."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._state = np.zeros(1, _STATE)
        self._frames = self._in_a_row = 0
        self._windows_left = 0 if site in FEET else _MAX_WINDOWS
        self._suspected = ""

    def judge(self, second: Array) -> str:
        """Take the next second's frames. Return "a leg", "a foot", "the trunk", or else ""."""
        if not self._windows_left:
            return ""
        _add(self._state, second)
        self._frames += len(second)
        if self._frames % _WINDOW_FRAMES:
            return ""
        seen, self._state["sums"] = _window(self._state["sums"][0]), 0.0
        self._windows_left -= seen.level_m_s > _MIN_MOVING_M_S
        part = self._other_part(seen)
        self._in_a_row, self._suspected = 1 + self._in_a_row * (part == self._suspected), part
        return part if self._in_a_row >= _WINDOWS_IN_A_ROW else ""

    def _other_part(self, seen: _Window) -> str:
        if self._site in SHANKS:
            return "the trunk" if _is_carried(seen) else "a foot" if _lies_flat(seen) else ""
        return "a leg" if _swings(seen, 0.3 if self._site == "lower_back" else 0.4) else ""
