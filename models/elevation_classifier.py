"""A classifier of foot elevation that learns from the therapist's grades, and has to earn its say."""

from collections import deque
from typing import Any

from gaitlive.stream.messages import Elevation

Features = dict[str, float]

SCORED_STRIDES = 20
MIN_SCORED_STRIDES = 10
LEAD_STRIDES = 3
UNFAMILIAR_SD, UNFAMILIAR_SHARE = 4.0, 1 / 3


class Classifier:
    """Gaussian naive Bayes, shared by both feet. It abstains on strides unlike those that it has learned."""

    def __init__(self) -> None:
        self._model: Any = None

    def load(self) -> None:
        """Import the model, which takes a second or two and so waits for the first label."""
        if self._model is None:
            from river.naive_bayes import GaussianNB

            self._model = GaussianNB()  # type: ignore[no-untyped-call]

    def forget(self) -> None:
        """Start again, since a wrong grade cannot be told from the rest of what it has learned."""
        if self._model is not None:
            self._model = self._model.clone()

    def learn(self, features: Features, level: Elevation) -> None:
        self._model.learn_one(features, level)

    def predict(self, features: Features) -> Elevation | None:
        level: Elevation | None = self._model.predict_one(features)
        if level is None:
            return None
        # With one grade learned, naive Bayes gives that grade to anything at all.
        seen = self._model.gaussians[level]
        far = sum(abs(x - seen[name].mu) > UNFAMILIAR_SD * seen[name].sigma for name, x in features.items())
        return None if far > UNFAMILIAR_SHARE * len(features) else level


class GradeAgreement:
    """Classifier against rule on one foot's labelled strides, each scored before it is learned."""

    def __init__(self) -> None:
        self.classifier_leads = False
        self._recent: deque[tuple[bool, bool]] = deque(maxlen=SCORED_STRIDES)
        self._totals = {"strides": 0, "classifier_right": 0, "rule_right": 0}

    def score(self, classifier_right: bool, rule_right: bool) -> None:
        self._recent.append((classifier_right, rule_right))
        self._totals["strides"] += 1
        self._totals["classifier_right"] += classifier_right
        self._totals["rule_right"] += rule_right
        strides, classifier, rule = self.recent()
        needed = 0 if self.classifier_leads else LEAD_STRIDES
        self.classifier_leads = strides >= MIN_SCORED_STRIDES and classifier - rule >= needed

    def recent(self) -> tuple[int, int, int]:
        """The number of recent strides, and how many of them classifier and rule got right."""
        return len(self._recent), sum(c for c, _ in self._recent), sum(r for _, r in self._recent)

    def summary(self) -> dict[str, int | bool]:
        return {**self._totals, "classifier_leads": self.classifier_leads}
