"""The page on one trial."""

from collections.abc import Sequence

from gaitlive.domain.presentation.readouts import clock_text
from gaitlive.report import heading
from gaitlive.report.page import Page
from gaitlive.report.sections import (
    activity,
    conditions,
    curves,
    feedback,
    flags,
    methods,
    models,
    posturography,
    quality,
    reference,
    sides,
    stimulation,
    treadmill,
    trends,
    tug,
    walk_test,
)
from gaitlive.report.visit import Visit

# A test that was done is what its trial was for, so it comes before the strides that it happens to hold.
_SECTIONS = (
    tug.section,
    posturography.section,
    tug.scales_section,
    reference.section,
    curves.section,
    trends.section,
    sides.section,
    walk_test.section,
    treadmill.section,
    conditions.section,
    stimulation.section,
    feedback.section,
    models.section,
    quality.section,
)


def trial_page(visit: Visit, remarks: Sequence[str] = ()) -> Page:
    visit.state.start_s = visit.start_s
    details = [section for make in _SECTIONS if (section := make(visit))]
    sections = [flags.section(visit, [finding for each in details for finding in each.findings]), *details]
    info = visit.info
    facts = {
        "Participant": heading.person(info.participant),
        "Date": heading.date(visit),
        "Trial": info.name + (f", lasting {clock_text(visit.duration_s)}" if visit.duration_s else ""),
        "Sensors": heading.sensors(visit),
    }
    if times := activity.times(visit):
        facts["Time spent"] = times
    if entered := heading.entries(visit):
        facts["Entered"] = entered
    return Page(
        "Gait report",
        heading.person_id(info.participant),
        info.simulated,
        facts,
        [*heading.errors(visit), *heading.warnings(visit), *quality.edits(visit), *remarks],
        [*sections, methods.section(visit, sections)],
    )
