"""The signal features of Ollenschläger et al.'s foot-elevation study, over one stance and its swing.

The paper leaves peaks undefined. Here a peak counts by its prominence, and its width is taken at half of
that, both as in ``scipy.signal``.
"""

import math

import numpy as np

from gaitlive.online.foot.motion import PITCH_RATE, SPIN
from gaitlive.online.frames import ACC, FRAME_S
from gaitlive.online.kernel import Array, kernel, load, norm

GYR_FIELDS = (
    "pitch_range_deg",
    "pitch_rate_negative_peaks",
    "min_pitch_rate_deg_s",
    "max_pitch_rate_deg_s",
    "gyr_integral_deg",
    "gyr_range_deg_s",
    "gyr_autocorr_range",
    "gyr_autocorr_peaks",
    "gyr_autocorr_peak_width_s",
    "gyr_autocorr_top_width_s",
)
ACC_FIELDS = (
    "acc_integral_m_s",
    "acc_range_m_s2",
    "acc_autocorr_range",
    "acc_autocorr_peaks",
    "acc_autocorr_peak_width_s",
    "acc_autocorr_top_width_s",
)

_RATE_PEAK_DEG_S = 30.0  # both the least depth and the least prominence
_AUTOCORR_PROMINENCE = 0.05


@kernel
def _peaks(signal: Array, least_height: float, least_prominence: float) -> tuple[float, float, float]:
    """The number of peaks, their mean width and the width of the highest, in frames. No peak has no width."""
    count = total = top_width = 0.0
    top = -math.inf
    for k in range(1, len(signal) - 1):
        height = signal[k]
        if not (signal[k - 1] < height >= signal[k + 1] and height >= least_height):
            continue
        base = -math.inf
        for step in (-1, 1):
            i, lowest = k, height
            while 0 <= i < len(signal) and signal[i] <= height:
                lowest, i = min(lowest, signal[i]), i + step
            base = max(base, lowest)
        if height - base < least_prominence:
            continue
        level, width = 0.5 * (height + base), 0.0
        for step in (-1, 1):
            i = k
            while signal[i + step] > level:
                i += step
            width += abs(i - k) + (signal[i] - level) / (signal[i] - signal[i + step])
        count, total = count + 1, total + width
        if height > top:
            top, top_width = height, width
    return count, total / max(count, 1.0), top_width


@kernel
def _range(signal: Array) -> tuple[float, float]:
    lowest, highest = math.inf, -math.inf
    for value in signal:
        lowest, highest = min(lowest, value), max(highest, value)
    return lowest, highest


@kernel
def _of_magnitude(signal: Array) -> tuple[float, float, float, float, float, float]:
    """Integral and range, then the range, peak count and peak widths of the normalised autocorrelation."""
    count, total = len(signal), 0.0
    for value in signal:
        total += value
    lowest, highest = _range(signal)
    correlation = np.zeros(count)
    for k in range(count):
        signal[k] -= total / count
    for k in range(count):
        value, later = signal[k], signal[k:]
        for lag in range(len(later)):
            correlation[lag] += value * later[lag]
    power = max(correlation[0], 1e-12)
    peaks, width, top_width = _peaks(correlation, -math.inf, _AUTOCORR_PROMINENCE * power)
    spread = 1.0 - _range(correlation)[0] / power
    return total * FRAME_S, highest - lowest, spread, peaks, width * FRAME_S, top_width * FRAME_S


@kernel
def signal_features(frames: Array, motion: Array) -> Array:
    """The GYR_FIELDS and then the ACC_FIELDS of a stride's frames."""
    count = len(frames)
    falling, pitch, gyr, acc = np.empty(count), np.zeros(count + 1), np.empty(count), np.empty(count)
    for k in range(count):
        falling[k] = -math.degrees(motion[k, PITCH_RATE])
        pitch[k + 1] = pitch[k] - falling[k] * FRAME_S
        gyr[k], acc[k] = math.degrees(motion[k, SPIN]), norm(load(frames[k], ACC))
    (lowest, highest), (slowest, fastest) = _range(pitch), _range(falling)
    negative_peaks = _peaks(falling, _RATE_PEAK_DEG_S, _RATE_PEAK_DEG_S)[0]
    of_pitch = highest - lowest, negative_peaks, -fastest, -slowest
    return np.array(of_pitch + _of_magnitude(gyr) + _of_magnitude(acc))
