"""A rigid-body walker whose gait events and foot heights are known exactly."""

from gaitlive.drivers.simulator.scenarios import DEFAULT_SCENARIO, SCENARIOS
from gaitlive.drivers.simulator.settings import Change, Foot, Gait, Scenario, Sensor
from gaitlive.drivers.simulator.stimulated import StimulatedWalk
from gaitlive.drivers.simulator.walk import SimulatedWalk, TrueStride

__all__ = [
    "DEFAULT_SCENARIO",
    "SCENARIOS",
    "Change",
    "Foot",
    "Gait",
    "Scenario",
    "Sensor",
    "SimulatedWalk",
    "StimulatedWalk",
    "TrueStride",
]
