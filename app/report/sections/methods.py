"""How the figures were made, how far to trust them, and the sources of the reference values."""

from collections.abc import Sequence
from importlib.metadata import version

from gaitlive.domain.presentation.readouts import Table
from gaitlive.domain.presentation.results import flags as wording
from gaitlive.report.page import Block, Grid, Note, Section
from gaitlive.report.sections.flags import FOOT_FLAGS
from gaitlive.report.visit import Visit

_STRIDES = (
    "A stride runs from one contact of a foot to its next. Means rest on level walking. They leave out the "
    "first stride of each walk, and strides that turn, overlap a pause, are invalid or lost most of their "
    "samples. Where several sensors saw a stride it counts once, from the best that was measuring, in the "
    "order foot, belt, plate, insole, shank, lower back. A measure that this one lacks comes from the next."
)
_HEIGHTS = (
    "Heights are those of the toe and heel above where they rest at foot-flat, so a clearance slightly "
    "below zero is measuring error and not a scuff. Foot-strike angle is positive with the toes up."
)
_UNTESTED = (
    "Patients’ toe clearance, the grades of foot elevation, the Timed Up and Go and posturography have not "
    "been checked against a reference system or a clinician."
)


def section(visit: Visit, sections: Sequence[Section]) -> Section:
    state, walked = visit.state, bool(visit.summary["stride_count"])
    feet = walked and bool(state.worn("foot"))
    names = [*FOOT_FLAGS * feet, *["fall_risk"] * (walked and wording.risk_source(state) == "gait_screen")]
    details = [wording.details(state, name, None) for name in names]
    notes = [*[_STRIDES] * walked, *[_HEIGHTS] * feet, *(f"{each.title}. {each.method}" for each in details)]
    return Section("Methods and sources", [*map(Note, notes), *closing(sections)])


def closing(sections: Sequence[Section]) -> list[Block]:
    sources = dict.fromkeys(source for each in sections for source in each.sources)
    limits = (
        f"Written by gaitlive {version('gaitlive')}, which is research software and not a medical device."
    )
    table: Table = [["Source", ""]]
    table += [[source.name, source.citation] for source in sources]
    return [
        Note(f"{limits} {_UNTESTED}"),
        Grid("", table if sources else [], text_columns=(0, 1)),
    ]
