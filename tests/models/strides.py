"""Made-up strides, and a way to put them through an Assessor."""

import math
from itertools import pairwise

import numpy as np

from gaitlive.models import Assessor, FlagSettings
from gaitlive.stream.messages import ELEVATION_FEATURES, End, Flag, Participant, Stride, Summary, Tick

HEALTHY = {
    "stride_time_s": 1.0,
    "stride_length_m": 1.4,
    "speed_m_s": 1.4,
    "foot_strike_angle_deg": 25.0,
    "min_toe_clearance_m": 0.02,
    "max_toe_height_m": 0.11,
    "scuffs": 0,
    "turning": False,
}
FLAT = {"foot_strike_angle_deg": 2.0, "max_toe_height_m": 0.03}


def walk(count, side="left", start_s=0.0, kind=0.0, seed=0, **fields):
    """A stride a second. ``kind`` moves the classifier's features, in SDs; a field may be a sequence."""
    rng = np.random.default_rng([seed, int(start_s)])
    strides = []
    for k in range(count):
        time_s = start_s + k + (1.0 if side == "left" else 1.5)
        values = {name: 90 + kind + rng.standard_normal() for name in ELEVATION_FEATURES}
        values |= HEALTHY | {"start_s": time_s - 1.1}
        values |= {name: v[k] if isinstance(v, list | np.ndarray) else v for name, v in fields.items()}
        strides.append(Stride(f"{side}_foot", side, time_s, time_s - 0.5, time_s - 0.1, **values))
    return strides


def assess(messages, end_s=None, tick_s=None, **settings):
    """Everything that an Assessor makes of the messages, with a Tick every ``tick_s``."""
    end_s = max(message.known_at_s for message in messages) if end_s is None else end_s
    ticks = [Tick(k * tick_s) for k in range(math.ceil(end_s / tick_s))] if tick_s else []
    ordered = sorted([*messages, *ticks], key=lambda message: message.known_at_s)
    assessor = Assessor(Participant(), FlagSettings(**settings))
    return [out for message in [*ordered, End(end_s)] for out in assessor.process(message)]


def flags(output, name, side="left"):
    side = None if name == "fall_risk" else side
    return [m for m in output if isinstance(m, Flag) and (m.flag, m.side) == (name, side)]


def levels(output, name, side="left"):
    """The levels that a flag went through after its first "unknown"."""
    sent = [flag.level for flag in flags(output, name, side)]
    return [level for before, level in pairwise(sent) if level != before]


def summary(output, key):
    return next(m.content for m in output if isinstance(m, Summary) and m.key == key)
