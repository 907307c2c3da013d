"""The foot HMM's accuracy after stroke, with people held out: python -m fitting.foot_check [RECORDINGS]

The people are dealt into three folds, and each fold is decoded by a model fitted without it.
"""

import csv
import json
from collections import defaultdict
from pathlib import Path

import numpy as np

from fitting.data_sets import ask_for, rows_of
from fitting.foot_phases import REPEATS, fit_recordings, frames_of
from gaitlive.online import hmm
from gaitlive.online.foot.processor import FootProcessor
from gaitlive.stream.messages import Participant, Stride
from gaitlive.stream.sites import FEET

_FOLDS = 3
_TOLERANCE_S = 0.25
_BANDS_M_S = {"under 0.4": 0.4, "0.4 to 0.8": 0.8, "over 0.8": np.inf}


def _person(recording: Path) -> str:
    return recording.name.partition("_")[0]


def _matches(stride: Stride, step: dict[str, str]) -> bool:
    """A reference gives either a contact, or a window that holds the middle of the swing."""
    if "from_s" in step:
        return (
            float(step["from_s"]) <= stride.initial_contact_s - stride.swing_time_s / 2 <= float(step["to_s"])
        )
    return abs(stride.initial_contact_s - float(step["initial_contact_s"])) <= _TOLERANCE_S


def _score(recording: Path, model: hmm.HmmParameters) -> tuple[float, list[int]]:
    """The walk's median speed, and its numbers of reference steps, of those found, and of extra strides."""
    with (recording / "reference.csv").open() as file:
        reference = list(csv.DictReader(file))
    labelled_s = json.loads((recording / "truth.json").read_text())["labelled_s"]
    speeds_m_s, found, extra = [], 0, 0
    for site in FEET:
        frames = frames_of(rows_of(recording, site), site)
        foot = FootProcessor(site, Participant(), model)
        strides = [m for m in foot.process(frames) + foot.finish(frames[-1, 0]) if isinstance(m, Stride)]
        speeds_m_s += [stride.speed_m_s for stride in strides if stride.speed_m_s]
        for step in (step for step in reference if step["side"] == FEET[site]):
            if match := next((stride for stride in strides if _matches(stride, step)), None):
                strides.remove(match)
                found += 1
        middles_s = [stride.initial_contact_s - stride.swing_time_s / 2 for stride in strides]
        extra += sum(start <= time_s <= end for time_s in middles_s for start, end in labelled_s[FEET[site]])
    return float(np.median(speeds_m_s)), [len(reference), found, extra]


def main() -> None:
    sets = ask_for(REPEATS, __doc__)
    everything = [recording for some in sets.values() for recording in some]
    walks = [r for r in sets["felius_slow"] + sets["stroke_treadmill"] if (r / "left_foot.csv").exists()]
    people = sorted({_person(recording) for recording in walks})
    counts, persons = defaultdict(list), defaultdict(set)
    for fold in range(_FOLDS):
        held_out = [recording for recording in walks if _person(recording) in people[fold::_FOLDS]]
        model = fit_recordings([recording for recording in everything if recording not in held_out])
        for recording in held_out:
            speed_m_s, figures = _score(recording, model)
            row = recording.parent.name, next(name for name, top in _BANDS_M_S.items() if speed_m_s < top)
            counts[row].append(figures)
            persons[row].add(_person(recording))
    for row, figures in sorted(counts.items()):
        steps, found, extra = np.array(figures).T
        f1, worst = 2 * found.sum() / (steps + found + extra).sum(), min(2 * found / (steps + found + extra))
        print(
            *row, f"m/s: {len(persons[row])} people, {steps.sum()} steps, F1 {f1:.3f}, worst walk {worst:.3f}"
        )


if __name__ == "__main__":
    main()
