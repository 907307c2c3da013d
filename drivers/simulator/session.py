"""A rehabilitation session: walking, stairs, running, a bicycle and a chair, one after another."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate, groupby

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.footsteps import STEP_WIDTH_M, Footstep, footsteps, until_standing
from gaitlive.drivers.simulator.imu import RigidBody
from gaitlive.drivers.simulator.motion import Motion
from gaitlive.drivers.simulator.seated import SITTING_DOWN_S, Seated
from gaitlive.drivers.simulator.settings import MIN_SPEED_M_S, Change, Gait, Scenario, Sensor, require
from gaitlive.drivers.simulator.shanks import ShankMotion
from gaitlive.drivers.simulator.source import SimulatedSource
from gaitlive.drivers.simulator.spline import Array
from gaitlive.drivers.simulator.trunk import Segment, WalkingTrunk, sampled
from gaitlive.drivers.simulator.walk import SimulatedWalk, TrueStride, true_strides
from gaitlive.stream.sites import FEET, SHANKS, SIDES, Side

_SITES = (*FEET, *SHANKS, "lower_back")
_STANDING_S = 2.0  # before a walk, and after it


class Walking(Struct, frozen=True):
    """A part of a session on foot. The person goes from one such part into the next without stopping."""

    gait: Gait
    duration_s: float

    def __post_init__(self) -> None:
        require("speed_m_s", self.gait.speed_m_s, MIN_SPEED_M_S, math.inf)
        require("duration_s", self.duration_s, 2, 3600)


class SimulatedSession(SimulatedSource):
    """A ``Source`` of someone who does one thing after another. Its samples follow from its arguments.

    Parameters
    ----------
    sensors
        By site: the feet, shanks and lower back. Left out, both feet wear the default one.
        ``rows`` gives any other site the default one too.

    Attributes
    ----------
    spans_s
        The truth: when each part began and ended. Standing, sitting down and getting up lie between them.

    Examples
    --------
    >>> session = SimulatedSession([Walking(Gait(), 5), Walking(Gait(rise_m=0.17), 5), Seated("cycling", 10)])
    >>> session.spans_s[:2], {stride.activity for stride in session.strides("left_foot")[-3:]}
    ([(2.0, 7.0), (7.0, 12.0)], {'stairs'})
    """

    name = "session"
    participant = SimulatedWalk.participant

    def __init__(
        self,
        parts: Sequence[Walking | Seated],
        *,
        rate_hz: float = 100.0,
        seed: int = 0,
        sensors: Mapping[str, Sensor] | None = None,
    ) -> None:
        require("the number of parts", len(parts), 1, math.inf)
        self._sensors = dict.fromkeys(FEET, Sensor()) if sensors is None else dict(sensors)
        super().__init__(self._sensors, _SITES, 0.0, rate_hz, seed)
        self.spans_s: list[tuple[float, float]] = []
        self._steps: dict[Side, list[Footstep]] = {side: [] for side in SIDES}
        self._scenes: list[tuple[float, dict[str, RigidBody]]] = []  # Each begins and ends in standing.
        for _, group in groupby(parts, type):
            alike = list(group)
            if walk := [part for part in alike if isinstance(part, Walking)]:
                self._walk(walk)
            for part in alike:
                if isinstance(part, Seated):
                    self._sit(part)

    def strides(self, site: str) -> list[TrueStride]:
        """Every stride of that leg."""
        side = (FEET | SHANKS)[site]
        return list(true_strides(self._steps[side], side)) if self._steps[side] else []

    def _walk(self, parts: list[Walking]) -> None:
        start_s = self._duration_s + _STANDING_S
        ends_s = list(accumulate(part.duration_s for part in parts))
        self.spans_s += [(start_s + a, start_s + b) for a, b in zip([0, *ends_s], ends_s, strict=False)]
        gaits = [*(part.gait for part in parts), Gait(speed_m_s=0)]
        scenario = Scenario(self.name, gaits[0], tuple(map(Change, ends_s, gaits[1:])))
        bodies: dict[str, RigidBody] = {}
        track = []
        for side in SIDES:
            steps = [step.delayed(start_s) for step in until_standing(footsteps(scenario, side, self._seed))]
            bodies |= {f"{side}_foot": Motion(steps, side), f"{side}_shank": ShankMotion(steps, side)}
            self._steps[side] += steps[:-1]
            track.append(_track(steps[:-1], side))
        rows = np.concatenate(track)
        rows = rows[rows[:, 0].argsort()]
        rows[:, 4] = np.hypot(*np.diff(rows[:, 1:3], axis=0, prepend=0).T)
        bodies["lower_back"] = Segment(WalkingTrunk(rows, 1.72, 0.02, 0.25, self._seed).pose)
        self._scenes.append((self._duration_s, bodies))
        self._duration_s = float(rows[-1, 0]) + _STANDING_S

    def _sit(self, part: Seated) -> None:
        start_s = self._duration_s

        def pose(site: str, time_s: Array) -> Array:
            return part.pose(site, time_s - start_s)

        self._scenes.append((start_s, {site: Segment(partial(pose, site)) for site in _SITES}))
        self.spans_s.append((start_s + SITTING_DOWN_S, start_s + SITTING_DOWN_S + part.duration_s))
        self._duration_s += part.duration_s + 2 * SITTING_DOWN_S

    def _blocks(self, site: str) -> Iterator[Array]:
        body = _Succession([(start_s, bodies[site]) for start_s, bodies in self._scenes])
        seed = len(_SITES) * self._seed + _SITES.index(site)
        yield sampled(body, self._sensors.get(site, Sensor()), self._rate_hz, self._duration_s, seed)


def _track(steps: list[Footstep], side: Side) -> Array:
    """One leg's rows of a `WalkingTrunk`'s track, without their lengths."""
    step = Footstep(*np.array(steps, float).T)
    inward_m = STEP_WIDTH_M / 2 * (-1 if side == "left" else 1)
    x_m, y_m = step.to_x_m - inward_m * np.sin(step.to_rad), step.to_y_m + inward_m * np.cos(step.to_rad)
    return np.column_stack([step.contact_s, x_m, y_m, step.to_rad, 0 * x_m, np.cumsum(step.rise_m)])


class _Succession:
    """Bodies that take over from one another, each at its time."""

    def __init__(self, bodies: list[tuple[float, RigidBody]]) -> None:
        self._starts_s, self._bodies = zip(*bodies, strict=True)

    def imu(self, time_s: Array) -> Array:
        turns = np.split(time_s, np.searchsorted(time_s, self._starts_s[1:]))
        return np.concatenate([body.imu(t) for body, t in zip(self._bodies, turns, strict=True)], axis=-1)
