"""The Timed Up and Go with its fall-risk scale, and the clinical scales that were entered."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from gaitlive.domain.clinical_tests import shows_tug
from gaitlive.domain.presentation import palette
from gaitlive.domain.presentation.readouts import RISKS, Cell, Table, Verdict
from gaitlive.domain.presentation.results import tug
from gaitlive.models.ifra.scale import PUBLISHED, STRIDE_REGULARITY
from gaitlive.models.wording import listed
from gaitlive.report.drawing import legend
from gaitlive.report.page import Block, Finding, Grid, Note, Picture, Section, shortened
from gaitlive.report.references import BOHANNON, MACCIO, TUG_TIMES
from gaitlive.report.visit import Visit

_TITLE = "Timed Up and Go"
_PHASES = {
    "sit_to_walk": ("Rising", "#c9bfe6"),
    "walk_out": ("Walking out", palette.STANCE_FILL),
    "turn": ("Turning", palette.STALE),
    "walk_back": ("Walking back", palette.PAPER),
    "turn_to_sit": ("Sitting down", "#a48fd8"),
}
_AS_PRINTED = " Against expectation, the scale takes regular strides for the higher risk."
_MAX_DRAWN = 10
_USUAL_WALK_M = 3.0


def section(visit: Visit) -> Section | None:
    state, tests, mean = visit.state, visit.summary.get("tug", []), visit.summary.get("tug_mean", {})
    failures = _failures(visit, mean.get("unscored", []))
    if not tests:
        if not (failures and shows_tug(state.summaries, state.chosen)):
            return None
        return Section(_TITLE, failures, findings=[Finding(_TITLE, tug.verdict(state))])
    time_s, drawn = mean["features"]["Total Duration [s]"], tests[-_MAX_DRAWN:]
    header, *tries = tug.tests_table(state)
    starts = [visit.clock(test["start_s"]) for test in drawn]
    doubts = [each["text"] for each in visit.summary["notices"] if each["code"] == "tug_walk_length"]
    blocks: list[Block] = [
        Picture("", partial(_draw, drawn, starts), 0.85 + 0.3 * len(drawn)),
        Grid("", shortened([header, *reversed(tries)])),
        *failures,
        *map(Note, doubts[-1:]),
        _against_age(visit, time_s, as_set=not doubts),
        Grid(
            f"The items of {mean['scale']}",
            tug.items_table(state),
            f"{mean['basis']} Between the two limits, risk is medium. {tug.method(state)}"
            + _AS_PRINTED
            * any(item["feature"] == STRIDE_REGULARITY and item["risk_rises"] for item in mean["items"]),
        ),
    ]
    time = f"{time_s:.1f} s" + f", the mean of {len(tests)}" * (len(tests) > 1)
    verdict = Verdict(f"{time}: risk unknown", "muted", mean["reason"])
    if mean["risk"]:
        verdict = Verdict(f"{time}: {mean['risk']} fall risk", RISKS[mean["risk"]], mean["basis"])
    sources = [BOHANNON, *[MACCIO] * (mean["scale"] == PUBLISHED.name)]
    return Section(_TITLE, blocks, sources, [Finding(_TITLE, verdict)])


def scales_section(visit: Visit) -> Section | None:
    if not (table := tug.scales_table(visit.state)):
        return None
    caption = (
        f"As the therapist entered them. The limits of low and high risk are those of {MACCIO.name}, for "
        "people after stroke; between them, risk is medium. Each scale stands alone."
    )
    return Section("Clinical scales", [Grid("", table, caption)], [MACCIO])


def _failures(visit: Visit, unscored: Sequence[dict[str, Any]]) -> list[Note]:
    starts: defaultdict[str, list[str]] = defaultdict(list)
    for attempt in unscored:
        starts[attempt["reason"]].append(visit.clock(attempt["start_s"]))
    return [Note(f"Not scored, at {listed(times)}: {why}") for why, times in starts.items()]


def _against_age(visit: Visit, time_s: float, *, as_set: bool) -> Grid:
    """Compare the time with its age group's, if the walk was set to 3 m and its steps agree with that."""
    age_y, walk_m = visit.info.participant.age_y, visit.info.setup.get("tug", {}).get("walk_m")
    own = next((row for row in TUG_TIMES if age_y and row.from_y <= int(age_y) <= row.to_y), None)
    caption = f"From {BOHANNON.name}. A time over the interval is worse than average."
    if walk_m != _USUAL_WALK_M or not as_set:
        own, caption = None, f"{caption} It holds for a walk of 3 m, which this was not."
    elif own is None:
        why = "We have no reference for this age." if age_y else "Give the participant’s age to compare."
        caption += f" {why}"
    rows: Table = [["Age", "Mean, s", "95% interval, s", "This person"]]
    for row in TUG_TIMES:
        slower = round(time_s, 1) > row.high_s
        standing = Cell(f"{time_s:.1f} s, {'' if slower else 'not '}slower", "caution" if slower else "good")
        interval = f"{row.low_s:.1f} to {row.high_s:.1f}"
        rows.append(
            [f"{row.from_y} to {row.to_y}", f"{row.mean_s:.1f}", interval, standing if row == own else ""]
        )
    return Grid("Healthy older adults", rows if own else [cells[:-1] for cells in rows], caption)


def _draw(tests: Sequence[dict[str, Any]], starts: Sequence[str], figure: Figure) -> None:
    axes = figure.subplots()
    longest_s = max(test["end_s"] - test["start_s"] for test in tests)
    for place, test in enumerate(tests):
        for phase, (from_s, to_s) in test["phases_s"].items():
            (name, colour), at_s, span_s = _PHASES[phase], from_s - test["start_s"], to_s - from_s
            axes.barh(
                place, span_s, 0.7, at_s, color=colour, edgecolor=palette.INK, linewidth=0.5, label=name
            )
            if span_s > 0.04 * longest_s:
                axes.text(at_s + span_s / 2, place, f"{span_s:.1f}", ha="center", va="center")
    axes.set_yticks(range(len(tests)), [f"At {start}" for start in starts])
    axes.set(xlabel="Time, s", ylim=(len(tests) - 0.5, -0.5))
    legend(figure)
