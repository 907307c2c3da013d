"""Recognising a "foot" sensor that is really on the leg or the trunk.

An impaired foot can show any one of the signs, so each verdict needs several at once.
"""

from collections import deque
from statistics import median

import numpy as np

from gaitlive.online.foot.motion import PITCH_RATE, SPIN, TRACKING
from gaitlive.online.frames import ACC, GYR
from gaitlive.online.kernel import GRAVITY_M_S2, Array, kernel

SHOE, ROLLING, LEG, TRUNK = range(4)
"""The verdicts. ROLLING may be an ankle, or a shoe that never lies flat. LEG and TRUNK are final."""

_STRIDES, _MIN_STRIDES = 7, 2
_MAX_SHOE_ROLL, _MAX_SHOE_HEIGHT_M = 0.06, 0.11  # a leg exceeds both, and the limit of their weighted sum
_M_PER_ROLL, _MAX_SHOE_SUM_M = 0.4, 0.2
_MIN_LEG_HEIGHT_M = 0.24  # which suffices alone
_MAX_FLAT_ROLL, _MAX_FLAT_PITCHING = 0.08, 0.17  # one that never lies flat exceeds both

_BLOCK_FRAMES, _BLOCKS = 10, 60  # the last 6 s, at 10 Hz
_MAX_TRUNK_M_S2, _MIN_TRUNK_BOUNCE_M_S2, _TRUNK_RAD_S = 7.0, 0.12, (0.18, 3.0)
_MIN_EVENNESS, _EVENNESS_PER_RAD_S, _MAX_FOOT_EVENNESS = 0.12, 0.08, 0.28
_MAX_ONE_AXIS_SHARE = 0.95
_LEG_G, _MIN_LEG_RAD_S, _MAX_TRACKED_SHARE = (0.9, 1.7), 3.0, 0.5  # a running foot feels more
_CHECKS = {TRUNK: 2, LEG: 6}  # how many in a row must agree
_MIN_PERIODICITY, _PERIOD_BLOCKS = 0.35, range(7, 41)


@kernel
def _stance_roll(stance: Array) -> float:
    """The mean angular rate of the stillest quarter of a stance, as a share of the peak at push-off."""
    width = max(len(stance) // 4, 1)
    total, least, push = 0.0, np.inf, 1.0
    for k in range(len(stance)):
        total += stance[k, SPIN] - (stance[k - width, SPIN] if k >= width else 0.0)
        if k >= width - 1:
            least = min(least, total / width)
        if 2 * k >= len(stance):
            push = max(push, stance[k, SPIN])
    return least / push


@kernel
def _stance_pitching(stance: Array) -> float:
    """The forward pitch rate in mid-stance, as a share of that at push-off."""
    first, last = int(0.3 * len(stance)), int(0.6 * len(stance)) + 1
    middle, push = 0.0, -1.5
    for k in range(len(stance)):
        middle += stance[k, PITCH_RATE] / (last - first) * (first <= k < last)
        push = min(push, stance[k, PITCH_RATE])
    return middle / push


def _quantile(values: Array, share: float) -> float:
    return float(np.sort(values)[int(share * len(values))])


def _is_periodic(acc: Array) -> bool:
    sway = acc[3:] - acc[:-3]
    pairs = ((sway[lag:].ravel(), sway[:-lag].ravel()) for lag in _PERIOD_BLOCKS)
    return any(a @ b > _MIN_PERIODICITY * np.sqrt((a @ a) * (b @ b)) for a, b in pairs)


def _moves_like_a_leg(blocks: Array, motion: Array) -> bool:
    """A brisk walker's shank swings periodically, and is never quiet enough to be tracked."""
    return bool(
        motion[:, TRACKING].mean() < _MAX_TRACKED_SHARE
        and _LEG_G[0] < np.linalg.norm(blocks[:, :3], axis=1).mean() / GRAVITY_M_S2 < _LEG_G[1]
        and _quantile(np.linalg.norm(blocks[:, 3:], axis=1), 0.95) > _MIN_LEG_RAD_S
        and _is_periodic(blocks[:, :3])
    )


def _moves_like_a_trunk(blocks: Array) -> bool:
    """A walker's trunk bounces gently and periodically, turns about several axes, and never rests.

    Evenness compares the quietest moments with the briskest. A foot's is low, because it has a stance.
    """
    gravity = blocks[:, :3].mean(axis=0)
    acc, gyr = blocks[:, :3] - gravity, blocks[:, 3:] - blocks[:, 3:].mean(axis=0)
    if np.std(acc @ gravity) <= _MIN_TRUNK_BOUNCE_M_S2 * np.linalg.norm(gravity):
        return False
    rates = np.linalg.norm(gyr - np.median(gyr, axis=0), axis=1)
    top_rad_s, top_m_s2 = _quantile(rates, 0.95), _quantile(np.linalg.norm(acc, axis=1), 0.95)
    if top_m_s2 > _MAX_TRUNK_M_S2 or not _TRUNK_RAD_S[0] < top_rad_s < _TRUNK_RAD_S[1]:
        return False
    changes = np.linalg.norm(np.diff(np.c_[acc, 2 * gyr], axis=0), axis=1)
    changes = np.maximum(changes[1:], changes[:-1])
    quiet, brisk = _quantile(rates, 0.2) * _quantile(changes, 0.1), top_rad_s * _quantile(changes, 0.85)
    if quiet <= brisk * min(_MIN_EVENNESS + _EVENNESS_PER_RAD_S * top_rad_s, _MAX_FOOT_EVENNESS) ** 2:
        return False
    variances = np.linalg.eigvalsh(gyr.T @ gyr)
    is_one_hinge = variances[-1] > _MAX_ONE_AXIS_SHARE * variances.sum()  # a tapping foot, or a dangling leg
    return not is_one_hinge and _is_periodic(acc)


class SiteCheck:
    """A shoe lies flat in mid-stance, and a sensor on it is close to the floor. A leg does neither."""

    def __init__(self) -> None:
        self._rolls: deque[float] = deque(maxlen=_STRIDES)
        self._pitchings: deque[float] = deque(maxlen=_STRIDES)
        self._has_lain_flat = False
        self._suspected, self._checks = SHOE, 0
        self.verdict = SHOE

    def add_stance(self, stance: Array, sensor_height_m: float) -> None:
        """Take the motion from a contact to the next toe-off, and the sensor's estimated height."""
        self._rolls.append(_stance_roll(stance))
        self._pitchings.append(_stance_pitching(stance))
        if len(self._rolls) < _MIN_STRIDES or self.verdict in (LEG, TRUNK):
            return
        roll = median(self._rolls)
        is_steady = len(self._rolls) > _STRIDES // 2
        self._has_lain_flat |= is_steady and roll < _MAX_SHOE_ROLL
        max_height_m = _MIN_LEG_HEIGHT_M
        if roll > _MAX_SHOE_ROLL and not self._has_lain_flat:
            max_height_m = max(_MAX_SHOE_HEIGHT_M, _MAX_SHOE_SUM_M - _M_PER_ROLL * roll)
        if sensor_height_m > max_height_m:
            self.verdict = LEG
        elif is_steady:
            excess = min(roll / _MAX_FLAT_ROLL, median(self._pitchings) / _MAX_FLAT_PITCHING)
            self.verdict = ROLLING if excess > (0.8 if self.verdict == ROLLING else 1.0) else SHOE

    def add_frames(self, frames: Array, motion: Array) -> None:
        """Take the recent frames and their motion, about once a second."""
        count = _BLOCKS * _BLOCK_FRAMES
        if self._has_lain_flat or self.verdict in (LEG, TRUNK) or len(frames) < count:
            return
        blocks = frames[-count:, ACC : GYR + 3].reshape(_BLOCKS, _BLOCK_FRAMES, 6).mean(axis=1)
        is_trunk = _moves_like_a_trunk(blocks)
        site = TRUNK if is_trunk else LEG if _moves_like_a_leg(blocks, motion[-count:]) else SHOE
        self._suspected, self._checks = site, self._checks + 1 if site == self._suspected else 1
        if self._checks == _CHECKS.get(site):
            self.verdict = site
