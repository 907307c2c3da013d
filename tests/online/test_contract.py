"""What the engine promises beyond `check_processor`: events at their own sample, and calm under noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitlive.drivers.simulator import Change, Gait, Sensor
from gaitlive.online import Engine
from gaitlive.stream.messages import End, Event, Samples, Stride, Tick, Turn
from gaitlive.stream.sites import FEET
from gaitlive.stream.timeline import Timeline
from tests.online.walks import SITE, analyze, of_type, rows_of, walk


@pytest.fixture(scope="module")
def feet():
    """A walk with a turn, a stop, jitter, loss, a gap and clipping."""
    changes = (
        Change(5, Gait(speed_m_s=0.7, turn_deg_s=70)),
        Change(8, Gait(speed_m_s=0)),
        Change(12, Gait()),
    )
    simulated = walk(changes=changes, rate_hz=120, sensors=dict.fromkeys(FEET, Sensor(loss=0.03, jitter=0.2)))
    left, right = (simulated.rows(site) for site in FEET)
    right[:, 4:] = right[:, 4:].clip(-420, 420)
    return {"left_foot": left, "right_foot": right[np.abs(right[:, 0] - 15) > 0.3]}


shares = st.lists(st.floats(0, 1), min_size=1, max_size=30)


def run_engine(feet, ticks_s, sites=tuple(FEET)):
    engine, timeline, start_s = Engine(), Timeline(), -1.0
    for end_s in [*ticks_s, 20.0]:
        chunks = [
            Samples.of(site, feet[site][(start_s < feet[site][:, 0]) & (feet[site][:, 0] <= end_s)])
            for site in sites
        ]
        for message in [*chunks, Tick(end_s)]:
            for result in engine.process(message):
                assert start_s < result.known_at_s <= end_s
                timeline.add(result)
        start_s = end_s
    for result in engine.process(End(20.0)):
        timeline.add(result)
    return timeline.release(20.0)


@given(cuts=shares, sites=st.permutations(list(FEET)))
def test_the_engine_ignores_chunks_and_the_order_of_sites(feet, cuts, sites):
    whole = run_engine(feet, [])
    assert all(of_type(whole, kind) for kind in (Event, Stride, Turn))
    assert run_engine(feet, sorted(20 * cut for cut in cuts), sites) == whole


@given(index=st.integers(0, 40))
def test_an_event_is_known_by_the_sample_that_it_names_and_no_sooner(feet, index):
    rows = feet[SITE]
    event = of_type(analyze(rows), Event)[index]
    assert event.time_s <= event.detected_at_s
    assert event in analyze(rows[rows[:, 0] <= event.detected_at_s])
    assert event not in analyze(rows[rows[:, 0] < event.detected_at_s])


@pytest.mark.parametrize("rate_hz", [75, 500])
@pytest.mark.parametrize("size", [1, 7, 1000])
def test_live_chunks_give_the_results_of_the_whole(rate_hz, size):
    rows, engine = walk(duration_s=5, rate_hz=rate_hz).rows(SITE), Engine()
    live = [
        m
        for start in range(0, len(rows), size)
        for m in engine.process(Samples.of(SITE, rows[start : start + size]))
    ]
    whole = Engine().process(Samples.of(SITE, rows))
    assert len(of_type(whole, Stride)) >= 3
    assert [of_type(live, kind) for kind in (Event, Stride)] == [
        of_type(whole, kind) for kind in (Event, Stride)
    ]


@given(seed=st.integers(0, 2**32), scale=st.sampled_from([0.1, 10, 300, 1e6]))
def test_noise_and_wild_values_never_raise_or_give_nan(seed, scale):
    rng, rows = np.random.default_rng(seed), rows_of()[:800]
    hit = rng.random(rows.shape) < rng.choice([0.002, 0.02, 0.5]) * (np.arange(7) > 0)
    rows[hit] += rng.choice([1, -1, 0.3, np.nan, np.inf], hit.sum(), p=[0.3, 0.3, 0.36, 0.02, 0.02]) * scale
    assert "nan" not in repr(analyze(rows)).replace("stance", "")
