"""When and where each foot lands."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaitlive.drivers.simulator.settings import MIN_SPEED_M_S, RUNNING_SWING_SHARE, Gait, Scenario
from gaitlive.stream.sites import SIDES, Side

FIRST_HEEL_OFF_S = 0.4
STEP_WIDTH_M = 0.12
NEVER_S = 1e7
"""When someone who stands for good takes their next step, so that every pose has a step that leaves it."""


class Footstep(NamedTuple):
    """One foot's way from one footprint to the next. Footprints are the heel's place and the heading."""

    heel_off_s: float
    toe_off_s: float
    contact_s: float
    flat_s: float
    previous_contact_s: float
    """NaN for the first stride of a walk."""
    from_x_m: float
    from_y_m: float
    from_rad: float
    to_x_m: float
    to_y_m: float
    to_rad: float
    push_off_rad: float
    landing_rad: float
    clearance_m: float
    lift_m: float
    scuff: bool
    rise_m: float = 0.0
    """How far the new footprint is above the old."""
    running: bool = False

    def delayed(self, by_s: float) -> "Footstep":
        """The same step, later."""
        return self._replace(
            heel_off_s=self.heel_off_s + by_s,
            toe_off_s=self.toe_off_s + by_s,
            contact_s=self.contact_s + by_s,
            flat_s=self.flat_s + by_s,
            previous_contact_s=self.previous_contact_s + by_s,
        )


def _numbers(gait: Gait, side: Side) -> list[float]:
    """The gait's settings for one foot, with healthy values for those left out."""
    foot = gait.left if side == "left" else gait.right
    pace_m_s = max(gait.speed_m_s, MIN_SPEED_M_S)
    cadence = gait.cadence_steps_min or 110 * (pace_m_s / 1.3) ** 0.42
    stride_m = 120 * pace_m_s / cadence
    push_off = min(15 + 34 * stride_m, 75) if foot.push_off_deg is None else foot.push_off_deg
    landing = min(20 * stride_m - 3, 32) if foot.landing_deg is None else foot.landing_deg
    walker = [gait.speed_m_s, cadence, gait.turn_deg_s, gait.variability, gait.rise_m]
    walker += [gait.swing_share or 0.0, float(gait.swing_share is None)]  # so that the two kinds can blend
    return [*walker, push_off, landing, foot.clearance_m, foot.lift_m, foot.scuff_share]


class _Course:
    """A scenario's settings for one foot, as a function of time."""

    def __init__(self, scenario: Scenario, side: Side) -> None:
        self._first = _numbers(scenario.gait, side)
        self._changes = [(c.at_s, c.over_s, _numbers(c.gait, side)) for c in scenario.changes]
        self._settled_s = max((c.at_s + c.over_s for c in scenario.changes), default=0.0)

    def at(self, time_s: float) -> list[float]:
        now = self._first
        for at_s, over_s, then in self._changes:
            if time_s < at_s:
                break
            if time_s < at_s + over_s:
                return [a + (b - a) * (time_s - at_s) / over_s for a, b in zip(now, then, strict=True)]
            now = then
        return now

    def next_walk(self, time_s: float) -> tuple[float, list[float]]:
        """The first time from ``time_s`` on at which the person walks, and their settings then."""
        while (now := self.at(time_s))[0] < MIN_SPEED_M_S:
            if time_s > self._settled_s:
                return max(time_s, NEVER_S), _numbers(Gait(), "left")
            time_s += 0.1
        return time_s, now


def until_standing(steps: Iterator[Footstep]) -> list[Footstep]:
    """The steps of a walk that ends, and the one at ``NEVER_S``, which the shank awaits upright."""
    taken = [next(steps)]
    while taken[-1].flat_s < NEVER_S:
        taken.append(next(steps))
    return taken


def footsteps(scenario: Scenario, side: Side, seed: int) -> Iterator[Footstep]:
    """Yield one foot's steps for ever. The two feet of one seed belong to one walk."""
    course, rng = _Course(scenario, side), np.random.default_rng([seed, 0])
    offset_m = STEP_WIDTH_M / 2 * (1 if side == "left" else -1)
    x = y = heading = rise_m = 0.0
    footprint = (0.0, offset_m, 0.0)
    mine = side == SIDES[0]
    time_s = FIRST_HEEL_OFF_S
    while True:
        time_s, settings = course.next_walk(time_s)
        previous_s, first, last = math.nan, True, False
        while not last:
            if not first:
                now = course.at(time_s)
                last = now[0] < MIN_SPEED_M_S
                settings = settings if last else now
            speed, cadence, turn_deg_s, spread, stair_m, swing_share, usual = settings[:7]
            push_off, landing, clearance, lift, scuffs = settings[7:]
            slow, far, push, land, clear = (spread * rng.standard_normal(5).clip(-2.5, 2.5)).tolist()
            scuff = rng.random() < scuffs

            step_s = 60 / cadence
            stride_s = 2 * step_s if first or math.isnan(previous_s) else time_s + step_s - previous_s
            stride_s = min(stride_s, 2.2 * step_s) * (1 + slow / 2)
            usual_s = min((0.25 + 0.1 * min(speed, 1.5)) * stride_s, 0.65)
            swing_s = swing_share * stride_s + usual * usual_s
            push_s = min(0.21 * stride_s, 0.3)
            time_s += push_s + swing_s if first else step_s * (1 + slow)
            if not last:  # The last step brings the trailing foot beside the other.
                rise_m += stair_m
                heading += math.radians(turn_deg_s) * step_s
                x += speed * step_s * (1 + far) * math.cos(heading)
                y += speed * step_s * (1 + far) * math.sin(heading)
            if mine:
                size = 0.7 if first or last else 1.0
                landing = size * (landing + 50 * land)
                target = (x - offset_m * math.sin(heading), y + offset_m * math.cos(heading), heading)
                yield Footstep(
                    time_s - swing_s - push_s,
                    time_s - swing_s,
                    time_s,
                    time_s + 0.07 + 0.002 * abs(landing),
                    previous_s,
                    *footprint,
                    *target,
                    math.radians(min(size * push_off * (1 + push), 80)),
                    math.radians(landing),
                    clearance * math.exp(5 * clear),
                    lift,
                    scuff,
                    rise_m,
                    swing_share > RUNNING_SWING_SHARE,
                )
                footprint, previous_s, rise_m = target, time_s, 0.0
            mine, first = not mine, False
        time_s += 0.5
