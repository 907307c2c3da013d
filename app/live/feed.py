"""The messages of a running trial, for a view."""

import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

from gaitlive.gui import Goal
from gaitlive.live.control import Wiring
from gaitlive.live.roles import PUBLISHERS
from gaitlive.pipeline.trial import rules_of
from gaitlive.results import TRIAL_FILE
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.codec import Delivery
from gaitlive.stream.messages import End, Entry, Label, Message, Notice, Stimulation, Tick, Trigger
from gaitlive.stream.trial_info import TrialInfo

_BATCH = 2000
_SETTLE_S = 0.3
_PASSING = (Trigger, Stimulation)
"""What is never read from the recording, since its time has passed."""


def goal_of(info: TrialInfo) -> Goal | None:
    """Return the target of the first adaptive trigger channel, if there is one."""
    goals = (Goal(r.channel, r.side, r.adapt.measure, r.adapt.target) for r in rules_of(info) if r.adapt)
    return next(goals, None)


class Feed:
    """The trial's messages from the live ports, each once, with the source's ticks and one ``End``.

    A view that falls behind misses messages and is told how many. If it misses the close of the trial, it
    gets that from the recording, so what it shows last is always true. It subscribes at its first `poll`.
    """

    def __init__(self, name: str, wiring: Wiring) -> None:
        self._name, self._ports = name, wiring.ports
        self._against_the_flow = [r for r in ("stimulator", *reversed(PUBLISHERS)) if r in wiring.ports]
        self.trial_file = Path(wiring.folder, TRIAL_FILE)
        self._running: set[str] = set(PUBLISHERS)
        self._end: End | None = None
        self._heard_at_s = 0.0
        self.reached_s: dict[str, float] = {}
        """Each sender's latest tick."""
        self.shown: dict[str, int] = {}
        """The number of the latest packet that was given out, by topic."""
        self._rest: Iterator[Delivery] | None = None
        self._reported = 0
        self.recorder_beats = 0
        """How many signs of life the recorder has given."""
        self.over = False
        """Whether ``End`` has been given out."""

    @cached_property
    def _subscribers(self) -> dict[str, Subscriber]:
        return {role: Subscriber(self._name, [ports.live]) for role, ports in self._ports.items()}

    @property
    def recorded(self) -> bool:
        """Whether the recorder has said that the results are whole."""
        return self._end is not None

    def poll(self) -> list[Message]:
        """Return what has arrived, without waiting."""
        if self.over:
            return []
        # Reading against the flow and returning with it puts a stride before its grade.
        batches = [list(self._subscribers[role].receive(0, _BATCH)) for role in self._against_the_flow]
        deliveries = [delivery for batch in reversed(batches) for delivery in batch]
        if any(delivery.sender != "stimulator" for delivery in deliveries):
            self._heard_at_s = time.monotonic()
        elif self._end and self._running and time.monotonic() - self._heard_at_s > _SETTLE_S:
            deliveries += self._from_recording()
        messages = [delivery.message for delivery in deliveries if self._is_shown(delivery)]
        if (dropped := sum(each.dropped for each in self._subscribers.values())) > self._reported:
            self._reported = dropped
            text = f"This view fell behind and skipped {dropped} messages. The results lack none."
            messages.append(Notice(self.reached_s.get("source", 0.0), None, "info", "view_behind", text))
        if self._end and not self._running:
            self.over = True
            messages.append(self._end)
        return messages

    def close(self) -> None:
        for subscriber in self._subscribers.values():
            subscriber.close()

    def _is_shown(self, delivery: Delivery) -> bool:
        message, sender = delivery.message, delivery.sender
        if isinstance(message, End):
            self._running.discard(sender)
            self._end = message if sender == "recorder" else self._end
            return False
        if isinstance(message, Tick):
            self.reached_s[sender] = message.time_s
        self.recorder_beats += sender == "recorder"
        if sender != "source" and isinstance(message, Tick | Label | Entry):
            return False
        self.shown[delivery.packet.topic] = delivery.packet.sequence
        return True

    def _from_recording(self) -> list[Delivery]:
        from gaitlive.stream.recording import DamageError, read_deliveries  # Few views ever need it.

        if self._rest is None:
            self._rest = read_deliveries(self.trial_file, tuple(f"{role}/" for role in self._running))
        batch = []
        with suppress(DamageError):
            batch = list(islice(self._rest, _BATCH))
        if not batch:
            self._running.clear()
        unseen = [each for each in batch if self._subscribers[each.sender].admit(each.packet)]
        return [each for each in unseen if not isinstance(each.message, _PASSING)]
