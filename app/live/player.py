"""Pausing, seeking and changing the speed of a replay, none of which changes its results.

The trial's processes only ever go forward, and the player sets their pace. To go back, it holds them and
plays their recording instead, until that has caught up.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from gaitlive.live.control import MAX_GAP_S, Pace
from gaitlive.live.feed import Feed
from gaitlive.stream.codec import Delivery
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Message, Notice, Tick
from gaitlive.stream.recording import DamageError, read_deliveries
from gaitlive.stream.timeline import Timeline

_STAGES = ("source", "engine", "models")
_BATCH = 200
_PATIENCE_S = 3.0
"""How long a recording may stay short of what was shown, before it is taken to lack the rest."""


_SLICE_S, _ROUND_S = 0.025, 0.002
"""A seek takes this much of each frame, in rounds of this length."""
_AHEAD_OF_ENGINE_S, _AHEAD_OF_RECORDER_S = 3.0, 120.0
"""How far a hurried source may run ahead, so that no queue overflows."""
_UNHEARD_S = 0.5
_MAX_FRAME_S = 0.5


class Review:
    """A reader of the trial's recording, up to the packet of each topic whose number is in ``shown``.

    The recorder may still be writing those.
    """

    def __init__(self, trial_file: Path, shown: Mapping[str, int]) -> None:
        self._trial_file, self._due = trial_file, dict(shown)
        self._deliveries: Iterator[Delivery] | None = None
        self._count, self._read_at_s = 0, time.monotonic()
        self._ticks_s = dict.fromkeys(_STAGES, -math.inf)
        self._timeline = Timeline()
        self.cut_short = False

    @property
    def reached_s(self) -> float:
        """Everything up to this time has been read. It is infinite once nothing is left."""
        return min(self._ticks_s.values()) if self._due and not self.cut_short else math.inf

    def read(self, until_s: float, within_s: float) -> list[Message]:
        """Return what follows, up to ``until_s`` or as far as it gets in ``within_s``."""
        deadline_s = time.monotonic() + within_s
        while self.reached_s < until_s:
            if not self._read_some() or time.monotonic() > deadline_s:
                break
        return self._timeline.release(min(until_s, self.reached_s))

    def _read_some(self) -> bool:
        if self._deliveries is None:
            self._deliveries = islice(read_deliveries(self._trial_file), self._count, None)
        count_before = self._count
        with suppress(DamageError, InputError):
            for delivery in islice(self._deliveries, _BATCH):
                self._take(delivery)
        if self._count > count_before:
            self._read_at_s = time.monotonic()
            return True
        self._deliveries, self.cut_short = None, time.monotonic() - self._read_at_s > _PATIENCE_S
        return False

    def _take(self, delivery: Delivery) -> None:
        (topic, sequence, *_), message = delivery
        self._count += 1
        if isinstance(message, Tick | End) and delivery.sender in _STAGES:
            self._ticks_s[delivery.sender] = message.time_s if isinstance(message, Tick) else math.inf
        if topic in self._due:
            if sequence <= self._due[topic]:
                self._timeline.add(message)
            if sequence >= self._due[topic]:
                del self._due[topic]


class Player:
    """A `gaitlive.gui.Playback` of the trial that ``feed`` follows. ``pace`` instructs its source."""

    def __init__(self, feed: Feed, speed: float, pace: Callable[[Pace], None]) -> None:
        self._feed, self._pace = feed, pace
        self.speed, self.paused, self.rewinds = speed, False, 0
        self.start_s: float | None = None
        self.end_s: float | None = None
        self._time_s = self._played_s = 0.0
        self._target_s: float | None = None
        self._review: Review | None = None
        self._end: End | None = None
        self._told: Pace | None = None
        self._polled_at_s = self._granted_at_s = time.monotonic()
        self._granted_s = -math.inf

    @property
    def seeking(self) -> bool:
        return self._target_s is not None

    @property
    def looking_back(self) -> bool:
        return self._review is not None

    @property
    def time_s(self) -> float:
        if self._target_s is None:
            return self._time_s
        return self._target_s if self._target_s < math.inf else self.end_s or self._time_s

    def clock(self) -> float:
        return self._played_s

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._instruct()

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self._instruct()

    def seek(self, time_s: float) -> None:
        if self.start_s is None:
            return
        self._target_s = math.inf if self.end_s is not None and time_s >= self.end_s else time_s
        self._target_s = max(self._target_s, self.start_s)
        if self._target_s < self._time_s:
            self._review = Review(self._feed.trial_file, self._feed.shown)
            self._time_s, self.rewinds, self.speed = self.start_s, self.rewinds + 1, self.speed or 1.0
        self._instruct()

    def catch_up(self) -> None:
        """Go to where the trial has got to, since it is about to end there."""
        if self._review:
            self.seek(self._feed.reached_s["source"])

    def poll(self) -> list[Message]:
        """Return what is to be shown next. This takes a part of a frame at most."""
        now_s = time.monotonic()
        passed_s, self._polled_at_s = min(now_s - self._polled_at_s, _MAX_FRAME_S), now_s
        playing_s = 0.0 if self.paused or self.seeking else passed_s
        self._played_s += playing_s * min(self.speed or 1.0, 1.0)
        if self._review:
            messages = self._look_back(self._review, playing_s * self.speed)
        else:
            messages = self._follow()
            while self.seeking and time.monotonic() - now_s < _SLICE_S:
                self._instruct()
                time.sleep(_ROUND_S)
                messages += self._follow()
        if self._told:
            self._instruct()
        return messages

    def _follow(self) -> list[Message]:
        feed = self._feed
        messages = feed.poll()
        if self.start_s is None:
            self.start_s = next((each.time_s for each in messages if isinstance(each, Tick)), None)
        self._time_s = feed.reached_s.get("source", self._time_s)
        if messages and isinstance(end := messages[-1], End):
            self._end, self.end_s = end, end.time_s
        if self._target_s is not None and (feed.over or self._engine_s >= self._target_s):
            self._target_s = None
        return messages

    def _look_back(self, review: Review, step_s: float) -> list[Message]:
        head_s = self._feed.reached_s["source"]
        until_s = self._time_s + step_s if self._target_s is None else self._target_s
        messages = review.read(until_s if until_s < head_s else math.inf, _SLICE_S)
        if until_s >= head_s and review.reached_s == math.inf:
            self._review, self._time_s = None, head_s
            if review.cut_short:
                text = "The recording lacks a part of the trial, which this view has therefore skipped."
                messages.append(Notice(head_s, None, "warning", "view_behind", text))
            return [*messages, self._end] if self._end else messages
        self._time_s = max(self._time_s, min(until_s, review.reached_s, head_s))
        if review.reached_s >= until_s and until_s < head_s:
            self._target_s = None
            if step_s and not messages:
                self._time_s = max(self._time_s, min(review.reached_s, head_s) - MAX_GAP_S)
        return messages

    def _instruct(self) -> None:
        if self._review or (self.paused and not self.seeking):
            pace = Pace(self.speed, self.start_s or 0.0)
        elif self._target_s is not None:
            pace = Pace(0.0, min(self._grant(), self._target_s))
        else:
            pace = Pace(self.speed, self._grant() if self.speed > 1 else None)
        if pace != self._told and not self._feed.over:
            self._told = pace
            self._pace(pace)

    @property
    def _engine_s(self) -> float:
        return self._feed.reached_s.get("engine", self.start_s or 0.0)

    def _grant(self) -> float:
        """Return how far the source may go. The engine's last tick may have been dropped on its way here."""
        now_s, granted_s = time.monotonic(), self._engine_s + _AHEAD_OF_ENGINE_S
        if granted_s > self._granted_s:
            self._granted_s, self._granted_at_s = granted_s, now_s
        elif now_s - self._granted_at_s > _UNHEARD_S:
            self._granted_s, self._granted_at_s = self._granted_s + _AHEAD_OF_ENGINE_S, now_s
        recorded_s = max(self._feed.reached_s.get("recorder", -math.inf), self.start_s or 0.0)
        return min(self._granted_s, recorded_s + _AHEAD_OF_RECORDER_S)
