"""The walk test: its distance, and the medians of its features over the passes."""

from typing import Any

from gaitlive.domain.clinical_tests import DISTANCE, shows_walk_test
from gaitlive.domain.measures import MEASURES, number
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import Table, Verdict, clock_text
from gaitlive.domain.presentation.state import TrialState

_SITES = ("lower_back",)
_OF_SLOWER_LEG = ("step_time_s", "swing_time_s", "single_support_s")
_TEMPORAL = (
    "stride_time_s",
    *_OF_SLOWER_LEG,
    "double_support_s",
    "stride_time_cv_percent",
    "step_time_cv_percent",
)
_QUALITY = {
    "rms_{}_m_s2": ("RMS acceleration, m/s²", 2),
    "step_regularity_{}": ("Step regularity (1 is best)", 2),
    "stride_regularity_{}": ("Stride regularity (1 is best)", 2),
    "ihr_{}_percent": ("Harmonic ratio, % (100 is best)", 0),
    "lyapunov_{}_per_stride": ("Lyapunov exponent, per stride", 2),
    "log_jerk_{}": ("Log jerk", 2),
}
_AXES = {"ap": "Forward", "ml": "Sideways", "v": "Vertical"}
_SOURCES = {"entry": "as entered", "corridor": "by the corridor's length"}


def verdict(state: TrialState) -> Verdict:
    summary = state.summaries.get("walk_test")
    if not state.worn(*_SITES):
        return Verdict("No sensor", "muted", "The walk test needs a sensor on the lower back.")
    if summary and summary.get("finished"):
        return _result(summary)
    if state.ended:
        return Verdict("Unknown", "muted", "The trial ended before the test gave a result.")
    if state.status(_SITES) == "stale":
        return Verdict(readouts.silence_text(state, _SITES), "muted", "Check the sensor on the lower back.")
    if not summary:
        return Verdict("Waiting for a pass", "muted", "A pass is ten straight strides or more.")
    walked = "" if summary["walked_m"] is None else f", {summary['walked_m']:.0f} m so far"
    return Verdict(f"Under way: {_passes(summary)}{walked}", "neutral", summary["reason"])


def temporal_table(state: TrialState) -> Table:
    features = _features(state)
    rows: Table = [
        [
            MEASURES[key].label_of("slower leg" if key in _OF_SLOWER_LEG else None),
            MEASURES[key].text(features.get(key)),
        ]
        for key in _TEMPORAL
    ]
    return [["", "Median"], *rows] if features else []


def quality_table(state: TrialState) -> Table:
    features = _features(state)
    rows: Table = [
        [label, *(number(features.get(name.format(axis)), digits) for axis in _AXES)]
        for name, (label, digits) in _QUALITY.items()
    ]
    return [["", *_AXES.values()], *rows] if features else []


def passes_table(state: TrialState) -> Table:
    """The latest pass first."""
    rows: Table = [
        [
            f"{count} at {clock_text(state.since_start_s(each['start_s']))}",
            number(each["features"].get("stride_time_s"), 2),
            number(each["features"].get("stride_regularity_v"), 2),
        ]
        for count, each in enumerate(state.summaries.get("walk_test", {}).get("passes", []), 1)
    ]
    return [["Pass", "Stride, s", "Regularity"], *reversed(rows)] if rows else []


def brief(state: TrialState) -> list[str]:
    if not ((features := _features(state)) and shows_walk_test(state.summaries, state.chosen)):
        return []
    headline, _, reason = verdict(state)
    figures = (
        f"Stride time {number(features['stride_time_s'], 2)} s, "
        f"vertical stride regularity {number(features['stride_regularity_v'], 2)}."
    )
    return [f"Walk test: {headline}. {figures} {reason}".strip()]


def _result(summary: dict[str, Any]) -> Verdict:
    distance_m = summary["features"][DISTANCE]
    if distance_m is None:
        headline = f"Distance unknown; {_passes(summary)}" if summary["passes"] else "Unknown"
        return Verdict(headline, "muted", summary["reason"])
    source = _SOURCES.get(summary["distance_from"]) or f"by the {summary['distance_from']} sensor's strides"
    reason = f"The distance is {source.replace('_', ' ')}. {summary['reason']}".strip()
    return Verdict(f"{distance_m:.0f} m in six minutes; {_passes(summary)}", "neutral", reason)


def _features(state: TrialState) -> dict[str, float | None]:
    summary = state.summaries.get("walk_test", {})
    return summary["features"] if summary.get("passes") else {}


def _passes(summary: dict[str, Any]) -> str:
    count = len(summary["passes"])
    return f"{count} {'pass' if count == 1 else 'passes'}"
