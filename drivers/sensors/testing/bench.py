"""Emulated devices, on links that gaitlive opens as it would open real ones."""

import asyncio
import os
import socket
import tempfile
import threading
from collections.abc import Coroutine, Iterable
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, Self
from unittest import mock

from gaitlive.drivers.sensors.links.ports import EMULATED_PORTS
from gaitlive.drivers.sensors.registry import load_driver
from gaitlive.drivers.sensors.settings import BleSettings, SerialSettings, TcpSettings
from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.drivers.sensors.testing.rig import Rig, Usb
from gaitlive.stream.clock import Row
from gaitlive.stream.sites import COLUMNS

if TYPE_CHECKING:
    from gaitlive.drivers.sensors.testing.bluez import FakeBluez


class Bench:
    """A context in which emulators run, on a thread of their own.

    Within it, this process and its children see only the bench's Bluetooth and LSL streams. Enter it before
    this process first uses pylsl.

    Parameters
    ----------
    bluetooth
        The state of the emulated adapter.
    """

    def __init__(self, bluetooth: Literal["on", "off", "no adapter", "no service", "no bus"] = "on") -> None:
        self._bluetooth = bluetooth
        self._tasks: list[asyncio.Task[None]] = []
        self._bluez: FakeBluez | None = None

    def __enter__(self) -> Self:
        from gaitlive.drivers.sensors.testing import bluez, wires

        with ExitStack() as stack:
            self._folder = folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            address = f"unix:path={folder / 'bus'}"
            (folder / "lsl_api.cfg").write_text(wires.private_lsl_settings())
            private = {
                "DBUS_SYSTEM_BUS_ADDRESS": address,
                "DBUS_SESSION_BUS_ADDRESS": address,
                "LSLAPICFG": str(folder / "lsl_api.cfg"),
                EMULATED_PORTS: str(folder),
            }
            stack.enter_context(mock.patch.dict(os.environ, private))
            if self._bluetooth != "no bus":
                stack.enter_context(bluez.private_bus(folder))
            self._loop = asyncio.new_event_loop()
            stack.callback(self._loop.close)
            thread = threading.Thread(target=self._loop.run_forever, daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._loop.call_soon_threadsafe, self._loop.stop)
            stack.callback(lambda: self._call(self._stop()))
            if self._bluetooth in ("on", "off", "no adapter"):
                self._bluez = bluez.FakeBluez()
                adapter, powered = self._bluetooth != "no adapter", self._bluetooth == "on"
                self._call(self._bluez.start(address, adapter=adapter, powered=powered))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def attach(
        self,
        driver: str,
        site: str | None = None,
        rows: Iterable[Row] | None = None,
        *,
        usb: Usb | None = None,
        **keys: Any,
    ) -> Rig:
        """Start a driver's emulator.

        Parameters
        ----------
        rows
            Its samples, each led by its time, played at real time. Left out, they are random.
        usb
            What a serial device is listed as. Left out, it has no identity.
        keys
            More keys for its ``[[sensor]]`` block.
        """
        codec = load_driver(driver)
        emulator: Emulator = resolve_name(codec.emulator)()
        block = {"site": site or codec.sites[0], "driver": driver, **emulator.setup, **keys}
        rig = Rig(emulator, block, rows, usb)
        self._call(self._serve(rig, codec.settings_type))
        return rig

    async def _serve(self, rig: Rig, link: type) -> None:
        from gaitlive.drivers.sensors.testing import wires

        number, ready = len(self._tasks) + 1, asyncio.Event()
        if issubclass(link, SerialSettings):
            rig.block["port"] = str(self._folder / f"tty{number}")
            listing = self._folder / f"usb{number}.json"
            self._tasks.append(asyncio.create_task(wires.serve_serial(rig, listing, ready)))
            await asyncio.wait_for(ready.wait(), 10)
            return
        if issubclass(link, BleSettings):
            assert self._bluez, "this bench has no Bluetooth"
            rig.block["address"] = f"02:00:00:00:00:{number:02X}"
            serving = self._bluez.serve(rig)
        elif issubclass(link, TcpSettings):
            listener = socket.create_server(("127.0.0.1", 0))
            rig.block["host"], rig.block["port"] = listener.getsockname()
            serving = wires.serve_tcp(rig, listener)
        else:
            rig.block.setdefault("stream", f"{self._folder.name}-{number}")
            serving = wires.serve_lsl(rig, len(COLUMNS[rig.block["site"]]) - 1)
        self._tasks.append(asyncio.create_task(serving))

    async def _stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        outcomes = await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._bluez:
            self._bluez.close()
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome

    def _call(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()
