"""One sensor's connection during a trial: configuration, stall detection, reconnection and status."""

import asyncio
import logging
import math
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, Literal

from msgspec.structs import replace

from gaitlive.drivers.sensors.codec import Codec
from gaitlive.drivers.sensors.conversation import Conversation
from gaitlive.drivers.sensors.links import Link, LinkError
from gaitlive.drivers.sensors.links.ports import Locator
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.drivers.sensors.registry import load_driver
from gaitlive.drivers.sensors.settings import SerialSettings, Settings
from gaitlive.stream.clock import CountedClock, DeviceClock, Row
from gaitlive.stream.messages import LinkState, Message, Notice, Samples
from gaitlive.stream.sensor_faults import LOW_BATTERY_PERCENT

_ROUND_S = 0.1
_STALL_S = 2.5
"""A link that has been stale for this long is opened anew."""
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 8.0
_POLL_S = 30.0
_RATE_CHECK_S = 3.0
_NOTICES_OF_A_KIND = 20

_log = logging.getLogger(__name__)


class Transport:
    """Keeps one sensor streaming, and hands its messages to ``send`` the moment that they are decoded.

    Run `run` as a task and cancel it to stop the device. Call `report` often. ``now_s`` is the trial's clock.
    With ``every_s``, samples may wait that long, and leave in fewer messages. If the sensor ``stimulates``,
    each change of its lag or fault is sent ahead of the samples that it concerns. A serial device is found
    by ``locator``, which may know the trial's other devices.
    """

    def __init__(
        self,
        settings: Settings,
        send: Callable[[Message], None],
        now_s: Callable[[], float],
        every_s: float = 0.0,
        *,
        receiver: Receiver | None = None,
        stimulates: bool = False,
        locator: Locator | None = None,
    ) -> None:
        self.settings, self._send, self._now_s, self._every_s = settings, send, now_s, every_s
        self._driver = load_driver(settings.driver)
        self._receiver = receiver or Receiver(self._driver(settings))
        self._stimulates = stimulates
        if isinstance(settings, SerialSettings):
            locator = locator or Locator(settings.port, settings.identity)
        self._locator, self._place = locator, settings.place
        self.newest_s: float | None = None
        self.failure: LinkError | None = None
        """Why the last attempt ended, until samples flow again."""
        self._connected = self._flowing = False
        self._release_due = False
        self._memory: dict[str, bytes] = {}
        self._told: Counter[str] = Counter()
        self._flows = self._steps = 0
        self._heard_s = self._stale_s = self._checked_s = 0.0
        self._reported: LinkState | None = None
        self._rate_from: tuple[float, int] | None = None

    async def run(self) -> None:
        """Connect, and after any failure connect again, waiting twice as long each time in a row."""
        retry_s = _FIRST_RETRY_S
        if self._stimulates and (warning := self.settings.stimulation_warning):
            self._notify("warning", "poor_for_stimulation", warning)
        while True:
            flows = self._flows
            try:
                await self._connection()
            except Exception as error:
                failure = self._explained(error)
                if not self.failure or self.failure.cause != failure.cause:
                    self._notify("warning", "link_failed", f"{failure} It is being tried again.")
                self.failure = failure
            hurried = self._flows > flows or (flows and self._locator and self._locator.look_alikes)
            retry_s = _FIRST_RETRY_S if hurried else min(2 * retry_s, _LAST_RETRY_S)
            if self.failure:
                _log.warning(
                    "%s: %s; next attempt in %g s", self.settings.site, self.failure.details, retry_s
                )
            await asyncio.sleep(retry_s)

    def report(self, *, final: bool = False) -> None:
        """Send the link's state, if it has changed or a second has passed."""
        now_s, receiver, last = self._now_s(), self._receiver, self._reported
        overdue_s = now_s - self._heard_s - self._driver.silence_s
        stale = not self._flowing or overdue_s > 0
        if stale and self._flows:
            self._stale_s += now_s - self._checked_s
        self._checked_s = now_s
        unchanged = last and (last.connected, last.stale) == (self._connected, stale)
        if last and unchanged and now_s < last.time_s + 1 and not final:
            return
        if last and self._flowing and stale and not last.stale:
            _log.warning("%s: no sample since %.2f s", self.settings.site, self._heard_s)
        self._reported = LinkState(
            now_s,
            self.settings.site,
            self._connected,
            stale,
            receiver.samples,
            receiver.undecoded_bytes,
            receiver.duplicates,
            receiver.clock.loss if isinstance(receiver.clock, CountedClock) else None,
            receiver.battery_percent,
            receiver.wait_s,
            self._stale_s,
            max(self._flows - 1, 0),
            receiver.clock.delay.drift_ppm if isinstance(receiver.clock, DeviceClock) else None,
            *receiver.timing,
        )
        self._send(self._reported)

    def finish(self) -> None:
        """Send what was held back, and the link's last state."""
        self._publish(self._receiver.disconnect())
        self.report(final=True)

    async def _connection(self) -> None:
        site = self.settings.site
        _log.info("%s: connecting, with %r", site, self.settings)
        link, port = await self._locate()
        codec, receiver = self._driver(self.settings), self._receiver
        codec.memory = self._memory
        self._link, link.every_s = link, self._every_s
        receiver.connect(codec)
        conversation = Conversation(link, receiver, codec.advice, site)
        before = receiver.undecoded_bytes, receiver.duplicates
        try:
            receiver.configuring = True
            await link.open(self._receive)
            if self._locator:
                await asyncio.to_thread(self._locator.confirm, port)
            self._connected = True
            _log.info("%s: the link to %s is open", site, port)
            await conversation.run(codec.start())
            receiver.configuring = False
            await self._watch(conversation, codec)
            raise self._silence(receiver.undecoded_bytes - before[0], receiver.duplicates - before[1])
        finally:
            self._publish(receiver.disconnect())
            was_connected, self._connected, self._flowing = self._connected, False, False
            if was_connected:
                counts = receiver.samples, receiver.undecoded_bytes, receiver.duplicates
                _log.info("%s: closing; so far %d samples, %d undecoded bytes, %d duplicates", site, *counts)
            await conversation.end(codec.stop() if was_connected else None)

    async def _locate(self) -> tuple[Link, str]:
        """A link to where the device is now, and that place."""
        if self._locator is None:
            return self.settings.link(), self.settings.place
        port = await asyncio.to_thread(self._locator.find)
        if doubt := self._locator.doubt:
            self._notify("warning", "identity_in_doubt", str(doubt), limit=1)
        if port != self._place:
            self._place = port
            self._notify("info", "port_changed", f"it is now on {port}, and is followed there.")
        return replace(self.settings, port=port).link(), port

    async def _watch(self, conversation: Conversation, codec: Codec[Any]) -> None:
        """Return once the device has fallen silent."""
        # Time is counted in rounds, so that a pause of this machine is not taken for one of the device.
        silent_s, until_poll_s, samples = 0.0, 0.0, self._receiver.samples
        while silent_s < _STALL_S + codec.silence_s:
            # Rounds end on a common beat, so that one wake-up serves all sensors.
            await conversation.wait(_ROUND_S - math.remainder(self._now_s(), _ROUND_S))
            silent_s = silent_s + _ROUND_S if samples == self._receiver.samples else 0.0
            samples, until_poll_s = self._receiver.samples, until_poll_s - _ROUND_S
            if self._flowing:
                self._review(conversation.take_warnings())
                if until_poll_s <= 0:
                    until_poll_s = _POLL_S
                    await conversation.run(codec.poll())

    def _receive(self, data: bytes, channel: str) -> None:
        try:
            self._receiver.process(data, channel, self._now_s())
        except Exception as error:
            self._link.fault = self._explained(error)
            return
        if not channel:
            self._release()
        elif not self._release_due:
            # Notifications that came together leave together, in this turn of the loop or the next.
            self._release_due, loop = True, asyncio.get_running_loop()
            if self._every_s:
                loop.call_later(self._every_s, self._release)
            else:
                loop.call_soon(self._release)

    def _release(self) -> None:
        self._release_due = False
        try:
            rows = self._receiver.release()
            self._publish(rows)
        except Exception as error:
            self._link.fault = self._explained(error)
            return
        if rows:
            self._heard_s = self._receiver.arrival_s
            if self._connected and not self._flowing:
                if self.failure:
                    self._notify("info", "link_restored", "it is sending samples now.")
                self._flowing, self.failure, self._rate_from = True, None, None
                self._flows += 1
                _log.info("%s: streaming at %.2f s", self.settings.site, self._heard_s)

    def _publish(self, rows: Sequence[Row]) -> None:
        if rows:
            last = self._reported
            if self._stimulates and not (last and (last.lag_s, last.fault) == self._receiver.timing):
                self._report_timing()
            self.newest_s = rows[-1][0]
            self._send(Samples(self.settings.site, array("d", list(chain(*rows))).tobytes()))

    def _report_timing(self) -> None:
        before, fault = self._reported.fault if self._reported else "", self._receiver.timing[1]
        if fault and fault != before:
            self._notify("warning", "unfit_for_stimulation", fault)
        self.report(final=True)

    def _review(self, warnings: str) -> None:
        """Tell the user what has come to light while samples flow."""
        receiver = self._receiver
        if warnings:
            text = f"it is used with what it sends. {warnings}"
            self._notify("warning", "setting_unconfirmed", text, limit=1)
        if self._stimulates and isinstance(receiver.clock, CountedClock):
            text = (
                "it has no clock, so a link that falls behind gradually goes unnoticed, and stimulation "
                "would come late. Use a cable, or a sensor that stamps its samples."
            )
            self._notify("warning", "no_clock", text, limit=1)
        if isinstance(receiver.clock, DeviceClock) and receiver.clock.steps > self._steps:
            self._steps = receiver.clock.steps
            text = (
                "its clock has jumped, so its samples were lined up with this computer's clock anew. "
                "Timing against other sensors is less certain for the next few seconds."
            )
            self._notify("warning", "clock_step", text)
        if (percent := receiver.battery_percent) is not None and percent <= LOW_BATTERY_PERCENT:
            self._notify("warning", "low_battery", f"its battery is at {percent:.0f}%. Charge it.", limit=1)
        self._check_rate()

    def _check_rate(self) -> None:
        set_hz, samples = getattr(self.settings, "rate_hz", None), self._receiver.samples
        if not set_hz or self.newest_s is None:
            return
        from_s, from_samples = self._rate_from = self._rate_from or (self.newest_s, samples)
        if self.newest_s - from_s >= _RATE_CHECK_S:
            self._rate_from = None
            rate_hz = (samples - from_samples) / (self.newest_s - from_s)
            if abs(rate_hz / set_hz - 1) > 0.2:
                remedy = "If samples are being lost, shorten the link, lower rate_hz or use fewer sensors."
                text = f"it delivers {rate_hz:.0f} samples a second, though rate_hz is {set_hz:g}. "
                self._notify("warning", "rate_differs", (text + remedy * (rate_hz < set_hz)).strip(), limit=1)

    def _silence(self, undecoded_bytes: int, rejected: int) -> LinkError:
        advice = self._driver.advice
        if self._flowing:
            return LinkError("it has stopped sending samples", "Check its battery, and its range or cable.")
        if rejected:
            return LinkError("its time stamps make no sense", advice)
        if isinstance(self.settings, SerialSettings):
            advice = f"Check that baud = {self.settings.baud} is the device's baud rate. {advice}"
        if undecoded_bytes:
            return LinkError("bytes arrive, but they cannot be decoded", advice)
        return LinkError("it is connected, but sends no samples", advice)

    def _explained(self, error: Exception) -> LinkError:
        if isinstance(error, LinkError):
            return error
        if isinstance(error, TimeoutError):
            return LinkError("it does not answer", "Switch it off and on again.")
        _log.error("%s: the driver failed", self.settings.site, exc_info=error)
        cause = f"the driver failed with {type(error).__name__}: {error}"
        return LinkError(cause, f"Please report this to the authors of the {self.settings.driver} driver.")

    def _notify(
        self, level: Literal["info", "warning"], code: str, text: str, limit: int = _NOTICES_OF_A_KIND
    ) -> None:
        self._told[code] += 1
        if self._told[code] <= limit:
            site = self.settings.site
            self._send(Notice(self._now_s(), site, level, code, f"{site} at {self.settings.place}: {text}"))
