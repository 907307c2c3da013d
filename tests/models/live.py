"""Made-up models and trials, put through a setup file's ``[[model]]`` blocks."""

import math

import numpy as np

from gaitlive.models.store import Feature, Model, Network, save_model
from gaitlive.pipeline.assessment import Assessment
from gaitlive.setup.model_blocks import read_models
from gaitlive.stream.messages import TREADMILL_FEATURES, End, Flag, Participant, Stride, Summary, Tick
from gaitlive.stream.trial_info import TrialInfo

FEET = ("left_foot", "right_foot")


def stored(folder, study="foot-elevation", features=(("gyr_range_deg_s", 90, 1),), weights=(3,), **parts):
    """Save a linear model, of features given by name, typical value and SD, and return its block."""
    described = tuple(Feature(n, m - 3 * sd, m + 3 * sd, m, sd, 1 / sd, -m / sd) for n, m, sd in features)
    about = {"target": "grade", "method": "a test model", "simulated": False, "people": 12} | parts
    about.setdefault("classes", ("unimpaired", "moderate"))
    if "scale" not in about:
        link, bias = ("softmax", 0.0) if about["classes"] else ("identity", 40.0)
        about["estimator"] = Network([[[float(w)] for w in weights]], [[bias]], link)
    save_model(Model(study=study, features=described, **about), folder / "model.json")
    return {"path": str(folder)}


def belt_walk(count, kind=0.0, seed=0, start_s=0.0):
    """A stride a second. ``kind`` moves every feature, in SDs."""
    rows = np.random.default_rng(seed).normal(1 + kind / 10, 0.1, (count, len(TREADMILL_FEATURES))).tolist()
    return [
        Stride(
            "treadmill",
            "right",
            t + 1,
            t + 0.5,
            t + 0.9,
            t,
            **dict(zip(TREADMILL_FEATURES, row, strict=True)),
        )
        for t, row in zip(np.arange(start_s, start_s + count).tolist(), rows, strict=True)
    ]


def opened(folder, blocks, sites=FEET, simulated=False, **participant):
    setup = {"flags": {}, "model": read_models(blocks, folder)}
    return Assessment(TrialInfo("trial", Participant(**participant), sites, simulated, setup))


def play(assessment, messages, end_s=None, tick_s=None):
    end_s = max(message.known_at_s for message in messages) if end_s is None else end_s
    ticks = [Tick(k * tick_s) for k in range(math.ceil(end_s / tick_s))] if tick_s else []
    ordered = sorted([*messages, *ticks], key=lambda message: message.known_at_s)
    return [out for message in [*ordered, End(end_s)] for out in assessment.process(message)]


def sent(output, name, side=None):
    return [m for m in output if isinstance(m, Flag) and (m.flag, m.side) == (name, side)]


def report(output, name):
    return [m for m in output if isinstance(m, Summary) and m.key == "models"][-1].content[name]
