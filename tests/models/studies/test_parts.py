"""The framework's parts, against libraries and closed forms."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.neighbors import KNeighborsClassifier

from gaitlive.models.studies import elastic_net
from gaitlive.models.studies.fall_risk import fisher_p
from gaitlive.models.studies.folds import group_folds, oversample, subsample
from gaitlive.models.studies.foot_elevation import Thresholds
from gaitlive.models.studies.ifra_construction import augment, shapiro_p, tertile_item
from gaitlive.models.studies.metrics import Predictions, class_headline, goodness, score, weighted_scorer
from gaitlive.models.studies.nested_cv import Method, NestedCV, cross_validate, fit_best
from gaitlive.models.studies.plan import StudyPlan
from gaitlive.models.studies.posturography import criteria
from gaitlive.models.studies.statistics import compare
from gaitlive.models.studies.treadmill_statistics import conditional_entropy
from tests.models.studies.cohorts import TINY


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def two_class_calls(truth, predicted, person=None):
    person = np.arange(len(truth)) if person is None else person
    return Predictions(np.array(truth), np.array(predicted), np.eye(2)[predicted], person)


def test_folds_keep_people_whole_and_share_out_the_classes(rng):
    person = rng.permutation(np.repeat(range(20), 3))
    y = (person < 5).astype(int)
    splits = group_folds(np.arange(60), person, y, 5, rng)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(60))
    for train, test in splits:
        assert not set(person[train]) & set(person[test])
        assert y[test].sum() == 3


def test_rows_are_drawn_evenly(rng):
    person = np.repeat([0, 1, 2], [100, 10, 2])
    assert np.bincount(person[subsample(np.arange(112), person, 14, rng)]).tolist() == [6, 6, 2]
    y = (person == 2).astype(int)
    assert np.bincount(y[oversample(np.arange(112), person, y, 20, rng)]).tolist() == [10, 10]


def test_a_held_out_person_shapes_nothing_of_their_fold(rng):
    person = np.repeat(range(18), 3)
    y = person % 2
    x = rng.normal(size=(54, 4)) + y[:, None]
    x[::7, 0] = np.nan
    settings = [LogisticRegression(C=0.01), LogisticRegression(C=100)]
    methods = [Method("linear", settings), Method("near", [KNeighborsClassifier(3)])]
    cv, split = (
        NestedCV(x, y, 2, person, person, methods, True),
        group_folds(np.arange(54), person, y, 3, rng)[0],
    )
    changed = np.isin(np.arange(54), split.test[3:])
    other = replace(cv, x=x + 100 * changed[:, None], y=np.where(changed, 1 - y, y))
    first, second = (cross_validate(each, [split], StudyPlan(TINY), "") for each in (cv, other))
    assert first.folds[0].winner == second.folds[0].winner
    for candidate in first.candidates:
        assert np.allclose(first.proba(candidate)[:3], second.proba(candidate)[:3])


@pytest.mark.parametrize("classes", [2, 3])
def test_weighted_figures_are_scikit_learns(classes, rng):
    truth, weights = rng.integers(classes, size=80), rng.integers(4, size=80).astype(float)
    proba = rng.multinomial(4, np.ones(classes) / classes, 80) / 4
    accuracy, auc = weighted_scorer(Predictions(truth, proba.argmax(axis=1), proba, truth))(weights)
    assert accuracy == pytest.approx(
        balanced_accuracy_score(truth, proba.argmax(axis=1), sample_weight=weights)
    )
    scores = proba[:, 1] if classes == 2 else proba
    assert auc == pytest.approx(roc_auc_score(truth, scores, multi_class="ovr", sample_weight=weights))
    calls = Predictions(truth, proba.argmax(axis=1), proba, truth)
    assert weighted_scorer(calls)(np.ones(80)) == pytest.approx(score(calls))


def test_the_interval_counts_people_and_not_rows(rng):
    truth, predicted = np.arange(20) % 2, (np.arange(20) + (np.arange(20) < 6)) % 2
    repeated = two_class_calls(np.repeat(truth, 50), np.repeat(predicted, 50), np.repeat(range(20), 50))
    low, high = class_headline(repeated, rng)["balanced_accuracy_interval"]
    assert low < 0.52 < 0.85 < high
    assert class_headline(two_class_calls(truth[:6], truth[:6]), rng)["auc_interval"][0] < 0.65


def test_the_majority_outvotes_a_confident_stride():
    proba = np.array([[0.4, 0.6], [0.4, 0.6], [1, 0]])
    votes = Predictions(np.ones(3, int), proba.argmax(axis=1), proba, np.zeros(3, int)).voted(
        np.zeros(3, int)
    )
    assert votes.predicted.tolist() == [1]


def test_the_selection_criteria_come_in_the_papers_order():
    truth = [0] * 10 + [1] * 10
    lenient = two_class_calls(truth, [0] * 7 + [1] * 13)
    assert goodness(lenient) == pytest.approx(0.3)
    assert criteria(lenient)["verdict"] == "fails precision"
    assert criteria(two_class_calls(truth, [0] * 13 + [1] * 7))["verdict"] == "fails recall"
    assert criteria(two_class_calls(truth, [0] * 8 + [1] * 10 + [0] * 2))["verdict"] == "good"


def test_two_thresholds_are_the_best_pair(rng):
    y = np.repeat([0, 1, 2], [12, 6, 9])
    x = rng.normal(size=27) - y
    best = max(
        np.mean([(2 - np.searchsorted(cuts, x[y == c]) == c).mean() for c in range(3)])
        for cuts in combinations(np.sort(x), 2)
    )
    assert balanced_accuracy_score(y, Thresholds().fit(x[:, None], y).predict(x[:, None])) == pytest.approx(
        best
    )


@pytest.mark.parametrize(("curved", "winner"), [(False, "line"), (True, "neighbours")])
def test_the_plain_method_yields_to_a_real_lead_and_seldom_to_luck(curved, winner, rng):
    person = np.arange(60)
    methods = [Method("neighbours", [KNeighborsClassifier()]), Method("line", [LogisticRegression()])]
    wins = {"line": 0, None: 0}
    for y in [person % 2] * 6:
        x = rng.normal(size=(60, 2)) + curved * (4 * y * rng.choice([-1, 1], 60))[:, None]
        for plain in wins:
            cv = NestedCV(x, y, 2, person, person, methods, False, plain=plain)
            wins[plain] += fit_best(cv, StudyPlan(TINY))[0].method == winner
    assert wins["line"] == 6 if curved else wins["line"] > wins[None]


def test_smoter_does_not_steepen_a_weak_relation(rng):
    x = rng.normal(size=(400, 1))
    y, every = 0.5 * x[:, 0] + rng.normal(size=400), np.arange(400)
    fit, _ = elastic_net.train(x, y, every, replace(TINY, rows=400, trials=1), every, rng)
    assert fit.weights[0] == pytest.approx(np.cov(x[:, 0], y)[0, 1] / x.std(), rel=0.02)


def test_smoter_adds_cases_between_the_rare_ones_of_each_tail(rng):
    y = np.concatenate([rng.normal(0, 0.1, 80), [-3, -2.9, -2.8, 2.8, 2.9, 3]])
    x = np.column_stack([y, 2 * y, np.arange(86) % 2])
    new_x, new_y = elastic_net.Smoter(x, y).resample(300, 200, rng)
    assert ((np.abs(new_y) >= 2.8 - 1e-9).sum(), (np.abs(new_y) < 1).sum(), len(new_y)) == (6 + 18, 36, 60)
    assert np.allclose(new_x[:, 0], new_y, atol=0.2)
    assert set(new_x[:, 2]) == {0, 1}
    assert len(elastic_net.Smoter(x, y).resample(800, 800, rng)[1]) == 6 + 48 + 80


@pytest.mark.parametrize("count", [6, 11, 12, 39, 100])
def test_shapiro_wilk_is_scipys(count, rng):
    samples = rng.gamma(4, size=(3, count, 2))
    expected = [[stats.shapiro(column).pvalue for column in sample.T] for sample in samples]
    assert np.allclose(shapiro_p(samples), expected, atol=1e-4)


def test_fishers_test_gives_the_papers_figures():
    assert fisher_p(np.array([[6, 16, 0], [1, 7, 2]])) == pytest.approx(0.119, abs=0.001)
    assert fisher_p(np.array([[21, 1, 0], [8, 2, 0]])) == pytest.approx(0.224, abs=0.001)


def test_augmentation_and_tertiles_are_the_papers(rng):
    x = rng.normal(size=(127, 2)) * [1, 0.001]
    more, fell = augment(x, np.arange(127) < 39, rng)
    assert (len(more), fell.sum()) == (142, 54)
    assert np.abs(more[127:, 1]).max() < 0.005
    item = tertile_item("speed", np.arange(93.0), np.arange(93) < 39)
    strata = [item.stratum(value) for value in range(93)]
    assert strata == ["high"] * 31 + ["medium"] * 31 + ["low"] * 31


def test_the_group_test_suits_the_samples():
    normal = stats.norm.ppf(np.linspace(0.02, 0.98, 30))
    tests = [compare([normal, other]) for other in (normal + 1, 4 * normal, np.exp(2 * normal))]
    assert [test["test"] for test in tests] == ["t", "Welch", "Mann-Whitney"]
    assert tests[0]["p"] < 0.001 < 0.9 < tests[0]["p_variance"]
    assert tests[1]["p_variance"] < 0.001 < 0.9 < tests[1]["p"]


def test_conditional_entropy_runs_from_nothing_to_the_classes_own():
    values = np.arange(100.0)
    assert conditional_entropy(values, (values >= 50).astype(int)) == pytest.approx(0)
    assert conditional_entropy(values, np.arange(100) % 2) == pytest.approx(np.log(2))
