"""Where the benchmarks find the public recordings."""

import argparse
from collections.abc import Iterable
from pathlib import Path

RECORDINGS = Path(__file__).resolve().parents[2] / "shared/data/recordings"


def ask_for(needed: Iterable[str], description: str | None) -> Path:
    """The folder of data sets that the command line names. Exits unless it holds the ``needed`` folders."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("recordings", nargs="?", type=Path, default=RECORDINGS)
    folder = parser.parse_args().recordings
    if missing := [name for name in needed if not (folder / name).is_dir()]:
        parser.error(f"{folder} has no {missing[0]}. Give the folder that holds the data sets.")
    return folder
