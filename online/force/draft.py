"""A stride while it is measured, and what its events alone say of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gaitlive.online.force.faults import PlateFault
from gaitlive.online.force.features import Marks
from gaitlive.online.force.frames import TIME
from gaitlive.online.kernel import Array
from gaitlive.stream.messages import Event
from gaitlive.stream.sites import Side


class Landing(NamedTuple):
    """A stride's own events."""

    side: Side
    start_s: float | None
    toe_off_s: float
    contact_s: float


class Draft:
    """A stride being measured."""

    def __init__(self, landing: Landing) -> None:
        self.side, start_s, self.toe_off_s, self.contact_s = landing
        self.from_s = self.toe_off_s if start_s is None else start_s
        self.values: dict[str, Any] = {"start_s": start_s, "swing_time_s": self.contact_s - self.toe_off_s}
        self.reasons: list[str] = []
        self.faults: list[PlateFault] = []


def add_times(draft: Draft) -> None:
    stride_s, stance_s = draft.contact_s - draft.from_s, draft.toe_off_s - draft.from_s
    draft.values |= {
        "stride_time_s": stride_s,
        "stance_time_s": stance_s,
        "stance_share": stance_s / stride_s,
        "swing_share": 1 - stance_s / stride_s,
        "cadence_steps_min": 120 / stride_s,
    }


def marks_of(draft: Draft, events: Sequence[Event]) -> Marks | None:
    """None unless the other foot lifts and lands once, within this one's stance."""
    others = [
        e for e in events if e.side != draft.side and e.event != "mid_stance" and e.time_s > draft.from_s
    ]
    inside = [event for event in others if event.time_s < draft.contact_s]
    names = [event.event for event in inside]
    if names != ["toe_off", "initial_contact"] or inside[1].time_s >= draft.toe_off_s:
        return None
    next_off_s = next((event.time_s for event in others[2:3] if event.event == "toe_off"), None)
    return Marks(
        draft.from_s, inside[0].time_s, inside[1].time_s, draft.toe_off_s, draft.contact_s, next_off_s
    )


def quality(rows: Array) -> float:
    """The share of the time that rests on samples with a force."""
    if len(rows) < 3:
        return 0.0
    steps_s = rows[1:, TIME] - rows[:-1, TIME]
    usual_s = np.partition(steps_s, len(steps_s) // 2)[len(steps_s) // 2]
    lost_s = np.where(steps_s > 1.75 * usual_s, steps_s - usual_s, steps_s * rows[1:, -1]).sum()
    return 1.0 - float(lost_s / steps_s.sum())
