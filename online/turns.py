"""Turns, as the feet show them: runs of turning strides in one direction."""

import math

from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Health, Message, Stride, Turn
from gaitlive.stream.sites import FEET, Side

_MIN_TURN_DEG = 45.0
_MIN_PAUSE_S, _PAUSE_STRIDES = 2.0, 1.2  # a turn is over after both of these without a turning stride
_HEALTH_EVERY_S = 1.2


class FootTurns:
    """Joins both feet's strides into turns, unless the lower back, which shows them better, was delivering.

    A turn runs from the toe-off of its first turning stride to the contact of its last. Its angle is that
    of the foot that turned more.
    """

    def __init__(self) -> None:
        self._angles_deg: dict[Side, float] = {}
        self._start_s = self._end_s = self._over_at_s = 0.0
        self._trunk_heard_s = -math.inf

    def follow(self, stretch: Stretch) -> list[Message]:
        turns: list[Message] = []
        for message in stretch.messages:
            if isinstance(message, Stride) and message.site in FEET:
                turns += self._add(message)
            elif isinstance(message, Health) and message.site == "lower_back":
                turns += self._close(message.time_s)
                self._trunk_heard_s = message.time_s
        turns += self._close(stretch.until_s)
        return turns + (self._finish(stretch.until_s) if stretch.ended else [])

    def _add(self, stride: Stride) -> list[Message]:
        turns = self._close(stride.detected_at_s)
        if stride.turning and stride.turn_deg is not None:
            if stride.turn_deg * sum(self._angles_deg.values()) < 0:
                turns = self._finish(stride.detected_at_s)
            if not self._angles_deg:
                self._start_s = stride.initial_contact_s if stride.toe_off_s is None else stride.toe_off_s
            self._angles_deg[stride.side] = self._angles_deg.get(stride.side, 0.0) + stride.turn_deg
            pause_s = max(_MIN_PAUSE_S, _PAUSE_STRIDES * (stride.stride_time_s or 0.0))
            self._end_s, self._over_at_s = stride.initial_contact_s, stride.detected_at_s + pause_s
        return turns

    def _close(self, now_s: float) -> list[Message]:
        """The turn that no stride has continued by ``now_s``."""
        return self._finish(self._over_at_s) if now_s >= self._over_at_s else []

    def _finish(self, now_s: float) -> list[Message]:
        """The turn under way, cut off at ``now_s``."""
        angle_deg = max(self._angles_deg.values(), key=abs, default=0.0)
        self._angles_deg.clear()
        if abs(angle_deg) < _MIN_TURN_DEG or self._trunk_heard_s > self._end_s - _HEALTH_EVERY_S:
            return []
        return [Turn(now_s, self._start_s, self._end_s, angle_deg)]
