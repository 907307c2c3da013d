"""Telling a step from other movements of a foot, early enough to withhold its stimulation.

A foot that bears weight rolls over its leading edge as it leaves the ground. That of a seated person swings
from the knee, and so tilts the other way, or slides flat. One on a pedal goes down. And a foot that
hangs in the air neither lies still nor takes a jolt.
"""

import math
from collections import deque

from gaitlive.online.foot.motion import GRAVITY, JERK, LEAN, RISE_SPEED, SPEED, SPIN, VELOCITY
from gaitlive.online.frames import ACC, FRAME_S, GYR
from gaitlive.online.kernel import ZERO, Array, Vector, dot, kernel, load, norm, plus, rotated, scaled, unit

_MIN_LEAN = math.radians(1.5)
_MIN_SHAKEN_LEAN = math.radians(3.5)  # of a foot that never lay still, whose tilt is less certain
_STILL_RAD_S, _STILL_M_S2, _STILL_FRAMES = 0.2, 0.8, 40
_MIN_JOLT_M_S2, _MIN_JOLT_RAD_S = 0.35, 0.7  # a second difference, while turning: a vehicle only shakes
_BACKSWING_M_S = 0.1
_MAX_SINKING_M_S = 0.3
_MIN_PROGRESS_M, _MIN_STRAIGHTNESS, _MAX_SLOPE = 0.1, 0.6, 0.35
_MAX_PEDAL_STROKE_M = 0.4


@kernel
def _displacement(motion: Array) -> tuple[Vector, float, float]:
    """The horizontal displacement in the sensor's axes, the length of its path, and the rise."""
    net, path_m, rise_m = ZERO, 0.0, 0.0
    for row in motion:
        net = plus(net, load(row, VELOCITY), FRAME_S)
        path_m, rise_m = path_m + row[SPEED] * FRAME_S, rise_m + row[RISE_SPEED] * FRAME_S
    return net, path_m, rise_m


@kernel
def _swings_back(frames: Array, gravity: Vector, onward: Vector) -> bool:
    """Whether a foot that starts at rest ever moves against ``onward``.

    This integrates the frames afresh, because zero-velocity updates hide a gentle start.
    """
    velocity = ZERO
    for frame in frames:
        back = scaled(load(frame, GYR), -FRAME_S)
        gravity = rotated(gravity, back)
        velocity = plus(rotated(velocity, back), plus(load(frame, ACC), gravity, -1.0), FRAME_S)
        if dot(velocity, onward) < -_BACKSWING_M_S:
            return True
    return False


@kernel
def _ground_signs(frames: Array, stance: Array) -> tuple[bool, bool]:
    """Whether the foot set off from lying still, and whether it took a jolt."""
    still, rested_at, was_jolted = 0, -1, False
    for k in range(2, len(stance)):
        still = still + 1 if stance[k, SPIN] < _STILL_RAD_S and stance[k, JERK] < _STILL_M_S2 else 0
        if still >= _STILL_FRAMES:
            rested_at = k - _STILL_FRAMES // 2
        bend = plus(plus(load(frames[k], ACC), load(frames[k - 1], ACC), -2.0), load(frames[k - 2], ACC), 1.0)
        was_jolted |= norm(bend) > _MIN_JOLT_M_S2 and stance[k, SPIN] > _MIN_JOLT_RAD_S
    if rested_at < 0 or was_jolted:
        return rested_at >= 0, was_jolted
    onward = unit(load(stance[-1], VELOCITY))
    return not _swings_back(frames[rested_at:], load(stance[rested_at], GRAVITY), onward), False


class StepCheck:
    """Judges each movement of one foot at its toe-off, by how it begins and by the movement before it."""

    def __init__(self) -> None:
        self._progress: Vector | None = None  # the last movement's displacement, if it led somewhere
        self._is_step = self._goes_on = False
        self._rolled_over = deque([False], maxlen=2)

    def begin(self, frames: Array, stance: Array, is_walking: bool) -> bool:
        """Return whether a movement is a step, from the recent frames and the motion of its stance.

        One that does not roll over is a step if one of the last two did, in an unbroken walk, or if it goes
        on in the last movement's direction. So a foot whose heel never rises loses only its first step.
        """
        now, (lay_still, was_jolted) = stance[-1], _ground_signs(frames[-len(stance) :], stance)
        progress, self._progress = self._progress, None
        self._goes_on = progress is not None and float(now[VELOCITY : VELOCITY + 3] @ progress) > 0
        if is_walking and was_jolted:
            follows = any(self._rolled_over) or self._goes_on
        else:
            follows = self._goes_on and lay_still and bool(now[LEAN] > -_MIN_LEAN)
        min_lean = _MIN_LEAN if lay_still else _MIN_SHAKEN_LEAN if was_jolted else math.inf
        self._rolled_over.append(bool(now[LEAN] > min_lean and now[RISE_SPEED] > -_MAX_SINKING_M_S))
        self._is_step = self._rolled_over[-1] or follows
        return self._is_step

    def end(self, motion: Array) -> bool:
        """Take the motion from toe-off to foot-flat. Return whether no pedal could have made it."""
        net, path_m, rise_m = _displacement(motion)
        length_m = math.hypot(*net)
        if length_m > max(_MIN_PROGRESS_M, _MIN_STRAIGHTNESS * path_m):
            self._progress = net
        is_level = self._progress is not None and abs(rise_m) < _MAX_SLOPE * length_m
        return self._is_step and is_level and (self._goes_on or length_m > _MAX_PEDAL_STROKE_M)

    def rest(self) -> None:
        """Take the end of a walk, whose direction then excuses no movement."""
        if self._rolled_over[-1]:
            self.forget()

    def forget(self) -> None:
        """Take the next movement as the first."""
        self._progress = None
