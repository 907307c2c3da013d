"""One clock for the streams of a recording."""

from collections import defaultdict
from dataclasses import replace

from gaitlive.drivers.files.cells import DAY_S
from gaitlive.drivers.files.streams import Stream, warning
from gaitlive.stream.messages import Notice

_TOLERANCE_S = {"file": DAY_S, "calendar": DAY_S, "synchronised": DAY_S, "device": 2.0, "own": -1.0}
"""How far apart streams may start and still be taken to share their kind of clock."""


def align(streams: list[Stream]) -> tuple[list[Stream], list[Notice]]:
    """Give each stream its origin: the time on its own clock that becomes zero."""
    starts = {i: start_s for i, stream in enumerate(streams) if (start_s := stream.clock.start_s) is not None}
    groups: dict[object, list[int]] = defaultdict(list)
    for i in starts:
        groups[streams[i].clock.kind, streams[i].clock.wrap_s].append(i)
    aligned, clocks = list(streams), 0
    for members in groups.values():
        clock, first_s = streams[members[0]].clock, starts[members[0]]
        leads_s = {i: starts[i] - first_s for i in members}
        if wrap_s := clock.wrap_s:
            leads_s = {i: (lead_s + wrap_s / 2) % wrap_s - wrap_s / 2 for i, lead_s in leads_s.items()}
        earliest_s = min(leads_s.values())
        sensors = {(streams[i].path, starts[i]) for i in members}
        shared = len(sensors) == 1 or max(leads_s.values()) - earliest_s <= _TOLERANCE_S[clock.kind]
        clocks += 1 if shared else len(sensors)
        if shared and clock.kind == "file" and len(groups) == 1:
            continue
        for i in members:
            aligned[i] = replace(streams[i], origin_s=starts[i] - (leads_s[i] - earliest_s if shared else 0))
    text = "The files share no clock, so each starts at 0 s. Do not rely on timing between their sensors."
    return aligned, [warning("no_common_clock", text)] * (clocks > 1)
