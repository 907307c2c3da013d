"""Left against right, by the symmetry index."""

from collections.abc import Sequence
from typing import NamedTuple

from gaitlive.domain.bilateral import symmetry_index
from gaitlive.domain.measures import MEASURES, number
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.leg import Leg
from gaitlive.domain.presentation.readouts import Cell, Table, Verdict, middle
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.strides import counts
from gaitlive.stream.messages import Stride
from gaitlive.stream.sites import SIDES, Side

BANDS_PERCENT = {"step_length_m": 8.0, "stance_time_s": 5.0}
"""How far from even the target band reaches. These are our choice."""

_SHOWN = (
    "stride_time_s",
    "stance_time_s",
    "swing_time_s",
    "step_length_m",
    "stride_width_m",
    "ankle_rom_deg",
)
_LEAST_STRIDES = 2
_LONGEST_STEP_S = 2.5


class Pair(NamedTuple):
    """A right stride and the left one before it."""

    time_s: float
    percent: float


def pairs(legs: dict[Side, Leg], measure: str) -> list[Pair]:
    found = []
    left: Stride | None = None
    for stride in sorted([*legs["left"].strides, *legs["right"].strides], key=lambda s: s.initial_contact_s):
        if stride.side == "left":
            left = stride
        elif left and stride.initial_contact_s - left.initial_contact_s < _LONGEST_STEP_S:
            value = symmetry_index(getattr(left, measure), getattr(stride, measure))
            if value is not None and counts(left) and counts(stride):
                found.append(Pair(stride.initial_contact_s, value))
            left = None
    return found


def verdict(state: TrialState, measure: str, kinds: Sequence[str]) -> Verdict:
    """Judge the medians of the recent strides against the band."""
    sites = sites_of(None, state.best_of(kinds) or kinds[0])
    if state.status(sites) == "stale":
        return Verdict(readouts.silence_text(state, sites), "muted", "")
    values = readouts.recent(state, measure, kinds)
    value = symmetry_index(*(middle(values[side]) for side in SIDES))
    if value is None or min(map(len, values.values())) < _LEAST_STRIDES:
        return Verdict("Unknown", "muted", "")
    longer = f"{'left' if value > 0 else 'right'} +{abs(value):.0f}%" if round(value) else "even"
    if abs(round(value)) <= BANDS_PERCENT[measure]:
        return Verdict(f"On target: {longer}", "good", "")
    return Verdict(f"Off target: {longer}", "caution", "")


def table(state: TrialState) -> Table:
    """The medians of the recent strides by side, of each measure that a sensor gives."""
    rows: Table = []
    for key in _SHOWN:
        measure = MEASURES[key]
        left, right = map(middle, readouts.recent(state, key).values())
        if left is not None or right is not None:
            value = symmetry_index(left, right)
            difference = number(None, 0) if value is None else f"{value:+z.0f}%"
            rows.append([measure.label, measure.text(left), measure.text(right), difference])
    return (
        [["", Cell("Left", side="left"), Cell("Right", side="right"), "Left − right"], *rows] if rows else []
    )
