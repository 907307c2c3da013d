"""Refit the foot's HMM: python -m fitting.foot_phases [RECORDINGS]

Only data sets whose licences allow it are read. The same input gives the same parameters.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec
import numpy as np
from sklearn.mixture import GaussianMixture

from fitting import foot_labels as labels
from fitting.data_sets import ROOT, ask_for, rows_of
from fitting.foot_variations import loosely_strapped, miscalibrated, smoothed, varied
from gaitlive.online import hmm
from gaitlive.online.foot.motion import TRACKING, MotionTracker
from gaitlive.online.foot.observations import Observer
from gaitlive.online.imu import ImuFrontEnd
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import Array
from gaitlive.stream.sites import FEET

REPEATS = {
    "felius_slow": 2,
    "gaitmap_contacts": 4,
    "gaitmap_mocap": 4,
    "gaitmap_ms": 4,
    "gaitmap_stairs": 2,
    "stroke_treadmill": 1,
    "tripod": 1,
}
"""The data sets, and how often each recording counts. The treadmill walks have no turns, starts or stops."""

_COMPONENTS = 6
_FRAMES_PER_FOOT, _FRAMES_PER_STATE = 6000, 20000
_MIN_VARIANCE = 0.03  # of each observation's variance over all states

# Moves that the labelled steps are too regular to show.
_RARE_MOVES = {
    (labels.STANCE, labels.STANDING): 1e-2,
    (labels.HEEL_RISE, labels.STANCE): 1e-4,  # the heel comes down again
    (labels.PUSH_OFF, labels.STANCE): 1e-4,
    (labels.HEEL_RISE, labels.EARLY_SWING): 1e-3,  # no push-off to speak of
    (labels.MID_SWING, labels.IMPACT): 1e-6,  # a swing cut short
    (labels.LATE_SWING, labels.IMPACT): 1e-3,
}


def frames_of(rows: Array, site: str) -> Array:
    """A foot's calibrated frames, as its detector gets them."""
    return ImuFrontEnd(site).process(Intake(site).process(rows)[0])[0]


def _examples(feet: Iterable[Array]) -> Iterator[tuple[Array, Array]]:
    """Observations and their states: each foot as it was recorded, and five variations."""
    rng = np.random.default_rng(1)
    for rows in feet:
        frames = frames_of(rows, "left_foot")[:_FRAMES_PER_FOOT]
        states = labels.label(frames, MotionTracker().process(frames))
        versions = loosely_strapped(frames, rng), smoothed(frames, rng), miscalibrated(frames, rng)
        plain, loose, soft, drifting = (
            (motion, np.where(motion[:, TRACKING], states, labels.UNLABELLED))
            for version in (frames, *versions)
            for motion in [MotionTracker().process(version)]
        )
        for motion, states in (
            plain,
            loose,
            drifting,
            *(varied(*each, rng) for each in (plain, loose, soft)),
        ):
            yield Observer().process(motion), states


def _transitions(states: Array) -> Array:
    count = len(labels.STATES)
    known = (states[:-1] != labels.UNLABELLED) & (states[1:] != labels.UNLABELLED)
    moves = np.ones((count, count))
    np.add.at(moves, (states[:-1][known], states[1:][known]), 1)
    usual = np.eye(count) + np.eye(count, k=1)
    usual[labels.STANCE, labels.HEEL_RISE] = usual[labels.SETTLING, labels.STANCE] = 1
    moves *= usual
    moves /= moves.sum(axis=1, keepdims=True)
    for move, probability in _RARE_MOVES.items():
        moves[move] = probability
    return moves / moves.sum(axis=1, keepdims=True)


def fit(feet: Iterable[Array], fitted_on: list[str]) -> hmm.HmmParameters:
    """Fit the HMM to the rows of some feet."""
    observations, states = (np.concatenate(part) for part in zip(*_examples(feet), strict=True))
    spread = observations[states != labels.UNLABELLED].std(axis=0)
    rng = np.random.default_rng(0)
    mixtures = [
        GaussianMixture(_COMPONENTS, reg_covar=_MIN_VARIANCE, random_state=0, tol=3e-3).fit(
            rng.permutation(observations[states == state])[:_FRAMES_PER_STATE] / spread
        )
        for state in labels.STATES
    ]
    return hmm.HmmParameters(
        format_version=hmm.MODEL_VERSION,
        fitted_on=fitted_on,
        phases=labels.PHASES,
        transitions=_transitions(states).round(10).tolist(),
        weights=[m.weights_.round(6).tolist() for m in mixtures],
        means=[(m.means_ * spread).round(4).tolist() for m in mixtures],
        covariances=[(m.covariances_ * np.outer(spread, spread)).round(5).tolist() for m in mixtures],
    )


def fit_recordings(recordings: list[Path]) -> hmm.HmmParameters:
    """Fit the HMM to every foot of some recordings, weighted by their data sets."""
    feet = []
    for recording in recordings:
        worn = [site for site in FEET if (recording / f"{site}.csv").exists()]
        feet += [rows_of(recording, site) for site in worn] * REPEATS[recording.parent.name]
    return fit(feet, sorted({recording.parent.name for recording in recordings}))


def main() -> None:
    model = fit_recordings([recording for some in ask_for(REPEATS, __doc__).values() for recording in some])
    (ROOT / "online/foot/phases.json").write_bytes(msgspec.json.encode(model) + b"\n")


if __name__ == "__main__":
    main()
