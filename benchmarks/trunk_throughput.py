"""The lower back's analysis against mobgap, side by side: python benchmarks/trunk_throughput.py [RECORDINGS]

The recordings are real, at 100 Hz. The target is for what both do: bouts, contacts, sides, lengths and turns.
The whole Engine is timed too, which adds the walk test, the Timed Up and Go and the statistics. The first run
installs mobgap 1.2 into .venv-mobgap. It needs Linux. A missed target gives exit code 1.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from data_sets import ask_for
from side_by_side import ONE_THREAD, RATE_HZ, peer_command, run_engine

from gaitlive.online import Engine
from gaitlive.online.sensor import SensorProcessor
from gaitlive.stream.messages import Event, Participant, Samples

SITE, REPEATS, TARGET = "lower_back", 9, 10

RECORDINGS = {
    "mobilised/HA001_Test11_Trial1": ("HA", (1, 1, 1)),
    "mobilised/MS001_Test11_Trial1": ("MS", (1, 1, 1)),
    "stroke_treadmill/pp04_self_paced": ("MS", (1, -1, -1)),
}
"""For mobgap: a cohort, which picks its healthy or impaired pipeline, and signs for up, right and forward."""


def run_sensor(rows: np.ndarray, height_m: float) -> tuple[float, int]:
    """The CPU seconds of the lower back's own stages, and the contacts that they find."""
    start_s, sensor = (
        time.process_time(),
        SensorProcessor(SITE, Participant(height_m=height_m), (), keep=False),
    )
    output = sensor.take(Samples.of(SITE, rows)) + sensor.wait(rows[-1, 0], ended=True)
    return time.process_time() - start_s, sum(isinstance(message, Event) for message in output)


def against_mobgap(peer: subprocess.Popen, folder: Path, name: str, scratch: Path) -> bool:
    cohort, signs = RECORDINGS[name]
    rows = np.loadtxt(folder / name / f"{SITE}.csv", delimiter=",", skiprows=1) * [1, *signs, *signs]
    height_m = json.loads((folder / name / "participant.json").read_text())["height_m"]
    np.savez(scratch / "walk.npz", rows=rows, rate_hz=RATE_HZ, height_m=height_m, cohort=cohort)
    runs_s = []
    for _ in range(1 + REPEATS):
        print(scratch / "walk.npz", file=peer.stdin, flush=True)
        if not (answer := peer.stdout.readline()):
            sys.exit("mobgap's pipeline failed: see its error above.")
        seconds, found = answer.split()
        own_s, contacts = run_sensor(rows, height_m)
        runs_s.append((float(seconds), own_s, run_engine(SITE, rows, height_m)[0]))
    theirs_s, ours_s, engine_s = np.median(runs_s[1:], axis=0)  # The first compiled kernels.
    print(name)
    print(f"  gaitlive: {len(rows) / ours_s:,.0f} samples a CPU second, {contacts} contacts")
    print(f"  mobgap: {len(rows) / theirs_s:,.0f} samples a CPU second, {found} contacts")
    print(f"  ratio {theirs_s / ours_s:.1f} (target: {TARGET} or more)")
    print(f"  and for the whole engine {theirs_s / engine_s:.1f}")
    return theirs_s >= TARGET * ours_s


def main() -> int:
    folder, command = ask_for(RECORDINGS, __doc__), peer_command("mobgap", "1.2")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    Engine.warm_up([SITE])
    with tempfile.TemporaryDirectory() as scratch, subprocess.Popen(command, env=ONE_THREAD, **pipes) as peer:
        met = [against_mobgap(peer, folder, name, Path(scratch)) for name in RECORDINGS]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
