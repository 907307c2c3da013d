"""Model-made phase labels for a whole recording, from landmarks that are only clear in hindsight."""

import math
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from gaitlive.online.foot import trajectory
from gaitlive.online.foot.gates import FLAT, LOAD, PUSH, REST, REST_FRAMES, SWING, SWING_SPEED_M_S
from gaitlive.online.foot.motion import ACTIVITY, GRAVITY, JERK, PITCH_RATE, SPEED, TRACKING
from gaitlive.online.frames import ACC
from gaitlive.online.kernel import Array

STATES = range(10)
STANCE, STANDING, HEEL_RISE, PUSH_OFF, EARLY_SWING, MID_SWING, LATE_SWING, REACHING, IMPACT, SETTLING = STATES
PHASES = [FLAT, REST, PUSH, PUSH, SWING, SWING, SWING, SWING, LOAD, LOAD]
UNLABELLED = -1

_MIN_STEP_M_S, _BRISK_M_S = 0.35, 2.0


def _first(condition: Array, start: int) -> int:
    return start + int(np.argmax(np.r_[condition[start:], True]))


def _last(condition: Array, end: int) -> int:
    return end - int(np.argmax(condition[:end][::-1]))


def _smoothed_speed(frames: Array, step: Array) -> Array:
    """The horizontal speed between two mid-stances, without the drift that the online estimate has."""
    step = step.copy()
    if step[:7, ACTIVITY].mean() < 0.3:
        step[0, GRAVITY : GRAVITY + 3] = frames[:7, ACC : ACC + 3].mean(axis=0)
    path = trajectory.integrate(frames, step)[0]
    return np.linalg.norm(path[:, trajectory.VELOCITY : trajectory.VELOCITY + 2], axis=1)


def _step_landmarks(step: Array, speed: Array) -> list[int] | None:
    """The first frame of each state from HEEL_RISE on, and of STANCE, between two mid-stances."""
    rate, jerk = step[:, PITCH_RATE], step[:, JERK]
    top = int(np.argmax(speed))
    if top < 5 or speed[top] < _MIN_STEP_M_S:
        return None
    push = int(np.argmin(rate[:top]))
    toe_off = _first((rate > 0.5 * rate[push]) & (speed > SWING_SPEED_M_S), push)
    stirring = np.hypot(rate, speed / 0.15)
    heel_off = _last(stirring < stirring[: push + 1].min() + 0.6, push + 1)

    # Contact is where the impact begins, drawn a little toward where the foot has lost 70% of its speed.
    fast = _last(speed > 0.6 * speed[top], len(step)) - 1  # a dragged foot may catch, and go on
    braking, slow = (_first(speed < share * speed.max(), fast) for share in (0.45, 0.3))
    if slow == len(step):
        return None
    reach = 19 if speed[top] > _BRISK_M_S else 45  # a slow foot may hover before it lands
    shock = np.cumsum(jerk[braking - 2 : braking + reach] ** 2)
    impact = braking - 2 + np.interp(0.2 * shock[-1], shock, np.arange(len(shock)))
    slow -= (0.3 * speed[top] - speed[slow]) / (speed[slow - 1] - speed[slow])
    contact = math.ceil(impact + np.clip(0.3 * (slow - impact), -2, 2))
    flat = _first(step[:, ACTIVITY] < step[contact:, ACTIVITY].min(initial=3) + 1.0, contact + 4)
    return [
        heel_off,
        (heel_off + toe_off) // 2,
        toe_off,
        (toe_off + top) // 2,
        (top + contact - 4) // 2,
        contact - 4,
        contact,
        contact + 3,
        flat,
    ]


def label(frames: Array, motion: Array) -> Array:
    """The state of each frame. Steps whose landmarks are out of order stay unlabelled."""
    states = np.full(len(motion), UNLABELLED)
    swings = find_peaks(motion[:, SPEED], height=_MIN_STEP_M_S, prominence=0.3, distance=55)[0]
    unrest = np.convolve(motion[:, ACTIVITY] + 5 * motion[:, SPEED], np.ones(9), "same")
    unrest[motion[:, TRACKING] == 0] = np.inf
    stances = [a + int(np.argmin(unrest[a:b])) for a, b in pairwise([0, *swings, len(motion)])]
    for start, end in pairwise(stances):
        step = motion[start:end]
        if not step[:, TRACKING].all() or max(step[0, SPEED], step[-1, SPEED]) > 0.2:
            continue
        landmarks = _step_landmarks(step, _smoothed_speed(frames[start:end], step))
        if landmarks and ((counts := np.diff([0, *landmarks, len(step)])) > 0).all():
            states[start:end] = np.repeat([STANCE, *STATES[HEEL_RISE:], STANCE], counts)

    calm = np.r_[False, (motion[:, ACTIVITY] < 0.4) & (motion[:, TRACKING] == 1), False]
    for start, end in np.flatnonzero(np.diff(calm)).reshape(-1, 2):
        if end - start > REST_FRAMES:
            states[start + 30 : end - 10] = STANDING
    return states
