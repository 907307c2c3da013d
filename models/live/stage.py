"""The processor that runs a trial's ``[[model]]`` blocks."""

import math
from collections.abc import Sequence
from operator import attrgetter

from msgspec.structs import asdict

from gaitlive.domain.sheet import LABEL_PREFIX
from gaitlive.domain.strides import withdrawn_site
from gaitlive.models.ifra.scale import PUBLISHED
from gaitlive.models.live.inputs import TESTS
from gaitlive.models.live.visits import BaselineWatcher
from gaitlive.models.live.watchers import Watcher
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import (
    End,
    Entry,
    Event,
    Health,
    Label,
    Message,
    Notice,
    Participant,
    Phase,
    Stride,
    Summary,
    Tick,
    TugTest,
)

SUMMARY_KEY = "models"
SAVE_S = 30.0
"""The most walking whose lesson a killed trial loses."""

_HEEDED = (Stride, TugTest, Summary, Label, Entry, End)
_FIRST_WORDS = (*_HEEDED, Phase, Event, Health)
_stale_at_s = attrgetter("stale_at_s")


class LiveModels:
    """A ``Processor`` that gives each block's flags, and the summary ``models`` whenever one is sent.

    Feed it what the other models get, and before each message the summaries that they made of it.
    """

    def __init__(self, watchers: Sequence[Watcher], participant: Participant) -> None:
        self.watchers = watchers
        self.scale = next((each.scale for each in watchers if each.scale), PUBLISHED)
        """What rates a Timed Up and Go."""
        self.earlier = next((each.clearance for each in watchers if isinstance(each, BaselineWatcher)), None)
        """The feet's baselines from an earlier visit, for the clearance flag."""
        self._votes = [vote for watcher in watchers for vote in watcher.votes.values()]
        self._details: dict[str, float | str | None] = asdict(participant)
        self._given = dict(self._details)
        self._started = False
        self._save_at_s = -math.inf
        self._unsaved: set[str] = set()

    def process(self, message: Message) -> list[Message]:
        if isinstance(message, Tick):
            return self._expire(message.time_s)
        if site := withdrawn_site(message):
            return self._withdraw(site, message.known_at_s)
        if isinstance(message, Summary) and message.key not in TESTS.values():
            return []
        if not isinstance(message, _HEEDED if self._started else _FIRST_WORDS):
            return []
        time_s = message.known_at_s
        expired = self._expire(time_s if isinstance(message, End) else math.nextafter(time_s, -math.inf))
        if isinstance(message, Entry):
            value = self._details.get(message.name) if message.value is None else message.value
            self._given[message.name] = self._given[LABEL_PREFIX + message.name] = value
        out: list[Message] = []
        for watcher in self.watchers:
            out += [] if self._started else watcher.start(time_s, self._given)
            out += watcher.process(message, self._given)
        self._started = True
        said = isinstance(message, Label | Entry | End)
        if said or time_s >= self._save_at_s or (out and isinstance(message, Summary)):
            out += self._save(time_s)
        return [*expired, *out, *([self._summary(time_s)] if out or said else [])]

    def _expire(self, until_s: float) -> list[Message]:
        out: list[Message] = []
        for vote in sorted((vote for vote in self._votes if vote.stale_at_s <= until_s), key=_stale_at_s):
            for flag in vote.expire():
                out += [flag, self._summary(flag.known_at_s)]
        return out

    def _withdraw(self, site: str, time_s: float) -> list[Message]:
        expired = self._expire(math.nextafter(time_s, -math.inf))
        flags = [flag for watcher in self.watchers for flag in watcher.withdraw(site, time_s)]
        return [*expired, *flags, *([self._summary(time_s)] if flags else [])]

    def _save(self, time_s: float) -> list[Message]:
        """A disk that fails costs what would have been learned, and not the flags."""
        self._save_at_s = time_s + SAVE_S
        out: list[Message] = []
        for watcher in self.watchers:
            try:
                watcher.save(time_s)
            except (InputError, OSError) as error:
                if watcher.name not in self._unsaved:
                    self._unsaved.add(watcher.name)
                    text = f"The model {watcher.name} cannot keep what it learns. {error}"
                    out.append(Notice(time_s, None, "warning", "model_not_saved", text))
        return out

    def _summary(self, time_s: float) -> Summary:
        return Summary(time_s, SUMMARY_KEY, {watcher.name: watcher.summary() for watcher in self.watchers})
