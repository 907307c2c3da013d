"""Whatever a file holds, it gives orderly samples or one InputError."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitlive.drivers.files import describe
from gaitlive.stream.errors import InputError
from tests.drivers.files.test_exports import EXPORTS
from tests.drivers.files.test_forces import X, Y, in_laboratory, mot, write_c3d
from tests.drivers.files.writing import imu, played, save, text

pytestmark = pytest.mark.filterwarnings("error")

TOKENS = [
    b",",
    b"\n",
    b"\r",
    b'"',
    b"\t",
    b";",
    b" ",
    b"\0",
    b"nan",
    b"inf",
    b"1e308",
    b"-",
    b":",
    b"#",
    b"9" * 30,
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from(TOKENS) | st.binary(max_size=6)),
    max_size=8,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.fixture(scope="module")
def seeds(folder):
    names = [f"{kind} {axis}" for kind in ("acc", "gyr") for axis in "xyz"]
    platform = {"USED": [1], "TYPE": [2], "CHANNEL": np.arange(1, 7)[:, None]}
    c3d = write_c3d(folder / "a.c3d", imu(20)[:, 1:], names, ["g"] * 3 + ["dps"] * 3, platform).read_bytes()
    forces = mot(folder / "a.mot", in_laboratory(("left", "right"), X, Y)[:250].round(2)).read_bytes()
    tables = [text(imu(20)), *(content[:3000] for _, content in EXPORTS)]
    return [("a.c3d", c3d), ("a.mot", forces), *(("a.csv", table.encode()) for table in tables)]


def edited(data, edits):
    for where, length, insert in edits:
        at = int(where**2 * len(data))
        data = data[:at] + insert + data[at + (length if length % 2 else len(insert)) :]
    return data


def check(path):
    with suppress(InputError):
        json.dumps(describe(path), allow_nan=False)
        for rows in played(path, "head").rows.values():
            assert np.isfinite(rows[:, 0]).all()
            assert (np.diff(rows[:, 0]) >= 0).all()


@settings(max_examples=150)
@given(st.integers(0, len(EXPORTS) + 2), EDITS)
def test_damaged_files(folder, seeds, which, edits):
    name, data = seeds[which]
    check(save(folder / name, edited(data, edits)))


@given(st.binary(max_size=300) | st.text(max_size=300).map(str.encode))
def test_noise(folder, data):
    check(save(folder / "noise.csv", data))
    check(save(folder / "noise.csv", text([]).encode() + data))


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 0.01, 0.01, 0.01, -0.01, -0.03, 0.2, -5, 5, 1e6]) | st.floats(), max_size=60)
)
def test_any_times_run_forwards_and_every_row_is_accounted_for(folder, steps_s):
    rows = imu(250 + len(steps_s))
    with np.errstate(all="ignore"):
        rows[250:, 0] = 2.49 + np.cumsum(steps_s)
    result = played(save(folder / "head.csv", text(rows)))
    assert (np.diff(result.rows["head"][:, 0]) >= 0).all()
    assert (len(result.rows["head"]) == len(rows)) == ("no_time" not in result.codes)


@settings(max_examples=40)
@given(EDITS)
def test_damaged_participants(folder, edits):
    save(folder / "p" / "head.csv", text(imu(3)))
    save(
        folder / "p" / "participant.json",
        edited(b'{"id": "a", "height_m": 1.7, "walking_aid": "none"}', edits),
    )
    check(folder / "p")
