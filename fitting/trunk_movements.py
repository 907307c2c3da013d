"""Random movements of the trunk that are not steps. They are laid over real recordings, to vary them.

The sets that may be fitted on hold only four minutes of anything but walking, from two people.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array

CLIP_FRAMES = 1400
TIME_S = FRAME_S * (np.arange(CLIP_FRAMES) + 0.5)


class Movement(NamedTuple):
    """For each frame of a clip, a rotation vector and an acceleration. z is up."""

    angles: Array
    acc: Array


def total(*movements: Movement) -> Movement:
    return Movement(*np.sum([np.zeros((2, CLIP_FRAMES, 3)), *movements], axis=0))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def noise(rng: Generator, sd_frames: float, columns: int = 1) -> Array:
    """Smooth noise with an SD of 1."""
    white = rng.standard_normal((CLIP_FRAMES // 2 + 1, columns, 2)).view(complex)[..., 0]
    response = np.exp(-2 * (np.pi * sd_frames * np.fft.rfftfreq(CLIP_FRAMES)) ** 2)
    smooth = np.fft.irfft(white * response[:, None], axis=0)
    return smooth / np.sqrt(np.mean(smooth**2))


def transfer(rng: Generator, size: float, rough: bool) -> Movement:
    """Bending, rising, sitting or lying down. A rough one trembles, and may end with a jolt."""
    duration_s, direction = log_uniform(rng, 0.7, 4), rng.uniform(0, 2 * np.pi)
    progress = (TIME_S - rng.uniform(-1, TIME_S[-1])) / duration_s
    ahead = np.array([np.cos(direction), np.sin(direction), 0])
    lean = np.sin(np.pi * (progress + rng.uniform(-0.2, 0.4)).clip(0, 1)) ** 2
    ramp = np.sin(np.pi / 2 * progress.clip(0, 1)) ** 2
    lying = rough and rng.random() < 0.15
    tilt = rng.uniform(0, 0.8) * lean + (rng.uniform(0.8, 1.6) if lying else rng.normal(0, 0.3)) * ramp
    angles = np.outer(tilt, np.cross([0, 0, 1], ahead))
    angles[:, 2] += ramp * rng.normal(0, 0.5) * rng.integers(2)
    shift_m = ahead * rng.uniform(0, 0.4) + [0, 0, rng.uniform(-0.45, 0.45)]
    acc = np.outer(np.sin(2 * np.pi * progress.clip(0, 1)), 2 * np.pi * shift_m / duration_s**2)
    if lying or (rough and rng.random() < 0.4):
        during = np.exp(-(((progress - 0.5) * duration_s / (0.5 * duration_s + 0.5)) ** 2))[:, None]
        trembling = during * log_uniform(rng, 0.2, 2) * np.exp(0.5 * noise(rng, 15))
        acc += trembling * noise(rng, log_uniform(rng, 1.5, 8), 3)
        angles += trembling * noise(rng, log_uniform(rng, 6, 16), 3) * 0.04
    if rough and rng.random() < 0.6:
        jolt = np.exp(-(((progress - rng.uniform(0.7, 1)) * duration_s / rng.uniform(0.02, 0.1)) ** 2))
        acc += np.outer(jolt, rng.normal([0, 0, 2], 1) * log_uniform(rng, 0.2, 5))
    return Movement(size * angles, size * acc)


def oscillation(rng: Generator) -> Movement:
    """Swaying, rocking, bouncing or trembling.

    None has both marks of a walk: rising and falling, and swaying at half that frequency.
    """
    hz = rng.uniform(0.7, 2.6) if rng.random() < 0.5 else log_uniform(rng, 0.15, 8)
    phase = 2 * np.pi * hz * TIME_S[:, None] + rng.uniform(0, 1.5) * rng.integers(2) * noise(rng, 150)
    on = np.abs(TIME_S - rng.uniform(2, 12)) < rng.uniform(4, 10)
    on = gaussian_filter1d(1.0 * on, log_uniform(rng, 2, 50))[:, None]
    size, kind = log_uniform(rng, 0.15, 3), rng.integers(4)
    shapes = [1, 0.5, 0], [1, 0.5, 0], [0.1, 0.1, 1], [rng.uniform(0.3, 1.3), 0.2 * rng.integers(2), 1]
    cycles = [1, 0.5, 1] if kind == 0 else 1  # a level figure of eight
    acc = np.sin(phase * cycles + rng.uniform(0, 2 * np.pi, 3)) * shapes[kind] * rng.uniform(0.5, 1.2, 3)
    angles = np.sin(phase + rng.uniform(0, 2 * np.pi, 3)) * rng.normal(size=3) * rng.integers(2)
    return Movement(on * angles * log_uniform(rng, 0.01, 0.8) / max(2 * hz, 1) ** 2, on * acc * size)


def unrest(rng: Generator, size: float) -> Movement:
    """The slow and quick wobbling of someone who tries to keep still."""
    movements = []
    for sd_frames, most_rad in ((60, 0.06), (15, 0.01), (4, 0.003)):
        level = size * log_uniform(rng, 0.03, 1) * np.exp(0.8 * noise(rng, 60))
        acc = noise(rng, sd_frames, 3) * [0.2, 0.2, 0.1]
        movements.append(Movement(level * most_rad * noise(rng, sd_frames, 3), level * acc))
    return total(*movements)


def fidgets(rng: Generator, size: float) -> Movement:
    """Knocks, twitches and shifts of weight: damped waves, in a burst."""
    signals, size = np.zeros((CLIP_FRAMES, 6)), size * log_uniform(rng, 0.05, 2)
    for at_s in rng.uniform(-1, TIME_S[-1]) + rng.normal(0, rng.uniform(1, 8), rng.integers(3, 30)):
        hz, since_s = log_uniform(rng, 0.8, 14), TIME_S - at_s
        cycles = since_s * hz / np.where(since_s < 0, rng.uniform(0.1, 0.8), rng.uniform(0.4, 2))
        near = np.abs(cycles) < 3
        waves = np.sin(2 * np.pi * hz * since_s[near, None] + rng.uniform(0, 2 * np.pi, 6))
        scales = rng.normal(size=6) * np.repeat([log_uniform(rng, 0.03, 0.4) / (2 * np.pi * hz), 1], 3)
        signals[near] += size * scales * waves * np.exp(-(cycles[near, None] ** 2))
    return Movement(signals[:, :3], signals[:, 3:])
