"""What the three studies of classifiers report alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.pipeline import Pipeline

from gaitlive.models.store import Model, Normalisation, from_pipeline
from gaitlive.models.studies import plots
from gaitlive.models.studies.data import Data
from gaitlive.models.studies.findings import CardSection, Table, model_of
from gaitlive.models.studies.folds import combined
from gaitlive.models.studies.metrics import Figures, Predictions, class_figures
from gaitlive.models.studies.nested_cv import Candidate, CVResult, FittedCandidate


def stored(
    data: Data,
    winner: Candidate,
    fit: FittedCandidate,
    headline: Figures,
    normalisation: Normalisation | None = None,
) -> Model:
    columns = fit.scaling.columns
    scaling = replace(fit.scaling, columns=np.arange(len(columns)))
    pipeline = Pipeline([("scaling", scaling), ("classifier", fit.estimator)])
    features, estimator = from_pipeline(pipeline, [data.names[c] for c in columns], fit.x[:, columns])
    return model_of(
        data,
        str(winner),
        headline,
        features=features,
        estimator=estimator,
        classes=data.classes,
        normalisation=normalisation or Normalisation(),
    )


def predictions(data: Data, outcome: CVResult) -> Table:
    order, classes = np.argsort(outcome.rows), np.array(data.classes, object)
    fold = np.repeat(range(len(outcome.folds)), [len(fold.test) for fold in outcome.folds])[order]
    proba = outcome.proba()[order]
    return {
        "fold": fold + 1,
        "truth": classes[data.y],
        "predicted": classes[proba.argmax(axis=1)],
        "vote": classes[outcome.votes().predicted[combined(outcome.cv.unit, data.y)]],
        **{f"share_{name}": proba[:, code] for code, name in enumerate(data.classes)},
        "method": [str(outcome.folds[number].winner) for number in fold],
    }


def confusion_section(
    calls: Predictions, classes: Sequence[str], cases: str, key: str = "confusion"
) -> CardSection:
    counts = calls.confusion()
    rows = [
        {"truth": name, **{f"called {other}": count for other, count in zip(classes, row, strict=True)}}
        for name, row in zip(classes, counts.tolist(), strict=True)
    ]
    drawn = [plots.confusion(counts, classes), plots.roc(calls, classes)]
    return CardSection(key, f"Held-out calls, {len(classes)} classes", f"Counts of {cases}.", rows, drawn)


def candidates_section(outcome: CVResult, cases: str, key: str = "classifiers") -> CardSection:
    """Each classifier by itself, on the votes and on single strides."""
    wins = Counter(fold.winner for fold in outcome.folds)
    rows = [
        {
            "classifier": str(candidate),
            "folds_won": wins[candidate],
            **class_figures(outcome.votes(candidate)),
            **{f"stride_{name}": strides[name] for name in ("balanced_accuracy", "auc", "accuracy", "f1")},
        }
        for candidate in outcome.candidates
        for strides in [class_figures(outcome.calls(candidate))]
    ]
    text = (
        f"People are held out. Figures are of {cases} after the vote, and then of single strides. The best "
        "line here is picked with hindsight, so it flatters; the headline lets each fold choose on its "
        "training people."
    )
    bars = {row["classifier"]: row["balanced_accuracy"] for row in rows}
    plot = plots.bars(bars, "Balanced accuracy", chance=1 / outcome.cv.classes)
    return CardSection(key, f"Each classifier, {outcome.cv.classes} classes", text, rows, [plot])
