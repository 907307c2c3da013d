"""From a sample's publication to its trigger's receipt, against a bare ZeroMQ relay and the same in ezmsg.

    python benchmarks/trigger_latency.py [--seconds N]

It needs ezmsg, from the ``benchmarks`` dependency group, and Linux or macOS. This process plays the source:
two simulated feet, each at 500 Hz, one sample a message. The engine, models, recorder and window are a real
trial's processes. The three paths take turns, so that they meet the same machine. A relay returns every
message, and the engine only triggers. The targets are for receipt where the stimulator gets them, on the
lane. Receipt on the public bus is given as well. A missed target gives exit code 1.
"""

import argparse
import asyncio
import gc
import logging
import math
import multiprocessing
import os
import queue
import signal
import sys
import tempfile
import time
from contextlib import AsyncExitStack, ExitStack
from itertools import islice

import numpy as np
import zmq
from ezmsg.core.graphcontext import GraphContext
from ezmsg.core.graphserver import GraphServer

from gaitlive.drivers.simulator import SCENARIOS, SimulatedWalk
from gaitlive.live.child import open_publisher
from gaitlive.live.control import Job, Loaded, WindowOptions, Wiring
from gaitlive.live.pool import start_worker
from gaitlive.live.supervisor import ChildProcess
from gaitlive.online import Engine
from gaitlive.pipeline.origins import Simulation
from gaitlive.pipeline.trial import describe_trial, rules_of
from gaitlive.stream.access import Binding
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.codec import Packer
from gaitlive.stream.messages import Fresh, Samples, Tick, Trigger
from gaitlive.stream.trigger_channel import TriggerChannel

RATE_HZ = 500
SLOT_S = 1 / (2 * RATE_HZ)
OUR_TURN, RELAY_TURN, TICK_EVERY = 1000, 150, 50  # messages
WARM_UP_TURNS, WARM_UP_MESSAGES = 3, 20
MAX_RATIOS = {50: 2.0, 99: 3.0}
RULES = [
    {"channel": channel, "side": side, "on": "heel_off", "off": "initial_contact"}
    for channel, side in enumerate(("left", "right"), 1)
]
ORIGIN = Simulation("foot-drop")
INFO = describe_trial(ORIGIN, ORIGIN.open(), {"trigger": RULES})


def samples():
    walk = SimulatedWalk(SCENARIOS["foot-drop"], duration_s=math.inf, rate_hz=RATE_HZ)
    return (message for message in walk.messages(1 / RATE_HZ) if isinstance(message, Samples))


def slots(count):
    """Count the messages, each when it is due."""
    start_s = time.perf_counter()
    for number in range(count):
        time.sleep(max(0.0, start_s + number * SLOT_S - time.perf_counter()))
        yield number


def bare_relay(upstream, downstream):
    context = zmq.Context()
    incoming, outgoing = context.socket(zmq.SUB), context.socket(zmq.PUB)
    incoming.connect(upstream)
    incoming.subscribe("")
    outgoing.connect(downstream)
    while True:
        outgoing.send(incoming.recv())


def ezmsg_relay(address):
    async def relay():
        async with GraphContext(address, auto_start=False) as graph:
            incoming, outgoing = await graph.subscriber("in"), await graph.publisher("out")
            while True:
                async with incoming.recv_zero_copy() as payload:
                    if payload is None:
                        return
                    await outgoing.broadcast(payload)

    asyncio.run(relay())


def start(stack, target, *arguments):
    process = multiprocessing.get_context("spawn").Process(target=target, args=arguments)
    process.start()
    stack.callback(process.kill)
    return process


async def open_bare(stack, payload):
    context = zmq.Context.instance()
    outgoing, incoming = (stack.enter_context(context.socket(kind)) for kind in (zmq.PUB, zmq.SUB))
    incoming.subscribe("")
    addresses = [f"tcp://127.0.0.1:{s.bind_to_random_port('tcp://127.0.0.1')}" for s in (outgoing, incoming)]
    start(stack, bare_relay, *addresses)
    while not incoming.poll(500):
        outgoing.send(payload)
    while incoming.poll(200):
        incoming.recv()

    async def there_and_back():
        outgoing.send(payload)
        incoming.recv()

    return there_and_back


async def open_ezmsg(stack, payload):
    logging.getLogger("ezmsg").setLevel(logging.ERROR)
    server = GraphServer()
    server.start(("127.0.0.1", 0))
    stack.callback(server.stop)
    graph = await stack.enter_async_context(GraphContext(server.address, auto_start=False))
    outgoing, incoming = await graph.publisher("samples"), await graph.subscriber("triggers")
    await graph.connect("samples", "in")
    await graph.connect("out", "triggers")
    process = start(stack, ezmsg_relay, server.address)
    stack.push_async_callback(asyncio.to_thread, process.join, 5)
    stack.push_async_callback(outgoing.broadcast, None)

    async def there_and_back():
        await outgoing.broadcast(payload)
        async with incoming.recv_zero_copy():
            pass

    while True:
        try:
            await asyncio.wait_for(there_and_back(), 2)
            return there_and_back
        except TimeoutError:
            continue


class Trial:
    """A trial's processes but for the source, and the stimulator's end of the lane."""

    def __init__(self, stack, with_window, messages):
        reports, self._messages = queue.SimpleQueue(), messages
        roles = ["engine", "models", "recorder", *["window"] * with_window]
        window = WindowOptions(offscreen=True, stay_open=False, screenshot=None)
        jobs = {role: Job(role, ORIGIN, INFO, 1.0, None, window, Binding()) for role in ["source", *roles]}
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        self._publisher = open_publisher(jobs["source"])
        stack.callback(self._publisher.close)
        self.children = {
            role: ChildProcess(start_worker(role), jobs[role], lambda *report: reports.put(report))
            for role in roles
        }
        for child in self.children.values():
            stack.callback(child.end, 0)
        self._lane = TriggerChannel()
        stack.callback(self._lane.close)
        ports, lanes = {"source": self._publisher.ports}, {"stimulator": self._lane.port}
        for role, report in (reports.get() for _ in roles):
            assert isinstance(report, Loaded), report
            ports |= {role: report.ports} if report.ports else {}
            lanes |= {role: report.trigger_port} if report.trigger_port else {}
        self._lane.connect(lanes["engine"])
        self._subscriber = Subscriber(None, [ports["engine"].live], ["engine/trigger/"], late_triggers=True)
        stack.callback(self._subscriber.close)
        viewers = ("window",) * with_window
        for child in self.children.values():
            child.pipe.send(Wiring(ports, viewers, folder, lanes))
        self._publisher.wait_for(["engine", "recorder", *viewers])

    def take_turn(self):
        """Return each trigger's delay on the lane and on the bus. It is waited for as a relay's answer is."""
        delays_s, turn = [], list(islice(self._messages, OUR_TURN))
        for number in slots(OUR_TURN):
            message, triggers = turn[number]
            sent_s = time.perf_counter()
            self._publisher.send(message)
            for trigger in triggers:
                while (received := self._lane.receive(timeout_s=10)) != trigger:
                    assert isinstance(received, Fresh | Tick), received
                lane_s = time.perf_counter() - sent_s
                received = next(self._subscriber.receive(timeout_s=10, limit=1)).message
                delays_s.append((lane_s, time.perf_counter() - sent_s))
                assert received == trigger, (received, trigger)
            while not triggers and self._lane.receive(0):
                pass
            if number % TICK_EVERY == TICK_EVERY - 1:
                self._publisher.send(Tick(message.known_at_s))
        return delays_s


def rehearse(count):
    """The samples, each with the triggers that it will cause."""
    engine = Engine(INFO.participant, rules_of(INFO))
    return [(m, [x for x in engine.process(m) if isinstance(x, Trigger)]) for m in islice(samples(), count)]


def engine_costs_s(messages):
    """The engine's own time for each sample that triggers, at the live pace shortly before it."""
    engine, costs_s = Engine(INFO.participant, rules_of(INFO)), []
    for number, (message, triggers) in enumerate(messages):
        if any(coming for _, coming in messages[number : number + WARM_UP_MESSAGES]):
            time.sleep(SLOT_S)
        start_s = time.perf_counter()
        engine.process(message)
        costs_s += [time.perf_counter() - start_s] * len(triggers)
    return costs_s


async def measure(relays, messages, window):
    delays_s = {name: [] for name in ("gaitlive", *relays)}
    with ExitStack() as stack:
        trial = Trial(stack, window != "closed", iter(messages))
        for _ in range(WARM_UP_TURNS):
            trial.take_turn()
        if window == "frozen":
            os.kill(trial.children["window"].pid, signal.SIGSTOP)
        for _ in range(len(messages) // OUR_TURN - WARM_UP_TURNS):
            delays_s["gaitlive"] += trial.take_turn()
            for name, there_and_back in relays.items():
                for number in slots(RELAY_TURN):
                    sent_s = time.perf_counter()
                    await there_and_back()
                    if number >= WARM_UP_MESSAGES:
                        delays_s[name].append(time.perf_counter() - sent_s)
    return delays_s


def report(window, delays_s):
    met = True
    print(f"Window {window}, {len(delays_s['gaitlive'])} triggers")
    for percentile, max_ratio in MAX_RATIOS.items():
        (ours, bus), bare, ezmsg = (
            1e6 * np.percentile(each, percentile, axis=0) for each in delays_s.values()
        )
        good = ours <= max_ratio * bare, ours < ezmsg
        met &= all(good)
        verdicts = ["met" if each else "MISSED" for each in good]
        print(
            f"  p{percentile}: {ours:.0f} us; bare {bare:.0f} us, x{ours / bare:.2f} (at most {max_ratio:g}: "
            f"{verdicts[0]}); ezmsg {ezmsg:.0f} us, x{ours / ezmsg:.2f} (below 1: {verdicts[1]}); "
            f"on the public bus {bus:.0f} us",
            flush=True,
        )
    return met


async def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=int, default=60, help="of walking, for each state of the window")
    messages = rehearse((parser.parse_args().seconds + WARM_UP_TURNS) * OUR_TURN)
    median_us, worst_us = 1e6 * np.percentile(engine_costs_s(messages), [50, 99])
    print(f"Engine.process alone, on samples that trigger: p50 {median_us:.0f} us, p99 {worst_us:.0f} us")
    gc.freeze()
    payload = Packer("source").pack(messages[0][0]).payload
    async with AsyncExitStack() as stack:
        relays = {"bare": await open_bare(stack, payload), "ezmsg": await open_ezmsg(stack, payload)}
        met = [report(w, await measure(relays, messages, w)) for w in ("closed", "open", "frozen")]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
