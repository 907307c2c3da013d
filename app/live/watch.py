"""``watch``: a read-only view of a trial that is already running."""

import math
import sys
import time
from contextlib import closing
from pathlib import Path

from gaitlive import gui
from gaitlive.live.feed import goal_of
from gaitlive.live.running import running_trials
from gaitlive.stream.access import EVERYWHERE, LOOPBACK, Endpoint, is_loopback, read_key, split_address
from gaitlive.stream.bus import Subscriber
from gaitlive.stream.codec import Delivery
from gaitlive.stream.directory import Asker
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Grade, Label, Message, Notice, Stride, Tick
from gaitlive.stream.present import Present

_ANSWER_S, _ASK_S, _GONE_S = 3.0, 1.0, 5.0
_BATCH = 2000


def watch(address: str | None, key_file: Path | None, *, headless: bool) -> None:
    """Show the trial at ``address``, or else the one on this machine, until it ends or the user leaves."""
    on_screen = not headless and gui.has_display()
    if on_screen:
        try:
            gui.check_window()
        except InputError as error:
            print(f"{error}\nShowing the trial here instead.", file=sys.stderr)
            on_screen = False
    with closing(LateFeed(address or _only_trial(), key_file)) as feed:
        info = feed.info
        shown = info.name, info.participant, info.sites, feed.poll, None
        if on_screen:
            gui.show_window(
                *shown, simulated=info.simulated, start_s=feed.start_s, goal=goal_of(info), stay_open=True
            )
        else:
            gui.show_terminal(*shown, simulated=info.simulated, start_s=feed.start_s)
    if feed.gone:
        raise InputError(feed.address, "the trial no longer answers", "See whether it is still running.")


def _only_trial() -> str:
    trials = running_trials()
    if not trials:
        remedy = "Start one, or give the address that a trial printed."
        raise InputError("watch", "you are running no trial on this machine", remedy)
    if len(trials) > 1:
        lines = "".join(f"\n  gaitlive watch {trial.address}    # {trial.name}" for trial in trials)
        raise InputError("watch", f"{len(trials)} trials are running", f"Choose one:{lines}")
    return trials[0].address


class LateFeed:
    """A running trial's present state, then its messages, and one ``End``.

    It asks for the state every second, which makes good any change that it missed.
    """

    def __init__(self, address: str, key_file: Path | None) -> None:
        host, port = split_address(address)
        host = LOOPBACK if host == EVERYWHERE else host
        self.address = f"tcp://{host}:{port}"
        key = read_key(key_file, "viewer") if key_file else None
        if not (key or is_loopback(host)):
            raise InputError(self.address, "a trial on another machine needs a key", "Give --key viewer.key.")
        self._asker = Asker(Endpoint(self.address, key=key))
        self._asker.ask()
        if not (answer := self._asker.answer(_ANSWER_S)):
            self._asker.close()
            remedy = "Check the address that it printed. Give --key viewer.key if, and only if, it has a key."
            raise InputError(self.address, "no trial answers there", remedy)
        self._id, self.info, self._state = answer.id, answer.trial, answer.deliveries()
        self.start_s = answer.start_s
        ports = [Endpoint(f"tcp://{host}:{number}", key=key) for number in answer.ports.values()]
        self._subscriber = Subscriber(None, ports)
        self._present = Present()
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
        answer = self._asker.answer(0)
        if answer and answer.id != self._id:  # Another trial has taken the address.
            deliveries, self._silent_s = [], math.inf
        elif answer:
            self._silent_s = 0.0
            deliveries += [d for d in answer.deliveries() if not isinstance(d.message, Stride | Grade)]
        if now_s - self._asked_at_s > _ASK_S:
            self._asked_at_s = now_s
            self._asker.ask()
        messages = [each.message for each in deliveries if self._present.add(each) and self._is_shown(each)]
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
        self._asker.close()
        self._subscriber.close()

    def _is_shown(self, delivery: Delivery) -> bool:
        message = delivery.message
        if isinstance(message, End):
            self._ended.add(delivery.sender)
            return False
        if isinstance(message, Tick) and delivery.sender == "source":
            self._time_s = message.time_s
        return delivery.sender == "source" or not isinstance(message, Tick | Label)
