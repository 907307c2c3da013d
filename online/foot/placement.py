"""Recognising a "foot" sensor that is really on the ankle or the shank."""

from collections import deque
from statistics import median

from gaitlive.online.foot.motion import PITCH_RATE
from gaitlive.online.kernel import Array, kernel

_HIGHEST_M = 0.14  # shoe sensors come out at up to 0.10 m, and shank sensors at 0.16 m or more
_MOST_ROLL = 0.17  # typically 0.02 on a shoe, and 0.2 at the ankle
_STRIDES = 7


@kernel
def _stance_roll(stance: Array) -> float:
    """The pitch rate in mid-stance, as a share of that at push-off."""
    first, last = int(0.3 * len(stance)), int(0.6 * len(stance)) + 1
    rolling, push = 0.0, -1.5
    for k in range(len(stance)):
        rolling += stance[k, PITCH_RATE] / (last - first) * (first <= k < last)
        push = min(push, stance[k, PITCH_RATE])
    return rolling / push


class Placement:
    """A shoe lies flat in mid-stance, and a sensor on it is close to the floor. A leg does neither."""

    def __init__(self) -> None:
        self._rolls: deque[float] = deque([0.0, 0.0], maxlen=_STRIDES)
        self.is_doubtful = False

    def add(self, stance: Array | None, sensor_height_m: float) -> None:
        """Take a stride's motion in stance, where it has one, and the sensor's estimated height."""
        if stance is not None:
            self._rolls.append(_stance_roll(stance))
        limit = _MOST_ROLL * (0.8 if self.is_doubtful else 1.0)
        self.is_doubtful = sensor_height_m > _HIGHEST_M or median(self._rolls) > limit
