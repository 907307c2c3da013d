"""The engine and the models together, on every kind of trial: chunks and the future make no difference."""

from functools import cache

import pytest

from gaitlive.domain.pauses import PAUSED
from gaitlive.pipeline.core import Pipeline
from gaitlive.pipeline.origins import Simulation
from gaitlive.pipeline.stepping import steps
from gaitlive.pipeline.trial import describe_trial
from gaitlive.stream.messages import Entry, Stride, Summary

DURATIONS_S = {"walk-test": 40.0, "tug": 30.0, "posturography": 70.0, "treadmill": 20.0}


def run(name, step_s, duration_s, until_s=None, entries=()):
    origin = Simulation(name, duration_s)
    pipeline, entries, out = Pipeline.of(describe_trial(origin, origin.open(), {})), list(entries), []
    for *messages, last in steps(origin.open(), step_s, until_s):
        while entries and entries[0].time_s <= last.time_s:
            messages.append(entries.pop(0))
        out += [result for message in (*messages, last) for result in pipeline.process(message)]
    return out


@cache
def whole(name):
    return run(name, 60.0, DURATIONS_S[name])


def texts(messages):
    return sorted(map(repr, messages))


@pytest.mark.parametrize("name", DURATIONS_S)
def test_small_steps_give_the_results_of_large_ones(name):
    assert len(whole(name)) > 50
    assert texts(run(name, 0.13, DURATIONS_S[name])) == texts(whole(name))


@pytest.mark.parametrize("name", DURATIONS_S)
def test_nothing_rests_on_later_samples(name):
    cut_s = 0.6 * DURATIONS_S[name]
    before = [
        texts(message for message in messages if message.known_at_s < cut_s - 0.05)
        for messages in (whole(name), run(name, 60.0, DURATIONS_S[name], until_s=cut_s))
    ]
    assert before[0] == before[1]


@pytest.mark.parametrize("name", ["healthy", "treadmill"])
def test_strides_of_a_pause_are_left_out(name):
    def counted(messages):
        statistics = next(m.content for m in messages if isinstance(m, Summary) and m.key == "statistics")
        return statistics["trial"]["stride_time_s"]["n"]

    pause = [Entry(6.0, PAUSED, "yes"), Entry(12.0, PAUSED, None)]
    usual, paused = run(name, 60.0, 20.0), run(name, 60.0, 20.0, entries=pause)
    within = [m for m in usual if isinstance(m, Stride) and m.initial_contact_s > 6 and m.start_s < 12]
    assert len(within) > 8
    assert counted(paused) == counted(usual) - len(within)
    assert texts(run(name, 0.1, 20.0, entries=pause)) == texts(paused)
