"""Fall detection from an accelerometer on the trunk: a drop, an impact, and then a lying posture.

The three stages and the 2 g impact are those of Kangas et al. 2008 (Gait Posture 28:285). The 0.65 g drop
and the 60° tilt from 1 s after the impact are those of Bourke et al. 2010 (J Biomech 43:3051), who follow the
posture for a second longer. Both know how the sensor is mounted. Here, tilt and 1 g are measured from the
last steady posture before the impact. Hopping off a couch has the same three stages, so a posture in which
the person walks is no fall.
"""

import math

import numpy as np

from gaitlive.online.frames import ACC, ACC_CLIPPED, FRAME_S, KNOWN_AT, TIME, WIDTH
from gaitlive.online.kernel import (
    GRAVITY_M_S2,
    ZERO,
    Array,
    Record,
    Records,
    Vector,
    dot,
    kernel,
    load,
    norm,
    plus,
    scaled,
    store,
    unit,
)
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Incident, Message

SITES = ("lower_back", "sternum")

MAX_DROP_G, MIN_IMPACT_G, MIN_TILT_DEG = 0.65, 2.0, 60.0
MAX_STEADY_TILT_DEG = 15.0
"""Between one second's mean acceleration and the next's. A sensor in the hand seldom keeps within it."""
MIN_WALKING_RANGE_G, MAX_UPRIGHT_DEG = 0.25, 30.0
MAX_GRAVITY_ERROR = 0.25
"""Beyond this share, the accelerometer is in another unit."""
MAX_GAP_S = 1.0
"""An impact can break the link for a moment. After a longer gap, the sensor may have been moved."""
SAME_FALL_S = 5.0

# The signal is kept in blocks of 0.1 s, and these spans are in blocks.
_BLOCK_FRAMES, _SECOND = 10, 10
_POSTURE_FROM = 10  # after the impact
_FIRST_LOOK, _SECOND_LOOK = 20, 35  # For a second, a faller's struggle can look like walking.
_STEADY_WITHIN = 40  # before the impact
_WALK = 30  # that shows which way is up
_BLOCKS = _STEADY_WITHIN + 2 * _SECOND + _SECOND_LOOK + 1

_FRAMES, _SUM, _LOWEST, _HIGHEST, _PEAK_S, _CLIPPED, _COLUMNS = 0, 1, 4, 5, 6, 7, 8
_STATE = np.dtype(
    [("last_s", "f8"), ("upright", "f8", 3), ("block", "i8"), ("blocks", "f8", (_BLOCKS, _COLUMNS))],
    align=True,
)


@kernel
def _mean(blocks: Array, first: int, count: int) -> Vector:
    """Return the mean acceleration over some blocks of the ring, or zero if they are empty."""
    total, frames = ZERO, 0.0
    for index in range(first, first + count):
        block = blocks[index % _BLOCKS]
        total, frames = plus(total, load(block, _SUM), 1.0), frames + block[_FRAMES]
    return scaled(total, 1.0 / max(frames, 1.0))


@kernel
def _is_tilted(a: Vector, b: Vector, angle_deg: float) -> bool:
    return dot(unit(a), unit(b)) < math.cos(math.radians(angle_deg))


@kernel
def _steady_gravity(blocks: Array, impact: int) -> Vector:
    """Return gravity in the last steady posture that ended 1 to 4 s before the impact, or zero."""
    for end in range(impact - _SECOND, impact - _STEADY_WITHIN - 1, -1):
        earlier, later = _mean(blocks, end - 2 * _SECOND, _SECOND), _mean(blocks, end - _SECOND, _SECOND)
        if not _is_tilted(earlier, later, MAX_STEADY_TILT_DEG):
            return _mean(blocks, end - 2 * _SECOND, 2 * _SECOND)
    return ZERO


@kernel
def _extremes_g(blocks: Array, first: int, count: int) -> tuple[float, float]:
    """Return the lowest and the highest acceleration in some blocks."""
    lowest, highest = math.inf, 0.0
    for index in range(first, first + count):
        block = blocks[index % _BLOCKS]
        if block[_FRAMES]:
            lowest, highest = min(lowest, block[_LOWEST]), max(highest, block[_HIGHEST])
    return lowest / GRAVITY_M_S2, highest / GRAVITY_M_S2


@kernel
def _is_walking(blocks: Array, first: int, count: int) -> bool:
    """Return whether some blocks had a steady posture and a jolt in every half second."""
    half, posture = _SECOND // 2, _mean(blocks, first, count)
    for start in range(first, first + count - half + 1, half):
        lowest, highest = _extremes_g(blocks, start, half)
        if highest - lowest < MIN_WALKING_RANGE_G:
            return False
        if _is_tilted(posture, _mean(blocks, start, half), MAX_STEADY_TILT_DEG):
            return False
    return count >= _SECOND


@kernel
def _is_fall(blocks: Array, impact: int, newest: int, upright: Vector) -> bool:
    """Return whether this block holds the impact of a fall. A clipped accelerometer counts as an impact."""
    block = blocks[impact % _BLOCKS]
    if block[_HIGHEST] < MIN_IMPACT_G * GRAVITY_M_S2 * (1 - MAX_GRAVITY_ERROR):
        return False
    gravity = _steady_gravity(blocks, impact)
    one_g = norm(gravity)
    if abs(one_g / GRAVITY_M_S2 - 1) > MAX_GRAVITY_ERROR:
        return False
    dropped = _extremes_g(blocks, impact - _SECOND, _SECOND + 1)[0] * GRAVITY_M_S2 < MAX_DROP_G * one_g
    struck = block[_HIGHEST] >= MIN_IMPACT_G * one_g or block[_CLIPPED] > 0
    first, count = impact + _POSTURE_FROM, newest + 1 - impact - _POSTURE_FROM
    posture = _mean(blocks, first, count)
    lying = _is_tilted(gravity, posture, MIN_TILT_DEG) and _is_tilted(upright, posture, MAX_UPRIGHT_DEG)
    return dropped and struck and norm(posture) > 0 and lying and not _is_walking(blocks, first, count)


@kernel
def _impact_s(state: Record, age: int) -> float:
    """Return the time of the greatest impact of a fall that began this many blocks ago, or NaN."""
    blocks, impact = state.blocks, state.block - age
    if not _is_fall(blocks, impact, state.block, load(state.upright)):
        return math.nan
    peak = blocks[impact % _BLOCKS]
    for index in range(impact, state.block + 1):  # The first may have been that of a stumble.
        if blocks[index % _BLOCKS, _HIGHEST] > peak[_HIGHEST]:
            peak = blocks[index % _BLOCKS]
    return float(peak[_PEAK_S])


@kernel
def _pending_impact_s(states: Records) -> float:
    """Return the same for any fall whose posture has only begun to be followed."""
    for age in range(_SECOND_LOOK, _POSTURE_FROM, -1):
        impact_s = _impact_s(states[0], age)
        if not math.isnan(impact_s):
            return impact_s
    return math.nan


@kernel
def _scan(states: Records, frames: Array, first: int) -> tuple[int, float]:
    """Take in frames from ``first`` until one reveals a fall. Return the next frame, and the impact's time.

    The time is NaN if the frames ran out first.
    """
    state: Record = states[0]
    blocks = state.blocks
    for index in range(first, len(frames)):
        frame = frames[index]
        if frame[TIME] - state.last_s > MAX_GAP_S + FRAME_S:
            blocks[:] = 0.0
            store(state.upright, ZERO)
        state.last_s = frame[TIME]
        block, acc = blocks[state.block % _BLOCKS], load(frame, ACC)
        magnitude = norm(acc)
        block[_LOWEST] = min(block[_LOWEST], magnitude) if block[_FRAMES] else magnitude
        if magnitude > block[_HIGHEST]:
            block[_HIGHEST], block[_PEAK_S] = magnitude, frame[TIME]
        store(block, plus(load(block, _SUM), acc, 1.0), _SUM)
        block[_CLIPPED] += frame[ACC_CLIPPED]
        block[_FRAMES] += 1
        if block[_FRAMES] == _BLOCK_FRAMES:
            impact_s = _impact_s(state, _FIRST_LOOK)
            if math.isnan(impact_s):
                impact_s = _impact_s(state, _SECOND_LOOK)
            walk = state.block - _SECOND_LOOK - _WALK  # before any impact that is still to be judged
            if _is_walking(blocks, walk, _WALK):
                store(state.upright, _mean(blocks, walk, _WALK))
            state.block += 1
            blocks[state.block % _BLOCKS] = 0.0
            if not math.isnan(impact_s):
                return index + 1, impact_s
    return len(frames), math.nan


class FallDetector:
    """An ``Analysis`` that gives one ``Incident`` for each fall, 2 to 3.5 s after its impact."""

    def __init__(self) -> None:
        self._states: dict[str, Records] = {}
        self._last_impact_s = -math.inf

    @staticmethod
    def warm_up() -> None:
        """Load the kernels."""
        FallDetector().follow(Stretch(0.0, {SITES[0]: np.zeros((1, WIDTH))}, [], ended=True))

    def follow(self, stretch: Stretch) -> list[Message]:
        found = [
            fall for site in SITES if site in stretch.rows for fall in self._falls(site, stretch.rows[site])
        ]
        if stretch.ended:  # Whoever sees a fall may stop the trial at once.
            pending_s = {site: _pending_impact_s(states) for site, states in sorted(self._states.items())}
            found += [
                Incident(stretch.until_s, site, "fall", s)
                for site, s in pending_s.items()
                if not math.isnan(s)
            ]
        out: list[Message] = []
        for fall in sorted(found, key=lambda fall: fall.time_s):
            if fall.happened_at_s > self._last_impact_s + SAME_FALL_S:  # not a bounce, or the other sensor's
                self._last_impact_s = fall.happened_at_s
                out.append(fall)
        return out

    def _falls(self, site: str, frames: Array) -> list[Incident]:
        if site not in self._states:
            self._states[site] = np.zeros(1, _STATE)
        falls, done = [], 0
        while done < len(frames):
            done, impact_s = _scan(self._states[site], frames, done)
            if not math.isnan(impact_s):
                falls.append(Incident(float(frames[done - 1, KNOWN_AT]), site, "fall", impact_s))
        return falls
