"""The contract of a processor, as a check that your own tests can call."""

import copy
import gc
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import zip_longest
from math import inf
from types import BuiltinFunctionType, FunctionType, ModuleType

import numpy as np

from gaitlive.processors.loading import checked_processor
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Message, Samples, Tick
from gaitlive.stream.roles import Processor

__all__ = ["CheckError", "check_processor"]

MAX_GROWTH_BYTES, MAX_GROWTH_SHARE = 2048, 0.001
"""How much more a processor may hold at the end of a trial than it ever did in the first half: the larger."""

_DEMOS = (("foot-drop", 60.0), ("treadmill", 30.0), ("tug", 40.0))
_LONG_DEMO = ("fatigue", 1200.0)
_SHORT_STEP_S, _MAX_STEPS, _WEIGHINGS = 0.05, 2000, 20

_Factory = Callable[[], Processor]


class CheckError(AssertionError):
    """A processor breaks its contract. The message begins with the part that it breaks."""


def check_processor(processor: _Factory | Processor, messages: Sequence[Message] | None = None) -> None:
    """Check that a processor gives the same results live as from a recording, for as long as a trial lasts.

    - Empty input: it takes ticks, empty samples and ``End`` with nothing before them.
    - Causality: it dates nothing after its newest input, or before a ``Tick`` that it has already had.
    - Chunking: its output is the same however often ticks come and wherever samples are cut.
    - Bounded memory: it stops growing in the first half of a trial. Global variables are not weighed.

    It warns if the processor emitted nothing, since that shows little.

    Parameters
    ----------
    processor
        A class or function that makes a new one, or an unused one, which is copied.
    messages
        The input of one trial. Ticks are added. By default it is what the engine and the models emit for a
        simulated walk, treadmill walk and Timed Up and Go, and for memory a walk of 20 minutes.

    Raises
    ------
    CheckError
        For the first part that it breaks. Other exceptions are the processor's own.
    """
    make = _factory(processor)
    if messages is None:
        trials = [_demo_messages(*demo) for demo in _DEMOS]
    else:
        trials = [[m for m in messages if not isinstance(m, Tick | End) and getattr(m, "data", True)]]
        if not trials[0]:
            raise InputError("messages", "there are none", "Give a trial's messages, or leave them out.")
    _check_empty_input(make, {m.site for trial in trials for m in trial if isinstance(m, Samples)})
    emitted = sum(_check_chunking(make, trial) for trial in trials)
    _check_memory(make(), _demo_messages(*_LONG_DEMO) if messages is None else trials[0])
    if not emitted:
        warnings.warn("The processor emitted nothing. Give messages that it answers.", stacklevel=2)


def _factory(processor: _Factory | Processor) -> _Factory:
    if callable(processor) and (isinstance(processor, type) or not hasattr(processor, "process")):
        return lambda: checked_processor(processor())
    return lambda: copy.deepcopy(checked_processor(processor))


def _check_empty_input(make: _Factory, sites: set[str]) -> None:
    empty = [Samples(site, b"") for site in sorted(sites)]
    for messages in ([End(0.0)], [*empty, Tick(0.0), Tick(1.0), *empty, End(1.0)]):
        processor = make()
        for message in messages:
            try:
                _answer(processor, message)
            except CheckError:
                raise
            except Exception as error:
                raise CheckError(
                    f"Empty input: {message} with no data before it raised {error!r}."
                ) from error


def _check_chunking(make: _Factory, messages: Sequence[Message]) -> int:
    """Check chunking, and causality on the way. Return how many messages the processor emitted."""
    start_s, end_s = _span_s(messages)
    count = min(int((end_s - start_s) / _SHORT_STEP_S), _MAX_STEPS)
    random = np.random.default_rng(0)
    whole, *others = (
        sorted(_causal_output(make(), _chunked(messages, np.sort(random.uniform(start_s, end_s, ticks)))))
        for ticks in (0, 0, 7, count)
    )
    for other, ticks in zip(others, (0, 7, count), strict=True):
        for expected, found in zip_longest(whole, other, fillvalue=(inf, "nothing more")):
            if expected != found:
                how = f"with {ticks} ticks" if ticks else "when a new one got the same input"
                raise CheckError(
                    f"Chunking: in one chunk it gave {expected[1]:.300}, but {how} {found[1]:.300}."
                )
    return len(whole)


def _causal_output(processor: Processor, messages: Iterator[Message]) -> Iterator[tuple[float, str]]:
    """Yield the time and the text of each message that the processor emits."""
    ticked_s = newest_s = -inf
    for message in messages:
        if getattr(message, "data", True):
            newest_s = max(newest_s, message.known_at_s)
        for result in _answer(processor, message):
            if not ticked_s <= (time_s := result.known_at_s) <= newest_s:
                raise CheckError(
                    f"Causality: {result!r:.300} is dated {time_s:g} s, but was emitted between "
                    f"{ticked_s:g} and {newest_s:g} s. Date it with the known_at_s of its cause."
                )
            yield float(time_s), repr(result)
        if isinstance(message, Tick):
            ticked_s = message.time_s


def _check_memory(processor: Processor, messages: Sequence[Message]) -> None:
    sizes = []
    for message in _chunked(messages, np.linspace(*_span_s(messages), _WEIGHINGS + 1)[1:-1]):
        _answer(processor, message)
        if isinstance(message, Tick):
            sizes.append(_size_bytes(processor))
    # Buffers fill and empty, so the least of the last sizes is set against the most of the first.
    early, late = max(sizes[: _WEIGHINGS // 2]), min(sizes[-3:])
    if late > early + max(MAX_GROWTH_BYTES, MAX_GROWTH_SHARE * early):
        raise CheckError(
            f"Bounded memory: it grew from {early:,} to {late:,} bytes in the second half of the trial. "
            "Keep running totals, or a collections.deque with a maxlen."
        )


def _answer(processor: Processor, message: Message) -> list[Message]:
    answer = processor.process(message)
    if not (isinstance(answer, list) and all(isinstance(each, Message) for each in answer)):
        raise CheckError(f"Output: process must return a list of messages, and returned {answer!r:.100}.")
    return answer


def _span_s(messages: Sequence[Message]) -> tuple[float, float]:
    starts_s = (m.rows.item(0, 0) if isinstance(m, Samples) else m.known_at_s for m in messages)
    return min(starts_s), max(message.known_at_s for message in messages)


def _chunked(messages: Sequence[Message], ticks_s: np.ndarray) -> Iterator[Message]:
    """Yield the messages with these ticks among them and samples cut there, then a last tick and the end."""
    end_s = _span_s(messages)[1]
    times_s = [*ticks_s.tolist(), end_s]
    steps: list[list[Message]] = [[] for _ in times_s]
    for message in messages:
        if isinstance(message, Samples):
            rows = message.rows
            first, last = ticks_s.searchsorted(rows[[0, -1], 0])
            parts = np.split(rows, rows[:, 0].searchsorted(ticks_s[first:last], "right"))
            for step, part in zip(steps[first:], parts, strict=False):
                step.append(Samples.of(message.site, part))
        else:
            steps[ticks_s.searchsorted(message.known_at_s)].append(message)
    for step, time_s in zip(steps, times_s, strict=True):
        yield from (*step, Tick(time_s))
    yield End(end_s)


def _size_bytes(processor: Processor) -> int:
    """Return the size of all that an object refers to, the attributes of its class included."""
    seen: dict[int, object] = {}
    waiting: list[object] = [processor, *vars(type(processor)).values()]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(
            each, type | ModuleType | FunctionType | BuiltinFunctionType
        ):
            seen[id(each)] = each
            waiting += [*gc.get_referents(each), each.base if isinstance(each, np.ndarray) else None]
    return sum(map(sys.getsizeof, seen.values()))


class _Collector:
    def __init__(self) -> None:
        self.seen: list[Message] = []

    def process(self, message: Message) -> list[Message]:
        if not isinstance(message, Tick | End):
            self.seen.append(message)
        return []


@cache
def _demo_messages(name: str, duration_s: float) -> list[Message]:
    """Return what a processor sees of a demo."""
    from gaitlive.pipeline.core import STEP_S, Pipeline
    from gaitlive.pipeline.origins import Simulation
    from gaitlive.pipeline.stepping import steps
    from gaitlive.pipeline.trial import describe_trial

    origin, collector = Simulation(name, duration_s), _Collector()
    source = origin.open()
    pipeline = Pipeline.of(describe_trial(origin, source, {}), processors=[collector])
    for step in steps(source, STEP_S):
        for message in step:
            pipeline.process(message)
    return collector.seen
