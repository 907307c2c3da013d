"""Sensors for tests: with no link, or on a bench."""

import os
import random
import sys
import time
from contextlib import closing, contextmanager
from pkgutil import resolve_name

import numpy as np
import pytest

from gaitlive.drivers.sensors import BleSettings, SerialSettings
from gaitlive.drivers.sensors.live import LiveSensors
from gaitlive.drivers.sensors.receiver import Receiver
from gaitlive.drivers.sensors.registry import load_driver, read_sensors
from gaitlive.drivers.sensors.testing.emulator import converse
from gaitlive.stream.messages import LinkState, Notice, Samples

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="emulated links need Linux")


def block(driver, **keys):
    kind = load_driver(driver).settings_type
    place = {"stream": "x"} if driver == "lsl" else {}
    if issubclass(kind, BleSettings):
        place = {"address": "02:00:00:00:00:01"}
    elif issubclass(kind, SerialSettings):
        place = {"port": "unopened"}
    return {"site": load_driver(driver).sites[0], "driver": driver, **place, **keys}


def codec(driver, **keys):
    return load_driver(driver)(read_sensors([block(driver, **keys)])[0])


def emulator(driver):
    return resolve_name(load_driver(driver).emulator)()


def frames(codec, *packets):
    """Every frame in these packets, given as bytes or hex. There may be no noise."""
    found, data = [], b""
    for packet in packets:
        data += bytes.fromhex(packet) if isinstance(packet, str) else packet
        while data and (frame := codec.decode(data[:4096], "")):
            assert hasattr(frame, "rows"), data[:40].hex()
            found.append(frame)
            data = data[frame.size :]
    assert not data
    return found


def rows(codec, *packets):
    return np.array([row for frame in frames(codec, *packets) for row in frame.rows])


def sent(driver, rows, burst_s=(0.016, 0.016), **keys):
    """A configured codec, and the deliveries that its emulator makes of these rows."""
    device, numbers = emulator(driver), random.Random(0)
    driver_codec = codec(driver, **{**device.setup, **keys})
    converse(driver_codec, driver_codec.start(), device)
    deliveries, due_s = [], 0.0
    for time_s, *values in np.asarray(rows).tolist():
        while due_s < time_s:
            due_s += numbers.uniform(*burst_s)
        device.sample(time_s, values)
        for packet, channel in device.outbox:
            if deliveries and not channel and deliveries[-1][2] == due_s:
                packet = deliveries.pop()[0] + packet
            deliveries.append((packet, channel, due_s))
        device.outbox.clear()
    return driver_codec, deliveries


def deliver(receiver, data, channel, arrival_s):
    receiver.process(data, channel, arrival_s)
    return receiver.release()


def received(codec, deliveries):
    """The receiver, and its timed rows, after deliveries of bytes, their channel and their arrival."""
    receiver = Receiver(codec)
    timed = [row for delivery in deliveries for row in deliver(receiver, *delivery)]
    return receiver, np.array(timed + receiver.disconnect())


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


class Heard(list):
    """The messages of live sensors."""

    def of(self, kind, site=None):
        return [m for m in self[:] if isinstance(m, kind) and site in (None, getattr(m, "site", None))]

    def rows(self, site):
        return Samples(site, b"".join(samples.data for samples in self.of(Samples, site))).rows

    def state(self, site):
        return (self.of(LinkState, site) or [LinkState(0, site, False, True)])[-1]

    def said(self, code):
        return " ".join(notice.text for notice in self.of(Notice) if notice.code == code)


@contextmanager
def streaming(*blocks):
    heard = Heard()
    with closing(LiveSensors(read_sensors(blocks), time.perf_counter())) as sensors:
        sensors.connect()
        sensors.stream(heard.append)
        yield heard


def exchange(one, other):
    """Unplug two serial devices, as a person would, and plug each into the other's port."""
    one.unplugged = other.unplugged = True
    wait_until(lambda: not any(os.path.lexists(rig.block["port"]) for rig in (one, other)))
    time.sleep(0.6)
    one.block["port"], other.block["port"] = other.block["port"], one.block["port"]
    one.unplugged = other.unplugged = False
