"""Which sites each activity needs, and what a set of sensors lacks for it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from gaitlive.domain.presentation.readouts import site_name
from gaitlive.gui.start.parts import StatusNote
from gaitlive.online import TriggerRule
from gaitlive.stream.sites import BELTS, COLUMNS, FEET, INSOLES, KINDS, kind_of

_FOR_STRIDES = [[site] for site in COLUMNS if kind_of(site) in KINDS]


class _Need(NamedTuple):
    words: str
    enough: Sequence[Collection[str]]
    """Any of these sets of sites will do."""
    best: Collection[str] = ()
    otherwise: str = ""
    """What is lost without the best."""


_NEEDS = {
    "walking": _Need(
        "Both feet are best. One foot, a shank or the lower back will do.",
        _FOR_STRIDES,
        FEET,
        "no toe clearance there",
    ),
    "treadmill": _Need(
        "The treadmill's force plate, both belts or both insoles.", [["treadmill"], BELTS, INSOLES]
    ),
    "tug": _Need("The lower back, or else the sternum.", [["lower_back"], ["sternum"]]),
    "walk_test": _Need("The lower back.", [["lower_back"]]),
    "posturography": _Need(
        "The head, the sternum and the lower back. Two of them give some results.",
        [["head", "lower_back"], ["head", "sternum"], ["sternum", "lower_back"]],
        ["head", "sternum", "lower_back"],
        "fewer results",
    ),
    "fes": _Need("A setup file with a stimulator, and the sensors that its triggers follow.", [[]]),
    "feedback": _Need(
        "Both feet give every target. Other sites give fewer.",
        _FOR_STRIDES,
        FEET,
        "fewer targets",
    ),
}


def needs(activity: str) -> str:
    return _NEEDS[activity].words


def readiness(
    activity: str, sites: Collection[str], triggers: Sequence[TriggerRule], *, has_stimulator: bool
) -> StatusNote:
    """Say whether these measuring sites will do. With an alert, the activity cannot be started."""
    need = _NEEDS[activity]
    if activity == "fes" and not has_stimulator:
        return StatusNote("Missing: a setup file with a stimulator.", "alert")
    if all(_lacking(each, sites) for each in need.enough):
        return StatusNote(f"Missing: {_listed(_lacking(need.best or need.enough[0], sites))}.", "alert")
    if lacking := _lacking([rule.site_among(sites) for rule in triggers], sites):
        return StatusNote(f"Missing: {_listed(lacking)}, for the setup file's triggers.", "alert")
    if lacking := _lacking(need.best, sites):
        return StatusNote(f"Ready, but without {_listed(lacking)}: {need.otherwise}.", "caution")
    return StatusNote("Ready", "good")


def _lacking(wanted: Collection[str], sites: Collection[str]) -> list[str]:
    return [site for site in dict.fromkeys(wanted) if site not in sites]


def _listed(sites: Sequence[str]) -> str:
    *others, last = (site_name(site).lower() for site in sites)
    return f"{', '.join(others)} and {last}" if others else last
