"""How long `gaitlive train` takes, with its defaults, on a made-up table of each paper's size.

    python benchmarks/training_time.py [STUDY...]

It times the whole command on two cores at most, and sets that against the time allowed: ten minutes, and
two for posturography. CPU time, which Windows does not report, is steadier on a busy machine.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gaitlive.domain.posturography_features import FEATURES as POSTUROGRAPHY_FEATURES
from gaitlive.domain.tug_features import TUG_FEATURES
from gaitlive.online.walk_test.names import FEATURES as WALK_FEATURES
from gaitlive.stream.messages import ELEVATION_FEATURES, TREADMILL_FEATURES


def table(study, rng):
    """Columns by name. A weak effect makes the classes overlap, which is the slow case for trees and SVMs."""
    people, rows, names = {
        "foot-elevation": (50, 3855, ELEVATION_FEATURES),
        "balance-score": (95, 95, WALK_FEATURES),
        "fall-risk": (127, 127, TUG_FEATURES),
        "posturography": (35, 120, POSTUROGRAPHY_FEATURES),
        "treadmill": (35, 3230, TREADMILL_FEATURES),
    }[study]
    visit, person = np.divmod(np.arange(rows), people)
    grade = person % (3 if study == "foot-elevation" else 2)
    if study == "fall-risk":
        grade = (person < 39).astype(int)
    x = 10 + rng.normal(size=(people, len(names)))[person] + rng.normal(size=(rows, len(names)))
    x[:, :8] += grade[:, None]
    columns = {"person": person, "label": grade, **dict(zip(names, x.T.round(4), strict=True))}
    if study == "foot-elevation":
        columns["side"] = np.array(["left", "right"])[visit % 2]
    elif study == "balance-score":
        columns["label"] = (3 * x[:, :8].sum(axis=1) - 215 + rng.normal(0, 4, rows)).round()
        columns["pathology"] = np.repeat(["MS", "PD", "stroke"], [51, 25, 19])
    elif study == "posturography":
        columns["label"] = np.where(grade, np.array(["ON", "OFF"])[visit % 2], "control")
    elif study == "treadmill":
        builds = {
            "height_m": (1.7, 0.08),
            "mass_kg": (75, 12),
            "age_y": (61, 6),
            "shoe_length_m": (0.27, 0.01),
        }
        columns |= {name: rng.normal(*spread, people)[person] for name, spread in builds.items()}
        columns |= {
            "sex": rng.choice(["F", "M"], people)[person],
            "condition": np.array(["W", "WT"])[visit % 2],
        }
    return columns


def main(*studies):
    for study in studies or ("posturography", "foot-elevation", "balance-score", "fall-risk", "treadmill"):
        with tempfile.TemporaryDirectory() as folder:
            path, columns = Path(folder, "table.csv"), table(study, np.random.default_rng(0))
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
            options = ["--target", "label", "--group", "person", "--out", folder]
            before, start_s = os.times(), time.monotonic()
            subprocess.run(
                [sys.executable, "-P", "-m", "gaitlive", "train", study, path, *options],
                env={"LOKY_MAX_CPU_COUNT": "2", **os.environ},
                check=True,
                capture_output=True,
            )
            wall_s, cpu_s = time.monotonic() - start_s, sum(os.times()[2:4]) - sum(before[2:4])
        share = wall_s / (120 if study == "posturography" else 600)
        print(f"{study:15} {wall_s:5.0f} s, {share:4.0%} of the time allowed; {cpu_s:4.0f} CPU s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
