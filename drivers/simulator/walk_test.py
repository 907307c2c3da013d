"""A six-minute walk up and down a corridor, with the truth behind its sensors' samples."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.footsteps import NEVER_S, STEP_WIDTH_M, Footstep, footsteps
from gaitlive.drivers.simulator.motion import SHOE_LENGTH_M, Motion
from gaitlive.drivers.simulator.settings import MIN_SPEED_M_S, Change, Gait, Scenario, Sensor, require
from gaitlive.drivers.simulator.shanks import ShankMotion
from gaitlive.drivers.simulator.source import SimulatedSource
from gaitlive.drivers.simulator.spline import Array
from gaitlive.drivers.simulator.trunk import Segment, WalkingTrunk, sampled
from gaitlive.stream.messages import Participant
from gaitlive.stream.sites import FEET, SHANKS, SIDES, Side

_SITES = ("lower_back", *SHANKS, *FEET)
_FOOTPRINTS = ("from_x_m", "from_y_m", "from_rad", "to_x_m", "to_y_m", "to_rad")
_STANDING_S = 2.0
_TURNING_STEP = 0.5  # of a straight one's length


class Walker(Struct, frozen=True, kw_only=True):
    """How a person walks the test. The defaults are a fit adult's."""

    gait: Gait = Gait()
    asymmetry: float = 0.0
    """The share by which right steps take longer, and left ones less."""
    sway_m: float = 0.02
    """The trunk's amplitude from side to side."""
    unsteadiness_m_s2: float = 0.25
    """Roughly the RMS of the trunk's acceleration that does not repeat, on each axis."""
    turn_steps: int = 4

    def __post_init__(self) -> None:
        require("speed_m_s", self.gait.speed_m_s, MIN_SPEED_M_S, 2)
        require("asymmetry", self.asymmetry, -0.15, 0.15)
        require("sway_m", self.sway_m, 0, 0.1)
        require("unsteadiness_m_s2", self.unsteadiness_m_s2, 0, 2)
        require("turn_steps", self.turn_steps, 3, 12)


_FIT = Walker()
_ANYONE = Participant(
    id="simulated",
    height_m=1.72,
    age_y=60,
    sex="female",
    shoe_length_m=SHOE_LENGTH_M,
    disease_duration_y=0,
    walking_aid="none",
)


class SimulatedWalkTest(SimulatedSource):
    """A ``Source`` of someone who stands, walks and stands again. Its samples follow from its arguments.

    Parameters
    ----------
    corridor_m
        Infinite for a walk without turns.
    duration_s
        Cuts the recording short.
    sensors
        By site: the lower back, shanks and feet. Left out, the first two wear the default one.

    Attributes
    ----------
    steps, turns_s, start_s
        The truth: each leg's footsteps, the start and end of each U-turn, and the first toe-off.

    Examples
    --------
    >>> test = SimulatedWalkTest(walk_s=60)
    >>> len(test.turns_s), round(test.distance_m(test.start_s + 50))
    (2, 61)
    """

    name = "walk-test"

    def __init__(
        self,
        walker: Walker = _FIT,
        *,
        participant: Participant = _ANYONE,
        corridor_m: float = 30.0,
        walk_s: float = 361.0,
        duration_s: float = math.inf,
        rate_hz: float = 100.0,
        seed: int = 0,
        sensors: Mapping[str, Sensor] | None = None,
    ) -> None:
        require("corridor_m", corridor_m, 5, math.inf)
        require("walk_s", walk_s, 3, 900)
        self._sensors = dict.fromkeys(_SITES[:3], Sensor()) if sensors is None else dict(sensors)
        super().__init__(self._sensors, _SITES, duration_s, rate_hz, seed)
        self.participant, self._walker = participant, walker
        self.setup = {"walk_test": {"corridor_m": corridor_m}} if math.isfinite(corridor_m) else {}
        self.steps: dict[Side, list[Footstep]] = {side: [] for side in SIDES}
        self.turns_s: list[tuple[float, float]] = []
        self._track = self._lay_out(_straight_walk(walker, walk_s, seed), corridor_m)
        self.start_s = self.steps["left"][0].toe_off_s
        self._duration_s = min(duration_s, self._track[-1, 0] + 2 * _STANDING_S)

    def _blocks(self, site: str) -> Iterator[Array]:
        body: Motion | ShankMotion | Segment
        if site == "lower_back":
            height_m = self.participant.height_m or 1.72
            track = np.c_[self._track[:, :5], np.zeros(len(self._track))]
            sway_m, unsteadiness_m_s2 = self._walker.sway_m, self._walker.unsteadiness_m_s2
            body = Segment(WalkingTrunk(track, height_m, sway_m, unsteadiness_m_s2, self._seed).pose)
        else:
            side = (SHANKS | FEET)[site]
            last = self.steps[side][-1]
            never = last.delayed(NEVER_S)._replace(previous_contact_s=math.nan)  # awaited in standing
            body = (
                ShankMotion([*self.steps[side], never], side)
                if site in SHANKS
                else Motion(self.steps[side], side)
            )
        seed = len(_SITES) * self._seed + _SITES.index(site)
        yield sampled(body, self._sensors[site], self._rate_hz, self._duration_s, seed)

    def distance_m(self, time_s: float) -> float:
        """What an examiner counts by then: whole lengths of the corridor, and the part of the last."""
        return float(np.interp(time_s, self._track[:, 0], self._track[:, -1]))

    def _lay_out(self, walk: list[tuple[Side, Footstep]], corridor_m: float) -> Array:
        """Put the steps into the corridor. Return each one's time, x, y, heading, length and distance."""
        feet = {"left": (0.0, STEP_WIDTH_M / 2, 0.0), "right": (0.0, -STEP_WIDTH_M / 2, 0.0)}
        place, heading, along_m, to_turn, track = 0j, 0.0, 0.0, 0, list[list[float]]()
        for side, step in walk:
            length_m, along_m = step.to_x_m - along_m, step.to_x_m
            lengths = len(self.turns_s)
            gone_m = corridor_m - place.real if lengths % 2 else place.real
            if not to_turn and gone_m + length_m > corridor_m:
                to_turn, turn_from_s = self._walker.turn_steps, track[-1][0]
            counted_m = (lengths * corridor_m if lengths else 0.0) + min(gone_m + length_m, corridor_m)
            if to_turn:
                to_turn, length_m = to_turn - 1, _TURNING_STEP * length_m
                heading += math.pi / self._walker.turn_steps
                self.turns_s += [] if to_turn else [(turn_from_s, step.contact_s)]
            place += cmath.rect(length_m, heading)
            foot = place + 1j * cmath.rect(step.to_y_m, heading)
            target = (foot.real, foot.imag, heading)
            self.steps[side].append(_with(step, _FOOTPRINTS, feet[side] + target))
            feet[side] = target
            track.append([step.contact_s, place.real, place.imag, heading, length_m, counted_m])
        return np.array(track)


def _with(step: Footstep, names: Sequence[str], values: Sequence[Any]) -> Footstep:
    return step._replace(**dict(zip(names, values, strict=True)))


def _straight_walk(walker: Walker, walk_s: float, seed: int) -> list[tuple[Side, Footstep]]:
    """Both legs' steps in order. The left is first."""
    scenario = Scenario("walk-test", walker.gait, (Change(walk_s, Gait(speed_m_s=0)),))
    walk = []
    for side in SIDES:
        steps = list(takewhile(lambda step: step.flat_s < NEVER_S, footsteps(scenario, side, seed)))
        step_s = (steps[-1].contact_s - steps[0].contact_s) / max(2 * len(steps) - 2, 1)
        delay_s = _STANDING_S + (side == "right") * walker.asymmetry * step_s
        walk += [(side, step.delayed(delay_s)) for step in steps]
    return sorted(walk, key=lambda pair: pair[1].contact_s)
