"""How well calibration and the sensor checks do on real recordings.

    python benchmarks/sensor_checks.py [RECORDINGS]

Every IMU of every recording is run as it is, as a cheap sensor, and with faults put in. Cheap is mounted at
random, 7% off in gain, and up to 0.3 m/s² and 5 deg/s off on each axis.
"""

from collections import Counter, defaultdict

import numpy as np
from data_sets import ask_for
from scipy.spatial.transform import Rotation

from gaitlive.online.frames import ACC, GYR
from gaitlive.online.imu import ImuFrontEnd
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import GRAVITY_M_S2, Array
from gaitlive.stream.messages import Notice
from gaitlive.stream.sensor_faults import ACC_CALIBRATION, GYR_CALIBRATION, REWIRED
from gaitlive.stream.sites import COLUMNS, IMU_COLUMNS, kind_of

WALKS = ("stroke_treadmill", "felius_slow", "felius_moderate", "felius_fast", "tripod", "voisard", "truong")
FAULTS = {
    "negated": -np.eye(3),
    "x and y swapped": np.eye(3)[[1, 0, 2]],
    "doubled": 2 * np.eye(3),
    "halved": np.eye(3) / 2,
    "dead axis": np.diag([1.0, 0.0, 1.0]),
}
OTHER_SITES = {"foot": ("left_shank", "lower_back"), "shank": ("lower_back",), "lower_back": ("left_shank",)}
RNG = np.random.default_rng(0)


def run(rows: Array, site: str) -> tuple[Array, list[Notice], ImuFrontEnd]:
    """Return the frames, the notices of faults, and the stage."""
    stage = ImuFrontEnd(site)
    frames, found = stage.process(Intake(site).process(np.ascontiguousarray(rows))[0])
    faults = [m for m in found if isinstance(m, Notice) and m.code not in (ACC_CALIBRATION, GYR_CALIBRATION)]
    return frames, faults, stage


def cheap(rows: Array) -> Array:
    mounting = Rotation.random(rng=RNG).as_matrix()
    acc = rows[:, 1:4] @ mounting * RNG.choice([0.93, 1.07]) + RNG.uniform(-0.3, 0.3, 3)
    return np.c_[rows[:, 0], acc, rows[:, 4:] @ mounting + RNG.uniform(-5, 5, 3)]


def errors_left(rows: Array, site: str) -> Array:
    """The errors in gravity and in the angular rate, 5 s and 15 s after a start in mid-walk."""
    good = run(rows, site)[0]
    first = len(rows) // 4
    poor = run(rows[first:] * [1, 1.07, 1.07, 1.07, 1, 1, 1] + [0, 0, 0, 0, 5, -4, 3], site)[0]
    good = good[good[:, 0].searchsorted(poor[0, 0] - 0.005) :]
    found = []
    for span in (slice(400, 600), slice(1400, 1600)):
        sizes = [np.linalg.norm(each[span, ACC : ACC + 3].mean(axis=0)) for each in (poor, good)]
        bias = (poor[span] - good[span])[:, GYR : GYR + 3].mean(axis=0)
        found += [abs(sizes[0] / sizes[1] - 1) * GRAVITY_M_S2, np.degrees(np.linalg.norm(bias))]
    return np.array(found)


def outcome(rows: Array, site: str, fault: Array) -> str:
    _, found, stage = run(np.c_[rows[:, :4], rows[:, 4:] @ fault.T], site)
    if not found or found[-1].code != REWIRED:
        return "named" if found else "missed"
    return "put right" if np.allclose(stage.summary()["gyr_correction"] @ fault, np.eye(3)) else "put wrong"


def main() -> None:
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    errors = defaultdict(list)
    for path in sorted(ask_for(WALKS, __doc__).glob("*/*/*.csv")):
        site, data_set = path.stem, path.parts[-3]
        if COLUMNS.get(site) != IMU_COLUMNS:
            continue
        rows, kind = np.loadtxt(path, delimiter=",", skiprows=1), kind_of(site)
        for name, each in {"as recorded": rows, "cheap": cheap(rows)}.items():
            counts[f"sound, {name}"]["blamed" if run(each, site)[1] else "passed"] += 1
        if data_set not in WALKS:
            continue
        if data_set in ("stroke_treadmill", "felius_slow"):
            errors[f"{kind}, {data_set}"].append(errors_left(rows, site))
        start_s = rows[np.argmax(np.linalg.norm(rows[:, 4:], axis=1) > 30), 0]
        walk = rows[(start_s <= rows[:, 0]) & (rows[:, 0] < start_s + 15)]
        for name, fault in FAULTS.items():
            counts[f"{kind}, {name}"][outcome(cheap(walk), site, fault)] += 1
        for other in OTHER_SITES[kind]:
            counts[f"{kind}, as {kind_of(other)}"]["named" if run(walk, other)[1] else "missed"] += 1
    print("Median errors left, in m/s² and deg/s, after 5 s and after 15 s")
    for name, found in sorted(errors.items()):
        print(f"  {name}: {np.median(found, axis=0).round(2)} ({len(found)} sensors)")
    print("Sound sensors, and faults within the first 15 s of walking")
    for name, count in sorted(counts.items()):
        shares = ", ".join(f"{what} {n} ({n / count.total():.0%})" for what, n in sorted(count.items()))
        print(f"  {name}: {shares}")


if __name__ == "__main__":
    main()
