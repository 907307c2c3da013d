"""Devices whose channels the user describes."""

import struct

from gaitlive.drivers.sensors.testing.emulator import Emulator
from gaitlive.stream.clock import Row

_FROM_BOARD = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
_IMU = ["time (us)", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]


def _line(time_s: float, row: Row) -> bytes:
    time_us = round((time_s - 1) * 1e6) % 2**32  # It wraps after a second.
    return (",".join([str(time_us), *(f"{x:.4f}" for x in row)]) + "\r\n").encode()


class SerialLinesEmulator(Emulator):
    setup = {"columns": _IMU}
    baud = 115200

    def sample(self, time_s: float, row: Row) -> None:
        self.send(_line(time_s, row))


class NordicUartEmulator(Emulator):
    setup = {"columns": _IMU, "start": "go\n", "stop": "halt\n"}
    name = "Foot board"
    services = {
        "6e400001-b5a3-f393-e0a9-e50e24dcca9e": {
            "6e400002-b5a3-f393-e0a9-e50e24dcca9e": ["write-without-response"],
            _FROM_BOARD: ["notify"],
        }
    }
    advertises_services = has_stop = True

    def receive(self, data: bytes, channel: str) -> None:
        self.streaming = data == b"go\n"

    def sample(self, time_s: float, row: Row) -> None:
        line = _line(time_s, row)
        for at in range(0, len(line), 20):
            self.send(line[at : at + 20], _FROM_BOARD)


class LslEmulator(Emulator):
    def sample(self, time_s: float, row: Row) -> None:
        self.send(struct.pack(f"<H{len(row) + 1}d", len(row) + 1, 1000 + time_s, *row))
