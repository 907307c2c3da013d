"""Whether a treadmill trial's data are good, and its figures so far."""

import re
from decimal import Decimal

from gaitlive.domain.measures import MEASURES, UNKNOWN, number
from gaitlive.domain.pauses import PAUSED
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import Details, Table, Verdict, sentence
from gaitlive.domain.presentation.state import RECENT_S, TrialState
from gaitlive.stream.messages import TREADMILL_FEATURES

KINDS = ("belt", "treadmill", "insole")


def verdict(state: TrialState) -> Verdict:
    """Say whether the latest strides can be used, and what has been left out so far."""
    sites = state.worn(*KINDS)
    status, tally = state.status(sites), _tally(state)
    if status == "absent":
        return Verdict("No sensor", "muted", "This needs a force plate, two belts or insoles.")
    if status == "stale":
        return Verdict(readouts.silence_text(state, sites), "muted", tally)
    strides = state.recent_strides(state.best_of(KINDS) or KINDS[0])
    latest = sorted(strides, key=lambda stride: stride.initial_contact_s)[-4:]
    warnings = [n for n in state.notices if n.level != "info" and n.site in (None, *sites)]
    if status == "ended":
        summary = state.summaries.get("treadmill", {})
        if not summary.get("valid_strides"):
            return Verdict("No valid strides", "caution", tally)
        if warnings:
            return Verdict("Done, with warnings: see the notices", "caution", tally)
        return Verdict("Done, with no warnings", "good", tally)
    if state.paused:
        return Verdict("Paused: strides do not count", "muted", tally)
    if why := next((s.invalid for s in reversed(latest) if s.invalid not in ("", PAUSED)), ""):
        return Verdict(f"Strides left out: {why}", "alert", tally)
    if any(notice.code == "gait_change" for notice in warnings):
        return Verdict("Gait has changed: see the notices", "caution", tally)
    if any(notice.site and notice.time_s > (state.now_s or 0.0) - RECENT_S for notice in warnings):
        return Verdict("A new warning: see the notices", "caution", tally)
    return (
        Verdict("Data are good", "good", tally) if latest else Verdict("Waiting for strides", "muted", tally)
    )


def crossing_text(state: TrialState) -> str:
    """The trial's mean crossing from the plate's origin, with its standard deviation."""
    figures = state.summaries.get("treadmill", {}).get("butterfly", {})
    if figures.get("lateral_variability_m") is None:
        return ""
    sideways, forward = (
        " ± ".join(number(figures[f"{axis}_{name}_m"], 0, 1e3) for name in ("asymmetry", "variability"))
        for axis in ("lateral", "ap")
    )
    return f"{sideways} mm to the right, {forward} mm forward"


def details(state: TrialState) -> Details:
    about = state.summaries.get("treadmill", {}).get("normalisation", {})
    keys = dict.fromkeys(about.get("size_n_lacks", []) + about.get("regress_n_lacks", []))
    lacking = [re.sub(r"_(m|kg|y)$", "", key).replace("_", " ") for key in keys]
    method = [
        "Means over the valid strides of both sides. “For body size” is in the body's own units. “Against "
        "healthy” is the ratio to what is expected of a healthy person of this build, so 1 is usual; it is "
        "empty where the expected value is near zero.",
        f"The expected values rest on {about['regress_n_source']}." if about else "",
        f"Some stay empty without the participant's {', '.join(lacking)}." if lacking else "",
    ]
    return Details("Treadmill", verdict(state), " ".join(filter(None, method)), {"Features": _table(state)})


def _table(state: TrialState) -> Table:
    """The means of the features that the sensors give: as measured, and normalised both ways."""
    summary = state.summaries.get("treadmill", {})
    rows: Table = [
        [
            MEASURES[name].label,
            MEASURES[name].text(summary["features"][name]),
            _three_figures(summary["size_n"][name]),
            number(summary["regress_n"][name], 2),
        ]
        for name in TREADMILL_FEATURES
        if summary.get("features", {}).get(name) is not None
    ]
    return [["", "Mean", "For body size", "Against healthy"], *rows] if rows else []


def _three_figures(value: float | None) -> str:
    return UNKNOWN if value is None else f"{Decimal(f'{value:z.3g}'):f}"


def brief(state: TrialState) -> list[str]:
    if not state.summaries.get("treadmill", {}).get("from"):
        return []
    symmetry = state.summaries["treadmill"]["symmetry"]
    parts = [
        f"{MEASURES[name].name.lower()} left − right {symmetry[name]['percent']:+z.0f}%"
        for name in ("step_length_m", "stance_time_s")
        if symmetry[name]["percent"] is not None
    ]
    if crossing := crossing_text(state):
        parts.append(f"crossing {crossing}")
    return [f"Treadmill: {verdict(state).headline}. {_tally(state)} {sentence('; '.join(parts))}".strip()]


def _tally(state: TrialState) -> str:
    summary = state.summaries.get("treadmill", {})
    if not summary.get("from"):
        return ""
    reasons = "; ".join(f"{why}: {count}" for why, count in summary["invalid_reasons"].items())
    left_out = f", {summary['invalid_strides']} left out ({reasons})" if reasons else ""
    belt = f" Belt {number(summary['belt_speed_m_s'], 2)} m/s" if summary["belt_speed_m_s"] else ""
    belt += (", estimated." if summary["belt_speed_estimated"] else ".") if belt else ""
    return f"{summary['valid_strides']} valid strides{left_out}.{belt}"
