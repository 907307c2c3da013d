"""Recognising a leg that turns a pedal.

A crank makes a shank's motion harmonic: over one turn, its pitch rate and its acceleration are each close to
one sine wave, and it is highest when it swings forward fastest. A step is not, as its stance is flat and
ends abruptly. A leg that swings from a chair is harmonic too, but goes to and fro on one path.

The test needs no tracking, since a pedalling ankle never stands still for the tracker to rest on.
"""

import cmath
import math

import numpy as np

from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART
from gaitlive.online.kernel import (
    Array,
    Record,
    across,
    cross,
    dot,
    kernel,
    load,
    plus,
    scaled,
    store,
    towards,
    unit,
)

MIN_RATE_SHARE, MIN_ACC_SHARE = 0.9, 0.68
"""Of the variance over a turn, in its fundamental."""
MIN_RISE_M = 0.035
"""The amplitude of the height that goes with the pitch rate. A crank is 0.08 to 0.17 m long."""

_MIN_TURN_FRAMES, _MAX_TURN_FRAMES = 40, 400  # 150 to 15 rpm
_MIN_RATE_RAD_S = 0.15  # to count as having changed direction
_MAX_CHANGE = 0.25  # in the time of a turn, from one half turn to the next
_BLOCK_FRAMES = 2
_KEPT = _MAX_TURN_FRAMES // _BLOCK_FRAMES + 1

STATE = np.dtype(
    [
        *((name, "i8") for name in ("frames", "direction", "turn_frames", "turns")),
        ("reversals", "i8", 2),
        *((name, "f8", 3) for name in ("acc", "gyr", "up", "axis")),
        ("kept", "f8", (_KEPT, 3)),  # pitch rate, and acceleration across and along the shank
    ],
    align=True,
)


@kernel
def _is_harmonic(state: Record, frames: int) -> bool:
    """Whether the last ``frames`` were one turn of a crank."""
    count, step_s = frames // _BLOCK_FRAMES, _BLOCK_FRAMES * FRAME_S
    first = state.frames // _BLOCK_FRAMES - count + 1
    pitch = rate_sum = rate_power = acc_power = 0.0
    rate_wave = gravity = forward_wave = backward_wave = 0j
    for k in range(count):
        rate_sum += state.kept[(first + k) % _KEPT, 0]
    for k in range(count):
        rate, ahead, along = load(state.kept[(first + k) % _KEPT])
        rate -= rate_sum / count
        acc = complex(ahead, along) * cmath.exp(1j * (pitch + rate * step_s / 2))  # in axes that do not turn
        pitch += rate * step_s
        wave = cmath.exp(-2j * math.pi * k / count) / count
        rate_wave, rate_power = rate_wave + rate * wave, rate_power + rate**2 / count
        gravity, acc_power = gravity + acc / count, acc_power + abs(acc) ** 2 / count
        forward_wave, backward_wave = forward_wave + acc * wave, backward_wave + acc * wave.conjugate()
    down = abs(gravity) / (gravity + 1e-9)
    lift_wave = forward_wave * down + (backward_wave * down).conjugate()
    rise_m = (
        abs((lift_wave * rate_wave.conjugate()).real)
        / abs(rate_wave + 1e-9)
        * (count * step_s / math.tau) ** 2
    )
    return bool(
        2 * abs(rate_wave) ** 2 > MIN_RATE_SHARE * rate_power
        and abs(forward_wave) ** 2 + abs(backward_wave) ** 2 > MIN_ACC_SHARE * (acc_power - abs(gravity) ** 2)
        and rise_m > MIN_RISE_M
    )


@kernel
def advance(state: Record, frame: Array) -> int:
    """Take one frame. Return how many overlapping turns in a row, half a turn apart, have just been seen."""
    acc, gyr = load(frame, ACC), load(frame, GYR)
    if frame[RESTART]:
        state.reversals[:], state.turns = state.frames - _MAX_TURN_FRAMES, 0
        store(state.acc, acc)
        store(state.up, acc)
    state.frames += 1
    store(state.acc, towards(load(state.acc), acc, 0.3))
    store(state.gyr, towards(load(state.gyr), gyr, 0.3))
    store(state.up, towards(load(state.up), acc, 0.004))
    up = unit(load(state.up))
    spin, axis = across(load(state.gyr), up), load(state.axis)
    # Oja's rule, whose axis keeps its sign.
    axis = plus(scaled(axis, 0.99), spin, dot(spin, unit(axis)) if dot(axis, axis) > 1e-12 else 1.0)
    store(state.axis, axis)
    axis = unit(across(axis, up))
    rate = dot(spin, axis)
    acc = load(state.acc)
    store(state.kept[state.frames // _BLOCK_FRAMES % _KEPT], (rate, dot(acc, cross(up, axis)), dot(acc, up)))

    if abs(rate) > _MIN_RATE_RAD_S and rate * state.direction <= 0:
        frames = state.frames - state.reversals[0]
        harmonic = _MIN_TURN_FRAMES <= frames < _MAX_TURN_FRAMES and _is_harmonic(state, frames)
        steady = abs(frames - state.turn_frames) < _MAX_CHANGE * frames
        state.turns = (state.turns * steady + 1) * harmonic
        state.direction, state.turn_frames = 1 if rate > 0 else -1, frames
        state.reversals[0], state.reversals[1] = state.reversals[1], state.frames
    elif state.frames - state.reversals[1] > state.turn_frames:
        state.turns = 0
    turns: int = state.turns
    return turns
