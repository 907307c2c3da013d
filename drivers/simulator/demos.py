"""The trials that ``gaitlive demo`` offers."""

import math
from collections.abc import Callable
from functools import partial

from gaitlive.drivers.simulator.fall import SimulatedFall
from gaitlive.drivers.simulator.posturography import SimulatedPosturography
from gaitlive.drivers.simulator.scenarios import DEFAULT_SCENARIO, SCENARIOS
from gaitlive.drivers.simulator.settings import Scenario
from gaitlive.drivers.simulator.stimulated import StimulatedWalk
from gaitlive.drivers.simulator.treadmill import SimulatedTreadmill, Stint, TreadmillGait
from gaitlive.drivers.simulator.tug import FIT, FRAIL, SimulatedTug, TugPerson
from gaitlive.drivers.simulator.walk import SimulatedWalk
from gaitlive.stream.errors import InputError
from gaitlive.stream.roles import Source

_WALK_S, _TREADMILL_S, _FALL_S = 60.0, 90.0, 30.0


def open_demo(name: str | None, duration_s: float | None) -> Source:
    """The demo of that name, however it is spelt. Each has a length of its own, unless one is given."""
    key = (name or DEFAULT_SCENARIO).lower().replace("_", "-").replace(" ", "-")
    if key not in DEMOS:
        raise InputError(name, "there is no such scenario", f"Use one of {', '.join(DEMOS)}.")
    return DEMOS[key](duration_s)


def _walk(scenario: Scenario, duration_s: float | None) -> Source:
    return SimulatedWalk(scenario, duration_s=duration_s or _WALK_S)


def _fes(duration_s: float | None) -> Source:
    return StimulatedWalk(duration_s=duration_s or _WALK_S)


def _walk_test(duration_s: float | None) -> Source:
    from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest  # SciPy is slow to load.

    return SimulatedWalkTest(duration_s=duration_s or math.inf)


def _fall(duration_s: float | None) -> Source:
    """Return a walk for about half of the trial, and a fall."""
    duration_s = duration_s or _FALL_S
    return SimulatedFall(min(max(duration_s / 2 - 2, 2.0), 15.0), duration_s=duration_s)


def _tug(name: str, person: TugPerson, repetitions: int, duration_s: float | None) -> Source:
    if duration_s is None:
        return SimulatedTug(person, repetitions=repetitions, name=name)
    return SimulatedTug(person, repetitions=None, duration_s=duration_s, name=name)


def _posturography(duration_s: float | None) -> Source:
    return SimulatedPosturography(duration_s=duration_s or math.inf)


def _treadmill(duration_s: float | None) -> Source:
    """Walking, and for the second half walking while talking: shorter, wider and less even steps."""
    duration_s = duration_s or _TREADMILL_S
    usual = TreadmillGait(speed_m_s=1.1, cadence_steps_min=104, step_asymmetry=0.03, stance_asymmetry=0.015)
    talking = TreadmillGait(
        speed_m_s=1.1,
        cadence_steps_min=110,
        width_m=0.15,
        double_support_share=0.28,
        variability=0.03,
        wander_m=0.012,
        step_asymmetry=0.08,
        stance_asymmetry=0.03,
    )
    change_s = max(min(duration_s, _TREADMILL_S) / 2, 0.01)
    stints = [
        Stint(0, usual, over_s=0.01, condition="walking"),
        Stint(change_s, talking, over_s=2, condition="walking while talking"),
    ]
    return SimulatedTreadmill(usual, stints, duration_s=duration_s)


DEMOS: dict[str, Callable[[float | None], Source]] = {
    **{name: partial(_walk, scenario) for name, scenario in SCENARIOS.items()},
    "fall": _fall,
    "fes": _fes,
    "walk-test": _walk_test,
    "tug": partial(_tug, "tug", FIT, 3),
    "tug-frail": partial(_tug, "tug-frail", FRAIL, 2),
    "posturography": _posturography,
    "treadmill": _treadmill,
}
