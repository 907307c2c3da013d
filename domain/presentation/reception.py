"""What has been heard from a trial's sensors, and whether it is still live."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from gaitlive.domain.presentation.trace import Trace
from gaitlive.stream.messages import Health, LinkState, Samples
from gaitlive.stream.sites import COLUMNS, SIDES, Side, kind_of

STALE_S = 1.5
"""After this long without a sample, by the wall clock, what is shown no longer counts as live."""

_SPEED_STALE_S = 4.0

Status = Literal["absent", "waiting", "live", "stale", "ended"]


@dataclass
class SensorStatus:
    """What was last heard from a site."""

    health: Health | None = None
    link: LinkState | None = None
    newest_s: float | None = None
    heard_at_wall_s: float | None = None
    speed_only: bool = False
    """Whether it is a treadmill that tells its belt's speed and no force."""


class Reception:
    """``clock`` gives wall time in seconds. A ``seekable`` trial can jump ahead of it."""

    def __init__(
        self, sites: Sequence[str], start_s: float | None, clock: Callable[[], float], *, seekable: bool
    ) -> None:
        self._sites, self.start_s, self._clock, self._seekable = sites, start_s, clock, seekable
        self.rewind()

    def rewind(self) -> None:
        """Forget every message, to take them in again from the trial's start."""
        self.sensors = {site: SensorStatus() for site in COLUMNS if site in self._sites}
        self.traces = {site: Trace(site) for site in COLUMNS}
        self.ended = False

    @property
    def now_s(self) -> float | None:
        """The newest sample's time."""
        return max((s.newest_s for s in self.sensors.values() if s.newest_s is not None), default=None)

    @property
    def elapsed_s(self) -> float:
        return self.since_start_s(self.now_s or 0.0)

    def since_start_s(self, time_s: float) -> float:
        return 0.0 if self.start_s is None else max(time_s - self.start_s, 0.0)

    def worn(self, *kinds: str) -> list[str]:
        """Return the trial's sites of these kinds."""
        return [site for site, each in self.sensors.items() if kind_of(site) in kinds and not each.speed_only]

    def silence_s(self, sites: Iterable[str]) -> float | None:
        """Return the wall time since any of these sites gave a sample, or None if none has."""
        silences_s = (self._silence_s(self.sensors[site]) for site in sites if site in self.sensors)
        return min((each_s for each_s in silences_s if each_s is not None), default=None)

    def _silence_s(self, sensor: SensorStatus) -> float | None:
        if sensor.heard_at_wall_s is None or sensor.newest_s is None:
            return None
        # A seek brings a sensor's last samples together with much later ones of the others.
        behind_s = (self.now_s or 0.0) - sensor.newest_s if self._seekable else 0.0
        return max(self._clock() - sensor.heard_at_wall_s, behind_s)

    def status(self, sites: Sequence[str]) -> Status:
        """Return how far to trust what rests on these sites."""
        if not any(site in self.sensors for site in sites):
            return "absent"
        if self.ended:
            return "ended"
        silence_s = self.silence_s(sites)
        if silence_s is None:
            return "waiting"
        slow = all(self.sensors[site].speed_only for site in sites if site in self.sensors)
        return "stale" if silence_s > (_SPEED_STALE_S if slow else STALE_S) else "live"

    def is_stale(self, kind: str, side: Side | None = None) -> bool:
        return self.status(sites_of(side, kind)) == "stale"

    def _add_samples(self, samples: Samples) -> None:
        sensor, trace = self.sensors.setdefault(samples.site, SensorStatus()), self.traces[samples.site]
        rows = samples.rows
        if (newest_s := trace.add(rows)) is not None:
            sensor.speed_only = False
        elif samples.site == "treadmill" and not len(trace.time_s) and np.isfinite(rows[:, -1]).any():
            newest_s, sensor.speed_only = float(rows[-1, 0]), True
        else:
            return
        sensor.newest_s, sensor.heard_at_wall_s = newest_s, self._clock()
        if self.start_s is None:
            self.start_s = float(rows[0, 0] if sensor.speed_only else trace.time_s[0])


@cache
def sites_of(side: Side | None, kind: str = "foot") -> tuple[str, ...]:
    """Return the site of this kind that sees one side, or with no side, those that see either."""
    return (kind,) if kind in COLUMNS else tuple(f"{each}_{kind}" for each in SIDES if side in (None, each))
