"""Each study's whole loop on a simulated cohort: simulate, analyse, table, train, [[model]], flag."""

import json
from dataclasses import replace

import pytest

from gaitlive.drivers.simulator import Foot, Gait, Scenario, SimulatedWalk
from gaitlive.drivers.simulator.posturography import PROTOCOL, SimulatedPosturography, Stance
from gaitlive.drivers.simulator.treadmill import SimulatedTreadmill, TreadmillGait
from gaitlive.drivers.simulator.tug import SimulatedTug, TugPerson
from gaitlive.drivers.simulator.walk_test import SimulatedWalkTest, Walker
from gaitlive.learning.gathering import write_table
from gaitlive.learning.output import train_into
from gaitlive.pipeline.batch import Batch
from gaitlive.pipeline.origins import Simulation
from tests.models.studies.cohorts import TINY

PEOPLE = 8


def feet(ill, seed):
    foot = Foot(push_off_deg=62 - 25 * ill, landing_deg=22 - 24 * ill)
    return SimulatedWalk(
        Scenario("walk", Gait(speed_m_s=1.2 - 0.3 * ill, left=foot, right=foot)), duration_s=14, seed=seed
    )


def treadmill(ill, seed):
    gait = TreadmillGait(speed_m_s=1.3 - 0.5 * ill, width_m=0.1 + 0.06 * ill)
    return SimulatedTreadmill(gait, duration_s=16, rate_hz=100, seed=seed)


def walk_test(ill, seed):
    walker = Walker(gait=Gait(speed_m_s=1.35 - 0.6 * ill), unsteadiness_m_s2=0.2 + 0.4 * ill)
    return SimulatedWalkTest(walker, walk_s=45, seed=seed)


def tug(ill, seed):
    person = TugPerson(step_m=0.7 - 0.25 * ill, cadence_steps_min=114 - 24 * ill, turn_s=1.8 + 1.5 * ill)
    return SimulatedTug(person, repetitions=1, seed=seed)


def posturography(ill, seed):
    stance = Stance(gains=(0.98, 0.95, 0.7 + 0.25 * ill), sway_ml_m=0.012 + 0.01 * ill)
    return SimulatedPosturography(stance, PROTOCOL[-2:], seed=seed)


STUDIES = {
    "foot-elevation": (feet, "grade", ("unimpaired", "moderate")),
    "treadmill": (treadmill, "cohort", ("control", "MS")),
    "balance-score": (walk_test, "mdgi", ("low", "high")),
    "fall-risk": (tug, "faller", ("low", "high")),
    "posturography": (posturography, "cohort", ("control", "PD")),
}


class Visit(Simulation, frozen=True):
    source: object = None
    path: str = "visit"

    def open(self):
        return self.source


def analysed(folder, source, setup):
    folder.mkdir(parents=True)
    (folder / "setup.toml").write_text(setup)
    return Batch(folder, folder / "setup.toml", overwrite=False).analyze(Visit(source=source))


@pytest.mark.parametrize("study", STUDIES)
def test_the_whole_loop(study, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    simulate, target, levels = STUDIES[study]
    learns = f'[[model]]\nlearn = "{study}"\npath = "../../memory"\n' * (study in ("treadmill", "fall-risk"))
    for number in range(PEOPLE):
        ill = 0.7 * (number % 2) + 0.3 * number / PEOPLE
        label = {"mdgi": 62 - 45 * ill, "faller": number % 2}.get(target, levels[number % 2])
        setup = f'[participant]\nid = "P{number}"\n[entries]\n{target} = "{label}"\n'
        setup += learns and f'{learns}classifier = "logistic_regression"'
        analysed(tmp_path / "cohort" / str(number), simulate(ill, number), setup)

    table, remarks = tmp_path / "table.csv", []
    write_table([tmp_path / "cohort"], study, table, None, remarks.append, overwrite=False)
    assert not remarks
    train_into(tmp_path / "model", study, table, f"label_{target}", "person", search=replace(TINY, folds=2))
    assert json.loads((tmp_path / "model" / "metrics.json").read_text())["simulated"]

    for ill, level in zip((0.08, 0.92), levels, strict=True):
        setup = f'[[model]]\npath = "../../model"\n{learns}'
        results = analysed(tmp_path / "new" / level, simulate(ill, 100), setup)
        flags = [flag for flag in results.flags if flag["flag"].startswith(target)]
        assert all(
            flag["reason"].startswith("SIMULATED model") for flag in flags if flag["level"] != "unknown"
        )
        models = results.summary["models"]
        assert all(model["simulated"] for model in models.values())
        for flag in models[target]["flags"].values():
            assert flag["last_known"], flag["final"]["reason"]
            assert flag["last_known"]["level"] == level
            assert flag["last_known"]["contributions"]
        if learns:
            learner = models[f"{target}_learner"]
            taught = str(int(ill > 0.5)) if target == "faller" else level.lower()
            assert (learner["people"], learner["flags"]["person"]["last_known"]["level"]) == (PEOPLE, taught)
        if study == "fall-risk":
            rated = [f for f in results.flags if f["flag"] == "fall_risk" and f["level"] != "unknown"]
            assert (rated[-1]["level"], "SIMULATED" in rated[-1]["reason"]) == (level, True)
