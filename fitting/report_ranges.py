"""Work out the reference ranges that the report ships, in app/report/references.py.

Usage: python -m fitting.report_ranges [TABLES]

TABLES holds gstride.csv (GSTRIDE, doi:10.5281/zenodo.8003441, CC BY 4.0), and gaitpdb_strides.csv and
gaitpdb_subjects.csv (Hausdorff et al., PhysioNet, ODC-By). By default it is ../shared/data/tables beside the
checkout.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np

from gaitlive.report.references import GAITPDB, GSTRIDE, Citation

PERCENTILES = (5, 95)

Group = dict[str, list[float]]
"""For each measure, every person's mean."""


def groups(tables: Path) -> dict[Citation, Group]:
    return {GAITPDB: _gaitpdb_controls(tables), GSTRIDE: _gstride_non_fallers(tables)}


def _rows(table: Path) -> list[dict[str, str]]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _gstride_non_fallers(tables: Path) -> Group:
    everyone = _rows(tables / "gstride.csv")
    people = [row for row in everyone if row["faller"] == "0" and int(row["sppb_assessment"]) >= 10]
    columns = {"stride_length_m": "stride_length_avg_m", "foot_strike_angle_deg": "heel_strike_angle_avg"}
    return {name: [float(person[column]) for person in people] for name, column in columns.items()}


def _gaitpdb_controls(tables: Path) -> Group:
    walks = defaultdict(list)
    for row in _rows(tables / "gaitpdb_strides.csv"):
        if (row["cohort"], row["task"]) == ("control", "W"):
            walks[row["subject"]].append(row)

    def shares(*columns: str) -> list[float]:
        return [
            fmean(sum(float(row[column]) for column in columns) / float(row["stride_time"]) for row in walk)
            for walk in walks.values()
        ]

    people = [row for row in _rows(tables / "gaitpdb_subjects.csv") if row["subject"] in walks]
    stride_times_s = [fmean(float(row["stride_time"]) for row in walk) for walk in walks.values()]
    return {
        "speed_m_s": [float(row["Speed_01"]) for row in people],
        "cadence_steps_min": [120 / time_s for time_s in stride_times_s],
        "stance_share": shares("stance_time"),
        "double_support_share": shares("DS_R", "DS_L"),
    }


def main() -> None:
    tables = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data/tables"
    for source, group in groups(tables).items():
        for name, values in group.items():
            low, high = np.percentile(values, PERCENTILES)
            print(f"{name}: {low:.4g} to {high:.4g}, from {len(values)} people of {source.name}")


if __name__ == "__main__":
    main()
