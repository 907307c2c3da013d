"""What the flags of the setup's trained models rest on."""

import time

from gaitlive.domain.presentation.results import flags as wording
from gaitlive.domain.presentation.state import TrialState
from gaitlive.report.page import Block, Grid, Note, Section
from gaitlive.report.sections.flags import records
from gaitlive.report.visit import Visit
from gaitlive.stream.messages import Summary

_LIMITS = (
    "A model’s levels are its own, so they are coloured neither good nor bad. How well it does on new people "
    "is in its model card, and holds only for people like those that it was trained on."
)


def section(visit: Visit) -> Section | None:
    models = visit.summary.get("models", {})
    blocks: list[Block] = []
    for (name, side), record in records(visit):
        if name in models and record["last_known"]:
            # The window explains the flag as it is now, and a report as it was last known.
            lasting = models[name] | {"flags": {side or "person": {"final": record["last_known"]}}}
            state = TrialState(
                visit.info.name, visit.info.participant, visit.info.sites, clock=time.monotonic
            )
            state.update([Summary(0.0, "models", {name: lasting})])
            title, _, method, tables = wording.details(state, name, side)
            blocks += [Note(f"{title}. {method}")] * bool(method)
            blocks += [Grid(f"{title}: {what.lower()}", table) for what, table in tables.items() if table]
    return Section("Models", [*blocks, Note(_LIMITS)]) if blocks else None
