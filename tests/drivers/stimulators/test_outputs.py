"""Each output behind the controller, with an emulator or a subscriber at its far end."""

import json
import random
import socket
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

import msgpack
import pytest
import zmq

from gaitlive.drivers.sensors.links.lsl import library
from gaitlive.drivers.stimulators import Controller, rehastim2
from gaitlive.drivers.stimulators.codec import DevicePacket
from gaitlive.drivers.stimulators.group import StimulatorGroup
from gaitlive.drivers.stimulators.outputs import open_output
from gaitlive.drivers.stimulators.testing import StimulatorBench
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Fresh, Trigger
from tests.drivers.sensors.rigging import needs_linux
from tests.drivers.stimulators.blocks import settings

pytestmark = needs_linux


@pytest.fixture(scope="module")
def bench():
    with StimulatorBench("no bus") as bench:
        yield bench


class Session:
    """Its clock moves only as the test steps it, so a busy machine causes no time-out."""

    def __init__(self, *stimulators):
        self.now_s = 0.0
        self.controller = Controller(stimulators, dict.fromkeys((1, 2), "left_foot"), 0.12)
        self.group = StimulatorGroup(stimulators, self.controller, lambda: self.now_s)

    def run_until(self, done):
        deadline_s = time.monotonic() + 30
        while not done():
            assert time.monotonic() < deadline_s, self.reason
            self.now_s += 0.002
            self.controller.process(Fresh(self.now_s, "left_foot"), self.now_s)
            self.group.step()
            time.sleep(0.002)

    def switch_on(self, channels=(2,)):
        rested_s = self.now_s + 0.11
        self.run_until(lambda: self.group.ready and self.now_s > rested_s)
        self.group.arm()
        for channel in channels:
            self.controller.process(Trigger(self.now_s, "left_foot", channel, "on", "test", 1.0), self.now_s)

    @property
    def reason(self):
        return self.controller.state(self.now_s).reason

    def close(self):
        self.group.close("Over.")


@contextmanager
def session(*stimulators):
    with closing(Session(*stimulators)) as made:
        made.group.connect()
        yield made


@pytest.mark.parametrize(("driver", "current_ma"), [("rehastim2", 6), ("rehamove3", 7.5)])
def test_a_device_gets_balanced_pulses_and_each_fault_disarms_every_output(bench, driver, current_ma):
    rig, board = bench.attach_stimulator(driver), bench.attach_stimulator("ttl")
    pulses = rig.emulator.pulses
    with session(*(settings(channels=[2], **each.block) for each in (rig, board))) as loop:
        faults = [(rig.emulator, "electrode_off", "electrode"), (rig, "deaf", "acknowledged")]
        for holder, fault, cause in [*faults, (rig, "unplugged", "has gone")]:
            loop.switch_on()
            enough = len(pulses) + 3
            loop.run_until(lambda enough=enough: len(pulses) >= enough)
            setattr(holder, fault, True)
            loop.run_until(lambda: not loop.controller.armed)
            assert cause in loop.reason
            assert rig.block["port"] in loop.reason
            loop.run_until(lambda: board.written[-1][0].endswith(b"\0"))
            setattr(holder, fault, fault == "unplugged")
        loop.group.arm()
        assert loop.reason.startswith("Cannot arm")
    assert {pulse.channel for pulse in pulses + board.emulator.pulses} == {2}
    assert {(pulse.phases[0], pulse.phases[-1]) for pulse in pulses} == {
        ((250, current_ma), (250, -current_ma))
    }
    assert {sum(us * ma for us, ma in pulse.phases) for pulse in pulses} == {0}


def test_a_rehastim2_serves_two_channels_in_turn_and_is_never_sent_a_pulse_while_busy(bench):
    rig = bench.attach_stimulator("rehastim2")
    rig.emulator.latency_s, pulses = 0.024, rig.emulator.pulses
    with session(settings(channels=[1, 2], **rig.block)) as loop:
        loop.switch_on((1, 2))
        loop.run_until(lambda: len(pulses) >= 8 or not loop.controller.armed)
        assert loop.reason == ""
    assert [pulse.channel for pulse in pulses[:8]] == [1, 2] * 4


def test_a_rehastim2_may_greet_again_but_one_that_has_restarted_is_disarmed(bench):
    rig = bench.attach_stimulator("rehastim2")
    with session(settings(channels=[2], **rig.block)) as loop:
        for later_s, armed in ((0.0, True), (1.3, False)):
            loop.now_s += later_s  # At once: the emulator, whose clock is real, would give up a slow host.
            loop.switch_on(())
            rig.written.clear()
            rig.emulator.send(rehastim2.RehaStim2Framer.pack(DevicePacket(1, 1, b"\x01")))
            answer = rehastim2.RehaStim2Framer.pack(DevicePacket(1, 2, b"\0"))
            loop.run_until(lambda answer=answer: any(answer in data for data, _ in rig.written))
            assert (loop.group.ready, loop.controller.armed) == (True, armed)
        assert "has restarted" in loop.reason


def test_the_emulated_rehastim2_is_busy_until_it_has_answered(bench):
    device, frames = bench.attach_stimulator("rehastim2").emulator.__class__(), rehastim2.RehaStim2Framer
    device.advance(time.perf_counter())
    pulse = bytes([0, 1, 44, 20])
    device.receive(
        b"".join(
            map(
                frames.pack,
                [DevicePacket(1, 2, b"\0"), DevicePacket(5, 36, pulse), DevicePacket(6, 36, pulse)],
            )
        ),
        "",
    )
    device.advance(time.perf_counter() + 0.1)
    answers = list(frames().packets(b"".join(data for data, _ in device.outbox)))
    assert (answers[1:], len(device.pulses)) == (
        [DevicePacket(6, 37, b"\xf8"), DevicePacket(5, 37, b"\0")],
        1,
    )


@pytest.mark.parametrize(("keys", "voltage_v"), [({}, 150), ({"voltage_v": 60}, 60)])
def test_a_rehamove3_gets_the_voltage_that_is_set(bench, keys, voltage_v):
    rig = bench.attach_stimulator("rehamove3", **keys)
    with session(settings(channels=[2], **rig.block)):
        assert rig.emulator.voltage_v == voltage_v


def test_a_framed_board_follows_its_frames_and_nothing_else(bench):
    board = bench.attach_stimulator("ttl", framed=True)
    board.emulator.receive(
        b'{"binary_mode_enabled":true}\nGL\0\xff\0\0' + random.Random(0).randbytes(50_000), ""
    )
    assert not board.emulator.pulses
    with session(settings(channels=[2], **board.block)) as loop:
        loop.switch_on()
        loop.run_until(lambda: len(board.emulator.pulses) >= 2)
    assert {pulse.channel for pulse in board.emulator.pulses} == {2}


def test_zeromq_and_lsl_repeat_on_and_end_with_off(bench):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        publisher = settings("zeromq", channels=[2], port=taken.getsockname()[1])
        with pytest.raises(InputError, match="Choose another port"), session(publisher):
            pass
    pylsl, beats, markers = library(), [], []

    def listen():
        while subscriber.poll(0):
            topic, payload = subscriber.recv_multipart()
            assert topic == b"stimulation/2"
            beats.append(msgpack.unpackb(payload))
        markers.extend(json.loads(text) for (text,) in inlet.pull_chunk()[0])
        return min(len(beats), len(markers))

    outlet = settings("lsl", channels=[2], stream="test_stimulation")
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber, session(publisher, outlet) as loop:
        subscriber.connect(f"tcp://{publisher.place}")
        subscriber.subscribe("stimulation/")
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "test_stimulation", timeout=20)[0])
        inlet.open_stream(20)
        loop.switch_on()
        loop.run_until(lambda: listen() >= 4)
        loop.controller.disarm("Stop.", loop.now_s)
        loop.run_until(lambda: listen() and beats[-1]["state"] == markers[-1]["state"] == "off")
        inlet.close_stream()
    for *on, off in (beats, markers):
        assert {(x["state"], x["current_ma"], x["pulse_width_us"], x["frequency_hz"]) for x in on} == {
            ("on", 7.5, 250, 40)
        }
        assert on[-1]["time_s"] - on[-2]["time_s"] == pytest.approx(0.05, abs=0.003)
        assert (off["current_ma"], off["sequence"]) == (0, on[-1]["sequence"] + 1)


def test_a_missing_port_is_refused_with_a_remedy(tmp_path):
    with (
        pytest.raises(InputError, match="no such port"),
        session(settings(channels=[2], port=f"{tmp_path}/x")),
    ):
        pass


def test_the_example_receiver_switches_off_when_the_heartbeats_end():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, Path(__file__).parents[3] / "examples" / "fes_receiver.py", str(port)]
    with (
        closing(open_output(settings("zeromq", port=port))) as output,
        Popen(command, stdout=PIPE) as receiver,
    ):
        try:
            while not (current_ma := float(receiver.stdout.readline())):
                output.send(1, 12.5, 0.0)
            assert current_ma == 12.5
            assert 0 in (float(receiver.stdout.readline()) for _ in range(40))
        finally:
            receiver.kill()
