"""The features of one stride, after Kaur et al. 2021, section IV-B. ``docs/treadmill.md`` has the rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gaitlive.online.force.signals import ForceTrace, between
from gaitlive.online.kernel import Array, kernel
from gaitlive.stream.sites import Side

Figures = dict[str, float | None]
Point = tuple[float, float]
Travel = Callable[[float, float], float]
"""How far a belt moves between two times."""

OTHER: dict[Side, Side] = {"left": "right", "right": "left"}
OUTWARD: dict[Side, int] = {"left": -1, "right": 1}

ROLL_PER_HEIGHT, FULL_ROLL_M_S = 0.0670, 0.80
"""How far the pressure rolls along the sole, and from what speed of glide. See fitting/force_roll.py."""

WINDOW_S = 0.06
"""A heel or toe is where the centre of pressure is, on average, for this long on one foot."""
_SHARES = (np.arange(30) + 0.5) / 30  # of such a window, at which it is read
_USUAL_HEIGHT_M = 1.72
_MARGIN_S = 0.02  # either side of a double support, so that slow sampling leaves its path whole


class Marks(NamedTuple):
    """A stride's contacts and toe-offs in order, and the other foot's toe-off after it, if that has come."""

    start_s: float
    other_off_s: float
    other_contact_s: float
    toe_off_s: float
    contact_s: float
    next_off_s: float | None


class Spot(NamedTuple):
    """Where on the plate a part of the sole was at a time."""

    time_s: float
    x_m: float
    y_m: float


class Sole(NamedTuple):
    """The centre of pressure as a single support begins, and as it ends."""

    heel: Spot
    toe: Spot


def spot(trace: ForceTrace, from_s: float, to_s: float) -> Spot:
    assert trace.x_m is not None
    assert trace.y_m is not None
    times_s = from_s + (to_s - from_s) * _SHARES
    x_m, y_m = (np.interp(times_s, trace.time_s, m).sum() / len(times_s) for m in (trace.x_m, trace.y_m))
    return Spot(0.5 * (from_s + to_s), float(x_m), float(y_m))


def sole(trace: ForceTrace, from_s: float, to_s: float) -> Sole:
    """Of the foot that stands alone between these times."""
    window_s = min(WINDOW_S, (to_s - from_s) / 3)
    return Sole(spot(trace, from_s, from_s + window_s), spot(trace, to_s - window_s, to_s))


def glide(soles: tuple[Sole, ...]) -> tuple[float, float]:
    """How fast the centre of pressure moves back under these soles, and for how long under each."""
    duration_s = sum(toe.time_s - heel.time_s for heel, toe in soles)
    return sum(heel.y_m - toe.y_m for heel, toe in soles) / duration_s, duration_s / len(soles)


def estimated_speed_m_s(soles: tuple[Sole, ...], height_m: float | None) -> float:
    """The belt's speed: that of the glide, plus that at which the pressure usually rolls along the sole."""
    glide_m_s, duration_s = glide(soles)
    roll_m = ROLL_PER_HEIGHT * (height_m or _USUAL_HEIGHT_M)
    return glide_m_s + roll_m * math.sqrt(min(max(glide_m_s / FULL_ROLL_M_S, 0.0), 1.0)) / duration_s


def support_times(marks: Marks) -> Figures:
    return {
        "initial_double_support_s": marks.other_off_s - marks.start_s,
        "single_support_s": marks.other_contact_s - marks.other_off_s,
        "terminal_double_support_s": marks.toe_off_s - marks.other_contact_s,
    }


def step(behind: Spot, travel_behind: Travel, ahead: Spot, travel_ahead: Travel, contact_s: float) -> Point:
    """From one heel to the next, as they lie when the one ahead lands."""
    behind_m = behind.y_m - travel_behind(behind.time_s, contact_s)
    return ahead.x_m - behind.x_m, ahead.y_m + travel_ahead(contact_s, ahead.time_s) - behind_m


def stride_figures(side: Side, first: Point, second: Point, duration_s: float) -> Figures:
    """From the other foot's step and then this foot's. A width is negative where the feet have crossed."""
    across_m, length_m = first[0] + second[0], first[1] + second[1]
    area_m2 = OUTWARD[side] * (across_m * first[1] - length_m * first[0])
    return {
        "step_length_m": second[1],
        "stride_length_m": length_m,
        "stride_width_m": area_m2 / math.hypot(across_m, length_m) if length_m else None,
        "speed_m_s": length_m / duration_s,
        "walk_ratio_m_min": length_m * duration_s / 60,
    }


def progression_deg(side: Side, foot: Sole, travel: Travel, stride: Point) -> float | None:
    """The angle of a foot to the ``stride`` that placed it, toes out positive, if the pressure rolled on."""
    along_m = foot.toe.y_m + travel(foot.heel.time_s, foot.toe.time_s) - foot.heel.y_m
    if along_m < 0.02:
        return None
    return OUTWARD[side] * math.degrees(
        math.atan2(foot.toe.x_m - foot.heel.x_m, along_m) - math.atan2(*stride)
    )


@kernel
def _intersection(ax: Array, ay: Array, bx: Array, by: Array) -> Point:
    """The mean of the points at which two paths cross, since noise makes several of one. NaN if none."""
    total_x = total_y = count = 0.0
    for a in range(len(ax) - 1):
        adx, ady = ax[a + 1] - ax[a], ay[a + 1] - ay[a]
        for b in range(len(bx) - 1):
            bdx, bdy, dx, dy = bx[b + 1] - bx[b], by[b + 1] - by[b], bx[b] - ax[a], by[b] - ay[a]
            area = adx * bdy - ady * bdx
            along = (dx * bdy - dy * bdx) / area
            if 0 <= along < 1 and 0 <= (dx * ady - dy * adx) / area < 1:
                total_x, total_y, count = (
                    total_x + ax[a] + along * adx,
                    total_y + ay[a] + along * ady,
                    count + 1,
                )
    return total_x / count, total_y / count


def crossing(trace: ForceTrace, marks: Marks) -> Point | None:
    """Where the paths of the stride's two double supports cross."""
    assert trace.x_m is not None
    assert trace.y_m is not None
    a = between(trace.time_s, marks.start_s - _MARGIN_S, marks.other_off_s + _MARGIN_S)
    b = between(trace.time_s, marks.other_contact_s - _MARGIN_S, marks.toe_off_s + _MARGIN_S)
    x_m, y_m = _intersection(trace.x_m[a], trace.y_m[a], trace.x_m[b], trace.y_m[b])
    return None if math.isnan(x_m) else (x_m, y_m)


def mean(time_s: Array, values: Array, from_s: float, to_s: float) -> float:
    """The mean over time of the line through the samples, with the outermost held beyond them."""
    inside = between(time_s, from_s, to_s)
    edges = np.interp((from_s, to_s), time_s, values)
    times_s = np.concatenate(((from_s,), time_s[inside], (to_s,)))
    line = np.concatenate((edges[:1], values[inside], edges[1:]))
    return float(((times_s[1:] - times_s[:-1]) * (line[1:] + line[:-1])).sum()) / (2 * (to_s - from_s))
