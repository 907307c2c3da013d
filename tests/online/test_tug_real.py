"""The Timed Up and Go on real people's rising, walking, turning and sitting."""

import json
from itertools import product

import numpy as np
import pytest

from gaitlive.stream.messages import Stage
from tests.online.spliced import DESCENTS, HEALTHY, MS, RISES, U_TURNS, Piece, recording, spliced
from tests.online.tugs import found, run
from tests.shared import shared

VOISARD = [f"voisard/s0{k}_t1" for k in range(1, 9)]
HITS_THE_SEAT_S = {"onto a chair that rattles": 1.1}
"""How long before the trunk is upright, where the person stays bent forward in between."""


def assert_found(pieces, descent):
    rows, (start_s, end_s) = spliced(*pieces, DESCENTS[descent])
    (test,) = found(rows, height_m=1.65)
    assert test.reason == ""
    assert test.start_s == pytest.approx(start_s, abs=0.3)
    assert end_s - HITS_THE_SEAT_S.get(descent, 0.3) < test.end_s < end_s + 0.3
    assert test.time_s < test.end_s + 1
    return test


@pytest.mark.parametrize(("rise", "turn", "descent"), list(product(RISES, U_TURNS, DESCENTS)))
def test_real_pieces_make_a_test(rise, turn, descent):
    test = assert_found([RISES[rise], U_TURNS[turn]], descent)
    assert None not in test.features.values()


@pytest.mark.parametrize("name", VOISARD)
def test_a_real_u_turn_between_a_rise_and_a_descent(name):
    folder, k = shared(f"data/recordings/{name}"), VOISARD.index(name)
    turn_s = json.loads((folder / "truth.json").read_text())["u_turn_s"]
    peaks_s = np.sort(np.loadtxt(folder / "reference.csv", delimiter=",", skiprows=1, usecols=2)) + 0.08
    walk = Piece(name, peaks_s[peaks_s < turn_s[0]][-2], peaks_s[peaks_s > turn_s[1]][3])
    rise = list(RISES.values())[k // 4]
    test = assert_found([rise, walk], list(DESCENTS)[k % 4])
    shift_s = walk.from_s - (rise.to_s - rise.from_s)
    assert [test.turn_start_s + shift_s, test.turn_end_s + shift_s] == pytest.approx(turn_s, abs=0.3)


def test_three_steps_each_way_make_a_test():
    rise, turn = RISES["into the first step"]._replace(to_s=11.28), U_TURNS["from a halt"]._replace(to_s=96.7)
    rows, marks_s = spliced(rise, turn, DESCENTS["turning, then dropping"]._replace(from_s=133.68))
    (test,) = found(rows)
    assert (test.reason, (test.start_s, test.end_s)) == ("", pytest.approx(marks_s, abs=0.3))


def test_standing_up_and_sitting_down_is_ignored():
    rise, descent = RISES["deep bow"], DESCENTS["onto a chair that rattles"]
    messages = run(spliced(rise._replace(to_s=6), descent._replace(from_s=50.3, added_turn=None))[0])
    assert (messages[0].stage, messages[-1].stage) == ("rising", "")
    assert {type(message) for message in messages} == {Stage}


def test_sitting_down_just_before_a_test_is_no_try_at_rising():
    descent, rise = DESCENTS["turning, then dropping"], RISES["deep bow"]._replace(from_s=2.5)
    rows = spliced(descent._replace(from_s=128.5), rise, U_TURNS["from a halt"], descent)[0]
    (test,) = found(rows)
    start_s = descent.to_s - 128.5 + rise.mark_s - rise.from_s
    assert (test.reason, test.start_s) == ("", pytest.approx(start_s, abs=0.3))


@pytest.mark.parametrize(
    "name",
    [
        *VOISARD,
        *(f"mobilised/{who}001_Test5_Trial{k}" for who in ("HA", "MS") for k in (1, 2)),
        *(f"stroke_treadmill/pp{k:02}_fixed_speed" for k in (2, 3, 9, 12)),
    ],
)
def test_a_plain_walk_begins_no_test(name):
    assert run(recording(name)) == []


@pytest.mark.parametrize(
    ("name", "rises_s", "causes"),
    [
        (HEALTHY, [3.9, 76.1], ["stood still", "30 s after turning"]),
        (MS, [8.15, 95.5], ["began again", "30 s after turning"]),
    ],
)
def test_daily_life_has_rises_but_no_test(name, rises_s, causes):
    tests = found(recording(name))
    assert [test.start_s for test in tests] == pytest.approx(rises_s, abs=0.3)
    assert all(cause in test.reason for test, cause in zip(tests, causes, strict=True))


@pytest.mark.parametrize("pattern", ["hapt/*", "felius_healthy/h3*", "felius_moderate/s00*"])
def test_stairs_and_corridors_give_no_test(pattern):
    folders = sorted(shared("data/recordings").glob(pattern))
    assert folders
    for folder in folders:
        rows = np.genfromtxt(folder / "lower_back.csv", delimiter=",", skip_header=1)
        assert [test.start_s for test in found(rows) if not test.reason] == [], folder.name


def test_a_whole_real_test_is_found_with_the_speed_that_was_walked():
    path = shared("data/recordings/tug_lower_back/xsens001_tug/lower_back.csv")
    (test,) = found(np.loadtxt(path, delimiter=",", skiprows=1))
    assert (test.reason, (test.start_s, test.end_s)) == ("", pytest.approx((0.3, 7.9), abs=0.3))
    assert 1.0 < test.features["Gait Speed [m/s]"] < 1.4  # Its fastest stride has 1.4.
