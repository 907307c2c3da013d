"""Arming and status reports, for the stimulator's process and the simulated loop."""

import logging
import math
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from gaitlive.domain.pauses import PAUSED
from gaitlive.drivers.stimulators import Controller, Stimulator
from gaitlive.live.control import Arm, Disarm, Entered
from gaitlive.online import TIME_OUT_S
from gaitlive.pipeline.trial import followed_sites, rules_of
from gaitlive.stream.bus import Publisher
from gaitlive.stream.messages import Entry, Notice, Stimulation, Summary
from gaitlive.stream.trial_info import TrialInfo

OVER = "The trial is over."

ArmingRequest = Arm | Disarm | Entered

_REPEAT_S = 0.25
_MIN_RATE_SHARE = 0.9

_log = logging.getLogger(__name__)


def controller_for(stimulators: Sequence[Stimulator], info: TrialInfo) -> Controller:
    """Return a disarmed safety controller for the trial's trigger rules."""
    intensities = {rule.channel: rule.intensity for rule in rules_of(info)}
    return Controller(stimulators, followed_sites(info), TIME_OUT_S, intensities)


class ArmingRequests:
    """Applies the user's requests to arm and disarm. A pause disarms, and blocks arming.

    ``arm`` arms the controller, if all else is well.
    """

    def __init__(self, controller: Controller, arm: Callable[[], None], info: TrialInfo) -> None:
        self._controller, self._arm = controller, arm
        self.paused = info.setup.get("entries", {}).get(PAUSED) is not None

    def process(self, request: ArmingRequest, now_s: float) -> None:
        if isinstance(request, Disarm):
            self._controller.disarm(request.reason, now_s)
        elif isinstance(request, Arm):
            self.arm()
        elif isinstance(entry := request.message, Entry) and entry.name == PAUSED:
            self.paused = entry.value is not None
            if self.paused:
                self._controller.disarm("The trial was paused.", now_s)

    def arm(self) -> None:
        if self.paused:
            self._controller.refuse("Not armed, since the trial was paused.")
        else:
            self._arm()


class StimulationReporter:
    """Publishes the controller's state on each change and as a sign of life, and notes each disarming.

    The pulse rates that were achieved go into the summary, and one that falls short gets a warning.
    """

    def __init__(
        self, publisher: Publisher, controller: Controller, stimulators: Sequence[Stimulator]
    ) -> None:
        self._publisher, self._controller = publisher, controller
        self._set_hz = [each.frequency_hz for each in stimulators for _ in each.channels]
        self._rates: list[dict[str, str | float]] = []
        self._warned = False
        self._last = Stimulation(-math.inf, False, "", ())

    def report(self, now_s: float) -> None:
        state = self._controller.state(now_s)
        if state == replace(self._last, time_s=now_s) and now_s - self._last.time_s < _REPEAT_S:
            return
        self._publisher.send(state)
        if self._last.armed and not state.armed and state.reason != OVER:
            self._publisher.send(Notice(now_s, None, "warning", "disarmed", f"Disarmed. {state.reason}"))
        if (state.armed, state.reason) != (self._last.armed, self._last.reason):
            _log.info("%s at %.3f s. %s", "Armed" if state.armed else "Disarmed", now_s, state.reason)
        self._last = state
        self._report_rates(state)

    def _report_rates(self, state: Stimulation) -> None:
        rates: list[dict[str, str | float]] = []
        for channel, set_hz in zip(state.channels, self._set_hz, strict=True):
            if channel.achieved_hz is None:
                continue
            rate = {"frequency_hz": set_hz, "achieved_hz": round(channel.achieved_hz, 1)}
            rates.append({"driver": channel.driver, "channel": channel.channel, **rate})
            if channel.achieved_hz < _MIN_RATE_SHARE * set_hz and not self._warned:
                self._warned = True
                text = (
                    f"Channel {channel.channel} gets {channel.achieved_hz:.0f} pulses a second, though "
                    f"frequency_hz is {set_hz:g}. Close other programs, or use fewer channels at once."
                )
                self._publisher.send(Notice(state.time_s, None, "warning", "pulse_rate_low", text))
        if rates != self._rates:
            self._rates = rates
            self._publisher.send(Summary(state.time_s, "pulse_rates", rates))
