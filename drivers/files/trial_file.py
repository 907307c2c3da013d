"""A ``trial.mcap`` as a source: what its own source sent, without what was derived from that."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitlive.drivers.files.folders import recording_name
from gaitlive.stream.codec import Packet
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import End, Entry, Label, LinkState, Message, Notice, Participant, Samples, Tick
from gaitlive.stream.recording import DamageError, read_deliveries, read_info
from gaitlive.stream.trial_info import TrialInfo

_Other = Notice | Label | Entry | LinkState
_ROUNDING_S = 0.005
_SOURCE = ("source/",)
_HEAD_IS_LOST = (
    "The head of the recording is damaged, so its participant and settings are unknown, and so is whether it "
    "was simulated. Its samples were read. Give the rest with --setup."
)


class TrialFile:
    """A recording's samples, entries, grades, links' states and source's notices, wherever it is intact.

    ``X/trial.mcap`` is named ``X``, and any other file after itself. ``info`` is the recording's head.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.name = recording_name(path)
        head = read_info(path)
        self._head_is_lost = head is None
        self.info = head or TrialInfo(self.name, Participant(), _recorded_sites(path))
        self.participant = self.info.participant
        self.sites = self.info.sites

    def messages(self, step_s: float) -> Iterator[Message]:
        """Yield the trial in steps of about ``step_s``, whatever steps it was recorded in."""
        held, losses = _Held(), _Losses()
        head_to_report = self._head_is_lost
        try:
            for packet, message in read_deliveries(self._path, _SOURCE):
                if isinstance(message, Samples):
                    times_s = message.rows[:, 0]
                    if not np.isfinite(times_s).all():
                        continue
                    held.add_samples(message)
                    if head_to_report:
                        held.warn("recording_damaged", _HEAD_IS_LOST)
                        head_to_report = False
                    if lost := losses.before(packet, float(times_s[0]), float(times_s.max())):
                        held.warn("recording_damaged", lost)
                elif isinstance(message, _Other):
                    held.add_other(message)
                elif isinstance(message, End) and (lost := losses.before_end(message.time_s)):
                    held.warn("recording_damaged", lost)
                elif isinstance(message, Tick) and held.oldest_s + step_s <= message.time_s:
                    yield from held.steps(step_s, message.time_s)
        except DamageError:
            after = f" after {held.newest_s:.2f} s" if np.isfinite(held.newest_s) else ""
            text = (
                f"The recording is cut short or damaged{after}, as happens when a trial is killed. "
                "Everything before that point was read."
            )
            held.warn("recording_cut_short", text)
        yield from held.steps(step_s, held.newest_s)


def _recorded_sites(path: Path) -> tuple[str, ...]:
    """Return the sites that have samples, for a recording whose head is lost."""
    sites: dict[str, None] = {}
    with suppress(DamageError):
        for _, message in read_deliveries(path, _SOURCE):
            if isinstance(message, Samples):
                sites[message.site] = None
    if not sites:
        cause = "is not a gaitlive recording, or is damaged throughout"
        raise InputError(path, cause, "Give the trial.mcap from a results folder.")
    return tuple(sites)


class _Losses:
    """Finds the stretches that a recording lacks, by the jumps in each site's sequence numbers."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[int, float]] = {}
        self._reported_s = -np.inf

    def before(self, packet: Packet, first_s: float, last_s: float) -> str | None:
        """Describe the loss that this packet of samples ends, unless another site has shown it already."""
        sequence, since_s = self._latest.get(packet.topic, (-1, -np.inf))
        self._latest[packet.topic] = packet.sequence, last_s
        if packet.sequence <= sequence + 1 or since_s < self._reported_s:
            return None
        self._reported_s = first_s
        return _loss(since_s, first_s)

    def before_end(self, end_s: float) -> str | None:
        """Describe the loss of the last samples, if a trial that ended at ``end_s`` had more."""
        newest_s = max((last_s for _, last_s in self._latest.values()), default=np.inf)
        return _loss(newest_s, end_s) if end_s > newest_s + _ROUNDING_S else None


def _loss(since_s: float, until_s: float) -> str:
    start = f"{since_s:.2f} s" if np.isfinite(since_s) else "its start"
    return (
        f"The recording is damaged or incomplete from {start} to {until_s:.2f} s. The samples and any "
        "entries or grades of that time are lost. The rest was read."
    )


class _Held:
    """What has been read and not yet passed on."""

    def __init__(self) -> None:
        self.oldest_s, self.newest_s = np.inf, -np.inf
        self._chunks: dict[str, list[NDArray[np.float64]]] = {}
        self._others: list[_Other] = []

    def add_samples(self, samples: Samples) -> None:
        rows = samples.rows
        self._chunks.setdefault(samples.site, []).append(rows)
        self._span(rows[0, 0], rows[:, 0].max())

    def add_other(self, message: _Other) -> None:
        self._others.append(message)
        self._span(message.time_s, message.time_s)

    def warn(self, code: str, text: str) -> None:
        time_s = self.newest_s if np.isfinite(self.newest_s) else 0.0
        self.add_other(Notice(time_s, None, "warning", code, text))

    def _span(self, first_s: float, last_s: float) -> None:
        self.oldest_s, self.newest_s = min(self.oldest_s, float(first_s)), max(self.newest_s, float(last_s))

    def steps(self, step_s: float, until_s: float) -> Iterator[Message]:
        """Pass on everything, in steps of which the last ends with a tick at ``until_s``."""
        rows = {site: np.concatenate(chunks) for site, chunks in self._chunks.items()}
        # A sample that is out of order stays behind the one that it followed.
        due_s = {site: np.maximum.accumulate(block[:, 0]) for site, block in rows.items()}
        others, self._chunks, self._others, self.oldest_s = self._others, {}, [], np.inf
        while rows or others:
            start_s = min([float(due_s[site][0]) for site in rows] + [other.time_s for other in others])
            end_s = start_s + step_s if start_s + 1.5 * step_s < until_s else np.inf
            for site, block in list(rows.items()):
                count = int(np.searchsorted(due_s[site], end_s, "right"))
                if count:
                    yield Samples.of(site, block[:count])
                rows[site], due_s[site] = block[count:], due_s[site][count:]
                if count == len(block):
                    del rows[site]
            yield from (other for other in others if other.time_s <= end_s)
            others = [other for other in others if other.time_s > end_s]
            yield Tick(end_s if rows or others else until_s)
