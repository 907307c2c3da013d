"""An FTMS treadmill, and the gaitway-3D software."""

import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row


def _uuid(number: int) -> str:
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


class FtmsEmulator(Emulator):
    name = "Treadmill"
    services = {_uuid(0x1826): {_uuid(0x2ACD): ["notify"], _uuid(0x2AD9): ["write", "indicate"]}}
    advertises_services = True
    rate_hz = 10.0  # Faster than a real one, to keep checks short.

    def sample(self, time_s: float, row: Row) -> None:
        self.send(struct.pack("<2H3x", 0x04, round(row[3] * 360)), _uuid(0x2ACD))


class GaitwayEmulator(Emulator):
    has_stop = confirms_settings = True
    rate_hz = 500.0
    _batch = b""
    _packet_id = 0

    def receive(self, data: bytes, channel: str) -> None:
        for command in data.split(b"\r\n")[:-1]:
            words, accepted = command.split(), command == b"stopDS"
            if accepted:
                self.streaming = False
            elif words[0] == b"startDS" and words[2:] == b"0 0 0 2 0".split() and not self.streaming:
                self.rate_hz, self._packet_id, self._batch = int(words[1]), 0, b""
                accepted = self.streaming = True
            self.send(struct.pack("<2H", 4 + len(command), 0x06 if accepted else 0x15) + command)

    def sample(self, time_s: float, row: Row) -> None:
        force_n, right_m, forward_m, speed_m_s = row
        self._batch += struct.pack("<8f2H", force_n, 11, 12, forward_m, right_m, 13, speed_m_s, 14, 15, 16)
        if len(self._batch) >= 36 * self.rate_hz / 25:
            self._packet_id += 1
            self.send(struct.pack("<2HI8x", 16 + len(self._batch), 1, self._packet_id) + self._batch)
            self._batch = b""
