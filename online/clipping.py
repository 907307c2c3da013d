"""Recognising the samples at which an IMU has reached the end of its range.

The range is not known beforehand. A channel shows it by reading exactly the same extreme several times, or by
a plateau. A sensor that applies a calibration matrix after clipping repeats no value, since each axis then
takes a little from the others. Its plateau begins at a corner, and moves by no more than that little.
"""

import numpy as np

from gaitlive.online.kernel import Array, Records, kernel

MIN_RANGES = (15.0, 100.0)
"""In m/s² and deg/s. No sensor has a smaller range."""

_MIN_REPEATS = (3, 4)  # a gyroscope's peaks are smooth, so a coarse one repeats them more often
_MAX_CROSS_AXIS = 0.02
_PLATEAU_WIDTH = 2 * _MAX_CROSS_AXIS  # as a share of the range
_MIN_PLATEAU_S, _MIN_PLATEAU_STEPS = 0.018, 2
_MIN_TOTAL_PLATEAU_S = 0.025  # of samples that complete a plateau at one level: one or two may be chance
_MIN_CORNER = 12.0  # the step onto a plateau over the largest step on it; a parabola's peak gives about 3

CHANNEL_STATE = np.dtype(
    [
        ("extreme", "f8", 2),  # this and the next three are for the positive and the negative end
        ("repeats", "i8", 2),
        ("plateau", "f8", 2),
        ("plateau_s", "f8", 2),
        *((name, "f8") for name in ("last_step", "entry_step", "flat_step", "flat_s")),
        ("flat_steps", "i8"),
    ],
    align=True,
)


@kernel
def is_clipped(channels: Records, values: Array, before: Array, step_s: float, sensor: int) -> bool:
    """Whether any axis of one sensor is clipped in this sample.

    Parameters
    ----------
    channels
        Six of `CHANNEL_STATE`, which are updated.
    values, before
        The six channels of this sample and of the one ``step_s`` earlier, in m/s² and deg/s.
    sensor
        0 for the accelerometer, 1 for the gyroscope.
    """
    first, clipped = 3 * sensor, False
    all_steps, lowest = 0.0, MIN_RANGES[sensor]
    for k in range(first, first + 3):
        all_steps += abs(values[k] - before[k])
        lowest = max(lowest, 0.9 * channels[k].extreme[0], 0.9 * channels[k].extreme[1])
    for k in range(first, first + 3):
        state, size, end = channels[k], abs(values[k]), int(values[k] < 0)
        step = abs(values[k] - before[k])
        if size > state.extreme[end]:
            state.extreme[end], state.repeats[end] = size, 1
        elif size == state.extreme[end] and all_steps:  # A sample that is only sent again shows nothing.
            state.repeats[end] += 1
        if size > (1 + _PLATEAU_WIDTH) * state.plateau[end]:
            state.plateau[end] = state.plateau_s[end] = 0.0

        at_end = size > max(lowest, (1 - _PLATEAU_WIDTH) * state.extreme[end])
        if at_end and step <= _MAX_CROSS_AXIS * (all_steps - step):
            state.flat_steps += all_steps > 0
            state.flat_s, state.flat_step = state.flat_s + step_s, max(state.flat_step, step)
            is_long = state.flat_steps >= _MIN_PLATEAU_STEPS and state.flat_s >= _MIN_PLATEAU_S
            if is_long and state.entry_step > _MIN_CORNER * state.flat_step > 0:
                state.plateau[end] = size
                state.plateau_s[end] += step_s
        else:
            state.entry_step = max(step, state.last_step)
            state.flat_steps, state.flat_s, state.flat_step = 0, 0.0, 0.0
        state.last_step = step

        repeated = size == state.extreme[end] and state.repeats[end] >= _MIN_REPEATS[sensor]
        clipped |= at_end and (repeated or state.plateau_s[end] >= _MIN_TOTAL_PLATEAU_S)
    return clipped
