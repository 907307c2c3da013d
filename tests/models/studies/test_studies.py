"""Each study finds an effect, and finds none where repeats only resemble each other."""

from dataclasses import replace
from importlib.util import find_spec
from typing import get_args

import numpy as np
import pytest

from gaitlive.models.ifra import rate
from gaitlive.models.store import Study, load_model, save_model
from gaitlive.models.studies import treadmill
from gaitlive.models.studies.builds import REGRESS_N, Builds
from gaitlive.models.studies.plan import FULL, StudyPlan
from gaitlive.models.studies.report import metrics, run_study, verdict
from gaitlive.models.treadmill.coefficients import Coefficients
from gaitlive.models.treadmill.normalise import regress_n, size_n
from gaitlive.stream.messages import ELEVATION_FEATURES
from tests.models.studies.cohorts import TINY, cohort, data_of, scored

PLAN = StudyPlan(TINY)


def study(columns, name, folder, plan=PLAN, **options):
    """The findings, their metrics, and the model as it is read back."""
    data = data_of(columns, name, folder, **options)
    findings = run_study(data, plan)
    save_model(findings.model, folder)
    return findings, metrics(data, plan, findings, "table.csv"), load_model(folder)


def row_of(columns, number):
    return {name: values[number] for name, values in columns.items()}


def treadmill_cohort(people, repeats):
    """Patients stand longer on both feet. Force follows mass, and stride time height."""
    rng = np.random.default_rng(1)
    columns = cohort(people, repeats, 4, names=("DS_R", "DS_L", "stance_time", "stride_time", "force_HSR"))
    height_cm, mass_kg = (np.repeat(rng.normal(*each, people), repeats) for each in ((170, 8), (75, 12)))
    scales = {"DS_R": 0.008, "DS_L": 0.008, "stance_time": 0.03, "stride_time": height_cm / 3000}
    for name, scale in (scales | {"force_HSR": mass_kg / 2}).items():
        columns[name] = columns[name] * scale
    edss = [
        1 + number // repeats % 6 if label == "patient" else ""
        for number, label in enumerate(columns["label"])
    ]
    return columns | {
        "height": height_cm,
        "mass": mass_kg,
        "task": ["WT", "W"] * (len(edss) // 2),
        "EDSS": edss,
    }


@pytest.mark.parametrize("name", ["foot-elevation", "fall-risk", "posturography", "treadmill"])
def test_repeats_without_an_effect_are_at_chance(name, tmp_path):
    columns = cohort(60, 4, effect=0) | {"task": ["W", "WT"] * 120}
    findings, figures, _ = study(columns, name, tmp_path)
    headline = figures["headline"]
    for figure in ("balanced_accuracy", "auc"):
        low, high = headline[f"{figure}_interval"]
        assert low < headline[f"{figure}_chance"] == 0.5 < high
    assert verdict(findings.model).startswith("No signal")
    assert len(set(zip(columns["subject"], findings.predictions["fold"], strict=True))) == 60
    if name in ("posturography", "treadmill"):  # The papers' own designs recognise the person.
        same_people = [each for each in figures["beside"] if not each["people_held_out"]]
        assert same_people
        same_people += figures["details"].get("task_generalisation", [])
        assert max(each["accuracy"] for each in same_people) > 0.8
    if name == "fall-risk":
        assert "does not meet the paper's criteria" in findings.warnings[0]


@pytest.mark.parametrize("name", get_args(Study))
def test_nothing_fitted_sees_a_held_out_person(name, tmp_path):
    """Spoil one person's features. Only the folds that trained on them may answer differently."""
    columns = treadmill_cohort(32, 2) if name == "treadmill" else cohort(12, 2, effect=1)
    ignore = ("task", "force_HSR", "EDSS") * (name == "treadmill")
    data = data_of(scored(12, 2, 3) if name == "balance-score" else columns, name, tmp_path, ignore=ignore)
    spoiled = data.person == 0
    before, after = (
        run_study(replace(data, x=x), StudyPlan(replace(TINY, folds=2))).predictions
        for x in (data.x, data.x * (1 + 5 * spoiled[:, None]))
    )
    answer = "predicted" if name == "balance-score" else f"share_{data.classes[1]}"
    same, beside = before[answer] == after[answer], before["fold"] == before["fold"][0]
    assert same[beside & ~spoiled].all()
    assert not same[~beside].all()


def test_a_score_without_an_effect_is_at_chance(tmp_path):
    _, figures, model = study(scored(40, 4, effect=0), "balance-score", tmp_path)
    assert verdict(model).startswith("No signal")
    headline = figures["headline"]
    assert headline["r2"] < 0.05
    assert not headline["signal"]
    assert headline["median_absolute_error_interval"][1] > headline["median_absolute_error_chance"]
    assert model.bands == ()


def test_posturography_makes_the_four_comparisons(tmp_path):
    columns = cohort(24, 4, effect=3, classes=("HC", "PD"))
    states = zip(columns["label"], ["ON", "OFF"] * 48, strict=True)
    columns["label"] = [f"PD {state}" if label == "PD" else label for label, state in states]
    _, figures, model = study(columns, "posturography", tmp_path)
    assert figures["headline"]["balanced_accuracy"] > 0.85
    assert [model.predict(row_of(columns, number)).value for number in (0, 4)] == ["HC", "PD"]
    held_out = {each["design"]: each["accuracy"] for each in figures["beside"] if each["people_held_out"]}
    assert min(held_out["OFF against HC"], held_out["ON against HC"]) > 0.8 > held_out["ON against OFF"]
    criteria = {row["classifier"]: row for row in figures["details"]["criteria_pd_against_hc"]}
    assert len(criteria) == 13
    assert (criteria["linear SVM"]["verdict"], criteria["coarse kNN"]["verdict"]) == (
        "optimal",
        "fails accuracy",
    )


def test_foot_elevation_grades_each_foot(tmp_path):
    columns = cohort(24, 6, 4, ("Unimpaired", "Moderate", "Severe"), ELEVATION_FEATURES[:9])
    columns |= {
        "side": ["left", "right"] * 72,
        "rater_1": columns["label"],
        "SPRS": columns["gyr_integral_deg"],
    }
    _, figures, model = study(columns, "foot-elevation", tmp_path)
    headline, details = figures["headline"], figures["details"]
    assert headline["balanced_accuracy"] > 0.8
    assert headline["balanced_accuracy_chance"] == pytest.approx(1 / 3)
    assert model.classes == ("unimpaired", "moderate", "severe")
    assert model.predict(row_of(columns, 12)).value == "severe"
    assert sum(row[f"called {name}"] for row in details["confusion"] for name in model.classes) == 48
    assert min(row["balanced_accuracy"] for row in details["classifiers_two_classes"]) > 0.75
    assert details["selection"][0]["feature"] in ELEVATION_FEATURES[:3]
    assert details["raters"][0] == {"rater": "rater_1", "feet": 48, "agreement": 1}
    assert details["clinical_scales"][0]["spearman"] > 0.8


def test_treadmill_takes_the_authors_names_and_normalises(tmp_path):
    columns = treadmill_cohort(30, 4)
    findings, figures, model = study(columns, "treadmill", tmp_path)
    details = figures["details"]
    assert figures["headline"]["balanced_accuracy"] > 0.85
    assert len(details["classifiers"]) == 2 * (9 if find_spec("xgboost") else 8)
    ablation = {row["features"]: row["auc"] for row in details["ablation"]}
    assert ablation["temporal"] > 0.9 > ablation["kinetic"]
    assert details["importance"][0]["feature"] in figures["features"][:3]
    assert sum(row["strides"] for row in details["progression"]) == 60
    force = {r["view"]: r["rho mass_kg"] for r in details["build"] if r["feature"] == "force_right_contact_n"}
    assert force["raw"] > 0.85 > 0.5 > abs(force[REGRESS_N])
    assert "rho EDSS" in details["severity"][0]
    assert "trained on W," in figures["beside"][1]["design"]
    assert findings.coefficients.features["force_right_contact_n"]["mass_kg"] == pytest.approx(10, abs=2)

    data = data_of(columns, "treadmill", tmp_path)
    for number in (0, 4):
        raw, who = (
            dict(zip(data.names, data.x[number], strict=True)),
            Builds.of(data).participants[number // 4],
        )
        own = Coefficients(source="", features=model.normalisation.coefficients)
        values = size_n(raw, who) if model.normalisation.kind == "size_n" else regress_n(raw, who, own)
        assert model.predict(values).value == columns["label"][number]


def test_regress_n_is_blind_to_held_out_controls_and_to_patients(tmp_path):
    data = data_of(treadmill_cohort(30, 2), "treadmill", tmp_path)
    train, unseen = np.flatnonzero(data.person < 20), (data.person >= 20) | (data.y > 0)

    def divisors(changed):
        return Builds.of(replace(data, x=data.x * (1 + changed[:, None]))).views()[0][REGRESS_N](train)

    assert np.array_equal(divisors(unseen), divisors(np.zeros(60)))
    assert np.allclose(divisors(~unseen), 2 * divisors(np.zeros(60)))


def test_treadmill_does_without_xgboost_and_has_grids_in_full(monkeypatch):
    monkeypatch.setattr(treadmill, "find_spec", lambda _: None)
    assert [len(method.settings) for method in treadmill._methods(TINY)] == [1] * 8
    assert min(len(method.settings) for method in treadmill._methods(FULL)) > 1


def test_balance_score_gives_the_mdgi_with_its_interval_and_band(tmp_path):
    columns = scored(40, 2, effect=8)
    aids = np.repeat(["none", "monolateral", "bilateral", "none"] * 10, 2)
    columns |= {"label_mdgi": columns.pop("label"), "walking_aid": aids, "cohort": ["MS"] * 40 + ["PD"] * 40}
    findings, figures, model = study(columns, "balance-score", tmp_path, target="mDGI")
    assert figures["headline"]["r2"] > 0.7
    assert figures["headline"]["signal"]
    models = {row["model"]: row for row in figures["details"]["models"]}
    assert models["sensors only"]["r2"] > 0.7 > 0.1 > models["clinical only"]["r2"]
    assert models["clinical only"]["p_against_pooled"] < 0.01
    assert models["MS only"]["people"] == 20
    assert {row["feature"] for row in figures["details"]["shap"][:2]} == {"f0", "f1"}
    predicted = findings.predictions["predicted"]
    assert abs(np.mean(predicted - findings.predictions["truth"])) < 1
    assert np.allclose(sum(findings.tables["shap"].values()).clip(0, 64), predicted)

    new = scored(200, 1, effect=8, seed=5)
    answers = [model.predict(row_of(new, number) | {"walking_aid": "none"}) for number in range(200)]
    held = [a.interval[0] <= score <= a.interval[1] for a, score in zip(answers, new["label"], strict=True)]
    assert np.mean(held) > 0.85
    assert model.interval[1] < 15
    assert [model.band_of(score) for score in (28.9, 29, 49, 49.1)] == ["high", "medium", "medium", "low"]


def test_fall_risk_builds_a_scale_of_the_features_that_matter(tmp_path):
    columns = cohort(60, 2, effect=3, classes=("no", "yes"))
    columns |= {"f1": -columns["f1"], "label_tug_time_s": columns["f0"] - 1}
    findings, figures, model = study(columns, "fall-risk", tmp_path)
    assert figures["headline"]["balanced_accuracy"] > 0.85
    assert not findings.warnings
    directions = {item.feature: item.risk_rises for item in model.scale.items[:3]}
    assert directions == {"f0": True, "f1": False, "f2": True}
    extreme = dict.fromkeys(figures["features"], 20) | {"f0": 24, "f1": -24, "f2": 24}
    assert rate(model.scale, extreme).risk == "high"
    ours, tug = figures["details"]["strata"]
    assert ours["p_fisher"] < 0.001
    assert tug["scale"] == "TUG time"


@pytest.mark.parametrize(
    "name", ["foot-elevation", "fall-risk", "posturography", "treadmill", "balance-score"]
)
def test_the_least_table_with_one_gappy_feature_trains(name, tmp_path):
    columns = scored(8, 1, 9) if name == "balance-score" else cohort(6, 1, 9)
    columns = {"subject": columns["subject"], "label": columns["label"], "f0": ["", *columns["f0"][1:]]}
    columns["shoes"] = ["own", "own", "lab", "", "lab", "lab", "own", "lab"][: len(columns["subject"])]
    _, figures, _ = study(columns, name, tmp_path)
    low, high = figures["headline"].get("auc_interval") or figures["headline"]["r2_interval"]
    assert high - low > 0.3
