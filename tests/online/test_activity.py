"""The person's activity, from made-up strides."""

import pytest

from gaitlive.online.activity import ActivityTracker
from gaitlive.online.stages import Stretch
from gaitlive.stream.messages import Activity, Health, Notice, Stride
from tests.online.walks import notices, of_type, summary

FOOT, SHANK = "left_foot", "left_shank"


def strides(from_s, count, activity="walking", site=FOOT, stride_s=1.0):
    contacts_s = [from_s + (n + 1) * stride_s for n in range(count)]
    return [
        Stride(site, "left", s, s - 0.5, s, s - stride_s, stride_s, activity=activity) for s in contacts_s
    ]


def track(messages, end_s, heard_until_s=None, step_s=1000.0):
    health = [Health(float(s), FOOT, 100, 0) for s in range(1, (heard_until_s or end_s) + 1)]
    waiting, tracker, out, now_s = (
        sorted([*health, *messages], key=lambda m: m.known_at_s),
        ActivityTracker(),
        [],
        0.0,
    )
    while now_s < end_s:
        before_s, now_s = now_s, min(now_s + step_s, end_s)
        due = [message for message in waiting if before_s < message.known_at_s <= now_s]
        out += tracker.follow(Stretch(now_s, {}, due, now_s == end_s))
    return out


def changes(out):
    return [(each.activity, each.since_s) for each in of_type(out, Activity)]


SESSION = [
    *strides(5, 10),
    *strides(15, 10, "stairs"),
    *strides(25, 5),
    *strides(5, 25, site=SHANK),
    Activity(43.0, SHANK, "cycling", 40.0),
    *(Health(s + 0.5, SHANK, 100, 0) for s in range(43, 60)),
    Activity(52.0, SHANK, "other", 50.0),
]


def test_the_feet_outvote_the_shanks_and_every_second_is_accounted_for():
    out = track(SESSION, 60)
    assert changes(out) == [
        *(("still", 0), ("walking", 5.5), ("stairs", 15.5), ("walking", 25.5)),
        *(("still", 30), ("cycling", 40), ("still", 50)),
    ]
    spent_s = {name: s for name, s in summary(out, "activity")["durations_s"].items() if s}
    assert spent_s == {"walking": 14.5, "stairs": 10, "cycling": 10, "still": 25.5}
    assert notices(out)["cycling"].time_s == 43


@pytest.mark.parametrize("step_s", [0.25, 0.7])
def test_ticks_make_no_difference(step_s):
    assert track(SESSION, 60, step_s=step_s) == track(SESSION, 60)


def test_one_odd_stride_changes_nothing():
    out = track([*strides(1, 5), *strides(6, 1, "stairs"), *strides(7, 5)], 12)
    assert [name for name, _ in changes(out)] == ["still", "walking"]


def test_the_slowest_walk_is_unbroken():
    assert [name for name, _ in changes(track(strides(0, 10, stride_s=6), 62))] == ["still", "walking"]


def test_a_sensor_that_dies_does_not_go_on_cycling():
    out = track([Activity(5.0, SHANK, "cycling", 2.0), *strides(10, 9)], 20)
    assert [name for name, _ in changes(out)] == ["still", "cycling", "still", "walking"]


def test_without_trusted_samples_the_activity_is_unknown():
    assert changes(track([], 20, heard_until_s=8))[-1] == ("unknown", 8)
    broken = Notice(4.5, FOOT, "error", "gyr_scale", "")
    assert changes(track([broken, *strides(5, 9)], 20))[-1] == ("unknown", 4.5)
