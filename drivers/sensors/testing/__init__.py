"""Sensors without hardware: emulators behind real links, and the contract that every driver must pass.

It needs Linux, and for BLE the ``dbus-daemon`` program. It never touches the machine's own Bluetooth.
"""

from gaitlive.drivers.sensors.testing.bench import Bench
from gaitlive.drivers.sensors.testing.contract import check_drivers
from gaitlive.drivers.sensors.testing.emulator import Emulator

__all__ = ["Bench", "Emulator", "check_drivers"]
