"""The flags, ours and those of trained models, and what each rests on."""

from collections.abc import Sequence
from typing import Any, Literal

from gaitlive.domain.clinical_tests import tug_sets_fall_risk
from gaitlive.domain.measures import MEASURES, UNKNOWN
from gaitlive.domain.presentation import readouts
from gaitlive.domain.presentation.readouts import (
    RISKS,
    Cell,
    Details,
    Table,
    Tone,
    Verdict,
    clock_text,
    sentence,
)
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.results import activity, tug
from gaitlive.domain.presentation.state import FlagKey, TrialState
from gaitlive.domain.strides import counts
from gaitlive.stream.messages import Flag
from gaitlive.stream.sites import SIDES, Side

_TITLES = {"foot_clearance": "Foot clearance", "foot_elevation": "Foot elevation", "fall_risk": "Gait screen"}
# A bare "low" is bad news for clearance and good news for risk, so each level says of what.
_LEVELS: dict[tuple[str, str], tuple[str, Tone]] = {
    ("foot_clearance", "normal"): ("Normal clearance", "good"),
    ("foot_clearance", "reduced"): ("Reduced clearance", "caution"),
    ("foot_clearance", "low"): ("Low clearance", "alert"),
    ("foot_elevation", "unimpaired"): ("Unimpaired", "good"),
    ("foot_elevation", "moderate"): ("Moderately impaired", "caution"),
    ("foot_elevation", "severe"): ("Severely impaired", "alert"),
    **{("fall_risk", level): (f"{level.capitalize()} fall risk", tone) for level, tone in RISKS.items()},
}
_METHODS = {
    "foot_clearance": "No one sign decides, since healthy clearance is about as small as the error in "
    "measuring it. The flag combines a close toe, a low peak, a flat landing, uneven feet, a fall from this "
    "person's baseline, and scuffs. The limits are our own.",
    "foot_elevation": "The grades are those of Ollenschläger et al.: moderate is a dropped foot or a reduced "
    "range, and severe is that with scuffs. Our rule grades each stride, until a classifier has learned your "
    "own grades better. The flag is the majority.",
    "fall_risk": "A screen on speed, step length and cadence, with cut-offs that Macciò et al. set on people "
    "after stroke at their own pace. Someone who strolls, or whose belt is set slow, is rated by that speed.",
}
_STRIDE_COLUMNS = {
    "foot_clearance": ("min_toe_clearance_m", "max_toe_height_m", "foot_strike_angle_deg", "scuffs"),
    "foot_elevation": ("foot_strike_angle_deg", "pitch_range_deg", "ankle_rom_deg", "scuffs"),
    "fall_risk": ("speed_m_s", "stride_length_m", "stride_time_s"),
}
_STRIDES_LISTED = 12


def of_models(state: TrialState) -> list[FlagKey]:
    return [key for key in state.flags if key[0] not in _TITLES]


def risk_source(state: TrialState) -> Literal["fall", "tug", "gait_screen"]:
    """Return what sets the fall-risk flag."""
    if state.falls.standing:
        return "fall"
    return "tug" if tug.is_scored(state) and tug_sets_fall_risk(state.chosen) else "gait_screen"


def title(state: TrialState, name: str, side: Side | None) -> str:
    if name == "fall_risk" and (source := risk_source(state)) != "gait_screen":
        return "Fall risk" if source == "fall" else "Fall-risk scale"
    text = _TITLES.get(name) or sentence(name.replace("_", " "))
    return (
        text
        + (f", {side}" if side else "")
        + (" (simulated model)" if _model(state, name).get("simulated") else "")
    )


def verdict(state: TrialState, name: str, side: Side | None) -> Verdict:
    """Describe a flag. While its sensors are silent, its level is given as past, unless it lasts."""
    sites = sites_of(side) if side and name in _TITLES else _sites(state, side)
    status = state.status(sites)
    if status == "absent":
        return Verdict(
            "No sensor", "muted", f"This trial has no sensor on {f'the {side}' if side else 'either'} foot."
        )
    flag = state.flags.get((name, side))
    unjudged = "The trial ended before this could be judged." if state.ended else "Waiting for strides."
    latest = Verdict("Unknown", "muted", unjudged) if flag is None else of(flag)
    if status == "stale" and (name != "fall_risk" or risk_source(state) == "gait_screen"):
        was = f"Was: {latest.headline.lower()}. {latest.reason}"
        return Verdict(readouts.silence_text(state, sites), "muted", was)
    return latest


def of(flag: Flag) -> Verdict:
    """A model's levels are its own, so they are neither good nor bad."""
    plain: tuple[str, Tone] = ("Unknown", "muted") if flag.level == "unknown" else (flag.level, "neutral")
    return Verdict(*_LEVELS.get((flag.flag, flag.level), plain), flag.reason)


def details(state: TrialState, name: str, side: Side | None) -> Details:
    changes: Table = [
        [clock_text(state.since_start_s(flag.time_s)), Cell(*of(flag)[:2])]
        for flag in reversed(state.flag_changes.get((name, side), ()))
    ]
    if name not in _TITLES:
        method, grounds = _model_grounds(_model(state, name), side)
    elif name == "fall_risk" and risk_source(state) == "fall":
        method, grounds = f"Whoever has fallen is at high risk. {activity.FALL_CAVEAT}", {}
    elif name == "fall_risk" and risk_source(state) == "tug":
        method, grounds = tug.method(state), {"The scale's items": tug.items_table(state)}
    else:
        method, grounds = _METHODS[name], {"The latest strides": _strides_table(state, name, side)}
    history: Table = [["Since", "Level"], *changes] if changes else []
    return Details(
        title(state, name, side), verdict(state, name, side), method, grounds | {"Changes": history}
    )


def _sites(state: TrialState, side: Side | None) -> Sequence[str]:
    """What a flag that may rest on any sensor goes stale with."""
    kind = state.best_of()
    return sites_of(side, kind) if kind else list(state.sensors)


def _strides_table(state: TrialState, name: str, side: Side | None) -> Table:
    legs = state.feet if side else state.legs[state.best_of() or "foot"]
    strides = [s for each in SIDES if side in (None, each) for s in legs[each].strides if counts(s)]
    latest = sorted(strides, key=lambda stride: -stride.initial_contact_s)[:_STRIDES_LISTED]
    columns = [key for key in _STRIDE_COLUMNS[name] if any(getattr(s, key) is not None for s in latest)]
    rows: Table = [
        [
            Cell(
                f"{clock_text(state.since_start_s(stride.initial_contact_s))} {stride.side}", side=stride.side
            ),
            *(MEASURES[key].text(getattr(stride, key)) for key in columns),
        ]
        for stride in latest
    ]
    return [["Stride", *(MEASURES[key].label for key in columns)], *rows] if rows else []


def _model(state: TrialState, name: str) -> dict[str, Any]:
    model: dict[str, Any] = state.summaries.get("models", {}).get(name, {})
    return model


def _model_grounds(model: dict[str, Any], side: Side | None) -> tuple[str, dict[str, Table]]:
    final = model.get("flags", {}).get(side or "person", {}).get("final") or {}
    support = ", ".join(f"{label} {share:.0%}" for label, share in final.get("support", {}).items())
    method = [
        model.get("simulated") and "It rests on simulated people, and says nothing of a real one.",
        model.get("method")
        and f"Method: {model['method'].replace('_', ' ')}, from {model['people']} people.",
        support and f"Support: {support}. These shares are not calibrated probabilities.",
    ]
    rows: Table = [
        [
            each["feature"],
            UNKNOWN if each["value"] is None else f"{each['value']:.4g}",
            f"{each['effect']:+.2f}",
        ]
        for each in final.get("contributions", [])
    ]
    tables: dict[str, Table] = {"Main contributions": [["Feature", "Value", "Effect"], *rows]} if rows else {}
    return " ".join(filter(None, method)), tables
