"""The Timed Up and Go: its stage, its phases, the fall-risk scale item by item, and the clinical scales."""

import re
from typing import Any, NamedTuple

from gaitlive.domain.clinical_tests import shows_tug
from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import RISKS, Cell, Table, Tone, Verdict, clock_text, sentence
from gaitlive.domain.presentation.state import TrialState

SITES = ("lower_back", "sternum")

_PHASES = {
    "sit_to_walk": "rising",
    "walk_out": "walking out",
    "turn": "turning",
    "walk_back": "walking back",
    "turn_to_sit": "sitting down",
}
"""Each phase of a finished test, and the stage of one under way."""
_SHORTER = (
    (r" \[.*", ""),
    (r"Root Mean Square of the (.*?)( during|$)", r"\1, RMS\2"),
    (r"Range (?:of the )?(.*?)( during|$)", r"\1, range\2"),
    (r"(.*) during the Walk Phase", r"Walk: \1"),
    (r"(.*) during the Sit-to-Walk Transition", r"Rising: \1"),
    (r"(.*) (?:of|in|during) the Turn-to-Sit \w+", r"Sitting down: \1"),
    (r"(.*) of the 180° Turn", r"Turn: \1"),
    (r"Angular Velocity about Vertical Axis", "yaw rate"),
    (r"(.*) in the (.*) [Dd]irection", r"\1, \2"),
    (r"Anterior-Posterior", "forward"),
    (r"Medio-Lateral", "sideways"),
    (r"Standard Deviation", "SD"),
)
"""From the paper's name for a feature to one that fits a line."""


class PhaseTile(NamedTuple):
    """One phase, as the strip of five shows it."""

    text: str
    tone: Tone


def is_scored(state: TrialState) -> bool:
    """Whether a test has given a risk."""
    return bool(_mean(state).get("risk"))


def verdict(state: TrialState) -> Verdict:
    sites, mean, tests = state.worn(*SITES)[:1], _mean(state), state.summaries.get("tug", [])
    if not sites:
        return Verdict("No sensor", "muted", "This needs a sensor on the lower back or the sternum.")
    if state.status(sites) == "stale":
        return Verdict(
            readouts.silence_text(state, sites),
            "muted",
            "The results below are of earlier tests." * bool(tests),
        )
    if stage := _stage(state):
        return Verdict(f"Under way: {stage}", "neutral", "The result comes once the person sits still again.")
    failed = mean.get("unscored", [])
    if failed and not (tests and tests[-1]["end_s"] > failed[-1]["end_s"]):
        return Verdict("Unknown: the last try was not scored", "muted", failed[-1]["reason"])
    if not tests:
        return Verdict(
            "Unknown" if state.ended else "Waiting for the person to rise", "muted", mean.get("reason", "")
        )
    time = f"{mean['features']['Total Duration [s]']:.1f} s" + (
        f", the mean of {len(tests)}" * (len(tests) > 1)
    )
    if not mean["risk"]:
        return Verdict(f"{time}: risk unknown", "muted", mean["reason"])
    return Verdict(f"{time}: {mean['risk']} fall risk", RISKS[mean["risk"]], mean["basis"])


def steps(state: TrialState) -> list[PhaseTile]:
    """Where a test under way has got to, or else how long each phase of the last one took."""
    if stage := _stage(state):
        return [
            PhaseTile(f"▶ {name}", "neutral") if name == stage else PhaseTile(name, "muted")
            for name in _PHASES.values()
        ]
    tests = state.summaries.get("tug", [])
    spans_s = tests[-1]["phases_s"] if tests else {}
    return [
        PhaseTile(
            f"{name} {spans_s[phase][1] - spans_s[phase][0]:.1f} s" if phase in spans_s else name, "muted"
        )
        for phase, name in _PHASES.items()
    ]


def tests_table(state: TrialState) -> Table:
    """Every try, the latest first."""
    tries = [*state.summaries.get("tug", []), *_mean(state).get("unscored", [])]
    rows: Table = [
        [
            f"{count} at {clock_text(state.since_start_s(each['start_s']))}",
            UNKNOWN if "reason" in each else f"{each['end_s'] - each['start_s']:.1f}",
            Cell("not scored", "muted") if "reason" in each else _risk(each["risk"]),
        ]
        for count, each in enumerate(sorted(tries, key=lambda each: each["start_s"]), 1)
    ]
    return [["Test", "Time, s", "Risk"], *reversed(rows)] if rows else []


def items_table(state: TrialState) -> Table:
    rows: Table = [
        [_label(item) + " *" * item["provisional"] + " †" * bool(item["note"]), *_against_limits(item)]
        for item in _mean(state).get("items", [])
    ]
    return [["Item", "Mean", "Low risk", "High risk", "Risk"], *rows] if rows else []


def marks_text(state: TrialState) -> str:
    """Return the footnotes in short. The fall risk's details give them in full."""
    items = _mean(state).get("items", [])
    provisional = "* Provisional. " * any(item["provisional"] for item in items)
    return (
        provisional + "† Does not vote: click the fall risk for why." * any(item["note"] for item in items)
    ).strip()


def _footnotes(state: TrialState) -> str:
    items = _mean(state).get("items", [])
    provisional = "* Provisional: the formula is our choice." * any(item["provisional"] for item in items)
    return " ".join(
        [provisional, *dict.fromkeys(f"† {item['note']}" for item in items if item["note"])]
    ).strip()


def method(state: TrialState) -> str:
    votes = "Each item votes for a risk. The commonest wins, and a tie goes to the higher risk."
    return f"{votes} {_footnotes(state)}".strip()


def scales_table(state: TrialState) -> Table:
    scales = state.summaries.get("clinical_scales", {}).values()
    rows: Table = [
        [each["label"].replace("Timed Up and Go", "TUG"), *_against_limits(each)] for each in scales
    ]
    return [["", "Score", "Low", "High", "Risk"], *rows] if rows else []


def brief(state: TrialState) -> list[str]:
    lines = [
        f"{each['label']}: {each['value']:g} {each['unit']}, {each['stratum']} risk."
        for each in state.summaries.get("clinical_scales", {}).values()
    ]
    tried = _stage(state) or state.summaries.get("tug") or _mean(state).get("unscored")
    if tried and shows_tug(state.summaries, state.chosen):
        headline, tone, reason = verdict(state)
        lines.insert(0, f"Timed Up and Go: {headline}." + f" {reason}" * (tone == "muted"))
    return lines


def _mean(state: TrialState) -> dict[str, Any]:
    mean: dict[str, Any] = state.summaries.get("tug_mean", {})
    return mean


def _stage(state: TrialState) -> str:
    stage = state.stages.get("tug")
    return stage.stage if stage and state.status(state.worn(*SITES)[:1]) == "live" else ""


def _label(item: dict[str, Any]) -> str:
    name = item["feature"]
    for pattern, shorter in _SHORTER:
        name = re.sub(pattern, shorter, name)
    words = sentence(" ".join(word if word.strip(",").isupper() else word.lower() for word in name.split()))
    return f"{words}, {item['unit'].replace('^2', '²')}" if item["unit"] else words


def _against_limits(item: dict[str, Any]) -> list[str | Cell]:
    low, high = "≤≥" if item["risk_rises"] else "≥≤"
    return [
        UNKNOWN if item["value"] is None else f"{round(item['value'], 2):.4g}",
        f"{low} {item['low_risk_limit']:.5g}",
        f"{high} {item['high_risk_limit']:.5g}",
        _risk(item["stratum"]),
    ]


def _risk(stratum: str | None) -> Cell:
    return Cell(stratum, RISKS[stratum]) if stratum else Cell("unrated", "muted")
