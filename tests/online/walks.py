"""Walks to feed the engine, and ways to read what it says."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from gaitlive.drivers.simulator import SCENARIOS, Gait, Scenario, SimulatedWalk
from gaitlive.online import Engine
from gaitlive.stream.messages import End, Event, Notice, Samples, Stride, Summary
from tests.shared import shared

SITE = "right_foot"


def walk(gait=None, duration_s=20, changes=(), **settings):
    return SimulatedWalk(Scenario("test", gait or Gait(), changes), duration_s=duration_s, seed=1, **settings)


@cache
def _rows(name):
    if name in SCENARIOS:
        return SimulatedWalk(SCENARIOS[name], duration_s=20, rate_hz=100, seed=1).rows(SITE)
    return np.loadtxt(shared(f"data/recordings/{name}/{SITE}.csv"), delimiter=",", skiprows=1)


def rows_of(name="healthy"):
    """A right foot's samples, from a scenario or a real recording, free to be changed."""
    return _rows(name).copy()


def heel_raises():
    """A standing foot that goes up on its toes four times."""
    time_s = np.arange(0, 12, 0.01)
    pitch = np.radians(40) * np.sin(np.pi * time_s.clip(2, 10) / 2) ** 2
    attitude = Rotation.from_rotvec(np.outer(pitch, [0, 1, 0]))
    acc = np.gradient(np.gradient(attitude.apply([-0.12, 0, 0.06]), 0.01, axis=0), 0.01, axis=0)
    acc[:, 2] += 9.81
    rate = np.outer(np.degrees(np.gradient(pitch, 0.01)), [0, 1, 0])
    return np.c_[time_s, attitude.inv().apply(acc), rate]


def analyze(rows, site=SITE, participant=None):
    engine = Engine(participant)
    return engine.process(Samples.of(site, rows)) + engine.process(End(float(rows[-1][0])))


def of_type(messages, kind):
    return [message for message in messages if isinstance(message, kind)]


def strides(messages):
    return of_type(messages, Stride)


def times(messages, event):
    return np.array([m.time_s for m in of_type(messages, Event) if m.event == event])


def values(messages, field):
    """One field of every stride, with NaN for unknown."""
    return np.array([getattr(stride, field) for stride in strides(messages)], float)


def notices(messages):
    return {notice.code: notice for notice in of_type(messages, Notice)}


def summary(messages, key):
    return next(m.content for m in of_type(messages, Summary) if m.key == key)


def errors(simulated, field):
    """The engine's error in one field, for each true stride that came flat in time. All must be found."""
    found = strides(analyze(simulated.rows(SITE)))
    true = [t for t in simulated.strides(SITE) if t.foot_flat_s < simulated.rows(SITE)[-1, 0] - 0.1]
    assert len(true) >= 5
    assert len(found) - len(true) in (0, 1)
    return np.array([getattr(f, field) - getattr(t, field) for f, t in zip(found, true, strict=False)])
