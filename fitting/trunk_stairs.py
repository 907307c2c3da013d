"""Refit the lower back's limit for stairs: python -m fitting.trunk_stairs [RECORDINGS]

No lower-back recording of stairs may be fitted on. So the limit is the lower edge of level walking: the
quantile regression that leaves 0.05% of straight level strides below it. This prints the constants of
online/trunk/activity.py, and the share of level strides that is lost with people held out.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.linear_model import QuantileRegressor

from fitting.data_sets import ask_for
from fitting.trunk_walks import SHARES, calibrated_frames, person_of
from gaitlive.online.frames import TIME
from gaitlive.online.kernel import Array
from gaitlive.online.trunk.activity import MIN_STAIRS_STRIDE_S, STRIDES, stride_signs
from gaitlive.online.trunk.attitude import Attitude
from gaitlive.online.trunk.processor import TrunkProcessor
from gaitlive.stream.messages import Participant, Stride

_QUANTILE, _FOLDS = 0.0005, 3


def _examples(recording: Path) -> Array:
    """The log of the stride time, and the vaulting, as means over the strides that are judged together."""
    frames = calibrated_frames(recording)
    attitudes, rows = Attitude().process(frames), []
    for stride in TrunkProcessor("lower_back", Participant()).process(frames):
        if isinstance(stride, Stride) and stride.stride_time_s and not stride.turning:
            first, last = frames[:, TIME].searchsorted([stride.start_s, stride.initial_contact_s])
            rows.append((np.log(stride.stride_time_s), stride_signs(attitudes[first:last])[0]))
    return sliding_window_view(np.array(rows), STRIDES, axis=0).mean(axis=-1)


def _is_slow(rows: Array) -> Array:
    return rows[:, 0] >= np.log(MIN_STAIRS_STRIDE_S)


def fit(people: list[Array]) -> QuantileRegressor:
    rows = np.concatenate(people)
    rows = rows[_is_slow(rows)]
    return QuantileRegressor(quantile=_QUANTILE, alpha=0).fit(rows[:, :1], rows[:, 1])


def main() -> None:
    by_person = defaultdict(list)
    for recordings in ask_for(SHARES, __doc__).values():
        for recording in recordings:
            by_person[person_of(recording)].append(_examples(recording))
    people = [np.concatenate(parts) for parts in by_person.values()]
    line = fit(people)
    print(f"INTERCEPT, SLOPE = {line.intercept_:.3f}, {line.coef_[0]:.3f}")
    lost = []
    for fold in range(_FOLDS):
        line = fit([rows for k, rows in enumerate(people) if k % _FOLDS != fold])
        for rows in people[fold::_FOLDS]:
            lost.append(np.mean(_is_slow(rows) & (rows[:, 1] < line.predict(rows[:, :1]))))
    print(f"Held out, level strides taken for stairs: {np.mean(lost):.1%}, and at worst {max(lost):.0%}")


if __name__ == "__main__":
    main()
