"""Every stage, analysis and model is discovered, and passes `check_processor` on its real input."""

import copy
import hashlib
import importlib
import inspect
import pkgutil
from collections import ChainMap
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np
import pytest

import gaitlive.models
import gaitlive.online
from gaitlive.checks import check_processor
from gaitlive.drivers.simulator import Change, Gait, Seated, Sensor, SimulatedSession, Walking
from gaitlive.drivers.simulator.demos import open_demo
from gaitlive.online import hmm
from gaitlive.online.foot.activity import ActivityMonitor
from gaitlive.online.frames import KNOWN_AT
from gaitlive.online.kernel import Array
from gaitlive.online.posturography.movement import Movement
from gaitlive.online.stages import Stretch
from gaitlive.online.triggers import FallCutOff
from gaitlive.pipeline.arrays import Arrays
from gaitlive.pipeline.assessment import Assessment
from gaitlive.pipeline.batch import run_steps
from gaitlive.pipeline.core import combined_setup
from gaitlive.pipeline.stepping import steps
from gaitlive.pipeline.trial import describe_trial
from gaitlive.stream.messages import End, Incident, Label, Message, Samples, Summary, Tick, Trigger
from gaitlive.stream.sites import FEET, FORCE_SITES, SHANKS
from tests.models.live import stored
from tests.online.walks import walk


def input_of(method):
    """The one type that a method takes, if it is that of a stage, an analysis or a model."""
    types = {each.annotation for each in list(inspect.signature(method).parameters.values())[1:]}
    return types.pop() if len(types) == 1 and types <= {Array, Stretch, Message} else None


def discovered():
    """Each class with such a method, and the method's name."""
    modules = [
        importlib.import_module(each.name)
        for package in (gaitlive.online, gaitlive.models)
        for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if ".studies" not in each.name
    ]
    return {Assessment: "process"} | {
        kind: verb
        for module in modules
        for kind in vars(module).values()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
        if Protocol not in kind.__bases__ and not inspect.isabstract(kind)
        for verb in ("process", "follow")
        if verb in vars(kind) and input_of(vars(kind)[verb])
    }


VERBS = discovered()
LEARNERS = ("foot-elevation", "treadmill", "fall-risk", "baseline")
"""These are checked within `LiveModels`."""


def sources():
    changes = (
        Change(5, Gait(speed_m_s=0.7, turn_deg_s=70)),
        Change(8, Gait(speed_m_s=0)),
        Change(12, Gait()),
    )
    faulty = dict.fromkeys(FEET, Sensor(loss=0.03, jitter=0.2))
    left, right = map(walk(changes=changes, rate_hz=120, sensors=faulty, duration_s=60).rows, FEET)
    right[:, 4:] = right[:, 4:].clip(-420, 420)
    yield Arrays({"left_foot": left, "right_foot": right[np.abs(right[:, 0] - 15) > 0.3]})
    yield Arrays({"left_foot": left[:900] / [1, *[9.81] * 3, 1, 1, 1]})
    yield Arrays({"left_insole": np.array([(n / 100, 700.0 * (n % 100 < 60)) for n in range(900)])})
    yield SimulatedSession([Seated("cycling", 10)])
    yield SimulatedSession([Walking(Gait(), 20)], sensors=dict.fromkeys([*FEET, *SHANKS], Sensor()))
    durations_s = {
        "posturography": 70,
        "walk-test": 60,
        "treadmill": 120,
        "tug": 45,
        "fall": 30,
        "fatigue": 300,
    }
    yield from map(open_demo, durations_s, durations_s.values())


@dataclass
class Use:
    """One object as it was before its first call, its calls' arguments, and how much it gave."""

    used: object
    fresh: object
    calls: list = field(default_factory=list)
    output: int = 0


@pytest.fixture(scope="module")
def uses(tmp_path_factory):
    """For each class, the object that gave most in some simulated trials."""
    found = {kind: {} for kind in VERBS}

    def noting(kind, method):
        def noted(stage, *inputs):
            if id(stage) not in found[kind]:
                found[kind][id(stage)] = Use(stage, copy.deepcopy(stage))
            use = found[kind][id(stage)]
            use.calls.append(tuple(each.copy() if isinstance(each, np.ndarray) else each for each in inputs))
            result = method(stage, *inputs)
            result = list(result) if inspect.isgenerator(result) else result
            use.output += sum(map(len, result)) if isinstance(result, tuple) else len(result)
            return result

        return noted

    folder = tmp_path_factory.mktemp("model")
    tables = {
        "model": [
            stored(folder),
            *({"path": str(folder / f"{each}.json"), "learn": each} for each in LEARNERS),
        ],
        "feedback": {"measure": "stride_length"},
        "trigger": [{"channel": 1, "side": "right", "on": "heel_off", "off": "initial_contact"}],
    }
    setup = combined_setup(tables, {"id": "p1", "height_m": 1.72, "mass_kg": 70}, None)
    with pytest.MonkeyPatch.context() as patch:
        for kind, verb in VERBS.items():
            patch.setattr(kind, verb, noting(kind, getattr(kind, verb)))
        for source in sources():
            run_steps(steps(source, 1000.0), describe_trial(None, source, setup), None)
        fall = [Trigger(1.0, "left_foot", 1, "on", "heel_off", 1.0), Incident(2.0, "lower_back", "fall", 1.5)]
        getattr(FallCutOff(), VERBS[FallCutOff])(Stretch(3.0, {}, fall, True))
    return {kind: max(each.values(), key=lambda use: use.output) for kind, each in found.items() if each}


class ArrayStage:
    """A stage of arrays as a processor: samples name the rows to give it, and the end brings a digest."""

    def __init__(self, use, verb):
        self._stage, self._verb, self._row = copy.deepcopy(use.fresh), verb, 0
        self._inputs = lambda rows: [each[rows].copy() for each in use.calls[0]]
        self._digests = [b"", b""]

    @staticmethod
    def messages(use):
        return [Samples.of("left_insole", [(n / 100, 0) for n in range(min(len(use.calls[0][0]), 8000))])]

    def process(self, message):
        if isinstance(message, End):
            return [Summary(message.time_s, "output", self._digests)]
        if isinstance(message, Samples):
            if message.data and int(100 * message.known_at_s) % 16 == 0:  # A copy has to carry on.
                self._stage = copy.deepcopy(self._stage)
            self._take(len(message.rows))
        return []

    def _take(self, count):
        start, self._row = self._row, self._row + count
        result = getattr(self._stage, self._verb)(*self._inputs(slice(start, self._row)))
        if isinstance(self._stage, hmm.Decoder | ActivityMonitor):  # These count from the chunk's start.
            result[:, hmm.CHANGE_FRAME if isinstance(self._stage, hmm.Decoder) else 0] += start
        elif isinstance(self._stage, Movement):
            result = [change._replace(row=change.row + start) for change in result]
        for place, part in enumerate(result if isinstance(result, tuple) else [result]):
            for item in part:
                data = item.tobytes() if isinstance(item, np.ndarray | np.generic) else repr(item).encode()
                self._digests[place] = hashlib.sha1(self._digests[place] + data).digest()


class Analysis:
    """An analysis as a processor: each tick hands it the messages and the rows that are known by then."""

    def __init__(self, use, verb):
        self._analysis, self._verb, self._known, self._until_s = copy.deepcopy(use.fresh), verb, [], -np.inf
        parts = [stretch.rows for (stretch,) in use.calls]
        rows = {site: np.vstack([each[site] for each in parts if site in each]) for site in ChainMap(*parts)}
        self._rows = lambda: rows  # What a function holds is not weighed.

    @staticmethod
    def messages(use):
        """Labels, which no analysis gets, mark the trial's span."""
        ends = [Label(time_s, "left", None) for time_s in (0.0, use.calls[-1][0].until_s)]
        return [*ends, *(message for (stretch,) in use.calls for message in stretch.messages)]

    def process(self, message):
        if not isinstance(message, Tick | End):
            self._known += [] if isinstance(message, Label) else [message]
            return []
        rows = {}
        for site, every in self._rows().items():
            known_s = every[:, 0 if site in FORCE_SITES else KNOWN_AT]
            start, stop = known_s.searchsorted([self._until_s, message.time_s], "right")
            rows |= {site: every[start:stop]} if stop > start else {}
        known, self._known, self._until_s = self._known, [], message.time_s
        stretch = Stretch(message.time_s, rows, known, isinstance(message, End))
        return getattr(self._analysis, self._verb)(stretch)


def test_discovery_finds_each_kind():
    names = {kind.__name__ for kind in VERBS}
    assert {"Engine", "Assessor", "LiveModels", "TrialStatistics", "UnitCheck"} <= names


@pytest.mark.filterwarnings("error:The processor emitted nothing")
@pytest.mark.parametrize("kind", VERBS, ids=lambda kind: f"{kind.__module__[9:]}.{kind.__name__}")
def test_it_keeps_the_contract(uses, kind):
    assert kind in uses, "No trial of `sources` reaches this class. Add one that does."
    use, verb = uses[kind], VERBS[kind]
    assert use.output, "It gives nothing in any trial of `sources`. Add one in which it does."
    takes = input_of(getattr(kind, verb))
    if takes is Message:
        check_processor(use.fresh, [message for (message,) in use.calls])
    else:
        adapter = Analysis if takes is Stretch else ArrayStage
        check_processor(partial(adapter, use, verb), adapter.messages(use))
