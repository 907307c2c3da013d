"""Refit the motion models of the gyroscope check: python -m fitting.wiring [RECORDINGS]

They are chosen so that, in pieces of 12 s, a miswired sensor gathers much evidence and a sound one none.
Only data sets whose licences allow it are read. Simulated pieces add what those lack: very slow shanks,
running and seated exercise.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from fitting.data_sets import ROOT, ask_for, rows_of
from gaitlive.drivers.simulator import (
    RUNNING,
    STAIRS_DOWN,
    STAIRS_UP,
    Gait,
    Seated,
    SimulatedSession,
    Walking,
)
from gaitlive.drivers.simulator.posturography import SimulatedPosturography
from gaitlive.drivers.simulator.tug import FIT, FRAIL, SimulatedTug
from gaitlive.online.checks.filter_bank import FilterBank, MotionModel
from gaitlive.online.checks.wiring import HYPOTHESES, THRESHOLD, accumulated, allowances, is_telling
from gaitlive.online.frames import ACC, GYR, RESTART, WIDTH, Resampler
from gaitlive.online.imu import BATCH_FRAMES
from gaitlive.online.intake import Intake
from gaitlive.online.kernel import Array

DATA_SETS = (
    *("felius_slow", "felius_moderate", "felius_healthy", "stroke_treadmill", "tripod", "mobilised"),
    *("gaitmap_contacts", "gaitmap_mocap", "gaitmap_ms", "gaitmap_stairs"),
)
SITES = {
    "foot": ("left_foot", "right_foot"),
    "shank": ("left_shank", "right_shank"),
    "trunk": ("lower_back",),
}
FIRST_GUESSES = {
    "foot": MotionModel(
        0.0, 0.04, 0.1, 1.0, 0.2, 0.1, 0.01, 0.002, 0.09, 0.02, 0.2, 0.04, 1, 3, 0.05, 0.3, 0.25, 1000
    ),
    "shank": MotionModel(
        0.0, 0.4, 0.15, 0.1, 1.0, 0.5, 0.02, 0.002, 0.06, 0.03, 0.05, 0.03, 0.3, 12, 0.22, 0.3, 0.25, 1000
    ),
    "trunk": MotionModel(
        0.1, 0.15, 0.15, 0.02, 2.0, 0.5, 0.05, 0.002, 0.04, 0.2, 0.03, 0.04, 1, 0, 0, 1, 0, 25
    ),
}

_PIECE_FRAMES = 1200
_PIECES = 90
_FALSE_ALARM_COST = 30.0
_SEATED = ("cycling", "knee_extension", "dangling", "heel_tap", "toe_tap", "slide", "knee_lift")


def cheap_piece(rows: Array, site: str, rng: np.random.Generator, start_s: float | None = None) -> Array:
    """The frames of a piece, as from a cheap sensor that is mounted anyhow or along the first one's axes."""
    frames = Resampler().process(Intake(site).process(rows)[0])
    first = rng.integers(max(len(frames) - _PIECE_FRAMES, 1)) if start_s is None else round(100 * start_s)
    frames = frames[first : first + _PIECE_FRAMES]
    frames[0, RESTART] = 1.0
    mounting = Rotation.random(rng=rng) if rng.random() < 0.5 else Rotation.identity()
    acc, gyr = frames[:, ACC : ACC + 3], frames[:, GYR : GYR + 3]
    acc[:] = mounting.apply(acc) * rng.uniform(0.93, 1.07) + rng.uniform(-0.3, 0.3, 3)
    gyr[:] = mounting.apply(gyr) + np.radians(rng.uniform(-4, 4, 3))
    return frames


def simulated(site: str, rng: np.random.Generator) -> Iterator[tuple[Array, bool]]:
    """Pieces, and whether each is of walking, in which a fault has to be found."""
    for speed_m_s, cadence in ((0.2, 35), (0.2, 50), (0.3, 60), (0.35, 75), (0.3, 120)) * 2:
        gait = Gait(speed_m_s=speed_m_s, cadence_steps_min=cadence)
        yield cheap_piece(SimulatedSession([Walking(gait, 20)]).rows(site), site, rng, 4), True
    for gait in (STAIRS_UP, STAIRS_DOWN, RUNNING, Gait(turn_deg_s=30), Gait(speed_m_s=0.5, turn_deg_s=60)):
        yield cheap_piece(SimulatedSession([Walking(gait, 20)]).rows(site), site, rng, 4), False
    if site == "lower_back":
        for source in (SimulatedPosturography(), SimulatedTug(FIT), SimulatedTug(FRAIL)):
            for rows in [source.rows(site)] * 6:
                yield cheap_piece(rows, site, rng), False
        return
    for movement in _SEATED:
        for cycles_min in (40, 80):
            session = SimulatedSession([Seated(movement, 22, cycles_min=cycles_min)])
            yield cheap_piece(session.rows(site), site, rng, 4), False


class Piece:
    """Some frames, and the hypotheses to test on them."""

    def __init__(self, frames: Array, part: str, hypotheses: Array) -> None:
        seconds = frames[: len(frames) // BATCH_FRAMES * BATCH_FRAMES].reshape(-1, BATCH_FRAMES, WIDTH)
        self._seconds = [(second, is_telling(second, part)) for second in seconds]
        self._hypotheses, self._allowances = hypotheses, allowances(hypotheses, part)

    def evidence(self, model: MotionModel) -> float:
        """The most that the CUSUM gathers against the first hypothesis, as a share of the threshold."""
        bank, sums, most = FilterBank(model, self._hypotheses), np.zeros(len(self._hypotheses)), 0.0
        for second, counts in self._seconds:
            misfits = bank.misfits(second)
            if counts:
                sums = accumulated(sums, misfits[0] - misfits - self._allowances)
                most = max(most, sums.max())
        return most / THRESHOLD


def fit(part: str, recordings: list[Path]) -> MotionModel:
    rng = np.random.default_rng(0)
    found = [(each, site) for each in recordings for site in SITES[part] if (each / f"{site}.csv").exists()]
    chosen = [found[k] for k in np.resize(rng.permutation(len(found)), _PIECES)]
    pieces = [(cheap_piece(rows_of(each, site), site, rng), True) for each, site in chosen]
    pieces += simulated(SITES[part][0], rng)
    sound, faulty = [Piece(frames, part, HYPOTHESES) for frames, _ in pieces], []
    for frames in (frames for frames, walking in pieces if walking):
        for fault in (-np.eye(3), HYPOTHESES[rng.integers(1, 48)], np.eye(3) * rng.choice([0.5, 2])):
            spoilt = frames.copy()
            spoilt[:, GYR : GYR + 3] = frames[:, GYR : GYR + 3] @ fault.T
            faulty.append(Piece(spoilt, part, np.array([np.eye(3), np.linalg.inv(fault)])))

    def model_of(steps: Array) -> MotionModel:
        guess = FIRST_GUESSES[part]
        model = MotionModel(*(np.array(guess) * np.exp(steps)).tolist())
        lever_m, decay = guess.lever_m + 0.1 * steps[0], guess.intensity_decay ** np.exp(steps[5])
        return model._replace(
            lever_m=float(lever_m), intensity_decay=float(decay), max_acc_m_s2=guess.max_acc_m_s2
        )

    def loss(steps: Array) -> float:
        model = model_of(steps)
        false, true = (np.array([piece.evidence(model) for piece in each]) for each in (sound, faulty))
        return float(_FALSE_ALARM_COST * np.mean(false**3) + np.mean(np.exp(-true)) + 0.002 * steps @ steps)

    result = minimize(
        loss,
        np.zeros(len(MotionModel._fields)),
        method="COBYQA",
        options={"maxfev": 250, "initial_tr_radius": 0.5},
    )
    print(f"{part}: loss {loss(0 * result.x):.3f} to {result.fun:.3f}", flush=True)
    return MotionModel(*(float(f"{value:.3g}") for value in model_of(result.x)))


def main() -> None:
    recordings = [each for found in ask_for(DATA_SETS, __doc__).values() for each in found]
    models = {part: fit(part, recordings)._asdict() for part in SITES}
    (ROOT / "online/checks/motion_models.json").write_text(json.dumps(models, indent=1) + "\n")


if __name__ == "__main__":
    main()
