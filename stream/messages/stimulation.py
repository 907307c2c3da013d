"""What is said to the stimulators, and of them."""

from typing import Literal

import msgspec

from gaitlive.stream.messages.base import Instant


class Trigger(Instant, frozen=True):
    """A channel switches at ``time_s``, because of the sensor at ``site``. It arms nothing."""

    site: str
    channel: int
    state: Literal["on", "off"]
    reason: str
    intensity: float
    """From 0 to 1: the share of the channel's greatest current. It is 0 when off."""


class Fresh(Instant, frozen=True):
    """The engine has seen a valid sample of ``time_s`` from ``site``, and has sent its triggers."""

    site: str
    lag_s: float = 0.0
    fault: str = ""
    """Both are those of the sensor's latest `LinkState`."""


class ChannelState(msgspec.Struct, frozen=True):
    """One channel of one stimulator. Intensity and current are those of its present or last burst."""

    driver: str
    channel: int
    on: bool
    intensity: float
    current_ma: float
    next_ma: float | None = None
    """The current that the trigger now asks for, which the bursts after arming rise to."""
    limit_ma: float | None = None
    achieved_hz: float | None = None
    """The mean rate of the pulses within bursts so far. Unknown where a receiver makes the pulses."""


class Stimulation(Instant, frozen=True):
    """What the stimulators are told to do. Sent on a change, and a few times a second. It arms nothing."""

    armed: bool
    reason: str
    """Why they are disarmed, as a sentence."""
    channels: tuple[ChannelState, ...]
