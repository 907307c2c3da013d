"""Store the results of every demo and of some real recordings, to show that a change leaves them alone.

``snapshot.py FOLDER`` writes each trial's tables, ``summary.json`` and the text of its report.
``snapshot.py BEFORE AFTER`` prints where two such folders differ, and exits with 1 if they do.
"""

import argparse
import difflib
import html
import re
import sys
from itertools import islice
from pathlib import Path
from unittest import mock

from data_sets import RECORDINGS

REAL = (
    "gaitmap_mocap/5047_2x20m",
    "gaitmap_stairs/s11_down",
    "neura/S02_walk1",
    "tug_lower_back/xsens001_tug",
    "felius_slow/s004h_hertest",
    "felius_sway/s001p_log001",
    "fukuchi/WBDS04_T05",
    "gaitpdb/GaCo01_01",
)
WALK_S = 25.0
MAX_LINES = 12


def write(folder: Path, only: str) -> None:
    from gaitlive.drivers.simulator.demos import DEMOS
    from gaitlive.drivers.simulator.scenarios import SCENARIOS
    from gaitlive.pipeline.batch import run_steps
    from gaitlive.pipeline.origins import Recording, Simulation
    from gaitlive.pipeline.stepping import steps
    from gaitlive.pipeline.trial import describe_trial, entries_of

    origins = {f"demo-{name}": Simulation(name, WALK_S if name in SCENARIOS else None) for name in DEMOS}
    real = {name.replace("/", "-"): RECORDINGS / name for name in REAL}
    origins |= {name: Recording(str(path)) for name, path in real.items() if path.exists()}
    for name, origin in origins.items():
        if re.search(only, name):
            source = origin.open()
            info = describe_trial(origin, source, {})
            (folder / name).mkdir(parents=True, exist_ok=True)
            run_steps(steps(source, 60.0, entries=entries_of(info)), info, folder / name)
            write_report_text(folder / name)


def write_report_text(folder: Path) -> None:
    """Rendering the figures would take most of the time, so they are left empty."""
    from gaitlive.report import write_report

    with mock.patch("matplotlib.figure.Figure.savefig", lambda _, file, **__: file.write(b"<svg></svg>")):
        page = write_report([folder])
    text = re.sub(r"(?s)<(style|svg).*?</\1>", "", page.read_text("utf-8"))
    text = re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>\s*", " | ", text))
    lines = (" ".join(line.split()) for line in html.unescape(text).splitlines())
    (folder / "report.txt").write_text("".join(f"{line}\n" for line in lines if line), "utf-8")
    page.unlink()


def compare(before: Path, after: Path) -> int:
    """Print the first differences in each file, and return how many files differ."""
    names = sorted({file.relative_to(top) for top in (before, after) for file in top.glob("*/*")})
    differing = 0
    for name in names:
        old, new = (lines_of(top / name) for top in (before, after))
        if old != new:
            differing += 1
            lines = difflib.unified_diff(old, new, str(before / name), str(after / name), n=0, lineterm="")
            print(*(line[:300] for line in islice(lines, MAX_LINES)), sep="\n")
    print(f"{differing} of {len(names)} files differ")
    return differing


def lines_of(file: Path) -> list[str]:
    return file.read_text("utf-8").splitlines() if file.exists() else ["(no such file)"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("after", type=Path, nargs="?")
    parser.add_argument("--only", default="", help="a pattern for the names of the trials to write")
    arguments = parser.parse_args()
    if not arguments.after:
        write(arguments.folder, arguments.only)
    elif not (arguments.folder.is_dir() and arguments.after.is_dir()):
        parser.error("both folders must exist")
    else:
        sys.exit(bool(compare(arguments.folder, arguments.after)))
