"""The six-minute walk test, and the quality of gait that the lower back shows in its straight passes."""

from typing import Any

from gaitlive.domain.clinical_tests import DISTANCE, shows_walk_test
from gaitlive.domain.measures import UNKNOWN, number
from gaitlive.domain.presentation.readouts import Cell, Table
from gaitlive.domain.presentation.results import walk_test
from gaitlive.report.page import Block, Finding, Grid, Note, Section
from gaitlive.report.references import IWAMA, LIUZZI, NEUROLOGICAL_DISTANCES_M, expected_distance_m
from gaitlive.report.visit import Visit

_TITLE = "Walk test"


def section(visit: Visit) -> Section | None:
    state, summary = visit.state, visit.summary.get("walk_test", {})
    distance_m = summary.get("features", {}).get(DISTANCE)
    if (distance_m is None and not summary.get("passes")) or not shows_walk_test(
        state.summaries, state.chosen
    ):
        return None
    verdict = walk_test.verdict(state)
    medians: list[Block] = [
        Grid("Timing in the straight passes", walk_test.temporal_table(state)),
        Grid(
            "Gait quality at the lower back",
            walk_test.quality_table(state),
            f"Medians over the passes, by the method of {LIUZZI.name} We have no reference values for these.",
        ),
    ]
    if distance_m is None:
        return Section(_TITLE, [Note(verdict.reason), *medians], [LIUZZI])
    blocks = [_distances(distance_m, summary["features"]), *medians]
    return Section(_TITLE, blocks, [IWAMA, LIUZZI], [Finding(_TITLE, verdict)])


def _distances(distance_m: float, features: dict[str, Any]) -> Grid:
    expected_m = expected_distance_m(features["age_y"], features["is_female"])
    rows: Table = [
        ["", "Distance, m", "This walk, % of it", "Source"],
        [Cell("This walk", "neutral"), number(distance_m, 0), "", ""],
        [
            "Expected of a healthy person of this age and sex",
            number(expected_m, 0),
            f"{100 * distance_m / expected_m:.0f}" if expected_m else UNKNOWN,
            IWAMA.name,
        ],
    ]
    rows += [
        [
            f"{group}: median (IQR)",
            f"{median_m} ({range_m})",
            f"{100 * distance_m / median_m:.0f}",
            LIUZZI.name,
        ]
        for group, (median_m, range_m) in NEUROLOGICAL_DISTANCES_M.items()
    ]
    caption = (
        "Age and sex explain only 30% of how healthy people differ, and most other equations give more."
        if expected_m
        else "The expected distance needs the participant’s sex, and an age from 13 to 84."
    )
    return Grid("Six-minute distance", rows, caption, (0, 3))
