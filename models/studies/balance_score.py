"""A clinical balance score from gait, after Liuzzi et al."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from gaitlive.domain.sheet import Array, Codes, key
from gaitlive.models.store import Band, Model, Network, describe
from gaitlive.models.studies import elastic_net, folds, plots, statistics
from gaitlive.models.studies.columns import PATHOLOGY, SCALES
from gaitlive.models.studies.data import MIN_PEOPLE_FOR_SCORE, Data
from gaitlive.models.studies.elastic_net import Linear
from gaitlive.models.studies.findings import CardSection, Findings, model_of
from gaitlive.models.studies.folds import Split, group_folds, means_by
from gaitlive.models.studies.metrics import Figures, score_figures, score_headline
from gaitlive.models.studies.plan import StudyPlan
from gaitlive.models.wording import listed

_COVERAGE = 0.95
_MDGI_LIMITS = (0.0, 64.0)
_MDGI_DETECTABLE_CHANGE = 5.0
_MDGI_BANDS = (Band("high", 0.0), Band("medium", 29.0), Band("low", math.nextafter(49.0, 64.0)))
"""Of fall risk (Torchio et al.): high under 29, and low over 49."""
_MAX_PATHOLOGIES = 6
_CLINICAL = re.compile(
    r"(^|_)(age|sex|gender|female|male|height|weight|mass|bmi|disease|illness|medication|aid|assistive|falls"
    r"|faller|six_minute|6mwt|6mwd|questionnaire|assessment|"
    + "|".join(name for names in SCALES.values() for name in names)
    + ")(_|$)"
)


class _HeldOut(NamedTuple):
    splits: list[Split]
    fits: list[Linear]
    predicted: Array
    """For every row of the table; NaN for those that took no part."""


def run(data: Data, plan: StudyPlan) -> Findings:
    y, every, search = data.target.numbers, np.arange(len(data.x)), plan.search
    is_mdgi = "mdgi" in key(data.target.name) and y.min() >= _MDGI_LIMITS[0] and y.max() <= _MDGI_LIMITS[1]
    limits = _MDGI_LIMITS if is_mdgi else None
    hold_out = partial(_hold_out, data, plan, limits)
    pooled = hold_out("Pooled", data.x, every)
    effects, (fold, guess, base) = np.zeros(data.x.shape), np.zeros((3, len(y)))
    for number, ((train, test), fit) in enumerate(zip(pooled.splits, pooled.fits, strict=True), 1):
        effects[test], base[test] = fit.effects(data.x[test]), fit.base
        fold[test], guess[test] = number, np.median(y[train])

    cohorts, notes = _cohorts(data)
    rivals = {}
    clinical = np.array([bool(_CLINICAL.search(key(name.partition("=")[0]))) for name in data.names])
    if clinical.any() and not clinical.all():
        notes.append(
            f"Counted as clinical, by their names: {listed(np.array(data.names)[clinical].tolist(), 20)}."
        )
        for name, kept in (("clinical only", clinical), ("sensors only", ~clinical)):
            rivals[name] = hold_out(name.capitalize(), data.x[:, kept], every).predicted
    else:
        notes.append(
            "The clinical-only and sensor-only models are left out: the features are all of one kind."
        )
    for name, rows in cohorts.items():
        rivals[f"{name} only"] = hold_out(f"Only {name}", data.x, rows).predicted

    work = partial(elastic_net.train, data.x, y, data.person, search)
    final, setting = plan.run("Final model", work, [every])[0]
    headline = score_headline(y, pooled.predicted, guess, data.person, plan.random())
    reach, coverage = _reach(np.abs(y - pooled.predicted), data.people)
    slopes = final.weights / final.scaling.sds
    model = model_of(
        data,
        "elastic net",
        headline,
        features=describe([data.names[c] for c in final.scaling.columns], data.x[:, final.scaling.columns]),
        estimator=Network(
            [slopes[:, None].tolist()], [[float(final.base - slopes @ final.scaling.means)]], "identity"
        ),
        interval=(-reach, reach),
        coverage=coverage,
        limits=limits,
        bands=_MDGI_BANDS if is_mdgi else (),
    )
    low, high = (np.clip(pooled.predicted + end, *(limits or (None, None))) for end in (-reach, reach))
    predictions = {"fold": fold, "truth": y, "predicted": pooled.predicted, "low": low, "high": high}
    return Findings(
        model=model,
        design=f"The pooled model, for each row; {folds.describe(len(pooled.splits), data.people)}",
        search=f"Optuna tries {search.trials} settings of the elastic net and SMOTER on "
        f"{search.inner_folds} inner folds, with up to {search.rows:,} rows. The final model has "
        + ", ".join(f"{name} {value:.3g}" for name, value in setting.items())
        + ".",
        predictions=predictions
        | ({"fall_risk": list(map(model.band_of, pooled.predicted))} if is_mdgi else {}),
        tables={
            "shap": {"base": base, **{f"shap_{n}": e for n, e in zip(data.names, effects.T, strict=True)}}
        },
        notes=notes,
        sections=[
            _models_section(data, model, pooled.predicted, rivals, cohorts),
            _bands_section(model, y, pooled.predicted),
            _effects_section(data, pooled.fits, effects),
            *_univariate_sections(data, cohorts),
        ],
    )


def _hold_out(
    data: Data, plan: StudyPlan, limits: tuple[float, float] | None, title: str, x: Array, rows: Codes
) -> _HeldOut:
    y, count = data.target.numbers, folds.outer_count(len(np.unique(data.person[rows])), plan.search)
    splits = group_folds(rows, data.person, y, count, plan.random())
    work = partial(elastic_net.train, x, y, data.person, plan.search)
    fits = [fit for fit, _ in plan.run(title, work, [split.train for split in splits])]
    predicted = np.full(len(y), np.nan)
    for (_, test), fit in zip(splits, fits, strict=True):
        predicted[test] = np.clip(fit.predict(x[test]), *(limits or (None, None)))
    return _HeldOut(splits, fits, predicted)


def _reach(errors: Array, people: int) -> tuple[float, float]:
    """The conformal half-width from held-out errors, and its coverage: under 95% with few people."""
    level = min(math.ceil((people + 1) * _COVERAGE) / people, 1.0)
    return float(np.quantile(errors, level, method="inverted_cdf")), min(_COVERAGE, people / (people + 1))


def _cohorts(data: Data) -> tuple[dict[str, Codes], list[str]]:
    column = data.sheet.find(*PATHOLOGY)
    if column is None or not 1 < len(column.levels) <= _MAX_PATHOLOGIES:
        why = f"they need a column named {', '.join(PATHOLOGY[:-1])} or {PATHOLOGY[-1]}"
        return {}, [f"Single-pathology models are left out: {why}, with 2 to {_MAX_PATHOLOGIES} kinds."]
    every = {level: np.flatnonzero(column.text == level) for level in column.levels}
    kept = {n: rows for n, rows in every.items() if len(np.unique(data.person[rows])) >= MIN_PEOPLE_FOR_SCORE}
    few = [name for name in every if name not in kept]
    return kept, [
        f"Under {MIN_PEOPLE_FOR_SCORE} people, so with no model of their own: {listed(few)}."
    ] * bool(few)


def _models_section(
    data: Data, model: Model, pooled: Array, rivals: Mapping[str, Array], cohorts: Mapping[str, Codes]
) -> CardSection:
    y, rows = data.target.numbers, []
    entries = {"pooled": pooled, **rivals}
    for name, members in cohorts.items():
        entries[f"pooled, on {name}"] = np.where(np.isin(np.arange(len(y)), members), pooled, np.nan)
    if cohorts:
        entries["single-pathology models together"] = np.fmax.reduce([rivals[f"{n} only"] for n in cohorts])
    for name, predicted in entries.items():
        known = np.isfinite(predicted)
        errors, person = np.abs(y - predicted)[known], data.person[known]
        row = {"model": name, "people": len(np.unique(person)), **score_figures(y[known], predicted[known])}
        if model.bands:
            row["within_5_points"] = np.mean(errors <= _MDGI_DETECTABLE_CHANGE)
        worse = means_by(person, (errors - np.abs(y - pooled)[known])[:, None])[:, 0]
        rows.append(row | {"p_against_pooled": statistics.paired_p(worse)})
    assert model.interval
    reach = model.interval[1]
    text = (
        "People are held out throughout, and Wilcoxon's test compares each person's errors with the pooled "
        f"model's. The model gives its score ± {reach:.3g}, the shaded band, meant to hold "
        f"{model.coverage:.0%} of new people."
    )
    points = np.column_stack([y, pooled])
    rest = np.setdiff1d(np.arange(len(y)), np.concatenate([[], *cohorts.values()]))
    groups = {name: points[members] for name, members in {**cohorts, "others": rest}.items() if len(members)}
    errors_by_model = {name: np.abs(y - each)[np.isfinite(each)] for name, each in entries.items()}
    drawn = [
        plots.scatter(groups, model.target, "Predicted", reach),
        plots.boxes(errors_by_model, "Absolute error"),
    ]
    return CardSection("models", "Held-out scores", text, rows, drawn)


def _bands_section(model: Model, y: Array, predicted: Array) -> CardSection:
    pairs = [(model.band_of(truth), model.band_of(score)) for truth, score in zip(y, predicted, strict=True)]
    rows = [
        {
            "true risk": truth.name,
            **{f"called {b.name}": pairs.count((truth.name, b.name)) for b in model.bands},
        }
        for truth in model.bands
    ]
    return CardSection(
        "risk_bands", "Fall-risk bands", "An mDGI under 29 is high risk, and over 49 low.", rows
    )


def _effects_section(data: Data, fits: list[Linear], effects: Array) -> CardSection:
    weights = np.zeros((len(fits), len(data.names)))
    for row, fit in zip(weights, fits, strict=True):
        row[fit.scaling.columns] = fit.weights
    sizes = np.abs(effects).mean(axis=0)
    order = np.argsort(-sizes, kind="stable")
    names = [data.names[column] for column in order]
    rows = [
        {"feature": name, "mean_absolute_shap": sizes[c], "median_coefficient": np.median(weights[:, c])}
        | {"share_of_folds": np.mean(weights[:, c] != 0)}
        for name, c in zip(names, order, strict=True)
    ]
    text = (
        "SHAP values are those of each held-out row, and all stand in shap.csv. Coefficients are points of "
        "score for a standard deviation, over the folds."
    )
    spread = plots.boxes(dict(zip(names[:12], weights.T[order], strict=False)), "Coefficient")
    drawn = [plots.swarm(names, effects[:, order], data.x[:, order]), spread]
    return CardSection("shap", "What the score rests on", text, rows, drawn)


def _univariate_sections(data: Data, cohorts: Mapping[str, Codes]) -> list[CardSection]:
    table = np.column_stack([data.x, data.target.numbers])
    means = {name: means_by(data.person[rows], table[rows]) for name, rows in cohorts.items()}
    associations: list[Figures] = []
    for cohort, people in {"pooled": means_by(data.person, table), **means}.items():
        for name, values in zip(data.names, people.T, strict=False):
            levels = np.unique(values[np.isfinite(values)])
            if len(levels) <= 3:
                test = statistics.rank_test([people[values == level, -1] for level in levels])
            else:
                rho, p = statistics.spearman(values, people[:, -1])
                test = {"test": "Spearman", "statistic": rho, "p": p}
            associations.append({"cohort": cohort, "feature": name, **test})
    differences = [
        {"feature": name, **statistics.rank_test([people[:, column] for people in means.values()])}
        for column, name in enumerate(data.names if len(means) > 1 else ())
    ]
    text = "On each person's mean, with no correction for the number of tests."
    return [
        CardSection("correlations", "Each feature against the score", text, associations),
        CardSection("group_tests", "Each feature between the pathologies", text, differences),
    ]
