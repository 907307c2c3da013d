"""A rigid-body walker whose gait events and foot heights are known exactly."""

from gaitlive.drivers.simulator.scenarios import DEFAULT_SCENARIO, SCENARIOS
from gaitlive.drivers.simulator.seated import Seated
from gaitlive.drivers.simulator.session import SimulatedSession, Walking
from gaitlive.drivers.simulator.settings import (
    RUNNING,
    STAIRS_DOWN,
    STAIRS_UP,
    Change,
    Foot,
    Gait,
    Scenario,
    Sensor,
)
from gaitlive.drivers.simulator.stimulated import StimulatedWalk
from gaitlive.drivers.simulator.walk import SimulatedWalk, TrueStride

__all__ = [
    "DEFAULT_SCENARIO",
    "RUNNING",
    "SCENARIOS",
    "STAIRS_DOWN",
    "STAIRS_UP",
    "Change",
    "Foot",
    "Gait",
    "Scenario",
    "Seated",
    "Sensor",
    "SimulatedSession",
    "SimulatedWalk",
    "StimulatedWalk",
    "TrueStride",
    "Walking",
]
