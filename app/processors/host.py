"""The models, and after them the users' processors, whose output reaches nothing but the results."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import Any, Literal

from msgspec.structs import replace

from gaitlive.domain.evidence import flag_state
from gaitlive.processors.loading import ProcessorBlock, checked_processor
from gaitlive.processors.output import Output, checked_output
from gaitlive.processors.worker import Worker
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Flag, Message, Notice, Summary, Tick
from gaitlive.stream.roles import Processor
from gaitlive.stream.sites import Side

SUMMARY_KEY = "processors"
MAX_FLAGS = 16
MAX_SUMMARIES = 16
"""Both hold for one processor."""

Pacing = Literal["offline", "paced", "real_time"]
"""``paced`` is a live trial that can wait for a slow stage."""

_FlagKey = tuple[str, Side | None]


class _Member:
    """One processor's place in a trial, and what it has emitted."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.seen_s = self.ticked_s = -math.inf
        self.final: dict[_FlagKey, Flag] = {}
        self.last_known: dict[_FlagKey, Flag] = {}
        self.summaries: dict[str, Any] = {}
        self.failure: str | None = None

    def summary(self) -> dict[str, Any]:
        flags: dict[str, dict[str, Any]] = {}
        for (name, side), final in self.final.items():
            states = {"final": final, "last_known": self.last_known.get((name, side))}
            flags.setdefault(name, {})[side or "person"] = {
                key: flag and flag_state(flag) for key, flag in states.items()
            }
        return {"flags": flags, "summaries": dict(self.summaries), "failure": self.failure}


class ProcessorHost:
    """A processor that gives the models' output at once, and that of the users' processors when it comes.

    It passes on each ``Tick`` itself, once every processor has answered it.

    Parameters
    ----------
    assess
        `Assessment.assess`.
    processors
        A script's. They run in this process, and their exceptions are raised.
    blocks
        A setup file's. Each runs in a `Worker`. One that fails is named in a notice, and its flags turn
        unknown.
    reserved
        The names of the setup's models, which are those of their flags.
    """

    def __init__(
        self,
        assess: Callable[[Message], list[tuple[Message, list[Message]]]],
        processors: Sequence[Processor],
        blocks: Sequence[ProcessorBlock],
        reserved: Collection[str],
        pacing: Pacing,
    ) -> None:
        self._assess, self._reserved, self._pacing = assess, reserved, pacing
        names = [type(checked_processor(each)).__name__ for each in processors] + [b.name for b in blocks]
        self._members = members = list(map(_Member, _numbered(names)))
        self._local = dict(zip(members, processors, strict=False))
        self._workers = {
            member: Worker(block, live=pacing != "offline")
            for member, block in zip(members[len(processors) :], blocks, strict=True)
        }
        self._ticked_s = -math.inf

    def process(self, message: Message) -> list[Message]:
        out: list[Message] = []
        for cause, results in self._assess(message):
            out += results
            for seen in sorted([cause, *results], key=_order_seen):
                for worker in self._workers.values():
                    worker.send(seen)
                for member, processor in self._local.items():
                    out += self._accept(member, seen, checked_output(member.name, processor.process(seen)))
        if not isinstance(message, Tick | End):
            return out
        ended = isinstance(message, End)
        for member in list(self._workers):
            out += self._collect(member, wait=ended or self._pacing != "real_time")
        if ended:
            for worker in self._workers.values():
                worker.close()
            content = {member.name: member.summary() for member in self._members}
            return [*out, Summary(message.time_s, SUMMARY_KEY, content)]
        ticked_s = min([message.time_s, *(member.ticked_s for member in self._workers)])
        if ticked_s > self._ticked_s:
            self._ticked_s = ticked_s
            out.append(Tick(ticked_s))
        return out

    def _collect(self, member: _Member, wait: bool) -> list[Message]:
        out: list[Message] = []
        for seen, answer in self._workers[member].answers(wait=wait):
            if isinstance(answer, str):
                return out + self._give_up(member, seen.known_at_s, answer)
            try:
                out += self._accept(member, seen, answer)
            except InputError as error:
                return out + self._give_up(member, seen.known_at_s, f"In it, {error.cause}. {error.remedy}")
        return out

    def _accept(self, member: _Member, seen: Message, answer: list[Output]) -> list[Message]:
        """Record an answer, and return its flags and notices, dated when they could first be known."""
        latest_s = seen.known_at_s
        earliest_s = min(member.seen_s, latest_s) if isinstance(seen, Tick | End) else latest_s
        member.seen_s = latest_s
        if isinstance(seen, Tick):
            member.ticked_s = latest_s
        self._check_names(member, answer)
        out: list[Message] = []
        for given in answer:
            message = replace(given, time_s=min(max(given.time_s, earliest_s), latest_s))
            if isinstance(message, Summary):
                member.summaries[message.key] = message.content
                continue
            if isinstance(message, Flag):
                member.final[message.flag, message.side] = message
                if message.level != "unknown":
                    member.last_known[message.flag, message.side] = message
            out.append(message)
        return out

    def _check_names(self, member: _Member, answer: list[Output]) -> None:
        flags = {(each.flag, each.side) for each in answer if isinstance(each, Flag)} - member.final.keys()
        for name, side in flags:
            if name in self._reserved or any((name, side) in other.final for other in self._members):
                cause = f"the flag {name} is already that of a model or another processor"
                raise InputError(member.name, cause, "Give it another name.")
        keys = {each.key for each in answer if isinstance(each, Summary)} | member.summaries.keys()
        if len(flags) + len(member.final) > MAX_FLAGS or len(keys) > MAX_SUMMARIES:
            cause = f"there are more than {MAX_FLAGS} flags or {MAX_SUMMARIES} summaries"
            raise InputError(member.name, cause, "Keep their names fixed, and values out of them.")

    def _give_up(self, member: _Member, time_s: float, failure: str) -> list[Message]:
        self._workers.pop(member).close()
        member.failure = failure
        stopped = f"The processor {member.name} was stopped."
        member.final = {key: Flag(time_s, *key, "unknown", stopped) for key in member.final}
        text = f"{stopped} {failure} Its flags are unknown from here on. Everything else goes on."
        return [Notice(time_s, None, "warning", "processor_failed", text), *member.final.values()]


def _order_seen(message: Message) -> tuple[bool, float]:
    return isinstance(message, Tick | End), message.known_at_s


def _numbered(names: Sequence[str]) -> list[str]:
    """Return the names, with a number after each that has come before."""
    counts: Counter[str] = Counter()
    numbered = []
    for name in names:
        counts[name] += 1
        numbered.append(name if counts[name] == 1 else f"{name} {counts[name]}")
    return numbered
