"""What the person is doing, why strides are not counted, and falls."""

from collections import Counter

from gaitlive.domain.presentation.readouts import Verdict, clock_text, site_name
from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.strides import UNCOUNTED_ACTIVITIES, exclusion_reason
from gaitlive.stream.messages import ActivityName, Incident
from gaitlive.stream.sites import KINDS

DISMISS_KEY = "X"
FALL_CAVEAT = "Fall detection was tested on acted falls only, and is no safety alarm."
TITLES: dict[ActivityName, str] = {
    "walking": "Walking",
    "stairs": "On stairs",
    "running": "Running",
    "cycling": "Cycling",
    "other": "Other movement",
    "still": "No steps",
    "unknown": "Activity unknown",
}

_ONLY_WALKING = "Not counting: only level walking counts."
_MIN_EXCLUDED = 3
"""How many strides in a row are left out of a walk before the reason is shown."""


def verdict(state: TrialState) -> Verdict:
    """Return what the person is doing and, if nothing is being counted, why. Afterwards, what they did."""
    doing = state.doing if state.status(state.worn(*KINDS)) == "live" else "unknown"
    if state.ended or not state.worn(*KINDS):
        return Verdict("", "muted", times_text(state))
    if doing == "unknown":
        return Verdict(TITLES[doing], "muted", "Not counting: no usable samples.")
    if state.paused:
        return Verdict(TITLES[doing], "caution", "Not counting: the trial is paused.")
    if doing == "still":
        return Verdict(TITLES[doing], "muted", "Counting begins with walking.")
    if doing != "walking":
        return Verdict(TITLES[doing], "caution", _ONLY_WALKING)
    reasons = {
        kind: [
            exclusion_reason(s) for s in sorted(strides, key=lambda s: s.initial_contact_s)[-_MIN_EXCLUDED:]
        ]
        for kind in KINDS
        if (strides := state.recent_strides(kind))
    }
    best = next(iter(reasons.values()), [])
    if len(best) == _MIN_EXCLUDED and all(all(each) for each in reasons.values()):
        return Verdict(TITLES[doing], "caution", f"Not counting: {Counter(best).most_common(1)[0][0]}.")
    return Verdict(TITLES[doing], "good", "")


def uncounted_text(doing: ActivityName) -> str:
    """Return a sentence on a movement that does not count, or "" for any other activity."""
    return f"{TITLES[doing]}. {_ONLY_WALKING}" if doing in UNCOUNTED_ACTIVITIES else ""


def times_text(state: TrialState) -> str:
    """Return the time in each activity that lasted a second or more, once the trial is over."""
    spent_s = state.summaries.get("activity", {}).get("durations_s", {})
    parts = (f"{title} {clock_text(spent_s[n])}" for n, title in TITLES.items() if spent_s.get(n, 0.0) >= 1)
    return ", ".join(parts).capitalize()


def fall_verdict(state: TrialState, fall: Incident) -> Verdict:
    """Describe a fall, as it stands or as dismissed."""
    when = clock_text(state.since_start_s(fall.happened_at_s))
    seen = (
        f"The sensor on the {site_name(fall.site).lower()} showed a drop, an impact and then a lying posture."
    )
    if state.falls.is_dismissed(fall):
        return Verdict(
            f"Fall alarm at {when}, dismissed", "muted", f"{seen} The therapist said that it was no fall."
        )
    return Verdict(f"Fall detected at {when}", "alert", seen)
