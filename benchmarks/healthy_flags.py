"""How often healthy people walking over ground are flagged, and how the limits sort older adults.

Usage: python benchmarks/healthy_flags.py [DATA]

DATA holds recordings/ and tables/. By default it is ../shared/data beside the checkout.
"""

import csv
import sys
import tempfile
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import gaitlive
from gaitlive.models import Assessor
from gaitlive.stream.messages import Flag, Participant, Stride

DATA_SETS = ("gaitmap_mocap", "gaitmap_contacts", "neura", "voisard")
BEST = {"foot_elevation": "unimpaired", "foot_clearance": "normal", "fall_risk": "low"}


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def seconds_by_level(results: Path, flag: str) -> list[dict[str, float]]:
    """For each side that was ever known, how long it showed each level up to the last gait event."""
    end_s = max(float(event["detected_at_s"]) for event in read(results / "events.csv"))
    courses = defaultdict(list)
    for row in read(results / "flags.csv"):
        if row["flag"] == flag:
            courses[row["side"]].append((min(float(row["time_s"]), end_s), row["level"]))
    sides = []
    for course in courses.values():
        seconds: dict[str, float] = defaultdict(float)
        for (from_s, level), (to_s, _) in pairwise([*course, (end_s, "")]):
            if level != "unknown":
                seconds[level] += to_s - from_s
        sides.append(seconds)
    return [seconds for seconds in sides if seconds]


def cell(trials: list[Path], flag: str) -> str:
    sides = [seconds for results in trials for seconds in seconds_by_level(results, flag)]
    if not sides:
        return "never known"
    raised = sorted({level for seconds in sides for level in seconds} - {BEST[flag]})
    flagged = sum(any(level in seconds for level in raised) for seconds in sides)
    raised_s = sum(seconds.get(level, 0) for seconds in sides for level in raised)
    share = raised_s / max(sum(sum(seconds.values()) for seconds in sides), 1e-9)
    return f"{flagged} of {len(sides)}" + (f", {share:.0%} ({', '.join(raised)})" if raised else "")


def levels_of_means(person: dict[str, str]) -> dict[str, str]:
    """The flags of someone whose every stride is their mean stride in the GSTRIDE table."""
    landing_deg = float(person["heel_strike_angle_avg"])
    stride = Stride(
        *("left_foot", "left", 1.0, 0.5, 0.9, 0.0),
        stride_time_s=60 / float(person["cadence_avg_strides_min"]),
        stride_length_m=float(person["stride_length_avg_m"]),
        speed_m_s=float(person["step_speed_avg_m_s"]),
        foot_strike_angle_deg=landing_deg,
        pitch_range_deg=landing_deg - float(person["toe_off_angle_avg"]),
        scuffs=0,
        turning=False,
    )
    assessor = Assessor(Participant())
    return {m.flag: m.level for _ in range(12) for m in assessor.process(stride) if isinstance(m, Flag)}


def older_adults(table: Path) -> None:
    people, marked = Counter[str](), Counter[str]()
    for person in read(table):
        levels, faller = levels_of_means(person), person["faller"] == "1"
        pace = "under" if float(person["step_speed_avg_m_s"]) < 0.8 else "from"
        groups = {f"Fallers among those screened {levels['fall_risk']}": faller}
        if not faller:
            groups[f"Graded impaired among non-fallers {pace} 0.8 m/s"] = (
                levels["foot_elevation"] != "unimpaired"
            )
        people.update(groups.keys())
        marked.update(group for group, counts in groups.items() if counts)
    print("\nGSTRIDE")
    for group in sorted(people):
        print(f"{group}: {marked[group]} of {people[group]}")


def main() -> None:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else default
    if missing := [name for name in DATA_SETS if not (root / "recordings" / name).is_dir()]:
        sys.exit(f"{root} lacks {', '.join(missing)}. Name the folder that holds these data sets.")
    print(
        "Feet or people ever flagged, of those whose flag was known; and the share of known time flagged.\n"
    )
    print("| Data set | People | Foot elevation | Foot clearance | Fall risk |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as out:
        for name in DATA_SETS:
            recordings = sorted(path for path in (root / "recordings" / name).iterdir() if path.is_dir())
            for recording in recordings:
                gaitlive.analyze(recording, out=Path(out, name))
            trials = [Path(out, name, recording.name) for recording in recordings]
            print(f"| {name} | {len(trials)} | {' | '.join(cell(trials, flag) for flag in BEST)} |")
    older_adults(root / "tables" / "gstride.csv")


if __name__ == "__main__":
    main()
