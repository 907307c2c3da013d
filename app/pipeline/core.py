"""A whole trial in one process: samples in, and messages and results out."""

import math
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Self

import msgspec
import numpy as np

from gaitlive.online import EngineSettings
from gaitlive.pipeline.arrays import Arrays, Rates, readers_for
from gaitlive.pipeline.routing import engine_stage, model_stage
from gaitlive.pipeline.trial import describe_trial, engine_for, entries_of
from gaitlive.results import Results, ResultsWriter
from gaitlive.setup.file import Setup, checked_setup, read_setup
from gaitlive.stream.codec import plain
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Message, Notice, Participant, Samples, Tick
from gaitlive.stream.roles import Processor
from gaitlive.stream.trial_info import TrialInfo

GivenSetup = str | PathLike[str] | Mapping[str, Any] | None
GivenParticipant = Participant | Mapping[str, Any] | None

STEP_S = 60.0
"""The most that the engine is given at once, which bounds its memory."""
_MAX_PUSH_ROWS = 3000
_MAX_TICKS = 10_000


class Pipeline:
    """The engine, the models and your own processors, fed with samples as they come.

    Chunks may be of any size, and sites may be pushed in any order: the results are those that `analyze`
    gives for the same samples. No file is written.

    Parameters
    ----------
    sites
        Where the sensors are worn, such as ``["left_foot", "right_foot"]``.
    rate_hz
        The sample rate of chunks that have no time column, or a mapping from site to rate.
    participant
        A `Participant`, or a mapping such as ``{"height_m": 1.72}``.
    setup
        A setup file, or a mapping with its tables.
    settings
        The engine's settings. Each table of them that is not at its default replaces the setup's.
    processors
        Objects with ``process(message) -> list[Message]``. They see what the engine and the models emit, in
        the order that it became known, and may return `Flag`, `Notice` and `Summary` messages.

    Examples
    --------
    >>> pipeline = Pipeline(["left_foot"], rate_hz=100)
    >>> messages = pipeline.push("left_foot", [(0, 0, 9.81, 0, 0, 0)] * 300) + pipeline.finish()
    >>> [message.phase for message in messages if hasattr(message, "phase")]
    ['unknown', 'stance', 'rest']
    >>> pipeline.results().strides
    []
    """

    def __init__(
        self,
        sites: Iterable[str],
        *,
        rate_hz: Rates = None,
        participant: GivenParticipant = None,
        setup: GivenSetup = None,
        settings: EngineSettings | None = None,
        processors: Iterable[Processor] = (),
    ) -> None:
        readers = readers_for(sites, rate_hz)
        source = Arrays(dict.fromkeys(readers, np.empty(0)))
        info = describe_trial(None, source, combined_setup(setup, participant, settings))
        self._open(info, None, listed_processors(processors))
        self._readers, self._entries = readers, entries_of(info)

    @classmethod
    def of(cls, info: TrialInfo, folder: Path | None = None, processors: Sequence[Processor] = ()) -> Self:
        """Return a pipeline for a source's messages, which go to `process`. It may write to a folder."""
        pipeline = cls.__new__(cls)
        pipeline._open(info, folder, processors)
        return pipeline

    def _open(self, info: TrialInfo, folder: Path | None, processors: Sequence[Processor]) -> None:
        self._engine, self._models = engine_stage(engine_for(info)), model_stage(info, processors)
        self._writer = ResultsWriter(folder, info)
        self._readers, self._entries = {}, []
        self._first_s, self._ticked_s, self._closed = math.inf, -math.inf, False
        self._unreturned: list[Message] = []

    def push(self, site: str, chunk: Any) -> list[Message]:
        """Take the next samples of one site, and return the messages that follow from them.

        A leg's events come at once. Flags, and whatever else may rest on several sensors, come when every
        site has got that far.

        Parameters
        ----------
        chunk
            An array with a row of the site's columns for each sample, or a DataFrame with those columns.
            Time may be left out if ``rate_hz`` was given. The chunk is copied.

        Raises
        ------
        InputError
            For a wrong site, shape, type, time or rate, and then the chunk is not taken. Also when samples
            show a sensor to be faulty, as with a wrong unit. That chunk is taken, and the sensor distrusted.
        """
        if self._closed:
            raise InputError("push", "this pipeline has finished", "Make a new Pipeline for each trial.")
        if not isinstance(site, str) or site not in self._readers:
            remedy = f"Push one of {', '.join(self._readers)}, or name it in sites."
            raise InputError(repr(site)[:40], "this pipeline has no such site", remedy)
        rows = self._readers[site].read(chunk)
        others_s = min((r.newest_s for name, r in self._readers.items() if name != site), default=math.inf)
        for start in range(0, len(rows), _MAX_PUSH_ROWS):
            piece = rows[start : start + _MAX_PUSH_ROWS]
            self._first_s = min(self._first_s, piece.item(0, 0))
            self._unreturned += self.process(Samples.of(site, piece))
            self._advance(min(piece.item(-1, 0), others_s))
        return self._hand_over()

    def finish(self) -> list[Message]:
        """End the trial, and return what was held back and the summaries. It raises as `push` does."""
        if not self._closed:
            newest_s = max((reader.newest_s for reader in self._readers.values()), default=-math.inf)
            self._advance(newest_s)
            self._unreturned += self.process(End(self._ticked_s if self._ticked_s > -math.inf else 0.0))
        return self._hand_over()

    def results(self) -> Results:
        """Return the tables and the summary. Before `finish`, they are those so far, and not ``complete``."""
        return self._writer.results()

    def process(self, message: Message) -> list[Message]:
        """Take any message of a source, and return what the engine and the models make of it."""
        found = self._engine.processor.process(message)
        causes = [*found, message] if isinstance(message, self._engine.passed_on) else found
        assessed = [result for cause in causes for result in self._models.processor.process(cause)]
        out = found + [result for result in assessed if not isinstance(result, Tick)]
        for each in (message, *out):
            self._writer.add(each)
        if isinstance(message, Tick | End):
            self._ticked_s = message.time_s
            self._writer.write_until(message.time_s)
        if isinstance(message, End):
            self.close()
        return out

    def close(self) -> None:
        """Make the results whole as far as the trial got. ``End`` and `finish` do this too."""
        if not self._closed:
            self._closed = True
            self._writer.close(self._ticked_s if self._ticked_s > -math.inf else 0.0)

    def _advance(self, time_s: float) -> None:
        """Tell the stages that every site has got to ``time_s``."""
        if time_s <= self._ticked_s:
            return
        while self._entries:
            self.process(msgspec.structs.replace(self._entries.pop(0), time_s=self._first_s))
        start_s = max(self._ticked_s, self._first_s)
        count = min(math.ceil((time_s - start_s) / STEP_S), _MAX_TICKS)
        for tick_s in [*(start_s + (time_s - start_s) * n / count for n in range(1, count)), time_s]:
            self._unreturned += self.process(Tick(tick_s))

    def _hand_over(self) -> list[Message]:
        """Return the new messages, or raise for the first error among them and keep the rest for later."""
        for message in self._unreturned:
            if isinstance(message, Notice) and message.level == "error":
                self._unreturned.remove(message)
                remedy = "Correct the samples, and push them into a new Pipeline."
                error = InputError(message.site or "samples", message.text.rstrip("."), remedy)
                error.results = self.results()
                raise error
        messages, self._unreturned = self._unreturned, []
        return messages


def combined_setup(
    setup: GivenSetup, participant: GivenParticipant, settings: EngineSettings | None
) -> Setup:
    """Return the checked setup of a script's arguments. The participant and the settings override it."""
    if isinstance(setup, Mapping):
        tables = checked_setup(_plain(setup, "setup"), Path("setup"))
    elif isinstance(setup, str | PathLike | None):
        tables = read_setup(None if setup is None else Path(setup))
    else:
        raise InputError("setup", "this is neither a path nor a mapping", "Give a setup file, or its tables.")
    if participant is not None:
        given = msgspec.to_builtins(participant) if isinstance(participant, Participant) else participant
        if not isinstance(given, Mapping):
            raise InputError("participant", "this is no mapping", 'Give it like {"height_m": 1.72}.')
        values = _plain(given, "participant")
        known = {key: value for key, value in values.items() if value is not None}
        checked = checked_setup({"participant": known}, Path("participant"))
        tables["participant"] = tables.get("participant", {}) | checked.get("participant", {})
    if settings is not None:
        if not isinstance(settings, EngineSettings):
            raise InputError("settings", "this is no EngineSettings", "Give a mapping of tables as setup.")
        defaults = msgspec.to_builtins(EngineSettings())
        tables |= {
            name: each for name, each in msgspec.to_builtins(settings).items() if each != defaults[name]
        }
    return tables


def _plain(given: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Return a copy in the types of a setup file. NumPy's numbers become Python's, and NaN becomes None."""
    try:
        encoded = msgspec.json.encode(
            dict(given), enc_hook=lambda value: fspath(value) if isinstance(value, PathLike) else plain(value)
        )
    except (NotImplementedError, TypeError) as error:
        raise InputError(
            name, f"it cannot be read ({error})", "Give text, numbers, lists and dicts."
        ) from None
    return msgspec.json.decode(encoded, type=dict[str, Any])


def listed_processors(processors: Iterable[Processor]) -> list[Processor]:
    """Return the argument ``processors`` as a list, or raise `InputError`."""
    if not isinstance(processors, Iterable):
        raise InputError("processors", "this is no list", "Give it like processors=[MyFlag()].")
    return list(processors)
