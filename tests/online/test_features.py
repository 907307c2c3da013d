import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

from gaitlive.online import frames
from gaitlive.online.foot import motion
from gaitlive.online.foot.features import ACC_FIELDS, GYR_FIELDS, signal_features


def features_of(pitch_rate_deg_s, acc_m_s2):
    rows, moves = np.zeros((len(acc_m_s2), frames.WIDTH)), np.zeros((len(acc_m_s2), motion.WIDTH))
    rows[:, frames.ACC + 1] = acc_m_s2
    moves[:, motion.PITCH_RATE] = np.radians(pitch_rate_deg_s)
    moves[:, motion.SPIN] = np.abs(moves[:, motion.PITCH_RATE])
    return dict(zip(GYR_FIELDS + ACC_FIELDS, signal_features(rows, moves), strict=True))


def test_a_hand_computed_stride():
    rate = np.repeat([0, -300, 200, -100, 0], [30, 20, 40, 5, 5])  # to −60°, +20° and +15°
    found = features_of(rate, np.repeat([10, 20], [60, 40]))
    expected = {
        "pitch_range_deg": 80,
        "pitch_rate_negative_peaks": 2,
        "min_pitch_rate_deg_s": -300,
        "max_pitch_rate_deg_s": 200,
        "gyr_integral_deg": 145,
        "gyr_range_deg_s": 300,
        "acc_integral_m_s": 14,
        "acc_range_m_s2": 10,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@given(st.integers(0, 2**32))
def test_the_autocorrelation_agrees_with_scipy(seed):
    signal = 20 + gaussian_filter1d(np.random.default_rng(seed).normal(0, 10, 120), 2)
    correlation = np.correlate(signal - signal.mean(), signal - signal.mean(), "full")[119:]
    correlation /= correlation[0]
    peaks = find_peaks(correlation, prominence=0.05)[0]
    widths_s = peak_widths(correlation, peaks)[0] * 0.01
    expected = [np.ptp(correlation), len(peaks), widths_s.mean(), widths_s[correlation[peaks].argmax()]]
    found = features_of(signal, signal)
    for sensor in ("gyr", "acc"):
        names = (f"{sensor}_autocorr_{name}" for name in ("range", "peaks", "peak_width_s", "top_width_s"))
        assert [found[name] for name in names] == pytest.approx(expected)
