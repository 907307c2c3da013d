"""What the person is doing, from all sensors, and for how long they did each thing."""

import math
from typing import get_args

from gaitlive.domain.strides import faulty_site, longest_pause_s
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Activity, ActivityName, Health, Message, Notice, Stride, Summary
from gaitlive.stream.sites import KINDS, kind_of

MIN_VOTES = 2
"""How many steps in a row it takes to change the activity."""
MAX_SILENCE_S = 2.5
"""A sensor that delivers sends a ``Health`` each second."""

_CYCLING = (
    "The legs are moving as on a bicycle. Nothing is counted or stimulated until the person walks again."
)


class ActivityTracker:
    """An ``Analysis`` that gives an ``Activity`` with no site at each change, and the summary ``activity``.

    Cycling and running hold while any sensor reports them. Otherwise the strides of the best kind of sensor
    that is giving any decide, since a foot shows stairs most clearly. With no steps the person is ``still``,
    and with no trusted samples the activity is ``unknown``.
    """

    def __init__(self) -> None:
        self._current: Activity | None = None
        self._durations_s = dict.fromkeys(get_args(ActivityName), 0.0)
        self._heard_s: dict[str, float] = {}
        self._reported: dict[str, ActivityName] = {}
        """What each site shows without giving strides."""
        self._faulty: set[str] = set()
        self._stepping_until_s: dict[str, float] = {}
        """For each kind of sensor, when its next stride is overdue."""
        self._votes: list[Stride] = []
        self._last_contact_s = -math.inf

    def follow(self, stretch: Stretch) -> list[Message]:
        out: list[Message] = []
        for message in stretch.messages:
            if isinstance(message, (Health, Stride, Activity, Notice)) and self._is_trusted(message.site):
                out += self._wait(message.known_at_s) + self._take(message)
        out += self._wait(math.nextafter(stretch.until_s, math.inf))
        if stretch.ended:
            if self._current:
                self._durations_s[self._current.activity] += max(stretch.until_s - self._current.since_s, 0.0)
            out.append(Summary(stretch.until_s, "activity", {"durations_s": self._durations_s}))
        return out

    def _is_trusted(self, site: str | None) -> bool:
        return site is not None and kind_of(site) in KINDS and site not in self._faulty

    def _is(self, *activities: ActivityName) -> bool:
        return self._current is not None and self._current.activity in activities

    def _take(self, message: Health | Stride | Activity | Notice) -> list[Message]:
        now_s, site = message.known_at_s, message.site or ""
        if isinstance(message, Notice):
            if faulty_site(message):
                self._faulty.add(site)
                return self._lose(site, now_s, now_s)
            return []
        self._heard_s[site], out = now_s, []
        if self._current is None:
            out += self._change("still", now_s, now_s - 1.0)
        elif self._is("unknown"):
            out += self._change("still", now_s, now_s)
        if isinstance(message, Stride):
            out += self._vote(message)
        elif isinstance(message, Activity):
            out += self._report(site, message.activity, now_s, message.since_s)
        return out

    def _report(self, site: str, activity: ActivityName, now_s: float, since_s: float) -> list[Message]:
        """Take a sensor's word that an activity has begun or, with ``other``, that it is over."""
        if activity != "other":
            self._reported[site] = activity
        elif self._reported.pop(site, None) is None:
            return []
        return self._change(
            min(self._reported.values(), default="still"), now_s, since_s
        )  # Cycling is first.

    def _vote(self, stride: Stride) -> list[Message]:
        now_s, kind, until_s = stride.detected_at_s, kind_of(stride.site), self._stepping_until_s
        until_s[kind] = max(until_s.get(kind, now_s), now_s + longest_pause_s(stride))
        if self._reported or any(better in until_s for better in KINDS[: KINDS.index(kind)]):
            return []
        self._last_contact_s = stride.initial_contact_s
        alike = [vote for vote in self._votes if vote.activity == stride.activity]
        self._votes = [] if self._is(stride.activity) else [*alike, stride]
        if len(self._votes) < MIN_VOTES:
            return []
        first = self._votes[0]
        began_s = first.initial_contact_s - 0.5 if first.toe_off_s is None else first.toe_off_s
        return self._change(stride.activity, now_s, began_s)

    def _wait(self, until_s: float) -> list[Message]:
        """Return the changes that follow from nothing more being known before this time."""
        out: list[Message] = []
        while self._heard_s or self._stepping_until_s:
            silences = [(heard_s + MAX_SILENCE_S, False, site) for site, heard_s in self._heard_s.items()]
            pauses = [(due_s, True, kind) for kind, due_s in self._stepping_until_s.items()]
            due_s, is_pause, name = min(silences + pauses)
            if due_s >= until_s:
                break
            if not is_pause:
                out += self._lose(name, due_s, self._heard_s[name])
                continue
            del self._stepping_until_s[name]
            if not self._stepping_until_s:
                self._votes = []
                if not (self._reported or self._is("unknown")):
                    out += self._change("still", due_s, self._last_contact_s)
        return out

    def _lose(self, site: str, now_s: float, since_s: float) -> list[Message]:
        """Stop relying on a sensor."""
        self._heard_s.pop(site, None)
        if self._heard_s:
            return self._report(site, "other", now_s, since_s)
        self._reported.clear()
        return self._change("unknown", now_s, since_s)

    def _change(self, activity: ActivityName, now_s: float, since_s: float) -> list[Message]:
        if self._is(activity):
            return []
        if before := self._current:
            since_s = max(since_s, before.since_s)
            self._durations_s[before.activity] += since_s - before.since_s
        self._current, self._votes = Activity(now_s, None, activity, since_s), []
        if activity == "cycling":
            return [self._current, Notice(now_s, None, "info", "cycling", _CYCLING)]
        return [self._current]
