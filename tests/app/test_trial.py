import numpy as np
import pytest

from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.pipeline.stepping import steps
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Samples, Tick


class Scripted:
    def __init__(self, *script):
        self.script = script

    def messages(self, step_s):
        for item in self.script:
            if isinstance(item, Exception):
                raise item
            yield item


def insole(site, *times):
    return Samples.of(site, [[time_s, 0] for time_s in times])


@pytest.mark.parametrize("step_s", [0.003, 0.02, 0.37, 60])
def test_a_duration_cuts_at_the_same_sample_whatever_the_step(step_s):
    walk = SimulatedWalk(SCENARIOS["healthy"], duration_s=5)
    messages = [message for step in steps(walk, step_s, 2.3) for message in step]
    left = [m.rows for m in messages if isinstance(m, Samples) and m.site == "left_foot"]
    np.testing.assert_array_equal(np.concatenate(left), walk.rows("left_foot")[:230])
    assert messages[-1] == End(max(m.known_at_s for m in messages if isinstance(m, Samples)))
    assert messages[-2] == Tick(messages[-1].time_s)


def test_a_duration_counts_from_the_first_sample_of_any_site():
    source = Scripted(insole("left_insole", 101, 102), insole("right_insole", 100, 101.2, 101.5), Tick(102))
    assert list(steps(source, 9, 1.5)) == [
        [insole("left_insole", 101), insole("right_insole", 100, 101.2), Tick(101.2)],
        [End(101.2)],
    ]


def test_input_that_fails_at_once_is_refused_and_input_that_fails_later_is_kept():
    error = InputError("a.csv", "line 9 is odd", "Mend it.")
    with pytest.raises(InputError):
        steps(Scripted(error), 1)
    _, (notice, end) = steps(Scripted(insole("left_insole", 1), Tick(1), error), 1)
    assert (notice.level, notice.text, end) == ("error", str(error), End(1))
