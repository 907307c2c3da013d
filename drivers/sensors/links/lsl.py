"""A Lab Streaming Layer inlet, through pylsl."""

import asyncio
import os
import struct
import threading
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gaitlive.drivers.sensors.links import Link, LinkError, Receive

MAX_CHANNELS = 1000
THIS_MACHINE_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
"""LSL's settings, unless the user has a file of their own. By itself, LSL would search the whole network."""

_PULL_S = 0.1


def has_own_settings() -> bool:
    """Whether liblsl will find an ``lsl_api.cfg``."""
    folders = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    files = [Path(os.environ.get("LSLAPICFG", "")), *(folder / "lsl_api.cfg" for folder in folders)]
    return any(file.is_file() for file in files)


@cache
def library() -> Any:
    """Import and configure pylsl."""
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError):
        remedy = "Install gaitlive's lsl extra, or run: pip install pylsl"
        raise LinkError("Lab Streaming Layer is not installed", remedy) from None
    if not has_own_settings():
        pylsl.set_config_content(THIS_MACHINE_ONLY)
    return pylsl


class LslLink(Link):
    """Passes each sample on as a u16 count, then that many float64: its time stamp and its channels."""

    def __init__(self, name: str, timeout_s: float) -> None:
        self._name, self._timeout_s = name, timeout_s
        self._closed = False
        self._reader: threading.Thread | None = None

    async def open(self, receive: Receive) -> None:
        inlet = await asyncio.to_thread(self._inlet)
        arguments = (inlet, asyncio.get_running_loop(), receive)
        self._reader = threading.Thread(target=self._read, args=arguments, daemon=True)
        self._reader.start()

    async def close(self) -> None:
        self._closed = True
        if self._reader:
            await asyncio.to_thread(self._reader.join)

    def _inlet(self) -> Any:
        pylsl = library()
        resolver, deadline_s = pylsl.ContinuousResolver(), time.monotonic() + self._timeout_s
        while not (found := [info for info in resolver.results() if info.name() == self._name]):
            if self._closed or time.monotonic() > deadline_s:
                remedy = (
                    "Start the program that sends it, and check its name with gaitlive scan. "
                    "A stream on another computer needs an lsl_api.cfg."
                )
                raise LinkError(f"no such stream was found within {self._timeout_s:g} s", remedy)
            time.sleep(0.02)
        if found[0].channel_format() == pylsl.cf_string or found[0].channel_count() > MAX_CHANNELS:
            cause = f"the stream holds text, or more than {MAX_CHANNELS:,} channels"
            raise LinkError(cause, "Choose a stream of one sensor's numbers.")
        return pylsl.StreamInlet(found[0], max_buflen=30, recover=False)

    def _read(self, inlet: Any, loop: asyncio.AbstractEventLoop, receive: Receive) -> None:
        try:
            while not self._closed:
                values, stamps = inlet.pull_chunk(_PULL_S, min_samples=1, as_numpy=True)
                if len(stamps):
                    rows = np.column_stack([stamps, values]).astype("<f8")
                    count = struct.pack("<H", rows.shape[1])
                    loop.call_soon_threadsafe(receive, b"".join(count + row.tobytes() for row in rows), "")
        except RuntimeError:
            self.fault = LinkError("the stream was lost", "Check the program that sends it.")
        finally:
            inlet.close_stream()
