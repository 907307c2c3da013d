"""What a shank can tell of a stride: its times, its turn, and whether it was level walking."""

import math
from typing import NamedTuple

import numpy as np

from gaitlive.online import frames
from gaitlive.online.frames import ACC, FRAME_S, GYR, GYR_CLIPPED, LOST, TIME
from gaitlive.online.kernel import (
    ZERO,
    Array,
    across,
    cross,
    dot,
    kernel,
    load,
    norm,
    plus,
    rotated,
    scaled,
    unit,
)
from gaitlive.online.shank.motion import LEVER_M
from gaitlive.online.stride_rules import FIRST_SWING, GYROSCOPE_CLIPPED, TURNING_DEG
from gaitlive.stream.messages import Stride
from gaitlive.stream.messages.stride import StrideActivity
from gaitlive.stream.sites import SHANKS

INTENSITY, YAW_RATE, WIDTH = range(frames.WIDTH, frames.WIDTH + 3)
"""The columns of the motion that follow those of a frame, in the rows that a `StrideBuilder` takes."""

_LOADING_S = 0.1  # after a contact, before the ankle stands
_FIRST_STANCE_S = 1.5  # how much of the standing before a first swing is looked at
# Two stairs rise by 0.3 m or more, at a slope of a half. Level strides of people after stroke read within
# 0.12 m, and long ones err most.
_MIN_RISE_M, _MIN_SLOPE = 0.16, 0.22
# A runner's stance is short, and the shank is never quiet in it. Its toe-off is found late, or the swing's
# share would be over a half.
_MAX_RUNNING_STRIDE_S, _MIN_RUNNING_SWING_SHARE, _MIN_RUNNING_INTENSITY = 0.9, 0.41, 2.8
_ONGOING_SHARE = 0.6  # of a sign, which will do once a flight of stairs or a run has begun


class SwingTimes(NamedTuple):
    """A swing, and the contact before it unless it is the first of a walk."""

    start_s: float | None
    toe_off_s: float
    contact_s: float


@kernel
def _displacement(rows: Array) -> tuple[float, float]:
    """Return how far the ankle rises and travels between two rows in which it stands, in m.

    Gravity is the mean specific force that the change of velocity leaves over, so the accelerometer's gain
    and offset hardly matter.
    """
    shaft = unit(load(rows[0], ACC))
    first = scaled(cross(load(rows[0], GYR), shaft), LEVER_M)
    first_shaft, gained, moved = shaft, ZERO, ZERO
    for k in range(1, len(rows)):  # Everything is carried along in the sensor's axes.
        turn = scaled(plus(load(rows[k - 1], GYR), load(rows[k], GYR), 1.0), -FRAME_S / 2)
        first, first_shaft = rotated(first, turn), rotated(first_shaft, turn)
        before = plus(gained, load(rows[k - 1], ACC), FRAME_S / 2)
        moved = rotated(plus(moved, before, FRAME_S), turn)
        gained = plus(rotated(before, turn), load(rows[k], ACC), FRAME_S / 2)
    span_s, last = (len(rows) - 1) * FRAME_S, scaled(cross(load(rows[-1], GYR), shaft), LEVER_M)
    fallen = plus(plus(gained, first, 1.0), last, -1.0)
    moved = plus(plus(moved, first, span_s), fallen, -span_s / 2)
    moved = plus(moved, plus(shaft, first_shaft, -1.0), -LEVER_M)
    return dot(moved, unit(fallen)), norm(across(moved, unit(fallen)))


def _between(rows: Array, from_s: float, to_s: float) -> Array:
    first, last = rows[:, TIME].searchsorted((from_s, to_s)).tolist()
    return rows[first:last]


class StrideBuilder:
    """Measures one shank's strides, in order."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._flight = 0.0  # the sign of the last stride's rise, if that was on stairs
        self._ran = False

    @staticmethod
    def warm_up() -> None:
        _displacement(np.ones((2, WIDTH)))

    def build(self, step: SwingTimes, rows: Array, known_at_s: float) -> Stride:
        """Return the stride. ``rows`` hold it, and as much as is known of the stance after it."""
        start_s, toe_off_s, contact_s = step
        swing_s, first = contact_s - toe_off_s, start_s is None
        span_s = swing_s if start_s is None else contact_s - start_s
        own = _between(rows, contact_s - span_s, contact_s)
        clipped = own[:, GYR_CLIPPED]
        turn_deg = None if clipped.any() else math.degrees(math.fsum(own[:, YAW_RATE].tolist()) * FRAME_S)
        reasons = [GYROSCOPE_CLIPPED] * (turn_deg is None) + [FIRST_SWING] * first
        return Stride(
            self._site,
            SHANKS[self._site],
            known_at_s,
            toe_off_s,
            contact_s,
            start_s=start_s,
            stride_time_s=None if first else span_s,
            stance_time_s=None if first else span_s - swing_s,
            swing_time_s=swing_s,
            stance_share=None if first else 1 - swing_s / span_s,
            swing_share=None if first else swing_s / span_s,
            turn_deg=turn_deg,
            turning=None if turn_deg is None else abs(turn_deg) > TURNING_DEG,
            quality=round(float(((1 - own[:, LOST]) * (1 - clipped)).mean()), 3),
            reason="; ".join(reasons),
            activity=self._activity(step, rows),
        )

    def _activity(self, step: SwingTimes, rows: Array) -> StrideActivity:
        """Walking, unless the signs of something else are clear."""
        start_s, toe_off_s, contact_s = step
        flight, self._flight = self._flight * (start_s is not None), 0.0
        ran, self._ran = self._ran, False
        before = _between(
            rows, toe_off_s - _FIRST_STANCE_S if start_s is None else start_s + _LOADING_S, toe_off_s
        )
        after = _between(rows, contact_s + _LOADING_S, math.inf)
        if not len(before) or not len(after):
            return "walking"
        if start_s is not None and before[:, INTENSITY].min() > _MIN_RUNNING_INTENSITY * (
            _ONGOING_SHARE if ran else 1
        ):
            stride_s = contact_s - start_s
            if (
                stride_s < _MAX_RUNNING_STRIDE_S
                and contact_s - toe_off_s > _MIN_RUNNING_SWING_SHARE * stride_s
            ):
                self._ran = True
                return "running"
        from_s, to_s = (stance[stance[:, INTENSITY].argmin(), TIME] for stance in (before, after))
        moving = _between(rows, from_s, to_s + FRAME_S / 2)
        if moving[:, GYR_CLIPPED].any() or moving[:, LOST].mean() > 0.1:
            return "walking"
        rise_m, length_m = _displacement(moving)
        share = _ONGOING_SHARE if flight * rise_m > 0 else 1.0
        if abs(rise_m) < share * max(_MIN_RISE_M, _MIN_SLOPE * length_m):
            return "walking"
        self._flight = float(np.sign(rise_m))
        return "stairs"
