"""The device's end of a serial port, a TCP connection and an LSL stream."""

import asyncio
import fcntl
import json
import os
import random
import select
import socket
import struct
import sys
import termios
import time
import tty
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gaitlive.drivers.sensors.links.lsl import THIS_MACHINE_ONLY, library
from gaitlive.drivers.sensors.testing.rig import Rig

_LSL_PORTS = 12


async def serve_serial(rig: Rig, listing: Path, ready: asyncio.Event) -> None:
    """A pseudo-terminal behind a symbolic link, so that it keeps its name when it is plugged in again.

    If it is a USB device, the file ``listing`` says so meanwhile.
    """
    if sys.platform != "linux":
        raise RuntimeError("Emulated serial ports need Linux.")
    while True:
        link = Path(rig.block["port"])
        master, slave = os.openpty()
        try:
            tty.setraw(slave)
            if rig.usb:
                listing.write_text(json.dumps({"device": os.ttyname(slave), **rig.usb._asdict()}))
            link.symlink_to(os.ttyname(slave))
            os.close(slave)
            os.set_blocking(master, False)
            fcntl.ioctl(master, termios.TIOCPKT, struct.pack("i", 1))
            ready.set()
            await _talk_on(master, rig)
        finally:
            link.unlink(missing_ok=True)
            listing.unlink(missing_ok=True)
            os.close(master)
            rig.connected = False
        await _plugged_in(rig)


async def _talk_on(master: int, rig: Rig) -> None:
    """pyserial discards its input just after it opens a port. Only that, seen in packet mode, connects."""
    if sys.platform != "linux":
        return
    poller, garbage, unsent = select.poll(), random.Random(0), b""
    poller.register(master)
    while not rig.unplugged:
        await _next_burst(rig)
        baud = rig.emulator.baud
        in_tune = baud is None or termios.tcgetattr(master)[4] == getattr(termios, f"B{baud}")
        with suppress(OSError):
            while packet := os.read(master, 4096):
                if packet[0] & termios.TIOCPKT_FLUSHREAD:
                    rig.connected, unsent = True, b""
                elif packet[0] == termios.TIOCPKT_DATA and in_tune:
                    rig.receive(packet[1:])
        if rig.connected and any(events & select.POLLHUP for _, events in poller.poll(0)):
            rig.connected = False
            # A pseudo-terminal has no parity, and refuses to be opened with it unless something else changes.
            attributes = termios.tcgetattr(master)
            attributes[2] &= ~termios.CLOCAL
            termios.tcsetattr(master, termios.TCSANOW, attributes)
        data = b"".join(packet for packet, _ in rig.due(time.perf_counter()))
        if rig.connected and (
            unsent := unsent[-(1 << 20) :] + (data if in_tune else garbage.randbytes(len(data)))
        ):
            with suppress(OSError):
                unsent = unsent[os.write(master, unsent) :]


async def serve_tcp(rig: Rig, listener: socket.socket) -> None:
    loop = asyncio.get_running_loop()
    listener.setblocking(False)
    with listener:
        while True:
            connection, _ = await loop.sock_accept(listener)
            with connection, suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                rig.connected = not rig.unplugged
                while not rig.unplugged:
                    await _next_burst(rig)
                    with suppress(BlockingIOError):
                        if not (data := connection.recv(4096)):
                            break
                        rig.receive(data)
                    packets = rig.due(time.perf_counter())
                    await loop.sock_sendall(connection, b"".join(packet for packet, _ in packets))
            rig.connected = False


@cache
def private_lsl_settings() -> str:
    """Settings that keep LSL on free loopback ports. liblsl reads them once, so they last for the process."""
    while True:
        base = random.SystemRandom().randrange(20_000, 30_000)
        with suppress(OSError), ExitStack() as stack:
            for port in range(base - 1, base + _LSL_PORTS):
                for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                    stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            ports = f"[ports]\nMulticastPort = {base - 1}\nBasePort = {base}\nPortRange = {_LSL_PORTS}\n"
            return THIS_MACHINE_ONLY.replace("[ports]\n", ports).replace(
                "[lab]\n", f"[lab]\nSessionID = bench-{os.getpid()}\n"
            )


async def serve_lsl(rig: Rig, channels: int) -> None:
    """The emulator's packets are those that the link hands to its codec."""
    pylsl = library()
    while True:
        info = pylsl.StreamInfo(rig.block["stream"], "IMU", channels, rig.emulator.rate_hz, "double64", "")
        outlet: Any = pylsl.StreamOutlet(info)
        while not rig.unplugged:
            await _next_burst(rig)
            rig.connected = outlet.have_consumers()
            for packet, _ in rig.due(time.perf_counter()):
                stamp, *values = np.frombuffer(packet[2:], "<f8").tolist()
                outlet.push_sample(values, stamp)
        del outlet
        rig.connected = False
        await _plugged_in(rig)


async def _next_burst(rig: Rig) -> None:
    await asyncio.sleep(rig.burst_s - time.perf_counter() % rig.burst_s)


async def _plugged_in(rig: Rig) -> None:
    while rig.unplugged:
        await asyncio.sleep(0.01)
