"""Switching a channel on and off by a leg's events, on the clock of their sensor's samples."""

import math
from bisect import bisect_left
from itertools import pairwise

from gaitlive.domain.strides import exclusion_reason
from gaitlive.online.intake import CLOCK_SLACK_S
from gaitlive.online.rhythm import Rhythm
from gaitlive.online.stages import Stretch
from gaitlive.online.trigger_rules import CYCLES, TIME_OUT_S, Adaptation, TriggerRule
from gaitlive.stream.messages import Event, Incident, Message, Phase, Stimulation, Stride, Trigger
from gaitlive.stream.sites import kind_of

_OLDEST_EVENT_S = 0.25  # an event that is known later than this switches nothing on
_OVERDUE_S = 0.25  # after which a predicted event is given up
_OFF_REASONS = {"rest": "standing", "unknown": "unknown phase", "stance": "no step followed"}
_FULL_RESPONSE = {"deg": 30.0, "m": 0.04}  # about what the whole range of intensity can change
_MIN_QUALITY = 0.9


def adapted(intensity: float, adapt: Adaptation, stride: Stride) -> float:
    """The intensity for the next stride: half the way to the target, but within the limits."""
    value = getattr(stride, adapt.measure)
    if value is None or exclusion_reason(stride, _MIN_QUALITY):
        return intensity
    step: float = 0.5 * (adapt.target - value) / _FULL_RESPONSE[adapt.measure.rpartition("_")[2]]
    step = min(max(step, -adapt.max_step), adapt.max_step)
    return min(max(intensity + step, adapt.min_intensity), adapt.max_intensity)


class Channel:
    """Follows one rule. Every switch happens at a sample, except that of a time-out.

    Until `note_delivery` tells of a stimulator on the channel, adaptation takes each burst as delivered.
    """

    def __init__(self, rule: TriggerRule, site: str) -> None:
        self._rule, self._site, self._cycle = rule, site, CYCLES[kind_of(site)]
        self._delays = {
            "on": (rule.on_delay_ms, rule.on_delay_percent),
            "off": (rule.off_delay_ms, rule.off_delay_percent),
        }
        self._rhythm = Rhythm(self._cycle)
        self._intensity = self._last_intensity = rule.intensity
        self._has_stimulator = self._awaits_delivery = False
        self._last_sample_s = -math.inf
        self._is_on = self._stimulated = self._waits_for_toe_off = False
        self._plan: dict[str, tuple[float, str]] = {}  # when and why: "on", "off", "limit" and "overdue"
        self._out: list[Message] = []

    def follow(self, times_s: list[float], messages: list[Message]) -> list[Message]:
        """Take the times of some valid samples, and what the detector made of them."""
        self._out = []
        if messages or self._plan:
            stalls = self._stalls(times_s)
            for message in (*messages, None):
                until_s = message.known_at_s if message else math.inf
                while stalls and stalls[-1][1] <= until_s:
                    last_s, next_s = stalls.pop()
                    self._carry_out(times_s, next_s)
                    self._stop(last_s + TIME_OUT_S, "time-out")
                self._carry_out(times_s, until_s)
                if message:
                    self._take(message)
        self._last_sample_s = times_s[-1]
        return self._out

    def wait(self, now_s: float, ended: bool) -> list[Message]:
        """Take the news that no other sample has come by ``now_s``."""
        self._out = []
        if now_s > self._last_sample_s + TIME_OUT_S + CLOCK_SLACK_S:
            self._stop(self._last_sample_s + TIME_OUT_S, "time-out")
        elif ended:
            self._stop(max(now_s, self._last_sample_s), "end of trial")
        return self._out

    def note_delivery(self, state: Stimulation) -> None:
        """Take the stimulators' state. A stride teaches only if its burst flowed to the end, as asked for."""
        outputs = [each for each in state.channels if each.channel == self._rule.channel]
        if not outputs:
            return
        self._has_stimulator = True
        if not state.armed:
            # The last step is taken back, so that arming gives the current that the stimulator shows.
            self._intensity = self._last_intensity
            self._stimulated = self._awaits_delivery = False
        elif self._awaits_delivery and all(o.on and o.intensity == self._last_intensity for o in outputs):
            self._stimulated, self._awaits_delivery = True, False

    def _stalls(self, times_s: list[float]) -> list[tuple[float, float]]:
        """The samples either side of each time-out, the latest first."""
        longest_s = TIME_OUT_S + CLOCK_SLACK_S
        if times_s[-1] - self._last_sample_s <= longest_s:
            return []
        return [(a, b) for a, b in pairwise((self._last_sample_s, *times_s)) if b - a > longest_s][::-1]

    def _take(self, message: Message) -> None:
        if getattr(message, "side", None) != self._rule.side:  # One plate has both feet on it.
            return
        if isinstance(message, Event):
            self._take_event(message)
        elif isinstance(message, Stride) and self._rule.adapt and self._stimulated:
            self._intensity, self._stimulated = adapted(self._intensity, self._rule.adapt, message), False
        elif isinstance(message, Phase) and message.phase != "swing":
            if message.phase != "stance":
                self._rhythm = Rhythm(self._cycle)
            elif self._rhythm.has_just_landed(message.detected_at_s):
                return
            self._stop(message.detected_at_s, _OFF_REASONS[message.phase])

    def _take_event(self, event: Event) -> None:
        rule, name, now_s = self._rule, event.event, event.detected_at_s
        walking = self._rhythm.is_walking(event.time_s)
        self._rhythm.add(event)
        if name == rule.on:
            self._plan.pop("overdue", None)
        if name == rule.on == "heel_off" and not walking:  # a standing person lifts a heel now and then
            self._waits_for_toe_off = True
        elif name == rule.on or (name == "toe_off" and self._waits_for_toe_off):
            self._waits_for_toe_off = False
            if now_s - event.time_s <= _OLDEST_EVENT_S:
                self._schedule("on", event.time_s, now_s, name)
        if name == rule.off:
            self._schedule("off", event.time_s, now_s, name)
        if rule.transport_delay_ms and (expected_s := self._rhythm.predict(event)) is not None:
            coming = self._rhythm.next_event[name]
            if coming == rule.on:
                self._schedule("on", expected_s, now_s, f"predicted {coming}")
                self._plan["overdue"] = expected_s + _OVERDUE_S, f"predicted {coming} did not come"
            if coming == rule.off:
                self._schedule("off", expected_s, now_s, f"predicted {coming}")

    def _schedule(self, edge: str, event_s: float, now_s: float, reason: str) -> None:
        rule, cycle_s = self._rule, self._rhythm.cycle_s
        if edge == "on" and cycle_s is None and (rule.on_delay_percent or rule.off_delay_percent):
            return
        if edge == "off" and not (self._is_on or "on" in self._plan):
            return
        fixed_ms, percent = self._delays[edge]
        delay_ms = fixed_ms + 10 * percent * (cycle_s or 0)
        self._plan[edge] = max(event_s + (delay_ms - rule.transport_delay_ms) / 1000, now_s), reason

    def _carry_out(self, times_s: list[float], before_s: float) -> None:
        """Make the planned switches that fall on a sample before ``before_s``."""
        while self._plan:
            index = bisect_left(times_s, min(self._plan.values())[0] - CLOCK_SLACK_S)
            if index == len(times_s) or times_s[index] >= before_s:
                return
            now_s = times_s[index]
            due = {key: why for key, (at_s, why) in self._plan.items() if at_s - CLOCK_SLACK_S <= now_s}
            for key in due:
                del self._plan[key]
            if ends := [why for key, why in due.items() if key != "on"]:
                self._stop(now_s, ends[0], keep_plan=self._is_on)
            elif not self._is_on:
                self._is_on, self._last_intensity = True, self._intensity
                self._stimulated, self._awaits_delivery = not self._has_stimulator, self._has_stimulator
                self._plan["limit"] = now_s + self._rule.max_on_s, "max_on_s"
                self._out.append(
                    Trigger(now_s, self._site, self._rule.channel, "on", due["on"], self._intensity)
                )

    def _stop(self, time_s: float, reason: str, keep_plan: bool = False) -> None:
        """Switch off, and forget what was planned, unless that belongs to the next stride."""
        self._plan = {key: self._plan[key] for key in ("on", "overdue") if keep_plan and key in self._plan}
        self._waits_for_toe_off &= keep_plan
        if self._is_on:
            self._is_on = False
            self._out.append(Trigger(time_s, self._site, self._rule.channel, "off", reason, 0.0))


class FallCutOff:
    """An analysis that switches off, at the time that a fall is known, each channel that is on then."""

    def __init__(self) -> None:
        self._sites_on: dict[int, str] = {}

    def follow(self, stretch: Stretch) -> list[Message]:
        out: list[Message] = []
        for message in stretch.messages:
            if isinstance(message, Trigger) and message.state == "on":
                self._sites_on[message.channel] = message.site
            elif isinstance(message, Trigger):
                self._sites_on.pop(message.channel, None)
            elif isinstance(message, Incident) and message.kind == "fall":
                for channel, site in sorted(self._sites_on.items()):
                    out.append(Trigger(message.time_s, site, channel, "off", "fall", 0.0))
                self._sites_on.clear()
        return out
