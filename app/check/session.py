"""The live part of a check: talking to the devices and to the user, and writing the capture."""

import asyncio
import platform
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path

from gaitlive.check import capture
from gaitlive.check.capture import TappedReceiver
from gaitlive.drivers.sensors.codec import IMU_SITES
from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.links.ports import Locator, add_identities, locators
from gaitlive.drivers.sensors.live import reading_interval_s
from gaitlive.drivers.sensors.registry import MAX_SENSORS, load_driver, read_sensors
from gaitlive.drivers.sensors.transport import Transport
from gaitlive.drivers.stimulators import Stimulator
from gaitlive.drivers.stimulators.outputs import open_output
from gaitlive.live.system import use_fine_timer
from gaitlive.online import TriggerRule
from gaitlive.pipeline.origins import Sensors
from gaitlive.runtime.stopping import StopRequest
from gaitlive.setup.blocks import read_stimulators
from gaitlive.stream.backlog_file import BacklogFile
from gaitlive.stream.messages import Message, Notice

STILL_S, TURNING_S = 15.0, 15.0
"""The usual time for all sensors to lie still, and for each IMU to be turned."""

_ROUND_S = 0.05
_STEADY_S = 0.3
"""How long a stimulator has to stay ready."""
_START_S = 10.0
"""What a sensor may take to be configured and to stream, once it is connected."""


class DeviceCheck:
    """Checks the devices of a setup. ``say`` shows the user a line.

    No trigger, controller or command for a stimulator exists here, so no current can flow.
    """

    def __init__(
        self, setup: Sensors, rules: Sequence[TriggerRule], say: Callable[[str], None], stop: StopRequest
    ) -> None:
        self._setup, self._say, self._stop = setup, say, stop
        self._sensors = read_sensors(setup.blocks)
        self._stimulators = read_stimulators(setup.stimulators, rules)
        self._followed = {rule.channel: rule.site_among(setup.sites) for rule in rules}
        self._stimulating = sorted({self._followed[c] for each in self._stimulators for c in each.channels})
        self._locators = locators([*setup.blocks, *setup.stimulators], strict=bool(setup.stimulators))
        self._origin_s = time.perf_counter()

    def run(self, path: Path, duration_s: float | None) -> None:
        """Write the capture. A request to stop cuts it short."""
        use_fine_timer()
        software = (
            f"gaitlive {version('gaitlive')}, Python {platform.python_version()}, {platform.platform()}"
        )
        header = capture.CaptureHeader(
            capture.FORMAT, capture.VERSION, software, self._setup.blocks, self._stimulating, self._advice()
        )
        with BacklogFile(path) as self._file:
            self._file.write(capture.encode(header))
            self._file.flush()
            for stimulator in self._stimulators:
                name = f"{stimulator.driver} at {stimulator.place}"
                self._say(f"Opening {name}. No current is sent.")
                answers, failure = _handshake(stimulator, self._locators.get(stimulator.place), self._now_s)
                self._note(capture.Handshake(self._now_s(), name, answers, failure))
            asyncio.run(self._measure(duration_s))

    def _advice(self) -> list[str]:
        """Name the identity of each serial device that the setup file knows only by its port."""
        blocks = [
            dict(each) for each in (*self._setup.blocks, *self._setup.stimulators) if "identity" in each
        ]
        unnamed = [block for block in blocks if not block["identity"]]
        add_identities(blocks)
        return [
            f'Add identity = "{block["identity"]}" to the block of {block["port"]}, so that no other device '
            "on that port is taken for it."
            for block in unnamed
            if block["identity"]
        ]

    def _now_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def _note(self, event: capture.Event) -> None:
        self._file.write(capture.encode(event))

    def _hear(self, number: int, message: Message) -> None:
        if isinstance(message, Notice):
            self._note(capture.TransportMessage(message.time_s, number, message))

    def _transports(self) -> Iterator[Transport]:
        """As a trial has them, so that they are read at the same intervals."""
        for number, each in enumerate(self._sensors):
            yield Transport(
                each,
                partial(self._hear, number),
                self._now_s,
                reading_interval_s(each.site, self._setup.sites, self._followed.values()),
                receiver=TappedReceiver(load_driver(each.driver)(each), number, self._note, self._now_s),
                stimulates=each.site in self._stimulating and each.driver != "ftms",
                locator=self._locators.get(each.place),
            )

    async def _measure(self, duration_s: float | None) -> None:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * MAX_SENSORS))
        transports = list(self._transports())
        self._say(f"Connecting to {', '.join(dict.fromkeys(each.site for each in self._sensors))}.")
        tasks = [asyncio.create_task(each.run()) for each in transports]
        try:
            await self._wait(
                max(each.connect_timeout_s for each in self._sensors) + _START_S,
                until=lambda: all(each.newest_s is not None or each.failure for each in transports),
            )
            streaming = [each.settings.site for each in transports if each.newest_s is not None]
            for text, span_s in _prompts(streaming, duration_s):
                if not self._stop.made:
                    self._note(capture.Prompt(self._now_s(), text))
                    self._say(f"{text} ({span_s:.0f} s)")
                    await self._wait(span_s)
            self._note(capture.MeasuringDone(self._now_s()))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _wait(self, duration_s: float, until: Callable[[], bool] = lambda: False) -> None:
        end_s = self._now_s() + duration_s
        while self._now_s() < end_s and not (until() or self._stop.made):
            await asyncio.sleep(_ROUND_S)
            self._file.flush()


def _prompts(sites: Sequence[str], duration_s: float | None) -> list[tuple[str, float]]:
    """What the user is to do, and for how long. A longer check is longer still, and a shorter one hurried."""
    if not sites:
        return []
    imus = [site for site in sites if site in IMU_SITES]
    usual_s = STILL_S + TURNING_S * max(len(imus), 1)
    duration_s = duration_s or usual_s
    if not imus:
        return [("Measuring. There is nothing for you to do.", duration_s)]
    turning_s = TURNING_S * min(duration_s / usual_s, 1.0)
    them = "the sensors" if len(imus) > 1 else "the sensor"
    turn = (
        "TURN {} slowly over and over in your hand: forwards, then sideways, then onto its edge and around."
    )
    return [
        (f"KEEP STILL: lay {them} on a table, and let go.", duration_s - turning_s * len(imus)),
        *((turn.format(site), turning_s) for site in imus),
    ]


def _handshake(
    stimulator: Stimulator, locator: Locator | None, now_s: Callable[[], float]
) -> tuple[bool, str | None]:
    """Open a stimulator, wait until it is ready, and close it. Return if it can answer, and any fault."""
    try:
        output = open_output(stimulator, locator)
        try:
            while not output.poll(now_s()):  # One that does not answer raises.
                time.sleep(0.005)
            until_s = now_s() + _STEADY_S
            while now_s() < until_s:
                output.poll(now_s())
                time.sleep(0.005)
        finally:
            output.close()
    except LinkError as error:
        return stimulator.times_pulses, str(error)
    return stimulator.times_pulses, None
