"""Real files. The expected values are read off each file's first row."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gaitlive.drivers.files import describe
from gaitlive.stream.errors import InputError
from tests.drivers.files.writing import G, played, save
from tests.shared import shared


@pytest.mark.parametrize(
    ("name", "samples", "rate_hz", "acc_y", "gyr_z"),
    [
        ("movella_dot/app_stream_tibia.csv", 2658, 60, -9.769519, -0.369911),
        ("shimmer/consensys_imu_calibrated.csv", 1074, 73.1, -0.56234871, -1.25549291),
        ("xsens_mt/walking_xsens_lowerLeg.txt", 2285, 120, -1.299929, math.degrees(-0.011531)),
        ("xsens_mt/data_xsens.txt", 953, 50, 8.578849, math.degrees(0.050860)),
        ("xsens_mt/MT46_01-000_00B42D4D.txt", 5, 100, 0.128211, math.degrees(0.007768)),
        ("ximu3", 921, 49.5, -0.4112 * G, 0.132726),
    ],
)
def test_inertial_exports(name, samples, rate_hz, acc_y, gyr_z):
    description = describe(shared(f"data/exports/{name}"))
    (stream,) = description["streams"]
    assert (stream["samples"], description["warnings"]) == (samples, [])
    assert stream["rate_hz"] == pytest.approx(rate_hz, abs=0.1)
    assert (stream["first"]["acc_y"], stream["first"]["gyr_z"]) == pytest.approx((acc_y, gyr_z))


@pytest.mark.parametrize("form", ["MAT_COMMA", "MAT_SEMICOLON", "MAT_SPACE", "ALL_TAB_NAN"])
def test_recent_xsens_exports_need_a_rate(tmp_path, form):
    path = shared(f"data/exports/xsens_mt/MT2022_ACC_GYRO_ROT_{form}_00B42D4B.txt")
    with pytest.raises(InputError, match="no sample rate"):
        describe(path)
    rows = played(save(tmp_path / "head.txt", b"Sample rate: 40 Hz\n" + path.read_bytes())).rows["head"]
    assert_allclose(rows[1], [0.025, 0.057993, 0.007234, 9.938693, *np.degrees([0.00159, 0.00431, 0.002149])])


@pytest.mark.parametrize(
    ("name", "recording"),
    [("treadmill_01_01_grf.mot", "camargo/treadmill_01_01"), ("WBDS04walkT05grf.txt", "fukuchi/WBDS04_T05")],
)
def test_force_exports_match_the_same_walk_in_our_format(tmp_path, name, recording):
    export = save(
        tmp_path / name, b"Sample rate: 300 Hz\n" + shared(f"data/exports/treadmill/{name}").read_bytes()
    )
    ours = played(shared(f"data/recordings/{recording}"), step_s=60).rows
    for site in ("left_belt", "right_belt", "treadmill"):
        rows = played(export, site).rows[site]
        expected = ours[site][: len(rows)]
        assert_allclose(rows[:, 1], expected[:, 1], atol=0.11)
        offsets_m = (rows - expected)[expected[:, 1] > 200, 2:4]  # ours are centred on the treadmill
        assert np.percentile(np.abs(offsets_m - np.median(offsets_m, axis=0)), 90) < 0.002


@pytest.mark.parametrize(
    "name", ["stroke_treadmill/pp03_fixed_speed", "moore/S15_unpert_pre", "voisard/s02_t1"]
)
def test_recordings(name):
    folder = shared(f"data/recordings/{name}")
    result = played(folder, step_s=60)
    assert len(result.rows) >= 3
    assert result.codes == []
    for site, rows in result.rows.items():
        assert_array_equal(
            rows[:2000], np.genfromtxt(folder / f"{site}.csv", delimiter=",", skip_header=1, max_rows=2000)
        )
