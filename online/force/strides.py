"""The strides of every kind of force site, and the warnings about their signals."""

import math
from collections import deque
from collections.abc import Collection

import numpy as np

from gaitlive.online.force import faults, features
from gaitlive.online.force.draft import Landing
from gaitlive.online.force.frames import TIME
from gaitlive.online.force.meter import ForceStrideMeter
from gaitlive.online.force.settings import TreadmillSettings
from gaitlive.online.force.signals import ForceTrace, Signals
from gaitlive.online.force.watch import EVERY_S, WINDOW_S, ForceFault, SignalWatch
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Event, Message, Participant, Phase
from gaitlive.stream.sites import FORCE_SITES, SIDES, Side, kind_of

_LONGEST_WAIT_S = 2.0
_LONG_STANCE_S = 2.0
_EVENTS = 24


class _Walk:
    """One kind of site's events. A stride waits until its foot stands alone, which shows where it landed."""

    def __init__(self, meter: ForceStrideMeter, warnings: faults.Warnings) -> None:
        self._meter, self._warnings = meter, warnings
        self._events: deque[Event] = deque(maxlen=_EVENTS)
        self._contacts_s: dict[Side, float] = {}
        self._toe_offs_s: dict[Side, float] = {}
        self.waiting: dict[Side, Landing] = {}
        self.findings: dict[str, ForceFault] = {}  # the latest of each code

    def take(self, message: Event | Phase) -> list[Message]:
        side, now_s = message.side, message.detected_at_s
        if isinstance(message, Phase):
            if message.phase in ("stance", "swing"):
                return []
            self._contacts_s.pop(side, None)
            self._toe_offs_s.pop(side, None)
            return self.publish(side, now_s)
        self._events.append(message)
        other, out = features.OTHER[side], []
        if message.event == "toe_off":
            out = self.publish(side, now_s)
            self._toe_offs_s[side] = message.time_s
        elif message.event == "mid_stance":
            lifted_s = self._toe_offs_s.get(other, math.inf)
            if now_s >= lifted_s + features.WINDOW_S or other not in (*self._contacts_s, *self._toe_offs_s):
                out = self.publish(side, now_s)
        else:
            out = self.publish(other, now_s)
            if side in self._toe_offs_s:
                start_s, toe_off_s = self._contacts_s.get(side), self._toe_offs_s.pop(side)
                self.waiting[side] = Landing(side, start_s, toe_off_s, message.time_s)
            elif side in self.waiting:  # The last touch was a scuff.
                self.waiting[side] = self.waiting[side]._replace(contact_s=message.time_s)
            self._contacts_s[side] = message.time_s
        return out

    def has_stepped_since(self, time_s: float) -> bool:
        return bool(self._events) and self._events[-1].time_s > time_s

    def publish(self, side: Side, now_s: float) -> list[Message]:
        if side not in self.waiting:
            return []
        landing = self.waiting.pop(side)
        began_s = landing.toe_off_s - _LONG_STANCE_S if landing.start_s is None else landing.start_s
        known = [fault for fault, until_s in self.findings.values() if began_s < until_s]
        stride, found = self._meter.measure(landing, self._events, now_s, known)
        return [stride, *(notice for fault in found for notice in self._warnings.of(fault, now_s))]


class ForceStrides:
    """Gives a stride for each swing and contact of each kind of force site."""

    def __init__(self, participant: Participant, sites: Collection[str], settings: TreadmillSettings) -> None:
        self._signals, self._warnings = Signals(), faults.Warnings()
        self._walks = {
            kind: _Walk(ForceStrideMeter(kind, self._signals, participant, settings), self._warnings)
            for kind in dict.fromkeys(map(kind_of, FORCE_SITES))
        }
        self._watch = SignalWatch(self._signals, sites)
        self._check_s = math.inf  # the next whole second at which to look at the signals

    @staticmethod
    def warm_up() -> None:
        time_s = np.arange(4.0)
        features.crossing(ForceTrace(time_s, time_s, time_s, time_s), features.Marks(0, 1, 2, 3, 4, None))

    def follow(self, stretch: Stretch) -> list[Message]:
        if self._check_s == math.inf:
            firsts_s = [rows[0, TIME] for site, rows in stretch.rows.items() if site in FORCE_SITES]
            if not firsts_s:
                return []
            self._check_s = float(math.ceil(min(firsts_s)))
        self._signals.extend(stretch.rows)
        out: list[Message] = []
        for message in stretch.messages:
            if isinstance(message, Event | Phase) and message.site in FORCE_SITES:
                while self._check_s < message.detected_at_s:
                    out += self._check()
                out += self._walks[kind_of(message.site)].take(message)
        while self._check_s <= stretch.until_s:
            out += self._check()
        if stretch.ended:
            out += [
                m
                for walk in self._walks.values()
                for side in SIDES
                for m in walk.publish(side, stretch.until_s)
            ]
        return out

    def _check(self) -> list[Message]:
        """Once a second, look for what no event would show."""
        now_s = self._check_s
        out: list[Message] = []
        for finding in self._watch.look(now_s, self._walks["belt"].has_stepped_since(now_s - 2 * WINDOW_S)):
            self._walks[kind_of(finding.fault.site)].findings[finding.fault.code] = finding
            out += self._warnings.of(finding.fault, now_s)
        for walk in self._walks.values():
            for side, landing in list(walk.waiting.items()):
                if now_s > landing.contact_s + _LONGEST_WAIT_S:
                    out += walk.publish(side, now_s)
        next_s = (
            now_s + EVERY_S
            if any(walk.waiting for walk in self._walks.values())
            else self._signals.next_s(now_s)
        )
        self._check_s = math.inf if next_s is None else float(math.ceil(next_s))
        return out
