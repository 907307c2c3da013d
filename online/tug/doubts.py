"""What casts doubt on a scored test."""

from msgspec.structs import replace

from gaitlive.online.tug.features import SPEED
from gaitlive.stream.messages import Message, Notice, TugTest

_MIN_SHARE, _MAX_SHARE = 0.2, 1.4  # of the set walk, that its straight steps add up to
_OVERRATED_M = 0.15  # by which a pendulum may overrate a step: short ones still lift the trunk


def check_length(test: TugTest, site: str) -> tuple[TugTest, list[Message]]:
    """Return the test, without its length and speed and with a warning if its steps contradict that."""
    step_m = test.features.get("Mean Step Length [m]")
    steps = test.features.get("Number of Steps in the Walk Phase (not including turns)")
    if not (step_m and steps and test.walk_m):
        return test, []
    stepped_m, least_m = step_m * steps / 2, (step_m - _OVERRATED_M) * steps / 2
    if stepped_m > _MIN_SHARE * test.walk_m and least_m < _MAX_SHARE * test.walk_m:
        return test, []
    text = (
        f"The Timed Up and Go's straight steps add up to about {stepped_m:.0f} m each way, but its walk "
        f"is set to {test.walk_m:g} m, so its speed is unknown and its durations do not vote. To correct "
        "it, give walk_m under [tug] in a setup file, and run: gaitlive analyze trial.mcap --setup FILE "
        "--out DIR"
    )
    doubted = replace(test, walk_m=None, features=test.features | {SPEED: None})
    return doubted, [Notice(test.time_s, site, "warning", "tug_walk_length", text)]


def no_height(test: TugTest, site: str) -> Notice:
    text = (
        f"In the Timed Up and Go from {test.start_s:.1f} s, rising or sitting down showed only as a bow, "
        "with no change of height. If the person did not start and finish on a chair, disregard that test."
    )
    return Notice(test.time_s, site, "warning", "tug_no_height", text)
