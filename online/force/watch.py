"""Faults that no stride would show, looked for once a second in the last few seconds of the signals."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gaitlive.online.force import faults
from gaitlive.online.force.faults import PlateFault
from gaitlive.online.force.frames import EMPTY_PLATE_N, FORCE, TIME, X, Y
from gaitlive.online.force.signals import Signals, between, covers
from gaitlive.stream.sites import BELTS, INSOLES

WINDOW_S = 3.0
EVERY_S = 1.0

_LONG_SWING_S, _LONGEST_ON_ONE_FOOT_S = 1.0, 2.0
_GLIDE_WINDOW_S, _GLIDE_STEP_S, _GLIDE_M_S, _GLIDING_SHARE = 2.0, 0.1, 0.1, 0.55
_LARGEST_SWAY_M = 0.15
_HANDED_M = 0.06  # within one such step, which walking across a still plate never does backwards


class ForceFault(NamedTuple):
    """A fault, which spoils the strides of its kind of site that begin before ``until_s``."""

    fault: PlateFault
    until_s: float


class SignalWatch:
    """``sites`` are those that will deliver."""

    def __init__(self, signals: Signals, sites: Collection[str]) -> None:
        self._signals = signals
        self._relies_on_plate = not any(site in sites for site in (*BELTS, *INSOLES))
        self._unconfirmed = ["treadmill", *BELTS]  # whose forward axis has not been seen to be right

    def look(self, now_s: float, belts_have_stepped: bool) -> list[ForceFault]:
        found = [self._blind_plate(now_s), self._idle_belt(now_s, belts_have_stepped)]
        found += [self._reversed(site, now_s) for site in self._unconfirmed[:] if site in self._signals]
        return [finding for finding in found if finding]

    def _blind_plate(self, now_s: float) -> ForceFault | None:
        if not (self._relies_on_plate and "treadmill" in self._signals):
            return None
        rows = self._signals.rows("treadmill", now_s - WINDOW_S, now_s)
        if np.isfinite(rows[:, X]).any() or not covers(rows[:, TIME], now_s - WINDOW_S, now_s):
            return None
        if rows[:, FORCE].min() < EMPTY_PLATE_N:
            return None
        self._relies_on_plate = False
        return ForceFault(faults.BLIND_PLATE, now_s)

    def _reversed(self, site: str, now_s: float) -> ForceFault | None:
        """In walking, the pressure glides back for most of the time and is handed forward in the rest."""
        rows = self._signals.rows(site, now_s - _GLIDE_WINDOW_S, now_s)
        if not covers(rows[:, TIME], now_s - _GLIDE_WINDOW_S, now_s):
            return None
        y_m = np.where(rows[:, FORCE] > 2 * EMPTY_PLATE_N, rows[:, Y], np.nan)
        times_s = now_s - np.arange(_GLIDE_WINDOW_S, 0, -_GLIDE_STEP_S / 2)
        y_m = np.interp(times_s, rows[:, TIME], y_m)
        speeds_m_s = (y_m[2:] - y_m[:-2]) / _GLIDE_STEP_S
        speeds_m_s, y_m = speeds_m_s[np.isfinite(speeds_m_s)], y_m[np.isfinite(y_m)]
        if len(speeds_m_s) < len(times_s) / 3 or np.ptp(y_m) < _LARGEST_SWAY_M:
            return None
        if (speeds_m_s < -_GLIDE_M_S).mean() > _GLIDING_SHARE:
            self._unconfirmed.remove(site)
        elif (speeds_m_s > _GLIDE_M_S).mean() > _GLIDING_SHARE and (y_m[:-2] - y_m[2:]).max() > _HANDED_M:
            return ForceFault(faults.reversed_axis(site), now_s + EVERY_S)
        return None

    def _idle_belt(self, now_s: float, have_stepped: bool) -> ForceFault | None:
        """What is wrong, if one belt has borne nothing for longer than a swing while the other has."""
        if not all(site in self._signals for site in BELTS):
            return None
        from_s = now_s - WINDOW_S
        rows = {site: self._signals.rows(site, from_s, now_s) for site in BELTS}
        for idle, busy in zip(BELTS, reversed(BELTS), strict=True):
            borne_s = np.concatenate(
                ([from_s], rows[idle][rows[idle][:, FORCE] > EMPTY_PLATE_N, TIME], [now_s])
            )
            longest = int(np.diff(borne_s).argmax())
            lifted_s, landed_s = borne_s[longest : longest + 2].tolist()
            if landed_s - lifted_s < _LONG_SWING_S or self._signals.is_stopped(idle, now_s):
                continue
            if not all(covers(each[:, TIME], from_s, now_s) for each in rows.values()):
                return None
            alone = rows[busy][between(rows[busy][:, TIME], lifted_s, landed_s)]
            loaded = (alone[:, FORCE] > EMPTY_PLATE_N).mean()
            if have_stepped and loaded > 0.95:
                running = self._signals.speed(busy, from_s, now_s, now_s) is not None
                too_long = running and landed_s - lifted_s > _LONGEST_ON_ONE_FOOT_S
                if too_long or faults.has_second_foot(alone, now_s, float(alone[:, FORCE].mean())):
                    return ForceFault(faults.cross_over(busy), landed_s)
            if len(borne_s) == 2 and loaded >= 0.5:
                return ForceFault(faults.unloaded(idle), now_s)
        return None
