"""Falls, for the top of the page, and the time in each activity."""

from gaitlive.domain.presentation.results import activity
from gaitlive.domain.strides import UNCOUNTED_ACTIVITIES
from gaitlive.report.page import Finding
from gaitlive.report.visit import Visit
from gaitlive.stream.entries import FALL_DISMISSED


def falls(visit: Visit) -> list[Finding]:
    """Return each fall, with those that were dismissed."""
    state, found = visit.state, []
    for fall in state.falls.detected:
        remedy = (
            f" If it was none, write {FALL_DISMISSED} = {fall.happened_at_s:.1f} under [entries] in a setup "
            "file, and run gaitlive analyze on the recording with --setup."
        )
        more = activity.FALL_CAVEAT + remedy * (not state.falls.is_dismissed(fall))
        found.append(Finding("Fall", activity.fall_verdict(state, fall), more))
    return found


def times(visit: Visit) -> str:
    """Return the time in each activity, and that only walking counts if there was any other."""
    text = activity.times_text(visit.state)
    spent_s = visit.summary.get("activity", {}).get("durations_s", {})
    moved = any(spent_s.get(name, 0.0) >= 1 for name in UNCOUNTED_ACTIVITIES)
    return text + ". Only level walking counts below." * moved
