"""A source's messages in steps, cut to the trial's duration and closed by its ``End``."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import msgspec
import numpy as np

from gaitlive.stream.entries import CONDITION
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Message, Notice, Samples, Tick
from gaitlive.stream.roles import Source

Step = list[Message]
"""What a source sends at one time. The last message is a ``Tick`` or the ``End``."""


def steps(
    source: Source, step_s: float, duration_s: float | None = None, entries: Sequence[Entry] = ()
) -> Iterator[Step]:
    """Return the source's steps, and then its ``End``.

    The ``entries`` come with the first sample, and replace the source's own, except for its conditions.
    With a duration, only the samples that come less than that after the first one are kept. An input that
    cannot be read at all raises `InputError` here. One that fails later ends with an error ``Notice``.
    """
    grouped = _grouped(source.messages(step_s))
    first = list(islice(grouped, 1))
    return _ended(chain(first, grouped), math.inf if duration_s is None else duration_s, entries)


def _grouped(messages: Iterator[Message]) -> Iterator[Step]:
    step: Step = []
    for message in messages:
        step.append(message)
        if isinstance(message, Tick):
            yield step
            step = []


def _ended(source_steps: Iterator[Step], duration_s: float, entries: Sequence[Entry]) -> Iterator[Step]:
    cut_s, newest_s = math.inf, None
    overruled = {entry.name for entry in entries} - {CONDITION}
    try:
        for *given, tick in source_steps:
            messages = [m for m in given if not (isinstance(m, Entry) and m.name in overruled)]
            if newest_s is None and (starts := [m.rows[0, 0] for m in messages if isinstance(m, Samples)]):
                cut_s = min(starts) + duration_s - 1e-6  # The margin is for rounding in the times.
                messages += [msgspec.structs.replace(entry, time_s=float(min(starts))) for entry in entries]
            step = [kept for message in messages if (kept := _before(message, cut_s))]
            for message in step:
                if isinstance(message, Samples):
                    newest_s = message.known_at_s if newest_s is None else max(newest_s, message.known_at_s)
            # A tick past the newest sample would make the end of a trial depend on the size of its steps.
            yield [*step, tick if newest_s is None else Tick(min(tick.known_at_s, newest_s))]
            if tick.known_at_s >= cut_s:
                break
    except InputError as error:
        end_s = newest_s or 0.0
        yield [Notice(end_s, None, "error", "unreadable", str(error)), End(end_s)]
    else:
        yield [End(newest_s or 0.0)]


def _before(message: Message, cut_s: float) -> Message | None:
    if message.known_at_s < cut_s:
        return message
    if isinstance(message, Samples) and (count := int(np.argmax(message.rows[:, 0] >= cut_s))):
        return Samples.of(message.site, message.rows[:count])
    return None


def early_end(time_s: float) -> list[Message]:
    """The last step of a trial that was stopped at ``time_s``."""
    return [Notice(time_s, None, "info", "stopped", "The trial was stopped before its end."), End(time_s)]
