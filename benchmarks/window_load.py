"""The window on seven emulated sensors at 500 Hz, beside a bare pyqtgraph window with the same curves.

    python benchmarks/window_load.py [--duration SECONDS]

Ours follows a real ``gaitlive run`` over the bus. The bare one runs at the same time and size, and gets its
points from memory, already thinned as ours are. Both are drawn offscreen, unless QT_QPA_PLATFORM says
otherwise. It needs Linux. A missed target gives exit code 1.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from live_load import DRIVERS, RATE_HZ

SIZE = 1600, 900
FRAME_MS, SIGNAL_S, POINTS_HZ, CURVES = 30, 8, 80, 9
SETTLE_S = 12.0
MIN_FRAMES_HZ, MAX_RATIO, MAX_GROWTH = 30.0, 2.0, 0.02


def measure(widget, frame_timer, duration_s):
    """Show the widget, and print its painted frames a second, its share of a core and its memory."""
    from PySide6.QtCore import QEvent, QObject, Qt, QTimer
    from PySide6.QtWidgets import QApplication

    class Frames(QObject):
        """A frame counts once it is painted, however many passes that takes."""

        count, due = 0, False

        def begin(self):
            self.due = True

        def eventFilter(self, _watched, event):
            if self.due and event.type() == QEvent.Type.UpdateRequest:
                self.count, self.due = self.count + 1, False
            return False

    frames, readings, process = Frames(), [], psutil.Process()

    def read():
        readings.append((time.monotonic(), frames.count, time.process_time(), process.memory_info().rss))
        if len(readings) > SETTLE_S + duration_s:
            QApplication.exit()

    timer = QTimer(interval=1000, timerType=Qt.TimerType.PreciseTimer, timeout=read)
    widget.installEventFilter(frames)
    widget.resize(*SIZE)
    widget.show()
    frame_timer.timeout.connect(frames.begin)
    frame_timer.start()
    timer.start()
    QApplication.exec()
    kept = np.array(readings[int(SETTLE_S) :])
    elapsed_s, count, cpu_s, _ = kept[-1] - kept[0]
    parts = [part.mean() / 2**20 for part in np.array_split(kept[:, 3], 12)]
    print(json.dumps([count / elapsed_s, cpu_s / elapsed_s, parts]))


def show_ours(options):
    from gaitlive.domain.presentation.state import TrialState
    from gaitlive.gui.window import Window
    from gaitlive.live.watch import LateFeed

    with closing(LateFeed(options.address, None)) as feed:
        state = TrialState(
            feed.info.name, feed.info.participant, feed.info.sites, start_s=feed.start_s, clock=time.monotonic
        )
        window = Window(state, feed.poll, print, "walking")
        measure(window, window.timer, options.duration)
        assert state.feet["left"].stride_count > options.duration / 2, "the window saw no walk"


def show_bare(options):
    """Each foot's angular rate on every frame, and once a stride its toe curves and two trends."""
    import pyqtgraph as pg
    from PySide6.QtCore import Qt, QTimer

    widget, count = pg.GraphicsLayoutWidget(), SIGNAL_S * POINTS_HZ
    rates = [
        np.interp(np.arange(0, rows[-1, 0], 1 / POINTS_HZ), rows[:, 0], np.linalg.norm(rows[:, 4:], axis=1))
        for rows in list(walk(options.duration).values())[:2]
    ]

    def plot(row, column, x_range, y_range, span=1):
        item = widget.addPlot(row, column, colspan=span)
        item.setRange(xRange=x_range, yRange=y_range)
        return item

    signals = [plot(0, column, (-SIGNAL_S, 0), (0, 600), 2).plot() for column in (0, 2)]
    toes = [[each.plot() for _ in range(CURVES)] for each in (plot(1, c, (0, 26), (0, 1)) for c in (0, 3))]
    trends = [plot(1, column, (0, 300), (0, 1)).plot(pen=None, symbol="o") for column in (1, 2)]
    time_s, random, start_s, steps = (
        np.linspace(-SIGNAL_S, 0, count),
        np.random.default_rng(0),
        time.time(),
        [],
    )

    def frame():
        now_s = time.time() - start_s
        for curve, rate in zip(signals, rates, strict=True):
            curve.setData(time_s, rate[int(now_s * POINTS_HZ) :][:count])
        if now_s > 0.55 * len(steps):
            steps.append((now_s % 300, random.random()))
            for curve in toes[len(steps) % 2]:
                curve.setData(random.random() * np.sin(np.linspace(0, np.pi, 26)))
            for trend in trends:
                trend.setData(np.array(steps[-545:]))

    timer = QTimer(interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer, timeout=frame)
    measure(widget, timer, options.duration)


def walk(duration_s):
    """Each site's samples, the feet first. The sternum and the head move as the lower back does."""
    from gaitlive.drivers.simulator import Sensor
    from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest

    sites = list(DRIVERS)[:5]
    sensors = dict.fromkeys(sites, Sensor())
    test = SimulatedWalkTest(walk_s=duration_s + 60, rate_hz=RATE_HZ, sensors=sensors)
    rows = {site: test.rows(site) for site in sites}
    return {site: rows.get(site, rows["lower_back"]) for site in DRIVERS}


def address_of(trial):
    said = []
    for line in trial.stdout:
        if "gaitlive watch" in line:
            threading.Thread(target=trial.stdout.read, daemon=True).start()
            return line.split()[-1]
        said.append(line)
    sys.exit("".join(said))


def compare(options):
    from gaitlive.drivers.sensors.testing import Bench

    with Bench() as bench, tempfile.TemporaryDirectory() as folder:
        rigs = [
            bench.attach(DRIVERS[site], site, map(np.ndarray.tolist, rows))
            for site, rows in walk(options.duration).items()
        ]
        for rig in rigs:
            rig.burst_s = 0.002 if "port" in rig.block else 0.015
        setup = Path(folder, "setup.toml")
        setup.write_text("".join(rig.toml for rig in rigs))
        run = [
            sys.executable,
            "-P",
            "-m",
            "gaitlive",
            "run",
            setup,
            "--headless",
            "--out",
            Path(folder, "out"),
        ]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(run, text=True, **streams) as trial:
            try:
                address = address_of(trial)
                command = [sys.executable, __file__, *sys.argv[1:], "--address", address, "--window"]
                windows = {
                    name: subprocess.Popen([*command, name], stdout=subprocess.PIPE) for name in WINDOWS
                }
                return {name: json.loads(window.communicate()[0]) for name, window in windows.items()}
            finally:
                trial.send_signal(signal.SIGINT)
                trial.wait()


WINDOWS = {"ours": show_ours, "bare": show_bare}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--duration", type=float, default=720, help="seconds to measure, 5 to 800")
    parser.add_argument("--window", choices=WINDOWS, help=argparse.SUPPRESS)
    parser.add_argument("--address", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not 5 <= options.duration <= 800:
        parser.error("give a duration of 5 to 800 seconds")
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if options.window:
        from PySide6.QtWidgets import QApplication

        QApplication([]).setStyle("Fusion")
        return WINDOWS[options.window](options)

    figures = compare(options)
    print("window  frames/s  of a core  MiB in each twelfth of the time")
    for name, (frames_hz, share, memory) in figures.items():
        print(f"{name:6}{frames_hz:10.1f}{share:11.1%}", *(f"{mib:6.1f}" for mib in memory))
    (frames_hz, share, memory), (bare_hz, bare_share, _) = figures.values()
    early, late = memory[7], memory[-1]  # The strides that the window keeps take seven minutes to come.
    ratio = (share / frames_hz) / (bare_share / bare_hz)
    print(f"Ours takes {ratio:.2f} times the CPU of the bare window for a frame.")
    return bool(frames_hz < MIN_FRAMES_HZ or ratio > MAX_RATIO or late > (1 + MAX_GROWTH) * early)


if __name__ == "__main__":
    sys.exit(main())
