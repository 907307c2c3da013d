import numpy as np
import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt

from gaitlive.domain.presentation import palette, readouts
from gaitlive.domain.presentation.results import sensors, treadmill
from gaitlive.drivers.simulator.treadmill import PERSON, SimulatedTreadmill, Stint, TreadmillGait
from gaitlive.gui.activities import Choice
from gaitlive.gui.terminal import Log
from gaitlive.models.conditions import Conditions
from gaitlive.models.treadmill.assessor import TreadmillAssessor
from gaitlive.models.treadmill.settings import NormalisationSettings
from gaitlive.stream.messages import End, Event, Notice, Samples, Tick
from tests.gui.looking import cells, clipped, has_colour
from tests.gui.trial import Clock, new_state, samples, stride

BELTS = ("left_belt", "right_belt")
EVEN = TreadmillGait(variability=0, wander_m=0, cadence_steps_min=100)
LIMPING = replace(EVEN, step_asymmetry=0.2, stance_asymmetry=-0.03, cadence_steps_min=110)


def trial(sites=("treadmill",), **options):
    """The batches of 24 s of even walking and then limping, with the true strides and their summaries."""
    stints = [Stint(0, EVEN, condition="walking"), Stint(10, LIMPING, condition="walking while talking")]
    walk = SimulatedTreadmill(EVEN, stints, duration_s=24, rate_hz=100, sites=sites, **options)
    found = [
        *walk.events(),
        *(replace(each, crossing_x_m=0.01, crossing_y_m=0.02) for each in walk.strides()),
    ]
    stages = [TreadmillAssessor(PERSON, sites, NormalisationSettings()), Conditions()]
    batch, since_s = [], -1
    for message in walk.messages(2):
        batch.append(message)
        if isinstance(message, Tick):
            batch += [each for each in found if since_s < each.known_at_s <= message.time_s]
            yield [*batch, *(out for each in batch for stage in stages for out in stage.process(each))]
            batch, since_s = [], message.time_s


def watched(sites=("treadmill",), clock=None, also=(), **options):
    state = new_state([*sites, *also], clock, participant=PERSON)
    for batch in trial(sites, **options):
        state.update(batch)
    return state


def test_the_view_shows_the_walk_and_greys_when_it_goes_stale(shown):
    clock = Clock()
    window = shown(watched(clock=clock), [])
    view = window.view
    assert clipped(window) == []
    assert view.quality.headline.text() == "Data are good"
    verdicts = [card.verdict.headline.text() for card in view.symmetries]
    assert verdicts == ["Off target: left +20%", "On target: right +3%"]
    assert view.symmetries[0].plot.filled["left"].getData()[1][-1] == pytest.approx(20)
    assert cells(view.conditions.table)["Cadence, steps/min"] == ["100", "110", "-10%"]
    assert view.butterfly.plot.mean_crossing.points()[0].pos().toTuple() == pytest.approx((1, 2))
    assert (window.guide.caption.text(), window.guide.time.text()) == ("Walking while talking", "0:14")
    assert view.butterfly.plot.trail.isVisible()
    assert has_colour(view.signals.curves, readouts.SIDE_COLOURS["left"])

    clock.now_s = 3
    window.redraw()
    assert view.quality.headline.text() == view.symmetries[0].verdict.headline.text() == "No data for 3 s"
    assert not view.butterfly.plot.trail.isVisible()
    assert not has_colour(view.signals.curves, readouts.SIDE_COLOURS["left"])
    assert not has_colour(view.symmetries[1].verdict, palette.TONES["good"][0])


def test_two_belts_draw_the_butterfly_of_one_plate_wherever_its_origin_lies():
    plate = watched(noise_n=0).butterflies["treadmill"].mean_m()
    belts = watched(BELTS, noise_n=0, origin_m=(0.4, 1.0)).butterflies["belt"].mean_m()
    assert np.ptp(plate, axis=0) == pytest.approx([0.17, 0.42], abs=0.05)
    assert belts - [0.4, 1.0] == pytest.approx(plate, abs=0.02)


def test_force_and_imu_events_share_a_timeline_and_the_features_open(shown, qtbot):
    contact = Event("left_shank", "left", 23.1, "initial_contact", 23.0)
    window = shown(watched(BELTS, also=["left_shank"]), [samples("left_shank", 22, 24), contact])
    lanes = {lane.name: lane.strokes_s for lane in window.view.signals.lanes.bars.lanes}
    assert list(lanes) == ["L belt", "L shank", "R belt"]
    assert lanes["L shank"] == (23.0,)
    assert 22.8 < lanes["L belt"][-1] < 24
    qtbot.mouseClick(window.view.quality.banner, Qt.MouseButton.LeftButton)
    assert cells(window.sheet.tables[0][1])["Speed, m/s"] == ["1.20", "0.292", "1.18"]


def test_warnings_replace_the_good_verdict():
    state = watched()
    state.update([Notice(23, None, "warning", "gait_change", "Gait has changed.")])
    assert treadmill.verdict(state)[:2] == ("Gait has changed: see the notices", "caution")
    state.update([replace(stride("left", 23.9), site="treadmill", invalid="handrail support")])
    assert treadmill.verdict(state)[:2] == ("Strides left out: handrail support", "alert")


def test_a_treadmill_that_only_tells_its_speed_is_live_but_no_plate():
    clock = Clock()
    state = new_state(["left_foot", "treadmill"], clock)
    state.update([Samples.of("treadmill", [[0, np.nan, np.nan, np.nan, 1.1]])])
    clock.now_s = 2
    state.update([samples("left_foot", 0, 2)])
    assert readouts.trial_status(state)[0] == "Live"
    assert sensors.rows(state)[1].remark == "speed only"
    assert Choice(state, None).offered() == ["walking", "feedback"]


def test_the_log_tells_the_conditions_and_at_the_end_the_results():
    log = Log(new_state(["treadmill"]), Clock())
    lines = [line for batch in [*trial(), [End(24)]] for line in log.lines(batch)]
    assert [line.partition("  ")[2][:19] for line in lines[1:5]] == [
        "Condition: walking.",
        "Condition: walking ",
        "Treadmill: Done, wi",
        "Dual-task cost of w",
    ]
    assert "cadence -10%" in lines[4]
