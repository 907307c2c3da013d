"""The worst true age at which a pulse leaves, over late links and drifting clocks.

    python benchmarks/late_links.py [DRIVER...]

Each driver's emulator, codec and clock feed the safety rules on a virtual clock. The user arms, and the
trigger says "on", at every chance. A pulse's true age is the time since the newest sample that had arrived
was taken. A broken promise gives exit code 1.
"""

import math
import random
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from typing import NamedTuple

from gaitlive.drivers.sensors import BleSettings, SerialSettings
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.drivers.sensors.registry import driver_names, load_driver, read_sensors
from gaitlive.drivers.sensors.testing.emulator import converse
from gaitlive.drivers.sensors.testing.rig import made_up_rows
from gaitlive.drivers.stimulators import Controller
from gaitlive.drivers.stimulators.settings import RehaMove3
from gaitlive.online import TIME_OUT_S
from gaitlive.stream.clock import DeviceClock
from gaitlive.stream.messages import Fresh, Trigger

PROMISE_S = 0.15
RATE_KNOWN_S = 10.0
"""A sensor without a clock is armed only from then on, when its rate has been fitted."""
DRIVERS = [name for name in driver_names() if name != "ftms"]  # A belt's speed drives no trigger.
STIMULATOR = RehaMove3(
    port="unopened",
    channels=(1,),
    max_current_ma=20,
    pulse_width_us=300,
    frequency_hz=100,
    ramp_s=1,
    max_on_s=5,
)

Backlog = Callable[[float], float]
"""How much longer than usual the link holds what is sent at a time."""


def ramp(rate: float, from_s: float = 0.0, until_s: float = math.inf) -> Backlog:
    return lambda time_s: rate * (time_s - from_s) if from_s < time_s < until_s else 0.0


def step(delay_s: float, from_s: float, until_s: float = math.inf) -> Backlog:
    return lambda time_s: delay_s if from_s < time_s < until_s else 0.0


def stairs(delay_s: float, every_s: float) -> Backlog:
    return lambda time_s: delay_s * (time_s // every_s)


ON_TIME = ramp(0)


class Outcome(NamedTuple):
    has_clock: bool
    worst_age_s: float
    disarmings: int
    armed: bool
    reason: str


def deliveries(emulator, site, backlog, drift_ppm, rate_error, interval_s, duration_s) -> Iterator[tuple]:
    """Each burst's packets, when it arrives, and when its newest sample was taken."""
    numbers, rows = random.Random(0), made_up_rows(site, emulator)
    values = [next(rows)[1:] for _ in range(97)]
    rate_hz, count, sent_s, arrival_s, taken_s = emulator.rate_hz * (1 + rate_error), 1, 0.0, 0.0, 0.0
    while sent_s < duration_s:
        sent_s += numbers.uniform(*interval_s)
        while count / rate_hz <= sent_s:
            waiting = len(emulator.outbox)
            emulator.sample(count / rate_hz * (1 + 1e-6 * drift_ppm), values[count % len(values)])
            taken_s = count / rate_hz if len(emulator.outbox) > waiting else taken_s
            count += 1
        arrival_s = max(arrival_s, sent_s + backlog(sent_s) + numbers.expovariate(1 / 0.002))
        packets, emulator.outbox = emulator.outbox, []
        if packets:
            yield packets, arrival_s, taken_s


def run(
    driver, duration_s, backlog=ON_TIME, drift_ppm=0.0, rate_error=0.0, interval_s=(0.0075, 0.03), **keys
):
    """One trial. The device's stamps run ``drift_ppm`` fast, and its true rate is ``rate_error`` off."""
    kind = load_driver(driver)
    emulator = resolve_name(kind.emulator)()
    place = {"stream": "unopened"} if driver == "lsl" else {}
    if issubclass(kind.settings_type, BleSettings):
        place = {"address": "02:00:00:00:00:01"}
    elif issubclass(kind.settings_type, SerialSettings):
        place = {"port": "unopened"}
    site = kind.sites[0]
    codec = kind(read_sensors([{"site": site, "driver": driver, **place, **emulator.setup, **keys}])[0])
    converse(codec, codec.start(), emulator)
    if driver in ("gaitway", "shimmer3"):  # One crystal both takes and stamps their samples.
        rate_error = 1e-6 * drift_ppm
    receiver, controller = Receiver(codec), Controller([STIMULATOR], {1: site}, TIME_OUT_S)
    worst_s = newest_s = now_s = 0.0
    disarmings = 0
    for packets, arrival_s, taken_s in deliveries(
        emulator, site, backlog, drift_ppm, rate_error, interval_s, duration_s
    ):
        was_armed = controller.armed
        while now_s < arrival_s:
            if any(command.current_ma for command in controller.step(now_s)):
                worst_s = max(worst_s, now_s - newest_s)
            now_s = min(max(controller.due_s, now_s + 1e-4), arrival_s)
        for packet, channel in packets:
            receiver.process(packet, channel, arrival_s)
        if rows := receiver.release():
            newest_s = taken_s
            controller.process(Fresh(rows[-1][0], site, *receiver.timing), now_s)
            disarmings += was_armed and not controller.armed
            if isinstance(receiver.clock, DeviceClock) or now_s > RATE_KNOWN_S:
                controller.arm(now_s)
            controller.process(Trigger(rows[-1][0], site, 1, "on", "sweep", 1.0), now_s)
        else:
            disarmings += was_armed and not controller.armed
    state = controller.state(now_s)
    return Outcome(isinstance(receiver.clock, DeviceClock), worst_s, disarmings, state.armed, state.reason)


def cases() -> Iterator[tuple[str, bool | None, dict]]:
    """Each case's family, whether it has to end armed if the sensor has a clock, and its arguments."""
    for drift_ppm in (-500, 0, 500):
        clock = {"drift_ppm": drift_ppm}
        for interval_s in ((0.0075, 0.03), (0.03, 0.03)):
            yield "On time", True, clock | {"duration_s": 200, "rate_error": 0.03, "interval_s": interval_s}
        for seen in (0.0007, 0.001, 0.002, 0.005, 0.015, 0.05, 0.3):
            rate = seen + 1e-6 * drift_ppm  # What is seen is the link's delay less the clock's gain.
            for from_s in (0, 20):
                late = {"backlog": ramp(rate, from_s), "duration_s": from_s + 10 + 0.2 / max(rate, seen)}
                yield "Falling behind", False, clock | late
        for delay_s in (0.05, 0.1, 0.14, 0.2, 0.4, 2):
            yield (
                "Suddenly late",
                None if delay_s < 0.1 else False,
                clock | {"backlog": step(delay_s, 10), "duration_s": 40},
            )
        yield "Suddenly late", False, clock | {"backlog": stairs(0.025, 10), "duration_s": 90}
        for backlog in (step(0.4, 10, 20), ramp(0.015, 0, 30)):
            yield "Late, then caught up", True, clock | {"backlog": backlog, "duration_s": 35}
    for drift_ppm in (-20_000, -2000, -700, 2000, 20_000):
        yield "Clock beyond 500 ppm", False, {"drift_ppm": drift_ppm, "duration_s": 100}
        stated = {"drift_ppm": drift_ppm, "clock_error_ppm": drift_ppm, "duration_s": 60}
        yield "The same, with clock_error_ppm", True, stated


def main() -> int:
    broken = []
    families = list(dict.fromkeys(family for family, *_ in cases()))
    print(f"Worst true age of a pulse, ms\n\n| Driver | Clock | {' | '.join(families)} |")
    print("|---" * (2 + len(families)) + "|")
    for driver in sys.argv[1:] or DRIVERS:
        worst_s = defaultdict(float)
        for number, (family, ends_armed, arguments) in enumerate(cases()):
            outcome = run(driver, **arguments)
            worst_s[family] = max(worst_s[family], outcome.worst_age_s)
            wrong_end = ends_armed not in (None, outcome.armed) or outcome.worst_age_s > PROMISE_S
            interrupted = family in ("On time", "The same, with clock_error_ppm") and outcome.disarmings
            if interrupted or (outcome.has_clock and wrong_end):
                broken.append(f"{driver}, case {number}, {family}: {outcome}")
        ages = " | ".join(f"{1000 * worst_s[family]:.0f}" for family in families)
        print(f"| {driver} | {'Yes' if outcome.has_clock else 'No'} | {ages} |", flush=True)
    print("\n".join(broken))
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main())
