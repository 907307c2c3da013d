"""A walk on an instrumented treadmill, whose events and strides are known exactly."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import Literal

import numpy as np
from msgspec import Struct

from gaitlive.drivers.simulator.motion import GRAVITY_M_S2
from gaitlive.drivers.simulator.settings import require
from gaitlive.drivers.simulator.source import BLOCK_SAMPLES, SimulatedSource
from gaitlive.drivers.simulator.spline import Array
from gaitlive.drivers.simulator.treadmill_steps import SimulatedBelt, Stint, Tread, TreadmillGait, treads
from gaitlive.stream.messages import Entry, Event, EventName, Message, Participant, Stride, Tick
from gaitlive.stream.sites import BELTS, COLUMNS, FORCE_SITES, INSOLES, Side

__all__ = ["Fault", "SimulatedTreadmill", "Stint", "TreadmillGait"]

_HEIGHT_M, _MASS_KG = 1.72, 70.0
PERSON = Participant(
    id="simulated", height_m=_HEIGHT_M, mass_kg=_MASS_KG, age_y=62, sex="female", shoe_length_m=0.27
)

_LOADED_N = 20.0
"""Under less force than this, a plate gives no centre of pressure."""
_HANDRAIL_SHARE = 0.2
_DRIFT_N = 30.0
_OTHER: dict[Side, Side] = {"left": "right", "right": "left"}


class Fault(Struct, frozen=True):
    """Something that goes wrong from ``start_s`` to ``end_s``.

    ``handrail``: the arms bear a fifth of the weight. ``cross_over``: the steps of ``side`` land on the
    other belt. ``drift``: every sensor's zero rises by 30 N, and stays there. ``unloaded``: the belt or
    insole of ``side``, or the one plate, reads no load.
    """

    kind: Literal["handrail", "cross_over", "drift", "unloaded"]
    start_s: float
    end_s: float
    side: Side = "left"

    def __post_init__(self) -> None:
        require("end_s", self.end_s, self.start_s + 0.01, 1e6)


class SimulatedTreadmill(SimulatedSource):
    """A ``Source`` of force samples that begins in mid-walk. A longer walk extends a shorter one.

    Parameters
    ----------
    stints
        Changes of gait, belt speed or condition, in order.
    sites
        Any force sites. They all see the same steps.
    participant
        Gives the body's size. What it leaves out is taken from ``PERSON``, and stays unknown to others.
    origin_m
        Where the middle of the belt lies in the plate's axes.
    reports_speed
        Whether ``belt_speed`` is filled in.

    Examples
    --------
    >>> walk = SimulatedTreadmill(duration_s=10)
    >>> walk.rows("treadmill").shape, len(walk.strides())
    ((5000, 5), 16)
    """

    name = "treadmill"

    def __init__(
        self,
        gait: TreadmillGait = TreadmillGait(),  # noqa: B008
        stints: Sequence[Stint] = (),
        *,
        duration_s: float = 60.0,
        rate_hz: float = 500.0,
        seed: int = 0,
        sites: Sequence[str] = ("treadmill",),
        participant: Participant = PERSON,
        origin_m: tuple[float, float] = (0.0, 0.0),
        reports_speed: bool = True,
        noise_n: float = 2.0,
        faults: Sequence[Fault] = (),
    ) -> None:
        super().__init__(sites, FORCE_SITES, duration_s, rate_hz, seed)
        require("noise_n", noise_n, 0, 100)
        self.participant = participant
        self._belt, self._stints, self._faults = SimulatedBelt(gait, stints), stints, faults
        self._origin_m, self._reports_speed, self._noise_n = origin_m, reports_speed, noise_n

    def messages(self, step_s: float) -> Iterator[Message]:
        """Yield each site's samples, any new condition and a ``Tick``, for every ``step_s``."""
        entries = deque(Entry(s.at_s, "condition", s.condition) for s in self._stints if s.condition)
        for message in super().messages(step_s):
            while isinstance(message, Tick) and entries and entries[0].time_s <= message.time_s:
                yield entries.popleft()
            yield message

    def events(self) -> list[Event]:
        """The true contacts, mid-stances and toe-offs in order, as the first site should report them."""
        names: tuple[EventName, ...] = ("initial_contact", "mid_stance", "toe_off")
        events = [
            Event(self._site_of(tread.side), tread.side, time_s, name, time_s)
            for tread in self._treads_within()
            for name, time_s in zip(names, (tread.contact_s, tread.mid_s, tread.toe_off_s), strict=True)
            if 0 <= time_s < self._duration_s
        ]
        return sorted(events, key=lambda event: event.time_s)

    def strides(self) -> list[Stride]:
        """The true times and distances of every whole stride of either side, in order."""
        steps = [tread for tread in self._treads_within() if tread.contact_s >= 0]
        return [self._stride(*three) for three in zip(steps, steps[1:], steps[2:], strict=False)]

    def _stride(self, first: Tread, other: Tread, last: Tread) -> Stride:
        time_s = last.contact_s - first.contact_s
        right_m, ahead_m = last.heel_x_m - first.heel_x_m, last.along_m - first.along_m
        area_m2 = right_m * (other.along_m - first.along_m) - ahead_m * (other.heel_x_m - first.heel_x_m)
        return Stride(
            self._site_of(last.side),
            last.side,
            last.contact_s,
            toe_off_s=first.toe_off_s,
            initial_contact_s=last.contact_s,
            start_s=first.contact_s,
            stride_time_s=time_s,
            stance_time_s=first.toe_off_s - first.contact_s,
            swing_time_s=last.contact_s - first.toe_off_s,
            single_support_s=other.contact_s - first.alone_s,
            initial_double_support_s=first.alone_s - first.contact_s,
            terminal_double_support_s=first.toe_off_s - other.contact_s,
            cadence_steps_min=120 / time_s,
            stride_length_m=ahead_m,
            step_length_m=last.along_m - other.along_m,
            stride_width_m=abs(area_m2) / math.hypot(right_m, ahead_m),
            speed_m_s=ahead_m / time_s,
            walk_ratio_m_min=ahead_m * time_s / 60,
            belt_speed_m_s=float(self._belt.speed_m_s(np.array(last.contact_s))),
        )

    def _site_of(self, side: Side) -> str:
        return next((site for site in self.sites if site.startswith(side)), self.sites[0])

    def _treads(self) -> Iterator[Tread]:
        crossings = [(f.start_s, f.end_s, f.side) for f in self._faults if f.kind == "cross_over"]
        return treads(self._belt, self.participant.height_m or _HEIGHT_M, crossings, self._seed)

    def _treads_within(self) -> Iterator[Tread]:
        return takewhile(lambda tread: tread.contact_s < self._duration_s, self._treads())

    def _blocks(self, site: str) -> Iterator[Array]:
        planned = self._treads()
        steps = [next(planned)]
        noise = np.random.default_rng([self._seed, 1, FORCE_SITES.index(site)])
        for first in count(0, BLOCK_SAMPLES):
            time_s = np.arange(first, first + BLOCK_SAMPLES) / self._rate_hz
            if time_s[0] >= self._duration_s:
                return
            while steps[-1].contact_s < time_s[-1]:
                steps.append(next(planned))
            yield self._read(site, steps, time_s, noise)[time_s < self._duration_s]
            del steps[:-3]

    def _read(self, site: str, steps: list[Tread], time_s: Array, noise: np.random.Generator) -> Array:
        side = BELTS.get(site) or INSOLES.get(site)
        load = np.zeros((3, len(time_s)))  # The force, and its moments about the middle of the belt.
        for tread in steps:
            bearer = _OTHER[tread.side] if tread.crosses and site in BELTS else tread.side
            if side in (None, bearer):
                span = slice(*np.searchsorted(time_s, [tread.contact_s, tread.toe_off_s]))
                load[:, span] += tread.load(time_s[span], self._belt)
        load *= GRAVITY_M_S2 * (self.participant.mass_kg or _MASS_KG)
        for fault in self._faults:
            if fault.kind == "handrail":
                held = np.clip(np.minimum(time_s - fault.start_s, fault.end_s - time_s) / 0.5, 0, 1)
                load *= 1 - _HANDRAIL_SHARE * held
            elif fault.kind == "unloaded" and side in (None, fault.side):
                load *= (time_s < fault.start_s) | (time_s >= fault.end_s)
        for fault in self._faults:
            if fault.kind == "drift":
                load[0] += np.interp(time_s, [fault.start_s, fault.end_s], [0, _DRIFT_N])
        load += noise.normal(size=load.shape) * self._noise_n * np.array([[1], [0.2], [0.4]])
        cop_m = load[1:] / np.where(load[0] >= _LOADED_N, load[0], np.nan) + np.c_[list(self._origin_m)]
        speed_m_s = self._belt.speed_m_s(time_s) if self._reports_speed else np.full_like(time_s, np.nan)
        return np.column_stack([time_s, load[0], *cop_m, speed_m_s])[:, : len(COLUMNS[site])]
