"""Which strides count, and from which sensor."""

import pytest
from msgspec.structs import replace

from gaitlive.domain.strides import StrideContext, StrideSelector, exclusion_reason
from gaitlive.stream.messages import Activity, Notice, Stride

FOOT, SHANK, BACK = SITES = ("left_foot", "left_shank", "lower_back")
DELAYS_S = {SHANK: 0.02, FOOT: 0.15, BACK: 0.5}


def strides(site, contacts_s, **fields):
    return [Stride(site, "left", s + DELAYS_S[site], s - 0.4, s, s - 1, 1.0, **fields) for s in contacts_s]


def counted(*messages):
    """The contacts that each site has counted."""
    selector = StrideSelector(SITES)
    chosen = [m for m in sorted(messages, key=lambda m: m.known_at_s) if selector.select(m)]
    return {s.site: [each.initial_contact_s for each in chosen if each.site == s.site] for s in chosen}


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({}, ""),
        ({"turning": None, "quality": 0.6, "reason": "accelerometer clipped"}, ""),
        ({"invalid": "paused", "turning": True}, "paused"),
        ({"activity": "running"}, "running"),
        ({"start_s": None}, "first stride of a walk"),
        ({"turning": True}, "turning"),
        ({"quality": 0.3}, "too many samples lost or clipped"),
        ({"quality": float("nan")}, "too many samples lost or clipped"),
    ],
)
def test_the_reason_for_leaving_a_stride_out(fields, why):
    assert exclusion_reason(replace(strides(FOOT, [1])[0], **fields)) == why


def test_the_best_sensor_counts_though_it_is_not_the_first_to_report():
    assert counted(*(s for site in SITES for s in strides(site, range(9)))) == {FOOT: [*range(9)]}


@pytest.mark.parametrize("meanwhile", [[], strides(FOOT, range(3, 12), quality=0.1)])
def test_a_sensor_that_fails_yields_until_it_is_back_and_no_stride_counts_twice(meanwhile):
    others = strides(SHANK, range(15)) + strides(BACK, range(15))
    found = counted(*strides(FOOT, [0, 1, 2, 12, 13, 14]), *meanwhile, *others)
    assert found == {FOOT: [0, 1, 2, 13, 14], SHANK: [*range(6, 13)]}


def test_a_foot_on_stairs_does_not_yield_to_a_shank_that_cannot_tell():
    assert counted(*strides(FOOT, range(9), activity="stairs"), *strides(SHANK, range(9))) == {}


def test_a_faulty_sensor_yields_at_once():
    named = Notice(2.5, FOOT, "error", "gyr_scale", "")
    assert counted(*strides(FOOT, range(3)), named, *strides(SHANK, range(5)))[SHANK] == [3, 4]


def test_sensors_on_different_clocks_do_not_count_one_walk_twice():
    apart = Notice(0.0, None, "warning", "no_common_clock", "")
    assert [*counted(apart, *strides(FOOT, range(9)), *strides(BACK, range(100, 109)))] == [FOOT]


def test_every_sensor_takes_the_persons_activity():
    context = StrideContext()
    for activity, since_s in (("walking", 0), ("stairs", 1.5), ("cycling", 2.5), ("walking", 3.5)):
        context.mark(Activity(9.0, None, activity, since_s))
    marked = [context.mark(stride).activity for stride in strides(BACK, [1, 2, 3, 4])]
    assert marked == ["walking", "stairs", "other", "walking"]
