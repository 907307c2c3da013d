"""Units on shanks, the trunk and the head. The feet's are in test_bad_signals.py."""

from functools import cache

import numpy as np
import pytest

from gaitlive.drivers.simulator.tug import FRAIL, SimulatedTug
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest
from gaitlive.online.frames import ACC, GYR
from gaitlive.online.trunk.attitude import UP, Attitude
from gaitlive.online.units import UnitCheck
from tests.online.test_trunk import TIME_S, frames_of, sensed, walking
from tests.shared import shared

WALKS = [
    ("lower_back", "simulated"),
    ("left_shank", "simulated"),
    ("lower_back", "stroke_treadmill/pp02_fixed_speed"),
    ("right_shank", "stroke_treadmill/pp03_fixed_speed"),
]


@cache
def walk(site, name):
    if name == "simulated":
        return frames_of(SimulatedWalkTest(walk_s=15, corridor_m=8).rows(site))
    path = shared(f"data/recordings/{name}/{site}.csv")
    return frames_of(np.loadtxt(path, delimiter=",", skiprows=1, max_rows=2000))


def scaled(frames, acc, gyr):
    frames = frames.copy()
    frames[:, ACC : ACC + 3] *= acc
    frames[:, GYR : GYR + 3] *= gyr
    return frames


def codes(site, frames):
    found = UnitCheck(site).process(frames)
    check = UnitCheck(site)
    assert {m for part in np.array_split(frames, 37) for m in check.process(part)} == set(found)
    return [notice.code for notice in found]


@pytest.mark.parametrize(("site", "name"), WALKS)
@pytest.mark.parametrize(
    ("acc", "gyr", "expected"),
    [
        (1, 1, []),
        (1 / 9.81, 1, ["acc_in_g"]),
        (102, 1, ["acc_scale"]),
        (2, 1, ["acc_scale"]),
        (0.5, 1, ["acc_scale"]),
        (1, 65.5, ["gyr_scale"]),
    ],
)
def test_a_wrong_unit_is_named(site, name, acc, gyr, expected):
    assert codes(site, scaled(walk(site, name), acc, gyr)) == expected


@pytest.mark.parametrize(("site", "name"), WALKS[1:])
def test_radians_are_named_in_a_walk(site, name):
    assert codes(site, scaled(walk(site, name), 1, np.pi / 180)) == ["gyr_in_rad_s"]


def test_radians_are_named_when_a_gentle_mover_bends():
    frames = frames_of(SimulatedTug(FRAIL, repetitions=1).rows())
    assert codes("sternum", frames) == []
    assert codes("sternum", scaled(frames, 1, np.pi / 180)) == ["gyr_in_rad_s"]


@pytest.mark.parametrize(("site", "name"), WALKS)
def test_removed_gravity_is_named(site, name):
    frames = walk(site, name).copy()
    frames[:, ACC : ACC + 3] -= 9.81 * Attitude().process(frames)[:, UP : UP + 3]
    assert codes(site, frames) == ["no_gravity"]


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(sensed(), id="seated"),
        pytest.param(sensed(pitch_deg=2 * np.sin(2 * TIME_S)), id="swaying"),
        pytest.param(sensed(yaw_deg=55 * np.sin(1.9 * TIME_S)), id="on a turning platform"),
        pytest.param(sensed(pitch_deg=3 * TIME_S), id="reclining slowly"),
        pytest.param(sensed(walking(bounce=4), 1.5 * np.sin(5.7 * TIME_S)), id="walking with a steady head"),
        pytest.param(sensed(walking(99, 0.35, 9, start_s=-1), 2 * np.sin(9 * TIME_S)), id="running"),
        pytest.param(sensed(pitch_deg=240 * TIME_S.clip(0, 5)), id="turned over in the hand"),
    ],
)
def test_a_sound_sensor_is_not_accused(rows):
    assert codes("head", frames_of(rows)) == []
