"""Posturography: which conditions are done, and the sway and coupling of the body's segments in each."""

from typing import Any

from gaitlive.domain.measures import number
from gaitlive.domain.posturography_features import CONDITIONS, FREQUENCIES_HZ, PAIRS, SEGMENTS
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import Cell, Table, Verdict, sentence
from gaitlive.domain.presentation.state import TrialState
from gaitlive.stream.sites import SIDES

SITES = tuple(SEGMENTS)

_CONDITIONS = [(level, side) for level in FREQUENCIES_HZ for side in SIDES]
_FEATURES = {
    **{
        f"{segment}_rom_{axis}_mm": (f"{segment.capitalize()} sway, {words}, mm", 0)
        for segment in SEGMENTS.values()
        for axis, words in (("ap", "fore and aft"), ("ml", "sideways"))
    },
    **{f"{upper}_{lower}_gain": (f"Gain, {upper} to {lower}", 2) for upper, lower in PAIRS},
    **{f"{upper}_{lower}_phase_deg": (f"Phase, {upper} to {lower}, °", 0) for upper, lower in PAIRS},
}


def verdict(state: TrialState) -> Verdict:
    summary, stage = state.summaries.get("posturography", {}), state.stages.get("posturography")
    worn, trials = state.worn(*SITES), summary.get("trials", [])
    if len(worn) < 2:
        return Verdict("No sensor", "muted", "This needs sensors on the head, sternum and lower back.")
    run = {trial["condition"] for trial in trials if trial["condition"]}
    done = f"{len(run)} of {len(_CONDITIONS)} conditions done"
    reason = f"{_latest(trials[-1]) if trials else ''} {summary.get('reason', '')}".strip()
    if silent := [site for site in worn if state.status([site]) == "stale"]:
        return Verdict(readouts.silence_text(state, silent), "muted", f"{done}. {reason}".strip())
    if stage and stage.stage and not state.ended:
        return Verdict(f"Under way: {stage.stage}", "neutral", f"{done}.")
    if not trials:
        return Verdict(
            "Unknown" if reason or state.ended else "Waiting for the platform to turn", "muted", reason
        )
    return Verdict(done, "neutral" if summary["reason"] else "good", reason)


def table(state: TrialState) -> Table:
    """A column for each condition, whether or not it has been run."""
    summary = state.summaries.get("posturography", {})
    features, run = summary.get("features", {}), [trial["condition"] for trial in summary.get("trials", [])]
    columns: Table = [["Platform, and first turn", "Trials", *(label for label, _ in _FEATURES.values())]]
    for level, side in _CONDITIONS:
        count = run.count(f"{level}_{side}")
        values = (
            number(features.get(f"{level}_{side}_{name}"), digits) for name, (_, digits) in _FEATURES.items()
        )
        trials = Cell(f"{count} done", "good") if count else Cell("to do", "muted")
        columns.append([Cell(CONDITIONS[f"{level}_{side}"], side=side), trials, *values])
    return [list(cells) for cells in zip(*columns, strict=True)]


def brief(state: TrialState) -> list[str]:
    if "posturography" not in state.stages:
        return []
    headline, _, reason = verdict(state)
    return [f"Posturography: {headline}. {reason}".strip()]


def _latest(trial: dict[str, Any]) -> str:
    gain = number(trial["features"]["head_pelvis_gain"], 2)
    return sentence(
        f"last trial: {trial['frequency_hz']:.2f} Hz, ±{trial['amplitude_deg']:.0f}°, {trial['side']} first, "
        f"head-to-pelvis gain {gain}."
    )
