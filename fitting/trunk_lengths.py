"""Refit the lower back's stride length: python -m fitting.trunk_lengths [RECORDINGS]

It prints the two constants of online/trunk/lengths.py, and the error with each person left out in turn.
Only data sets whose licences allow it are read.
"""

import csv
import json
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from fitting.data_sets import ask_for, rows_of
from fitting.trunk_walks import calibrated_frames, person_of
from gaitlive.online import Engine
from gaitlive.online.frames import TIME
from gaitlive.online.kernel import Array
from gaitlive.online.trunk.attitude import VERTICAL_ACC, Attitude
from gaitlive.online.trunk.lengths import stride_length_m
from gaitlive.stream.messages import Samples, Stride
from gaitlive.stream.sites import FEET

DATA_SETS = ("mobilised", "stroke_treadmill")

_SAME_CONTACT_S = 0.25


class Example(NamedTuple):
    person: str
    height_m: float
    vertical_m_s2: Array
    length_m: float


def _strides(recording: Path, site: str) -> list[Stride]:
    return [m for m in Engine().process(Samples.of(site, rows_of(recording, site))) if isinstance(m, Stride)]


def _reference(recording: Path) -> Array:
    """Contact times and stride lengths: our own from the feet, or else the data set's."""
    if (recording / "left_foot.csv").exists():
        strides = [stride for site in FEET for stride in _strides(recording, site)]
        return np.array([(s.initial_contact_s, s.stride_length_m) for s in strides if s.stride_length_m])
    with (recording / "reference.csv").open(newline="") as file:
        pairs = [(row["initial_contact_s"], row["stride_length_m"]) for row in csv.DictReader(file)]
    return np.array([pair for pair in pairs if all(pair)], float)


def _examples(recording: Path) -> Iterator[Example]:
    frames = calibrated_frames(recording)
    vertical_m_s2 = Attitude().process(frames)[:, VERTICAL_ACC].copy()
    person, reference = person_of(recording), _reference(recording)
    height_m = json.loads((recording / "participant.json").read_text())["height_m"]
    for stride in _strides(recording, "lower_back"):
        contact_s, length_m = reference[np.abs(reference[:, 0] - stride.initial_contact_s).argmin()]
        if stride.start_s is not None and abs(contact_s - stride.initial_contact_s) < _SAME_CONTACT_S:
            first, last = frames[:, TIME].searchsorted([stride.start_s, stride.initial_contact_s])
            yield Example(person, height_m, vertical_m_s2[first:last], length_m)


def _errors_m(constants: Array, examples: list[Example]) -> Array:
    return np.array([stride_length_m(e.vertical_m_s2, e.height_m, *constants) - e.length_m for e in examples])


def fit(examples: list[Example]) -> Array:
    """The gain and the limp's weight, for the least absolute error. Every person counts alike.

    Squared errors would let one person who bounces shorten everyone else's strides.
    """
    counts = Counter(example.person for example in examples)
    weights = np.array([counts[example.person] ** -1.0 for example in examples])
    return minimize(lambda x: weights @ np.abs(_errors_m(x, examples)), [1.3, 0.2], method="Nelder-Mead").x


def main() -> None:
    recordings = chain.from_iterable(ask_for(DATA_SETS, __doc__).values())
    examples = [example for recording in recordings for example in _examples(recording)]
    print("GAIN, LIMP_WEIGHT = {:.3f}, {:.3f}".format(*fit(examples)))
    errors_cm = {}
    for person in sorted({example.person for example in examples}):
        constants = fit([example for example in examples if example.person != person])
        errors_cm[person] = 100 * _errors_m(constants, [e for e in examples if e.person == person])
        print(f"{person} left out: bias {errors_cm[person].mean():+.1f} cm")
    print(
        f"Mean absolute error of a stride: {np.mean([np.abs(e).mean() for e in errors_cm.values()]):.1f} cm"
    )


if __name__ == "__main__":
    main()
