"""A clinic's own fall-risk scale, built and judged as IFRA was by Macciò et al."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from scipy.special import gammaln

from gaitlive.domain.sheet import Array, Codes, Mask
from gaitlive.models.ifra import PUBLISHED, STRATA, Item, Scale, rate
from gaitlive.models.store import describe
from gaitlive.models.studies import classification, folds, plots, statistics
from gaitlive.models.studies.columns import scales_of
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection, Findings, model_of
from gaitlive.models.studies.folds import combined, first_rows, group_folds, means_by
from gaitlive.models.studies.ifra_construction import Construction, construct
from gaitlive.models.studies.labels import is_healthy
from gaitlive.models.studies.metrics import Figures, Predictions, class_headline, score
from gaitlive.models.studies.plan import StudyPlan
from gaitlive.models.wording import listed
from gaitlive.stream.errors import InputError

_CLINICAL = (
    Item("Mini-BESTest", 11, 24, False),
    Item("FIM", 37, 72, False),
    Item("FIM motor", 26, 65, False),
    Item("POMA-B", 7, 14, False),
    Item("TUG time", 12, 22, True),
    Item("FES-I", 19, 28, True),
    Item("Conley", 2, 7, True),
    Item("10 m walk speed", 0.6, 1.0, False),
)
"""The paper's Table 3."""
_OURS = "the new scale, people held out"


def run(data: Data, plan: StudyPlan) -> Findings:
    search, unit = plan.search, combined(data.person, data.y)
    columns = [place for place, name in enumerate(data.names) if "=" not in name]
    names, x = [data.names[place] for place in columns], means_by(unit, data.x[:, columns])
    y, person = data.y[first_rows(unit)], data.person[first_rows(unit)]
    every, fell = np.arange(len(y)), y > 0
    work = partial(_construct, names, x, fell, person, search.subsets)
    final = plan.run("Final scale", work, [every])[0] if names else None
    if not (final and final.items):
        cause = "no feature is a number that varies enough for tertiles"
        raise InputError(data.sheet.source, cause, "Add columns of measurements, or more people.")
    count = folds.outer_count(data.people, search) if search.full else search.folds
    splits = group_folds(every, person, y, count, plan.random())
    built = plan.run("Folds", work, [split.train for split in splits])

    (stratum, fold), lean = np.zeros((2, len(y)), np.intp), np.zeros(len(y))
    for number, ((_, test), construction) in enumerate(zip(splits, built, strict=True), 1):
        stratum[test], lean[test] = _ratings(construction.items, names, x[test])
        fold[test] = number
    calls = Predictions(y, (lean > 0.5).astype(np.intp), np.column_stack([1 - lean, lean]), person)
    headline = class_headline(calls, plan.random())

    source = f"limits set on {data.people} {'simulated ' * data.simulated}people by gaitlive train"
    warnings, notes = [], []
    if final.shortfalls:
        source += "; the method's own criteria were not met"
        warnings.append(f"The scale does not meet the paper's criteria: {'; '.join(final.shortfalls)}.")
    if not is_healthy(data.classes[0]):
        warnings.append(
            f"The classes' names do not say who fell: {data.classes[1]!r} is taken as the fallers."
        )
    if texts := list(dict.fromkeys(name.partition("=")[0] for name in data.names if "=" in name)):
        notes.append(f"Text has no tertiles, so these are no items: {listed(texts)}.")
    if unknown := (stratum < 0).sum():
        notes.append(
            f"People with too few known items have no stratum ({unknown}), but count in the headline."
        )
    items = [item.feature for item in final.items]
    classes = np.array(data.classes, object)
    return Findings(
        model=model_of(
            data,
            "tertile scale",
            headline,
            features=describe(items, x[:, [names.index(name) for name in items]]),
            scale=Scale(f"{'simulated' if data.simulated else 'local'} fall-risk scale", source, final.items),
        ),
        design="For each person's mean, called a faller if more items rate high than low; "
        + folds.describe(len(splits), data.people),
        search=f"{search.subsets:,} balanced subsets in each fold.",
        predictions={
            "fold": fold[unit],
            "truth": classes[data.y],
            "predicted": classes[calls.predicted[unit]],
            f"share_{data.classes[1]}": lean[unit],
            "risk": np.array([*STRATA, None], object)[stratum[unit]],
        },
        notes=notes,
        warnings=warnings,
        sections=[
            classification.confusion_section(calls, data.classes, "people"),
            _strata_section(_rivals(data, unit, names, x) | {_OURS: stratum}, y),
            _items_section(final, built),
            statistics.scale_section(data),
            statistics.group_section(data),
        ],
    )


def _construct(
    names: Sequence[str],
    x: Array,
    fell: Mask,
    person: Codes,
    subsets: int,
    rows: Codes,
    rng: np.random.Generator,
) -> Construction:
    return construct(names, x[rows], fell[rows], person[rows], subsets, rng)


def _ratings(items: tuple[Item, ...], names: Sequence[str], x: Array) -> tuple[Codes, Array]:
    """Each row's stratum or -1, and its lean: 0 if every item rates low, and 1 if every item rates high."""
    ratings = [rate(Scale("", "", items), dict(zip(names, row, strict=True))) for row in x.tolist()]
    strata = [STRATA.index(rating.risk) if rating.risk else -1 for rating in ratings]
    leans = [(r.votes["high"] - r.votes["low"]) / max(sum(r.votes.values()), 1) for r in ratings]
    return np.array(strata), (1 + np.array(leans)) / 2


def _rivals(data: Data, unit: Codes, names: Sequence[str], x: Array) -> dict[str, Codes]:
    scales = scales_of(data.sheet, data.target.name)
    rivals = {
        item.feature: _ratings((item,), [item.feature], means_by(unit, scales[item.feature][:, None]))[0]
        for item in _CLINICAL
        if item.feature in scales
    }
    return rivals | {"IFRA as published": _ratings(PUBLISHED.items, names, x)[0]}


def fisher_p(counts: Codes) -> float:
    """Fisher's exact test of two rows by three columns: the chance of a table no likelier than this one."""
    totals, drawn = counts.sum(axis=0), counts[0].sum()

    def log_ways(total: int, some: Codes) -> Array:
        ways: Array = gammaln(total + 1) - gammaln(some + 1) - gammaln(total - some + 1)
        return ways

    first, second = np.ogrid[: totals[0] + 1, : totals[1] + 1]
    logs = (
        log_ways(totals[0], first) + log_ways(totals[1], second) + log_ways(totals[2], drawn - first - second)
    )
    chances = np.exp(logs - log_ways(totals.sum(), drawn))
    return min(float(chances[chances <= chances[counts[0, 0], counts[0, 1]] * (1 + 1e-7)].sum()), 1.0)


def _strata_section(strata: Mapping[str, Codes], y: Codes) -> CardSection:
    rows: list[Figures] = []
    for name in sorted(strata, key=_OURS.__ne__):
        known = strata[name] >= 0
        if known.any():
            stratum, truth = strata[name][known], y[known]
            counts = np.bincount(3 * truth + stratum, minlength=6).reshape(2, 3)
            calls = Predictions(
                truth, (stratum == 2).astype(np.intp), np.column_stack([-stratum, stratum]), truth
            )
            high_alone, auc = score(calls)
            cells = (f"{who} {risk}" for who in ("non-fallers", "fallers") for risk in STRATA)
            figures = {
                "balanced_accuracy_of_high": high_alone,
                "auc_of_strata": auc,
                "p_fisher": fisher_p(counts),
            }
            rows.append({"scale": name, **dict(zip(cells, counts.ravel().tolist(), strict=True)), **figures})
    text = (
        "People in each stratum, with Fisher's exact test. Clinical scales have the cut-offs of Macciò et "
        "al. Live, a scale gives these three strata, which say less than the headline's count of items."
    )
    fallen = {risk: y[strata[_OURS] == place] for place, risk in enumerate(STRATA)}
    shares = {
        f"{risk} ({len(some)} people)": some.mean() if len(some) else math.nan
        for risk, some in fallen.items()
    }
    return CardSection(
        "strata", "Risk strata", text, rows, [plots.bars(shares, "Share who fell", float(y.mean()))]
    )


def _items_section(final: Construction, built: Sequence[Construction]) -> CardSection:
    published = {item.feature: item.risk_rises for item in PUBLISHED.items}
    rows: list[Figures] = [
        {
            "feature": item.feature,
            "lower": item.lower,
            "upper": item.upper,
            "high_risk": "from upper" if item.risk_rises else "up to lower",
            "share_of_subsets": share,
            "share_of_folds": np.mean([item.feature in (i.feature for i in each.items) for each in built]),
            "against_ifra": published.get(item.feature, item.risk_rises) != item.risk_rises,
        }
        for item, share in zip(final.items, final.shares, strict=True)
    ]
    text = (
        f"Built on everyone: {final.passed:.0%} of the subsets passed the gate. The paper's criteria were "
        f"met in {sum(not each.shortfalls for each in built)} of {len(built)} folds. Each direction is that "
        "of the training fallers, so check that it makes clinical sense; “against ifra” marks one that "
        "IFRA has the other way round."
    )
    plot = plots.bars(
        {row["feature"]: row["share_of_subsets"] for row in rows}, "Share of subsets", chance=0.5
    )
    return CardSection("scale", "The scale", text, rows, [plot])
