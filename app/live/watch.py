"""``watch``: a read-only view of a trial that is already running."""

import math
import time
from contextlib import closing
from pathlib import Path

from gaitlive import gui
from gaitlive.domain.clinical_tests import chosen_activity
from gaitlive.live.client import ANSWER_S, find_trial, no_answer
from gaitlive.live.feed import goal_of
from gaitlive.live.session import can_show_window
from gaitlive.stream.access import Endpoint
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.codec import Delivery
from gaitlive.stream.control_server import ControlClient, LastValueCache
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Grade, Label, Message, Notice, Stride, Tick

_ASK_S, _GONE_S = 1.0, 5.0
_BATCH = 2000


def watch(address: str | None, key_file: Path | None, *, headless: bool) -> None:
    """Show the trial at ``address``, or else the one on this machine, until it ends or the user leaves."""
    on_screen = not headless and can_show_window()
    with closing(LateFeed(address, key_file)) as feed:
        info = feed.info
        shown = info.name, info.participant, info.sites, feed.poll, None
        if on_screen:
            gui.show_window(
                *shown,
                simulated=info.simulated,
                start_s=feed.start_s,
                goal=goal_of(info),
                stay_open=True,
                activity=chosen_activity(info.setup),
            )
        else:
            gui.show_terminal(
                *shown, simulated=info.simulated, start_s=feed.start_s, activity=chosen_activity(info.setup)
            )
    if feed.gone:
        raise InputError(feed.address, "the trial no longer answers", "See whether it is still running.")


class LateFeed:
    """A running trial's present state, then its messages, and one ``End``.

    It asks for the state every second, which makes good any change that it missed.
    """

    def __init__(self, address: str | None, key_file: Path | None) -> None:
        endpoint = find_trial("watch", address, key_file)
        self.address = endpoint.address
        self._client = ControlClient(endpoint)
        self._client.ask()
        if not (answer := self._client.answer(ANSWER_S)):
            self._client.close()
            raise no_answer(endpoint)
        self._id, self.info, self._state = answer.id, answer.trial, answer.deliveries()
        self.start_s = answer.start_s
        host = self.address.rpartition(":")[0]
        ports = [Endpoint(f"{host}:{number}", key=endpoint.key) for number in answer.ports.values()]
        self._subscriber = Subscriber(None, ports)
        self._cache = LastValueCache()
        self._polled_at_s = self._asked_at_s = time.monotonic()
        self._silent_s = self._time_s = 0.0
        self._missed = 0
        self._ended: set[str] = set()
        self._over = False
        self.gone = False
        """Whether the trial fell silent before its end."""

    def poll(self) -> list[Message]:
        """Return what has arrived, without waiting."""
        if self._over:
            return []
        deliveries, self._state = [*self._state, *self._subscriber.receive(0, _BATCH)], []
        now_s = time.monotonic()
        self._silent_s = 0.0 if deliveries else self._silent_s + min(now_s - self._polled_at_s, 0.5)
        self._polled_at_s = now_s
        answer = self._client.answer(0)
        if answer and answer.id != self._id:  # Another trial has taken the address.
            deliveries, self._silent_s = [], math.inf
        elif answer:
            self._silent_s = 0.0
            deliveries += [d for d in answer.deliveries() if not isinstance(d.message, Stride | Grade)]
        if now_s - self._asked_at_s > _ASK_S:
            self._asked_at_s = now_s
            self._client.ask()
        messages = [each.message for each in deliveries if self._cache.add(each) and self._is_shown(each)]
        if (missed := self._subscriber.dropped + self._subscriber.malformed) > self._missed:
            self._missed = missed
            text = f"This view skipped {missed} messages. That does not affect the trial's results."
            messages.append(Notice(self._time_s, None, "info", "view_behind", text))
        if self._silent_s > _GONE_S and "source" not in self._ended:
            self.gone = True
            messages.append(Notice(self._time_s, None, "error", "trial_gone", "The trial no longer answers."))
        if self._silent_s > _GONE_S or ("recorder" in self._ended and not deliveries):
            self._over = True
            messages.append(End(self._time_s))
        return messages

    def close(self) -> None:
        self._client.close()
        self._subscriber.close()

    def _is_shown(self, delivery: Delivery) -> bool:
        message = delivery.message
        if isinstance(message, End):
            self._ended.add(delivery.sender)
            return False
        if isinstance(message, Tick) and delivery.sender == "source":
            self._time_s = message.time_s
        return delivery.sender == "source" or not isinstance(message, Tick | Label | Entry)
