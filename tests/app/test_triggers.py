"""Triggers in the setup file, in rehearsals, and in the demo's loop."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

import gaitlive as api
from gaitlive.drivers.simulator import SCENARIOS, Sensor, SimulatedWalk, StimulatedWalk
from gaitlive.drivers.simulator.fall import SimulatedFall
from gaitlive.live.control import Wiring
from gaitlive.live.roles.simulated_loop import SimulatedLoop
from gaitlive.online import Engine, TriggerRule
from gaitlive.pipeline.origins import Simulation
from gaitlive.pipeline.trial import describe_trial
from gaitlive.stream.bus import Publisher
from gaitlive.stream.messages import Incident, Samples, Stimulation, Tick, Trigger
from tests.app.commands import notice_codes, save_walk, tables, wait_until

TRIGGER = '[[trigger]]\nchannel = 1\nside = "left"\non = "heel_off"\noff = "initial_contact"\n'
SENSOR = '[[sensor]]\nsite = "left_foot"\ndriver = "ximu3"\nport = "missing"\n'
STIMULATOR = """[[stimulator]]
driver = "rehastim2"
port = "absent"
channels = [1]
max_current_ma = 30
pulse_width_us = 300
frequency_hz = 40
ramp_s = 0.1
max_on_s = 1.5
"""
LOOP = SENSOR + TRIGGER + STIMULATOR


def test_a_rehearsal_gives_the_same_triggers_every_way_and_opens_no_stimulator(tmp_path):
    walk = save_walk(tmp_path / "walk", 12, change=lambda rows: rows[(rows[:, 0] < 6.3) | (rows[:, 0] > 7.3)])
    (tmp_path / "alone.toml").write_text(TRIGGER.replace("heel_off", "Heel-Off"))
    (tmp_path / "loop.toml").write_text(LOOP)
    analysed = api.analyze(walk, tmp_path / "a", setup=tmp_path / "alone.toml")
    replayed = api.replay(walk, tmp_path / "b", setup=tmp_path / "loop.toml", speed=0)
    again = api.analyze(tmp_path / "b" / "trial.mcap", tmp_path / "c")
    assert analysed.triggers == replayed.triggers == again.triggers
    assert {(row["state"], row["intensity"]) for row in analysed.triggers} == {("on", 1), ("off", 0)}
    assert [row["time_s"] for row in analysed.triggers if row["reason"] == "time-out"] == [6.41]

    (walk / "left_foot.csv").unlink()
    one_foot = api.analyze(walk, tmp_path / "d", setup=tmp_path / "alone.toml")
    assert "trigger_without_sensor" in notice_codes(one_foot.folder)


@pytest.mark.parametrize(
    ("wrong", "right", "message"),
    [
        ("[trigger]", "[[trigger]]", "double brackets"),
        ("[[triggers]]", "[[trigger]]", r"Did you mean \[\[trigger\]\]"),
        ('"heel_strike"', '"initial_contact"', "off cannot be 'heel_strike'. Use one of .*initial_contact"),
        (
            "chanel = 1",
            "channel = 1",
            r"in \[\[trigger\]\] 1, there is no key 'chanel'. Did you mean channel",
        ),
        ("channel = 9", "channel = 1", "a whole number from 1 to 8"),
        ('side = "right"', 'side = "left"', "the right foot has no sensor"),
        (TRIGGER * 2, TRIGGER, "channel 1 already has a trigger"),
        (TRIGGER + "adapt = {target = 5}\n", TRIGGER, "measure, min_intensity, max_intensity must be given"),
        ("", "ramp_s = 0.1\n", r"in \[\[stimulator\]\] 1, ramp_s must be given"),
        ("max_current_ma = 300", "max_current_ma = 30", "from 1 to 130"),
        ('max_current_ma = "30"', "max_current_ma = 30", "a number, without quotes"),
        ("channels = [1, 2]", "channels = [1]", "nothing triggers channel 2"),
        ("rehastim", "rehastim2", "Did you mean rehastim2"),
        ("missing", "absent", "already in use"),
        ("", STIMULATOR, "no .*stimulator.* to arm"),
    ],
)
def test_a_mistake_is_refused_before_anything_starts(tmp_path, wrong, right, message):
    (tmp_path / "loop.toml").write_text(LOOP.replace(right, wrong))
    with pytest.raises(api.InputError, match=message) as raised:
        api.run(tmp_path / "loop.toml", tmp_path / "out", arm=True)
    assert "loop.toml" in str(raised.value)


def test_the_demo_reaches_its_target_and_holds_it_as_the_muscle_tires(tmp_path):
    heard = []
    results = api.demo("fes", tmp_path / "a", speed=0, duration_s=60, on_message=heard.append)
    angles_deg = np.array([row["foot_strike_angle_deg"] for row in results.strides if row["side"] == "right"])
    intensities = np.array([row["intensity"] for row in results.triggers if row["state"] == "on"])
    assert angles_deg[:3].max() < 1
    assert angles_deg[-15:].mean() == pytest.approx(15, abs=1.5)
    assert intensities[-10:].mean() > intensities[15:25].mean() + 0.03
    assert any(isinstance(message, Stimulation) and message.channels[0].on for message in heard)
    assert tables(api.analyze(tmp_path / "a" / "trial.mcap", tmp_path / "b").folder) == tables(results.folder)


def test_a_fall_ends_the_burst_that_is_under_way_whatever_the_chunks():
    back = SimulatedFall(2.0, duration_s=12, sensors={"lower_back": Sensor()}).rows("lower_back")
    foot = SimulatedWalk(SCENARIOS["healthy"], duration_s=12).rows("left_foot")
    # Between them, the two channels are always on.
    rules = [TriggerRule(1, "left", "toe_off", "foot_flat"), TriggerRule(2, "left", "foot_flat", "toe_off")]

    def cut_offs(steps):
        engine, out = Engine(triggers=rules, sites=["left_foot", "lower_back"]), []
        for chunks in zip(np.array_split(foot, steps), np.array_split(back, steps), strict=True):
            for site, rows in zip(("left_foot", "lower_back"), chunks, strict=True):
                out += engine.process(Samples.of(site, rows))
            out += engine.process(Tick(min(rows[-1, 0] for rows in chunks)))
        (fall,) = [message for message in out if isinstance(message, Incident)]
        return [
            (m.state, m.time_s - fall.time_s) for m in out if isinstance(m, Trigger) and m.reason == "fall"
        ]

    assert cut_offs(1) == cut_offs(240) == [("off", 0)]


def test_a_fall_disarms_the_simulated_loop():
    walk, said = StimulatedWalk(), []
    job = SimpleNamespace(info=describe_trial(Simulation("fes"), walk, {}))
    with closing(Publisher("engine")) as engine:
        loop = SimulatedLoop(
            walk, job, Wiring({"engine": engine.ports}, (), ""), SimpleNamespace(send=said.append)
        )
        engine.wait_for(["source"])
        currents_ma = []
        on, fall = (
            Trigger(0.02, "right_foot", 1, "on", "heel_off", 0.2),
            Incident(0.04, "lower_back", "fall", 0),
        )
        for message in (Tick(0.0), on, Tick(0.02), fall, Tick(0.04)):
            engine.send(message)
            if isinstance(message, Tick):
                wait_until(lambda tick=message: loop.answered(tick.time_s, []), 30)
                currents_ma.append(walk.current_ma)
    assert (currents_ma, said[-1].text) == ([0, 8, 0], "Disarmed. A fall was detected.")
