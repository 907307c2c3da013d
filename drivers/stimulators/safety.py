"""The rules between a trigger and a pulse. They do no IO and read no clock."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from gaitlive.drivers.stimulators.settings import Stimulator
from gaitlive.stream.messages import ChannelState, Fresh, Incident, Message, Stimulation, Trigger

REST_S = 0.1
"""A channel stays off for this long at least, so that a string of bursts cannot get round ``max_on_s``."""

SOFT_START = 0.25
"""The n-th burst after arming has at most n times this intensity, whatever the trigger asks for."""

_MIN_INTENSITY = 1e-6
_FALL = "A fall was detected."


class Command(NamedTuple):
    """One pulse or heartbeat for the stimulator at index ``output``. No current means off."""

    output: int
    channel: int
    current_ma: float


class _Channel:
    def __init__(self, output: int, number: int, settings: Stimulator, requested: float) -> None:
        self.output, self.number, self.settings = output, number, settings
        self.limit_ma = settings.limits_ma[number]
        self.requested = requested
        """The intensity of its trigger's latest "on", armed or not."""
        self.bursts = 0
        self.intensity = self.current_ma = 0.0
        self.on = self.owes_off = False
        self.switched_s = self.pulsed_s = -math.inf
        self._intervals, self._intervals_s = 0, 0.0
        self._achieved_hz: float | None = None

    @property
    def due_s(self) -> float:
        """Counted from the last pulse: a loop that is late never catches up with a quicker one."""
        return self.pulsed_s + self.settings.period_s

    def switch_on(self, intensity: float, now_s: float) -> None:
        if not self.on and now_s - self.switched_s >= REST_S:
            self.on, self.switched_s, self.bursts, self.current_ma = True, now_s, self.bursts + 1, 0.0
            self.intensity = min(intensity, self.bursts * SOFT_START, 1.0)

    def switch_off(self, now_s: float) -> None:
        if self.on:
            self.on, self.switched_s, self.owes_off = False, now_s, True
            if self._intervals and self.settings.times_pulses:
                self._achieved_hz = self._intervals / self._intervals_s

    def pulse(self, now_s: float) -> Command:
        if self.current_ma:
            self._intervals += 1
            self._intervals_s += now_s - self.pulsed_s
        self.pulsed_s = now_s
        rise_ma = self.limit_ma * self.settings.period_s / self.settings.ramp_s
        self.current_ma = min(self.current_ma + rise_ma, self.intensity * self.limit_ma)
        return Command(self.output, self.number, self.current_ma)

    def state(self) -> ChannelState:
        settings = self.settings
        return ChannelState(
            settings.driver,
            self.number,
            self.on,
            self.intensity,
            settings.delivered_ma(self.number, self.intensity),
            settings.delivered_ma(self.number, self.requested),
            self.limit_ma,
            self._achieved_hz,
        )


class Controller:
    """Turns triggers into commands that keep every limit. It begins disarmed, and no message can arm it.

    Each call takes the present time on the trial's clock, which must not run backwards.

    Parameters
    ----------
    sites
        The sensor that each channel is triggered from.
    time_out_s
        The age at which a sample or a trigger is too old to act on.
    intensities
        What each channel's trigger asks for at first. Left out, it is taken to be 1.
    """

    def __init__(
        self,
        stimulators: Sequence[Stimulator],
        sites: Mapping[int, str],
        time_out_s: float,
        intensities: Mapping[int, float] | None = None,
    ) -> None:
        self._channels = [
            _Channel(output, number, settings, (intensities or {}).get(number, 1.0))
            for output, settings in enumerate(stimulators)
            for number in settings.channels
        ]
        self._sampled_s = {sites[channel.number]: -math.inf for channel in self._channels}
        """The earliest that each sensor's newest sample can have been taken."""
        self._lags_s: dict[str, float] = {}
        self._faults: dict[str, str] = {}
        self._time_out_s = time_out_s
        self.armed = False
        self._reason = "Not armed yet."

    def sensor_fault(self, now_s: float) -> str:
        """Why a sensor rules out stimulation, in whole sentences. Empty if none does."""
        for site, sampled_s in self._sampled_s.items():
            if fault := self._faults.get(site):
                return f"{site}: {fault}"
            if now_s - sampled_s >= self._time_out_s:
                return f"No valid sample from {site} came through within {1000 * self._time_out_s:.0f} ms."
        return ""

    def arm(self, now_s: float) -> None:
        """Act on triggers from now on, unless a sensor has stalled or is late."""
        self._watch(now_s)
        if fault := self.sensor_fault(now_s):
            self.refuse(f"Cannot arm: {fault}")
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

    def process(self, message: Message, now_s: float) -> None:
        """Take in the engine's ``Fresh``, ``Trigger`` and ``Incident``. Other messages are ignored."""
        self._watch(now_s)  # First, so that a new sample cannot cover up a stall.
        if isinstance(message, Fresh):
            sampled_s = message.time_s - message.lag_s
            if message.site in self._sampled_s and math.isfinite(sampled_s):
                self._sampled_s[message.site] = min(sampled_s, now_s)
                self._lags_s[message.site], self._faults[message.site] = message.lag_s, message.fault
                self._watch(now_s)
        elif isinstance(message, Trigger):
            self._switch(message, now_s)
        elif isinstance(message, Incident) and message.kind == "fall":
            self.disarm(_FALL, now_s)
            self.refuse(_FALL)

    def step(self, now_s: float, room: Mapping[int, int] | None = None) -> list[Command]:
        """Return what is to be sent at once. Call it after every other call, and at `due_s`.

        ``room`` is how many pulses each output can take now, if there is a limit. The channels that have
        waited longest get them, and the others stay due, so no pulse waits anywhere but here.
        """
        self._watch(now_s)
        commands = []
        sent: Counter[int] = Counter()
        for channel in sorted(self._channels, key=attrgetter("pulsed_s")):
            if now_s - channel.switched_s >= channel.settings.max_on_s:
                channel.switch_off(now_s)
            if channel.owes_off:
                channel.owes_off = False
                commands.append(Command(channel.output, channel.number, 0.0))
            has_room = sent[channel.output] < (room or {}).get(channel.output, math.inf)
            if channel.on and now_s >= channel.due_s and has_room:
                sent[channel.output] += 1
                commands.append(channel.pulse(now_s))
        return commands

    @property
    def due_s(self) -> float:
        """When `step` next has something to do."""
        if not self.armed:
            return math.inf
        bursts_s = [min(c.due_s, c.switched_s + c.settings.max_on_s) for c in self._channels if c.on]
        return min([*bursts_s, min(self._sampled_s.values()) + self._time_out_s])

    def state(self, now_s: float) -> Stimulation:
        return Stimulation(now_s, self.armed, self._reason, tuple(c.state() for c in self._channels))

    def _switch(self, trigger: Trigger, now_s: float) -> None:
        age_s = now_s - trigger.time_s + self._lags_s.get(trigger.site, 0.0)
        on = trigger.state == "on" and trigger.intensity > _MIN_INTENSITY
        for channel in self._channels:
            if channel.number != trigger.channel:
                continue
            if on:
                channel.requested = min(trigger.intensity, 1.0)
            if on and self.armed and abs(age_s) < self._time_out_s:
                channel.switch_on(trigger.intensity, now_s)
            else:
                channel.switch_off(now_s)

    def _watch(self, now_s: float) -> None:
        if self.armed and (fault := self.sensor_fault(now_s)):
            self.disarm(fault, now_s)
