import pickle
from functools import cache

import msgspec
import numpy as np
import pytest

from gaitlive.drivers.simulator import SCENARIOS, Change, Gait
from gaitlive.drivers.simulator.footsteps import footsteps
from gaitlive.drivers.simulator.shanks import ShankMotion
from gaitlive.drivers.simulator.walk import SimulatedWalk
from gaitlive.online import Engine
from gaitlive.stream.messages import End, Notice, Samples, Tick
from tests.online.walks import analyze, notices, strides, values, walk

FOOT, SHANK = "right_foot", "right_shank"
FIELDS = ("ankle_rom_deg", "ankle_mid_swing_deg", "ankle_contact_deg")


@cache
def leg():
    simulated = walk(Gait(), 14, (Change(12, Gait(speed_m_s=0)),))
    return simulated.rows(FOOT), simulated.rows(SHANK)


def feet(messages):
    return [stride for stride in strides(messages) if stride.site == FOOT]


def run(foot, shank, step_s=100.0, first=()):
    engine = Engine(sites=(FOOT, SHANK))
    out = [answer for message in first for answer in engine.process(message)]
    for from_s in np.arange(0, foot[-1, 0] + 1, step_s).tolist():
        for site, rows in ((FOOT, foot), (SHANK, shank)):
            begin, end = rows[:, 0].searchsorted((from_s - 1e-6, from_s + step_s - 1e-6))
            out += engine.process(Samples.of(site, rows[begin:end]))
        out += engine.process(Tick(from_s + step_s - 2e-6))
    return out + engine.process(End(float(foot[-1, 0])))


@pytest.mark.parametrize("name", ["healthy", "foot-drop"])
def test_the_angles_are_those_of_the_simulated_joint(name):
    simulated = SimulatedWalk(SCENARIOS[name], duration_s=12, seed=2)
    found = feet(run(simulated.rows(FOOT), simulated.rows(SHANK)))[1:-1]
    planned = footsteps(SCENARIOS[name], "right", 2)
    joint = ShankMotion([next(planned) for _ in range(14)], "right")
    assert len(found) >= 6
    for stride in found:
        swing_deg = joint.ankle_deg(np.linspace(stride.toe_off_s, stride.initial_contact_s, 51))
        swing_deg -= joint.ankle_deg(np.array([stride.start_s + 0.45 * stride.stance_time_s]))
        expected = (np.ptp(swing_deg), swing_deg[25], swing_deg[-1])
        assert [getattr(stride, field) for field in FIELDS] == pytest.approx(expected, abs=2)


def test_each_stride_comes_once_and_gains_only_the_ankle():
    found = feet(run(*leg()))
    assert np.isfinite(values(found, "ankle_rom_deg")).all()
    bare = [msgspec.structs.replace(stride, **dict.fromkeys(FIELDS)) for stride in found]
    assert bare == strides(analyze(leg()[0]))


@pytest.mark.parametrize("step_s", [0.03, 2.5])
def test_the_length_of_the_stretches_changes_nothing(step_s):
    assert feet(run(*leg(), step_s)) == feet(run(*leg()))


@pytest.mark.parametrize("fault", ["silent", "on the table", "no common clock"])
def test_a_shank_that_cannot_help_leaves_the_strides_as_they_were(fault):
    foot, shank = leg()
    still = np.c_[shank[:, 0], np.tile([0, 0, 9.81, 0, 0, 0], (len(shank), 1))]
    notice = Notice(0.0, None, "warning", "no_common_clock", "")
    shank = {"silent": shank[:0], "on the table": still}.get(fault, shank)
    found = run(foot, shank, first=[notice] * (fault == "no common clock"))
    assert feet(found) == strides(analyze(foot))
    assert ("ankle_no_shank" in notices(found)) == (fault != "no common clock")


def test_a_shank_that_is_named_as_faulty_is_not_also_blamed_for_finding_no_steps():
    foot, shank = leg()
    found = run(foot, shank[:0], first=[Notice(0.0, SHANK, "error", "gyr_dead", "")])
    assert len(feet(found)) > 8
    assert "ankle_no_shank" not in notices(found)


def test_each_stride_comes_once_and_by_the_next_tick_when_the_shank_dies():
    foot, shank = leg()
    found = run(foot, shank[:450], step_s=0.05)
    expected = strides(analyze(foot))
    assert [stride.initial_contact_s for stride in feet(found)] == [s.initial_contact_s for s in expected]
    assert [s.ankle_rom_deg is None for s in feet(found)] == [s.initial_contact_s > 4.5 for s in expected]
    assert len([m for m in found if isinstance(m, Notice) and m.code == "ankle_no_shank"]) == 1
    known_s = [message.known_at_s for message in found]
    assert (np.maximum.accumulate(known_s) - known_s).max() < 0.06


@pytest.mark.parametrize("offset_s", [-0.1, 0.1, 0.53])
def test_sensors_that_are_out_of_step_give_no_angle(offset_s):
    foot, shank = leg()
    found = run(foot, shank + np.array([offset_s, 0, 0, 0, 0, 0, 0]))
    assert feet(found) == strides(analyze(foot))
    assert "same leg" in notices(found)["ankle_out_of_step"].text


def test_a_gap_in_the_shank_costs_only_the_strides_at_it():
    foot, shank = leg()
    found = feet(run(foot, np.delete(shank, slice(560, 600), axis=0)))
    unknown_s = [stride.initial_contact_s for stride in found if stride.ankle_rom_deg is None]
    assert len(found) == len(feet(run(foot, shank)))
    assert 1 <= len(unknown_s) <= 2
    assert 5.6 < min(unknown_s) <= max(unknown_s) < 8


def test_memory_is_bounded_while_standing():
    engine, sizes = Engine(sites=(FOOT, SHANK)), []
    for from_s in range(0, 120, 10):
        rows = np.c_[from_s + np.arange(1000) / 100, np.tile([0, 0, 9.81, 0, 0, 0], (1000, 1))]
        for message in (Samples.of(FOOT, rows), Samples.of(SHANK, rows), Tick(rows[-1, 0])):
            engine.process(message)
        sizes.append(len(pickle.dumps(engine)))
    assert sizes[-1] < 1.05 * sizes[4]
