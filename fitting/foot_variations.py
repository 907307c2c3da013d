"""Variations on real walks, so that a few people's steps stand for many more."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import iirpeak, lfilter

from fitting import foot_labels as labels
from gaitlive.online.foot.gates import SWING_SPEED_M_S
from gaitlive.online.foot.motion import ACTIVITY, JERK, PITCH, PITCH_RATE, RISE_SPEED, SPEED
from gaitlive.online.frames import ACC, FRAME_S, GYR
from gaitlive.online.kernel import Array


def loosely_strapped(frames: Array, rng: np.random.Generator) -> Array:
    """The frames of a sensor that rocks on its strap after every jolt."""
    frames = frames.copy()
    acc, gyr = frames[:, ACC : ACC + 3], frames[:, GYR : GYR + 3]
    ringing = lfilter(*iirpeak(rng.uniform(8, 25), rng.uniform(2, 5), fs=1 / FRAME_S), acc - acc[0], axis=0)
    gyr += ringing @ rng.normal(0, rng.uniform(0.1, 0.3), (3, 3))
    acc += ringing * rng.uniform(0, 1.5)
    return frames


def miscalibrated(frames: Array, rng: np.random.Generator) -> Array:
    """The frames of a sensor whose errors have not been learned yet, so that its tracked speed drifts."""
    frames = frames.copy()
    frames[:, ACC : ACC + 3] *= rng.normal(1, 0.02, 3)
    frames[:, GYR : GYR + 3] += np.radians(rng.normal(0, 2.5, 3))
    return frames


def smoothed(frames: Array, rng: np.random.Generator) -> Array:
    """The frames of a sensor whose accelerometer has too narrow a band to show impacts."""
    frames = frames.copy()
    frames[:, ACC : ACC + 3] = gaussian_filter1d(frames[:, ACC : ACC + 3], rng.uniform(1, 3.5), axis=0)
    return frames


def _varied_step(step: Array, states: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    step = step.copy()
    slower = np.exp(rng.uniform(np.log(0.85), np.log(2.0)))
    shorter = max(rng.uniform(0.3, 1.2) / slower, 0.5 / step[:, SPEED].max())
    flatter = rng.uniform(0.1, 1.3)
    step[:, SPEED] *= shorter
    step[:, RISE_SPEED] *= shorter * rng.uniform(0.3, 1.3)
    step[:, PITCH] *= flatter
    step[:, PITCH_RATE] *= flatter / slower
    if rng.random() < 0.25:  # a flat or toe-first landing
        landing = gaussian_filter1d((states >= labels.LATE_SWING).astype(float), 2)
        step[:, [PITCH, PITCH_RATE]] *= (1 - landing * rng.uniform(0.7, 1.8))[:, None]
    step[:, JERK] *= rng.uniform(0.3, 1.5) / slower**2
    stir = np.hypot(step[:, PITCH_RATE], step[:, JERK] / 1.5)
    step[:, ACTIVITY] = np.minimum(np.maximum(step[:, ACTIVITY] * rng.uniform(0.3, 1), stir), 3)

    at = np.arange(0, len(step) - 1, 1 / slower)
    step = np.column_stack([np.interp(at, np.arange(len(step)), column) for column in step.T])
    states = states[np.round(at).astype(int)]
    too_slow = np.maximum.accumulate(step[:, SPEED]) < SWING_SPEED_M_S
    return step, np.where((states == labels.EARLY_SWING) & too_slow, labels.PUSH_OFF, states)


def varied(motion: Array, states: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each labelled step as someone else might take it: slower, shorter, flatter or softer."""
    starts = np.flatnonzero((states[1:] == labels.HEEL_RISE) & (states[:-1] != labels.HEEL_RISE)) - 3
    steps = [
        _varied_step(step, its_states, rng)
        if labels.IMPACT in its_states and labels.UNLABELLED not in its_states
        else (step, its_states)
        for step, its_states in zip(np.split(motion, starts), np.split(states, starts), strict=True)
    ]
    return np.concatenate([step for step, _ in steps]), np.concatenate([states for _, states in steps])
