"""A live trial's samples, events and strides as Lab Streaming Layer streams."""

import math
import time
from collections.abc import Sequence
from typing import Any

from gaitlive.drivers.sensors.links import LinkError
from gaitlive.drivers.sensors.links.lsl import library
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Event, Message, Samples, Stride
from gaitlive.stream.sites import COLUMNS, KINDS, SIDES, Side, kind_of

STRIDE_CHANNELS = (
    "stride_time_s",
    "stride_length_m",
    "speed_m_s",
    "foot_strike_angle_deg",
    "min_toe_clearance_m",
    "quality",
)
_UNITS = {"acc": "m/s^2", "gyr": "deg/s", "force": "N", "cop": "m", "belt": "m/s"}


def _leg(site: str, side: Side) -> str:
    """A site that sees both legs takes the side in front of its name."""
    return f"{side}_{site}" if kind_of(site) == site else site


class LslOutlets:
    """The streams ``gaitlive_SITE``, ``gaitlive_SITE_strides`` for each leg, and ``gaitlive_events``."""

    def __init__(self, sites: Sequence[str]) -> None:
        try:
            self._pylsl = library()
        except LinkError as error:
            raise InputError("[lsl]", error.cause, error.remedy) from None
        self._offset_s = max(self._pylsl.local_clock() - time.perf_counter() for _ in range(5))
        self._events = self._outlet("events", "Markers", ["event"], "string")
        self._samples: dict[str, Any] = {}
        for site in sites:
            self._add(site)
        self._strides = {
            leg: self._outlet(f"{leg}_strides", "Gait", STRIDE_CHANNELS)
            for leg in {_leg(site, side) for site in sites if kind_of(site) in KINDS for side in SIDES}
        }

    def send(self, message: Message, origin_s: float) -> None:
        """Push a message whose times count from ``origin_s``, a reading of `time.perf_counter`."""
        zero_s = origin_s + self._offset_s
        if isinstance(message, Samples):
            if message.site not in self._samples:  # A treadmill that gives only its speed is not announced.
                self._add(message.site)
            rows = message.rows
            self._samples[message.site].push_chunk(rows[:, 1:], (rows[:, 0] + zero_s).tolist())
        elif isinstance(message, Event):
            self._events.push_sample(
                [f"{_leg(message.site, message.side)} {message.event}"], message.time_s + zero_s
            )
        elif isinstance(message, Stride):
            values = [math.nan if (x := getattr(message, name)) is None else x for name in STRIDE_CHANNELS]
            self._strides[_leg(message.site, message.side)].push_sample(
                values, message.initial_contact_s + zero_s
            )

    def _add(self, site: str) -> None:
        self._samples[site] = self._outlet(site, "MoCap", COLUMNS[site][1:])

    def _outlet(self, name: str, kind: str, channels: Sequence[str], form: str = "double64") -> Any:
        name = f"gaitlive_{name}"
        # The rate is declared irregular, so that no recorder smooths over a sensor's gaps.
        info = self._pylsl.StreamInfo(name, kind, len(channels), self._pylsl.IRREGULAR_RATE, form, name)
        info.set_channel_labels(list(channels))
        if kind == "MoCap":
            info.set_channel_units([_UNITS[channel.partition("_")[0]] for channel in channels])
        return self._pylsl.StreamOutlet(info)
