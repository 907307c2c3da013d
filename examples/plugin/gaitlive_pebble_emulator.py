"""The Pebble's side of its protocol. Run this file to check the driver against the contract."""

import struct
import sys
from binascii import crc_hqx

from gaitlive.drivers.sensors.testing import Emulator, check_drivers


class PebbleEmulator(Emulator):
    has_stop = confirms_settings = True

    def receive(self, data, channel):
        for line in data.splitlines():
            if line.startswith(b"rate "):
                self.rate_hz = int(line[5:])
                self.send_frame(b"R", b"ok")
            else:
                self.streaming = line == b"go"

    def sample(self, time_s, row):
        counts = [round(x / 0.00980665) for x in row[:3]] + [round(x * 10) for x in row[3:]]
        self.send_frame(b"S", struct.pack("<I6h", round(time_s * 1e6) % 2**32, *counts))

    def send_frame(self, kind, body):
        frame = b"\xa5" + kind + body.ljust(16, b"\0")
        self.send(frame + struct.pack("<H", crc_hqx(frame, 0)))


if __name__ == "__main__":
    sys.exit("\n".join(check_drivers("pebble")) or print("pebble passes the contract."))
