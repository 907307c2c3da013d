"""Where a sensor can be worn, and the columns that its samples have there."""

from collections.abc import Mapping
from typing import Literal

Side = Literal["left", "right"]
SIDES: tuple[Side, ...] = ("left", "right")

IMU_COLUMNS = ("time", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")
PLATE_COLUMNS = ("time", "force_z", "cop_x", "cop_y", "belt_speed")
INSOLE_COLUMNS = ("time", "force_z")

COLUMNS: dict[str, tuple[str, ...]] = {
    "left_foot": IMU_COLUMNS,
    "right_foot": IMU_COLUMNS,
    "left_shank": IMU_COLUMNS,
    "right_shank": IMU_COLUMNS,
    "lower_back": IMU_COLUMNS,
    "sternum": IMU_COLUMNS,
    "head": IMU_COLUMNS,
    "treadmill": PLATE_COLUMNS,
    "left_belt": PLATE_COLUMNS,
    "right_belt": PLATE_COLUMNS,
    "left_insole": INSOLE_COLUMNS,
    "right_insole": INSOLE_COLUMNS,
}
"""Each site's columns, in s, m/s² (with gravity), deg/s, N, m and m/s."""

FEET: dict[str, Side] = {"left_foot": "left", "right_foot": "right"}
SHANKS: dict[str, Side] = {"left_shank": "left", "right_shank": "right"}
BELTS: dict[str, Side] = {"left_belt": "left", "right_belt": "right"}
INSOLES: dict[str, Side] = {"left_insole": "left", "right_insole": "right"}
FORCE_SITES = (*BELTS, "treadmill", *INSOLES)

KINDS = ("foot", "belt", "treadmill", "insole", "shank", "lower_back")
"""The kinds of site that give strides, the best first."""


def kind_of(site: str) -> str:
    """Return a site without its side."""
    return site.removeprefix("left_").removeprefix("right_")


def best_kind(counts: Mapping[str, int]) -> str | None:
    """The best kind that saw at least half of what any did, so that a sensor that died early yields."""
    least = max(1, max(counts.values(), default=0) / 2)
    return next((kind for kind in KINDS if counts.get(kind, 0) >= least), None)


GAP_S = 0.15
"""Longer than this without a valid sample is a gap. Shorter losses are bridged."""

HIGH_LOSS = 0.05
"""Losing more than this share of a sensor's samples calls for a remedy."""

CLOCK_FAULTS = ("clock_step", "no_common_clock")
"""The codes of the notices after which times of different sites cannot be compared."""

MIN_RATE_HZ, MAX_RATE_HZ = 45.0, 1100.0
