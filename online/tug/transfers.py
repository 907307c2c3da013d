"""When a rise begins and when sitting down ends, from a change of height, a bow and the rest beside them.

People give these signs in very different measure, so any two of the three will do.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitlive.online.frames import FRAME_S
from gaitlive.online.kernel import Array
from gaitlive.online.tug.shifts import Shift
from gaitlive.online.tug.signals import angles_deg, blurred, frames_in, runs
from gaitlive.online.tug.steps import is_walking
from gaitlive.online.tug.track import Span
from gaitlive.online.tug.watch import Sight

LEAST_RISE_M, LEAST_DROP_M = 0.11, 0.08
CLEAR_SHIFT_M = 0.16
"""A change of height that steps and drift seldom give."""

_LEAST_BOW_DEG, _DEEP_BOW_DEG, _STRAIGHTENED_DEG = 8.0, 15.0, 12.0
_LEAST_TRY_DEG, _LEAST_LEAN_DEG = 10.0, 4.0
_SEATED_M_S2, _SEATED_DEG_S = 0.4, 15.0  # the most that the trunk bounces and turns on a seat
_LEANING_DEG_S, _SETTLED_DEG_S = 5.0, 6.0
_BETWEEN_TRIES_S, _ALL_TRIES_S = 3.0, 25.0
_CONFIRM_S, _STILL_AT_CHAIR_S, _STILL_ELSEWHERE_S = 0.3, 0.5, 1.0
_STILL_BEFORE_S, _SEATED_BEFORE_S = 0.5, 2.5
_PUSHING_OFF_S = 0.3  # before a movement upward shows
_BUSY_M_S2 = 0.8  # unrest that nobody has on a seat
_NEARLY_OVER = 0.4  # of the fastest straightening, where a recording may end
_LONGEST_BENT_S = 2.5  # after which someone who sits bent forward is taken to stay so


class Rise(NamedTuple):
    """Getting up. It starts with the first lean of the first try."""

    start_s: float
    shift: Shift
    pitch_axis: Array
    """The level frame's direction about which the trunk leans forward: the wearer's left."""
    bowed: bool
    """Whether it leaned far enough for that direction to be trusted."""


def confirm_rise(span: Span, shift: Shift, seated_from_s: float) -> Rise | None:
    """The rise, if a second sign bears out the first, and the person was not walking up to it."""
    if shift.size_m < CLEAR_SHIFT_M and _bow_deg(span, shift) < _LEAST_BOW_DEG:
        return None
    rise = trace_rise(span, shift, seated_from_s)
    if rise.bowed and shift.size_m:
        rested = _at_rest(span, rise.start_s)
    else:
        until_s = rise.start_s - _PUSHING_OFF_S
        rested = _is_still(span.between(until_s - _STILL_BEFORE_S, until_s))
    from_s = max(min(rise.start_s, shift.from_s - _SEATED_BEFORE_S), seated_from_s)
    return rise if rested and not is_walking(span, from_s, shift.from_s) else None


def trace_rise(span: Span, shift: Shift, seated_from_s: float) -> Rise:
    """Follow a movement upward back to its lean, and to any tries since ``seated_from_s``."""
    span = span.between(shift.from_s - _ALL_TRIES_S, shift.to_s + 1.5)
    during = span.between(shift.from_s - 1.5, shift.to_s)
    axis = np.linalg.eigh(during.tilt_deg_s.T @ during.tilt_deg_s)[1][:, -1]
    pitch_deg = np.cumsum(span.tilt_deg_s @ axis) * FRAME_S
    seated_deg = np.median(pitch_deg[span.at(shift.from_s - 5) : span.at(shift.from_s) + 1])
    leaning_deg = pitch_deg[span.at(shift.from_s - 1.5) : span.at(shift.to_s) + 1]
    bowed_deg = (leaning_deg.min() + leaning_deg.max() + pitch_deg[span.at(shift.fastest_s)]) / 3
    if bowed_deg < (seated_deg + pitch_deg[-1]) / 2:
        axis, pitch_deg = -axis, -pitch_deg
    start_s, start_deg, deepest_deg = shift.from_s, math.inf, 0.0
    for first, last in reversed(runs(blurred(span.tilt_deg_s @ axis, 0.06) > _LEANING_DEG_S)):
        from_s, to_s = span.time_s[[first, last - 1]].tolist()
        depth_deg = pitch_deg[last - 1] - pitch_deg[first]
        if from_s >= shift.fastest_s or depth_deg < _LEAST_LEAN_DEG:
            continue
        if to_s < start_s - _BETWEEN_TRIES_S or (from_s < seated_from_s and to_s < shift.from_s - 0.5):
            break
        held = pitch_deg[last - 1] < start_deg + 0.3 * depth_deg
        if held and (depth_deg > _LEAST_TRY_DEG or to_s > start_s - 0.5):
            sharp = depth_deg > _LEAST_TRY_DEG  # Such a lean has a clearer edge than a change of height.
            start_s, start_deg = from_s if sharp else min(from_s, start_s), pitch_deg[first]
            deepest_deg += depth_deg
        elif depth_deg > max(_LEAST_TRY_DEG, deepest_deg / 2) and _at_rest(span, from_s):
            start_s, start_deg = from_s, pitch_deg[first]
    return Rise(start_s, shift, axis, _bow_deg(span, shift) >= _LEAST_BOW_DEG)


def may_sit(sight: Sight, descent: Shift, *, at_chair: bool) -> bool:
    """Whether `seated_at_s` could tell yet. This takes no frames, and spares most of its calls."""
    if at_chair:
        return sight.now_s >= descent.to_s + _CONFIRM_S
    return sight.now_s >= descent.to_s + _STILL_ELSEWHERE_S and sight.unrest_m_s2 < _BUSY_M_S2


def seated_at_s(span: Span, rise: Rise, descent: Shift, *, at_chair: bool, last_chance: bool) -> float | None:
    """When the trunk stopped straightening up after the descent; None unless the person is known to sit.

    At the chair, sinking and straightening up from a bow is proof enough, however they then shift about.
    Anything less, or elsewhere, may be a stoop or the drift of a jolted sensor, until the trunk has kept
    still.
    """
    bowed_deg, clear = _bow_deg(span, descent), is_clear(span, descent)
    if not (clear or (at_chair and (descent.size_m >= CLEAR_SHIFT_M or bowed_deg >= _LEAST_BOW_DEG))):
        return None
    # A step down may pass for a descent, but the walk goes on. Shifting on a seat may pass for steps.
    if not clear and is_walking(span, descent.fastest_s, descent.to_s + _STILL_ELSEWHERE_S):
        return None
    seated_up = span.up[span.at(rise.start_s)]
    span = span.between(descent.from_s)
    backward_deg_s = blurred(-span.tilt_deg_s @ rise.pitch_axis, 0.06)
    now_s, down = float(span.time_s[-1]), span.time_s >= descent.to_s
    stopped, bent_deg = _has_stopped(backward_deg_s), angles_deg(span.up, seated_up)
    back_deg = np.cumsum(backward_deg_s) * FRAME_S
    back_deg -= np.minimum.accumulate(back_deg)
    deepest_deg = np.maximum.accumulate(bent_deg)
    down &= deepest_deg > deepest_deg[-1] - _LEAST_BOW_DEG  # A halt before the bow is not the end.
    straight = down & (bent_deg < np.maximum(6, 0.6 * deepest_deg))
    straight |= (span.time_s >= descent.fastest_s) & (back_deg > max(_STRAIGHTENED_DEG, 0.6 * bowed_deg))
    ends = np.flatnonzero(stopped & np.logical_or.accumulate(straight))
    if not len(ends) and now_s >= descent.to_s + _LONGEST_BENT_S:
        ends = np.flatnonzero(stopped & down)
    if last_chance and not descent.size_m:
        rests_s = span.time_s[ends[:1]].tolist()
        return next(
            (at_s for at_s in rests_s if _is_still(span.between(at_s, at_s + _STILL_ELSEWHERE_S))), None
        )
    if at_chair and last_chance:
        nearly = straight.any() and backward_deg_s[-1] < _NEARLY_OVER * backward_deg_s.max()
        return float(span.time_s[ends[0]]) if len(ends) else now_s if nearly else None
    if not len(ends):
        return None
    end_s = float(span.time_s[ends[0]])
    if at_chair and descent.size_m and back_deg[ends[0]] >= _STRAIGHTENED_DEG:
        return end_s if now_s >= end_s + _CONFIRM_S else None
    still_s = _STILL_AT_CHAIR_S if at_chair else _STILL_ELSEWHERE_S
    return end_s if now_s >= end_s + still_s and _is_still(span.between(now_s - still_s)) else None


def is_clear(span: Span, shift: Shift) -> bool:
    """Return whether a transfer has both a clear change of height and a deep bow."""
    return shift.size_m >= CLEAR_SHIFT_M and _bow_deg(span, shift) >= _DEEP_BOW_DEG


def _bow_deg(span: Span, shift: Shift) -> float:
    """How far the trunk's tilt changes around a change of height."""
    during = span.between(shift.from_s - 1.5, shift.to_s + 1)
    return float(angles_deg(during.up, during.up[during.at(shift.fastest_s)]).max())


def _at_rest(span: Span, until_s: float) -> bool:
    return _bounce_m_s2(span.between(until_s - 0.3, until_s)) < _SEATED_M_S2


def _has_stopped(rate_deg_s: Array) -> NDArray[np.bool_]:
    """Where a rotation is slow and stays so. Hitting the seat stops it only for a moment."""
    turned_deg, ahead = np.cumsum(rate_deg_s) * FRAME_S, frames_in(_CONFIRM_S)
    coming_deg_s = (np.pad(turned_deg, (0, ahead), "edge")[ahead:] - turned_deg) / _CONFIRM_S
    return np.maximum(rate_deg_s, coming_deg_s) < _SETTLED_DEG_S


def _is_still(span: Span) -> bool:
    """Neither stepping nor turning."""
    return _bounce_m_s2(span) < _SEATED_M_S2 and float(np.abs(span.yaw_deg_s).mean()) < _SEATED_DEG_S


def _bounce_m_s2(span: Span) -> float:
    return float(blurred(span.vertical_m_s2, 0.04).std())
