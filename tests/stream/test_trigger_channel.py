from contextlib import closing

from gaitlive.stream.messages import Fresh, Trigger
from gaitlive.stream.trigger_channel import TriggerChannel

ON = Trigger(1.0, "left_foot", 1, "on", "heel_off", 1.0)


def test_only_the_other_end_is_heard_and_a_full_queue_holds_nobody_up():
    with (
        closing(TriggerChannel()) as engine,
        closing(TriggerChannel()) as stimulator,
        closing(TriggerChannel()) as stranger,
    ):
        stranger.connect(stimulator.port)
        stranger.send(ON)
        stimulator.connect(engine.port)
        engine.connect(stimulator.port)
        stranger.send(ON)
        assert stimulator.receive(0.05) is None

        for number in range(50_000):
            engine.send(Fresh(number, "left_foot"))
        count = sum(1 for _ in iter(lambda: stimulator.receive(0.05), None))
        engine.send(ON)
        assert stimulator.receive(5) == ON
        assert 0 < stimulator.missed == 50_000 - count
