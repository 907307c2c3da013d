"""The contract that every driver passes, against its emulator and through the real link's library."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pkgutil import resolve_name
from typing import TypeVar

import numpy as np

from gaitlive.drivers.sensors.codec import MAX_FRAME_BYTES, Codec, Dialogue, Frame
from gaitlive.drivers.sensors.links import LinkError, Sighting
from gaitlive.drivers.sensors.registry import load_driver, read_sensors
from gaitlive.drivers.sensors.settings import BleSettings, SerialSettings, TcpSettings
from gaitlive.drivers.sensors.testing.bench import Bench
from gaitlive.drivers.sensors.testing.emulator import converse
from gaitlive.drivers.sensors.testing.rig import SPANS, Rig, made_up_rows
from gaitlive.drivers.sensors.transport import Transport
from gaitlive.stream.messages import LinkState, Message, Notice, Samples
from gaitlive.stream.sites import COLUMNS, GAP_S

M = TypeVar("M", bound=Message)

_PATIENCE_S = 30.0
_TOLERANCE = 0.002
"""As a share of a made-up value's range."""


def check_drivers(*names: str) -> list[str]:
    """Run the contract on these drivers, side by side, and return a line for each check that failed."""
    with Bench() as bench:
        failures = asyncio.run(_check_links(bench, names))
        for name in names:
            for check in (_decodes_the_same_however_bytes_are_cut, _survives_any_bytes):
                try:
                    check(bench.attach(name))
                except Exception as error:
                    failures.append(_failure(name, check, error))
    return failures


def _failure(name: str, check: Callable[..., object], error: BaseException) -> str:
    return f"{name}: {check.__name__.strip('_').replace('_', ' ')}: {type(error).__name__}: {error}"


async def _check_links(bench: Bench, names: Sequence[str]) -> list[str]:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(64))
    checks = (_streams_and_stops, _recovers_from_noise_and_outage, _goes_on_with_a_deaf_device)
    cases = [(name, check) for name in names for check in checks]
    for _ in range(2):  # Among so many, a busy machine can make a device's answer late. A fault fails again.
        errors = await asyncio.gather(*(check(bench.attach(n)) for n, check in cases), return_exceptions=True)
        failed = {case: error for case, error in zip(cases, errors, strict=True) if error}
        cases = list(failed)
    return [_failure(*case, error) for case, error in failed.items()]


def _expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise AssertionError(otherwise)


class _Watch:
    """A driver at work on a rig, and what it has sent."""

    def __init__(self, rig: Rig) -> None:
        self.rig, self._messages = rig, list[Message]()
        (self.settings,) = read_sensors([rig.block])
        self.transport = Transport(self.settings, self._messages.append, time.perf_counter)

    def all(self, kind: type[M]) -> list[M]:
        return [message for message in self._messages if isinstance(message, kind)]

    @property
    def rows(self) -> np.ndarray:
        return Samples(self.settings.site, b"".join(samples.data for samples in self.all(Samples))).rows

    @property
    def state(self) -> LinkState:
        self.transport.report(final=True)
        return self.all(LinkState)[-1]

    async def until(self, condition: Callable[[], object], what: str) -> None:
        for _ in range(round(_PATIENCE_S / 0.05)):
            if condition():
                return
            await asyncio.sleep(0.05)
        raise AssertionError(f"{what} never came about. {' '.join(n.text for n in self.all(Notice))}")

    async def stream_for(self, duration_s: float) -> np.ndarray:
        """Return the next samples, once they span that long."""
        before = len(self.rows)
        await self.until(
            lambda: len(new := self.rows[before:]) and np.ptp(new[:, 0]) >= duration_s, "a stream"
        )
        return self.rows[before:]

    def expect_sent(self, rows: np.ndarray) -> None:
        """The rows are an unbroken run of those that the emulator sent."""
        sent = np.array(self.rig.sent.copy())[:, 1:]
        names = COLUMNS[self.settings.site][1:]
        tolerances = _TOLERANCE * np.array([np.ptp(SPANS[name.partition("_")[0]]) for name in names])
        known = np.isfinite(rows[:, 1:]).any(axis=0)
        _expect(known.all() or (known.any() and "acc_x" not in names), "some columns are never known")
        starts = np.flatnonzero((np.abs(sent - rows[0, 1:]) <= tolerances)[:, known].all(axis=1))
        runs = (sent[at : at + len(rows)] for at in starts if at + len(rows) <= len(sent))
        same = any((np.abs(run - rows[:, 1:]) <= tolerances)[:, known].all() for run in runs)
        _expect(same, "the samples are not those that were sent, in our units and order")


@asynccontextmanager
async def _running(rig: Rig) -> AsyncIterator[_Watch]:
    watch = _Watch(rig)
    task = asyncio.create_task(watch.transport.run())
    try:
        yield watch
        _expect((np.diff(watch.rows[:, 0]) > 0).all(), "the times do not increase")
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _streams_and_stops(rig: Rig) -> None:
    emulator = rig.emulator
    async with _running(rig) as watch:
        await watch.stream_for(0.5)
        if emulator.has_battery:
            await watch.until(lambda: watch.state.battery_percent is not None, "a report of the battery")
            _expect(abs((watch.state.battery_percent or 0) - 75) <= 5, "the battery is not at about 75%")
        await watch.until(lambda: not watch.state.stale, "a fresh link")
        rows = await watch.stream_for(1.0)
        watch.expect_sent(rows)
        set_hz = getattr(watch.settings, "rate_hz", None) or emulator.rate_hz
        _expect(abs(emulator.rate_hz / set_hz - 1) < 0.05, f"the device runs at {emulator.rate_hz:g} Hz")
        # Loose, since counted samples follow their arrivals on a busy machine. It catches a wrong unit.
        _expect(0.5 < np.median(np.diff(rows[:, 0])) * set_hz < 2, "the samples' times are not their rate's")
        unconfirmed = [notice.text for notice in watch.all(Notice) if notice.code == "setting_unconfirmed"]
        _expect(not unconfirmed, f"it warns of a sound device: {unconfirmed}")
    await watch.until(lambda: not rig.connected, "the link's closing")
    if emulator.has_stop:
        await watch.until(lambda: not emulator.streaming, "the device's stopping")
    if isinstance(watch.settings, BleSettings):
        sighting = Sighting(emulator.name, tuple(emulator.services) * emulator.advertises_services)
        _expect(load_driver(watch.settings.driver).recognises(sighting), "a scan would not recognise it")


async def _recovers_from_noise_and_outage(rig: Rig) -> None:
    async with _running(rig) as watch:
        await watch.stream_for(0.2)
        if isinstance(watch.settings, BleSettings | SerialSettings | TcpSettings):
            undecoded, noise = watch.state.undecoded_bytes, random.Random(1)
            rig.tamper = lambda packet: [noise.randbytes(noise.choice((1, 3, 7))), packet[: len(packet) // 4]]
            await watch.until(lambda: watch.state.undecoded_bytes > undecoded, "a count of undecoded bytes")
            rig.tamper = lambda packet: [packet]
            await watch.stream_for(0.5)
            watch.expect_sent((await watch.stream_for(0.3))[-3:])
        rig.unplugged = True
        await watch.until(lambda: not watch.state.connected and watch.state.stale, "a report of the outage")
        last_s = watch.rows[-1, 0]
        await asyncio.sleep(0.3)
        rig.unplugged = False
        rows = await watch.stream_for(0.5)
        watch.expect_sent(rows[-3:])
        _expect(np.diff([last_s, *rows[:, 0]]).max() > GAP_S, "the outage left no hole in the times")
        _expect(watch.state.reconnections, "the reconnection was not counted")


async def _goes_on_with_a_deaf_device(rig: Rig) -> None:
    rig.deaf = rig.emulator.streaming = True
    async with _running(rig) as watch:
        await watch.stream_for(0.3)
        if rig.emulator.confirms_settings:
            await watch.until(
                lambda: "setting_unconfirmed" in [n.code for n in watch.all(Notice)], "a warning"
            )
        watch.expect_sent(await watch.stream_for(0.3))


def _started(rig: Rig) -> tuple[Codec[BleSettings], list[tuple[bytes, str]]]:
    """A codec that has configured a fresh emulator, and the packets of some samples from that."""
    (settings,) = read_sensors([rig.block])
    driver = load_driver(settings.driver)
    codec, emulator = driver(settings), resolve_name(driver.emulator)()
    converse(codec, codec.start(), emulator)
    for _, row in zip(range(48), made_up_rows(settings.site, emulator), strict=False):
        emulator.sample(row[0], row[1:])
    return codec, emulator.outbox


def _decode(codec: Codec[BleSettings], pieces: Sequence[tuple[bytes, str]]) -> list[Frame]:
    frames, pending = [], b""
    for piece, channel in pieces:
        pending += piece
        while pending and (found := codec.decode(pending[:MAX_FRAME_BYTES], channel)):
            _expect(0 < found.size <= len(pending), f"it took {found.size} of {len(pending)} bytes")
            pending = pending[found.size :]
            if isinstance(found, Frame) and found.rows:
                width = len(COLUMNS[codec.settings.site]) - 1
                _expect(all(len(row) == width for row in found.rows), "a row has the wrong width")
                _expect(len(found.ticks) in (0, len(found.rows)), "there is not one tick for each row")
                frames.append(found)
        _expect(len(pending) < MAX_FRAME_BYTES, "it waits for a frame past the limit of size")
    return frames


def _decodes_the_same_however_bytes_are_cut(rig: Rig) -> None:
    codec, packets = _started(rig)
    whole = [repr((frame.rows, list(frame.ticks))) for frame in _decode(codec, packets)]
    _expect(whole, "nothing was decoded")
    if not isinstance(codec.settings, BleSettings):  # Notifications keep their edges.
        stream = b"".join(packet for packet, _ in packets)
        for size in (1, 7, len(stream)):
            pieces = [(stream[at : at + size], "") for at in range(0, len(stream), size)]
            cut = [repr((frame.rows, list(frame.ticks))) for frame in _decode(_started(rig)[0], pieces)]
            _expect(cut == whole, f"pieces of {size} bytes give other samples")


def _survives_any_bytes(rig: Rig) -> None:
    """Seeded fuzzing, with real packets as the raw material, and with false answers to its commands."""
    numbers = random.Random(2)
    codec, packets = _started(rig)
    for _ in range(1500):
        packet, channel = numbers.choice(packets)
        changed = bytearray(packet)
        for _ in range(numbers.randrange(4)):
            at = numbers.randrange(len(changed) + 1)
            filling = numbers.choice((numbers.randbytes(numbers.randrange(5)), b"\xff" * 4, bytes(4)))
            changed[at : at + numbers.choice((0, 1, 4, 1000))] = filling
        _decode(codec, [(bytes(changed), channel)])
    for filler in (b"\x00", b"\xff", b"1", packets[0][0][:3]):
        _decode(codec, [(filler * 500, packets[0][1])] * (MAX_FRAME_BYTES // len(filler * 500) + 2))
    for _ in range(20):
        codec = type(codec)(codec.settings)
        with suppress(LinkError):
            for dialogue in (codec.start(), codec.poll(), codec.stop()):
                _answer_falsely(dialogue, numbers)


def _answer_falsely(dialogue: Dialogue, numbers: random.Random) -> None:
    answer = None
    with suppress(StopIteration):
        for _ in range(1000):
            step = dialogue.send(answer)
            answer = getattr(step, "reply", b"") + numbers.randbytes(numbers.choice((0, 1, 9, 32, 84)))
            answer = numbers.choice((answer, None))
        raise AssertionError("a dialogue does not end")
