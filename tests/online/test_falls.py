"""Falls, and what only looks like one."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitlive.drivers.simulator import Sensor
from gaitlive.drivers.simulator.fall import SimulatedFall
from gaitlive.online import Engine
from gaitlive.online.falls import FallDetector
from gaitlive.online.frames import Resampler
from gaitlive.online.intake import Intake
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Incident, Samples, Tick
from tests.online.walks import of_type
from tests.shared import shared

BACK = "lower_back"


def falls_in(rows, sites=(BACK,)):
    frames = Resampler().process(Intake(BACK).process(rows)[0])
    return FallDetector().follow(Stretch(rows[-1, 0], dict.fromkeys(sites, frames), [], ended=True))


def simulated(seed=0):
    fall = SimulatedFall(5, duration_s=18, seed=seed, sensors={BACK: Sensor()})
    return fall.rows(), fall.impact_s


def acted(tilts_deg, *, jolting_s=(0, 0), impact_g=4.0):
    """20 s of a trunk that tilts as given by time, drops at 9.7 s and strikes at 10 s."""
    time_s = np.arange(0, 20, 0.01)
    size_g = 1 + 0.3 * np.sin(4 * np.pi * time_s) * ((jolting_s[0] <= time_s) & (time_s < jolting_s[1]))
    size_g[970:1000], size_g[1000:1005] = 0.4, impact_g
    tilt_deg = np.interp(time_s, list(tilts_deg), list(tilts_deg.values()))
    up = Rotation.from_rotvec(np.outer(tilt_deg, [0, 1, 0]), degrees=True).apply([0, 0, 9.81])
    noise = np.random.default_rng(0).normal(0, 0.02, (len(time_s), 6))
    return np.c_[time_s, np.c_[up * size_g[:, None], 0 * up] + noise]


@pytest.mark.parametrize(("seed", "gain"), [(0, 1), (1, 1.07), (2, 0.93)])
def test_a_fall_is_announced_once_in_any_mounting_and_with_two_sensors(seed, gain):
    rows, impact_s = simulated(seed)
    rows[:, 1:4] *= gain
    (fall,) = falls_in(rows, (BACK, "sternum"))
    assert fall.happened_at_s == pytest.approx(impact_s, abs=0.1)
    assert 1.9 < fall.time_s - impact_s < 2.3


def test_the_engine_announces_it_at_the_next_tick():
    (rows, _), engine, found = simulated(), Engine(sites=["sternum"]), []
    for chunk in np.array_split(rows, len(rows) // 5):
        out = engine.process(Samples.of("sternum", chunk)) + engine.process(Tick(chunk[-1, 0]))
        found += [(fall, chunk[-1, 0] - fall.time_s < 0.05) for fall in of_type(out, Incident)]
    assert found == [(*falls_in(rows, ["sternum"]), True)]


def test_neither_a_short_gap_nor_stopping_the_trial_hides_it():
    rows, impact_s = simulated()
    since_s = rows[:, 0] - impact_s
    assert len(falls_in(rows[(since_s < 0.1) | (since_s > 0.6)])) == 1
    assert len(falls_in(rows[since_s < 1.4])) == 1


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        pytest.param(acted({9.3: 0, 10: 85}), 1, id="a fall from standing"),
        pytest.param(acted({9.3: 0, 10: 85}, jolting_s=(10, 12.5)), 1, id="a fall and a struggle"),
        pytest.param(acted({9.3: 0, 10: 35}), 0, id="dropping into a chair"),
        pytest.param(acted({7: 0, 10: 90}, impact_g=1.5), 0, id="lying down"),
        pytest.param(acted({9.3: 0, 10: 70, 10.8: 0}), 0, id="a stumble"),
        pytest.param(acted({8: 90, 9.7: 0}, jolting_s=(10, 20)), 0, id="hopping off a couch, and walking"),
        pytest.param(acted({4: 0, 5: 90, 8: 90, 9.7: 0}, jolting_s=(0, 4.2)), 0, id="the same, and standing"),
        pytest.param(acted({3: 0, 10: 450}), 0, id="the sensor is handled and put down"),
    ],
)
def test_what_is_a_fall(rows, count):
    assert len(falls_in(rows)) == count


def test_every_acted_fall_is_found_and_nothing_else():
    folders = [*shared("data/recordings/sisfall").iterdir(), *shared("data/recordings/hapt").iterdir()]
    delays_s = []
    for folder in folders:
        truth = json.loads((folder / "truth.json").read_text())
        found = falls_in(np.loadtxt(folder / f"{BACK}.csv", delimiter=",", skiprows=1))
        assert len(found) == truth["activities"][0][2].startswith("fall"), folder.name
        delays_s += [fall.time_s - truth["impact_s"] for fall in found]
    assert len(delays_s) >= 21
    assert 0 < min(delays_s) < max(delays_s) < 4
