"""The conditions that were marked, with the dual-task cost."""

from gaitlive.domain.presentation.readouts import Verdict
from gaitlive.domain.presentation.results import conditions
from gaitlive.report.page import Finding, Grid, Section
from gaitlive.report.visit import Visit

_MAX_SIDE_BY_SIDE = 7


def section(visit: Visit) -> Section | None:
    if not (table := conditions.table(visit.state)):
        return None
    if len(table[0]) > _MAX_SIDE_BY_SIDE:
        table = [list(cells) for cells in zip(*table, strict=True)]
    caption = conditions.caption(visit.state)
    if not visit.summary["conditions"]["reason"]:
        caption += " It is the change in percent of that condition. We have no reference values for it."
    return Section("Conditions and dual-task cost", [Grid("", table, caption)], findings=_findings(visit))


def _findings(visit: Visit) -> list[Finding]:
    if not (costs := conditions.brief(visit.state)):
        return []
    verdict = Verdict(f"{len(costs) + 1} compared", "neutral", f"{costs[0]}.")
    return [Finding("Conditions", verdict, "The others are below." * (len(costs) > 1))]
