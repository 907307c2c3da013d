"""Checking that a gyroscope agrees with its accelerometer, and finding how it is miswired if it does not.

The sensor as it reads is tested against every swap and reversal of the gyroscope's axes, and against wrong
scales. Each second gives a log ratio of misfits, and a CUSUM test (Page 1954) runs on these both ways. Only
another hypothesis that fits better counts against a sensor: strange movement fits them all badly.
"""

import math
from enum import Enum, auto
from functools import cache
from importlib.resources import files
from itertools import permutations, product

import msgspec
import numpy as np

from gaitlive.online.checks.filter_bank import FilterBank, MotionModel
from gaitlive.online.frames import ACC, ACC_CLIPPED, GYR, GYR_CLIPPED
from gaitlive.online.kernel import ZERO, Array, across, dot, kernel, load, norm, plus, store, unit
from gaitlive.stream.sites import FEET, SHANKS, kind_of

_PERMUTATIONS = [
    np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)
]
HYPOTHESES = np.array(
    [
        *_PERMUTATIONS,
        *(np.eye(3) * scale for scale in (0.5, 2, 0.25, 4)),
        *(np.diag(np.where(np.arange(3) == axis, scale, 1)) for axis in range(3) for scale in (0.5, 2)),
    ]
)
"""What may turn a reading into the angular rate. The first is a sound sensor's.

Only a permutation is ever certain enough to be applied: scales that are a third apart fit much alike.
"""

THRESHOLD = 5.0
"""The sum of evidence that decides."""

_ALLOWANCE, _MEMORY = (
    0.3,
    0.92,
)  # what a second's evidence must exceed, and the share of the sum that it keeps
_SHRINKING_ALLOWANCE = {"foot": 0.8, "shank": 0.5, "trunk": 0.5}
"""More for a hypothesis that turns less. Swinging and curves hide tilt, which seems to bear it out."""
_MAX_MEAN_ACC_M_S2 = {"foot": 26.0, "shank": 19.0}  # running reads more
_MAX_CLIPPED_FRAMES = 5  # of the gyroscope, and twice that of the accelerometer
_MAX_YAW_RAD_S = {"foot": math.inf, "shank": math.radians(35), "trunk": math.radians(20)}
_MIN_CHANGE_RAD_S = math.radians(4)  # A steady rate may be no more than a bias.
_MAX_EVIDENCE = 2.4  # of one second, so that no stumble or knock decides
_MIN_MARGIN = 2.5  # by which a correction has to fit better than any other, to be certain
_MAX_SUSPECT_S = 6
_MAX_TESTED_S = 25  # of a leg's steps, after which its sensor stands


class WiringStatus(Enum):
    """What is known of a gyroscope. It only ever moves down this list."""

    SOUND = auto()
    """Nothing speaks against it so far."""
    SUSPECT = auto()
    """It disagrees with the accelerometer, and how is still being found out."""
    IDENTIFIED = auto()
    MISWIRED = auto()
    """It disagrees, and no one correction is certain."""


@cache
def shipped_models() -> dict[str, MotionModel]:
    """The parameters that ``python -m fitting.wiring`` writes, for a foot, a shank and the trunk."""
    text = (files(__package__) / "motion_models.json").read_bytes()
    return {part: MotionModel(**values) for part, values in msgspec.json.decode(text).items()}


@kernel
def _has_step(second: Array, max_mean_acc_m_s2: float) -> bool:
    """Whether the acceleration has a step's sudden change, which cycling and seated exercise lack."""
    means = np.zeros((len(second) // 4, 3))
    magnitude = 0.0
    for n, frame in enumerate(second):
        store(means[n // 4], plus(load(means[n // 4]), load(frame, ACC), 1 / 4))
        magnitude += norm(load(frame, ACC)) / len(second)
    kinks = np.empty(len(means) - 2)
    for n in range(len(kinks)):
        kinks[n] = norm(plus(plus(load(means[n]), load(means[n + 2]), 1.0), load(means[n + 1]), -2.0))
    peak, small = 0.0, 0
    for kink in kinks:
        peak = max(peak, kink)
    for kink in kinks:
        small += int(kink < peak / 3)
    return peak > 1.0 and 2 * small > len(kinks) and magnitude < max_mean_acc_m_s2


@kernel
def _turning(second: Array) -> tuple[float, float, float]:
    """The mean angular rate about the vertical and about the level, and how much the rate changes."""
    acc, gyr, change = ZERO, ZERO, 0.0
    for frame in second:
        acc, gyr = plus(acc, load(frame, ACC), 1.0), plus(gyr, load(frame, GYR), 1 / len(second))
        change += norm(plus(load(frame, GYR), load(second[0], GYR), -1.0)) / len(second)
    return abs(dot(gyr, unit(acc))), norm(across(gyr, unit(acc))), change


def is_telling(second: Array, part: str) -> bool:
    """Whether a second's frames are of a movement that the part's model holds for."""
    acc_clipped, gyr_clipped = second[:, ACC_CLIPPED : GYR_CLIPPED + 1].sum(axis=0).tolist()
    if max(acc_clipped / 2, gyr_clipped) > _MAX_CLIPPED_FRAMES:
        return False
    yaw_rate, tilt_rate, change = _turning(second)
    if yaw_rate > max(_MAX_YAW_RAD_S[part], tilt_rate / 2):  # The pull of a curve looks like a tilt.
        return False
    return change > _MIN_CHANGE_RAD_S if part == "trunk" else _has_step(second, _MAX_MEAN_ACC_M_S2[part])


def allowances(hypotheses: Array, part: str) -> Array:
    """What a second's evidence for each has to exceed, to count against the sensor."""
    return np.asarray(_ALLOWANCE + _SHRINKING_ALLOWANCE[part] * (np.abs(np.linalg.det(hypotheses)) < 0.99))


def accumulated(sums: Array, excess: Array) -> Array:
    """One step of a CUSUM that forgets, so that a slight but lasting misfit never adds up to a fault."""
    return np.maximum(_MEMORY * sums + np.minimum(excess, _MAX_EVIDENCE), 0.0)


class WiringCheck:
    """Tests one gyroscope. A leg's needs steps. For the trunk's, any tilting will do, even in the hand."""

    def __init__(self, site: str) -> None:
        self._part = kind_of(site) if site in FEET or site in SHANKS else "trunk"
        self._bank = FilterBank(shipped_models()[self._part], HYPOTHESES)
        self._allowances = allowances(HYPOTHESES, self._part)
        self._for, self._against, self._totals = np.zeros((3, len(HYPOTHESES)))
        self._tested_s = self._suspect_s = 0
        self.verdict = WiringStatus.SOUND

    @property
    def best(self) -> Array:
        """The correction that has fitted best so far."""
        return np.asarray(HYPOTHESES[1 + self._totals[1:].argmin()])

    def judge(self, second: Array) -> WiringStatus:
        """Take the next second's frames, and return the verdict so far."""
        if self._tested_s >= _MAX_TESTED_S and self.verdict is WiringStatus.SOUND:
            return self.verdict
        misfits = self._bank.misfits(second)
        if is_telling(second, self._part):
            self._weigh(misfits)
        else:
            self._for *= math.sqrt(_MEMORY)
        if self.verdict is WiringStatus.SUSPECT or self._for.max() > THRESHOLD:
            self.verdict = self._identify()
        return self.verdict

    def _weigh(self, misfits: Array) -> None:
        evidence = misfits[0] - misfits
        self._totals += misfits + self._allowances
        self._for = accumulated(self._for, evidence - self._allowances)
        self._against = accumulated(self._against, -evidence - _ALLOWANCE)
        self._bank.drop(self._against > THRESHOLD)
        self._tested_s += self._part != "trunk"

    def _identify(self) -> WiringStatus:
        first, second = np.argsort(self._totals)[:2]
        if 0 < first < len(_PERMUTATIONS) and self._totals[second] - self._totals[first] > _MIN_MARGIN:
            return WiringStatus.IDENTIFIED
        self._suspect_s += 1
        return WiringStatus.SUSPECT if self._suspect_s <= _MAX_SUSPECT_S else WiringStatus.MISWIRED


def described(correction: Array) -> str:
    """Say what is wrong with a gyroscope that needs this correction.

    Examples
    --------
    >>> described(np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]))
    "has the accelerometer's x, y, z as its y, x, -z"
    >>> described(np.diag([1, 0.5, 1]))
    'reads too much about y'
    """
    sources = np.abs(correction).argmax(axis=1)
    factors = correction[range(3), sources]
    if (scaled := np.abs(factors) != 1).any():
        about = "" if scaled.all() else f" about {'xyz'[scaled.argmax()]}"
        return f"reads too {'much' if factors[scaled][0] < 1 else 'little'}{about}"
    axes = ("-" * int(factor < 0) + "xyz"[source] for factor, source in zip(factors, sources, strict=True))
    return f"has the accelerometer's x, y, z as its {', '.join(axes)}"
