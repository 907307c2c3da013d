import pytest

from gaitlive.domain.measures import MEASURES, STRIDE_MEASURES
from gaitlive.domain.targets import TARGETS
from gaitlive.stream.messages import TREADMILL_FEATURES, Stride
from gaitlive.stream.sites import KINDS


def test_the_registry_matches_the_stride_and_the_sites():
    assert set(STRIDE_MEASURES) <= set(Stride.__struct_fields__)
    assert {*TREADMILL_FEATURES, *(target.field for target in TARGETS.values())} <= set(MEASURES)
    assert {kind for measure in MEASURES.values() for kind in measure.kinds} == set(KINDS)


def test_no_two_measures_share_a_label():
    assert len({measure.label for measure in MEASURES.values()}) == len(MEASURES)


def test_each_scale_leads_from_the_key_s_unit_to_the_one_shown():
    scales = {
        ("m", "cm"): 100,
        ("m", "mm"): 1e3,
        ("m2", "mm²"): 1e6,
        ("share", "%"): 100,
        ("min", "cm·min"): 100,
    }
    for key, measure in MEASURES.items():
        assert measure.scale == scales.get((key.rpartition("_")[2], measure.unit), 1), key


@pytest.mark.parametrize(
    ("key", "value", "phrase"),
    [
        ("min_toe_clearance_m", -0.0001, "toe clearance 0.0 cm"),
        ("foot_strike_angle_deg", -8.26, "foot-strike angle -8.3°"),
        ("stride_time_cv_percent", 2.0, "stride time CV 2.0%"),
        ("scuffs", 2, "scuffs 2"),
        ("speed_m_s", None, "speed unknown"),
    ],
)
def test_a_value_in_words(key, value, phrase):
    assert MEASURES[key].phrase(value) == phrase
