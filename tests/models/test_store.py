import json
import math
import pickle

import msgspec
import numpy as np
import pytest
from sklearn import ensemble
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import ElasticNet, LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gaitlive.models.ifra.scale import PUBLISHED
from gaitlive.models.store import (
    Band,
    Model,
    Threshold,
    describe,
    files,
    from_pipeline,
    load_model,
    save_model,
)
from gaitlive.models.store.estimators import Trees
from gaitlive.stream.errors import InputError

NAMES = list("abcde")
ABOUT = {"study": "treadmill", "target": "cohort", "method": "test", "simulated": True, "people": 9}


def xgboost():
    return pytest.importorskip("xgboost").XGBClassifier(n_estimators=8, n_jobs=1)


CLASSIFIERS = {
    "bayes": GaussianNB,
    "logistic": LogisticRegression,
    "linear svm": lambda: SVC(kernel="linear"),
    "cubic svm": lambda: SVC(kernel="poly", coef0=1),
    "rbf svm": SVC,
    "knn": lambda: KNeighborsClassifier(1),
    "cosine knn": lambda: KNeighborsClassifier(metric="cosine"),
    "cubic knn": lambda: KNeighborsClassifier(p=3, weights="distance"),
    "weighted knn": lambda: KNeighborsClassifier(weights=lambda d: 1 / (d**2 + 1e-12)),
    "tree": DecisionTreeClassifier,
    "forest": lambda: ensemble.RandomForestClassifier(7, class_weight="balanced", random_state=0),
    "adaboost": lambda: ensemble.AdaBoostClassifier(n_estimators=8),
    "boosting": lambda: ensemble.GradientBoostingClassifier(n_estimators=8),
    "mlp": lambda: MLPClassifier((6, 4), solver="lbfgs", tol=0.05, random_state=0),
    "xgboost": xgboost,
}


def cohort(classes=2, seed=0):
    rng = np.random.default_rng(seed)
    labels = np.arange(90) % classes
    return (rng.normal(size=(90, 5)) + np.outer(labels, [1, 0, -1, 0.5, 0])) * [1, 10, 0.01, 3, 1] + 5, labels


def stored(pipeline, rows, folder, **more):
    features, estimator = from_pipeline(pipeline, NAMES, rows)
    save_model(Model(**ABOUT, features=features, estimator=estimator, **more), folder)
    return load_model(folder)


def named(row):
    return dict(zip(NAMES, row, strict=True))


@pytest.fixture
def logistic(tmp_path):
    rows, labels = cohort()
    pipeline = make_pipeline(StandardScaler(), LogisticRegression()).fit(rows, labels)
    return stored(pipeline, rows, tmp_path, classes=("no", "yes"))


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_stored_pipeline_answers_new_rows_as_the_original(name, classes, tmp_path):
    rows, labels = cohort(classes)
    rows[::9, 0] = math.nan
    keep = ColumnTransformer([("kept", "passthrough", [3, 0, 2, 1])])
    steps = SimpleImputer(), StandardScaler(), keep, SelectKBest(k=3), CLASSIFIERS[name]()
    pipeline = make_pipeline(*steps).fit(rows, labels)
    model = stored(pipeline, rows, tmp_path, classes=tuple("xyz"[:classes]))
    new = cohort(classes, seed=1)[0][:30]
    answers = [model.predict(named(row)) for row in new]
    assert [feature.name for feature in model.features] == ["d", "a", "c"]
    assert [answer.value for answer in answers] == ["xyz"[label] for label in pipeline.predict(new)]
    if hasattr(pipeline, "predict_proba"):
        shares = [list(answer.proba.values()) for answer in answers]
        np.testing.assert_allclose(shares, pipeline.predict_proba(new), atol=1e-5)


def test_a_step_that_cannot_be_stored_is_refused():
    rows, labels = cohort()
    pipeline = make_pipeline(FunctionTransformer(np.sin), LogisticRegression()).fit(rows, labels)
    with pytest.raises(ValueError, match="does not answer"):
        from_pipeline(pipeline, NAMES, rows)


def test_a_score_has_an_interval_a_band_and_exact_contributions(tmp_path):
    rows, _ = cohort()
    net = ElasticNet(alpha=1.0, l1_ratio=1).fit(rows, 8 * rows[:, 0] - 0.2 * rows[:, 1])
    bands = Band("high", 0), Band("low", 49), Band("medium", 29)
    model = stored(net, rows, tmp_path, interval=(-5, 6), limits=(0, 64), bands=bands)
    answer, score = model.predict({"a": 6, "b": 20}), net.predict([[6, 20, 0, 0, 0]])[0]
    assert (answer.value, *answer.interval) == pytest.approx((score, score - 5, score + 6))
    assert answer.band == "medium"
    effects = net.coef_[:2] * ([6, 20] - rows.mean(axis=0)[:2])
    assert model.contributions({"a": 6, "b": 20}) == pytest.approx({"a": effects[0], "b": effects[1]})
    top = model.predict({"a": 10, "b": 0})
    assert (top.value, top.interval, top.band) == (64, (59, 64), "low")


def test_a_threshold_on_a_column_of_text():
    features = describe(["other", "aid=cane"], [[3, 0], [4, 1]])
    model = Model(**ABOUT, features=features, estimator=Threshold(1, [0.5], [1, 0]), classes=("x", "y"))
    assert [model.predict({"aid": aid}).value for aid in ("Cane", "none", None)] == ["x", "y", None]


@pytest.mark.parametrize("value", [None, math.nan, math.inf, "text"])
def test_a_missing_value_gives_unknown_and_is_named(logistic, value):
    answer = logistic.predict(named([5, value, 5, 5, 5]))
    assert (answer.value, answer.missing, answer.reason) == (None, ("b",), "no value for b")


def test_a_value_far_outside_the_training_range_gives_unknown(logistic):
    assert logistic.predict(named([9, 5, 5, 5, 5])).value == "yes"
    answer = logistic.predict(named([50, 5, 5, 5, 5]))
    assert (answer.value, answer.outside) == (None, ("a",))
    assert "a is 50 (trained on" in answer.reason


def test_predicting_changes_nothing(logistic):
    row = named([6, 5, 5, 5, 5])
    first = logistic.predict(row)
    assert next(iter(logistic.contributions(row, "yes"))) in "ac"
    assert logistic.predict(row | {"new": 1.0}) == first == logistic.predict(row)


def test_a_scale_is_stored(tmp_path):
    save_model(Model(**ABOUT, scale=PUBLISHED), tmp_path / "scale.json")
    assert load_model(tmp_path / "scale.json").scale == PUBLISHED


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data.replace(b'"simulated":true', b'"simulated":false'), "edited"),
        (lambda data: data.replace(b'"version":1', b'"version":2'), "newer gaitlive"),
        (lambda data: b"", "not a gaitlive model"),
        (lambda data: b'{"headline": {}}', "not a gaitlive model"),
        (lambda data: pickle.dumps(GaussianNB()), "not a gaitlive model"),
    ],
)
def test_a_bad_file_gets_one_message(logistic, tmp_path, spoil, cause):
    path = tmp_path / "model.json"
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        load_model(path)


@pytest.mark.parametrize(
    "change",
    [
        {"classes": ["one"]},
        {"features": []},
        {"estimator": {"kind": "os.system"}},
        {"estimator": Trees([0], [0], [0.0], [0], [0], [[1.0, 0.0]], [0.0, 0.0], "identity")},
        {"estimator": Threshold(7, [0.0], [0, 1])},
    ],
)
def test_content_that_makes_no_sense_is_damage(logistic, tmp_path, change):
    files.write(tmp_path / "model.json", "model", msgspec.to_builtins(logistic) | change)
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path)


def test_a_file_that_an_editor_has_saved_still_opens(logistic, tmp_path):
    path = tmp_path / "model.json"
    path.write_bytes(b"\xef\xbb\xbf" + msgspec.json.format(path.read_bytes()).replace(b"\n", b"\r\n"))
    assert load_model(path) == logistic


def test_a_failed_save_leaves_the_old_model(logistic, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space"):
        save_model(Model(**ABOUT, scale=PUBLISHED), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["model.json"]
    assert json.loads((tmp_path / "model.json").read_text())["content"]["classes"] == ["no", "yes"]
