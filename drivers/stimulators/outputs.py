"""Stimulator outputs. None has a thread or a timer, so all stop when the stimulator's loop does."""

import time
from contextlib import suppress
from itertools import count
from typing import Any

import msgspec
import serial
import zmq

from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.links.ports import Locator
from gaitlive.drivers.sensors.links.serial_port import UNPLUGGED, open_port
from gaitlive.drivers.stimulators.codec import RESTART, SerialCodec
from gaitlive.drivers.stimulators.settings import (
    LslStimulator,
    SerialStimulator,
    Stimulator,
    ZeroMqStimulator,
)

HEARTBEAT_VERSION = 1

_WRITE_S = 0.02
_QUEUE_LENGTH = 32
_LAST_WORD_MS = 100


class Output:
    """An open output. `poll` and `send` raise `LinkError` on a fault, after which it can only be closed."""

    @property
    def room(self) -> int | None:
        """How many more pulses it can take at present. None, if there is no limit."""
        return None

    @property
    def restarts(self) -> int:
        """How often the device has begun afresh on this connection."""
        return 0

    def poll(self, now_s: float) -> bool:
        """See to the device, and return whether it is ready for commands."""
        return True

    def send(self, channel: int, current_ma: float, now_s: float) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


class SerialOutput(Output):
    """A stimulator on a serial port, driven through its codec."""

    def __init__(self, locator: Locator, codec: SerialCodec) -> None:
        self._codec = codec
        self._port = serial.Serial(None, timeout=0, write_timeout=_WRITE_S, exclusive=True, **codec.line)
        self._port.port = port = locator.find()
        open_port(self._port)
        try:
            locator.confirm(port)
        except LinkError:
            self._port.close()
            raise

    @property
    def room(self) -> int | None:
        return self._codec.room

    @property
    def restarts(self) -> int:
        return self._codec.restarts

    def poll(self, now_s: float) -> bool:
        try:
            data = self._port.read(4096)
        except OSError:
            raise LinkError(*UNPLUGGED) from None
        self._write(self._codec.receive(data, now_s))
        return self._codec.ready

    def send(self, channel: int, current_ma: float, now_s: float) -> None:
        self._write(self._codec.command(channel, current_ma, now_s))

    def close(self) -> None:
        # A port that has gone raises errors of the system's own kinds.
        with suppress(Exception):
            if self._port.out_waiting:
                self._port.reset_output_buffer()  # Pulses that are held up must never arrive.
        with suppress(LinkError):
            self._write(self._codec.stop())
        with suppress(OSError):
            self._port.close()

    def _write(self, data: bytes) -> None:
        try:
            if data:
                self._port.write(data)
        except serial.SerialTimeoutException:
            raise LinkError("the port takes no more bytes", RESTART) from None
        except OSError:
            raise LinkError(*UNPLUGGED) from None


class _Heartbeats(Output):
    """An output for another program, which makes the pulses."""

    def __init__(self, settings: Stimulator) -> None:
        self._settings = settings
        self._sequences = {channel: count() for channel in settings.channels}

    def _heartbeat(self, channel: int, current_ma: float, now_s: float) -> dict[str, Any]:
        return {
            "version": HEARTBEAT_VERSION,
            "sequence": next(self._sequences[channel]),
            "channel": channel,
            "state": "on" if current_ma else "off",
            "current_ma": current_ma,
            "pulse_width_us": self._settings.pulse_width_us,
            "frequency_hz": self._settings.frequency_hz,
            "time_s": now_s,
            "unix_time_s": time.time(),
        }


class ZeroMqOutput(_Heartbeats):
    """Publishes each command as a heartbeat on a ZeroMQ socket."""

    def __init__(self, settings: Stimulator, address: str) -> None:
        super().__init__(settings)
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.hwm, self._socket.maxmsgsize = _QUEUE_LENGTH, 1024
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise LinkError(f"the port cannot be used ({error.strerror})", "Choose another port.") from None

    def send(self, channel: int, current_ma: float, now_s: float) -> None:
        payload = msgspec.msgpack.encode(self._heartbeat(channel, current_ma, now_s))
        self._socket.send_multipart([b"stimulation/%d" % channel, payload])

    def close(self) -> None:
        self._context.destroy(_LAST_WORD_MS)


class LslOutput(_Heartbeats):
    """Publishes each command as a heartbeat on an LSL marker stream."""

    def __init__(self, settings: Stimulator, name: str) -> None:
        from gaitlive.drivers.sensors.links.lsl import library

        super().__init__(settings)
        pylsl = library()
        # With no source id, no inlet takes a later trial's stream for this one.
        self._outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", ""))

    def send(self, channel: int, current_ma: float, now_s: float) -> None:
        self._outlet.push_sample([msgspec.json.encode(self._heartbeat(channel, current_ma, now_s)).decode()])

    def close(self) -> None:
        time.sleep(_LAST_WORD_MS / 1000)  # Closing an outlet discards what it has yet to deliver.
        del self._outlet


def open_output(settings: Stimulator, locator: Locator | None = None) -> Output:
    """Open a stimulator, or raise `LinkError`. ``locator`` follows a serial device between connections."""
    match settings:
        case SerialStimulator():
            return SerialOutput(locator or Locator(settings.port, settings.identity), settings.new_codec())
        case LslStimulator():
            return LslOutput(settings, settings.stream)
        case ZeroMqStimulator():
            return ZeroMqOutput(settings, f"tcp://{settings.place}")
    raise TypeError(f"the {settings.driver} driver has no output")
