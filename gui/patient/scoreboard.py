"""What the feedback views show, in words and numbers. It needs no Qt."""

import math
from collections import defaultdict, deque
from typing import Any, Literal, NamedTuple

from gaitlive.domain.presentation.reception import sites_of
from gaitlive.domain.presentation.state import TrialState
from gaitlive.domain.targets import TARGETS, TargetSpec
from gaitlive.stream.messages import Feedback
from gaitlive.stream.sites import Side

FRESH_S = 3.0
"""How long a stride's result stays up."""
STRIP_STRIDES = 8

_STRIDES_KEPT = 400

Mark = Literal["hit", "up", "down", "left", "right"]
Run = dict[str, Any]
"""One of the summary's ``runs``."""


class _Wording(NamedTuple):
    task: str
    under: str
    over: str


_WORDINGS = {
    "toe_clearance": _Wording("Lift your toes", "Higher", "Lower"),
    "strike_angle": _Wording("Land with your toes up", "Toes up", "Flatter"),
    "step_length": _Wording("Take long steps", "Longer", "Shorter"),
    "stride_length": _Wording("Take long strides", "Longer", "Shorter"),
    "stance_symmetry": _Wording("Equal time on each leg", "Stay on left", "Stay on right"),
    "step_symmetry": _Wording("Take even steps", "Longer left", "Longer right"),
}


class SidePanel(NamedTuple):
    """One side's panel, or the only one of a symmetry."""

    side: Side | None
    live: bool
    word: str
    mark: Mark | None = None
    measured: float | None = None
    measured_text: str = ""
    band: tuple[float, float] | None = None
    scale: tuple[float, float] = (0, 1)
    target_text: str = ""
    score_text: str = ""
    strip: tuple[Mark, ...] = ()


class FeedbackFrame(NamedTuple):
    headline: str
    live: bool
    lanes: tuple[SidePanel, ...]


class Scoreboard:
    """The latest results, read together with the summary ``feedback`` in the trial's state."""

    def __init__(self, state: TrialState) -> None:
        self._state = state
        self._results: defaultdict[tuple[str, Side | None], deque[Feedback]] = defaultdict(
            lambda: deque(maxlen=_STRIDES_KEPT)
        )

    def add(self, feedback: Feedback) -> None:
        self._results[feedback.measure, feedback.side].append(feedback)

    def clear(self) -> None:
        self._results.clear()

    @property
    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = self._state.summaries.get("feedback", {})
        return summary

    @property
    def runs(self) -> list[Run]:
        """Those under way, the left first."""
        return sorted(
            (run for run in self.summary.get("runs", ()) if run["active"]), key=lambda run: run["side"]
        )

    @property
    def halt(self) -> str:
        """Why no stride can be judged now, in a word or two."""
        state = self._state
        if state.ended:
            return "Finished"
        if not state.is_running:
            return "Paused"
        if any(notice.code == "models_lost" for notice in state.notices):
            return "Feedback has stopped"
        return "" if state.status(list(state.sensors)) == "live" else "No signal"

    def results(self, run: Run) -> list[Feedback]:
        """The latest of those since its baseline."""
        since_s = run["targets"][0]["time_s"] if run["targets"] else math.inf
        return [each for each in self._results[run["measure"], run["side"]] if each.detected_at_s > since_s]

    def score(self, run: Run) -> tuple[int, int]:
        """Hits and judged strides. The summary is not sent again for its counts alone."""
        return max([(run["hits"], run["judged"]), *((r.hits, r.judged) for r in self.results(run)[-1:])])

    def picture(self, *, for_patient: bool) -> FeedbackFrame:
        """The therapist sees every result, and the patient none while feedback is faded out."""
        runs, halt = self.runs, self.halt
        if not runs:
            return FeedbackFrame(halt or "Feedback is off", False, ())
        task = _WORDINGS[runs[0]["measure"]].task if any(run["targets"] for run in runs) else "Walk as usual"
        return FeedbackFrame(
            halt or task, not halt, tuple(self._lane(run, halt, for_patient) for run in runs)
        )

    def _lane(self, run: Run, halt: str, for_patient: bool) -> SidePanel:
        measure, side = TARGETS[run["measure"]], run["side"]
        silent = "" if halt else self._silence(run)
        live = not (halt or silent)
        if not run["targets"]:
            progress = f"{run['baseline_strides']} of {self.summary['baseline_strides']} strides"
            return SidePanel(side, live, silent or "Measuring" * live, target_text=progress * live)
        results, target = self.results(run), run["targets"][-1]
        withheld = for_patient and not self._state.ended
        seen = [each for each in results if each.shown or not withheld]
        faded = bool(results) and withheld and not results[-1].shown
        hits, judged = (seen[-1].hits, seen[-1].judged) if faded and seen else self.score(run)
        band = target["low"], target["high"]
        if seen and target["time_s"] == seen[-1].detected_at_s and target["why"] == "adapted":
            band = seen[-1].low, seen[-1].high  # A result stands beside the band that it was judged by.
        lane = SidePanel(
            side,
            live,
            f"{hits} of {judged}" if halt else silent or ("On your own" if faded else "Keep walking"),
            band=band,
            scale=_scale(measure, run),
            target_text=f"Target {band_text(measure, *band)}",
            score_text=f"{hits / judged:.0%} hit" if judged else "",
            strip=() if faded else tuple(map(_mark, seen[-STRIP_STRIDES:])),
        )
        if not (live and seen) or faded or seen[-1].detected_at_s < (self._state.now_s or 0.0) - FRESH_S:
            return lane
        latest, wording = seen[-1], _WORDINGS[run["measure"]]
        return lane._replace(
            word={"hit": "Good", "under": wording.under, "over": wording.over}[latest.result],
            mark=_mark(latest),
            measured=latest.measured,
            measured_text=value_text(measure, latest.measured),
        )

    def _silence(self, run: Run) -> str:
        """Why this run's sensors give nothing, if they do not."""
        measure, state = TARGETS[run["measure"]], self._state
        live = [site for site in state.sensors if state.status([site]) == "live"]
        if not measure.can_be_had(state.sensors, run["side"]):
            return "No sensor"
        own = sites_of(run["side"], run["from"]) if run["targets"] else []
        return "" if measure.can_be_had(live, run["side"]) and set(own) <= set(live) else "No signal"


def value_text(measure: TargetSpec, value: float) -> str:
    if measure.is_symmetry:
        return f"{'Left' if value > 0 else 'Right'} +{abs(value):.0f}%" if round(value) else "Even"
    return _number(measure, value) + _unit(measure)


def band_text(measure: TargetSpec, low: float, high: float) -> str:
    if measure.is_symmetry:
        return f"within {high:.0f}%"
    return f"{_number(measure, low)} to {_number(measure, high)}{_unit(measure)}"


def _number(measure: TargetSpec, value: float) -> str:
    return f"{value:z.{measure.digits}f}".replace("-", "−")


def _unit(measure: TargetSpec) -> str:
    return "°" if measure.unit == "deg" else f" {measure.unit}"


def _mark(feedback: Feedback) -> Mark:
    """A miss points the way to the target."""
    if feedback.result == "hit":
        return "hit"
    if feedback.side is None:
        return "left" if feedback.result == "under" else "right"
    return "up" if feedback.result == "under" else "down"


def _scale(measure: TargetSpec, run: Run) -> tuple[float, float]:
    """A range that holds the baseline and every target so far, so that the band is seen to move."""
    values = [run["baseline"]["value"], *(each[edge] for each in run["targets"] for edge in ("low", "high"))]
    if measure.is_symmetry:
        reach = max(map(abs, values)) + 5 * measure.step
        return -reach, reach
    return min(values) - 3 * measure.step, max(values) + 2 * measure.step
