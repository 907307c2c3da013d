"""Where a segment starts to turn about the vertical, where it turns back, and where it comes to rest."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART, TIME
from gaitlive.online.kernel import Array, Record, Records, dot, kernel, load, store, towards, unit

BEGAN, TURNED_BACK, RESTED, BROKE_OFF, JOINED, LEFT = range(1, 7)
"""JOINED and LEFT are for a recording that starts, or ends, while the segment is turning."""

_MOVING_RAD_S = math.radians(5.0)
_SWING_RAD = math.radians(3.0)  # the least that counts as a turn to one side
_REST_S = 0.6
_RATE_S, _GRAVITY_S, _BIAS_S = 0.05, 1.0, 3.0  # time constants

_STATE = np.dtype(
    [
        ("gravity", "f8", 3),
        *((name, "f8") for name in ("last_rate", "rate", "bias", "angle", "extreme", "extreme_s", "moved_s")),
        *((name, "i8") for name in ("heard", "moving", "direction")),
    ],
    align=True,
)


class MovementEvent(NamedTuple):
    """What happened at ``time_s``, as the frame at ``row`` revealed."""

    row: int
    kind: int
    time_s: float
    angle_rad: float
    """From the start of the movement, positive to the left."""


@kernel
def _next_change(states: Records, frames: Array, first: int) -> tuple[int, int, float, float]:
    """The first change from that frame on. Its kind is 0 if there is none."""
    state: Record = states[0]
    for n in range(first, len(frames)):
        frame = frames[n]
        now_s, acc = frame[TIME], load(frame, ACC)
        share = 1.0 if frame[RESTART] else FRAME_S / _GRAVITY_S
        gravity = towards(load(state.gravity, 0), acc, share)
        store(state.gravity, gravity, 0)
        rate = state.last_rate = dot(load(frame, GYR), unit(gravity)) - state.bias
        if frame[RESTART]:
            state.moving, state.rate, state.moved_s = abs(rate) > _MOVING_RAD_S, rate, now_s
            state.direction, state.angle, state.extreme = 0, 0.0, 0.0
            joined, state.heard = state.moving and not state.heard, 1
            return n, JOINED if joined else BROKE_OFF, now_s, 0.0
        state.rate += (rate - state.rate) * FRAME_S / _RATE_S
        if abs(state.rate) > _MOVING_RAD_S:
            state.moved_s = now_s - _RATE_S
            if not state.moving:
                state.moving, state.direction, state.angle, state.extreme = 1, 0, 0.0, 0.0
                return n, BEGAN, state.moved_s, 0.0
        if not state.moving:
            state.bias += rate * FRAME_S / _BIAS_S
            continue
        state.angle += rate * FRAME_S
        if now_s - state.moved_s > _REST_S:
            state.moving = 0
            return n, RESTED, state.moved_s, state.angle
        beyond = state.angle - state.extreme
        if beyond * state.direction > 0:
            state.extreme, state.extreme_s = state.angle, now_s
        elif abs(beyond) > _SWING_RAD:
            back, at_s, angle = state.direction, state.extreme_s, state.extreme
            state.direction, state.extreme, state.extreme_s = 1 if beyond > 0 else -1, state.angle, now_s
            if back:
                return n, TURNED_BACK, at_s, angle
    return len(frames), 0, 0.0, 0.0


class Movement:
    """Follows one sensor's yaw, in any mounting."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def process(self, frames: Array) -> Iterator[MovementEvent]:
        change = MovementEvent(*_next_change(self._state, frames, 0))
        while change.kind:
            yield change
            change = MovementEvent(*_next_change(self._state, frames, change.row + 1))

    def finish(self) -> MovementEvent:
        """How the movement stood at the last frame. A recording may stop with the platform."""
        state = self._state[0]
        kind = LEFT if abs(state["last_rate"]) > _MOVING_RAD_S else RESTED
        return MovementEvent(-1, kind, float(state["moved_s"]), float(state["angle"]))
