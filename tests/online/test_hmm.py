import numpy as np
import pytest

from fitting.foot_phases import REPEATS, fit
from gaitlive.drivers.simulator import Change, Gait
from gaitlive.online import hmm
from gaitlive.online.foot import processor
from tests.online.walks import SITE, errors, walk

TWO_LEVELS = hmm.HmmParameters(
    1, [], [0, 1], [[0.99, 0.01], [0.01, 0.99]], [[1], [1]], [[[0]], [[4]]], [[[[1]]], [[[1]]]]
)


def decode(levels, closed=0):
    observations = np.array(levels, float)[:, None]
    return hmm.Decoder(TWO_LEVELS, {0: 0.9, 1: 0.9}).process(
        observations, np.full(len(levels), float(closed))
    )


def test_a_change_is_dated_back_to_where_it_happened():
    (_, _, _), (frame, phase, age) = decode([0] * 20 + [4] * 20)
    assert phase == 1
    assert 20 < frame < 24
    assert frame + 1 - age == pytest.approx(20, abs=0.3)


def test_one_wild_frame_changes_nothing():
    assert len(decode([0] * 20 + [500] + [0] * 20)) == 1


def test_a_closed_phase_cannot_begin():
    assert len(decode([0] * 20 + [4] * 20, closed=1 << 1)) == 1


def test_a_missing_frame_makes_the_phase_unknown():
    assert decode([0] * 5 + [np.nan] * 3 + [0] * 5)[:, :2].tolist() == [[0, 0], [5, hmm.UNKNOWN], [8, 0]]


def test_the_emissions_follow_the_walker():
    assert len(decode([0] * 400 + [2.3] * 100)) == 2
    assert len(decode([1.4] * 400 + [2.3] * 100)) == 1


def test_the_shipped_parameters_name_their_data():
    model = processor.shipped_model()
    assert (model.format_version, model.fitted_on) == (hmm.MODEL_VERSION, list(REPEATS))


def test_the_refitting_script_makes_a_working_model(monkeypatch):
    changes = (Change(25, Gait(speed_m_s=0)), Change(32, Gait(speed_m_s=0.7)))
    model = fit([walk(duration_s=55, changes=changes).rows(SITE)], ["simulated"])
    monkeypatch.setattr(processor, "shipped_model", lambda: model)
    assert np.abs(errors(walk(Gait(speed_m_s=1)), "initial_contact_s")).max() < 0.04
