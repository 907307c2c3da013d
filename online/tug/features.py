"""The 100 features of a finished test. ``docs/tug.md`` defines them."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from gaitlive.domain.tug_features import AXES, PUSH_OFF, TUG_FEATURES
from gaitlive.online.frames import FRAME_S
from gaitlive.online.gait_quality import harmonic_ratios, regularity, zero_lag
from gaitlive.online.kernel import Array
from gaitlive.online.trunk.lengths import stride_length_m
from gaitlive.online.tug import measures
from gaitlive.online.tug.phases import Phases
from gaitlive.online.tug.signals import Indices
from gaitlive.online.tug.steps import sideways_axis
from gaitlive.online.tug.track import Span
from gaitlive.online.tug.transfers import Rise

SPEED = "Gait Speed [m/s]"

_RATE_HZ = 1 / FRAME_S
_BAND_HZ, _JERK_BAND_HZ, _TURN_BAND_HZ = 15.0, 5.0, 1.5
_LONGEST_STEP = 2.5  # times the usual one; anything longer is a halt
_INSIDE_FRAMES = 15  # of a step, that make it one of a straight walk
_TRANSFER_M = 0.3  # of the course, each way, that rising and sitting down cover at the least
_AP, _ML, _V = range(3)


def features_of(
    span: Span, rise: Rise, phases: Phases, walk_m: float, height_m: float
) -> dict[str, float | None]:
    """Every feature by its name, with None for one that this test has too few steps for."""
    with np.errstate(divide="ignore", invalid="ignore"):
        test = _Test(span, rise, phases)
        values = {
            **test.durations(),
            **test.transition("Sit-to-Walk", 0, phases.walk),
            **test.transition("Turn-to-Sit", phases.last_turn, len(span.time_s) - 1),
            **test.turns(),
            **test.steps(height_m),
            **test.walking(),
            PUSH_OFF: measures.push_off_w_kg(
                test.acc[_V, span.at(rise.shift.from_s - 0.3) : span.at(rise.shift.to_s) + 1]
            ),
        }
        # The steps give the speed. A pendulum overrates short ones, so the course's length bounds it.
        stepped_m_s = values["Mean Step Length [m]"] / values["Mean Step Duration [s]"]
        values[SPEED] = np.minimum(stepped_m_s, 2 * (walk_m - _TRANSFER_M) / values["Walk Duration [s]"])
    return {name: float(values[name]) if math.isfinite(values[name]) else None for name in TUG_FEATURES}


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if math.isfinite(value)]
    return sum(known) / len(known) if known else math.nan


def _filtered(signals: Array, low_pass_hz: float, high_pass_hz: float | None = None) -> Array:
    return zero_lag(signals.T, _RATE_HZ, low_pass_hz=low_pass_hz, high_pass_hz=high_pass_hz, order=4).T


class _Test:
    """A test's signals, in rows for forward, sideways and upward, and its steps."""

    def __init__(self, span: Span, rise: Rise, phases: Phases) -> None:
        self._phases, self._frames = phases, len(span.time_s) - 1
        left = rise.pitch_axis if rise.bowed else sideways_axis(span.level_m_s2, phases.contacts)
        axes = np.array([[left[1], -left[0]], left])
        # The test begins and ends at rest, so any mean is the accelerometer's error.
        acc = np.vstack((axes @ span.level_m_s2.T, span.vertical_m_s2 - span.vertical_m_s2.mean()))
        rate = np.vstack((axes @ span.tilt_deg_s.T, span.yaw_deg_s - phases.drift_deg_s))
        self.acc, self._rate = _filtered(acc, _BAND_HZ), _filtered(rate, _BAND_HZ)
        self._smooth_acc, self._smooth_rate = _filtered(acc, _JERK_BAND_HZ), _filtered(rate, _JERK_BAND_HZ)
        self._legs = ((phases.walk, phases.turn), (phases.back, phases.last_turn))
        self._runs = [run for leg in self._legs for run in self._unbroken(*leg)]
        self._strides = [(a, b) for run in self._runs for a, b in zip(run, run[2:], strict=False)]

    def _unbroken(self, first: int, last: int) -> list[list[int]]:
        """The contacts that bound the steps of a straight walk, split at any halt."""
        contacts = self._phases.contacts
        longest, found = _LONGEST_STEP * np.median(np.diff(contacts)), list[list[int]]()
        for a, b in pairwise(contacts.tolist()):
            if min(b, last) - max(a, first) >= _INSIDE_FRAMES and b - a < longest:
                if not found or found[-1][-1] != a:
                    found.append([a])
                found[-1].append(b)
        return found

    def durations(self) -> dict[str, float]:
        p = self._phases
        edges = [0, p.walk, p.turn, p.back, p.last_turn, self._frames]
        rise_s, out_s, turn_s, back_s, sit_s = (np.diff(edges) * FRAME_S).tolist()
        steps = np.histogram(p.contacts, edges)[0].tolist()
        return {
            "Total Duration [s]": self._frames * FRAME_S,
            "Sit-to-Walk Duration [s]": rise_s,
            "180° Turn Duration [s]": turn_s,
            "Turn Duration in the Turn-to-Sit Phase [s]": (p.last_turn_end - p.last_turn) * FRAME_S,
            "Turn-to-Sit Duration [s]": sit_s,
            "Walk/Turn Ratio Outward": out_s / turn_s,
            "Walk/Turn Ratio Return": back_s / turn_s,
            "Walk/Turn Ratio Overall": (out_s + turn_s + back_s) / turn_s,
            "Walk Duration including the 180° Turn [s]": out_s + turn_s + back_s,
            "Walk Duration [s]": out_s + back_s,
            "Total Number of Steps": sum(steps),
            "Number of Steps in the Walk Phase (not including turns)": steps[1] + steps[3],
            "Number of Steps in the 180° Turn": steps[2],
        }

    def _sizes(self, during: str, frames: slice | Indices) -> dict[str, float]:
        values: dict[str, float] = {}
        for axis, acc, rate in zip(AXES, self.acc[:, frames], self._rate[:, frames], strict=True):
            about = f"of the Angular Velocity about {axis} Axis {during} [°/s]"
            values |= {
                f"Range {axis} Acceleration {during} [m/s^2]": float(np.ptp(acc)),
                f"Root Mean Square of the {axis} Acceleration {during} [m/s^2]": measures.rms(acc),
                f"Range {about}": float(np.ptp(rate)),
                f"Root Mean Square {about}": measures.rms(rate),
            }
        return values

    def transition(self, name: str, first: int, last: int) -> dict[str, float]:
        during, frames = f"during the {name} Transition", slice(first, last + 1)
        values = self._sizes(during, frames)
        for axis, acc, rate in zip(
            AXES, self._smooth_acc[:, frames], self._smooth_rate[:, frames], strict=True
        ):
            values[f"Jerk Score {axis} Acceleration {during} [m]"] = measures.jerk_score_m(acc)
            values[f"Normalised Jerk Score of the Angular Velocity about {axis} Axis {during}"] = (
                measures.angular_jerk_score(rate, float(np.abs(rate).sum()) * FRAME_S)
            )
        return values

    def turns(self) -> dict[str, float]:
        p, values = self._phases, dict[str, float]()
        yaw = _filtered(self._rate[_V], _TURN_BAND_HZ)
        for name, angle_name, first, last in (
            ("180° Turn", "180° Turn", p.turn, p.back),
            ("Turn-to-Sit Phase", "of the Turn-to-Sit Phase", p.last_turn, p.last_turn_end),
        ):
            angle_deg = abs(float(yaw[first:last].sum())) * FRAME_S
            values |= {
                f"Turning Angle {angle_name} [°]": angle_deg,
                f"Mean Angular Velocity of the {name} [°/s]": angle_deg / ((last - first) * FRAME_S),
                f"Peak Angular Velocity of the {name} [°/s]": float(np.abs(yaw[first:last]).max()),
                f"Normalised Jerk Score of the {name}": measures.angular_jerk_score(
                    self._smooth_rate[_V, first : last + 1], angle_deg
                ),
            }
        return values

    def steps(self, height_m: float) -> dict[str, float]:
        steps = [step for run in self._runs for step in pairwise(run)]
        step_m = _mean(stride_length_m(self.acc[_V, a:b].copy(), height_m) for a, b in self._strides) / 2
        mean_s, sd_s, cv = measures.spread(np.array([b - a for a, b in steps]) * FRAME_S)
        phases = np.array(
            [phase for run in self._runs for phase in measures.phases_deg(np.diff(run).astype(float))]
        )
        names = (
            "Mean Phase Differences [°]",
            "Phase Differences Standard Deviation [°]",
            "Mean Phase [°]",
            "Phase Standard Deviation [°]",
            "Phase Coefficient of Variation [%]",
            "Phase Coordination Index [%]",
        )
        passed = _filtered(self.acc, _JERK_BAND_HZ, high_pass_hz=0.15)
        scores_m = np.array([[measures.jerk_score_m(acc[a : b + 1]) for a, b in steps] for acc in passed])
        return {
            "Mean Step Length [m]": step_m,
            "Mean Step Duration [s]": mean_s,
            "Step Duration Standard Deviation [s]": sd_s,
            "Step Duration Coefficient of Variation [%]": cv,
            "Cadence [steps/min]": 60 / mean_s,
            **dict(zip(names, measures.coordination(phases), strict=True)),
            **{
                f"Time-Normalised Jerk Score in the {axis} direction [m]": _mean(scores)
                for axis, scores in zip(AXES, scores_m, strict=True)
            },
            "Normalised Jerk Score in the Anterior-Posterior direction": _mean(scores_m[_AP] / step_m),
        }

    def walking(self) -> dict[str, float]:
        straight = np.concatenate([np.arange(*leg) for leg in self._legs])
        values = self._sizes("during the Walk Phase", straight)
        long_runs = [run for run in self._runs if len(run) > 3]
        for k, (axis, acc) in enumerate(zip(AXES, self.acc, strict=True)):
            figures = [
                regularity(acc[run[0] : run[-1]], 2 * (run[-1] - run[0]) / (len(run) - 1), sideways=k == _ML)
                for run in long_runs
            ]
            step, stride = map(_mean, np.clip(figures, 0, 1).reshape(-1, 2).T)
            values |= {
                f"Harmonic Ratio in the {axis} direction": _mean(
                    harmonic_ratios(acc[a:b], sideways=k == _ML)[0] for a, b in self._strides
                ),
                f"Step Regularity in the {axis} Direction [%]": 100 * step,
                f"Stride Regularity in the {axis} Direction [%]": 100 * stride,
                f"Gait Simmetry in the {axis} Direction": np.divide(step, stride),
            }
        jerk = np.gradient(self._smooth_acc, axis=1)[:, straight]
        for axis, k in (("Antero-Posterior", _AP), ("Medio-Lateral", _ML)):
            ratio_db = measures.jerk_ratio_db(jerk[k], jerk[_V])
            values[f"Jerk Ratio of the {axis} Direction in the Walk Phase"] = ratio_db
        return values
