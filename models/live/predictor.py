"""What a live model has to do, a trained one that does it, and the words for their answers."""

from collections.abc import Collection, Sequence
from statistics import fmean
from typing import Any, Protocol

from msgspec.structs import replace

from gaitlive.domain.sheet import key
from gaitlive.models.ifra.scale import Scale, rate
from gaitlive.models.live.vote import SIMULATED, Grounds, Vote
from gaitlive.models.store.model import Model, Prediction, Study, Values, refuse
from gaitlive.models.treadmill import normalise
from gaitlive.models.treadmill.coefficients import Coefficients
from gaitlive.models.wording import listed, sentence
from gaitlive.stream.messages import Participant


class Predictor(Protocol):
    """A trained model, or one that learns."""

    @property
    def study(self) -> Study: ...

    @property
    def simulated(self) -> bool: ...

    def predict(self, values: Values) -> Prediction:
        """Answer for one stride or test, and change nothing."""

    def contributions(self, values: Values, towards: str | None) -> dict[str, float]: ...

    def credentials(self) -> str:
        """What it is and how well it has done, in a sentence or two."""

    def summary(self) -> dict[str, Any]: ...


class Trained:
    """A stored model, for one participant. ``measured`` names all that a trial can give it unasked."""

    def __init__(
        self, model: Model, participant: Participant, coefficients: Coefficients, measured: Collection[str]
    ) -> None:
        self.model, self.study, self.simulated = model, model.study, model.simulated
        items = model.scale.items if model.scale else ()
        self._inputs = [item.feature for item in items] or [f.column for f in model.needed.values()]
        ours = {key(name): name for name in measured}
        self._respelled = {n: ours.get(key(n), key(n)) for n in self._inputs if n not in measured}
        self.foreign = [name for name in self._respelled if key(name) not in ours]
        """The inputs that only the user can give, as entries."""
        self._divisors: normalise.Features = {}
        self._lacking: list[str] = []
        if model.normalisation.kind == "size_n":
            self._divisors = normalise.body_units(participant)
            self._lacking = normalise.missing_for_size_n(participant)
        elif model.normalisation.kind == "regress_n":
            if own := model.normalisation.coefficients:
                coefficients = Coefficients(source="the model", features=own)
            self._divisors = normalise.expected(participant, coefficients)
            self._lacking = normalise.missing_for_regress_n(participant, coefficients)

    @property
    def scale(self) -> Scale | None:
        """What may replace the published scale. Its name and source go wherever its results do."""
        scale = None if self._respelled else self.model.scale
        if scale and self.simulated:
            return replace(
                scale, name=f"{scale.name} (SIMULATED)", source=f"{SIMULATED[:-1]}; {scale.source}"
            )
        return scale

    def objection(self, values: Values) -> Prediction | None:
        """Why it can answer nothing, whatever is measured."""
        if absent := tuple(name for name in self.foreign if values.get(key(name)) is None):
            reason = (
                f"this model needs {listed(absent)}, which gaitlive does not measure. Give the values as "
                "entries, or train it on a table from gaitlive table"
            )
            return Prediction(missing=absent, reason=reason)
        if self._lacking and any(self._divisors.get(name, 1) is None for name in self._inputs):
            reason = f"this model's normalisation needs {listed(self._lacking)} under [participant]"
            return Prediction(missing=tuple(self._lacking), reason=reason)
        return None

    def predict(self, values: Values) -> Prediction:
        if objection := self.objection(values):
            return objection
        if self.model.scale:
            return self._rate(self.model.scale, self._normalised(values))
        return self.model.predict(self._normalised(values))

    def contributions(self, values: Values, towards: str | None) -> dict[str, float]:
        """A scale's items count alike, so its main ones are the first that voted with the majority."""
        if scale := self.model.scale:
            strata = zip(scale.items, rate(scale, _numbers(self._normalised(values))).strata, strict=True)
            agreeing = [item.feature for item, stratum in strata if stratum == towards]
            return dict.fromkeys(agreeing[:3], 1 / len(scale.items))
        return self.model.contributions(self._normalised(values), towards)

    def credentials(self) -> str:
        model = self.model
        text = f"{model.method} of {model.target}, trained on {model.people} people"
        name = "balanced_accuracy" if model.classes or model.scale else "median_absolute_error"
        if (figure := model.headline.get(name)) is not None:
            text += f"; {name.replace('_', ' ')} {figure:.2f}"
            low, high = model.headline.get(f"{name}_interval") or (None, None)
            text += f" ({low:.2f} to {high:.2f})" if None not in (low, high) else ""
            identified = model.headline.get("people_identified") is not False
            text += (
                " with people held out" if identified else " with trials held out, whose people are unknown"
            )
            if model.headline.get("signal") is False:
                text += ", which may be chance"
        return sentence(text)

    def summary(self) -> dict[str, Any]:
        model = self.model
        return {
            "target": model.target,
            "method": model.method,
            "people": model.people,
            "classes": list(model.classes),
            "normalisation": model.normalisation.kind,
            "headline": model.headline,
            "coverage": model.interval and model.coverage,
            "not_measured": self.foreign,
        }

    def _normalised(self, values: Values) -> Values:
        """The values as training saw them, and under its spelling of their names."""
        if self._divisors:
            values = {**values, **normalise.divide(_numbers(values), self._divisors)}
        return {**values, **{theirs: values.get(ours) for theirs, ours in self._respelled.items()}}

    def _rate(self, scale: Scale, values: Values) -> Prediction:
        numbers = _numbers(values)
        rating = rate(scale, numbers)
        missing = tuple(item.feature for item, s in zip(scale.items, rating.strata, strict=True) if s is None)
        if rating.risk is None:
            return Prediction(missing=missing, reason=f"no value for {listed(missing)}")
        rated = [f for f in self.model.features if f.name in self._inputs and f.name not in missing]
        shares = {str(stratum): count / len(scale.items) for stratum, count in rating.votes.items()}
        return refuse([(f, numbers[f.name]) for f in rated]) or Prediction(
            rating.risk, shares, missing=missing
        )


def explain(predictor: Predictor, level: str | None, ballots: Sequence[Vote]) -> tuple[str, Grounds]:
    """The uncertainty and main contributions of a class over some strides or a test, or else of a score."""
    rows = [values for values, answer in ballots if level in (None, answer.value)]
    numbers = [_numbers(values) for values in rows]
    means = {name: fmean(each[name] for each in numbers if name in each) for name in numbers[-1]}
    effects = predictor.contributions({**rows[-1], **means}, level)
    means |= {name: means[key(name)] for name in effects.keys() - means.keys() if key(name) in means}
    grounds: Grounds = {
        "contributions": [
            {"feature": name, "value": means.get(name), "effect": effect} for name, effect in effects.items()
        ]
    }
    sentences = []
    if level is not None:
        names = ballots[-1][1].proba
        support = {name: fmean(answer.proba.get(name, 0.0) for _, answer in ballots) for name in names}
        grounds["support"] = support
        sentences.append(f"Support for {level}: {support[level]:.0%}.")
    if effects:
        form = "+.0%" if level else "+.1f"
        parts = (
            f"{name}{f' at {means[name]:.4g}' if name in means else ''} ({effect:{form}})"
            for name, effect in effects.items()
        )
        sentences.append(f"Mainly {', '.join(parts)}.")
    return " ".join([*sentences, predictor.credentials()]), grounds


def _numbers(values: Values) -> dict[str, float]:
    return {
        name: value for name, value in values.items() if isinstance(value, int | float) and value == value
    }
