"""A live trial's samples, events and strides as Lab Streaming Layer streams."""

import math
import time
from collections.abc import Sequence
from typing import Any

from gaitlive.drivers.sensors.codec import LinkError
from gaitlive.drivers.sensors.links.lsl import library
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Event, Message, Samples, Stride
from gaitlive.stream.sites import COLUMNS, FEET

STRIDE_CHANNELS = (
    "stride_time_s",
    "stride_length_m",
    "speed_m_s",
    "foot_strike_angle_deg",
    "min_toe_clearance_m",
    "quality",
)
_UNITS = {"acc": "m/s^2", "gyr": "deg/s", "force": "N", "cop": "m", "belt": "m/s"}


class LslOutlets:
    """The streams ``gaitlive_SITE``, ``gaitlive_SITE_strides`` for each foot, and ``gaitlive_events``."""

    def __init__(self, sites: Sequence[str]) -> None:
        try:
            self._pylsl = library()
        except LinkError as error:
            raise InputError("[lsl]", error.cause, error.remedy) from None
        self._offset_s = max(self._pylsl.local_clock() - time.perf_counter() for _ in range(5))
        self._events = self._outlet("events", "Markers", ["event"], "string")
        self._samples = {site: self._outlet(site, "MoCap", COLUMNS[site][1:]) for site in sites}
        self._strides = {
            site: self._outlet(f"{site}_strides", "Gait", STRIDE_CHANNELS) for site in sites if site in FEET
        }

    def send(self, message: Message, origin_s: float) -> None:
        """Push a message whose times count from ``origin_s``, a reading of `time.perf_counter`."""
        zero_s = origin_s + self._offset_s
        if isinstance(message, Samples):
            rows = message.rows
            self._samples[message.site].push_chunk(rows[:, 1:], (rows[:, 0] + zero_s).tolist())
        elif isinstance(message, Event):
            self._events.push_sample([f"{message.site} {message.event}"], message.time_s + zero_s)
        elif isinstance(message, Stride):
            values = [math.nan if (x := getattr(message, name)) is None else x for name in STRIDE_CHANNELS]
            self._strides[message.site].push_sample(values, message.initial_contact_s + zero_s)

    def _outlet(self, name: str, kind: str, channels: Sequence[str], form: str = "double64") -> Any:
        name = f"gaitlive_{name}"
        # The rate is declared irregular, so that no recorder smooths over a sensor's gaps.
        info = self._pylsl.StreamInfo(name, kind, len(channels), self._pylsl.IRREGULAR_RATE, form, name)
        info.set_channel_labels(list(channels))
        if kind == "MoCap":
            info.set_channel_units([_UNITS[channel.partition("_")[0]] for channel in channels])
        return self._pylsl.StreamOutlet(info)
