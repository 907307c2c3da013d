"""The movements that the shank's detector is fitted and checked on, each with its true swings."""

import cmath
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from msgspec.structs import replace
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from fitting.data_sets import rows_of
from gaitlive.drivers import simulator
from gaitlive.drivers.simulator import Change, Foot, Gait, Scenario, Seated, Sensor, SimulatedSession, Walking
from gaitlive.drivers.simulator.footsteps import footsteps, until_standing
from gaitlive.drivers.simulator.seated import Movement
from gaitlive.drivers.simulator.shanks import ShankMotion
from gaitlive.drivers.simulator.trunk import Segment, sampled
from gaitlive.online import Engine
from gaitlive.online.kernel import Array
from gaitlive.stream.messages import End, Samples, Stride
from gaitlive.stream.sites import SIDES

SITE = "right_shank"

_STIFF = Foot(push_off_deg=8, landing_deg=0, clearance_m=0.005)
_GAITS = {
    "level": [
        Gait(speed_m_s=2),
        simulator.SCENARIOS["shuffling"].gait,
        Gait(speed_m_s=0.2, cadence_steps_min=140, right=_STIFF),
        Gait(speed_m_s=0.2, cadence_steps_min=40, swing_share=0.35, right=_STIFF),
        Gait(speed_m_s=0.2, cadence_steps_min=24, swing_share=0.25),
        simulator.RUNNING,
    ],
    "turns": [Gait(speed_m_s=0.2, cadence_steps_min=100, turn_deg_s=turn) for turn in (90, -90)],
    "stairs": [
        replace(gait, speed_m_s=cadence * 0.29 / 60, cadence_steps_min=cadence)
        for gait in (simulator.STAIRS_UP, simulator.STAIRS_DOWN)
        for cadence in (55, 95, 135)
    ],
}
_SETTLING_S = 4.0  # Most recordings begin in mid-walk, and neither sensor knows its phase at once.


class Case(NamedTuple):
    """One shank's samples, and the toe-off and contact of each swing. Only ``span_s`` is judged."""

    group: str
    person: str
    rows: Array
    swings_s: Array
    span_s: tuple[float, float] = (0.0, math.inf)
    speed_m_s: float = math.nan


def slowed(rows: Array, factor: float) -> Array:
    """Return the samples of the same movement, had it taken ``factor`` times as long."""
    step_s = float(np.median(np.diff(rows[:, 0])))
    attitudes = [np.eye(3)]
    for turn in Rotation.from_rotvec(np.radians(rows[1:, 4:] + rows[:-1, 4:]) * step_s / 2).as_matrix():
        attitudes.append(attitudes[-1] @ turn)
    steady = gaussian_filter1d(np.einsum("kij,kj->ki", attitudes, rows[:, 1:4]), 1.2 / step_s, axis=0)
    gravity = np.einsum("kji,kj->ki", attitudes, steady)
    values = np.c_[gravity + (rows[:, 1:4] - gravity) / factor**2, rows[:, 4:] / factor]
    time_s = np.arange(
        factor * (rows[0, 0] + 2.5), factor * (rows[-1, 0] - 2.5), step_s
    )  # where gravity holds
    return np.column_stack([time_s, *(np.interp(time_s, factor * rows[:, 0], column) for column in values.T)])


def raised(rows: Array, by_m: float) -> Array:
    """Return the samples of a sensor that is strapped this much higher up the shank."""
    arm_m = by_m * rows[:, 1:4].mean(axis=0) / np.linalg.norm(rows[:, 1:4].mean(axis=0))
    rate = gaussian_filter1d(np.radians(rows[:, 4:]), 1.5, axis=0)
    added = np.cross(np.gradient(rate, rows[:, 0], axis=0), arm_m) + np.cross(rate, np.cross(rate, arm_m))
    return np.column_stack([rows[:, 0], rows[:, 1:4] + added, rows[:, 4:]])


def cheapened(rows: Array) -> Array:
    """Return the samples of a sensor whose accelerometer reads 7% high, with a gyroscope 7 deg/s off."""
    return np.column_stack([rows[:, 0], 1.07 * rows[:, 1:4], rows[:, 4:] + [5, -4, 3]])


def turning_on_the_spot(stride_deg: float, ahead_m: float, seed: int) -> tuple[Array, Array]:
    """Return a right shank's samples and swings, in a turn about a point ``ahead_m`` before the heels."""
    gait = Gait(speed_m_s=0.2, cadence_steps_min=85)
    steps = until_standing(footsteps(Scenario("turn", gait, (Change(8, Gait(speed_m_s=0)),)), "right", seed))
    for k, step in enumerate(steps):
        before, after = math.radians(stride_deg) * k, math.radians(stride_deg) * (k + 1)
        start, end = (complex(-ahead_m, -0.11) * cmath.exp(1j * heading) for heading in (before, after))
        step = step._replace(from_x_m=start.real, from_y_m=start.imag, from_rad=before)
        steps[k] = step._replace(to_x_m=end.real, to_y_m=end.imag, to_rad=after).delayed(2)
    swings_s = np.array([(step.toe_off_s, step.contact_s) for step in steps[:-1]])
    return sampled(ShankMotion(steps, "right"), Sensor(), 100, 14, seed), swings_s


def fidgeting(lever_m: float, seed: int) -> Array:
    """Return the samples of a shank that sways, bends and twists at random, over a foot that stays put."""
    knots_s = np.arange(0, 21, (0.35, 0.5, 0.8)[seed % 3])
    angles = np.random.default_rng(seed).normal(0, np.radians([[7], [6], [3]]), (3, len(knots_s)))
    curves = CubicSpline(knots_s, angles * (knots_s > 2), axis=1)

    def pose(time_s: Array) -> Array:
        yaw, pitch, roll = curves(time_s)
        attitude = Rotation.from_euler("ZYX", np.column_stack([yaw, -pitch, roll]))
        return np.array([*attitude.apply([0.04, 0, lever_m]).T, yaw, pitch, roll])

    return sampled(Segment(pose), Sensor(), 100, 20, seed)


def real_cases(recordings: list[Path]) -> Iterator[Case]:
    """Yield each leg's walk as it was, slowed and on another sensor. Its foot's sensor gives the truth."""
    for number, recording in enumerate(recordings):
        for side in SIDES:
            engine, foot = Engine(), rows_of(recording, f"{side}_foot")
            found = engine.process(Samples.of(f"{side}_foot", foot)) + engine.process(End(foot[-1, 0]))
            strides = [m for m in found if isinstance(m, Stride)]
            swings_s = np.array([(stride.toe_off_s, stride.initial_contact_s) for stride in strides], float)
            speed_m_s = float(np.median([stride.speed_m_s for stride in strides if stride.speed_m_s]))
            rows = rows_of(recording, f"{side}_shank")
            for group, factor, varied in (
                ("as recorded", 1, rows),
                ("moved, cheap", 1, cheapened(raised(rows[:3000], 0.1 * (-1) ** number))),
                ("slowed", 2, cheapened(slowed(rows[1000:3500], 2))),
                ("slowed", 3, slowed(rows[3000:5500], 3)),
            ):
                span_s = (varied[0, 0] + factor * _SETTLING_S, varied[-1, 0] - factor)
                person = recording.name.partition("_")[0]
                yield Case(group, person, varied, factor * swings_s, span_s, speed_m_s / factor)


def simulated_cases(seed: int) -> Iterator[Case]:
    """Yield what no recording that may be fitted on has: stairs, turns on the spot, and seated movement."""
    walk = Walking(Gait(speed_m_s=1), 4)
    sessions: list[tuple[str, list[Walking | Seated]]] = [
        (group, [walk] * after + [Walking(gait, 12)])
        for group, gaits in _GAITS.items()
        for gait in gaits
        for after in (0, 1)
    ]
    for movement in get_args(Movement):
        for cycles_min in (20, 35, 55, 90):
            seated = Seated(movement, 10, cycles_min)
            sessions.append(("cycling" if movement == "cycling" else "seated", [seated, walk, seated]))
    for number, (group, parts) in enumerate(sessions):
        session = SimulatedSession(parts, seed=seed + number)
        swings_s = np.array([(true.toe_off_s, true.initial_contact_s) for true in session.strides(SITE)])
        rows = raised(session.rows(SITE), 0.08 * (number % 3 - 1))
        yield Case(f"simulated {group}", "", rows if number % 5 else cheapened(rows), swings_s)
    for number in range(12):
        yield Case("simulated standing", "", fidgeting(0.1 + 0.02 * number, seed + number), np.empty((0, 2)))
    for stride_deg in (60, -60, 40, -40):
        for ahead_m in (0.06, 0.2):
            yield Case("simulated turns", "", *turning_on_the_spot(stride_deg, ahead_m, seed))
