"""Stimulation through real processes. The emulated stimulator's log of pulses is the witness."""

import os
import re
import signal
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, cycle, takewhile

import pytest

import gaitlive as api
from gaitlive.drivers.sensors.testing.rig import Usb
from gaitlive.drivers.simulator import SCENARIOS, Sensor, SimulatedWalk
from gaitlive.drivers.simulator.fall import SimulatedFall
from gaitlive.drivers.stimulators.testing import StimulatorBench
from gaitlive.results import Results
from gaitlive.stream.recording import read_deliveries
from tests.app.commands import notice_codes, running, summary, tables, wait_until
from tests.drivers.sensors.rigging import exchange, needs_linux
from tests.drivers.stimulators.blocks import LIMITS

pytestmark = needs_linux

OFF_S = 0.15
# On for most of each stride, so that a burst which stops early was cut short by the fault.
TRIGGER = '[[trigger]]\nchannel = 1\nside = "left"\non = "heel_off"\noff = "foot_flat"\n'


@pytest.fixture(scope="module")
def bench():
    with StimulatorBench("no bus") as bench:
        yield bench


@pytest.fixture(scope="module")
def walk():
    return SimulatedWalk(SCENARIOS["foot-drop"], duration_s=240).rows("left_foot").tolist()


class Loop:
    """`gaitlive run` on a terminal, between an emulated sensor and an emulated stimulator."""

    def __init__(self, trial, terminal, sensor, device):
        self.trial, self._terminal, self.sensor, self.device = trial, terminal, sensor, device
        self.pulses = device.emulator.pulses
        self.pids = {role: child.pid for role, child in trial.children.items()} | {
            "command": trial.process.pid
        }

    def press(self, keys):
        self._terminal.press(keys)

    def shows(self, text):
        assert self._terminal.says(text, patience_s=30), self._terminal.text[-2000:]

    def keeps_arming_until(self, text):
        wait_until(lambda: self.press("ay") or self._terminal.says(text, patience_s=0.3), 30)

    def await_burst(self, keys="ay"):
        """Return just after a burst's first pulse. It keeps arming, since a busy machine can stall."""
        deadline_s = time.monotonic() + 60
        while time.monotonic() < deadline_s:
            self.press(keys)
            count = len(self.pulses)
            time.sleep(0.02)
            if len(self.pulses) > count:
                first_s, before_s = self.pulses[count].latest_s, count and self.pulses[count - 1].latest_s
                if first_s - before_s > 0.2 and time.perf_counter() - first_s < 0.1:
                    return
        pytest.fail(f"No burst began: {self._terminal.text[-2000:]}")

    def stops(self, act, within_s=OFF_S):
        """Do something in mid-burst, and check the time of the last pulse."""
        self.await_burst()
        act()
        acted_s = time.perf_counter()
        time.sleep(within_s + 0.25)
        assert self.pulses[-1].earliest_s - acted_s < within_s

    def disarms(self, act, undo, reason, within_s=OFF_S):
        """Check that it also stays off once the fault is over, and says why."""
        for _ in range(4):
            self.stops(act, within_s)
            count = len(self.pulses)
            undo()
            if self._terminal.says(reason, patience_s=3):  # If not, the machine got in first with a stall.
                assert len(self.pulses) == count
                return
        pytest.fail(f"{reason!r} was never shown: {self._terminal.text[-2000:]}")

    def freezing_disarms(self, role, reason, within_s=OFF_S):
        self.disarms(self.send(role, signal.SIGSTOP), self.send(role, signal.SIGCONT), reason, within_s)

    def setting_disarms(self, holder, fault, reason):
        self.disarms(lambda: setattr(holder, fault, True), lambda: setattr(holder, fault, False), reason)

    def send(self, role, number):
        return lambda: os.kill(self.pids[role], number)

    def stays_off(self):
        """Let a whole stride go by."""
        count = len(self.pulses)
        self.trial.wait_for_events(self.trial.count_events() + 5)
        assert len(self.pulses) == count


class Terminal:
    def __init__(self):
        import fcntl
        import termios

        self.take_over = partial(fcntl.ioctl, 0, termios.TIOCSCTTY, 0)
        self._master, self.slave = os.openpty()
        self.text = ""
        threading.Thread(target=self._read, daemon=True).start()

    @contextmanager
    def running(self, *arguments, out):
        streams = {"stdin": self.slave, "stdout": self.slave, "preexec_fn": self.take_over}
        env = {"TERM": "xterm", "COLUMNS": "200", "LINES": "50"}
        try:
            with running(*arguments, out=out, env=env, **streams) as trial:
                yield trial
        finally:
            os.close(self.slave)

    def _read(self):
        with suppress(OSError):
            while data := os.read(self._master, 65536):
                self.text = self.text[-20_000:] + data.decode(errors="ignore")
        os.close(self._master)

    def press(self, keys):
        os.write(self._master, keys.encode())

    def says(self, text, patience_s):
        """Whether the line on stimulation comes to hold this."""
        self.text, deadline_s = "", time.monotonic() + patience_s
        while not (found := re.search(f"Stimulation: .*{text}", self.text)) and time.monotonic() < deadline_s:
            time.sleep(0.02)
        return bool(found)


@contextmanager
def loop_with(bench, walk, folder, driver, *arguments, blocks=TRIGGER, usb=(None, None)):
    sensor = bench.attach("ximu3", "left_foot", walk, usb=usb[0])
    device = bench.attach_stimulator(driver, usb=usb[1], **LIMITS)
    sensor.burst_s = 0.01
    folder.mkdir(exist_ok=True)
    (folder / "fes.toml").write_text(sensor.toml + blocks + device.toml)
    terminal = Terminal()
    try:
        with terminal.running(
            "run", folder / "fes.toml", "--headless", *arguments, out=folder / "live"
        ) as trial:
            yield Loop(trial, terminal, sensor, device)
    finally:
        sensor.unplugged = device.unplugged = True


def do_every_fault(bench, walk, folder):
    with loop_with(bench, walk, folder, "rehastim2") as loop:
        loop.shows("Not armed yet")
        loop.press("y")
        loop.stays_off()
        assert not loop.pulses
        loop.disarms(lambda: loop.press(" "), lambda: None, "The stop key was pressed")
        loop.press("\x13")  # Ctrl-S, which would hold up the view.
        time.sleep(0.3)
        loop.disarms(lambda: loop.press(" "), lambda: None, "The stop key was pressed")
        loop.setting_disarms(loop.sensor, "silent", "No valid sample from left_foot")
        loop.stays_off()
        for role in ("source", "engine", "stimulator"):
            loop.freezing_disarms(role, "No valid sample from left_foot")
        loop.freezing_disarms("command", "did not answer", within_s=0.5 + OFF_S)
        loop.setting_disarms(loop.device.emulator, "electrode_off", "electrode fault")
        loop.stops(lambda: loop.press("\x03"))
        assert loop.trial.finish()[0] == 0
    return loop


@pytest.fixture(scope="module", autouse=True)
def faulty_trial(bench, walk, tmp_path_factory):
    """It takes a stride for each fault, so it runs while the other tests do."""
    with ThreadPoolExecutor() as pool:
        yield pool.submit(do_every_fault, bench, walk, tmp_path_factory.mktemp("faults"))


class SlowLink:
    """It loses nothing, but carries only nine packets in ten until it is cleared."""

    def __init__(self):
        self.queue, self.count, self.cleared = deque(), 0, False

    def __call__(self, packet):
        self.queue.append(packet)
        self.count += 1
        due = len(self.queue) if self.cleared else int(self.count % 10 > 0)
        return [self.queue.popleft() for _ in range(due)]


def standing_until(falls):
    """The lower back of someone who stands, and falls once ``falls`` is set."""
    fall = SimulatedFall(2.0, duration_s=60, sensors={"lower_back": Sensor()})
    rows = fall.rows("lower_back")
    rows = rows[rows[:, 0] > fall.impact_s - 1.0, 1:].tolist()
    values = chain(takewhile(lambda _: not falls.is_set(), cycle(rows[:20])), rows)
    return ((number / 100, *row) for number, row in enumerate(values))


def change_ports_be_late_and_fall(bench, walk, folder):
    falls = threading.Event()
    back = bench.attach("ximu3", "lower_back", standing_until(falls), rate_hz=100)
    usb = Usb(0x0403, 0x6001, "SENSOR01"), Usb(0x2341, 0x0043, "BOARD001")
    adapt = 'adapt = {measure = "foot_strike_angle_deg", target = 35, min_intensity = 0, max_intensity = 1}\n'
    with loop_with(
        bench, walk, folder, "ttl", blocks=f"{back.toml}{TRIGGER}intensity = 0.1\n{adapt}", usb=usb
    ) as loop:
        loop.trial.wait_for_events(16)
        exchange(loop.sensor, loop.device)
        loop.trial.wait_for_events(loop.trial.count_events() + 5)
        assert not loop.pulses
        loop.await_burst()

        link = loop.sensor.tamper = SlowLink()
        wait_until(lambda: len(link.queue) > 0.15 * loop.sensor.emulator.rate_hz)
        late_s = time.perf_counter()
        loop.keeps_arming_until("Cannot arm: left_foot: its link has fallen behind")
        loop.stays_off()
        assert loop.pulses[-1].earliest_s < late_s
        link.cleared = True

        loop.send("models", signal.SIGKILL)()
        loop.await_burst()
        falls.set()
        loop.shows("A fall was detected")
        loop.stays_off()
        loop.press("q")
        assert loop.trial.finish()[0] == 0
    return loop.trial.out


@pytest.fixture(scope="module", autouse=True)
def late_trial(bench, walk, tmp_path_factory):
    with ThreadPoolExecutor() as pool:
        yield pool.submit(change_ports_be_late_and_fall, bench, walk, tmp_path_factory.mktemp("late"))


@pytest.mark.parametrize(("role", "exit_code"), [("source", 2), ("engine", 2), ("command", -9)])
def test_a_death_on_the_trigger_path_stops_the_pulses(bench, walk, tmp_path, role, exit_code):
    with loop_with(bench, walk, tmp_path, "rehamove3", "--arm") as loop:
        if role == "command":
            loop.shows("Armed")  # By the option alone.
        loop.stops(loop.send(role, signal.SIGKILL))
        count = len(loop.pulses)
        assert loop.trial.finish()[0] == exit_code
    assert len(loop.pulses) == count


def test_pulses_need_no_window_models_or_recorder_but_end_with_the_stimulator(bench, walk, tmp_path):
    with loop_with(bench, walk, tmp_path, "rehamove3", "--screenshot", tmp_path / "end.png") as loop:
        for role in ("window", "models", "recorder"):
            loop.send(role, signal.SIGSTOP)()
        loop.await_burst()
        for role in ("window", "models"):
            loop.send(role, signal.SIGKILL)()
        loop.send("recorder", signal.SIGCONT)()
        loop.stops(loop.send("stimulator", signal.SIGKILL))
        loop.shows("No word from the stimulator")
        loop.press("q")
        loop.trial.finish()
    assert "stimulator_lost" in notice_codes(loop.trial.out)


def test_each_fault_stops_the_pulses_and_only_the_user_starts_them_again(faulty_trial, tmp_path):
    loop = faulty_trial.result()
    out = loop.trial.out
    assert {pulse.phases for pulse in loop.pulses} <= {((250, ma), (250, -ma)) for ma in range(2, 31, 2)}
    reasons = " ".join(notice["text"] for notice in summary(out)["notices"])
    assert "stop key" in reasons
    assert "electrode" in reasons
    (rate,) = summary(out)["pulse_rates"]
    assert 10 < rate["achieved_hz"] <= rate["frequency_hz"] == 40
    assert any(
        each.message.armed for each in read_deliveries(out / "trial.mcap", ("stimulator/stimulation",))
    )
    assert ",1,off,time-out,0\n" in tables(out)["triggers.csv"]
    assert (
        tables(api.analyze(out / "trial.mcap", tmp_path).folder)["triggers.csv"]
        == tables(out)["triggers.csv"]
    )


def test_exchanged_ports_a_late_link_and_a_fall_give_no_current_and_teach_adaptation_nothing(
    late_trial, tmp_path
):
    out = late_trial.result()
    assert {"port_changed", "unfit_for_stimulation", "ttl_unframed"} <= set(notice_codes(out))
    live, rehearsed = (
        [row["intensity"] for row in results.triggers if row["state"] == "on"]
        for results in (Results(out), api.analyze(out / "trial.mcap", tmp_path))
    )
    assert live[:4] == [0.1] * 4
    assert rehearsed[3] > 0.15


def test_the_demo_stops_adapting_with_the_current_and_its_prompt_shows_what_will_flow(tmp_path):
    terminal = Terminal()
    with terminal.running(
        "demo", "fes", "--headless", "--speed", 5, "--duration", 600, out=tmp_path / "out"
    ) as trial:
        trial.wait_for_events(60)
        terminal.press(" ")
        assert terminal.says("The stop key was pressed", patience_s=30)
        trial.wait_for_events(trial.count_events() + 100)
        wait_until(lambda: terminal.press("a") or terminal.says("This current will flow", patience_s=1), 30)
        wait_until(lambda: re.search(r"Channel 1: ([\d.]+) of 40 mA", terminal.text), 30)
        shown_ma = float(re.findall(r"Channel 1: ([\d.]+) of 40 mA", terminal.text)[-1])
        wait_until(lambda: terminal.press("ay") or terminal.says("Armed", patience_s=1), 30)
        trial.wait_for_events(trial.count_events() + 20)
        terminal.press("q")
        assert trial.finish()[0] == 0
    states = [each.message for each in read_deliveries(trial.out / "trial.mcap", ("source/stimulation",))]
    stopped = [index for index, state in enumerate(states) if not state.armed]
    (before,), (after,) = states[stopped[0] - 1].channels, states[stopped[-1] + 1].channels
    assert 4 < before.current_ma < 40
    assert before.current_ma == after.next_ma == pytest.approx(shown_ma, abs=0.05)
