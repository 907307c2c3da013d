"""What every stage and the engine as a whole must keep to: chunks and the future make no difference."""

import copy
import importlib
import inspect
import pickle
import pkgutil
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaitlive.online
from gaitlive.drivers.simulator import Change, Gait, Seated, Sensor, SimulatedSession
from gaitlive.drivers.simulator.demos import open_demo
from gaitlive.online import Engine, hmm
from gaitlive.online.foot.activity import ActivityMonitor
from gaitlive.online.posturography.movement import Movement
from gaitlive.online.stages import Detector
from gaitlive.online.units import UnitCheck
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


@pytest.fixture(scope="module")
def stages(feet):
    """For each stage: one that has seen nothing yet, and the input from the engine that it made most of."""
    seen, longest, used = {}, {}, {}

    def noting(kind, process):
        def noted(stage, *inputs):
            before = copy.deepcopy((stage, inputs))
            result = process(stage, *inputs)
            result = list(result) if inspect.isgenerator(result) else result
            if len(result) > longest.get(kind, -1) and id(stage) not in used:
                longest[kind], seen[kind] = len(result), before
            used[id(stage)] = stage
            return result

        return noted

    with pytest.MonkeyPatch.context() as patch:
        for kind in discovered():
            patch.setattr(kind, "process", noting(kind, kind.process))
        Engine().process(Samples.of(SITE, feet[SITE]))
        Engine().process(Samples.of(SITE, SimulatedSession([Seated("cycling", 6)]).rows(SITE)))
        for name, duration_s in {"posturography": 30.0, "walk-test": 12.0, "treadmill": 8.0}.items():
            source = open_demo(name, duration_s)
            engine = Engine(sites=source.sites)
            for message in source.messages(duration_s):
                engine.process(message)
        Engine().process(Samples.of("left_insole", [(n / 100, 700.0 * (n % 100 < 60)) for n in range(900)]))
    check, (frames,) = seen[UnitCheck]
    return seen | {UnitCheck: (check, (frames * [1, 1, 0.102, 0.102, 0.102, *[1] * 7],))}


def discovered():
    modules = pkgutil.walk_packages(gaitlive.online.__path__, "gaitlive.online.")
    return [
        kind
        for module in modules
        for name, kind in inspect.getmembers(importlib.import_module(module.name), inspect.isclass)
        if kind.__module__ == module.name
        and hasattr(kind, "process")
        and name[0] != "_"
        and kind not in (Engine, Detector)
    ]


def feed(stage, inputs, edges):
    """All that a stage gives for these chunks, as one list for each of its outputs."""
    outputs = [[], []]
    for start, end in pairwise(edges):
        result = stage.process(*(values[start:end] for values in inputs))
        if isinstance(stage, hmm.Decoder | ActivityMonitor):  # These count from the chunk's start.
            result[:, hmm.CHANGE_FRAME if isinstance(stage, hmm.Decoder) else 0] += start
        elif isinstance(stage, Movement):
            result = [change._replace(row=change.row + start) for change in result]
        for output, part in zip(outputs, result if isinstance(result, tuple) else [result], strict=False):
            output += [
                item.tobytes() if isinstance(item, np.ndarray | np.floating) else item for item in part
            ]
    return outputs


shares = st.lists(st.floats(0, 1), min_size=1, max_size=30)


@pytest.mark.parametrize("kind", discovered())
@given(cuts=shares)
def test_a_stage_ignores_how_its_input_is_chunked(stages, kind, cuts):
    fresh, inputs = stages[kind]
    make, count = partial(copy.deepcopy, fresh), len(inputs[0])
    whole = feed(make(), inputs, [0, count])
    assert whole[0]
    assert feed(make(), inputs, [0, 0, *sorted(int(cut * count) for cut in cuts), count]) == whole


@pytest.mark.parametrize("kind", discovered())
@given(cut=st.floats(0, 1))
def test_a_stage_is_causal_and_a_copy_of_it_carries_on(stages, kind, cut):
    fresh, inputs = stages[kind]
    make = partial(copy.deepcopy, fresh)
    count, stage = len(inputs[0]), make()
    before = feed(stage, inputs, [0, int(cut * count)])
    after = feed(copy.deepcopy(stage), inputs, [int(cut * count), count])
    assert [a + b for a, b in zip(before, after, strict=True)] == feed(make(), inputs, [0, count])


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


def test_the_engine_does_not_grow():
    engine, sizes = Engine(), []
    for lap in range(12):
        engine.process(Samples.of(SITE, rows_of() + np.eye(7)[0] * 20 * lap))
        engine.process(Tick(20.0 * (lap + 1)))
        sizes.append(len(pickle.dumps(engine)))
    assert sizes[-1] < 1.01 * sizes[2]


@given(seed=st.integers(0, 2**32), scale=st.sampled_from([0.1, 10, 300, 1e6]))
def test_noise_and_wild_values_never_raise_or_give_nan(seed, scale):
    rng, rows = np.random.default_rng(seed), rows_of()[:800]
    hit = rng.random(rows.shape) < rng.choice([0.002, 0.02, 0.5]) * (np.arange(7) > 0)
    rows[hit] += rng.choice([1, -1, 0.3, np.nan, np.inf], hit.sum(), p=[0.3, 0.3, 0.36, 0.02, 0.02]) * scale
    assert "nan" not in repr(analyze(rows)).replace("stance", "")
