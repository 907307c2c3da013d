"""The top of the page: each test's result, and each flag with its reason."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from gaitlive.domain.presentation.readouts import Verdict, clock_text
from gaitlive.domain.presentation.results import flags as wording
from gaitlive.domain.presentation.state import FlagKey
from gaitlive.report.page import Finding, Note, Section
from gaitlive.report.references import MACCIO
from gaitlive.report.sections import activity
from gaitlive.report.visit import Visit
from gaitlive.stream.messages import Flag
from gaitlive.stream.sites import SIDES

Record = dict[str, Any]
"""A flag's ``final``, ``last_known`` and perhaps ``worst`` states."""

FOOT_FLAGS = ("foot_clearance", "foot_elevation")

_NO_FLAGS = "No flag was judged, since the models did not run to the end. Run gaitlive analyze on the trial."
_LATEST = (
    "Each flag is as it was last known. One on walking rests on the strides just before, so its figures can "
    "differ from the trial’s means below. Flags are research screens, not diagnoses."
)
_STIMULATED = "A stimulator was connected. While it was armed, these results are of the stimulated leg."


def records(visit: Visit) -> Iterator[tuple[FlagKey, Record]]:
    """Our own flags, and then those of the setup's models and of the user's processors."""
    summary = visit.summary
    for name in FOOT_FLAGS:
        yield from (((name, side), summary[name][side]) for side in SIDES if side in summary.get(name, {}))
    if "fall_risk" in summary:
        yield ("fall_risk", None), summary["fall_risk"]
    for name, model in summary.get("models", {}).items():
        for side in (*SIDES, None):
            if record := model["flags"].get(side or "person"):
                yield (name, side), record
    for processor in summary.get("processors", {}).values():
        for name, sides in processor["flags"].items():
            yield from (
                ((name, side), sides[key]) for side in (*SIDES, None) if (key := side or "person") in sides
            )


def latest(key: FlagKey, record: Record) -> Verdict:
    """Flags lapse when the person stops, so the last level that was known is the result."""
    state = record["last_known"] or record["final"]
    if not (state and state["reason"]) or state.get("pending"):
        lacking = f" Last status: {state['reason']}" if state and state["reason"] else ""
        return Verdict("Unknown", "muted", f"The trial ended before this could be judged.{lacking}")
    return _verdict(key, state)


def section(visit: Visit, results: Sequence[Finding]) -> Section:
    found = dict(records(visit))
    flags, walked = [], visit.summary["stride_count"]
    source = wording.risk_source(visit.state)
    for (name, side), record in found.items():
        if name in FOOT_FLAGS and not visit.state.worn("foot"):
            continue
        if name == "fall_risk" and (source == "tug" or (source == "gait_screen" and results and not walked)):
            continue  # A test has set it, and is among the results; or the trial was a test with no walking.
        verdict = latest((name, side), record)
        if name in FOOT_FLAGS and f"{side}_foot" not in visit.info.sites:
            verdict = wording.verdict(visit.state, name, side)
        title = wording.title(visit.state, name, side)
        more = f"{_history(visit, (name, side), record)} {_author(visit, name)}".strip()
        flags.append(Finding(title, verdict, more))
    if not visit.state.worn("foot") and walked:
        reason = "Toe heights and foot angles need sensors on the feet."
        flags.append(Finding("Foot clearance and elevation", Verdict("No sensor", "muted", reason)))
    if source == "fall":
        flags.sort(key=lambda finding: finding.title != wording.title(visit.state, "fall_risk", None))
    findings = [*activity.falls(visit), *flags, *results]
    known_first = sorted(findings, key=lambda finding: finding.verdict.tone == "muted")
    closing = [Note(_LATEST if found else _NO_FLAGS)]
    closing += [Note(_STIMULATED)] * bool(visit.info.setup.get("stimulator"))
    return Section("Flags and results", [*known_first, *closing], [MACCIO] * bool(found))


def _verdict(key: FlagKey, state: dict[str, Any]) -> Verdict:
    return wording.of(Flag(state["time_s"], *key, state["level"], state["reason"]))


def _author(visit: Visit, name: str) -> str:
    """Return a sentence that names the user's processor behind a flag, if there is one."""
    authors = [
        author for author, each in visit.summary.get("processors", {}).items() if name in each["flags"]
    ]
    return f"From the added processor {authors[0]}, which is not part of gaitlive." if authors else ""


def _history(visit: Visit, key: FlagKey, record: Record) -> str:
    """What the last level alone would hide."""
    last, worst, final = record["last_known"], record.get("worst"), record["final"]
    if not last:
        return ""
    parts = []
    if worst and worst["level"] != last["level"]:
        parts.append(
            f"At worst, from {visit.clock(worst['time_s'])}: {_verdict(key, worst).headline.lower()}."
        )
    spent_s = _time_at_levels_s(visit, key)
    if len(spent_s) > 1 and "worst" in record:
        parts.append(f"Time at each level: {', '.join(f'{k} {clock_text(s)}' for k, s in spent_s.items())}.")
    if final["level"] == "unknown":
        parts.append(f"Unknown from {visit.clock(final['time_s'])} on. {final['reason']}")
    return " ".join(parts)


def _time_at_levels_s(visit: Visit, key: FlagKey) -> dict[str, float]:
    changes = visit.flags.get(key, [])
    ends_s = [*(flag.time_s for flag in changes[1:]), visit.start_s + (visit.duration_s or 0.0)]
    spent_s: defaultdict[str, float] = defaultdict(float)
    for flag, end_s in zip(changes, ends_s, strict=False):
        if flag.level != "unknown":
            spent_s[flag.level] += max(end_s - flag.time_s, 0.0)
    return spent_s
