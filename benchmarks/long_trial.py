"""A two-hour trial, sped up, with faults injected: is memory flat, and is every sample in the recording?

    python benchmarks/long_trial.py [--hours H] [--speed X] [--rate HZ]

A simulated walk with gaps is replayed, with the window drawn offscreen. It needs POSIX signals. A missed
target gives exit code 1.
"""

import argparse
import hashlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import psutil
import zmq

from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.stream.access import Endpoint, split_address
from gaitlive.stream.bus import Subscriber, open_socket
from gaitlive.stream.codec import Packer
from gaitlive.stream.control_server import ControlClient
from gaitlive.stream.messages import Samples
from gaitlive.stream.recording import RecordingWriter, read_deliveries
from gaitlive.stream.trial_info import TrialInfo

GAP_EVERY_S, GAP_S = 300, 2
MAX_GROWTH = 0.05
EARLY, LATE = (0.2, 0.3), (0.8, 0.9)
"""The shares of the trial over which memory is compared."""


def save_walk(path, duration_s, rate_hz):
    """Each foot in turn loses its samples for a while."""
    walk, packer = (
        SimulatedWalk(SCENARIOS["foot-drop"], duration_s=duration_s, rate_hz=rate_hz),
        Packer("source"),
    )
    with closing(RecordingWriter(path, TrialInfo("long", walk.participant, walk.sites, True))) as recording:
        for message in walk.messages(0.5):
            if isinstance(message, Samples):
                turn, into_s = divmod(message.known_at_s, GAP_EVERY_S)
                if into_s > GAP_EVERY_S - GAP_S and walk.sites[int(turn) % 2] == message.site:
                    continue
            recording.add(packer.pack(message))


def samples_in(path):
    """How many samples a recording holds, and a digest of each site's."""
    count, digests = 0, defaultdict(hashlib.sha256)
    for _, samples in read_deliveries(path, ("source/samples",)):
        count += len(samples.rows)
        digests[samples.site].update(samples.data)
    return count, {site: digest.digest() for site, digest in digests.items()}


def send_junk(addresses):
    """Noise, a flood of subscriptions and an oversized frame, to each of the trial's ports."""
    for address in addresses:
        with suppress(OSError), socket.create_connection(split_address(address), 1) as raw:
            raw.sendall(os.urandom(10_000))
        for kind in (zmq.XSUB, zmq.DEALER):
            with closing(open_socket(kind, 1000)) as talker, suppress(zmq.Again):
                talker.connect(address)
                for frame in [*(b"\x01" + os.urandom(100) for _ in range(900)), bytes(1 << 20)]:
                    talker.send(frame, zmq.NOBLOCK)
                time.sleep(0.02)


def disturb(command, address, duration_s):
    """Follow the trial and inject the faults. Return each process's memory, and what a sleeper missed."""
    parent = psutil.Process(command.pid)
    processes = {"command": parent} | {child.cmdline()[-1]: child for child in parent.children()}
    with closing(ControlClient(Endpoint(address))) as asker:
        asker.ask()
        live = {role: Endpoint(f"tcp://127.0.0.1:{port}") for role, port in asker.answer(30).ports.items()}
    clock, sleeper = Subscriber(None, [live["source"]], ["source/tick"]), Subscriber(None, live.values())

    def junk():
        sockets = [each for process in processes.values() for each in process.net_connections("tcp4")]
        send_junk(f"tcp://127.0.0.1:{s.laddr.port}" for s in sockets if s.status == psutil.CONN_LISTEN)

    def wake_the_sleeper():
        for _ in range(30):
            list(sleeper.receive(0.01))

    window, models, recorder = (processes[role] for role in ("window", "models", "recorder"))
    # The same round comes in each tenth, so that whatever a fault leaves behind adds up.
    a_round = [
        (0.005, wake_the_sleeper),
        (0.01, window.suspend),
        (0.05, window.resume),
        (0.06, junk),
        (0.07, recorder.suspend),
        (0.085, recorder.resume),
    ]
    faults = [(tenth / 10 + share, fault) for tenth in range(9) for share, fault in a_round]
    faults += [(0.91, window.kill), (0.93, models.kill)]
    readings, share, heard_at_s = defaultdict(list), 0.0, time.monotonic()
    while command.poll() is None:
        for _, tick in clock.receive(0):
            share, heard_at_s = tick.time_s / duration_s, time.monotonic()
        # Sped up, the trial waits for a frozen recorder once its queue is full.
        if faults and (share >= faults[0][0] or time.monotonic() - heard_at_s > 2):
            faults.pop(0)[1]()
            heard_at_s = time.monotonic()
        for role, process in processes.items():
            with suppress(psutil.Error):
                readings[role].append((share, process.memory_info().rss / 2**20))
        time.sleep(0.2)
    return {role: np.array(rows) for role, rows in readings.items()}, sleeper.dropped


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--hours", type=float, default=2)
    parser.add_argument("--speed", type=float, default=60, help="a multiple of real time")
    parser.add_argument("--rate", type=float, default=500, help="samples a second, of each foot")
    options = parser.parse_args()
    duration_s = options.hours * 3600
    if not duration_s >= 30 * options.speed > 0:
        parser.error("the faults need a run of 30 seconds or more")

    with tempfile.TemporaryDirectory() as folder:
        walk, out, log = (Path(folder, name) for name in ("long.mcap", "results", "log"))
        save_walk(walk, duration_s, options.rate)
        arguments = [sys.executable, "-P", "-m", "gaitlive", "replay", walk, "--speed", str(options.speed)]
        arguments += ["--headless", "--screenshot", Path(folder, "end.png"), "--out", out]
        with (
            log.open("w") as file,
            subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=file, stderr=file) as command,
        ):
            try:
                while not (said := [word for word in log.read_text().split() if word.startswith("tcp://")]):
                    if command.poll() is not None:
                        return log.read_text()
                    time.sleep(0.1)
                began_s = time.monotonic()
                readings, missed = disturb(command, said[0], duration_s)
            finally:
                command.kill()
        took_s = time.monotonic() - began_s
        summary = json.loads((out / "summary.json").read_bytes())
        sent, recorded = samples_in(walk), samples_in(out / "trial.mcap")

    print(f"{'process':10}{'MiB in each tenth of the trial':54}{'late/early':>12}")
    ratios = []
    for role, rows in readings.items():
        early, late = (np.median(rows[(rows[:, 0] >= a) & (rows[:, 0] < b), 1]) for a, b in (EARLY, LATE))
        ratios.append(late / early)
        tenths = "".join(f"{np.median(rows[rows[:, 0] // 0.1 == n, 1]):<6.0f}" for n in range(9))
        print(f"{role:10}{tenths}{late / early:12.3f}")
    codes = Counter(notice["code"] for notice in summary["notices"])
    print(
        f"{recorded[0]} of {sent[0]} samples recorded, {'the same' if sent == recorded else 'NOT the same'}"
    )
    print(f"{summary['stride_count']} strides in {took_s:.0f} s; the sleeper counted {missed} drops")
    print("Notices:", ", ".join(f"{code} {count}" for code, count in codes.items()))
    reported = codes["window_lost"] and codes["models_lost"] and missed
    return not (sent == recorded and max(ratios) <= 1 + MAX_GROWTH and reported)


if __name__ == "__main__":
    sys.exit(main())
