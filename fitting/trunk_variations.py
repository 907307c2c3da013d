"""Variations on real lower-back recordings, so that ninety people's steps stand for many more.

A clip is varied in pace, rhythm, force and posture, and in the sensor's place, band, rate, gain and bias.
The network's structure makes it blind to the sensor's attitude, so that needs no variation.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import iirpeak, lfilter
from scipy.spatial.transform import Rotation

from fitting import trunk_movements as movements
from fitting.trunk_movements import CLIP_FRAMES, TIME_S, Movement, log_uniform, noise
from fitting.trunk_walks import Walk
from gaitlive.online.frames import ACC, FRAME_S, GYR, RESTART, WIDTH
from gaitlive.online.kernel import GRAVITY_M_S2, Array

STEP_RANGE_S = (0.3, 3.0)


class Clip(NamedTuple):
    """Frames, the contacts on their clock, and which frames are labelled."""

    frames: Array
    contacts_s: Array
    is_left: Array
    labelled: Array


class _Playback(NamedTuple):
    """How a recording is played: from when, and for each frame how fast, how forcefully and facing where."""

    start_s: float
    speed: Array
    force: Array = np.ones(CLIP_FRAMES)
    heading: Array = np.zeros(CLIP_FRAMES)

    @property
    def source_s(self) -> Array:
        return self.start_s + np.cumsum(self.speed) * FRAME_S

    def clip_times_s(self, times_s: Array) -> Array:
        """When in the clip these moments of the recording come. Those outside it come 10 s outside."""
        source_s = np.r_[self.start_s - 10, self.source_s, self.source_s[-1] + 10]
        return np.interp(times_s, source_s, np.r_[-10, TIME_S, TIME_S[-1] + 10])


def _with_halt(playback: _Playback, walk: Walk, rng: Generator) -> _Playback:
    """The walk tails off, stops just after a contact, and sets off again."""
    stops_s = playback.clip_times_s(walk.contacts_s)
    stops_s = stops_s[(stops_s > 0) & (stops_s < TIME_S[-1])]
    if not len(stops_s):
        return playback
    stop_s, step_s = rng.choice(stops_s) + rng.uniform(0.15, 0.3), TIME_S[-1] / (len(stops_s) + 0.5)
    go_s = stop_s + rng.uniform(0.5, 7)
    edges_s = stop_s - step_s * rng.uniform(1, 3), stop_s - 0.4, go_s, go_s + step_s * rng.uniform(0.5, 2)
    softer = np.interp(TIME_S, np.sort(edges_s), [1, rng.uniform(0.12, 0.7), rng.uniform(0.2, 0.8), 1])
    moving = gaussian_filter1d(1.0 * ((stop_s > TIME_S) | (go_s < TIME_S)), 8)
    return playback._replace(speed=playback.speed * moving, force=playback.force * softer)


def _slowed(playback: _Playback, walk: Walk, rng: Generator) -> _Playback:
    """The slowest pace. Part of the delay is spread over each step, and the rest is a wait on both feet."""
    step_s = float(np.median(np.diff(walk.contacts_s)))
    factor = max(rng.uniform(1.4, 1.05 * STEP_RANGE_S[1]) / step_s, 1.0)
    spread = min(factor ** rng.uniform(0.2, 1.2), factor)
    source_s = playback.start_s + TIME_S
    steps = np.interp(source_s, walk.contacts_s, np.arange(len(walk.contacts_s)))
    waiting = np.exp(-0.5 * ((steps % 1 - rng.uniform(0.25, 0.45)) / 0.1) ** 2) / 0.25  # with a mean of 1
    slowness = spread + (factor - spread) * waiting * np.exp(0.25 * noise(rng, 30)[:, 0])
    speed = np.interp(TIME_S, np.cumsum(slowness) * FRAME_S, 1 / slowness)
    return playback._replace(speed=speed, force=playback.force * spread ** rng.uniform(0, 0.8))


def _with_turn(playback: _Playback, rng: Generator) -> _Playback:
    """A sharp turn, with its slow, soft steps."""
    progress = ((TIME_S - rng.uniform(0, TIME_S[-1] - 1)) / rng.uniform(1.5, 4)).clip(0, 1)
    depth = np.sin(np.pi * progress) ** 0.7
    return playback._replace(
        speed=playback.speed * (1 - depth * rng.uniform(-0.1, 0.4)),
        force=playback.force * (1 - depth * rng.uniform(0.3, 0.85)),
        heading=np.sin(np.pi / 2 * progress) ** 2 * rng.uniform(-3.5, 3.5),
    )


def _restyled(gravity: Array, acc: Array, gyr: Array, rng: Generator) -> tuple[Array, Array, Array]:
    """The same steps, as another body might take them."""
    if rng.random() < 0.3:  # other timing between the trunk's rise and fall, its sway and its rotation
        acc[:, :2], gyr = (np.roll(part, rng.integers(-7, 8), axis=0) for part in (acc[:, :2], gyr))
    smooth = rng.random() < 0.1
    if smooth:  # no impacts at all, but only the waves of the step and the stride
        acc, gyr = (1.4 * gaussian_filter1d(part, rng.uniform(6, 11), axis=0) for part in (acc, gyr))
    if rng.random() < (0.5 if smooth else 0.05):  # a trunk that is held stiff
        gravity, gyr = np.tile(gravity.mean(axis=0), (CLIP_FRAMES, 1)), 0 * gyr
    return gravity, acc * np.exp(rng.normal(0.05, 0.2) + rng.normal(0, 0.28, 3)), gyr


def _sensed(acc: Array, gyr: Array, rng: Generator) -> Array:
    """The frames of a cheap sensor, worn somewhere near the recorded one."""
    if rng.random() < 0.5:
        lever_m = rng.normal(0, [0.1, 0.1, 0.07])
        spin_up = gaussian_filter1d(gyr, 1.5, axis=0, order=1) / FRAME_S
        acc = acc + np.cross(spin_up, lever_m) + np.cross(gyr, np.cross(gyr, lever_m))
    if rng.random() < 0.25:  # a loose belt
        peak = iirpeak(rng.uniform(5, 20), rng.uniform(1.5, 4), fs=1 / FRAME_S)
        ringing = lfilter(*peak, acc - acc[0], axis=0)
        acc, gyr = acc + ringing * rng.uniform(0, 2), gyr + ringing @ rng.normal(0, 0.08, (3, 3))
    signals = np.c_[acc, gyr]
    if rng.random() < 0.35:  # a narrow band
        signals = gaussian_filter1d(signals, log_uniform(rng, 0.7, 6), axis=0, mode="nearest")
    signals += rng.standard_normal(signals.shape) * np.repeat([0.06, 0.005], 3) * log_uniform(rng, 0.03, 1)
    if rng.random() < 0.2:  # 50 Hz
        signals[1:-1:2] = 0.5 * (signals[:-2:2] + signals[2::2])
    frames = np.zeros((CLIP_FRAMES, WIDTH))
    frames[:, ACC : ACC + 3] = signals[:, :3] * rng.uniform(0.92, 1.08) + rng.normal(0, 0.2, 3)
    frames[:, GYR : GYR + 3] = signals[:, 3:] + np.radians(rng.normal(0, 4, 3)) * rng.random()
    frames[0, RESTART] = 1.0
    return frames


def _clip(walk: Walk, playback: _Playback, others: list[Movement], rng: Generator) -> Clip:
    """Part of a recording, with other movements laid over it."""
    at = ((playback.source_s - walk.time_s[0]) / FRAME_S).clip(0, len(walk.time_s) - 1.001)
    index, share = at.astype(int), (at % 1)[:, None]
    played = (
        (1 - share) * signal[index] + share * signal[index + 1]
        for signal in (walk.gravity, walk.linear_acc, walk.gyr)
    )
    gravity, acc, gyr = _restyled(*played, rng)
    speed = (playback.speed * (at == at.clip(1, len(walk.time_s) - 2)))[:, None]  # still, past either end
    force = playback.force[:, None]
    acc, gyr = acc * speed ** rng.uniform(0.5, 1.5) * force ** [0.8, 0.8, 1], gyr * speed

    # More or less rotation than the person's own, which the accelerometer has to feel too.
    swing = gyr - gaussian_filter1d(gyr, 100, axis=0, truncate=2)
    swung = lfilter([FRAME_S], [1, -0.99], swing * (np.exp(rng.normal(0, 0.4, 3)) * force**0.5 - 1), axis=0)
    gyr += np.gradient(playback.heading, FRAME_S)[:, None] * gravity / GRAVITY_M_S2
    other = movements.total(*others)
    posture = Rotation.from_rotvec(other.angles + swung).as_matrix()
    turn = np.einsum("nji,njk->nik", posture, np.gradient(posture, FRAME_S, axis=0))
    acc = np.einsum("nji,nj->ni", posture, gravity + acc + other.acc)
    gyr = np.einsum("nji,nj->ni", posture, gyr) + turn[:, [2, 0, 1], [1, 2, 0]]

    is_left = walk.is_left
    if rng.random() < 0.5:  # the mirror image
        acc, gyr, is_left = acc * [1, -1, 1], gyr * [-1, 1, -1], ~is_left
    labelled = (walk.walking | walk.resting)[index] | (speed[:, 0] == 0)
    return Clip(_sensed(acc, gyr, rng), playback.clip_times_s(walk.contacts_s), is_left, labelled)


def walking_clip(walk: Walk, rng: Generator) -> Clip:
    """Part of a walk, at another pace and rhythm, and often with a halt, a sharp turn or a stoop."""
    step_s = float(np.median(np.diff(walk.contacts_s)))
    pace = np.exp(rng.normal(0, 0.15)) if rng.random() < 0.6 else log_uniform(rng, 0.45, 1.7)
    pace = np.clip(pace, step_s / STEP_RANGE_S[1], step_s / STEP_RANGE_S[0])
    speed, force = (np.exp(rng.uniform(0, most) * noise(rng, 40)[:, 0]) for most in (0.15, 0.3))
    length_s = pace * speed.sum() * FRAME_S
    start_s = rng.choice(walk.time_s[walk.walking]) - rng.uniform(0, length_s)
    start_s = max(min(start_s, walk.time_s[-1] - length_s), walk.time_s[0] + 2 * FRAME_S)
    playback, kind = _Playback(start_s, pace * speed, force), rng.random()
    if rng.random() < min(0.15 * step_s**2, 0.3):
        playback, pace = _slowed(playback._replace(start_s=start_s + length_s / 4), walk, rng), 0.4
    if kind < 0.55:
        playback = _with_halt(playback, walk, rng) if kind < 0.25 else _with_turn(playback, rng)
    others = [movements.fidgets(rng, 0.2)] if rng.random() < 0.1 else []
    if rng.random() < 0.4:
        size = rng.uniform(0, min(0.6 * pace / step_s, 1))  # Slow steps would drown in more.
        others += [movements.transfer(rng, size, rough=False) for _ in range(rng.integers(5))]
        others.append(movements.unrest(rng, size / 2))
    return _clip(walk, playback, others, rng)


def resting_clip(walk: Walk, rng: Generator) -> Clip:
    """Part of a recording in which the person does not walk, mostly with other movements laid over it."""
    kind = rng.random()
    if kind < 0.25:
        still = _Playback(rng.choice(walk.time_s[walk.resting]), np.zeros(CLIP_FRAMES))
        return _clip(walk, still, [movements.oscillation(rng), movements.unrest(rng, rng.random() ** 2)], rng)
    speed = np.full(CLIP_FRAMES, log_uniform(rng, 0.6, 1.6))
    start_s = rng.choice(walk.time_s[walk.resting]) - rng.uniform(0, speed.sum() * FRAME_S)
    others = []
    if kind < 0.85:
        others = [movements.transfer(rng, 1, rough=True) for _ in range(rng.integers(6))]
        others += [movements.unrest(rng, 1)]
        others += [movements.fidgets(rng, 1)] if rng.random() < 0.7 else []
        others += [movements.oscillation(rng)] if rng.random() < 0.3 else []
    return _clip(walk, _Playback(start_s, speed), others, rng)
