"""What a trial can be for: the views that it is offered, and the one that is in front."""

import re
import textwrap
from typing import NamedTuple

from gaitlive.domain.clinical_tests import shows_tug, shows_walk_test
from gaitlive.domain.measures import UNKNOWN
from gaitlive.domain.presentation.readouts import clock_text, sentence
from gaitlive.domain.presentation.state import TrialState
from gaitlive.stream.errors import InputError
from gaitlive.stream.sites import KINDS


class ActivityTab(NamedTuple):
    title: str
    key: str
    kinds: tuple[str, ...]
    """A site of any of these kinds brings its tab."""
    instructions: str


ACTIVITIES = {
    "walking": ActivityTab(
        "Walking",
        "F1",
        KINDS,
        "Walk at a comfortable pace. Results need a few straight strides. Mark conditions to compare them.",
    ),
    "treadmill": ActivityTab(
        "Treadmill",
        "F2",
        ("treadmill", "belt", "insole"),
        "Walk with hands off the rails, each foot on its own side. Mark each condition as it begins.",
    ),
    "tug": ActivityTab(
        "Timed Up and Go",
        "F3",
        ("lower_back", "sternum"),
        "Sit still. Rise, walk to the mark, turn, walk back and sit down. Each test is found by itself.",
    ),
    "walk_test": ActivityTab(
        "Walk test",
        "F4",
        ("lower_back",),
        "Walk to and fro along a corridor, or on a treadmill, as far as possible in six minutes.",
    ),
    "posturography": ActivityTab(
        "Posturography",
        "F5",
        ("head",),
        "Stand on the platform, still between trials. Run three frequencies, starting once to each side.",
    ),
    "fes": ActivityTab(
        "FES",
        "F6",
        (),
        "Check the electrodes, then arm with A and Y. Space or Esc stops the current at once, in any view.",
    ),
    "feedback": ActivityTab(
        "Feedback",
        "F7",
        KINDS,
        "Choose a target, and walk as usual for its baseline. Then show the patient's screen, or use sound.",
    ),
}


def activity_named(name: str, where: str) -> str:
    """Return the key of ``ACTIVITIES`` that a user means, or raise `InputError`."""
    key = re.sub(r"[\s-]+", "_", name.strip().lower())
    if key not in ACTIVITIES:
        raise InputError(where, f"there is no activity {name[:40]!r}", f"Use one of {', '.join(ACTIVITIES)}.")
    return key


class Choice:
    """The activity in front. Until one is named or chosen, it follows the sites and the tests done."""

    def __init__(self, state: TrialState, named: str | None) -> None:
        self._state, self._chosen, self._named = state, named, named

    def choose(self, name: str) -> None:
        self._chosen = name

    def offered(self) -> list[str]:
        state = self._state
        also = {self._named, *state.stages, "fes" if state.stimulation.shown else None}
        return [name for name, each in ACTIVITIES.items() if name in also or state.worn(*each.kinds)]

    def current(self) -> str:
        state = self._state
        if self._chosen:
            return self._chosen
        if state.stimulation.has_controls or state.stimulation.goal:
            return "fes"
        if state.summaries.get("feedback", {}).get("measure"):
            return "feedback"
        done = {"tug": shows_tug(state.summaries, None), "posturography": True}
        if tests := [stage for test, stage in state.stages.items() if done.get(test)]:
            return max(tests, key=lambda stage: (bool(stage.stage), stage.time_s)).test
        if state.worn("treadmill", "belt"):
            return "treadmill"
        if shows_walk_test(state.summaries, None):
            return "walk_test"
        if state.worn("head") and not state.worn("foot", "shank", "insole"):
            return "posturography"
        return "walking"


def timer(state: TrialState, name: str) -> tuple[str, str]:
    """Give a caption and a time: of the test under way, else of the condition, else of the latest walk."""
    now_s = state.now_s or 0.0
    if name in ("tug", "walk_test", "posturography"):
        stage = state.stages.get(name)
        if stage is None or not stage.stage or state.ended:
            return "No test under way", ""
        since_s = max(now_s - stage.since_s, 0.0)  # A rest counts towards a test's time.
        caption = "This test's clock runs on" if state.paused else "This test"
        return caption, clock_text(since_s) if name == "walk_test" else f"{since_s:.1f} s"
    if state.marks and state.marks[-1].value is not None:
        mark = state.marks[-1]
        condition = textwrap.shorten(sentence(str(mark.value)), 30, placeholder="…")
        return condition, clock_text(state.stopwatch.running_s(mark.time_s, now_s))
    return "Latest walk", clock_text(state.stopwatch.running_s(*state.walk_s)) if state.walk_s else UNKNOWN
