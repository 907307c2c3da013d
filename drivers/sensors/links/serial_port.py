"""A serial port, through pyserial."""

import asyncio
import errno
import logging
import os
import sys
import threading
import time
from contextlib import suppress

import serial

from gaitlive.drivers.sensors.links import Link, LinkError, Receive

POLLABLE = os.name == "posix"
"""Whether the event loop can watch a port. If not, a thread reads it."""

_SYSTEM_BUFFER_BYTES, _READS_AT_ONCE = 4096, 8
UNPLUGGED = ("the port has gone", "Check the cable, or the device's battery and range.")

_log = logging.getLogger(__name__)


class SerialLink(Link):
    """Reads bytes the moment that they come, or with ``every_s``, at that interval."""

    def __init__(self, port: str, baud: int, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._timer: asyncio.TimerHandle | None = None
        self._port = serial.Serial(
            None, baud, timeout=0 if POLLABLE else 0.1, write_timeout=1, exclusive=True
        )
        self._port.port = port
        self._lock = threading.Lock()
        self._closed = self._watched = False
        self._reader: threading.Thread | None = None

    async def open(self, receive: Receive) -> None:
        self._receive, self._loop = receive, asyncio.get_running_loop()
        try:
            # Opening a Bluetooth port blocks while the radio connects.
            await asyncio.wait_for(asyncio.to_thread(self._open), self._timeout_s)
        except TimeoutError:
            remedy = "Check that the device is on, paired and in range."
            raise LinkError(f"the port did not open within {self._timeout_s:g} s", remedy) from None
        if POLLABLE and self.every_s:
            self._read_due()
        elif POLLABLE:
            self._loop.add_reader(self._port.fileno(), self._read_ready, self._port.fileno())
            self._watched = True
        else:
            self._reader = threading.Thread(target=self._read_always, daemon=True)
            self._reader.start()

    async def write(self, data: bytes, channel: str) -> None:
        try:
            await asyncio.to_thread(self._port.write, data)
        except serial.SerialTimeoutException:
            _log.warning("%s: a write timed out", self._port.port)  # The device may still stream.
        except OSError:
            raise LinkError(*UNPLUGGED) from None

    def set_baud(self, baud: int) -> None:
        self._port.baudrate = baud

    async def close(self) -> None:
        self._unwatch()
        with self._lock:
            self._closed = True
        await asyncio.to_thread(self._close)

    def _open(self) -> None:
        open_port(self._port)
        with self._lock:
            if self._closed:
                self._port.close()

    def _close(self) -> None:
        if self._reader:
            self._reader.join()
        with self._lock:
            self._port.close()

    def _unwatch(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._watched:
            self._watched = False
            self._loop.remove_reader(self._port.fileno())

    def _read_due(self) -> None:
        # Each port keeps its own beat, so that an urgent sample seldom waits for more than one of them.
        self._timer = self._loop.call_later(self.every_s, self._read_due)
        try:
            for _ in range(_READS_AT_ONCE):
                if data := self._port.read(_SYSTEM_BUFFER_BYTES):
                    self._receive(data, "")
                if len(data) < _SYSTEM_BUFFER_BYTES // 2:
                    break
        except OSError:
            self._lose()

    def _read_ready(self, descriptor: int) -> None:
        """The loop has already asked whether there are bytes, which pyserial would do again."""
        try:
            data = os.read(descriptor, _SYSTEM_BUFFER_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._receive(data, "")
        else:
            self._lose()

    def _lose(self) -> None:
        self._unwatch()
        self.fault = LinkError(*UNPLUGGED)

    def _read_always(self) -> None:
        try:
            while not self._closed:
                if data := self._port.read(1):
                    data += self._port.read(self._port.in_waiting)
                    self._loop.call_soon_threadsafe(self._receive, data, "")
                    time.sleep(self.every_s)
        except OSError:
            self.fault = LinkError(*UNPLUGGED)


def open_port(port: serial.Serial) -> None:
    """Open a port for the least delay, or raise `LinkError`."""
    try:
        port.open()
    except Exception as error:  # Besides OSError and ValueError, pyserial lets termios.error through.
        raise _explained(error, port.baudrate) from None
    # Without this, USB adapters on Linux hold bytes back for 16 ms. Other ports refuse it.
    if sys.platform == "linux":
        with suppress(ValueError, OSError):
            port.set_low_latency_mode(True)


def _explained(error: Exception, baud: int) -> LinkError:
    # On Windows, pyserial gives only the text of the cause, and a busy port denies access.
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        remedy = "Close the program that has it open, such as the vendor's software or a serial monitor."
        return LinkError("the port is busy", remedy)
    if number in (errno.EACCES, errno.EPERM):
        remedy = "Join the port's group, often with: sudo usermod -aG dialout $USER. Then log in again."
        return LinkError("you have no permission to open the port", remedy)
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return LinkError("there is no such port", "Plug the device in, and find its port with gaitlive scan.")
    if isinstance(error, ValueError):
        return LinkError(f"the port refuses baud = {baud}", "Give the device's baud rate, such as 115200.")
    return LinkError(f"this is no working serial port ({text})", "Find the device's port with gaitlive scan.")
