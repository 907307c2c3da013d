import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitlive.domain.presentation.leg import Leg, clearance_percent
from gaitlive.domain.presentation.trace import SIGNAL_S, Trace
from gaitlive.stream.messages import CURVE_PERCENT
from tests.gui.trial import EPOCH_S, phase, rows, stride


def new_foot():
    return Leg(Trace("left_foot"))


def test_the_signal_does_not_depend_on_the_mounting():
    upright, turned = new_foot(), new_foot()
    upright.trace.add(rows(0, 1))
    turned.trace.add(rows(0, 1)[:, [0, 2, 3, 1, 5, 6, 4]])
    np.testing.assert_allclose(turned.trace.level, upright.trace.level)
    assert upright.trace.level.max() == pytest.approx(300)


@pytest.mark.parametrize("rate_hz", [50, 1000])
def test_thinning_keeps_peaks_and_breaks_the_line_only_at_gaps(rate_hz):
    foot = new_foot()
    table = np.vstack([rows(EPOCH_S + a, EPOCH_S + b, rate_hz) for a, b in [(0, 2), (2.1, 3), (3.5, 5)]])
    table[33, 4:] = [0, 0, -900]
    foot.trace.add(table)
    time_s, rate_deg_s, joined = foot.trace.peaks(0.0125)
    assert len(time_s) <= 400
    assert rate_deg_s.max() == 900
    assert time_s[~joined] - EPOCH_S == pytest.approx([3, 5], abs=0.03)


@given(st.integers(1, 700))
def test_chunking_and_repeats_change_nothing(size):
    table = np.vstack([rows(0, 7), rows(8, 11)])
    whole, chunked = new_foot(), new_foot()
    for foot in (whole, chunked):
        foot.add_phase(phase("left", "stance", 6))
    whole.trace.add(table)
    for start in range(0, len(table), size):
        chunked.trace.add(table[start : start + size])
        chunked.trace.add(table[start : start + size])
    np.testing.assert_array_equal(chunked.trace.peaks(0.001)[0], whole.trace.peaks(0.001)[0])
    assert chunked.spans() == whole.spans() == [(6, 6.99, "stance")]
    assert np.ptp(whole.trace.peaks(0.001)[0]) <= SIGNAL_S


def test_unknown_is_unshaded_and_a_gap_ends_a_phase():
    foot = new_foot()
    foot.trace.add(np.vstack([rows(0, 4), rows(5, 6)]))
    for name, time_s in [("stance", 1), ("unknown", 2), ("swing", 3)]:
        foot.add_phase(phase("left", name, time_s))
    assert foot.spans() == [(1, 2, "stance"), (3, 3.99, "swing")]
    assert foot.phase == "unknown"
    foot.add_phase(phase("left", "rest", 5.5))
    assert foot.phase == "rest"


def test_the_signal_starts_again_when_the_clock_steps_back():
    foot = new_foot()
    foot.trace.add(rows(100, 102))
    foot.trace.add(rows(50, 51))
    assert foot.trace.time_s[[0, -1]] == pytest.approx([50, 50.99])


def test_clearance_is_placed_at_the_dip_or_where_the_curve_passes_it():
    assert clearance_percent(stride("left", 1)) == 52
    ramp_m = tuple(percent / 1000 for percent in CURVE_PERCENT)
    rising = stride("left", 1, toe_dip=False, toe_curve_m=ramp_m, min_toe_clearance_m=0.045)
    assert clearance_percent(rising) == pytest.approx(45)
    assert clearance_percent(stride("left", 1, min_toe_clearance_m=None)) is None
