"""A `[[stimulator]]` block for tests."""

import msgspec

from gaitlive.drivers.stimulators import STIMULATORS

LIMITS = {
    "channels": [1],
    "max_current_ma": 30,
    "pulse_width_us": 250,
    "frequency_hz": 40,
    "ramp_s": 0.1,
    "max_on_s": 1.5,
}


def settings(driver="rehastim2", **keys):
    place = {} if driver == "lsl" else {"port": "COM3"}
    return msgspec.convert(LIMITS | place | keys, STIMULATORS[driver])
