"""The ankle's angle in swing, from the sensors on a foot and its shank.

In mid-stance the foot is taken to be level, the shank upright, and their pitch axes parallel. From there
each gyroscope carries its segment along, and the angle between the two lines is the ankle's.
"""

import math
from collections import deque
from collections.abc import Collection
from statistics import median

import msgspec
import numpy as np

from gaitlive.domain.strides import faulty_site
from gaitlive.online.foot import motion as foot_motion
from gaitlive.online.frames import FRAME_S, GYR, GYR_CLIPPED, KNOWN_AT, LOST, RESTART, TIME
from gaitlive.online.kernel import Array, across, cross, dot, kernel, load, rotated, scaled, store, unit
from gaitlive.online.shank import motion as shank_motion
from gaitlive.online.shank.tracker import ShankTracker
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Event, Message, Notice, Stride
from gaitlive.stream.sites import CLOCK_FAULTS, FEET, Side

_MID_STANCE = 0.45  # share of the stance
_FIRST_LEAD_S, _LEAST_LEAD_S, _LONGEST_LEAD_S = 0.5, 0.2, 1.0  # from mid-stance to toe-off
_LONGEST_S = 6.0  # from mid-stance until the stride is known
_KEPT_FRAMES, _WAITING_CHUNKS = 650, 100
_MOST_LOST = 0.1
_SAME_LANDING_S, _SAME_CLOCK_S, _COMPARED_STRIDES = 0.15, 0.045, 7
_FAULTS = {
    "ankle_no_shank": (
        "{shank} finds no steps while {foot} walks, so the ankle's angle is left empty. "
        "Check that it is strapped to the lower leg, and that it delivers."
    ),
    "ankle_out_of_step": (
        "{shank} and {foot} do not land together, so the ankle's angle is left empty. "
        "Check that they are on the same leg, and that their clocks agree."
    ),
}

_TIME, _KNOWN_AT, _LOST, _BROKEN, _RATE, _AXIS, _GRAVITY, _WIDTH = 0, 1, 2, 3, 4, 7, 10, 13
"""The columns kept of each frame. The last three take three each."""


@kernel
def _line(rows: Array, upright: bool) -> Array:
    """Where a segment points at each frame: forward, right and up, as those were at the first."""
    up = unit(load(rows[0], _GRAVITY))
    right = unit(across(load(rows[-1], _AXIS), up))
    forward = cross(up, right)
    along = up if upright else forward
    line = np.empty((len(rows), 3))
    for k in range(len(rows)):
        store(line[k], (dot(along, forward), dot(along, right), dot(along, up)))
        for i in range(k, min(k + 2, len(rows))):
            half_turn = scaled(load(rows[i], _RATE), -FRAME_S / 2)
            forward, right, up = (
                rotated(forward, half_turn),
                rotated(right, half_turn),
                rotated(up, half_turn),
            )
    return line


class _Segment:
    """The latest frames of a foot or a shank. They are tracked only once they are needed, or many."""

    def __init__(self, upright: bool) -> None:
        self._upright = upright
        self._tracker = ShankTracker() if upright else foot_motion.MotionTracker()
        self._waiting: list[Array] = []
        self._rows = np.empty((0, _WIDTH))

    def add(self, frames: Array) -> None:
        self._waiting.append(frames)
        if len(self._waiting) > _WAITING_CHUNKS or len(frames) > _KEPT_FRAMES:
            self._track()

    def window(self, from_s: float, to_s: float, known_at_s: float) -> Array:
        """The unbroken frames that end just after ``to_s``, back to ``from_s`` at most."""
        self._track()
        first, last = self._rows[:, _TIME].searchsorted((from_s, to_s)).tolist()
        rows = self._rows[first : last + 1]
        if not len(rows) or not to_s <= rows[-1, _TIME] <= rows[-1, _KNOWN_AT] <= known_at_s:
            return rows[:0]
        return rows[int(np.flatnonzero(rows[:, _BROKEN]).max(initial=-1)) + 1 :]

    def line(self, rows: Array, times_s: Array) -> Array:
        line = _line(rows, self._upright)
        return np.array([np.interp(times_s, rows[:, _TIME], part) for part in line.T])

    def _track(self) -> None:
        if not self._waiting:
            return
        frames, newest = np.concatenate(self._waiting), len(self._waiting[-1])
        self._waiting.clear()
        motion, at = self._tracker.process(frames), shank_motion if self._upright else foot_motion
        rows = np.column_stack(
            (
                frames[:, [TIME, KNOWN_AT, LOST]],
                frames[:, RESTART] + frames[:, GYR_CLIPPED] + 1 - motion[:, at.TRACKING],
                frames[:, GYR : GYR + 3],
                motion[:, at.AXIS : at.AXIS + 3],
                motion[:, at.GRAVITY : at.GRAVITY + 3],
            )
        )
        self._rows = np.concatenate((self._rows, rows))[-_KEPT_FRAMES - newest :]


class _Leg:
    """One foot with its shank."""

    def __init__(self, side: Side) -> None:
        self._foot_site, self._shank_site = f"{side}_foot", f"{side}_shank"
        self._foot, self._shank = _Segment(upright=False), _Segment(upright=True)
        self._shank_landed_s = -math.inf
        self._offsets_s: deque[float] = deque(maxlen=_COMPARED_STRIDES)
        self._strides_alone = 0
        self._warned: set[str] = set()

    def take(self, stretch: Stretch) -> None:
        for site, segment in ((self._foot_site, self._foot), (self._shank_site, self._shank)):
            if site in stretch.rows:
                segment.add(stretch.rows[site])

    def note(self, event: Event) -> None:
        if event.site == self._shank_site and event.event == "initial_contact":
            self._shank_landed_s = event.time_s

    def note_fault(self, site: str) -> None:
        """A sensor that has been named as faulty explains all that this leg could warn of."""
        if site in (self._foot_site, self._shank_site):
            self._warned.update(_FAULTS)

    def follow(self, stride: Stride, common_clock: bool) -> list[Message]:
        if stride.site != self._foot_site:
            return []
        offset_s = self._shank_landed_s - stride.initial_contact_s
        stepped = abs(offset_s) < (stride.stride_time_s or _LONGEST_LEAD_S) - _SAME_LANDING_S
        self._strides_alone = 0 if stepped else self._strides_alone + 1
        if not common_clock:
            return [stride]
        if not stepped:
            return [stride, *self._warning("ankle_no_shank", self._strides_alone, stride)]
        self._offsets_s.append(offset_s)
        if abs(median(self._offsets_s)) > _SAME_CLOCK_S:
            return [stride, *self._warning("ankle_out_of_step", len(self._offsets_s), stride)]
        return [self._measured(stride) if abs(offset_s) < _SAME_LANDING_S else stride]

    def _warning(self, code: str, strides: int, latest: Stride) -> list[Message]:
        """Name a fault once, when enough strides have shown it."""
        if code in self._warned or strides < _COMPARED_STRIDES:
            return []
        self._warned.add(code)
        text = _FAULTS[code].format(shank=self._shank_site, foot=self._foot_site)
        return [Notice(latest.detected_at_s, self._shank_site, "warning", code, text)]

    def _measured(self, stride: Stride) -> Stride:
        toe_off_s, contact_s, known_at_s = stride.toe_off_s, stride.initial_contact_s, stride.detected_at_s
        if toe_off_s is None or stride.foot_strike_angle_deg is None:  # as for a misplaced foot sensor
            return stride
        stance_s = stride.stance_time_s
        lead_s = _FIRST_LEAD_S if stance_s is None else min((1 - _MID_STANCE) * stance_s, _LONGEST_LEAD_S)
        from_s = max(toe_off_s - lead_s, known_at_s - _LONGEST_S)
        foot, shank = (part.window(from_s, contact_s, known_at_s) for part in (self._foot, self._shank))
        if not len(foot) or not len(shank):
            return stride
        # Only a walk's first stride may begin late: the foot stood before it anyway.
        begins_s = max(foot[0, _TIME], shank[0, _TIME])
        latest_s = toe_off_s - _LEAST_LEAD_S if stance_s is None else toe_off_s - lead_s + 2 * FRAME_S
        if begins_s > latest_s or max(foot[:, _LOST].mean(), shank[:, _LOST].mean()) > _MOST_LOST:
            return stride
        foot, shank = (rows[rows[:, _TIME] > begins_s - FRAME_S / 2] for rows in (foot, shank))
        times_s = np.linspace(toe_off_s, contact_s, 51)
        sines = (self._foot.line(foot, times_s) * self._shank.line(shank, times_s)).sum(axis=0)
        angles_deg = np.degrees(np.arcsin(sines.clip(-1, 1))).tolist()
        return msgspec.structs.replace(
            stride,
            ankle_rom_deg=max(angles_deg) - min(angles_deg),
            ankle_mid_swing_deg=angles_deg[len(angles_deg) // 2],
            ankle_contact_deg=angles_deg[-1],
        )


class Ankles:
    """Returns each stride of a foot whose shank is among ``sites``, with the ankle's angles where known."""

    def __init__(self, sites: Collection[str]) -> None:
        self._legs = {side: _Leg(side) for side in FEET.values() if f"{side}_shank" in sites}
        self._common_clock = True

    @staticmethod
    def warm_up() -> None:
        _line(np.zeros((2, _WIDTH)), True)

    def follow(self, stretch: Stretch) -> list[Message]:
        for leg in self._legs.values():
            leg.take(stretch)
        out: list[Message] = []
        for message in stretch.messages:
            if isinstance(message, Stride) and message.side in self._legs:
                out += self._legs[message.side].follow(message, self._common_clock)
            elif isinstance(message, Event) and message.side in self._legs:
                self._legs[message.side].note(message)
            elif isinstance(message, Notice) and message.code in CLOCK_FAULTS:
                self._common_clock = False
            elif site := faulty_site(message):
                for leg in self._legs.values():
                    leg.note_fault(site)
        return out
