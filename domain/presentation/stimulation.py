"""What both views know and say of stimulation, and the keys that arm and stop it. It needs no Qt."""

import math
from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple

from gaitlive.stream.messages import ChannelState, Stimulation, Stride, Trigger
from gaitlive.stream.sites import Side

ARM_KEY, CONFIRM_KEY, STOP_KEYS = "a", "y", " \x1b"

_CONFIRM_S = 3.0
_SILENT_S = 1.0
_STRIDES_KEPT = 300
_SWITCHES_KEPT = 64


class Goal(NamedTuple):
    """The value that an adaptive channel is to bring a field of that foot's ``Stride`` to."""

    channel: int
    side: Side
    measure: str
    target: float


class Reading(NamedTuple):
    headline: str
    tone: Literal["good", "caution", "alert", "muted"]
    detail: str


class _Channel(NamedTuple):
    on: bool
    intensity: float
    remark: str = ""


def _remark(channel: ChannelState) -> str:
    rate = f" at {channel.achieved_hz:.0f} Hz" if channel.achieved_hz else ""
    return f", {channel.current_ma:.0f} mA{rate} ({channel.driver})"


class StimulationState:
    """``switch`` asks for arming or disarming. A view that has none can only look on."""

    def __init__(
        self, clock: Callable[[], float], switch: Callable[[bool], None] | None, goal: Goal | None
    ) -> None:
        self._clock, self._switch, self.goal = clock, switch, goal
        self.paused = False
        """Whether the trial is, which rules out arming."""
        self._latest: Stimulation | None = None
        self._heard_at_s = self._asked_at_s = -math.inf
        self._channels: dict[tuple[int, str], _Channel] = {}
        self.values: deque[tuple[float, float]] = deque(maxlen=_STRIDES_KEPT)
        """The time and the goal's measure of each stride."""
        self.bursts: deque[tuple[float, float]] = deque(maxlen=_STRIDES_KEPT)
        """The time and intensity of each burst of the goal's channel."""
        self.switches: dict[int, deque[tuple[float, bool]]] = {}
        """When each channel lately went on or off."""

    def add(self, message: Stimulation | Trigger | Stride) -> None:
        goal, was_on = self.goal, self._goal_intensity()
        if isinstance(message, Stimulation):
            self._latest, self._heard_at_s = message, self._clock()
            self._channels = {
                (c.channel, c.driver): _Channel(c.on, c.intensity, _remark(c)) for c in message.channels
            }
        elif isinstance(message, Trigger) and self._latest is None:
            key, on = (message.channel, ""), message.state == "on"
            intensity = (
                self._channels[key].intensity if key in self._channels and not on else message.intensity
            )
            self._channels[key] = _Channel(on, intensity)
        elif isinstance(message, Stride) and goal and message.site == f"{goal.side}_foot":
            value = getattr(message, goal.measure)
            if value is not None:
                self.values.append((message.initial_contact_s, value))
        if not isinstance(message, Stride):
            self._note_switches(message.time_s)
        if not was_on and (intensity := self._goal_intensity()):
            self.bursts.append((message.known_at_s, intensity))

    def _note_switches(self, time_s: float) -> None:
        for number in {number for number, _ in self._channels}:
            on = any(c.on for key, c in self._channels.items() if key[0] == number)
            switches = self.switches.setdefault(number, deque(maxlen=_SWITCHES_KEPT))
            if not switches or switches[-1][1] != on:
                switches.append((time_s, on))

    def _goal_intensity(self) -> float:
        number = self.goal and self.goal.channel
        return max(
            (c.intensity for key, c in self._channels.items() if c.on and key[0] == number), default=0.0
        )

    @property
    def shown(self) -> bool:
        """Whether the trial has anything to do with stimulation."""
        return bool(self.has_controls or self._channels or self.goal)

    @property
    def has_controls(self) -> bool:
        return self._switch is not None

    @property
    def can_arm(self) -> bool:
        return self.has_controls and self._is_current and not (self.paused or self.may_be_armed)

    @property
    def may_be_armed(self) -> bool:
        """Whether this view's stop keys may be needed."""
        return self.has_controls and bool(self._latest and self._latest.armed)

    @property
    def confirming(self) -> bool:
        return self.can_arm and self._clock() - self._asked_at_s < _CONFIRM_S

    def press(self, key: str) -> None:
        """Arming takes two keys in a row, and stopping one."""
        confirmed = key.lower() == CONFIRM_KEY and self.confirming
        self._asked_at_s = self._clock() if key.lower() == ARM_KEY and self.can_arm else -math.inf
        if self._switch and (confirmed or key in STOP_KEYS):
            self._switch(confirmed)

    def reading(self, *, ended: bool) -> Reading:
        if not (self._latest or self.has_controls):
            return Reading("Triggers only", "muted", "No stimulator is driven.")
        if ended:
            return Reading("Disarmed", "muted", "The trial is over.")
        if self._latest is None:
            return Reading("Disarmed", "muted", "Waiting for the stimulator.")
        if not self._is_current:
            return Reading("No word from the stimulator", "alert", "Check the device.")
        if self._latest.armed:
            return Reading("Armed", "alert", "")
        if self.paused:
            return Reading("Disarmed", "caution", "It cannot be armed while the trial is paused.")
        if self.confirming:
            return Reading(
                "Disarmed", "caution", f"Press {CONFIRM_KEY.upper()} to arm. This current will flow."
            )
        return Reading("Disarmed", "caution", self._latest.reason)

    def channel_lines(self, *, ended: bool) -> list[str]:
        """Each channel's state, and the intensity of its present or last burst."""
        if self.is_silent and not ended:
            return []
        return [
            f"Channel {channel} {'ON' if on and not ended else 'off'}, intensity {intensity:.0%}{more}"
            for (channel, _), (on, intensity, more) in sorted(self._channels.items())
        ]

    def currents(self, *, ended: bool) -> list[str]:
        """The current that each channel's next bursts rise to, against its limit. It stays after the end."""
        channels = self._latest.channels if self._latest and (ended or self._is_current) else ()
        return list(
            dict.fromkeys(
                f"Channel {c.channel}: {round(c.next_ma, 1):g} of {c.limit_ma:g} mA"
                for c in sorted(channels, key=lambda c: c.channel)
                if c.next_ma is not None and c.limit_ma
            )
        )

    @property
    def is_silent(self) -> bool:
        """Whether a stimulator has been heard from, and no longer is."""
        return self._latest is not None and not self._is_current

    @property
    def _is_current(self) -> bool:
        return self._clock() - self._heard_at_s < _SILENT_S
