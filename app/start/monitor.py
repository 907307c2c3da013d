"""Sensors before a trial: keeping them connected, and checking each one's signal."""

import asyncio
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gaitlive.domain.presentation.readouts import sentence
from gaitlive.domain.presentation.trace import Array, Trace
from gaitlive.drivers.sensors.belt_speed import is_speedometer
from gaitlive.drivers.sensors.codec import G_M_S2
from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.registry import MAX_SENSORS
from gaitlive.drivers.sensors.settings import Settings
from gaitlive.drivers.sensors.transport import Transport
from gaitlive.gui.start.parts import Check
from gaitlive.online.intake import Intake
from gaitlive.runtime.failure import explain
from gaitlive.stream.messages import Health, LinkState, Message, Notice, Samples
from gaitlive.stream.sensor_faults import LOW_BATTERY_PERCENT
from gaitlive.stream.sites import COLUMNS, FORCE_SITES, HIGH_LOSS, MIN_RATE_HZ

SHAKE_S = 1.0
"""How much of the newest samples is searched for a shake."""
_TRACE_BIN_S = 0.02
_RECENT_S = 2 * SHAKE_S
_STILL_DEG_S, _STILL_SHARE = 15.0, 0.03
_GRAVITY_TOLERANCE = 0.1
_SHOWN_NOTICES = ("setting_unconfirmed", "rate_differs")


_ROUND_S = 0.1
_READ_EVERY_S = 0.02


class SignalStatus(NamedTuple):
    """One sensor's latest trace and signal checks."""

    checks: tuple[Check, ...] = (Check("Connecting", "muted"),)
    trace: Array = np.empty((0, 2))
    recent: Array = np.empty((0, 7))
    """The newest samples. They outlast a hiccup of the link, which must not hide a shaken sensor."""


class SignalMonitor:
    """Checks one sensor's signal, measuring rate and loss as a trial does."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._intake, self._trace = Intake(settings.site), Trace(settings.site)
        self._recent: Array = np.empty((0, len(COLUMNS[settings.site])))
        self._link = LinkState(0.0, settings.site, connected=False, stale=True)
        self._health: Health | None = None
        self._gravity_m_s2: float | None = None
        self._warning = ""

    def process(self, messages: Sequence[Message], failure: LinkError | None, now_s: float) -> SignalStatus:
        site = self._settings.site
        for message in messages:
            if isinstance(message, LinkState):
                self._link = message
            elif isinstance(message, Notice) and message.code in _SHOWN_NOTICES:
                self._warning = sentence(message.text.removeprefix(f"{site} at {self._settings.place}: "))
        if data := b"".join(message.data for message in messages if isinstance(message, Samples)):
            self._take(Samples(site, data).rows)
        recent = self._recent[self._recent[:, 0] > now_s - _RECENT_S]
        return SignalStatus(self._checks(failure), self._line(now_s), recent)

    def _take(self, rows: Array) -> None:
        self._trace.add(rows)
        for message in self._intake.process(rows)[1]:
            if isinstance(message, Health):
                self._health = message
        if self._settings.site in FORCE_SITES:
            self._recent = rows[-1:]
            return
        recent = np.concatenate([self._recent, rows[np.isfinite(rows).all(axis=1)]])
        self._recent = recent = recent[recent[:, 0] > rows[-1, 0] - SHAKE_S]
        if len(recent) and np.ptp(recent[:, 0]) > SHAKE_S / 2:
            acc_m_s2, gyr_deg_s = (np.linalg.norm(recent[:, at : at + 3], axis=1) for at in (1, 4))
            if gyr_deg_s.max() < _STILL_DEG_S and acc_m_s2.std() <= _STILL_SHARE * acc_m_s2.mean():
                self._gravity_m_s2 = float(acc_m_s2.mean())

    def _line(self, now_s: float) -> Array:
        time_s, level, joined = self._trace.peaks(_TRACE_BIN_S)
        return np.insert(np.column_stack([time_s - now_s, level]), np.flatnonzero(~joined) + 1, np.nan, 0)

    def _checks(self, failure: LinkError | None) -> tuple[Check, ...]:
        if self._link.stale:
            if failure:
                remedy = sentence(str(failure)).replace("gaitlive scan", "Find sensors")
                return (Check("No link", "alert", remedy),)
            if self._link.samples:
                return (Check("No data", "alert", "Check its battery, and its range or cable."),)
            return SignalStatus().checks
        link = Check("Connected", "caution" if self._warning else "good", self._warning)
        if is_speedometer(self._settings):
            return link, self._latest("belt speed", -1, "{:.2f} m/s")
        is_force = self._settings.site in FORCE_SITES
        level = self._latest("force", 1, "{:z.0f} N") if is_force else self._gravity()
        return link, *self._delivery(), level, *self._battery()

    def _latest(self, name: str, column: int, form: str) -> Check:
        if len(self._recent) and np.isfinite(value := self._recent[-1, column]):
            return Check(f"{sentence(name)} {form.format(value)}", "neutral")
        return Check(f"No {name}", "caution", f"It sends no {name}. Check its settings.")

    def _delivery(self) -> list[Check]:
        if self._health is None or self._health.rate_hz is None or self._health.loss is None:
            return [Check("Measuring rate", "muted")]
        rate = Check(f"{self._health.rate_hz:.0f} Hz", "good")
        if self._health.rate_hz < MIN_RATE_HZ:
            remedy = f"It is too slow to analyse. Set it to {MIN_RATE_HZ:.0f} Hz or more, such as 100 Hz."
            rate = Check(rate.words, "alert", remedy)
        share = max(self._health.loss, self._link.estimated_loss or 0.0)
        loss = Check(f"{share:.0%} lost", "good")
        if share > HIGH_LOSS:
            remedy = "Samples are being lost. Bring the computer closer, or use fewer sensors."
            loss = Check(loss.words, "caution", remedy)
        return [rate, loss]

    def _gravity(self) -> Check:
        if self._gravity_m_s2 is None:
            return Check("Not at rest", "muted", "Keep it still for a second, to check gravity.")
        words = f"Gravity {self._gravity_m_s2:.1f} m/s²"
        if abs(self._gravity_m_s2 / G_M_S2 - 1) <= _GRAVITY_TOLERANCE:
            return Check(words, "good")
        if abs(self._gravity_m_s2 - 1) <= _GRAVITY_TOLERANCE:
            remedy = 'It seems to measure in g. Name that unit in its columns, as in "acc_x (g)".'
        else:
            remedy = "Calibrate it with its maker's program, and check its units."
        return Check(words, "alert", f"At rest it should read 9.8 m/s². {remedy}")

    def _battery(self) -> list[Check]:
        if (percent := self._link.battery_percent) is None:
            return []
        if percent <= LOW_BATTERY_PERCENT:
            return [Check(f"Battery {percent:.0f}%", "caution", "Its battery is low. Charge it soon.")]
        return [Check(f"Battery {percent:.0f}%", "good")]


class _Connection:
    def __init__(self, settings: Settings) -> None:
        self.settings, self._monitor = settings, SignalMonitor(settings)
        self._messages: list[Message] = []
        self._transport = Transport(settings, self._messages.append, time.perf_counter, _READ_EVERY_S)
        self.task = asyncio.create_task(self._transport.run())

    def read(self) -> SignalStatus:
        self._transport.report()
        messages = self._messages.copy()
        self._messages.clear()
        return self._monitor.process(messages, self._transport.failure, time.perf_counter())


class Listener:
    """Keeps the ``wanted`` sensors connected on a thread. ``readings`` are by place. Always `close` it."""

    def __init__(self) -> None:
        self.wanted: Collection[Settings] = ()
        self.readings: dict[str, SignalStatus] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sensors", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Return once every device is stopped, and its link closed."""
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            _warm_up()
            asyncio.run(self._listen())
        except Exception as error:
            failed = SignalStatus((Check("Failed", "alert", explain(error)),))
            self.readings = {settings.place: failed for settings in self.wanted}

    async def _listen(self) -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * MAX_SENSORS))
        connections: dict[str, _Connection] = {}
        while not self._closing.is_set():
            wanted = {settings.place: settings for settings in self.wanted}
            for place, connection in list(connections.items()):
                if connection.task.done():
                    del connections[place]
                elif wanted.get(place) != connection.settings and not connection.task.cancelling():
                    connection.task.cancel()
            for place in wanted.keys() - connections.keys():
                connections[place] = _Connection(wanted[place])
            self.readings = {
                place: each.read() for place, each in connections.items() if not each.task.cancelling()
            }
            await asyncio.sleep(_ROUND_S)
        for connection in connections.values():
            if not connection.task.cancelling():
                connection.task.cancel()
        await asyncio.gather(*(each.task for each in connections.values()), return_exceptions=True)


def _warm_up() -> None:
    """Load the kernel now, since samples that had to wait for it would look lost."""
    Intake("head").process(Samples.of("head", np.zeros((1, len(COLUMNS["head"])))).rows)
