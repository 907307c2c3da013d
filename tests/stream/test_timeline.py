from hypothesis import given
from hypothesis import strategies as st

from gaitlive.stream.messages import Event, Label
from gaitlive.stream.timeline import Timeline

LEFT = [Event("left_foot", "left", 1.0, name, 0.9) for name in ("heel_off", "toe_off")]
RIGHT = [Event("right_foot", "right", time_s, "toe_off", 0.4) for time_s in (0.5, 1.0, 2.0)]
LABELS = [Label(1.0, "left", "severe")]


@given(st.permutations([0, 0, 1, 1, 1, 2]))
def test_the_order_does_not_depend_on_how_senders_interleave(turns):
    senders, timeline = [iter(LEFT), iter(RIGHT), iter(LABELS)], Timeline()
    for turn in turns:
        timeline.add(next(senders[turn]))
    assert timeline.release(1.0) == [RIGHT[0], *LEFT, RIGHT[1], *LABELS]
    assert timeline.release(9.0) == [RIGHT[2]]
