import msgspec
import pytest

from gaitlive.report.sections.flags import latest
from gaitlive.stream.codec import Packer, unpack
from gaitlive.stream.messages import Evidence, Flag
from tests.models.strides import assess, flags, summary, walk


def by_measure(flag):
    return {each.measure: each for each in flag.evidence}


def test_the_sentence_gives_the_evidence_s_values_and_limits():
    output = assess(walk(12, min_toe_clearance_m=0.004, max_toe_height_m=0.03, foot_strike_angle_deg=2.0))
    flag = flags(output, "foot_clearance")[-1]
    found = by_measure(flag)
    assert found["min_toe_clearance_m"] == Evidence("min_toe_clearance_m", 0.004, 0.01, "gaitlive", True)
    assert not found["scuffed_strides"].abnormal
    assert "toe clearance 0.4 cm (under 1.0 cm)" in flag.reason
    assert f"foot-strike angle 2.0° (under {found['foot_strike_angle_deg'].limit:.1f}°)" in flag.reason
    stored = summary(output, "foot_clearance")[flag.side]["final"]["evidence"]
    assert msgspec.convert(stored, tuple[Evidence, ...]) == flag.evidence


@pytest.mark.parametrize(
    ("speed_m_s", "limit", "abnormal"), [(1.4, 1.0, False), (0.9, 1.0, True), (0.6, 0.72, True)]
)
def test_speed_is_held_against_the_cut_off_that_decides(speed_m_s, limit, abnormal):
    flag = flags(assess(walk(12, speed_m_s=speed_m_s)), "fall_risk", None)[-1]
    assert by_measure(flag)["speed_m_s"] == Evidence("speed_m_s", speed_m_s, limit, "Macciò et al.", abnormal)


def test_evidence_crosses_the_bus_and_a_released_flag_has_none():
    flag = flags(assess(walk(12)), "foot_elevation")[-1]
    packet = Packer("models").pack(flag)
    assert flag.evidence
    assert unpack(packet.topic, packet.payload).message == flag
    released = {
        "type": "flag",
        "time_s": 1.0,
        "flag": "fall_risk",
        "side": None,
        "level": "low",
        "reason": "",
    }
    assert msgspec.convert(released, Flag).evidence == ()


def test_the_report_knows_a_pending_flag_by_its_field_and_not_its_words():
    record = summary(assess(walk(2)), "fall_risk")
    assert latest(("fall_risk", None), record).reason.startswith("The trial ended before")
    record["final"] |= {"pending": False}
    assert latest(("fall_risk", None), record).reason == record["final"]["reason"]
