"""What Windows, macOS and a Linux desktop are asked for, with each one's behaviour faked."""

import asyncio
import ctypes
import io
import math
import os
import select
import sys
from types import SimpleNamespace

import pytest

from gaitlive.drivers.stimulators import Controller
from gaitlive.gui import keyboard
from gaitlive.live import session, system
from gaitlive.live.options import Options
from gaitlive.live.stimulation import StimulationReporter
from gaitlive.pipeline.origins import Sensors
from gaitlive.stream.messages import Fresh, Notice, Summary, Trigger
from tests.drivers.sensors.rigging import needs_linux
from tests.drivers.stimulators.blocks import settings

CONSOLE, NUL = 7, 8
USUAL_MODE = 0x1F7


class Stream(io.StringIO):
    def __init__(self, handle):
        super().__init__()
        self.fileno, self.isatty = lambda: handle, lambda: True


class Windows:
    """kernel32 and winmm. A process with no window gets its timer only if it is not throttled."""

    def __init__(self):
        self.mode, self.execution_state, self.asked_ms, self.throttled = USUAL_MODE, 0, 15.625, True

    def GetConsoleMode(self, handle, mode):
        mode.contents.value = self.mode
        return handle.value == CONSOLE

    def SetConsoleMode(self, handle, mode):
        self.mode = mode

    def SetProcessInformation(self, process, kind, state, size):
        self.throttled = not (
            kind == 4 and size == 12 and state[0] == 1 and state[1] & 4 and not state[2] & 4
        )

    def timeBeginPeriod(self, period_ms):
        self.asked_ms = period_ms

    def SetThreadExecutionState(self, state):
        self.execution_state = state.value
        return 0x8000_0000

    def woken_s(self, due_s):
        tick_s = (15.625 if self.throttled else self.asked_ms) / 1000
        return tick_s * math.ceil(due_s / tick_s + 1e-6)


@pytest.fixture
def windows(monkeypatch):
    windows = Windows()
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=windows, winmm=windows), raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
    for module in (system, keyboard):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32", stdin=Stream(CONSOLE)))
    return windows


@pytest.mark.parametrize(("handle", "only"), [(NUL, True), (CONSOLE, False)])
def test_on_windows_nul_is_no_terminal_so_the_window_has_the_only_stop_key(
    windows, monkeypatch, handle, only
):
    monkeypatch.setattr(session, "can_show_window", lambda: True)
    monkeypatch.setattr(session, "sys", SimpleNamespace(stdin=Stream(handle), stdout=Stream(CONSOLE)))
    origin = Sensors("fes", [], False, [{"driver": "rehamove3"}], False)
    assert session.choose_window(origin, Options(view="window"), {}).has_only_stop_key == only


def test_a_windows_console_cannot_be_paused_while_keys_are_read(windows):
    with keyboard.keyboard():
        line_input, quick_edit, ctrl_c = (windows.mode & bit for bit in (0x2, 0x40, 0x1))
        assert (line_input, quick_edit, ctrl_c) == (0, 0, 1)
    assert windows.mode == USUAL_MODE


@pytest.mark.parametrize(("fine", "rate_hz"), [(False, 32), (True, 38.5)])
def test_the_fine_timer_keeps_the_pulse_rate_and_the_rate_is_recorded(windows, fine, rate_hz):
    if fine:
        system.use_fine_timer()
    stimulators, sent, now_s = [settings("rehamove3")], [], 0.0
    controller = Controller(stimulators, {1: "left_foot"}, 0.12)
    reporter = StimulationReporter(SimpleNamespace(send=sent.append), controller, stimulators)
    controller.process(Fresh(now_s, "left_foot"), now_s)
    controller.arm(now_s)
    controller.process(Trigger(now_s, "left_foot", 1, "on", "test", 1.0), now_s)
    while now_s < 2:
        controller.process(Fresh(now_s, "left_foot"), now_s)
        controller.step(now_s)
        reporter.report(now_s)
        now_s = windows.woken_s(min(controller.due_s, now_s + 0.005))
    (rates,) = [message.content for message in sent if isinstance(message, Summary)]
    assert rates == [{"driver": "rehamove3", "channel": 1, "frequency_hz": 40, "achieved_hz": rate_hz}]
    assert [message.code for message in sent if isinstance(message, Notice)] == ["pulse_rate_low"] * (
        not fine
    )


def test_windows_stays_awake_with_its_display_on(windows):
    with system.staying_awake() as agreed:
        assert (agreed, windows.execution_state) == (True, 0x8000_0003)
    assert windows.execution_state == 0x8000_0000


@needs_linux
def test_macos_is_caffeinated_for_as_long_as_the_trial_and_its_process_last(monkeypatch, tmp_path):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with system.staying_awake() as agreed:
        assert not agreed
    os.mkfifo(said := tmp_path / "said")
    (tmp_path / "caffeinate").write_text(f'#!/bin/sh\necho $$ "$@" >{said}\nexec /bin/sleep 60\n')
    (tmp_path / "caffeinate").chmod(0o755)
    with system.staying_awake() as agreed:
        pid, *arguments = said.read_text().split()
        assert (agreed, arguments) == (True, ["-d", "-i", "-w", str(os.getpid())])
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid), 0)


@needs_linux
def test_a_linux_desktop_and_logind_are_inhibited_until_the_trial_ends(monkeypatch, tmp_path):
    from dbus_fast import Message
    from dbus_fast.aio import MessageBus

    from gaitlive.drivers.sensors.testing.bluez import private_bus

    address, calls, (released, held) = f"unix:path={tmp_path / 'bus'}", {}, os.pipe()
    for name in ("SYSTEM", "SESSION"):
        monkeypatch.setenv(f"DBUS_{name}_BUS_ADDRESS", address)

    def answer(call):
        if call.member != "Inhibit":
            return None
        calls[call.interface] = call.body
        reply = ("h", [0], [held]) if "login1" in call.interface else ("u", [1])
        return Message.new_method_return(call, *reply)

    def trial():
        with system.staying_awake() as agreed:
            os.close(held)
            return agreed, bool(select.select([released], [], [], 0.1)[0])

    async def desktop():
        bus = await MessageBus(address, negotiate_unix_fd=True).connect()
        bus.add_message_handler(answer)
        for name in ("org.freedesktop.login1", "org.freedesktop.ScreenSaver"):
            await bus.request_name(name)
        outcome = await asyncio.to_thread(trial)
        bus.disconnect()
        return outcome

    with system.staying_awake() as agreed:
        assert not agreed
    with private_bus(tmp_path):
        assert asyncio.run(desktop()) == (True, False)
        assert select.select([released], [], [], 10)[0]
    os.close(released)
    assert calls.keys() == {"org.freedesktop.ScreenSaver", "org.freedesktop.login1.Manager"}
    assert calls["org.freedesktop.login1.Manager"][::3] == ["idle:sleep", "block"]
