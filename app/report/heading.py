"""Who, when and with what: the facts at the top of a page."""

from gaitlive.domain.clinical_scales import CLINICAL_SCALES
from gaitlive.domain.pauses import PAUSED
from gaitlive.domain.presentation.readouts import participant_text, sentence, site_name
from gaitlive.report.visit import Visit
from gaitlive.stream.entries import CONDITION, FALL_DISMISSED
from gaitlive.stream.messages import Participant

_SHOWN_ELSEWHERE = {CONDITION, FALL_DISMISSED, PAUSED, *CLINICAL_SCALES}


def person_id(participant: Participant) -> str:
    return participant.id or "No id given"


def person(participant: Participant) -> str:
    return ", ".join(filter(None, [None if participant.id else "No id given", participant_text(participant)]))


def date(visit: Visit) -> str:
    if visit.date is None:
        return "Unknown: these results do not say when they were recorded"
    when = f"{visit.date:%Y-%m-%d %H:%M} (UTC{visit.date.isoformat()[-6:]})"
    return when if visit.info.recorded_at else f"{when}, when the trial was run or replayed"


def sensors(visit: Visit) -> str:
    return sentence(", ".join(site_name(site).lower() for site in visit.info.sites)) or "None"


def entries(visit: Visit) -> str:
    return "; ".join(
        f"{name.replace('_', ' ')}: {value if isinstance(value, str) else format(value, 'g')}"
        for name, value in visit.summary.get("entries", {}).items()
        if name not in _SHOWN_ELSEWHERE
    )


def errors(visit: Visit) -> list[str]:
    """One of each kind. They put every result in doubt, so they come before any."""
    found = {each["code"]: each["text"] for each in visit.summary["notices"] if each["level"] == "error"}
    return [
        f"This trial had an error, so its results may be wrong or incomplete. {text}"
        for text in found.values()
    ]


def warnings(visit: Visit) -> list[str]:
    """The first in full, and a count of the other kinds."""
    found = [each for each in visit.summary["notices"] if each["level"] == "warning"]
    others = len({(each["code"], each["site"]) for each in found}) - 1
    more = f" Data quality lists {others} more warning{'s' * (others > 1)}." * (others > 0)
    return [first["text"] + more for first in found[:1]]
