"""Outputs that triggers can drive, and the safety rules between the two. ``docs/fes.md`` describes both."""

from gaitlive.drivers.stimulators.safety import Command, Controller
from gaitlive.drivers.stimulators.settings import STIMULATORS, Stimulator

__all__ = ["STIMULATORS", "Command", "Controller", "Stimulator"]
