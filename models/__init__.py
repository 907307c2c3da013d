"""Grades and flags, from strides."""

from gaitlive.models.assessor import Assessor
from gaitlive.models.settings import FlagSettings

__all__ = ["Assessor", "FlagSettings"]
