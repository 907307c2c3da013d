"""When a clinical test is shown, and when it sets the fall risk. The engine looks for all of them always."""

from collections.abc import Mapping
from typing import Any

DISTANCE = "six_minute_distance_m"
"""The walk test's distance, as an entry and as a feature."""


def chosen_activity(setup: Mapping[str, Any]) -> str | None:
    """Return what the user said that a trial is for, such as ``walking`` or ``tug``, from its setup."""
    activity: str | None = setup.get("window", {}).get("activity")
    return activity


def tug_sets_fall_risk(chosen: str | None) -> bool:
    """Return whether a Timed Up and Go may replace the gait screen: not if another activity was chosen."""
    return chosen in (None, "tug")


def shows_tug(summaries: Mapping[str, Any], chosen: str | None) -> bool:
    """Return whether it was chosen or completed. Rising from a chair begins one, which alone is no test."""
    return chosen == "tug" or bool(summaries.get("tug"))


def shows_walk_test(summaries: Mapping[str, Any], chosen: str | None) -> bool:
    """Return whether it was chosen, its distance was entered, or six minutes were walked to and fro."""
    test = summaries.get("walk_test", {})
    if chosen == "walk_test" or test.get("distance_from") == "entry":
        return True
    walked = test.get("features", {}).get(DISTANCE) is not None
    to_and_fro = test.get("turns") != 0  # Released results do not count turns.
    return chosen is None and ((walked and to_and_fro) or test.get("distance_from") == "corridor")
