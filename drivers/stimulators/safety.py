"""The rules between a trigger and a pulse. They do no IO and read no clock."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gaitlive.drivers.stimulators.settings import Stimulator
from gaitlive.stream.messages import ChannelState, Fresh, Message, Stimulation, Trigger

REST_S = 0.1
"""A channel stays off for this long at least, so that a string of bursts cannot get round ``max_on_s``."""

SOFT_START = 0.25
"""The n-th burst after arming has at most n times this intensity, whatever the trigger asks for."""

_FAINTEST = 1e-6


class Command(NamedTuple):
    """One pulse or heartbeat for the stimulator at index ``output``. No current means off."""

    output: int
    channel: int
    current_ma: float


class _Channel:
    def __init__(self, output: int, number: int, settings: Stimulator) -> None:
        self.output, self.number, self.settings = output, number, settings
        self.limit_ma = settings.limits_ma[number]
        self.bursts = 0
        self.intensity = self.current_ma = 0.0
        self.on = self.owes_off = False
        self.switched_s = self.due_s = -math.inf

    def switch_on(self, intensity: float, now_s: float) -> None:
        if not self.on and now_s - self.switched_s >= REST_S:
            self.on, self.switched_s, self.bursts, self.current_ma = True, now_s, self.bursts + 1, 0.0
            self.intensity = min(intensity, self.bursts * SOFT_START, 1.0)

    def switch_off(self, now_s: float) -> None:
        if self.on:
            self.on, self.switched_s, self.owes_off = False, now_s, True

    def step(self, now_s: float) -> list[Command]:
        settings, commands = self.settings, []
        if now_s - self.switched_s >= settings.max_on_s:
            self.switch_off(now_s)
        if self.owes_off:
            self.owes_off = False
            commands.append(Command(self.output, self.number, 0.0))
        if self.on and now_s >= self.due_s:
            # Counted from now: a loop that is late never catches up with a quicker pulse.
            self.due_s = now_s + settings.period_s
            rise_ma = self.limit_ma * settings.period_s / settings.ramp_s
            self.current_ma = min(self.current_ma + rise_ma, self.intensity * self.limit_ma)
            commands.append(Command(self.output, self.number, self.current_ma))
        return commands


class Controller:
    """Turns triggers into commands that keep every limit. It begins disarmed, and no message can arm it.

    Each call takes the present time on the trial's clock, which must not run backwards.

    Parameters
    ----------
    sites
        The sensor that each channel is triggered from.
    time_out_s
        The age at which a sample or a trigger is too old to act on.
    """

    def __init__(
        self, stimulators: Sequence[Stimulator], sites: Mapping[int, str], time_out_s: float
    ) -> None:
        self._channels = [
            _Channel(output, number, settings)
            for output, settings in enumerate(stimulators)
            for number in settings.channels
        ]
        self._sampled_s = {sites[channel.number]: -math.inf for channel in self._channels}
        self._time_out_s = time_out_s
        self.armed = False
        self._reason = "Not armed yet."

    def stale_site(self, now_s: float) -> str | None:
        """A sensor that has no recent sample, if there is one."""
        return next(
            (site for site, at_s in self._sampled_s.items() if now_s - at_s >= self._time_out_s), None
        )

    def arm(self, now_s: float) -> None:
        """Act on triggers from now on, unless a sensor has stalled."""
        self._watch(now_s)
        if site := self.stale_site(now_s):
            self.refuse(f"Cannot arm: {site} gives no recent samples.")
        elif not self.armed:
            self.armed, self._reason = True, ""
            for channel in self._channels:
                channel.bursts = 0

    def refuse(self, reason: str) -> None:
        """Say why a disarmed controller stays so."""
        if not self.armed:
            self._reason = reason

    def disarm(self, reason: str, now_s: float) -> None:
        """Switch everything off until `arm`. Of several reasons, the first is kept."""
        if self.armed:
            self.armed, self._reason = False, reason
            for channel in self._channels:
                channel.switch_off(now_s)

    def take(self, message: Message, now_s: float) -> None:
        """Take in the engine's ``Fresh`` and ``Trigger``. Other messages are ignored."""
        self._watch(now_s)  # First, so that a new sample cannot cover up a stall.
        if isinstance(message, Fresh) and message.site in self._sampled_s and math.isfinite(message.time_s):
            self._sampled_s[message.site] = min(message.time_s, now_s)
        elif isinstance(message, Trigger):
            timely = abs(now_s - message.time_s) < self._time_out_s
            wanted = self.armed and timely and message.state == "on" and message.intensity > _FAINTEST
            for channel in self._channels:
                if channel.number == message.channel and wanted:
                    channel.switch_on(message.intensity, now_s)
                elif channel.number == message.channel:
                    channel.switch_off(now_s)

    def step(self, now_s: float) -> list[Command]:
        """Return what is to be sent at once. Call it after every other call, and at `due_s`."""
        self._watch(now_s)
        return [command for channel in self._channels for command in channel.step(now_s)]

    @property
    def due_s(self) -> float:
        """When `step` next has something to do."""
        if not self.armed:
            return math.inf
        bursts_s = [min(c.due_s, c.switched_s + c.settings.max_on_s) for c in self._channels if c.on]
        return min([*bursts_s, min(self._sampled_s.values()) + self._time_out_s])

    def state(self, now_s: float) -> Stimulation:
        channels = (
            ChannelState(c.settings.driver, c.number, c.on, c.intensity, c.intensity * c.limit_ma)
            for c in self._channels
        )
        return Stimulation(now_s, self.armed, self._reason, tuple(channels))

    def _watch(self, now_s: float) -> None:
        if self.armed and (site := self.stale_site(now_s)):
            self.disarm(
                f"No valid sample from {site} came through for {1000 * self._time_out_s:.0f} ms.", now_s
            )
