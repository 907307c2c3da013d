"""An IMU's samples, however they were timed, as frames of 10 ms.

A frame is the mean over its 10 ms of the line through the valid samples. That preserves integrals, keeps
fast sensors from aliasing, and bridges short losses, so that all later stages see one rate.
"""

import math

import numpy as np

from gaitlive.online.clipping import CHANNEL_STATE, is_clipped
from gaitlive.online.intake import CLOCK_SLACK_S
from gaitlive.online.kernel import Array, Record, Records, kernel
from gaitlive.stream.sites import GAP_S

FRAME_S = 0.01

TIME, KNOWN_AT, ACC, GYR, LOST, ACC_CLIPPED, GYR_CLIPPED, RESTART, WIDTH = 0, 1, 2, 5, 8, 9, 10, 11, 12
"""A frame's columns. ACC (m/s²) and GYR (rad/s) take three each, and LOST is a share of the frame.

TIME is the middle of the frame, and KNOWN_AT the time of the sample that completed it. RESTART marks the
first frame after a gap, or of all.
"""

_STATE = np.dtype(
    [
        ("samples", "i8"),
        ("origin_s", "f8"),
        ("last_s", "f8"),
        ("last", "f8", 6),
        ("frame", "i8"),
        ("sums", "f8", WIDTH),
    ],
    align=True,
)


@kernel
def _resample(states: Records, channels: Records, rows: Array, frames: Array) -> tuple[int, int]:
    """Fill ``frames`` from ``rows``, until either runs out. Return how many of each were used."""
    state: Record = states[0]
    sums, last = state.sums, state.last
    made = 0
    for used in range(len(rows)):
        if made + GAP_S / FRAME_S + 2 > len(frames):
            return used, made
        row = rows[used]
        if not state.samples:
            state.origin_s = row[0]
        now_s = row[0] - state.origin_s
        step_s = now_s - state.last_s
        if not state.samples or step_s > GAP_S + CLOCK_SLACK_S:
            sums[:] = 0.0
            sums[RESTART] = 1.0
            state.frame = math.ceil((now_s - CLOCK_SLACK_S) / FRAME_S)
        else:
            for sensor in range(2):
                if is_clipped(channels, row[1:7], last, step_s, sensor):
                    sums[ACC_CLIPPED + sensor] = 1.0
            while True:
                start_s = max(state.frame * FRAME_S, state.last_s)
                end_s = min((state.frame + 1) * FRAME_S, now_s)
                if end_s > start_s:
                    share = (end_s - start_s) / FRAME_S
                    along = (0.5 * (start_s + end_s) - state.last_s) / step_s
                    for channel in range(6):
                        sums[ACC + channel] += share * (
                            last[channel] + along * (row[1 + channel] - last[channel])
                        )
                    sums[LOST] += share * row[-1]
                if now_s < (state.frame + 1) * FRAME_S - CLOCK_SLACK_S:
                    break
                sums[TIME] = state.origin_s + (state.frame + 0.5) * FRAME_S
                sums[KNOWN_AT] = row[0]
                for column in range(WIDTH):
                    frames[made, column] = sums[column] * (math.pi / 180 if GYR <= column < GYR + 3 else 1.0)
                    sums[column] = 0.0
                made += 1
                state.frame += 1
        state.samples += 1
        state.last_s = now_s
        for channel in range(6):
            last[channel] = row[1 + channel]
    return len(rows), made


class Resampler:
    """Turns the rows that an IMU's Intake has passed into frames."""

    def __init__(self) -> None:
        self._state, self._channels = np.zeros(1, _STATE), np.zeros(6, CHANNEL_STATE)

    def process(self, rows: Array) -> Array:
        frames = np.empty((len(rows) + 32, WIDTH))
        used, made = _resample(self._state, self._channels, rows, frames)
        if used == len(rows):
            return frames[:made]
        return np.concatenate((frames[:made], self.process(rows[used:])))
