import json
import subprocess
import sys
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitlive.models import FlagSettings
from gaitlive.stream.errors import InputError
from gaitlive.stream.messages import Flag, Grade, Health, Label, Summary
from tests.models.strides import FLAT, assess, flags, levels, summary, walk

NAMES = ("foot_elevation", "foot_clearance", "fall_risk")
KINDS = [
    {},
    FLAT,
    {**FLAT, "scuffs": 1, "kind": 5},
    {"turning": True},
    {"speed_m_s": None},
    {"speed_m_s": 0.6},
]


@st.composite
def trials(draw):
    """Bouts of different gaits on either foot, with pauses and labels."""
    messages = []
    for side in ("left", "right"):
        time_s = 0
        for _ in range(draw(st.integers(1, 4))):
            count = draw(st.integers(3, 25))
            level = draw(st.sampled_from([None, None, "moderate", "severe"]))
            messages += [
                Label(time_s, side, level),
                *walk(count, side, time_s, **draw(st.sampled_from(KINDS))),
            ]
            time_s += count + draw(st.sampled_from([0, 6, 7, 8, 20]))
    return messages


@given(trials(), st.sampled_from([0.25, 0.5, 1, 7]) | st.floats(0.1, 50))
def test_the_spacing_of_ticks_changes_nothing(messages, tick_s):
    output = assess(messages, end_s=200, tick_s=tick_s)
    assert output == assess(messages, end_s=200)
    assert np.all(np.diff([message.known_at_s for message in output]) >= 0)


@given(trials(), st.floats(0, 100))
def test_the_future_changes_nothing(messages, until_s):
    early = assess([m for m in messages if m.known_at_s <= until_s], end_s=until_s, tick_s=1)
    whole = assess(messages, end_s=200, tick_s=1)
    assert [m for m in early if not isinstance(m, Summary)] == [m for m in whole if m.known_at_s <= until_s]


def test_flags_start_unknown_with_a_reason():
    output = assess([Health(1.0, "left_foot", 100, 0)], end_s=30, tick_s=0.1)
    sent = [m for m in output if isinstance(m, Flag)]
    assert [(flag.time_s, flag.level) for flag in sent] == [(1.0, "unknown")] * 5
    assert all("Waiting for 5 straight strides" in flag.reason for flag in sent)
    assert summary(output, "fall_risk")["last_known"] is None


def test_flags_go_stale_at_a_time_that_follows_from_the_last_stride():
    output = assess(walk(10), end_s=60, tick_s=7)
    for name in NAMES:
        assert flags(output, name)[-1].time_s == 18
        assert (flags(output, name)[-1].level, flags(output, name)[-1].reason) == (
            "unknown",
            "No strides for 8 s.",
        )


def test_after_a_pause_only_new_strides_count():
    output = assess(walk(20) + walk(5, start_s=60, **FLAT))
    assert levels(output, "foot_elevation") == ["unimpaired", "unknown", "moderate"]


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"turning": True}, "turning"),
        ({"activity": "stairs"}, "on stairs"),
        ({"quality": 0.5}, "lost or clipped"),
        ({"speed_m_s": None, "reason": "the gyroscope clipped"}, "the gyroscope clipped"),
        ({"speed_m_s": float("nan")}, "could not be measured"),
    ],
)
def test_unusable_strides_give_unknown_and_say_why(fields, why):
    never, later = assess(walk(30, **fields)), assess(walk(10) + walk(30, start_s=10, **fields))
    assert {m.level for m in never if isinstance(m, Grade | Flag)} == {"unknown"}
    for name in NAMES:
        assert len(flags(never, name)) == 2
        assert levels(later, name)[1:] == ["unknown"]
        assert why in flags(never, name)[-1].reason
        assert why in flags(later, name)[-1].reason


def test_first_strides_and_other_sites_do_not_count():
    first = [msgspec.structs.replace(stride, start_s=None) for stride in walk(10)]
    shank = [msgspec.structs.replace(stride, site="left_shank") for stride in walk(10)]
    assert {m.level for m in assess(first + shank) if isinstance(m, Grade | Flag)} == {"unknown"}


def test_a_reason_is_sent_again_only_when_its_figures_have_moved():
    speeds_m_s = np.repeat([1.2, 1.5], 300) + np.random.default_rng(0).normal(0, 0.02, 600)
    sent = flags(assess(walk(600, speed_m_s=speeds_m_s)), "fall_risk")[1:]
    assert {flag.level for flag in sent} == {"low"}
    assert 3 <= len(sent) <= 4
    assert float(sent[-1].reason.split()[1]) == pytest.approx(1.5, abs=0.08)


def test_the_summary_outlasts_the_walk():
    output = assess(walk(20, scuffs=1, **FLAT) + walk(30, start_s=20), end_s=100)
    for key, worst, last in (("foot_elevation", "severe", "unimpaired"), ("foot_clearance", "low", "normal")):
        content = summary(output, key)
        assert json.loads(json.dumps(content, allow_nan=False)) == content
        found = [content["left"][part]["level"] for part in ("worst", "last_known", "final")]
        assert found == [worst, last, "unknown"]
        assert "Scuffs" in content["left"]["worst"]["reason"]
        assert content["right"]["worst"] is None


@pytest.mark.parametrize(
    "settings", [{"min_strides": 13}, {"stale_s": float("nan")}, {"toe_clearance_m": 1.5}]
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        FlagSettings(**settings)


def test_river_waits_for_a_label():
    script = """
import sys
from tests.models.strides import assess, walk
assess(walk(40))
assert not {"scipy.stats", "river"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])
