"""Refit how far the pressure rolls along the sole, which the estimate of a belt's speed needs.

    python -m fitting.force_roll [RECORDINGS]

It prints the two constants of online/force/features.py, from the two people in fukuchi and moore.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from fitting.data_sets import ask_for, rows_of
from gaitlive.online import Engine
from gaitlive.online.force import features
from gaitlive.online.force.signals import ForceTrace
from gaitlive.online.kernel import Array
from gaitlive.stream.messages import End, Samples, Stride


def trials(recordings: Iterable[Path]) -> Iterator[tuple[float, float]]:
    """Each recording's speed of glide, and its roll as a share of the person's height."""
    for folder in recordings:
        # In moore, only the left belt has a centre of pressure, and it is alone while the right foot swings.
        sites = ("treadmill",) * 2 if folder.parent.name == "fukuchi" else ("left_belt", "right_belt")
        rows, timed = (rows_of(folder, site) for site in sites)
        trace, engine = ForceTrace(*np.ascontiguousarray(rows[:, :4].T)), Engine()
        engine.process(Samples.of(sites[1], timed))
        strides = [message for message in engine.process(End(timed[-1, 0])) if isinstance(message, Stride)]
        spans_s = [(stride.toe_off_s, stride.initial_contact_s) for stride in strides if stride.start_s]
        glide_m_s, duration_s = features.glide(tuple(features.sole(trace, *span) for span in spans_s))
        belt_m_s = np.interp(np.mean(spans_s, axis=1), rows[:, 0], rows[:, 4]).mean()
        height_m = json.loads((folder / "participant.json").read_text())["height_m"]
        yield glide_m_s, (belt_m_s - glide_m_s) * duration_s / height_m


def roll(glide_m_s: Array, per_height: float, full_m_s: float) -> Array:
    return per_height * np.sqrt(np.minimum(glide_m_s / full_m_s, 1.0))


if __name__ == "__main__":
    found = trials(chain.from_iterable(ask_for(("fukuchi", "moore"), __doc__).values()))
    (per_height, full_m_s), _ = curve_fit(roll, *np.transpose(list(found)), (0.07, 0.8))
    print(f"ROLL_PER_HEIGHT, FULL_ROLL_M_S = {per_height:.4f}, {full_m_s:.2f}")
