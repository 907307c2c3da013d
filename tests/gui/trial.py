"""Hand-made messages for the views, and a wall clock that tests move."""

from dataclasses import dataclass, field

import numpy as np

from gaitlive.domain.presentation.state import TrialState
from gaitlive.stream.messages import CURVE_PERCENT, Participant, Phase, Samples, Stride
from gaitlive.stream.sites import FEET

EPOCH_S = 1.8e9
TOE_CURVE_M = tuple(np.interp(CURVE_PERCENT, [0, 24, 52, 88, 100], [0, 0.04, 0.015, 0.12, 0.08]).tolist())


class Clock:
    def __init__(self):
        self.now_s = 0.0

    def __call__(self):
        return self.now_s


@dataclass
class StillPlayback:
    """A replay that only notes what it is asked."""

    start_s: float = 0.0
    end_s: float = 60.0
    time_s: float = 0.0
    speed: float = 1.0
    rewinds: int = 0
    paused: bool = False
    seeking: bool = False
    looking_back: bool = False
    clock: Clock = field(default_factory=Clock)
    sought: list = field(default_factory=list)

    def pause(self, paused):
        self.paused = paused

    def set_speed(self, speed):
        self.speed = speed

    def seek(self, time_s):
        self.sought.append(time_s)


def new_state(sites=tuple(FEET), clock=None, title="Walk", participant=None, simulated=False):
    return TrialState(title, participant or Participant(), sites, simulated=simulated, clock=clock or Clock())


def rows(start_s, end_s, rate_hz=100):
    time_s = start_s + np.arange(round((end_s - start_s) * rate_hz)) / rate_hz
    table = np.zeros((len(time_s), 7))
    table[:, 0], table[:, 3], table[:, 5] = time_s, 9.81, 300 * np.sin(2 * np.pi * time_s)
    return table


def samples(site, start_s, end_s, rate_hz=100):
    return Samples.of(site, rows(start_s, end_s, rate_hz))


def phase(side, name, time_s):
    return Phase(f"{side}_foot", side, time_s + 0.03, name, time_s)


def stride(side, contact_s, **fields):
    usual = {
        "start_s": contact_s - 1.0,
        "stride_time_s": 1.0,
        "stride_length_m": 1.2,
        "speed_m_s": 1.2,
        "min_toe_clearance_m": 0.015,
        "toe_dip": True,
        "toe_curve_m": TOE_CURVE_M,
    }
    return Stride(f"{side}_foot", side, contact_s + 0.1, contact_s - 0.4, contact_s, **usual | fields)


def walk(start_s, seconds, sides=("left", "right"), rate_hz=100):
    """One stride a second for each side."""
    messages = []
    for second_s in start_s + np.arange(seconds, dtype=float):
        for side in sides:
            messages += [
                samples(f"{side}_foot", second_s, second_s + 1, rate_hz),
                phase(side, "swing", second_s + 0.4),
                phase(side, "stance", second_s + 0.8),
                stride(side, second_s + 0.8),
            ]
    return messages
