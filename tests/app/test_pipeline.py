"""Arrays and DataFrames in, results out, and no files."""

import shutil
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from msgspec import convert

import gaitlive
from gaitlive import InputError, Pipeline, analyze
from gaitlive.drivers.simulator.demos import open_demo
from gaitlive.online import EngineSettings
from gaitlive.results.tables import TABLES
from gaitlive.stream.messages import Event, Flag, Samples, Stride, Summary
from gaitlive.stream.sites import COLUMNS, IMU_COLUMNS
from tests.shared import shared

SITE = "left_foot"
SETUP = {
    "participant": {"height_m": 1.72, "mass_kg": 70},
    "entries": {"condition": "barefoot"},
    "trigger": [{"channel": 1, "side": "right", "on": "heel_off", "off": "initial_contact"}],
}


@cache
def demo(name="foot-drop", duration_s=15.0):
    source = open_demo(name, duration_s)
    chunks = [m for m in source.messages(60.0) if isinstance(m, Samples)]
    return {site: np.vstack([m.rows for m in chunks if m.site == site]).round(5) for site in source.sites}


def contents(results):
    summary = {key: value for key, value in results.summary.items() if key != "name"}
    return {name: results.table(name) for name in TABLES} | summary


def pushed(arrays, order, **arguments):
    """Push in chunks of random sizes, from one buffer that is spoilt after each push."""
    pipeline, random = Pipeline(list(arrays), **arguments), np.random.default_rng(0)
    waiting = {
        site: np.split(rows, np.sort(random.integers(0, len(rows), 80))) for site, rows in arrays.items()
    }
    while waiting:
        site = order(random, list(waiting))
        buffer = waiting[site].pop(0).copy()
        pipeline.push(site, buffer)
        buffer[:] = 1e9
        pipeline.push(site, [])
        if not waiting[site]:
            del waiting[site]
    pipeline.finish()
    return pipeline.results()


ORDERS = {"mixed": lambda random, sites: sites[random.integers(len(sites))], "last first": lambda _, s: s[-1]}


@pytest.mark.parametrize(
    ("name", "duration_s"), [("foot-drop", 15), ("treadmill", 12), ("tug", 30), ("fall", 20)]
)
def test_arrays_and_chunks_give_the_results_of_files(name, duration_s, tmp_path, monkeypatch):
    arrays = demo(name, duration_s)
    (tmp_path / "walk").mkdir()
    for site, rows in arrays.items():
        pd.DataFrame(rows, columns=COLUMNS[site]).to_csv(tmp_path / "walk" / f"{site}.csv", index=False)
    expected = contents(analyze(tmp_path / "walk", tmp_path / "out", setup=SETUP))
    assert len(expected["events"]) > 10
    assert expected["entries"]
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    assert contents(analyze(arrays, setup=SETUP)) == expected
    for order in ORDERS.values():
        assert contents(pushed(arrays, order, setup=SETUP)) == expected
    assert not list((tmp_path / "empty").iterdir())


@pytest.mark.parametrize(
    "name", ["neura/S02_walk1", "gaitpdb/GaCo01_01", "stroke_treadmill/pp02_fixed_speed"]
)
def test_real_recordings_pushed_site_by_site_give_the_results_of_their_files(name, tmp_path):
    files = [file for file in shared(f"data/recordings/{name}").glob("*.csv") if file.stem in COLUMNS]
    (tmp_path / "walk").mkdir()
    frames = {f.stem: pd.read_csv(shutil.copy(f, tmp_path / "walk")) for f in files}
    pipeline = Pipeline(frames)
    for site, frame in frames.items():
        pipeline.push(site, frame)
    pipeline.finish()
    assert contents(pipeline.results()) == contents(analyze(tmp_path / "walk", tmp_path))


def test_a_rate_takes_the_place_of_times_and_frames_are_read_by_name():
    rows = demo()[SITE].copy()
    rows[:, 0] = np.arange(len(rows)) / 100
    frame = pd.DataFrame(rows, columns=IMU_COLUMNS).assign(note="x").iloc[:, ::-1]
    expected = analyze({SITE: rows})
    assert len(expected.strides) > 5
    assert analyze({SITE: frame}) == analyze({SITE: frame.set_index("time").convert_dtypes()}) == expected
    assert analyze({SITE: frame.drop(columns="time")}, rate_hz={SITE: 100}) == expected
    assert pushed({SITE: rows[:, 1:]}, ORDERS["mixed"], rate_hz=100) == expected


def test_messages_come_as_they_are_known_and_results_can_be_read_meanwhile():
    pipeline = Pipeline(demo())
    first = pipeline.push(SITE, demo()[SITE])
    assert {Event, Stride} <= set(map(type, first))
    assert Flag not in set(map(type, first))
    second = [m for row in demo()["right_foot"] for m in pipeline.push("right_foot", row)]
    assert Flag in set(map(type, second))
    assert pipeline.results().strides
    assert not pipeline.results().summary["complete"]
    last = pipeline.finish()
    assert "statistics" in {m.key for m in last if isinstance(m, Summary)}
    assert sum(isinstance(m, Stride) for m in first + second + last) == len(pipeline.results().strides)
    assert pipeline.finish() == []
    with pytest.raises(InputError, match="has finished"):
        pipeline.push(SITE, [])


def test_a_site_that_never_delivers_costs_nothing_of_the_other():
    pipeline = Pipeline(demo())
    pipeline.push(SITE, demo()[SITE])
    pipeline.finish()
    assert pipeline.results().strides == analyze({SITE: demo()[SITE]}).strides


def test_no_samples_give_empty_tables_with_their_columns():
    pipeline = Pipeline([SITE])
    pipeline.finish()
    for results in (pipeline.results(), analyze({SITE: np.empty((0, 7))})):
        assert results.summary["complete"]
        assert tuple(results.to_pandas("strides")) == TABLES["strides"]


BAD = {
    "Transpose it": lambda rows: rows.T,
    r"shape \(\d+, 5\)": lambda rows: rows[:, :5],
    "give rate_hz": lambda rows: rows[:, 1:],
    r"shape \(\d+,\)": lambda rows: rows.ravel(),
    r"shape \(1, \d+, 7\)": lambda rows: rows[None],
    "real numbers, not <U": lambda rows: rows.astype(str),
    "real numbers, not complex": lambda rows: rows * 1j,
    "real numbers, not NoneType": lambda rows: None,
    "differ in length": lambda rows: [[1, 2], [3]],
    "no column gyr_z": lambda rows: pd.DataFrame(rows[:, :6], columns=IMU_COLUMNS[:6]),
    "differ in shape": lambda rows: pd.DataFrame(rows[:, [*range(7), 1]], columns=[*IMU_COLUMNS, "acc_x"]),
    "not milliseconds": lambda rows: rows * [1000, *[1] * 6],
    "not milliseconds or": lambda rows: rows[:12] * [1000, *[1] * 6],
    "missing": lambda rows: rows[::-1],
    "raw counts": lambda rows: rows * [1, *[1000] * 6],
    "probably in g": lambda rows: rows / [1, *[9.81] * 3, *[1] * 3],
    "probably in rad/s": lambda rows: rows / [*[1] * 4, *[57.3] * 3],
}


@pytest.mark.parametrize("text", BAD)
def test_bad_samples_are_refused(text):
    samples = BAD[text](demo()[SITE])
    with pytest.raises(InputError, match=text):
        analyze({SITE: samples})
    with pytest.raises(InputError, match=text):
        Pipeline([SITE]).push(SITE, samples)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"sites": ["left_fot"]}, "Did you mean left_foot"),
        ({"sites": []}, "there are none"),
        ({"sites": [SITE, SITE]}, "twice"),
        *(({"rate_hz": rate}, "no rate") for rate in (0, -100, 0.01, 1e5, np.nan, "100")),
        ({"participant": {"height_m": 172}}, "not in metres"),
        ({"setup": {"flag": {}}}, r"Did you mean \[flags\]"),
        ({"setup": 3}, "neither a path"),
        ({"setup": {"flags": object()}}, "cannot be read"),
        ({"settings": {}}, "no EngineSettings"),
        ({"processors": [object()]}, "no method process"),
        ({"processors": [Pipeline]}, "a class"),
    ],
)
def test_bad_arguments_are_refused(arguments, text):
    with pytest.raises(InputError, match=text):
        Pipeline(**{"sites": [SITE]} | arguments)


def test_a_refused_chunk_changes_nothing():
    rows, pipeline = demo()[SITE], Pipeline([SITE])
    pipeline.push(SITE, rows[:500])
    for site, chunk in ((SITE, rows[:100]), (SITE, rows[500:] * np.nan), (SITE, rows.T), ("head", rows)):
        with pytest.raises(InputError):
            pipeline.push(site, chunk)
    pipeline.push(SITE, rows[500:])
    pipeline.finish()
    assert pipeline.results() == analyze({SITE: rows})


def test_times_that_contradict_the_rate_and_a_bare_array_are_refused():
    with pytest.raises(InputError, match="but rate_hz is 500"):
        analyze({SITE: demo()[SITE]}, rate_hz=500)
    with pytest.raises(InputError, match="where it was worn"):
        analyze(demo()[SITE])
    with pytest.raises(InputError, match="shape"):
        Samples.of(SITE, demo()[SITE].T)


def test_settings_are_in_force_and_kept_with_the_results():
    settings = convert({"walk_test": {"corridor_m": 30}}, EngineSettings)
    assert analyze(demo(), settings=settings).summary["setup"]["walk_test"]["corridor_m"] == 30


def test_a_participant_may_hold_the_values_of_a_dataframe():
    given = {"height_m": np.float32(1.75), "age_y": np.int64(70), "mass_kg": np.nan}
    assert Pipeline([SITE], participant=given).results().summary["participant"] == {
        "height_m": 1.75,
        "age_y": 70,
    }


def test_a_folder_holds_the_same_and_takes_an_extra_column(tmp_path):
    written = analyze(demo(), tmp_path / "out")
    frame = written.to_pandas("strides")
    pd.testing.assert_frame_equal(frame, analyze(demo()).to_pandas("strides"))
    assert (frame.counted.dtype, frame.ankle_rom_deg.dtype) == ("boolean", float)
    assert {type(stride["counted"]) for stride in written.strides} == {bool}
    frame.assign(**{"My note": "limps", "score": 2}).to_csv(tmp_path / "out" / "strides.csv", index=False)
    edited = gaitlive.Results(tmp_path / "out").strides
    assert edited == [stride | {"My note": "limps", "score": 2} for stride in written.strides]
    with pytest.raises(InputError, match="already holds results"):
        analyze(demo(), tmp_path / "out")
    with pytest.raises(InputError, match="no such table"):
        analyze(demo()).to_pandas("stride")


def test_without_pandas_only_to_pandas_needs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    results = analyze(demo())
    assert results.strides
    with pytest.raises(ImportError, match=r"gaitlive\[pandas\]"):
        results.to_pandas("strides")
