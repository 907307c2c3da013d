import pytest

from fitting import gstride_fallers
from gaitlive.models import Assessor
from gaitlive.models.fall_risk import fallers_model
from gaitlive.stream.messages import End, Participant
from tests.models.strides import flags, summary, walk
from tests.shared import shared


def screened(age_y, length_m, time_s):
    strides = walk(10, stride_length_m=length_m, stride_time_s=time_s, speed_m_s=length_m / time_s)
    assessor = Assessor(Participant(age_y=age_y))
    output = [out for message in [*strides, End(11)] for out in assessor.process(message)]
    return flags(output, "fall_risk")[-1], summary(output, "fall_risk")["model"]


def test_the_shipped_model_is_what_the_script_fits():
    rows, fell, _ = gstride_fallers.read(shared("data/tables/gstride.csv"))
    refitted, shipped = gstride_fallers.fit(rows, fell, resamples=2), fallers_model()
    assert refitted.headline["auc"] == pytest.approx(shipped.headline["auc"], abs=0.005)
    for row in rows[::10]:
        values = dict(zip(gstride_fallers.COLUMNS, row, strict=True))
        assert shipped.predict(values).proba == pytest.approx(refitted.predict(values).proba, abs=0.005)


def test_it_is_a_second_sign_for_an_older_adult():
    flag, model = screened(82, 0.84, 1.12)
    assert flag.level == "high"
    assert f"{model['faller_probability']:.0%} (GSTRIDE model, AUC 0.78), which counts" in flag.reason
    assert model["contributions"]["stride_length_m"] > 0


def test_a_brisk_older_adult_stays_at_low_risk():
    flag, model = screened(82, 1.4, 1.0)
    assert flag.level == "low"
    assert 0 < model["faller_probability"] < 0.2


@pytest.mark.parametrize(
    ("age_y", "why"), [(None, "it needs the participant's age"), (55, "it is for ages from 70")]
)
def test_it_has_no_say_outside_its_population(age_y, why):
    flag, model = screened(age_y, 0.84, 1.12)
    assert (flag.level, model) == ("medium", {"faller_probability": None, "reason": why})
    assert why in flag.reason


def test_it_has_no_say_far_outside_its_range():
    flag, model = screened(82, 1.4, 4.0)
    assert model["faller_probability"] is None
    assert "stride_time_s is 4" in flag.reason
