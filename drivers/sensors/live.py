"""All of a trial's sensors as one stream of messages, on a thread and event loop of their own."""

import asyncio
import math
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from msgspec import to_builtins
from msgspec.structs import replace

from gaitlive.drivers.sensors.belt_speed import BeltSpeed, lends_speed
from gaitlive.drivers.sensors.links.ports import locators
from gaitlive.drivers.sensors.registry import MAX_SENSORS
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.drivers.sensors.transport import Transport
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Label, Message, Notice, Samples, Tick
from gaitlive.stream.sites import SHANKS

CLOSE_S = 2.5
"""How long `LiveSensors.close` waits for devices to stop."""

_TICK_S = 0.05
_PATIENCE_S = 0.3
"""Ticks wait no longer than this for a sensor's samples."""
_UNHURRIED_S = 0.05


def reading_interval_s(site: str, sites: Collection[str], followed: Collection[str]) -> float:
    """Return how often to read a sensor, or 0 for at once. Batches spare wake-ups where no trigger waits."""
    below_is_foot = site in SHANKS and f"{SHANKS[site]}_foot" in sites
    unhurried = below_is_foot or site in ("lower_back", "sternum", "head")
    return _UNHURRIED_S if unhurried and site not in followed else 0.0


class LiveSensors:
    """A live source. Call `connect`, then `stream`, and always `close`.

    Times count from ``origin_s``, a reading of `time.perf_counter`. With ``duration_s``, the trial ends by
    itself that long after its first sample. ``followed`` are the sites that its triggers follow, and
    ``stimulating`` those of them that drive one of the ``stimulators``, which are given as checked blocks.
    """

    def __init__(
        self,
        sensors: Sequence[Settings],
        origin_s: float,
        duration_s: float | None = None,
        followed: Collection[str] = (),
        stimulating: Collection[str] = (),
        stimulators: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self._origin_s = origin_s
        sites = [each.site for each in sensors]
        by_port = locators([*to_builtins(sensors), *stimulators], strict=bool(stimulators))
        self._transports = [
            Transport(
                each,
                self._take,
                self._now_s,
                reading_interval_s(each.site, sites, followed),
                stimulates=each.site in stimulating,
                locator=by_port.get(each.place),
            )
            for each in sensors
            if not lends_speed(each, sensors)
        ]
        self._speeds = {each.site: BeltSpeed() for each in sensors if lends_speed(each, sensors)}
        self._speedometers = [
            Transport(each, self._take_speed, self._now_s) for each in sensors if lends_speed(each, sensors)
        ]
        self._duration_s = duration_s or math.inf
        self._end_s = math.inf
        self._newest_s = self._tick_s = -math.inf
        self._held: list[Message] = []
        self._send: Callable[[Message], object] = self._held.append
        self._receiver: Callable[[Message], object] | None = None
        self._labels: list[Label | Entry | Notice] = []
        self._closing = self._finished = False
        self._connected: Future[None] = Future()
        self._over: Future[None] = Future()
        # Bluetooth on Windows hangs on a thread that a GUI toolkit has touched.
        self._thread = threading.Thread(target=self._run, name="sensors", daemon=True)

    def connect(self) -> None:
        """Return once a sensor streams. The others keep trying. Raise `InputError` if all have failed."""
        self._thread.start()
        self._connected.result()

    def stream(self, send: Callable[[Message], object]) -> None:
        """Hand ``send`` every message since `connect`, and later ones as they arise, on the sensors' thread.

        ``End`` comes last.
        """
        self._receiver = send

    def add_label(self, label: Label | Entry | Notice) -> None:
        """Have a grade, an entry or a notice from outside stamped with the trial's time and sent."""
        self._labels.append(label)

    @property
    def over(self) -> bool:
        """Whether ``End`` has been sent. If the sensors' thread has failed, this raises its error."""
        return self._over.done() and self._over.result() is None

    def close(self) -> None:
        """End the trial: stop the devices and close their links. Any thread may call this."""
        self._closing = True
        if self._thread.is_alive():
            self._thread.join(CLOSE_S)

    def _now_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def _run(self) -> None:
        try:
            asyncio.run(self._trial())
        except Exception as error:
            for future in (self._connected, self._over):
                if not future.done():
                    future.set_exception(error)

    async def _trial(self) -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * MAX_SENSORS))
        tasks = [asyncio.create_task(each.run()) for each in (*self._transports, *self._speedometers)]
        try:
            while not self._closing and self._reached_s() < self._end_s:
                await asyncio.sleep(_TICK_S)
                self._round()
            await self._finish()
        finally:
            self._finished = True
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _finish(self) -> None:
        if not self._connected.done():
            raise InputError("sensors", "the trial was stopped before any sensor streamed", "Start it again.")
        for transport in self._transports:
            transport.finish()
        self._finished = True
        while not self._hand_over() and not self._closing:
            await asyncio.sleep(_TICK_S)
        self._send(Tick(self._newest_s))
        self._send(End(self._newest_s))
        self._over.set_result(None)

    def _reached_s(self) -> float:
        floor_s = self._now_s() - _PATIENCE_S
        return min(max(each.newest_s or floor_s, floor_s) for each in self._transports)

    def _round(self) -> None:
        self._hand_over()
        for transport in self._transports:
            transport.report()
        if self._newest_s == -math.inf:
            self._raise_if_all_failed()
            return
        if not self._connected.done():
            self._connected.set_result(None)
        tick_s = min(self._reached_s(), self._newest_s)
        if tick_s > self._tick_s:
            self._tick_s = tick_s
            while self._labels:
                self._send(replace(self._labels.pop(0), time_s=tick_s))
            self._send(Tick(tick_s))

    def _hand_over(self) -> bool:
        if self._receiver and self._send != self._receiver:
            self._send = self._receiver
            for message in self._held:
                self._send(message)
            self._held.clear()
        return self._send == self._receiver

    def _raise_if_all_failed(self) -> None:
        failures = [(each.settings, each.failure) for each in self._transports if each.failure]
        if len(failures) == len(self._transports):
            (_, failure), *rest = failures
            others = "".join(f"\n{s.site} at {s.place}: {e}" for s, e in rest if str(e) != str(failure))
            alike = [s for s, e in failures if str(e) == str(failure)]
            where = " and ".join(f"{settings.site} at {settings.place}" for settings in alike)
            raise InputError(where, failure.cause, failure.remedy + others)

    def _take_speed(self, message: Message) -> None:
        if isinstance(message, Samples):
            self._speeds[message.site].note(message)
        else:
            self._take(message)

    def _take(self, message: Message) -> None:
        if self._finished:
            return
        if isinstance(message, Samples):
            if message.site in self._speeds:
                message = self._speeds[message.site].filled(message)
            if self._newest_s == -math.inf:
                self._end_s = float(message.rows[0, 0]) + self._duration_s
            newest_s = message.known_at_s
            if newest_s >= self._end_s:
                rows = message.rows[message.rows[:, 0] < self._end_s]
                if not len(rows):
                    return
                message, newest_s = Samples.of(message.site, rows), float(rows[-1, 0])
            self._newest_s = max(self._newest_s, newest_s)
        self._send(message)
