"""The trunk's recent movement in a level frame."""

import numpy as np

from gaitlive.online import frames as frame
from gaitlive.online.history import History
from gaitlive.online.kernel import Array
from gaitlive.online.trunk import attitude
from gaitlive.online.tug.signals import frames_in

LONGEST_TEST_S = 180.0
KEPT_FRAMES = frames_in(LONGEST_TEST_S + 45)

_FRAME = attitude.WIDTH  # A row is the attitude's columns, and then the frame's.


class Span:
    """Consecutive frames. Rates are in deg/s; pairs of columns are along the level frame's x and y."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows
        self.attitudes, self.frames = rows[:, :_FRAME], rows[:, _FRAME:]
        self.time_s = rows[:, _FRAME + frame.TIME]
        self.up = rows[:, attitude.UP : attitude.UP + 3]
        self.vertical_m_s2 = rows[:, attitude.VERTICAL_ACC]
        self.level_m_s2 = rows[:, attitude.LEVEL_ACC : attitude.LEVEL_ACC + 2]
        self.tilt_deg_s = rows[:, attitude.TILT_RATE : attitude.TILT_RATE + 2]
        self.yaw_deg_s = rows[:, attitude.YAW_RATE]
        self.heading_deg = rows[:, attitude.HEADING]
        self.lost = rows[:, _FRAME + frame.LOST]
        self.acc_clipped = rows[:, _FRAME + frame.ACC_CLIPPED]
        self.gyr_clipped = rows[:, _FRAME + frame.GYR_CLIPPED]

    def at(self, time_s: float) -> int:
        """The index of the frame nearest to that time."""
        return min(max(frames_in(time_s - float(self.time_s[0])), 0), len(self._rows) - 1)

    def between(self, from_s: float, to_s: float = 1e15) -> "Span":
        return Span(self._rows[self.at(from_s) : self.at(to_s) + 1])


class Track:
    """Takes frames without a gap from ``from_s`` on, and keeps enough of them for the longest test."""

    def __init__(self, from_s: float) -> None:
        self._attitude = attitude.Attitude()
        self._history = History(KEPT_FRAMES, _FRAME + frame.WIDTH)
        self._until_s = from_s - frame.FRAME_S / 2

    def extend(self, frames: Array) -> Span:
        """Add those of the frames that are new, and return all that is kept."""
        new = frames[frames[:, frame.TIME].searchsorted(self._until_s, "right") :]
        if len(new):
            rows = np.concatenate((self._attitude.process(new), new), axis=1)
            rows[:, [attitude.YAW_RATE, attitude.TILT_RATE, attitude.TILT_RATE + 1, attitude.HEADING]] *= (
                180 / np.pi
            )
            self._history.extend(rows)
            self._until_s = new[-1, frame.TIME]
        return Span(self._history.recent(0))
