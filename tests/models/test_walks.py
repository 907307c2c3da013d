"""The flags of whole walks, simulated and real, through the engine."""

import pytest

from gaitlive.drivers.files import open_recording
from gaitlive.drivers.simulator import DEFAULT_SCENARIO, SCENARIOS, Change, Gait, Scenario, SimulatedWalk
from gaitlive.online import Engine
from gaitlive.stream.messages import End, Flag, Samples, Tick
from gaitlive.stream.sites import SIDES
from tests.models.strides import assess, flags, levels, summary
from tests.shared import shared

PP03 = "data/recordings/stroke_treadmill/pp03_"
HEALTHY = [
    "gaitmap_mocap/5047_2x20m",
    "gaitmap_contacts/4x10m",
    "neura/S02_walk1",
    *(f"voisard/s0{number}_t1" for number in range(1, 9)),
]


def run(source, alter=lambda samples: samples):
    engine, derived = Engine(source.participant), []
    for message in source.messages(60):
        derived += engine.process(alter(message) if isinstance(message, Samples) else message)
        if isinstance(message, Tick):
            end_s = message.time_s
    return assess(derived + engine.process(End(end_s)), end_s)


def raised(output):
    return [m for m in output if isinstance(m, Flag) and m.level not in ("unknown", "unimpaired", "normal")]


def foot_flags_raised(output):
    return [flag for flag in raised(output) if flag.side]


@pytest.mark.parametrize(
    ("name", "left", "right", "risk"),
    [
        ("healthy", ("unimpaired", "normal"), ("unimpaired", "normal"), "low"),
        ("foot-drop", ("unimpaired", "normal"), ("severe", "low"), "medium"),
        ("shuffling", ("moderate", "low"), ("moderate", "low"), "high"),
    ],
)
def test_a_steady_scenario_keeps_its_flags(name, left, right, risk):
    output = run(SimulatedWalk(SCENARIOS[name], duration_s=120))
    for side, (elevation, clearance) in (("left", left), ("right", right)):
        assert levels(output, "foot_elevation", side) == [elevation]
        assert levels(output, "foot_clearance", side) == [clearance]
    assert levels(output, "fall_risk") == [risk]


def test_fatigue_shows_in_the_tiring_foot_alone():
    output = run(SimulatedWalk(SCENARIOS["fatigue"], duration_s=120))
    assert levels(output, "foot_elevation") == ["unimpaired", "moderate"]
    assert levels(output, "foot_clearance") in (["normal", "low"], ["normal", "reduced", "low"])
    assert "own baseline" in flags(output, "foot_clearance")[-1].reason
    assert levels(output, "fall_risk") == ["low", "medium"]
    assert {flag.side for flag in foot_flags_raised(output)} == {"left"}


def test_the_default_demo_raises_a_flag_within_20_s():
    assert foot_flags_raised(run(SimulatedWalk(SCENARIOS[DEFAULT_SCENARIO], duration_s=20)))


def test_a_healthy_walker_who_slows_turns_and_stops_gets_no_foot_flag():
    changes = (
        Change(30, Gait(speed_m_s=0.5), over_s=5),
        Change(80, Gait(speed_m_s=0.8, turn_deg_s=60)),
        Change(86, Gait(speed_m_s=0)),
        Change(100, Gait(speed_m_s=1.8)),
    )
    output = run(SimulatedWalk(Scenario("errand", changes=changes), duration_s=130))
    assert levels(output, "foot_clearance") == ["normal", "unknown", "normal"]
    assert foot_flags_raised(output) == []


def swapped(samples):
    other = {"left_foot": "right_foot", "right_foot": "left_foot"}
    return Samples(other.get(samples.site, samples.site), samples.data)


def mirrored(samples):
    """The left sensor, turned to face the other way."""
    if samples.site != "left_foot":
        return samples
    return Samples.of(samples.site, samples.rows * [1, -1, -1, 1, -1, -1, 1])


@pytest.mark.parametrize("alter", [swapped, mirrored])
@pytest.mark.parametrize("real", [False, True])
def test_mirrored_or_swapped_sensors_give_no_false_flag(alter, real):
    simulated = SimulatedWalk(SCENARIOS["healthy"])
    output = run(open_recording(shared(f"data/recordings/{HEALTHY[0]}")) if real else simulated, alter)
    assert [summary(output, "foot_elevation")[side]["majority"] for side in SIDES] == ["unimpaired"] * 2
    assert foot_flags_raised(output) == []


@pytest.mark.parametrize("trial", ["fixed_speed", "self_paced"])
def test_the_stroke_walker_who_lands_flat_is_impaired_on_both_feet(trial):
    output = run(open_recording(shared(PP03 + trial)))
    for side in SIDES:
        assert summary(output, "foot_elevation")[side]["majority"] in ("moderate", "severe")
        assert "unimpaired" not in levels(output, "foot_elevation", side)
    assert levels(output, "fall_risk") == ["high"]


@pytest.mark.parametrize("recording", HEALTHY)
def test_healthy_overground_walkers_are_not_impaired(recording):
    output = run(open_recording(shared(f"data/recordings/{recording}")))
    for side in SIDES:
        assert summary(output, "foot_elevation")[side]["majority"] in ("unimpaired", "unknown")
        assert not {"moderate", "severe"} & set(levels(output, "foot_elevation", side))
