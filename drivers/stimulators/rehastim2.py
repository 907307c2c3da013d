"""The Hasomed RehaStim2, from version 1.24 of the ScienceMode2 protocol. Only single pulses are used."""

import math
import struct
from typing import ClassVar

from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.stimulators.codec import (
    CHECK_ELECTRODES,
    RESTART,
    START,
    DevicePacket,
    Framing,
    ScienceMode,
    marked,
)

INIT, INIT_ANSWER, UNKNOWN_COMMAND, WATCHDOG, SINGLE_PULSE, FAULT = 1, 2, 3, 4, 36, 38

_WATCHDOG_S, _DROPS_HOST_S = 0.3, 1.2
_MAX_MA = 126
_FAULTS = {
    b"\xff": ("its emergency switch was pressed", "Release the switch."),
    b"\xfe": ("it reports an electrode fault", CHECK_ELECTRODES),
}


class RehaStim2Framer(Framing):
    """ScienceMode2 framing."""

    header_size, command_bits = 5, 8

    @staticmethod
    def header(body: bytes) -> bytes:
        crc = 0
        for byte in body:
            crc ^= byte
            for _ in range(8):
                crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
        return bytes([START]) + marked(bytes([crc, len(body)]))


class RehaStim2Codec(ScienceMode):
    """The RehaStim2's protocol. It makes each pulse biphasic, and takes no command until it has answered."""

    framing_type, pulse_command, max_unanswered = RehaStim2Framer, SINGLE_PULSE, 1
    # The vendor's document and the software in use escape these numbers differently.
    numbers = tuple(n for n in range(256) if n not in (0x0A, 0x0F, 0x55, 0x81, 0xF0))
    results: ClassVar = {
        -1: ("a command was damaged on its way", RESTART),
        -2: ("it refused a pulse's settings", "Check that it is a RehaStim2."),
        -3: ("it is in the wrong mode", RESTART),
        -8: ("it is too busy for a pulse", RESTART),
    }

    def __init__(self, pulse_width_us: int) -> None:
        super().__init__(pulse_width_us)
        self.line = {"baudrate": 460_800, "parity": "E"}
        self._kept_alive_s = -math.inf
        self._now_s, self._greeted_s = 0.0, math.inf

    def receive(self, data: bytes, now_s: float) -> bytes:
        self._now_s = now_s
        answer = super().receive(data, now_s)
        if not self.room:  # Any valid command keeps it alive.
            self._kept_alive_s = now_s
        elif self.ready and now_s - self._kept_alive_s >= _WATCHDOG_S:
            self._kept_alive_s = now_s
            answer += self.frame(WATCHDOG)
        return answer

    @staticmethod
    def rounded_ma(current_ma: float) -> float:
        return min(2 * math.floor(current_ma / 2), _MAX_MA)

    def pulse(self, index: int, current_ma: float) -> bytes:
        even_ma = int(self.rounded_ma(current_ma))
        return struct.pack(">BHB", index, self.pulse_width_us, even_ma) if even_ma else b""

    def handle(self, packet: DevicePacket) -> bytes:
        if packet.command == FAULT:
            raise LinkError(*_FAULTS.get(packet.data[:1], ("its stimulation module has failed", RESTART)))
        if packet.command == UNKNOWN_COMMAND:
            raise LinkError("it does not know a command", "Check that it is a RehaStim2 in ScienceMode2.")
        if packet.command != INIT:
            return b""
        # It greets until it has heard an answer, so greetings cross answers, and may have piled up.
        self.restarts += self._now_s - self._greeted_s > _DROPS_HOST_S
        self.ready, self._greeted_s = True, self._now_s
        return RehaStim2Framer.pack(DevicePacket(packet.number, INIT_ANSWER, b"\0"))

    def stop(self) -> bytes:
        return b""  # Single pulses leave it idle.
