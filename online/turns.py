"""Turns, as the feet show them: runs of turning strides in one direction."""

from gaitlive.stream.messages import Message, Stride, Turn
from gaitlive.stream.sites import Side

_LEAST_TURN_DEG = 45.0
_LONGEST_PAUSE_S = 2.0


class FootTurns:
    """Joins both feet's strides, given in the order known, into turns.

    A turn runs from the toe-off of its first turning stride to the contact of its last. Its angle is that
    of the foot that turned more.
    """

    def __init__(self) -> None:
        self._angles_deg: dict[Side, float] = {}
        self._start_s = self._end_s = self._over_at_s = 0.0

    def add(self, stride: Stride) -> list[Message]:
        turns = self.close(stride.detected_at_s)
        if stride.turning and stride.turn_deg is not None:
            if stride.turn_deg * sum(self._angles_deg.values()) < 0:
                turns = self.finish(stride.detected_at_s)
            if not self._angles_deg:
                self._start_s = stride.toe_off_s
            self._angles_deg[stride.side] = self._angles_deg.get(stride.side, 0.0) + stride.turn_deg
            self._end_s, self._over_at_s = stride.initial_contact_s, stride.detected_at_s + _LONGEST_PAUSE_S
        return turns

    def close(self, now_s: float) -> list[Message]:
        """The turn that no stride has continued by ``now_s``."""
        return self.finish(self._over_at_s) if now_s >= self._over_at_s else []

    def finish(self, now_s: float) -> list[Message]:
        """The turn under way, cut off at ``now_s``."""
        angle_deg = max(self._angles_deg.values(), key=abs, default=0.0)
        self._angles_deg.clear()
        return (
            [Turn(now_s, self._start_s, self._end_s, angle_deg)] if abs(angle_deg) >= _LEAST_TURN_DEG else []
        )
