"""The words and figures that both views show. All of it is plain text."""

from collections.abc import Sequence
from itertools import chain
from statistics import median
from typing import Literal, NamedTuple

from gaitlive.domain.measures import MEASURES
from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.strides import counts
from gaitlive.stream.messages import Elevation, Notice, Participant, Stride
from gaitlive.stream.sites import FEET, KINDS, SIDES, Side, best_kind

Tone = Literal["good", "caution", "alert", "neutral", "muted"]

SIDE_COLOURS: dict[Side, str] = {"left": "#0072b2", "right": "#d26a00"}
"""Blue and orange, which stay apart in every common colour blindness."""

RISKS: dict[str, Tone] = {"low": "good", "medium": "caution", "high": "alert"}

GRADE_KEYS: dict[Side, dict[str, Elevation | None]] = {
    "left": {"1": "unimpaired", "2": "moderate", "3": "severe", "4": None},
    "right": {"7": "unimpaired", "8": "moderate", "9": "severe", "0": None},
}
CONDITION_KEYS: dict[str, str | None] = {"w": "walking", "t": "walking while talking", "n": None}
KIND_NAMES = {"treadmill": "plate", "lower_back": "back"}
"""Short names, where the kind of site is not one."""
_IN_A_LINE = ("stride_length_m", "foot_strike_angle_deg", "ankle_rom_deg")


class Verdict(NamedTuple):
    """A flag or a result as it is shown."""

    headline: str
    tone: Tone
    reason: str


class Cell(NamedTuple):
    text: str
    tone: Tone | None = None
    side: Side | None = None


Table = list[list[str | Cell]]
"""Rows, of which the first is the heading."""


class Details(NamedTuple):
    """What a flag or a result rests on."""

    title: str
    verdict: Verdict
    method: str
    tables: dict[str, Table]
    """By their titles."""


class Figure(NamedTuple):
    name: str
    value: str
    unit: str


def trial_status(state: TrialState) -> tuple[str, Tone]:
    """Say whether the trial is live, and which way it is not."""
    sites, playback = list(state.sensors), state.playback
    if playback and playback.seeking:
        return "Seeking…", "neutral"
    if state.ended:
        return "Trial ended", "muted"
    if state.held:
        return "PAUSED", "caution"
    status = state.status(sites)
    if status == "stale":
        return "PAUSED. " * state.paused + silence_text(state, sites), "alert"
    if status != "live":
        return "Waiting for data", "muted"
    going = "Live" if playback is None else "Playing again" if playback.looking_back else "Playing"
    if state.paused:
        going = "PAUSED in the recording" if playback else "PAUSED"
    if any(state.status([site]) != "live" for site in sites):
        return f"{going}, but a sensor is silent", "caution"
    return going, "caution" if state.paused else "neutral" if playback else "good"


def trial_clock(state: TrialState) -> str:
    """Give the time since the first sample, without the pauses."""
    return clock_text(state.stopwatch.running_s(state.start_s or 0.0, state.now_s or state.start_s or 0.0))


def leg_status(state: TrialState, side: Side, kind: str = "foot") -> str:
    """Say what a foot is doing, or why that is not known."""
    leg, sites = state.legs[kind][side], sites_of(side, kind)
    match state.status(sites):
        case "absent":
            return "No sensor"
        case "waiting":
            return "Waiting for data"
        case "stale":
            return silence_text(state, sites)
        case "ended":
            return "At the end of the trial" if len(leg.trace.time_s) else "No data"
        case "live":
            return {"unknown": "Phase unknown", "rest": "At rest"}.get(leg.phase, leg.phase.capitalize())


def recent(state: TrialState, measure: str, kinds: Sequence[str] = KINDS) -> dict[Side, list[float]]:
    """Give a field of the recent straight and valid strides, from the best kind of site that has it."""
    strides = {
        kind: [s for s in state.recent_strides(kind) if counts(s) and getattr(s, measure) is not None]
        for kind in kinds
        if state.worn(kind)
    }
    best = strides.get(best_kind({kind: len(each) for kind, each in strides.items()}) or "", [])
    return {side: [getattr(stride, measure) for stride in best if stride.side == side] for side in SIDES}


def figures(state: TrialState) -> list[Figure]:
    """Give the medians of the recent straight strides, and the count of all strides."""
    speed_m_s, time_s, length_m = (
        middle([*chain(*recent(state, measure).values())])
        for measure in ("speed_m_s", "stride_time_s", "stride_length_m")
    )
    legs = state.legs[state.best_of() or "foot"].values()
    cadence = 120 / time_s if time_s else None
    medians = {"speed_m_s": speed_m_s, "cadence_steps_min": cadence, "stride_length_m": length_m}
    return [
        *(
            Figure(MEASURES[key].name, MEASURES[key].text(x), MEASURES[key].unit)
            for key, x in medians.items()
        ),
        Figure("Strides", str(sum(leg.stride_count for leg in legs)), "in all"),
    ]


def figures_text(state: TrialState) -> str:
    return ", ".join(" ".join(figure) for figure in figures(state)).capitalize()


def figures_title(state: TrialState) -> str:
    return f"Last {state.recent_s:g} s of walking" if state.ended else f"Last {state.recent_s:g} s"


def stride_text(stride: Stride) -> str:
    """Describe a stride in one line."""
    first = "min_toe_clearance_m" if stride.site in FEET else "stride_time_s"
    keys = [first, *(key for key in _IN_A_LINE if getattr(stride, key) is not None)]
    why = stride.invalid or stride.reason
    return ", ".join(MEASURES[key].phrase(getattr(stride, key)) for key in keys) + (
        f" ({why})" if why else ""
    )


def clearance_text(state: TrialState, side: Side) -> str:
    """Give the latest stride's clearance, or why there is none."""
    strides = state.feet[side].strides
    if not strides:
        return "No sensor" if state.status(sites_of(side)) == "absent" else "No strides"
    if strides[-1].min_toe_clearance_m is None:
        return f"Unknown: {strides[-1].reason or 'not measured'}"
    no_dip = " (no dip)" if strides[-1].toe_dip is False else ""
    return f"Last {MEASURES['min_toe_clearance_m'].phrase(strides[-1].min_toe_clearance_m)}{no_dip}"


def notice_text(notice: Notice) -> str:
    site = f", {site_name(notice.site).lower()}" if notice.site and notice.site not in notice.text else ""
    return f"{notice.level.capitalize()}{site}: {notice.text}"


def participant_text(participant: Participant) -> str:
    parts = [
        participant.id,
        participant.sex,
        participant.age_y and f"{participant.age_y:.0f} years",
        participant.height_m and f"{participant.height_m:.2f} m",
        participant.mass_kg and f"{participant.mass_kg:.0f} kg",
        participant.walking_aid not in (None, "none") and f"{participant.walking_aid} walking aid",
    ]
    return ", ".join(str(part) for part in parts if part)


def side_of(site: str) -> Side | None:
    return next((side for side in SIDES if site.startswith(side)), None)


def site_name(site: str) -> str:
    return site.replace("_", " ").capitalize()


def clock_text(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def silence_text(state: TrialState, sites: Sequence[str]) -> str:
    return f"No data for {state.silence_s(sites):.0f} s"


def middle(values: Sequence[float]) -> float | None:
    return median(values) if values else None


def sentence(text: str) -> str:
    """Begin with a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]
