"""Several streams, played side by side as one trial."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from gaitlive.drivers.files.ordering import in_order
from gaitlive.drivers.files.streams import Problems, Rows, Stream, fit_columns, warning
from gaitlive.stream.messages import Message, Notice, Participant, Samples, Tick
from gaitlive.stream.text import valid_unicode


def opening_notices(stream: Stream) -> list[Notice]:
    return [_about(stream, notice) for notice in stream.notices]


def play(stream: Stream) -> Iterator[Rows | Notice]:
    """Yield a stream's rows in order of time, and what is noticed on the way."""
    problems, last_s, has_values = Problems(), -math.inf, False
    for item in in_order(stream.path, _from_origin(stream, problems), problems):
        if isinstance(item, Notice):
            yield _about(stream, item)
        else:
            last_s = float(item[-1, 0])
            rows = fit_columns(item, stream.site) if stream.site else item
            has_values = has_values or bool(np.isfinite(rows[:, 1:]).any())
            yield rows
    if last_s == -math.inf:
        text = "The file holds no samples. Check that the sensor recorded."
        yield _about(stream, warning("no_samples", text, last_s))
    elif not has_values:
        text = "The file holds times, but every value is missing. Check what was exported."
        yield _about(stream, warning("no_values", text, last_s))
    yield from (_about(stream, notice) for notice in problems.notices(last_s))


def _from_origin(stream: Stream, problems: Problems) -> Iterator[Rows]:
    for block in stream.read(problems):
        if stream.origin_s is not None:
            # A float holds a calendar time to a quarter of a microsecond; the digits beyond are noise.
            block[:, 0] = np.round((block[:, 0] - stream.origin_s).clip(-1e20, 1e20), 6) + 0.0
        yield block


def _about(stream: Stream, notice: Notice) -> Notice:
    return replace(notice, site=stream.site, text=f"{valid_unicode(stream.path.name)}: {notice.text}")


@dataclass(frozen=True)
class FileSource:
    """The Source over files. Every stream has a site of its own."""

    name: str
    participant: Participant
    streams: dict[str, Stream]
    notices: tuple[Notice, ...] = ()
    """What was noticed on opening. They come with the first samples."""

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(self.streams)

    def messages(self, step_s: float) -> Iterator[Message]:
        cursors = [_Cursor(site, play(stream)) for site, stream in self.streams.items()]
        start_s = min((cursor.next_s for cursor in cursors), default=math.inf)
        start_s = start_s if start_s < math.inf else 0.0
        opening = list(self.notices)
        while True:
            next_s = min((cursor.next_s for cursor in cursors), default=math.inf)
            notices, opening = opening, []
            newest_s = start_s
            for cursor in cursors:
                if len(rows := cursor.take(max(next_s + step_s, math.nextafter(next_s, math.inf)))):
                    newest_s = max(newest_s, float(rows[-1, 0]))
                    yield Samples.of(cursor.site, rows)
            first = [replace(notice, time_s=start_s) for notice in notices]
            later = [notice for cursor in cursors for notice in cursor.notices_until(newest_s)]
            yield from first
            yield from (replace(notice, time_s=max(notice.time_s, start_s)) for notice in later)
            if next_s < math.inf or first or later:
                yield Tick(newest_s)
            if all(cursor.next_s == math.inf for cursor in cursors):
                return


class _Cursor:
    """Reads one stream just far enough ahead to know the time of its next sample."""

    def __init__(self, site: str, items: Iterator[Rows | Notice]) -> None:
        self.site = site
        self._items = items
        self._notices: deque[Notice] = deque()
        self._rows: Rows = np.empty((0, 1))
        self._times: Rows = np.empty(0)
        self.next_s = math.inf
        self._load()

    def take(self, before_s: float) -> Rows:
        parts = []
        while self.next_s < before_s:
            count = int(self._times.searchsorted(before_s))
            parts.append(self._rows[:count])
            if count == len(self._rows):
                self._load()
            else:
                self._rows, self._times = self._rows[count:], self._times[count:]
                self.next_s = float(self._times[0])
        return np.concatenate(parts) if len(parts) > 1 else parts[0] if parts else self._rows[:0]

    def notices_until(self, time_s: float) -> Iterator[Notice]:
        while self._notices and self._notices[0].time_s <= time_s:
            yield self._notices.popleft()

    def _load(self) -> None:
        self.next_s = math.inf
        for item in self._items:
            if isinstance(item, Notice):
                self._notices.append(item)
            else:
                self._rows, self._times = item, np.ascontiguousarray(item[:, 0])
                self.next_s = float(item[0, 0])
                return
