"""Refit the shank detector's limits: python -m fitting.shank_limits [RECORDINGS]

A random search from round starting values lowers the share of swings missed or invented, and the error of
their times. It uses the stroke treadmill study, also slowed and varied, with the simulator for the movements
that the study lacks. It prints the values for online/shank/parameters.py, and the figures of docs/shanks.md.
For those, each half of the people is judged by limits fitted on the other, and the simulator has new seeds.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fitting.data_sets import ask_for
from fitting.shank_cases import SITE, Case, real_cases, simulated_cases
from gaitlive.online.frames import KNOWN_AT
from gaitlive.online.imu import ImuFrontEnd
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import Array
from gaitlive.online.shank.parameters import Parameters
from gaitlive.online.shank.phases import SWING
from gaitlive.online.shank.tracker import CHANGED, PHASE, SINCE, ShankTracker

START = Parameters(
    *(0.02, 0.2, 0.4, 0.05, 2.5, 0.6, 0.4, 30),
    *(0.25, 0.7, 0.3, 0.3, 0.4, 0.25, 0.15),
    *(0.15, 0.01, 0.2, 0.12, 0.005, 3, 0.15),
)

_DATA_SET = "stroke_treadmill"
_GENERATIONS, _PAIRS, _SPREADS = 14, 7, (0.35, 0.15)  # the last in the logarithm of a limit
_PRIOR = 0.02  # keeps a limit that hardly matters near its start
_INVENTED_WEIGHT = 2.0  # current out of a swing, against a swing without
_MIN_GROUP = 200  # swings, so that one fault in a group with few does not outweigh the rest
_SPEEDS_M_S = (0.0, 0.2, 0.4, 0.8, 2.0)


class Trial:
    """A case whose frames are ready."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._frames = ImuFrontEnd(SITE).process(Intake(SITE).process(case.rows)[0])[0]

    def outcome(self, limits: Parameters) -> tuple[Array, int]:
        """Return each true swing's errors of toe-off and contact in s, and the number of invented swings.

        The errors are NaN where the swing was not under way at its middle or 0.1 s later.
        """
        motion = ShankTracker(limits).process(self._frames)
        changed = motion[:, CHANGED] > 0
        starts = np.flatnonzero(motion[changed, PHASE][:-1] == SWING)
        found_s, known_s = (
            times[changed][np.c_[starts, starts + 1]]
            for times in (motion[:, SINCE], self._frames[:, KNOWN_AT])
        )
        true_s, (from_s, to_s) = self.case.swings_s, self.case.span_s
        belongs = (true_s[:, 0] - 0.3 < found_s[:, :1]) & (found_s[:, :1] < true_s[:, 1])
        invented = ~belongs.any(axis=1) & (from_s < found_s[:, 0]) & (found_s[:, 0] < to_s)
        true_s = true_s[(from_s < true_s[:, 0]) & (true_s[:, 1] < to_s)]
        middle_s, errors_s = true_s.mean(axis=1), np.full(true_s.shape, np.nan)
        found, true = np.nonzero((known_s[:, :1] < middle_s + 0.1) & (middle_s < known_s[:, 1:]))
        errors_s[true] = found_s[found] - true_s[true]
        return errors_s, int(invented.sum())


def _pooled(trials: Sequence[tuple[str, Trial, Parameters]]) -> dict[str, tuple[Array, int]]:
    groups = defaultdict(list)
    for name, trial, limits in trials:
        groups[name].append(trial.outcome(limits))
    return {
        name: (np.concatenate([e for e, _ in group]), sum(n for _, n in group))
        for name, group in groups.items()
    }


def loss(trials: Sequence[Trial], limits: Parameters) -> float:
    """Return the sum over the groups of the faults for each swing. An error of 0.5 s counts as a miss."""
    total = 0.0
    for errors_s, invented in _pooled([(trial.case.group, trial, limits) for trial in trials]).values():
        faults = np.nan_to_num(np.minimum(2 * np.abs(errors_s).mean(axis=1), 1), nan=1)
        total += (faults.sum() + _INVENTED_WEIGHT * invented) / max(len(faults), _MIN_GROUP)
    return total


def fit(trials: Sequence[Trial], generations: int = _GENERATIONS) -> Parameters:
    """Return the limits that the cross-entropy method ends at. It favours a broad optimum."""
    rng, start = np.random.default_rng(0), np.log(START)
    centre = start
    for spread in np.linspace(*_SPREADS, generations):
        steps = rng.normal(0, spread, (_PAIRS, len(start)))
        tried = centre + np.r_[steps, -steps]
        losses = [loss(trials, Parameters(*np.exp(x))) + _PRIOR * np.sum((x - start) ** 2) for x in tried]
        centre = tried[np.argsort(losses)[:_PAIRS]].mean(axis=0)
    return Parameters(*(float(f"{value:.2g}") for value in np.exp(centre)))


def _row_name(case: Case) -> str:
    if not case.person:
        return case.group
    band = np.searchsorted(_SPEEDS_M_S, case.speed_m_s)
    return f"{case.group}, {_SPEEDS_M_S[band - 1]}-{_SPEEDS_M_S[band]} m/s"


def main() -> None:
    real = [Trial(case) for case in real_cases(ask_for([_DATA_SET], __doc__)[_DATA_SET])]
    simulated = [Trial(case) for case in simulated_cases(seed=0)]
    fitted = fit(real + simulated)
    print(fitted, flush=True)
    judged = [(_row_name(case), Trial(case), fitted) for case in simulated_cases(seed=1000)]
    people = sorted({trial.case.person for trial in real})
    for half in (people[::2], people[1::2]):
        limits = fit([trial for trial in real if trial.case.person not in half] + simulated)
        judged += [(_row_name(trial.case), trial, limits) for trial in real if trial.case.person in half]
    print(f"{'':28} swings    missed  invented  toe-off, ms  contact, ms")
    for name, (errors_s, invented) in sorted(_pooled(judged).items()):
        errors_ms = 1000 * errors_s[np.isfinite(errors_s[:, 0])]
        times = "".join(f"{ms.mean():+7.0f} ± {ms.std():3.0f}" for ms in errors_ms.T if len(ms))
        print(f"{name:28}{len(errors_s):7}{len(errors_s) - len(errors_ms):10}{invented:10}{times}")


if __name__ == "__main__":
    main()
