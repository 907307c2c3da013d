import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitlive.drivers.simulator import Change, Foot, Gait
from gaitlive.online import TIME_OUT_S, Engine, TriggerRule
from gaitlive.online.rhythm import Rhythm
from gaitlive.online.stages import Stretch
from gaitlive.online.trigger_rules import CYCLES, Adaptation
from gaitlive.online.triggers import FallCutOff
from gaitlive.stream.messages import ChannelState, End, Event, Incident, Samples, Stimulation, Tick, Trigger
from tests.online.walks import SITE, heel_raises, of_type, rows_of, strides, times, walk

NEXT_EVENT = Rhythm(CYCLES["foot"]).next_event


def rule(on="heel_off", off="initial_contact", channel=1, **settings):
    return TriggerRule(channel, "right", on, off, **settings)


def run(rows, *rules, ticks_s=(), end_s=None):
    engine, output, start_s = Engine(triggers=rules), [], -1
    for tick_s in [*ticks_s, end_s or rows[-1, 0]]:
        chunk = rows[(start_s < rows[:, 0]) & (rows[:, 0] <= tick_s)]
        output += engine.process(Samples.of(SITE, chunk)) + engine.process(Tick(tick_s))
        start_s = tick_s
    return output + engine.process(End(start_s))


def switches(output, state, channel=1):
    return [m for m in of_type(output, Trigger) if (m.state, m.channel) == (state, channel)]


def switch_times(output, state):
    return np.array([switch.time_s for switch in switches(output, state)])


def after(output, state, event):
    """How long after the nearest such event each switch comes, once the walk is steady."""
    events_s = times(output, event)
    return np.array([t - events_s[np.abs(events_s - t).argmin()] for t in switch_times(output, state)[5:-1]])


def is_on(output, times_s):
    return np.searchsorted(switch_times(output, "on"), times_s) > np.searchsorted(
        switch_times(output, "off"), times_s
    )


@pytest.mark.parametrize("on", NEXT_EVENT)
def test_a_channel_switches_at_the_samples_that_decide_its_events(on):
    output = run(rows_of(), rule(on, NEXT_EVENT[on]))
    for state, name in (("on", on), ("off", NEXT_EVENT[on])):
        known_s = [event.detected_at_s for event in of_type(output, Event) if event.event == name]
        found = [switch.time_s for switch in switches(output, state) if switch.reason == name]
        assert len(found) >= 15
        assert set(found) <= set(known_s)


def test_the_first_step_from_standing_waits_for_toe_off():
    assert [switch.reason for switch in switches(run(rows_of(), rule()), "on")[:3]] == [
        "toe_off",
        "heel_off",
        "heel_off",
    ]


def test_delays_count_from_when_the_event_happened():
    output = run(rows_of(), rule(on_delay_ms=100, off_delay_percent=20))
    cycle_s = np.median(np.diff(times(output, "initial_contact")))
    assert after(output, "on", "heel_off") == pytest.approx(0.105, abs=0.0051)
    assert after(output, "off", "initial_contact") == pytest.approx(0.2 * cycle_s, abs=0.02)


def test_an_on_that_would_come_after_its_off_is_dropped():
    assert not of_type(run(rows_of(), rule("toe_off", on_delay_ms=600)), Trigger)


def test_a_pulse_of_fixed_length_follows_one_event():
    output = run(rows_of(), rule("toe_off", "toe_off", on_delay_ms=50, off_delay_ms=250))
    assert (switch_times(output, "off") - switch_times(output, "on"))[:-1] == pytest.approx(0.2, abs=0.011)


def test_a_prediction_makes_up_for_the_transport_delay():
    output = run(rows_of(), rule(transport_delay_ms=80))
    assert after(output, "on", "heel_off").mean() == pytest.approx(-0.075, abs=0.015)
    assert after(output, "off", "initial_contact").mean() == pytest.approx(-0.075, abs=0.015)


def test_a_predicted_step_that_does_not_come_is_given_up():
    output = run(walk(changes=(Change(10, Gait(speed_m_s=0)),)).rows(SITE), rule(transport_delay_ms=80))
    on, off = of_type(output, Trigger)[-2:]
    assert off.reason == "predicted heel_off did not come"
    assert off.time_s - on.time_s < 0.35


def test_time_on_is_limited():
    output = run(rows_of(), rule(max_on_s=0.3))
    assert {switch.reason for switch in switches(output, "off")[:-1]} == {"max_on_s"}
    assert (switch_times(output, "off") - switch_times(output, "on"))[:-1] == pytest.approx(0.3)


def test_standing_switches_off():
    output = run(
        walk(changes=(Change(5, Gait(speed_m_s=0)),)).rows(SITE), rule("foot_flat", "toe_off", max_on_s=5)
    )
    assert of_type(output, Trigger)[-1].reason == "standing"


def test_raising_the_heel_while_standing_switches_nothing_on():
    output = run(heel_raises(), rule())
    assert len(times(output, "heel_off"))
    assert not of_type(output, Trigger)


@pytest.mark.parametrize("fault", ["hole", "nan", "end"])
@pytest.mark.parametrize("ticks_s", [(), np.arange(0.05, 19, 0.05)])
def test_a_stall_in_swing_switches_off_at_the_last_sample_plus_the_time_out(fault, ticks_s):
    rows = rows_of()
    last_s = round(times(run(rows), "toe_off")[6] + 0.1, 2)
    lost = (rows[:, 0] > last_s + 0.001) & (rows[:, 0] < (99 if fault == "end" else last_s + 0.5))
    rows[lost, 1:] = np.nan
    off = switches(run(rows if fault == "nan" else rows[~lost], rule(), ticks_s=ticks_s, end_s=20), "off")[6]
    assert (off.time_s, off.reason) == (pytest.approx(last_s + TIME_OUT_S), "time-out")


def test_a_weak_foot_that_barely_pushes_off_is_stimulated_in_every_swing_and_not_when_flat():
    simulated = walk(Gait(speed_m_s=0.4, right=Foot(push_off_deg=8, landing_deg=-5)), 30)
    output, true = run(simulated.rows(SITE), rule()), simulated.strides(SITE)[:-1]
    assert is_on(output, [(stride.toe_off_s + stride.initial_contact_s) / 2 for stride in true]).all()
    assert not is_on(output, [stride.foot_flat_s + 0.1 for stride in true]).any()


@pytest.mark.parametrize(("target_deg", "limit"), [(35, 0.7), (0, 0.2)])
def test_intensity_moves_toward_the_target_in_small_steps_and_stops_at_its_limit(target_deg, limit):
    adapt = Adaptation("foot_strike_angle_deg", target_deg, 0.2, 0.7, max_step=0.04)
    intensities = [on.intensity for on in switches(run(rows_of(), rule(intensity=0.5, adapt=adapt)), "on")]
    assert (intensities[0], intensities[-1]) == (0.5, limit)
    assert np.abs(np.diff(intensities)).max() == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("armed", "share", "cut_short", "learns"),
    [
        (True, 1, False, True),
        (False, 0, False, False),
        (True, 0, False, False),
        (True, 0.5, False, False),
        (True, 1, True, False),
    ],
    ids=["delivered", "disarmed", "never begun", "held to the soft start", "cut short"],
)
def test_adaptation_learns_only_from_bursts_that_flowed_as_asked(armed, share, cut_short, learns):
    def state(armed, intensity):
        return Stimulation(0.0, armed, "", (ChannelState("ttl", 1, intensity > 0, intensity, 0.0),))

    engine = Engine(triggers=[rule(intensity=0.3, adapt=Adaptation("foot_strike_angle_deg", 35, 0, 1))])
    intensities = []
    for chunk in np.array_split(rows_of(), 400):
        for on in switches(engine.process(Samples.of(SITE, chunk)), "on"):
            intensities.append(on.intensity)
            engine.process(state(armed, share * on.intensity))
            engine.process(state(armed and not cut_short, 0))
    assert len(intensities) > 10
    assert intensities[-1] > 0.7 if learns else set(intensities) == {0.3}


def test_a_fall_switches_off_the_channels_that_are_on():
    def switch(time_s, channel, state):
        return Trigger(time_s, SITE, channel, state, "test", 1.0)

    cut_off = FallCutOff()
    before = [
        switch(1.0, 1, "on"),
        switch(1.1, 2, "on"),
        switch(1.2, 2, "off"),
        Incident(1.3, "sternum", "stumble", 1.0),
    ]
    assert cut_off.follow(Stretch(1.3, {}, before, False)) == []
    after = [Incident(1.4, "sternum", "fall", 0.0), switch(1.5, 1, "off"), switch(1.6, 2, "on")]
    assert cut_off.follow(Stretch(2.0, {}, after, False)) == [Trigger(1.4, SITE, 1, "off", "fall", 0.0)]


def test_intensity_stays_where_the_measure_is_unknown():
    rows, adapt = rows_of(), Adaptation("min_toe_clearance_m", 0.05, 0, 1)
    rows[:, 4:] = rows[:, 4:].clip(-200, 200)
    output = run(rows, rule(intensity=0.5, adapt=adapt))
    assert all(stride.min_toe_clearance_m is None for stride in strides(output))
    assert {on.intensity for on in switches(output, "on")} == {0.5}


def test_rules_that_cannot_work_are_refused():
    with pytest.raises(ValueError, match="share a channel"):
        Engine(triggers=[rule(), rule("toe_off")])
    with pytest.raises(ValueError, match="longer delay"):
        rule("toe_off", "toe_off")
    with pytest.raises(ValueError, match="not both"):
        rule(on_delay_ms=10, on_delay_percent=5)


events = st.sampled_from(list(NEXT_EVENT))
delays_ms = st.sampled_from([0, 40, 300, 1500])


@given(
    on=events,
    off=events,
    on_delay_ms=delays_ms,
    off_delay_ms=delays_ms,
    transport_ms=st.sampled_from([0, 100]),
    holes=st.lists(st.tuples(st.floats(1, 19), st.sampled_from([0.05, 0.13, 0.4])), max_size=6),
    ticks_s=st.lists(st.floats(0, 19), max_size=40).map(sorted),
)
def test_any_rule_alternates_within_its_limits_whatever_the_chunks_and_the_future(
    on, off, on_delay_ms, off_delay_ms, transport_ms, holes, ticks_s
):
    off_delay_ms += (on_delay_ms + 100) * (on == off)
    delays = {"on_delay_ms": on_delay_ms, "off_delay_ms": off_delay_ms, "transport_delay_ms": transport_ms}
    rules, rows = (rule(on, off, max_on_s=0.8, **delays), rule(channel=2)), rows_of()
    for start_s, length_s in holes:
        rows = rows[(rows[:, 0] < start_s) | (rows[:, 0] > start_s + length_s)]
    whole, chunked, cut = run(rows, *rules), run(rows, *rules, ticks_s=ticks_s), run(rows[:1000], *rules)
    assert switches(whole, "on", 2)
    for state in ("on", "off"):
        assert switches(chunked, state) == switches(whole, state)
    assert switches(cut, "on") == [on for on in switches(whole, "on") if on.time_s <= rows[999, 0]]
    for on_s, off_s in zip(switch_times(whole, "on"), switch_times(whole, "off"), strict=True):
        assert 0 <= off_s - on_s <= 0.8 + TIME_OUT_S
        fed_s = rows[(on_s <= rows[:, 0]) & (rows[:, 0] <= off_s), 0]
        assert np.diff([*fed_s, off_s]).max() <= TIME_OUT_S + 1e-5
    assert (switch_times(whole, "on")[1:] > switch_times(whole, "off")[:-1]).all()


@pytest.mark.parametrize(
    ("on", "off", "sites", "followed"),
    [
        ("toe_off", "initial_contact", ["right_shank", "right_foot", "treadmill"], "right_foot"),
        ("toe_off", "initial_contact", ["right_shank", "left_foot"], "right_shank"),
        ("toe_off", "initial_contact", ["right_shank", "treadmill"], "treadmill"),
        ("mid_stance", "toe_off", ["right_foot", "right_insole"], "right_insole"),
        ("heel_off", "initial_contact", ["right_shank"], "right_foot"),
    ],
)
def test_a_rule_follows_the_best_sensor_that_gives_its_events(on, off, sites, followed):
    assert TriggerRule(1, "right", on, off).site_among(sites) == followed


@pytest.mark.parametrize(
    "fields", [{"on": "mid_stance", "off": "heel_off"}, {"site": "left_shank"}, {"site": "lower_back"}]
)
def test_a_rule_that_no_sensor_can_drive_is_refused(fields):
    with pytest.raises(ValueError, match="gives the right leg's"):
        TriggerRule(**{"channel": 1, "side": "right", "on": "toe_off", "off": "initial_contact", **fields})
