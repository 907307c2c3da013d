import pytest
from msgspec.structs import replace

from gaitlive.domain.bilateral import BilateralTiming, symmetry_index
from gaitlive.models.conditions import Conditions
from gaitlive.online.stages import Stretch
from gaitlive.online.statistics import TrialStatistics
from gaitlive.stream.messages import End, Entry, Notice, Stride


def walk(kind="foot"):
    """Strides of 1 s with a stance of 0.64 s, so that double support is 28%."""
    sides = [(k / 2, "right" if k % 2 else "left") for k in range(24)]
    return [
        Stride(f"{side}_{kind}", side, t + 1.1, t + 0.64, t + 1, t, stride_time_s=1.0, swing_time_s=0.36)
        for t, side in sides
    ]


def double_supports(messages):
    conditions = Conditions()
    *_, marked = (
        out for m in (Entry(-1, "condition", "a"), *messages, End(20)) for out in conditions.process(m)
    )
    stretch = Stretch(20, {}, messages, ended=True)
    (statistics,) = TrialStatistics().follow(stretch)
    return (
        statistics.content["trial"]["double_support_share"]["mean"],
        marked.content["conditions"][0]["means"]["double_support_share"],
    )


@pytest.mark.parametrize("kind", ["foot", "shank", "belt", "insole"])
def test_statistics_and_conditions_give_the_same_double_support(kind):
    assert double_supports(walk(kind)) == pytest.approx((0.28, 0.28))


def test_neither_gives_double_support_without_a_common_clock():
    assert double_supports([Notice(0, None, "warning", "no_common_clock", ""), *walk()]) == (None, None)


def test_a_stride_is_timed_only_against_a_sound_one_of_the_same_kind():
    left, right = walk()[:2]
    fault = Notice(1.2, "left_foot", "error", "dead_axis", "")
    for before in ([replace(left, invalid="paused")], [replace(left, site="left_shank")], [left, fault]):
        timing = BilateralTiming()
        assert not any(map(timing.update, (*before, right)))


def test_a_step_of_no_length_is_asymmetric_and_not_unknown():
    assert symmetry_index(0.0, 0.4) == -200
    assert symmetry_index(None, 0.4) is symmetry_index(0.0, 0.0) is None
