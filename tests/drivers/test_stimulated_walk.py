import numpy as np

from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk, StimulatedWalk
from gaitlive.online import Engine
from gaitlive.stream.messages import Samples, Stride


def test_without_current_it_is_the_foot_drop_walk():
    messages = list(StimulatedWalk(duration_s=8).messages(0.07))
    usual = SimulatedWalk(SCENARIOS["foot-drop"], duration_s=8)
    for site in usual.sites:
        rows = np.concatenate([m.rows for m in messages if isinstance(m, Samples) and m.site == site])
        assert (np.abs(rows - usual.rows(site)).max(0) < [1e-9, 0.3, 0.3, 0.3, 2, 2, 2]).all()


def test_a_steady_current_lifts_the_right_foot_less_and_less():
    walk, engine = StimulatedWalk(duration_s=40), Engine()
    walk.current_ma = 35
    strides = [m for message in walk.messages(1.0) for m in engine.process(message) if isinstance(m, Stride)]
    angles_deg = [stride.foot_strike_angle_deg for stride in strides if stride.side == "right"]
    assert np.mean(angles_deg[1:5]) > 20
    assert 9 < np.mean(angles_deg[-4:]) < 16
