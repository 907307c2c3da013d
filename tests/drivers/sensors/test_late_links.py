"""The age promise on a virtual clock. `benchmarks/late_links.py` has the harness, and the whole sweep."""

import pytest

from benchmarks.late_links import DRIVERS, PROMISE_S, ramp, run, stairs, step
from gaitlive.stream.clock import DelayMonitor, DeviceClock

WITHOUT_CLOCK = ["witmotion_ble", "witmotion_serial"]
WITH_CLOCK = [driver for driver in DRIVERS if driver not in WITHOUT_CLOCK]


@pytest.mark.parametrize("driver", WITH_CLOCK)
@pytest.mark.parametrize("backlog", [ramp(0.015), step(0.4, 4)], ids=["slowly", "suddenly"])
def test_a_late_link_disarms_in_time_and_cannot_be_armed(driver, backlog):
    outcome = run(driver, 12, backlog)
    assert 0 < outcome.worst_age_s <= PROMISE_S
    assert not outcome.armed
    assert outcome.reason.startswith("Cannot arm")
    assert "link has fallen behind" in outcome.reason


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_clock_at_the_limit_stays_armed_whatever_the_true_rate(driver):
    outcome = run(driver, 15, drift_ppm=-500, rate_error=-0.03)
    assert (outcome.armed, outcome.disarmings, outcome.has_clock) == (True, 0, driver in WITH_CLOCK)


@pytest.mark.parametrize("driver", WITHOUT_CLOCK)
def test_without_a_clock_a_sudden_delay_still_disarms(driver):
    assert run(driver, 15, step(0.4, 12)).disarmings == 1


@pytest.mark.parametrize("drift_ppm", [-500, 500])
@pytest.mark.parametrize("link", [{"interval_s": (0.04, 0.04)}, {"backlog": step(0.025, 30)}])
def test_a_clock_at_the_limit_stays_armed_with_bursts_in_step_or_a_somewhat_slower_link(drift_ppm, link):
    outcome = run("ximu3", 200, drift_ppm=drift_ppm, rate_error=1e-6 * drift_ppm, rate_hz=50, **link)
    assert (outcome.armed, outcome.disarmings) == (True, 0)


@pytest.mark.parametrize("backlog", [ramp(0.0015, 10), stairs(0.025, 10), step(0.1, 10)])
def test_no_backlog_is_forgiven_bit_by_bit(backlog):
    outcome = run("movella_dot", 200, backlog, drift_ppm=500)
    assert (outcome.worst_age_s <= PROMISE_S, outcome.armed) == (True, False)


@pytest.mark.parametrize("backlog", [ramp(0.015, 0, 30), step(0.4, 10, 30), step(0.4, 10, 20)])
def test_a_link_that_has_caught_up_can_be_armed_again(backlog):
    outcome = run("ximu3", 35, backlog)
    assert (outcome.armed, outcome.worst_age_s <= PROMISE_S) == (True, True)


@pytest.mark.parametrize(("drift_ppm", "word"), [(-5000, "500 ppm slow"), (5000, "500 ppm fast")])
def test_a_clock_beyond_the_limit_is_refused_unless_its_error_is_stated(drift_ppm, word):
    assert word in run("movella_dot", 40, drift_ppm=drift_ppm).reason
    stated = run("movella_dot", 40, drift_ppm=drift_ppm, clock_error_ppm=drift_ppm + 200)
    assert (stated.armed, stated.disarmings) == (True, 0)


@pytest.mark.parametrize("backlog", [step(0.2, 5), stairs(0.1, 200), lambda time_s: min(0.01 * time_s, 0.1)])
def test_a_standing_backlog_stays_one_however_long_it_lasts(backlog):
    monitor = DelayMonitor()
    for time_s in range(900):
        monitor.observe(time_s, time_s + backlog(time_s))
        assert monitor.fault == "late" or time_s < 205


@pytest.mark.parametrize("drift_ppm", [-3000, 80])
def test_drift_is_measured(drift_ppm):
    monitor = DelayMonitor()
    for tenths in range(300):
        monitor.observe(tenths / 10 * (1 + 1e-6 * drift_ppm), tenths / 10 + 0.01 * (tenths % 3))
    assert monitor.drift_ppm == pytest.approx(drift_ppm, abs=20)


@pytest.mark.parametrize(("jump_s", "backlog_s", "fault"), [(-5, 0, ""), (3600, 0, ""), (-5, 0.2, "late")])
def test_a_clock_that_jumps_neither_makes_nor_hides_a_backlog(jump_s, backlog_s, fault):
    clock = DeviceClock(100)
    for n in range(1500):
        clock.stamp([n + 100 * jump_s * (n > 1000)], [()], n / 100 + backlog_s * (n > 500))
    assert clock.delay.fault == fault
