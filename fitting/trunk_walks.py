"""The lower-back recordings that the step network is fitted on, with their contacts."""

import csv
import json
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.spatial.transform import Rotation

from fitting.data_sets import rows_of
from gaitlive.online import Engine
from gaitlive.online.frames import ACC, GYR, TIME, Resampler
from gaitlive.online.imu import ImuFrontEnd
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import GRAVITY_M_S2, Array
from gaitlive.online.trunk.attitude import UP, VERTICAL_ACC, Attitude
from gaitlive.stream.messages import Event, Samples
from gaitlive.stream.sites import FEET

SHARES = {
    "felius_slow": 0.34,
    "felius_moderate": 0.22,
    "felius_fast": 0.1,
    "felius_healthy": 0.1,
    "stroke_treadmill": 0.12,
    "mobilised": 0.12,
}
"""The data sets, all of whose licences allow fitting, and the share of the training walks from each."""

_MAX_STEP_S = 3.2  # the reference may have missed steps in a longer interval
_EDGE_S, _AWAY_S = 0.25, 1.2  # around a labelled walk: still part of it, and clear of it

SWAPPED = "h23_test"
"""Its feet are labelled the wrong way round: in turns, the outer one travels 15 cm less, and in the other 20
healthy people 11 to 27 cm more."""
_STEPPING_M_S2 = 0.6  # a bounce that may be an unlabelled step


class Walk(NamedTuple):
    """One recording, in axes whose z is up on average, and without its gyroscope's bias."""

    data_set: str
    person: str
    time_s: Array
    gravity: Array
    linear_acc: Array
    gyr: Array
    contacts_s: Array
    is_left: NDArray[np.bool_]
    walking: NDArray[np.bool_]
    """The frames in which every step is labelled."""
    resting: NDArray[np.bool_]
    """The frames that hold no step."""


def reference_contacts(recording: Path) -> list[tuple[float, str]]:
    """The time and side of each contact: the data set's own, or else those of our foot detector."""
    with (recording / "reference.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.get("initial_contact_s")]
    if rows:
        names = {"left": "right", "right": "left"} if recording.name == SWAPPED else {}
        return sorted((float(row["initial_contact_s"]), names.get(row["side"], row["side"])) for row in rows)
    found = (m for site in FEET for m in Engine().process(Samples.of(site, rows_of(recording, site))))
    return sorted((m.time_s, m.side) for m in found if isinstance(m, Event) and m.event == "initial_contact")


def person_of(recording: Path) -> str:
    return recording.name.partition("_")[0]


def calibrated_frames(recording: Path) -> Array:
    """The frames as the lower back's detector gets them."""
    return ImuFrontEnd("lower_back").process(
        Intake("lower_back").process(rows_of(recording, "lower_back"))[0]
    )[0]


def read(recording: Path) -> Walk:
    frames = Resampler().process(Intake("lower_back").process(rows_of(recording, "lower_back"))[0])
    frames[:, GYR : GYR + 3] -= np.median(frames[:, GYR : GYR + 3], axis=0)
    attitudes, time_s = Attitude().process(frames), frames[:, TIME]
    gravity = GRAVITY_M_S2 * attitudes[:, UP : UP + 3]
    upright = Rotation.align_vectors([0, 0, 1], gravity.mean(axis=0))[0]
    vectors = gravity, frames[:, ACC : ACC + 3] - gravity, frames[:, GYR : GYR + 3]

    contacts = reference_contacts(recording)
    walking, resting = np.zeros(len(frames), bool), np.zeros(len(frames), bool)
    for (from_s, from_side), (to_s, to_side) in pairwise(contacts):
        if from_side != to_side and to_s - from_s < _MAX_STEP_S:
            walking |= (from_s - _EDGE_S < time_s) & (time_s < to_s + _EDGE_S)
    if recording.parent.name == "mobilised":  # the only set in which people do more than walk
        vertical = attitudes[:, VERTICAL_ACC]
        bounce = gaussian_filter1d(vertical, 4) - gaussian_filter1d(vertical, 15)
        resting = maximum_filter1d(np.abs(bounce), 100) < _STEPPING_M_S2
        for from_s, to_s in json.loads((recording / "truth.json").read_text())["labelled_s"]["left"]:
            resting &= (time_s < from_s - _AWAY_S) | (to_s + _AWAY_S < time_s)
    return Walk(
        recording.parent.name,
        person_of(recording),
        time_s,
        *map(upright.apply, vectors),
        np.array([contact_s for contact_s, _ in contacts]),
        np.array([side == "left" for _, side in contacts]),
        walking,
        resting,
    )
