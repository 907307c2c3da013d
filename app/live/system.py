"""What a live trial asks of the operating system: a fine timer, and that it neither sleeps nor locks."""

import asyncio
import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

_POWER_THROTTLING, _EXECUTION_SPEED, _IGNORE_TIMER_RESOLUTION = 4, 0x1, 0x4
_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x8000_0000, 0x1, 0x2
_WHO, _WHY = "gaitlive", "A trial is running"
_BUS_REPLY_S = 1.0


def use_fine_timer() -> None:
    """Have Windows time this process's waits to 1 ms. By itself it rounds them up to 15.6 ms."""
    if sys.platform == "win32":
        # Unless throttling is off, Windows 11 ignores the request of a process that has no window in sight.
        state = (ctypes.c_uint32 * 3)(1, _EXECUTION_SPEED | _IGNORE_TIMER_RESOLUTION, 0)
        this_process = ctypes.c_void_p(-1)
        kernel = ctypes.windll.kernel32
        kernel.SetProcessInformation(this_process, _POWER_THROTTLING, state, ctypes.sizeof(state))
        ctypes.windll.winmm.timeBeginPeriod(1)


@contextmanager
def staying_awake() -> Iterator[bool]:
    """Keep idleness from suspending the machine or locking its screen, which would take the stop keys.

    Gives whether the system agreed. The request ends with the block, or with this process however that dies.
    """
    with ExitStack() as stack:
        if sys.platform == "win32":
            set_state = ctypes.windll.kernel32.SetThreadExecutionState
            agreed = bool(set_state(ctypes.c_uint32(_CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED)))
            stack.callback(set_state, ctypes.c_uint32(_CONTINUOUS))
        elif sys.platform == "darwin":
            agreed = _caffeinate(stack)
        else:
            agreed = sys.platform == "linux" and _inhibit(stack)
        yield agreed


def _caffeinate(stack: ExitStack) -> bool:
    try:
        process = subprocess.Popen(
            ["caffeinate", "-d", "-i", "-w", str(os.getpid())], stdin=subprocess.DEVNULL
        )
    except OSError:
        return False
    stack.enter_context(process)
    stack.callback(process.terminate)
    return True


def _inhibit(stack: ExitStack) -> bool:
    """The desktop locks the screen and logind suspends, so both are asked."""
    with ThreadPoolExecutor(
        1
    ) as thread:  # The caller's thread may have an event loop running, as in a notebook.
        return thread.submit(_ask_on_both_buses, stack).result()


def _ask_on_both_buses(stack: ExitStack) -> bool:
    from dbus_fast import BusType, Message, MessageType
    from dbus_fast.aio import MessageBus

    async def ask(bus_type: BusType, request: Message) -> bool:
        """A request holds for as long as the connection, or the descriptor in the reply, is open."""
        bus = await MessageBus(bus_type=bus_type, negotiate_unix_fd=True).connect()
        stack.callback(bus.disconnect)
        reply = await bus.call(request)
        for descriptor in reply.unix_fds:
            stack.callback(os.close, descriptor)
        return reply.message_type is MessageType.METHOD_RETURN

    screen_saver, login = "org.freedesktop.ScreenSaver", "org.freedesktop.login1"
    requests = {
        BusType.SESSION: Message(
            screen_saver,
            "/org/freedesktop/ScreenSaver",
            screen_saver,
            "Inhibit",
            signature="ss",
            body=[_WHO, _WHY],
        ),
        BusType.SYSTEM: Message(
            login,
            "/org/freedesktop/login1",
            f"{login}.Manager",
            "Inhibit",
            signature="ssss",
            body=["idle:sleep", _WHO, _WHY, "block"],
        ),
    }
    loop = asyncio.new_event_loop()
    stack.callback(loop.close)
    agreed = False
    for bus_type, request in requests.items():
        with suppress(Exception):  # A machine with no desktop, or no D-Bus, fails in many ways.
            agreed |= loop.run_until_complete(asyncio.wait_for(ask(bus_type, request), _BUS_REPLY_S))
    return agreed
