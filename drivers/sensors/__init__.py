"""Live sensors, and what a plug-in needs to add one. ``docs/sensors.md`` describes both."""

from gaitlive.drivers.sensors.codec import (
    Ask,
    Battery,
    Baud,
    Codec,
    Dialogue,
    Frame,
    Noise,
    Pause,
    Read,
    Subscribe,
    Warn,
    Write,
)
from gaitlive.drivers.sensors.links import LinkError, Sighting
from gaitlive.drivers.sensors.settings import BleSettings, SerialSettings, TcpSettings

__all__ = [
    "Ask",
    "Battery",
    "Baud",
    "BleSettings",
    "Codec",
    "Dialogue",
    "Frame",
    "LinkError",
    "Noise",
    "Pause",
    "Read",
    "SerialSettings",
    "Sighting",
    "Subscribe",
    "TcpSettings",
    "Warn",
    "Write",
]
