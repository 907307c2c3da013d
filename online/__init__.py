"""Causal signal processing: samples in, gait events and strides out."""

from gaitlive.online.engine import Engine

__all__ = ["Engine"]
