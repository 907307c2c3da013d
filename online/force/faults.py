"""What can be wrong with a force signal: how it shows in a stride, and what to tell the user."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from gaitlive.online.force.frames import EMPTY_PLATE_N, FORCE, TIME, Y
from gaitlive.online.force.signals import between
from gaitlive.online.kernel import GRAVITY_M_S2, Array
from gaitlive.stream.messages import Notice

DRIFT_N = 22.0
_LEAST_OF_STATED, _LEAST_OF_MEASURED = 0.9, 0.94  # of body weight. Real plates read up to 7% low.
_LEVEL_STRIDES, _SUDDEN_STRIDES = 7, 16
_SECOND_FOOT_M = 0.15
_SHARED_N = 40.0
_CLEAR_S = 10.0


class PlateFault(NamedTuple):
    """``cause`` marks the stride, and ``text`` is for the user."""

    site: str
    code: str
    cause: str
    text: str


def cross_over(site: str) -> PlateFault:
    if site == "treadmill":
        text = "A foot has landed across the other's line. Ask for steps with the feet side by side."
    else:
        text = (
            "A foot has landed on the other foot's belt. Ask for steps either side of the gap between them."
        )
    return PlateFault(site, "cross_over", "cross-over step", f"{text} Such strides are left out.")


def unloaded(site: str) -> PlateFault:
    remedy = (
        "Have the person walk with one foot on each belt, or"
        if site.endswith("belt")
        else "See that it is worn, and"
    )
    text = f"{site} bears no load while the other side does. {remedy} check its cable and amplifier."
    return PlateFault(site, "unloaded", f"{site} is unloaded", text)


def reversed_axis(site: str) -> PlateFault:
    text = (
        f"The centre of pressure on {site} glides forward under the feet, where a belt carries it back. "
        "Change the sign of cop_y, so that it grows the way the person faces. Such strides are left out."
    )
    return PlateFault(site, "reversed_axis", "cop_y is reversed", text)


BLIND_PLATE = PlateFault(
    "treadmill",
    "no_centre_of_pressure",
    "no centre of pressure",
    "treadmill gives a force but no centre of pressure, without which one plate cannot tell the feet "
    "apart. Record cop_x and cop_y, or each belt by itself.",
)


def _drift(site: str, finding: str) -> PlateFault:
    text = f"{finding} Strides are left out until it is zeroed: have the person step off, and zero it."
    return PlateFault(site, "force_drift", "force drift", text)


def _handrail(site: str, share: float, of: str, check: str) -> PlateFault:
    text = (
        f"The feet bear only {share:.0%} of {of}, so a handrail or harness is taking weight, and these "
        f"strides are left out. Ask the person to let go if that is safe. If nothing is held, check {check}."
    )
    return PlateFault(site, "handrail", "handrail support", text)


class Weighing:
    """Over a stride, the mean force is the body's weight. This follows what becomes of it."""

    def __init__(self, mass_kg: float | None) -> None:
        self._stated_n = mass_kg * GRAVITY_M_S2 if mass_kg else None
        self._measured_n: float | None = None
        self._means_n: deque[float] = deque(maxlen=_LEVEL_STRIDES)
        self._levels_n: deque[float] = deque(maxlen=_SUDDEN_STRIDES)

    def check(self, site: str, mean_n: float) -> PlateFault | None:
        stated_n, measured_n = self._stated_n, self._measured_n
        if stated_n and mean_n < _LEAST_OF_STATED * stated_n:
            return _handrail(site, mean_n / stated_n, "the body's weight", "mass_kg and the force's zero")
        if measured_n and mean_n < min(_LEAST_OF_MEASURED * measured_n, measured_n - 1.5 * DRIFT_N):
            return _handrail(site, mean_n / measured_n, "what they did before", "the force's zero")
        self._means_n.append(mean_n)
        if len(self._means_n) < _LEVEL_STRIDES:
            return None
        level_n = median(self._means_n)
        self._levels_n.append(level_n)
        if measured_n is None or (level_n > measured_n and self._has_let_go(level_n, measured_n)):
            self._measured_n = level_n
        elif site == "treadmill" and abs(level_n - measured_n) > DRIFT_N:  # Belts show their zero in swing.
            finding = f"The mean force on the plate has moved by {level_n - measured_n:+.0f} N."
            return _drift(site, f"{finding} Unless the person leans on something, its zero has drifted.")
        return None

    def _has_let_go(self, level_n: float, measured_n: float) -> bool:
        """A zero drifts slowly. A sudden rise, if not away from the stated weight, is a hand off the rail."""
        nearer = not self._stated_n or abs(level_n - self._stated_n) < abs(measured_n - self._stated_n)
        return nearer and level_n - self._levels_n[0] > 0.75 * DRIFT_N


class Belt:
    """Follows what one belt reads while its foot is in the air, and how long that lasts."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._zeros_n: deque[float] = deque(maxlen=3)
        self._swings_s: deque[float] = deque(maxlen=5)
        self.zero_n = 0.0

    def check(self, rows: Array, toe_off_s: float, contact_s: float) -> PlateFault | None:
        swing_s = contact_s - toe_off_s
        forces_n = rows[between(rows[:, TIME], toe_off_s + 0.2 * swing_s, contact_s - 0.2 * swing_s), FORCE]
        if not len(forces_n):
            return None
        upper = 3 * len(forces_n) // 4  # An idle belt may rattle, and its maker may cut off all but the dips.
        reads_n = float(np.partition(forces_n, upper)[upper])
        known = len(self._swings_s) > 2
        skipped = known and swing_s > 2.2 * median(self._swings_s)
        shared = known and reads_n > self.zero_n + _SHARED_N
        self._swings_s.append(swing_s)
        self._zeros_n.append(reads_n)
        self.zero_n = min(self._zeros_n, key=abs) if len(self._zeros_n) > 1 else 0.0
        if abs(self.zero_n) > DRIFT_N:
            return self.drift()
        return cross_over(self._site) if skipped or shared else None

    def drift(self) -> PlateFault:
        return _drift(self._site, f"{self._site} reads {self.zero_n:+.0f} N with no foot on it.")


def has_second_foot(rows: Array, until_s: float, weight_n: float) -> bool:
    """Whether a belt's centre of pressure leaps forward within one stance, as under a foot that lands."""
    rows = rows[between(rows[:, TIME], -math.inf, until_s)]
    idle = np.flatnonzero(rows[:, FORCE] < EMPTY_PLATE_N)
    firm = np.flatnonzero((rows[:, FORCE] > 0.25 * weight_n) & np.isfinite(rows[:, Y]))
    stances = np.split(rows[firm, Y], np.flatnonzero(np.diff(idle.searchsorted(firm))) + 1)
    for y_m in stances:
        if len(y_m) > 3:
            # Of two samples a little apart, the less extreme, so that no lone spike counts.
            low_m, high_m = np.maximum(y_m[:-2], y_m[2:]), np.minimum(y_m[:-2], y_m[2:])
            if (high_m - np.minimum.accumulate(low_m)).max() > _SECOND_FOOT_M:
                return True
    return False


class Warnings:
    """Names a fault when it appears, and again if it returns after ten seconds without it."""

    def __init__(self) -> None:
        self._seen_s: dict[tuple[str, str], float] = {}

    def of(self, fault: PlateFault, now_s: float) -> list[Notice]:
        key = fault.code, fault.site if fault.code in ("force_drift", "unloaded") else ""
        last_s, self._seen_s[key] = self._seen_s.get(key, -math.inf), now_s
        return (
            [Notice(now_s, fault.site, "warning", fault.code, fault.text)]
            if now_s - last_s > _CLEAR_S
            else []
        )
