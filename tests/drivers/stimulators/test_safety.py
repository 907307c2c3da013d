import math

import hypothesis
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from gaitlive.drivers.stimulators import Controller
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import ChannelState, Fresh, Incident, Stimulation, Trigger
from tests.drivers.stimulators.blocks import settings

SITES = {1: "left_foot", 2: "right_foot"}
TIME_OUT_S, EPSILON = 0.12, 1e-9


def trigger(time_s, state="on", channel=1, intensity=1.0):
    return Trigger(time_s, SITES.get(channel, "head"), channel, state, "test", intensity)


class Loop:
    """A controller on a millisecond beat, whose sensor is fresh unless it is told otherwise."""

    def __init__(self, driver="rehastim2", **keys):
        self.controller, self.now_s = Controller([settings(driver, **keys)], SITES, TIME_OUT_S), 0.0
        self.run(0.01)
        self.controller.arm(self.now_s)

    def switch(self, state="on", age_s=0.0, **keys):
        self.controller.process(trigger(self.now_s - age_s, state, **keys), self.now_s)

    def run(self, duration_s, fresh=True):
        sent = []
        for _ in range(round(1000 * duration_s)):
            if fresh:
                self.controller.process(Fresh(self.now_s, "left_foot"), self.now_s)
            sent += [(self.now_s, command.current_ma) for command in self.controller.step(self.now_s)]
            self.now_s += 0.001
        return sent

    def burst(self, duration_s=0.3, **keys):
        self.switch(**keys)
        sent = self.run(duration_s)
        self.switch("off")
        return [current_ma for _, current_ma in sent + self.run(0.2)]


def test_bursts_start_softly_after_arming_and_each_ramps_up():
    loop = Loop()
    assert [max(loop.burst()) for _ in range(4)] == [7.5, 15, 22.5, 30]
    assert loop.burst(0.14) == pytest.approx([7.5, 15, 22.5, 30, 30, 30, 0])
    assert max(loop.burst(intensity=0.4)) == 12
    assert loop.controller.armed


def test_other_outputs_get_a_heartbeat_every_50_ms_and_then_off():
    assert Loop("ttl", frequency_hz=100).burst(0.49) == [7.5] * 10 + [0]


def test_a_stall_switches_off_and_disarms_until_it_is_armed_again():
    loop = Loop()
    loop.switch()
    loop.run(0.2)
    stalled_s = loop.now_s
    off_s, current_ma = loop.run(0.5, fresh=False)[-1]
    assert (off_s - stalled_s, current_ma) == (pytest.approx(TIME_OUT_S, abs=0.002), 0)
    assert "No valid sample from left_foot" in loop.controller.state(loop.now_s).reason
    loop.controller.arm(loop.now_s)
    assert "Cannot arm" in loop.controller.state(loop.now_s).reason
    assert loop.burst() == []
    loop.switch()
    loop.controller.arm(loop.now_s)
    assert loop.run(0.3) == [], "a trigger from before the arming is forgotten"
    assert max(loop.burst()) == 7.5


@pytest.mark.parametrize(("kind", "armed"), [("fall", False), ("stumble", True)])
def test_a_fall_disarms_at_once(kind, armed):
    loop = Loop()
    loop.switch()
    loop.run(0.1)
    loop.controller.process(Incident(loop.now_s, "lower_back", kind, 0.0), loop.now_s)
    assert any(current_ma for _, current_ma in loop.run(0.1)) == armed
    assert ("fall" in loop.controller.state(loop.now_s).reason) != armed


@pytest.mark.parametrize(
    ("driver", "next_ma"), [("rehastim2", 18), ("rehamove3", 18.5), ("ttl", 30), ("lsl", 18.9)]
)
def test_a_disarmed_controller_tells_the_current_that_arming_would_lead_to(driver, next_ma):
    controller = Controller([settings(driver)], SITES, TIME_OUT_S, {1: 0.2})
    assert controller.state(0.0).channels[0].next_ma == (30 if driver == "ttl" else 6)
    controller.process(trigger(0.0, intensity=0.63), 0.0)
    (channel,) = controller.state(0.0).channels
    assert (channel.next_ma, channel.limit_ma, channel.on) == (pytest.approx(next_ma), 30, False)


def test_a_late_trigger_is_not_acted_on_and_does_not_disarm():
    loop = Loop()
    assert loop.burst(age_s=0.13) == []
    assert loop.burst(age_s=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"max_current_ma": 131},
        {"max_current_ma": math.nan},
        {"max_current_ma": [10, 20]},
        {"pulse_width_us": 501},
        {"frequency_hz": 51},
        {"ramp_s": 0},
        {"max_on_s": math.inf},
        {"channels": []},
        {"channels": [1, 1]},
        {"driver": "rehamove3", "channels": [5]},
        {"port": ""},
        {"driver": "rehamove3", "voltage_v": 100},
    ],
)
def test_a_limit_beyond_the_device_is_refused(keys):
    with pytest.raises(InputError, match=list(keys)[-1]):
        settings(**keys)


ODD = st.sampled_from([math.nan, math.inf, -math.inf, -1.0, 0.0, 0.119, 0.121, 7.0])
AGES_S = st.just(0.0) | st.floats(0, 0.1) | ODD


class AnyInputs(RuleBasedStateMachine):
    """The limits are checked on the commands alone, against a record of what the controller was given."""

    @initialize(
        driver=st.sampled_from(["rehamove3", "ttl"]),
        currents_ma=st.tuples(st.floats(1, 130), st.floats(1, 130)),
        frequency_hz=st.floats(10, 100),
        ramp_s=st.floats(0.01, 0.5),
        max_on_s=st.floats(0.05, 0.6),
    )
    def begin(self, driver, currents_ma, frequency_hz, ramp_s, max_on_s):
        keys = {"frequency_hz": frequency_hz, "ramp_s": ramp_s, "max_on_s": max_on_s}
        self.limits = settings(driver, channels=[1, 2], max_current_ma=currents_ma, **keys)
        self.period_s = 0.05 if driver == "ttl" else 1 / frequency_hz
        self.controller = Controller([self.limits], SITES, TIME_OUT_S)
        self.now_s, self.allowed, self.wanted = 0.0, False, {}
        self.sampled_s = dict.fromkeys(SITES.values(), -math.inf)
        self.pulses = {channel: [] for channel in SITES}

    def check(self):
        if self.now_s - min(self.sampled_s.values()) >= TIME_OUT_S:
            self.allowed, self.wanted = False, {}

    @rule()
    def arm(self):
        self.allowed = True
        self.check()
        self.controller.arm(self.now_s)

    @rule()
    def disarm(self):
        self.allowed, self.wanted = False, {}
        self.controller.disarm("Stop.", self.now_s)

    @rule(site=st.sampled_from([*SITES.values(), "head"]), age_s=AGES_S)
    def sample(self, site, age_s):
        self.check()
        if site in self.sampled_s and math.isfinite(age_s):
            self.sampled_s[site] = self.now_s - max(age_s, 0)
        self.controller.process(Fresh(self.now_s - age_s, site), self.now_s)

    @rule(channel=st.integers(0, 3), on=st.booleans(), age_s=AGES_S, intensity=st.floats(0, 1) | ODD)
    def switch(self, channel, on, age_s, intensity):
        self.check()
        if on and self.allowed and abs(age_s) < TIME_OUT_S + EPSILON:
            self.wanted[channel] = max(intensity, self.wanted.get(channel, 0))
        else:
            self.wanted.pop(channel, None)
        self.controller.process(
            trigger(self.now_s - age_s, "on" if on else "off", channel, intensity), self.now_s
        )

    @rule()
    def claim_to_be_armed(self):
        self.controller.process(
            Stimulation(self.now_s, True, "", (ChannelState("ttl", 1, True, 1, 130),)), self.now_s
        )

    @rule(steps_s=st.lists(st.floats(0, 0.03) | st.floats(0, 0.2), max_size=30), fresh=st.booleans())
    def pass_time(self, steps_s, fresh):
        for step_s in steps_s:
            self.now_s += step_s
            for site in self.sampled_s if fresh else ():
                self.sample(site, 0.0)
            self.check()
            for _, channel, current_ma in self.controller.step(self.now_s):
                if current_ma != 0:
                    self.check_pulse(channel, current_ma)

    @rule(
        channel=st.sampled_from([1, 2]),
        on_steps=st.integers(1, 80),
        off_steps=st.integers(0, 15),
        arm=st.booleans(),
    )
    def walk(self, channel, on_steps, off_steps, arm):
        """Random inputs alone would seldom get as far as a current."""
        self.pass_time([0.0], fresh=True)
        if arm:
            self.arm()
        for on, steps in [(True, on_steps), (False, off_steps)] * 3 + [(True, on_steps)]:
            self.switch(channel, on, 0.0, 7.0)
            self.pass_time([0.0101] * steps, fresh=True)

    def check_pulse(self, channel, current_ma):
        limit_ma, pulses = self.limits.limits_ma[channel], self.pulses[channel]
        assert self.allowed
        assert 0 < current_ma <= limit_ma * min(self.wanted[channel], 1)
        last_s, last_ma, began_s = pulses[-1] if pulses else (-math.inf, 0, 0)
        assert self.now_s - last_s >= self.period_s - EPSILON
        rise_ma = limit_ma * self.period_s / self.limits.ramp_s + EPSILON
        if self.now_s - last_s >= 0.1 - EPSILON and current_ma <= rise_ma:
            last_ma, began_s = 0, self.now_s  # After a rest, a ramp from zero is a new burst.
        assert current_ma - last_ma <= rise_ma
        assert self.now_s - began_s < self.limits.max_on_s + EPSILON
        pulses.append((self.now_s, current_ma, began_s))


TestNoInputsExceedALimit = AnyInputs.TestCase
TestNoInputsExceedALimit.settings = hypothesis.settings(max_examples=60, stateful_step_count=30)
